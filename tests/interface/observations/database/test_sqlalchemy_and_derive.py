"""`plan.select`, `plan.columns` and `aerolex derive URL`, on each database that they know."""

import csv
import io
import json
import os
import subprocess
import sys
from contextlib import closing
from itertools import compress

import numpy as np
import pyarrow.parquet as pq
import pytest
import sqlalchemy as sa
from sqlalchemy import orm

import aerolex
from aerolex.observations.database import batches
from aerolex.observations.database.connections import read_url
from aerolex.observations.database.tables import open_table
from aerolex.registry.runtime.diagnosis import Diagnosis
from support import databases
from support.databases.mariadb import mariadb_server
from support.sql_checks import assert_close, cases, load_case, numpy_values

pytestmark = pytest.mark.slow

GIVEN = ["air_temperature:degF", "dew_point:degF", "air_pressure:hPa"]
PLAN = aerolex.plan("relative_humidity", "wet_bulb_temperature", given=GIVEN)
ROWS = [
    (0, "JFK", 68, 50.5, 1000),
    (1, "JFK", 95, 75, 990.5),
    (2, "BOI", 60, 62, 900),
    (3, "BOI", -999, 50, 900),
    (4, "BOI", 68, None, 900),
]
EXPECTED = numpy_values(
    PLAN, dict(zip(PLAN.inputs, np.array([r[2:] for r in ROWS], dtype=float).T, strict=True))
)
MAPS = ["--map=air_temperature=tmpf:degF", '--map=dew_point=dew "°F" %:degF']
MAPS += ["--map=air_pressure=order:hPa"]
METADATA = sa.MetaData()
OBS = sa.Table(
    "my obs",
    METADATA,
    sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
    sa.Column("station", sa.String(3)),
    sa.Column("tmpf", sa.Integer),
    sa.Column('dew "°F" %', sa.Numeric(5, 2, asdecimal=False), key="dwpf"),
    sa.Column("order", sa.REAL),
)
COLUMNS = {"air_temperature": OBS.c.tmpf, "dew_point": OBS.c.dwpf, "air_pressure": OBS.c.order}


@orm.registry().mapped
class Observation:
    __table__ = OBS


@pytest.fixture(scope="module")
def server():
    with databases.postgresql_server() as started:
        yield started


@pytest.fixture(scope="module")
def mariadb():
    with mariadb_server() as started:
        started.rows("SET GLOBAL sql_mode = TRADITIONAL")
        yield started


SERVERS = [pytest.param(name, marks=pytest.mark.engine) for name in ("postgresql", "mariadb")]


@pytest.fixture(params=["duckdb", "sqlite", *SERVERS])
def url(request, tmp_path):
    """A database that holds only OBS."""
    if request.param == "postgresql":
        server = request.getfixturevalue("server")
        server.script("DROP SCHEMA public CASCADE; CREATE SCHEMA public")
        text = server.url
    elif request.param == "mariadb":
        server = request.getfixturevalue("mariadb")
        server.script("DROP DATABASE weather; CREATE DATABASE weather")
        text = server.url
    else:
        path = tmp_path / "weather.db"
        (databases.DuckDB if request.param == "duckdb" else databases.SQLite)(path).close()
        text = f"{request.param}:///{path}"
    with opened(text).begin() as connection:
        METADATA.create_all(connection)
        connection.execute(OBS.insert(), [dict(zip(OBS.c.keys(), r, strict=True)) for r in ROWS])
    return text


def opened(url):
    return sa.create_engine(read_url(url), poolclass=sa.NullPool)


def fetch(url, statement):
    with opened(url).begin() as connection:
        if not isinstance(statement, str):
            return connection.execute(statement).all()
        quote = connection.dialect.identifier_preparer.initial_quote
        result = batches.run(connection, statement.replace('"', quote))
        return result.all() if statement.startswith("SELECT") else None


def test_select_from_a_table(url):
    rows = fetch(url, PLAN.select(OBS, in_range=True, **COLUMNS).order_by(OBS.c.id))
    assert [row[:5] for row in rows] == ROWS
    for name, expected in EXPECTED.items():
        assert_close([getattr(row, name) for row in rows], expected)
    assert [row.relative_humidity_in_range for row in rows] == [True, True, False, False, False]


def test_select_is_filtered_grouped_and_joined(url):
    query = PLAN.select(OBS, **COLUMNS)
    warm = query.where(query.selected_columns.wet_bulb_temperature > 15, OBS.c.station == "JFK")
    assert [row.id for row in fetch(url, warm)] == [1]
    derived = query.subquery()
    means = sa.select(sa.func.avg(derived.c.relative_humidity)).group_by(derived.c.station)
    rh = EXPECTED["relative_humidity"]
    assert_close(sorted(row[0] for row in fetch(url, means)), [rh[:2].mean(), rh[2]])
    later = OBS.alias()
    joined = query.join(later, later.c.id == OBS.c.id + 4).add_columns(later.c.station)
    assert [(row.id, row[-1]) for row in fetch(url, joined)] == [(0, "BOI")]
    wet = query.selected_columns.wet_bulb_temperature
    assert sorted(row[1] for row in fetch(url, sa.select(wet, sa.func.count()).group_by(wet))) == [
        *(1, 1, 1, 2)
    ]


def test_select_from_an_entity_a_subquery_and_a_reflected_table(url):
    names = {"air_temperature": "tmpf", "dewpoint": Observation.dwpf, "air_pressure": "order"}
    with orm.Session(opened(url)) as session:
        query = PLAN.select(Observation, **names).where(Observation.id == 1)
        ((found, rh, _),) = session.execute(query)
        assert (found.tmpf, rh) == (95, pytest.approx(EXPECTED["relative_humidity"][1]))
    inner = sa.select(*(c.label(name) for name, c in COLUMNS.items())).where(OBS.c.id == 0)
    assert_close(
        fetch(url, PLAN.select(inner.subquery()))[0][3:], [v[0] for v in EXPECTED.values()]
    )
    table = sa.Table("my obs", sa.MetaData(), autoload_with=opened(url))
    query = PLAN.select(table, **dict(zip(PLAN.inputs, list(table.c)[2:], strict=True)))
    (row,) = fetch(url, query.order_by(table.c.id).limit(1).offset(1))
    assert_close(row[5:], [values[1] for values in EXPECTED.values()])


def test_a_cached_statement_keeps_its_own_plan_and_constants(url):
    with opened(url).connect() as connection:
        for unit, dew_point in (("%", 68), ("%", 50), ("1", 50)):
            plan = aerolex.plan(f"relative_humidity:{unit}", given=GIVEN[:2])
            (column,) = plan.columns(air_temperature=OBS.c.tmpf, dew_point=dew_point).values()
            expected = plan(air_temperature=68, dew_point=dew_point)["relative_humidity"]
            assert connection.scalar(sa.select(column).where(OBS.c.id == 0)) == pytest.approx(
                expected
            )


def test_a_window_function_as_an_input_is_right_or_refused(url):
    before = sa.func.lag(OBS.c.tmpf).over(order_by=OBS.c.id)
    plan = aerolex.plan("air_temperature", given=GIVEN[0])
    query = sa.select(*plan.columns(air_temperature=before).values()).order_by(OBS.c.id).limit(2)
    if url.startswith("duckdb"):
        assert fetch(url, query) == [(None,), (pytest.approx(20),)]
    else:
        with pytest.raises(aerolex.AerolexError, match="Compute it in a subquery"):
            fetch(url, query)


def test_a_target_does_not_hide_a_column_of_its_name():
    table = sa.table("t", *map(sa.column, (*PLAN.inputs, "relative_humidity")))
    assert PLAN.select(table).selected_columns.keys()[3:5] == [
        *("relative_humidity", "relative_humidity_percent")
    ]


@pytest.mark.parametrize(
    ("source", "columns", "message"),
    [
        ("my obs", COLUMNS, "not str"),
        (sa.select(OBS), COLUMNS, "call .subquery"),
        (OBS, {"air_temperature": "tmpf"}, "Also pass dew_point"),
        (OBS, {**COLUMNS, "air_temperature": "tmp"}, "Did you mean tmpf"),
        (OBS, {**COLUMNS, "elevation": 3}, "not an input"),
        (OBS, {**COLUMNS, "dewpoint": 3}, "given twice"),
        (OBS, {**COLUMNS, "air_pressure": [1]}, "must be a column"),
    ],
)
def test_select_refusals(source, columns, message):
    with pytest.raises(aerolex.AerolexError, match=message):
        PLAN.select(source, **columns)


OLDER = f"""
import aerolex, duckdb, sqlalchemy as sa
assert duckdb.__version__.startswith("1.5.")
with sa.create_engine("duckdb:///older.db").begin() as connection:
    connection.exec_driver_sql("CREATE TABLE t AS SELECT 68 AS x, 50.5 AS y, 1000 AS z")
    table = sa.Table("t", sa.MetaData(), autoload_with=connection)
    plan = aerolex.plan(*{list(EXPECTED)}, given={GIVEN})
    query = plan.select(table, air_temperature="x", dew_point="y", air_pressure=1000)
    print(list(connection.execute(query).one()[3:]))
"""


@pytest.mark.engine
def test_the_older_duckdb_serves_duckdb_sqlalchemy_and_derive(tmp_path):
    """This interpreter, with the older environment's packages first."""
    (packages,) = databases.older_python().parents[1].glob("lib/*/site-packages")

    def run(*words):
        environment = {**os.environ, "PYTHONPATH": str(packages)}
        command = [sys.executable, *words]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)

    assert_close(json.loads(run("-c", OLDER)), [values[0] for values in EXPECTED.values()])
    maps = "--map=air_temperature=x:degF", "--map=dew_point=y:degF"
    text = run("-m", "aerolex", "derive", "duckdb:///older.db", "rh", "--table=t", *maps)
    assert_close([float(text.splitlines()[1].split(",")[3])], EXPECTED["relative_humidity"][:1])


def derive(cli, url, *words, table="my obs"):
    return cli("derive", url, *EXPECTED, "--table", table, *MAPS, *words)


def test_derive_streams_what_a_file_would_give(cli, url, tmp_path, monkeypatch):
    monkeypatch.setattr(batches, "ROWS", 2)
    run = derive(cli, url)
    assert run.status == 0, run.err
    header, *rows = csv.reader(io.StringIO(run.out))
    with open(tmp_path / "obs.csv", "w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([[column.name for column in OBS.c], *ROWS])
    from_file = cli("derive", tmp_path / "obs.csv", *EXPECTED, *MAPS)
    same_header, *same_rows = csv.reader(io.StringIO(from_file.out))
    assert header == same_header
    assert [row[-1] for row in rows] == [row[-1] for row in same_rows]
    for place, expected in enumerate(EXPECTED.values(), 5):
        assert_close([float(row[place]) if row[place] else None for row in rows], expected)
    assert fetch(url, OBS.select()) == ROWS


def test_derive_with_markers_constants_and_ranges(cli, url, tmp_path):
    words = "relative_humidity", "--table=my obs", MAPS[0], "--set=dew_point=62degF", "--missing=95"
    assert (
        cli("derive", url, *words, "--out-of-range=null", "-o", tmp_path / "o.parquet").status == 0
    )
    table = pq.read_table(tmp_path / "o.parquet").to_pydict()
    assert [x is None for x in table["relative_humidity_percent"]] == [
        False,
        True,
        True,
        True,
        False,
    ]
    assert table["flags"][1] == "air_temperature is missing" and "supersat" in table["flags"][2]
    assert table["tmpf"] == [row[2] for row in ROWS]
    stopped = cli("derive", url, *words, "--out-of-range=error", "-o", tmp_path / "no.csv")
    assert stopped.status == 2 and not (tmp_path / "no.csv").exists()


def test_derive_creates_a_view_and_replaces_nothing(cli, url):
    assert derive(cli, url, "--view", "moist air").status == 0
    rows = fetch(url, 'SELECT "wet_bulb_temperature_degC", flags FROM "moist air" ORDER BY id')
    assert_close([row[0] for row in rows], EXPECTED["wet_bulb_temperature"])
    assert (rows[0][1], rows[4][1]) == ("", "dew_point is missing")
    for taken in ("moist air", "my obs"):
        run = derive(cli, url, "--view", taken)
        assert run.status == 2 and "already has" in run.err
    assert derive(cli, url, "--view", "twice", table="moist air").status == 0
    assert fetch(url, "SELECT flags_2 FROM twice WHERE id = 4") == [("dew_point is missing",)]
    assert fetch(url, OBS.select()) == ROWS


def test_derive_on_an_empty_table_in_a_named_schema(cli, url):
    fetch(url, 'DELETE FROM "my obs"')
    schema = {"postgresql": "public", "mysql": "weather"}.get(url.partition(":")[0], "main")
    run = derive(cli, url, table=f"{schema}.my obs")
    assert run.status == 0 and run.out.endswith(",flags\n") and run.out.count("\n") == 1


def test_derive_names_the_tables(cli, url):
    assert "Did you mean my obs" in derive(cli, url, table="myobs").err
    assert "Add --table NAME. It has my obs." in cli("derive", url, "dew_point").err


def test_derive_keeps_each_value_of_a_mixed_sqlite_column(cli, tmp_path):
    with closing(databases.SQLite(tmp_path / "a.db")) as engine:
        engine.script(
            "CREATE TABLE t (x, y); INSERT INTO t VALUES (20, 1.5), ('M', 9007199254740993);"
        )
    words = "saturation_vapor_pressure", "--table=t", "--map=air_temperature=x:degC"
    lines = cli("derive", f"sqlite:///{tmp_path}/a.db", *words).out.splitlines()
    assert lines[1].startswith("20,1.5,23.37")
    assert lines[2] == "M,9007199254740993,,air_temperature is missing"


@pytest.mark.engine
def test_derive_keeps_postgresqls_other_types(cli, server):
    server.script(
        """CREATE TABLE kinds AS SELECT 20.00000000000000000001 AS t, '{"a": 1}'::json AS j,
           '{1,2}'::int[] AS a, date '2020-02-29' AS d, 'NaN'::numeric(5, 2) AS x, true AS b"""
    )
    words = "saturation_vapor_pressure", "--table=kinds", "--map=air_temperature=t:degC"
    _, row = csv.reader(io.StringIO(cli("derive", server.url, *words).out))
    assert row[:4] == ["20.00000000000000000001", '{"a": 1}', "{1,2}", "2020-02-29"]
    assert float(row[6]) == pytest.approx(23.371, abs=5e-4)  # WMO's Table 4.6


@pytest.mark.parametrize(
    ("address", "message"),
    [
        ("postgresql://tester:hunter2@127.0.0.1:{port}/postgres", "authentication failed"),
        ("postgres://tester@127.0.0.1:{port}/postgres?password=hunter2", "authentication failed"),
        ("postgresql://tester:x@hunter2@127.0.0.1:{port}/postgres", "%40"),
        ("postgresql://tester:hunter2@127.0.0.1:port/postgres", "Cannot read"),
        ("postgresql:/tester:hunter2@127.0.0.1:{port}/postgres", "Cannot read"),
        ("postgresql+pg8000://tester:hunter2@127.0.0.1:{port}/postgres", "not installed"),
        ("mssql://tester:hunter2@127.0.0.1:{port}/postgres", "Cannot write SQL for mssql"),
        ("sqlite:///{folder}/absent.db", "no database file"),
        ("duckdb:///{folder}/absent.db", "no database file"),
        ("sqlite:///{folder}/junk.db", "not a database"),
        ("duckdb:///{folder}/junk.db", "not a valid DuckDB"),
    ],
)
@pytest.mark.engine
def test_a_bad_url_is_explained_without_its_password(cli, server, tmp_path, address, message):
    (tmp_path / "junk.db").write_text("not a database " * 500)
    run = derive(cli, address.format(port=server.connection.info.port, folder=tmp_path))
    assert run.status == 2 and message in run.err and "hunter2" not in run.out + run.err
    assert [path.name for path in tmp_path.iterdir()] == ["junk.db"]


@cases(lambda index, case: case.id.startswith(("library:", "fault:")) and index % 2)
def test_flags_give_the_reason_that_numpy_gives(case, tmp_path):
    with closing(databases.SQLite(tmp_path / "a.db")) as engine:
        load_case(engine, case)
    with open_table(f"sqlite:///{tmp_path}/a.db", "observations") as table:
        (batch,) = table.batches(case.routine.chain, {name: name for name in case.inputs}, {})
    kept = ~np.isin(list(case.inputs.values()), [-999, 999]).any(axis=0)  # these may be markers
    faults = Diagnosis(case.program).faults({k: v[kept] for k, v in case.inputs.items()})
    flags = [text[2:] for text in compress(batch["flags"].to_pylist(), kept)]
    assert [not text for text in flags] == list(case.in_range[kept])
    assert flags == [
        "; ".join(fault.message for fault, rows in faults.items() if rows[row])
        for row in range(len(flags))
    ]
