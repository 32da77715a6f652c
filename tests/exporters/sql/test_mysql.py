"""The MySQL export, run in a throwaway MariaDB server and loaded by its command-line client."""

import re

import numpy as np
import pytest

import aerolex
from aerolex.registry.errors import ExportError
from support.cases import seeded
from support.databases.mariadb import mariadb_server
from support.paths import USER_FORMULAS
from support.sql_checks import (
    STATION,
    TEXTS,
    FunctionChecks,
    QueryChecks,
    assert_close,
    assert_rows,
    cases,
    check_extremes,
    check_query,
    exported,
    is_long,
    is_sampled,
    load_case,
    numpy_values,
)

pytestmark = pytest.mark.engine

KELVIN = aerolex.plan("air_temperature:K", given="air_temperature")


@pytest.fixture(scope="module")
def engine():
    with mariadb_server() as server:
        yield server


def by_driver(engine, script):
    """DELIMITER is a command of the client, which a driver must do without."""
    for statement in re.sub(r"(?m)^DELIMITER .*\n", "", script).split(";;\n")[:-1]:
        engine.rows(statement)


class TestMariaDB(QueryChecks, FunctionChecks):
    @cases()
    def test_functions(self, engine, case):
        load_case(engine, case)
        by_driver(engine, exported(case, "mysql"))
        name, arguments = case.routine.name, ", ".join(case.inputs)
        query = f"SELECT {name}({arguments}){{}} FROM observations ORDER BY n"
        assert_rows(case, engine.rows(query.format(f", {name}_in_range({arguments})")))
        if not is_long(case) and seeded(case.id).random() < 0.25:
            check_extremes(engine, case, lambda: engine.column(query.format("")))

    @cases(lambda index, case: is_sampled(index, case, 40))
    def test_query(self, engine, case):
        check_query(engine, case)


def test_no_row_aborts_a_strict_insert(engine):
    texts = {**TEXTS, "unavailable": None, "9" * 400: None, "1e309": None, "0" * 5000 + "x": None}
    rows = ", ".join(f"({n}, {engine.string(text)})" for n, text in enumerate(texts))
    engine.script(
        f"""{KELVIN.export("mysql", "kelvin")}
        CREATE TABLE states (n INT, air_temperature TEXT); INSERT INTO states VALUES {rows};
        {KELVIN.export("mysql", "k", table="states", view="warm")}
        SET sql_mode = TRADITIONAL; CREATE TABLE kept (n INT, a DOUBLE, b DOUBLE);
        INSERT INTO kept SELECT n, k, kelvin(air_temperature) FROM warm;"""
    )
    assert engine.rows("SELECT a, b FROM kept ORDER BY n") == [(k, k) for k in texts.values()]


@pytest.mark.parametrize(
    ("kind", "value", "celsius"),
    [
        ("FLOAT", "21.123457", float(np.float32(21.123457))),
        ("DOUBLE(4, 1)", "21.1", 21.1),
        ("ENUM('30', '20')", "'20'", 20),
        ("TEXT CHARACTER SET utf16", "'20'", 20),
        ("BLOB", "'20'", 20),
        ("TIME", "'00:00:20'", np.nan),
    ],
)
def test_a_column_is_read_by_what_it_holds(engine, kind, value, celsius):
    engine.script(
        f"""CREATE OR REPLACE TABLE one (air_temperature {kind}); INSERT INTO one VALUES ({value});
        {KELVIN.export("mysql", "kelvin")}{KELVIN.export("mysql", "k", table="one", view="v")}"""
    )
    (row,) = engine.rows("SELECT k, kelvin(air_temperature) FROM v")
    assert_close(row, [celsius + 273.15] * 2)


@pytest.mark.parametrize(
    ("encoding", "mode"),
    [("latin1", "ANSI,TRADITIONAL,NO_BACKSLASH_ESCAPES"), ("cp850", "ORACLE"), ("sjis", "")],
)
def test_a_script_minds_no_setting_and_leaves_each_as_it_was(engine, tmp_path, encoding, mode):
    words = "Équation 1 — it's \\n;;"
    path = tmp_path / "own.toml"
    path.write_text(USER_FORMULAS.read_text().replace('"Eq. 1"', f"'''{words}'''"), "utf-8")
    plan = aerolex.plan("cloud_base", given="air_temperature,dew_point", formulas=path)
    engine.load("odd", {"T (°C)": [20], "dew_point": [12]})
    view = plan.export("mysql", table="odd", view="v", columns={"air_temperature": "T (°C)"})
    show = "SELECT @@sql_mode, @@character_set_client;\n"
    script = f"SET sql_mode = '{mode}'; {show}{plan.export('mysql')}{view}{show}"
    before, after = engine.script(script, f"--default-character-set={encoding}").splitlines()
    assert before == after
    assert_close(engine.rows("SELECT cloud_base, cloud_base(20, 12) FROM v")[0], [1000, 1000])
    assert words in description(engine, "cloud_base")


def description(engine, name):
    where = f"routine_schema = database() AND routine_name = '{name}'"
    return engine.column(f"SELECT routine_comment FROM information_schema.routines WHERE {where}")[
        0
    ]


def test_swapped_inputs_change_the_function_and_its_description(engine):
    for given in (STATION[:2], STATION[1::-1]):
        engine.script(aerolex.plan("dew_point", given=given).export("mysql", "Dp"))
    assert re.search("(?s)Inputs:.  relative_humidity.*air_temperature", description(engine, "dp"))
    assert engine.column("SELECT dp(100, 20)") == [pytest.approx(20)]


def test_a_view_uses_an_index_and_outlives_a_new_column(engine):
    engine.script(
        """CREATE TABLE archive (n INT PRIMARY KEY) SELECT seq AS n, 20 AS air_temperature,
           50 AS relative_humidity, 990 AS air_pressure FROM seq_1_to_100;"""
    )
    plan = aerolex.plan("wet_bulb_temperature", given=STATION)
    engine.script(script := plan.export("mysql", "tw", table="archive", view="moist"))
    assert "PRIMARY" in engine.rows("EXPLAIN SELECT tw FROM moist WHERE n > 98")[0]
    expected = numpy_values(plan, dict(zip(STATION, ([20], 50, 990), strict=True)))
    for change in ("ALTER TABLE archive ADD wind DOUBLE FIRST", script):
        engine.script(change)
        assert_close(engine.column("SELECT tw FROM moist WHERE n = 7"), *expected.values())


def test_every_name_that_the_server_keeps_is_refused(engine):
    import pymysql

    known = "information_schema.sql_functions UNION SELECT * FROM information_schema.keywords"
    for name in filter(re.compile(r"[A-Z]\w*").fullmatch, engine.column(f"SELECT * FROM {known}")):
        try:
            KELVIN.export("mysql", name)
        except ExportError:
            continue
        with pytest.raises(pymysql.Error, match=f"FUNCTION weather.{name} does not exist"):
            engine.rows(f"SELECT {name}(20)")


def test_a_long_name_is_refused(engine):
    engine.script(KELVIN.export("mysql", "k" * 55))
    with pytest.raises(ExportError, match="Choose a shorter one"):
        KELVIN.export("mysql", "k" * 56)


def test_the_library_loads_with_comments(engine, cli):
    engine.script(f"CREATE DATABASE met; USE met;\n{cli('export', 'mysql').out}")
    assert engine.column("SELECT met.relative_humidity_from_dew_point(20, 20)") == [100]
    shown = engine.rows("SHOW FUNCTION STATUS LIKE 'relative_humidity_from_dew_point'")
    assert "dew_point [degC]" in str([row for row in shown if row[0] == "met"])
