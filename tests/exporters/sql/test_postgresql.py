"""The PostgreSQL export, run in a throwaway server."""

import numpy as np
import pytest

import aerolex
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
    is_long,
    is_sampled,
    numpy_values,
)

pytestmark = pytest.mark.engine


@pytest.fixture(scope="module")
def engine():
    with databases.postgresql_server() as server:
        yield server


class TestPostgreSQL(QueryChecks, FunctionChecks):
    @cases()
    def test_functions(self, engine, case):
        check_functions(engine, case)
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
