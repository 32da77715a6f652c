"""The PostgreSQL export, run in a throwaway server."""

import os
import shutil
import subprocess

import numpy as np
import pytest

import aerolex
from aerolex.registry.errors import ExportError
from support import databases
from support.cases import seeded
from support.sql_checks import (
    STATION,
    FunctionChecks,
    QueryChecks,
    cases,
    check_extremes,
    check_functions,
    check_query,
    exported,
    is_long,
    is_sampled,
    numpy_values,
)

pytestmark = pytest.mark.engine
KELVIN = aerolex.plan("air_temperature:K", given="air_temperature")


@pytest.fixture(scope="module")
def engine():
    with databases.postgresql_server() as server:
        yield server


class TestPostgreSQL(QueryChecks, FunctionChecks):
    @cases()
    def test_functions(self, engine, case):
        check_functions(engine, case)

    @cases(lambda index, case: is_sampled(index, case, 4))
    def test_extremes(self, engine, case):
        engine.script(exported(case, "postgresql"))
        query = f"SELECT {case.routine.name}({', '.join(case.inputs)}) FROM observations ORDER BY n"
        check_extremes(engine, case, lambda: engine.column(query))
        # Overflow and underflow are errors here, so try sizes from the whole range of a double.
        rng, count = seeded(case.id), 20 if is_long(case) else 150
        sizes = 10 ** rng.uniform(rng.choice([-323, -5, 0], (len(case.inputs), count)), 7)
        columns = {
            name: np.where(rng.random(count) < 0.5, values[0], size * rng.choice([1, 1, -1], count))
            for (name, values), size in zip(case.inputs.items(), sizes, strict=True)
        }
        engine.load("observations", columns)
        got = np.array(engine.column(query), dtype=float)
        (expected,) = numpy_values(case.routine, columns).values()
        atol = 1e-9 * np.nanmedian(np.abs(case.expected))
        assert not (np.abs(got - expected) > atol + 1e-9 * np.abs(expected)).any()

    @cases(lambda index, case: is_sampled(index, case, 10))
    def test_query(self, engine, case):
        check_query(engine, case)


def test_generated_column_index_and_parallel_scan(engine):
    script = aerolex.plan("wet_bulb_temperature", given=STATION).export("postgresql", "tw")
    engine.script(script)
    engine.script(
        """CREATE TABLE stored (t numeric, u integer, p real,
             w float8 GENERATED ALWAYS AS (tw(t, u, p)) STORED);
           CREATE INDEX by_tw ON stored (tw(t, u, p));
           INSERT INTO stored VALUES (20, 100, 1000), (-999, 50, 1000), ('NaN', 50, 0);"""
    )
    engine.script(script)  # again, now that things depend on it
    assert engine.column("SELECT w FROM stored") == [pytest.approx(20), None, None]
    with engine.connection.transaction():
        engine.script("SET LOCAL enable_seqscan = off")
        assert "by_tw" in str(engine.rows("EXPLAIN SELECT t FROM stored WHERE tw(t, u, p) > 19"))
    with engine.connection.transaction():
        for setting in (
            "parallel_setup_cost",
            "parallel_tuple_cost",
            "min_parallel_table_scan_size",
        ):
            engine.script(f"SET LOCAL {setting} = 0")
        query = "SELECT count(tw(t + 1, u, p)) FROM stored"
        assert "Gather" in str(engine.rows(f"EXPLAIN {query}"))
        assert engine.column(query) == [1]


def test_the_library_loads_with_comments(engine, cli):
    engine.script(f"CREATE SCHEMA met; SET search_path = met; {cli('export', 'postgresql').out}")
    engine.script("RESET search_path")
    name = "met.relative_humidity_from_dew_point"
    assert engine.column(f"SELECT {name}(20, 20)") == [100]
    assert "dew_point [degC]" in engine.column(f"SELECT obj_description('{name}'::regproc)")[0]


def psql(engine, script, encoding="UTF8"):
    """As users run a script: the client goes on after an error."""
    command = [shutil.which("psql"), "-XqAt", engine.url]
    environment = os.environ | {"PGCLIENTENCODING": encoding}
    return subprocess.run(command, input=script.encode(), capture_output=True, env=environment)


def test_a_script_that_fails_changes_nothing(engine):
    for given in (STATION[:2], STATION[1::-1]):
        done = psql(engine, aerolex.plan("dew_point", given=given).export("postgresql", "dp"))
    assert b"DROP FUNCTION dp" in done.stderr
    (comment,) = engine.column("SELECT obj_description('dp'::regproc)")
    assert comment.index("air_temperature [") < comment.index("relative_humidity [")
    assert engine.column("SELECT dp(20, 50)") == [pytest.approx(9.27, abs=5e-3)]


def test_a_script_leaves_the_callers_transaction_open(engine):
    with engine.connection.transaction(force_rollback=True):
        engine.script(KELVIN.export("postgresql", "undone"))
    assert engine.column("SELECT to_regproc('undone')") == [None]


def test_a_view_is_replaced_with_its_grants_when_its_table_gains_a_column(engine):
    engine.load("growing", {"air_temperature": [20]})
    engine.script(script := KELVIN.export("postgresql", "k", table="growing", view="Grown"))
    engine.script('CREATE ROLE "A reader"; GRANT SELECT ON "Grown" TO "A reader"')
    engine.script(f"ALTER TABLE growing ADD wind float8 DEFAULT 3; {script}")
    assert engine.rows('SELECT * FROM "Grown"') == [(0, 20, 3, 293.15, True)]
    assert engine.column("SELECT has_table_privilege('A reader', '\"Grown\"', 'SELECT')") == [True]


@pytest.mark.parametrize("view", [None, "encoded_view"])
def test_a_name_is_read_alike_in_any_client_encoding(engine, view):
    engine.script("DROP TABLE IF EXISTS encoded CASCADE")
    engine.load("encoded", {"T (°C) \\ Ł": [20]})
    columns = {"air_temperature": "T (°C) \\ Ł"}
    script = KELVIN.export("postgresql", "k", table="encoded", view=view, columns=columns)
    if view:
        script += f"SELECT k FROM {view};"
    else:  # its heading would not go into WIN1252
        script = f"SELECT k FROM (\n{script[script.index('SELECT') : -2]}) AS q;"
    done = psql(engine, f"{script} SHOW client_encoding", "WIN1252")
    assert (done.stdout.split(), done.stderr) == ([b"293.15", b"WIN1252"], b"")


def test_a_name_with_capitals_needs_no_quotes(engine):
    engine.script(KELVIN.export("postgresql", "InK"))
    assert engine.rows('SELECT InK(20), "InK"(20), InK_in_range(20)') == [(293.15, 293.15, True)]


def test_every_name_that_a_built_in_function_of_numbers_would_hide_is_refused(engine):
    names = engine.column(
        """SELECT DISTINCT proname::text FROM pg_proc
           WHERE pronamespace = 'pg_catalog'::regnamespace AND pronargs > 0
           AND proargtypes::regtype[] <@ '{int2,int4,int8,float4,float8,numeric}'"""
    )
    assert "log" in names
    for name in [*names, "least", "LOG"]:
        with pytest.raises(ExportError, match="Choose another name"):
            KELVIN.export("postgresql", name)
