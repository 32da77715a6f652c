"""The ClickHouse export, run in chdb."""

import re
from contextlib import contextmanager

import pytest

import aerolex
from aerolex.registry.errors import ExportError
from support.cases import all_cases
from support.databases.clickhouse import ClickHouseError, clickhouse_session
from support.sql_checks import (
    STATION,
    TEXTS,
    FunctionChecks,
    QueryChecks,
    assert_close,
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


@pytest.fixture(scope="module")
def engine():
    with clickhouse_session() as session:
        yield session


@contextmanager
def changed(engine, **settings):
    engine.script(f"SET {', '.join(f'{name} = {value!r}' for name, value in settings.items())}")
    try:
        yield
    finally:
        engine.script(f"SET {', '.join(f'{name} = DEFAULT' for name in settings)}")


@pytest.fixture
def kelvin(engine):
    plan = aerolex.plan("air_temperature:K", given="air_temperature")
    engine.script(plan.export("clickhouse", "kelvin"))


class TestClickHouse(QueryChecks, FunctionChecks):
    @cases(lambda index, case: not is_long(case))
    def test_query(self, engine, case):
        """Unoptimised, which is faster for so few rows. The sample below has the defaults."""
        with changed(engine, compile_expressions=0, query_plan_enable_optimizations=0):
            check_query(engine, case)

    @cases(lambda index, case: is_sampled(index, case, 50) and not is_long(case))
    def test_both_forms_and_extremes(self, engine, case):
        check_query(engine, case)
        check_functions(engine, case)
        query = f"SELECT {case.routine.name}({', '.join(case.inputs)}) FROM observations ORDER BY n"
        check_extremes(engine, case, lambda: engine.column(query))

    @cases(lambda index, case: is_long(case) and is_sampled(index, case, every=1))
    def test_the_longest_chains_raise_the_limits_and_have_no_function(self, engine, case):
        with changed(engine, max_query_size=262_144, max_ast_elements=50_000):
            check_query(engine, case)
        with pytest.raises(ExportError, match="--table"):
            exported(case, "clickhouse")


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        *((kind, "20") for kind in ("UInt8", "Int128", "Enum8('20' = 1)", "FixedString(2)")),
        *((kind, "20.25") for kind in ("Nullable(Float32)", "Decimal(38, 20)", "Dynamic")),
        ("LowCardinality(Nullable(String))", "20.25"),
    ],
)
def test_column_types(engine, kelvin, kind, text):
    engine.script(f"CREATE OR REPLACE TABLE t (x {kind}) ENGINE = Memory")
    engine.script(f"INSERT INTO t VALUES ('{text}')")
    assert engine.column("SELECT kelvin(x) FROM t") == [float(text) + 273.15]


@pytest.mark.parametrize("precise", [0, 1])
def test_functions_read_text(engine, kelvin, precise):
    texts = ", ".join(map(engine.string, TEXTS))
    query = f"SELECT kelvin(arrayJoin([{texts}])) SETTINGS precise_float_parsing = {precise}"
    assert engine.column(query) == list(TEXTS.values())


def test_a_logarithm_that_would_overflow_is_null(engine):
    """With minus infinity for the logarithm, this formula would give 55 K."""
    formula = "bolton1980.lcl_temperature_from_vapor_pressure"
    (case,) = (case for case in all_cases() if case.id == f"{formula}:T_L")
    engine.script(exported(case, "clickhouse"))
    assert engine.column(f"SELECT {case.routine.name}(290, 5e-324)") == [None]


def test_bad_rows_go_into_a_materialized_column(engine):
    plan = aerolex.plan("wet_bulb_temperature", given=STATION)
    engine.script(plan.export("clickhouse", "tw"))
    engine.script(
        """CREATE TABLE stored (n Int32, t String, u Nullable(Int32), p Float64,
             w Nullable(Float64) MATERIALIZED tw(t, u, p)) ENGINE = MergeTree ORDER BY n;
           INSERT INTO stored SELECT * FROM values((0, '20', 100, 1000), (1, 'M', 50, 1000),
             (2, '20', NULL, 1000), (3, '20', 50, nan), (4, '1.7e308', 50, inf))"""
    )
    assert engine.column("SELECT w FROM stored ORDER BY n") == [pytest.approx(20), *[None] * 4]


@cases(lambda index, case: case.id == "library:dew_point_from_relative_humidity")
@pytest.mark.parametrize(
    "setting",
    [
        {"min_count_to_compile_expression": 0},
        {"short_circuit_function_evaluation": "disable"},
        {"cast_keep_nullable": 1},
        {"prefer_column_name_to_alias": 1},
    ],
)
def test_settings_change_no_result(engine, case, setting):
    with changed(engine, **setting):
        check_query(engine, case)


def test_a_view_keeps_its_columns_and_its_tables_key(engine):
    engine.script(
        """CREATE TABLE keyed (n UInt64, r Float64, k Float64) ENGINE = MergeTree ORDER BY n;
           INSERT INTO keyed SELECT number, 20, 50 FROM numbers(50000)"""
    )
    plan = aerolex.plan("dew_point", given=STATION[:2])
    mapped = dict(zip(STATION, "rk", strict=False))
    engine.script(plan.export("clickhouse", table="keyed", view="moist", columns=mapped))
    engine.script("ALTER TABLE keyed ADD COLUMN dew_point Float64 DEFAULT 99 FIRST")
    expected = numpy_values(plan, {"air_temperature": [20], "relative_humidity": 50})["dew_point"]
    query = "SELECT dew_point FROM moist WHERE n = 7 SETTINGS force_primary_key = 1"
    assert_close(engine.column(query), expected)


def test_a_result_may_have_the_name_of_its_input(engine):
    engine.load("observations", {"air_temperature": [20]})
    plan = aerolex.plan("air_temperature:K", given="air_temperature")
    (row,) = engine.rows(plan.export("clickhouse", "air_temperature", table="observations"))
    assert row == (0, 20, 293.15, True)


def test_a_script_run_again_replaces_the_order_of_inputs(engine):
    for given in (STATION[:2], STATION[1::-1]):
        engine.script(aerolex.plan("dew_point", given=given).export("clickhouse", "Dp"))
    assert engine.column("SELECT round(Dp(50, 20), 2)") == [9.27]


def test_names_that_are_taken_are_refused(engine):
    plan = aerolex.plan("dew_point", given=STATION[:2])
    for name in ("Distinct", "date_add", "exp"):
        with pytest.raises(ExportError, match="Choose another name"):
            plan.export("clickhouse", name)
    with pytest.raises(ClickHouseError, match="'log' already exists"):
        engine.script(plan.export("clickhouse", "log"))


def test_the_library_loads_and_calls_no_approximate_function(engine, cli):
    script = cli("export", "clickhouse").out
    engine.script(script)
    assert_close(engine.column("SELECT relative_humidity_from_dew_point(20, 20)"), [100])
    assert not re.search(r"^(?!--).*\b(exp|ln|log)(2|10)?\(", script, re.M)
