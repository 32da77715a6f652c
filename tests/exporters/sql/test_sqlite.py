"""The SQLite export, run in SQLite."""

import sqlite3
from contextlib import closing

import pytest

import aerolex
from support import databases
from support.sql_checks import QueryChecks, cases, check_extremes, check_query, exported

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def engine():
    with closing(databases.SQLite()) as opened:
        yield opened


class TestSQLite(QueryChecks):
    @cases()
    def test_query(self, engine, case):
        check_query(engine, case)

    @cases(lambda index, case: index % 10 == 0)
    def test_extremes(self, engine, case):
        query = exported(case, "sqlite", table="observations")
        check_extremes(engine, case, lambda: [row[-2] for row in engine.rows(query)])


def test_the_library_is_a_temporary_view_an_entry(cli, tmp_path):
    options = "--table", "asos", "--map", "air_temperature=t", "--map", "dew_point=td"
    with closing(databases.SQLite(tmp_path / "a.db")) as engine:
        engine.load("asos", {"t": [20], "td": [20]})
        script = cli("export", "sqlite", *options).out
        engine.script(script + script)
        name = "relative_humidity_from_dew_point"
        assert engine.rows(f"SELECT {name}, {name}_in_range FROM {name}") == [(100, 1)]
        assert engine.column("SELECT name FROM main.sqlite_schema") == ["asos"]


def test_a_view_uses_the_tables_index(engine):
    engine.load("indexed", {"air_temperature": [20], "dew_point": [10]})
    plan = aerolex.plan("relative_humidity", given="air_temperature,dew_point")
    engine.script('CREATE INDEX by_n ON "indexed" (n)')
    engine.script(plan.export("sqlite", table="indexed", view="humid"))
    assert "by_n" in str(engine.rows("EXPLAIN QUERY PLAN SELECT * FROM humid WHERE n = 0"))


def test_a_view_follows_a_renamed_table_and_column(engine):
    engine.load("first", {"air_temperature": [20], "relative_humidity": [100]})
    plan = aerolex.plan("dew_point", given="air_temperature,relative_humidity")
    engine.script(plan.export("sqlite", table="first", view="follower"))
    engine.script(
        "ALTER TABLE first RENAME air_temperature TO t; ALTER TABLE first RENAME TO second"
    )
    assert engine.rows("SELECT t, dew_point FROM follower") == [(20, pytest.approx(20))]


@pytest.mark.parametrize("goes_on", [False, True], ids=["driver", "shell"])
def test_a_view_of_a_misspelt_column_is_not_stored(goes_on):
    plan = aerolex.plan("air_temperature:K", given="air_temperature")
    good, bad = (
        plan.export("sqlite", "k", table="t", view="v", columns={"air_temperature": column})
        for column in ("x", "typo")
    )
    with closing(databases.SQLite()) as engine:
        engine.load("t", {"x": [20]})
        engine.script(good)
        errors = []
        for statement in bad.split(";\n") if goes_on else [bad]:
            try:
                (engine.rows if goes_on else engine.script)(statement)
            except sqlite3.Error as error:
                errors.append(str(error))
        assert "no such column: _ax_source.typo" in errors[0]
        engine.script("ALTER TABLE t RENAME TO u")
        assert engine.column("SELECT k FROM v") == [293.15]


def test_a_misspelt_column_is_an_error_and_not_a_string(engine):
    engine.load("observations", {"air_temperature": [20]})
    with pytest.raises(Exception, match="no such column"):
        engine.rows(aerolex.plan("rh", given="air_temperature,dew_point").export("sqlite"))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("sqlite --view v", "needs targets"),
        ("duckdb --table t", "needs targets"),
        ("sqlite dew_point --from vapor_pressure --table t --view T", "name of its table"),
        ("sqlite dew_point --from vapor_pressure --map rh=u", "relative_humidity is not an input"),
        ("sqlite dew_point --from vapor_pressure --table a..b", "Cannot read the name"),
        ("spark dew_point --from vapor_pressure --table ${x}", "Spark would expand"),
        ("duckdb dew_point --from vapor_pressure --name exp", "DuckDB's own functions"),
        (f"postgresql dew_point --from vapor_pressure --name {'x' * 60}", "63 bytes"),
    ],
)
def test_refusals(cli, words, message):
    run = cli("export", *words.split())
    assert (run.status, run.out) == (2, "") and message in run.err
