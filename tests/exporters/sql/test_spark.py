"""The Spark export, run in Spark in local mode."""

import pytest

import aerolex
from support import databases
from support.sql_checks import (
    STATION,
    TEXTS,
    FunctionChecks,
    QueryChecks,
    cases,
    check_extremes,
    check_functions,
    check_query,
    exported,
    is_long,
    is_sampled,
    load_case,
    no_nan,
)

pytestmark = [
    pytest.mark.engine,
    pytest.mark.filterwarnings("ignore:PySpark does not yet fully support pandas"),
]


@pytest.fixture(scope="module")
def engine():
    with databases.spark_session() as session:
        yield session


class TestSpark(QueryChecks, FunctionChecks):
    @cases(lambda index, case: is_sampled(index, case, every=1))
    def test_function_body(self, engine, case):
        """Spark is slow to analyse a function, and does so twice. The sample below creates them."""
        load_case(engine, case)
        body = exported(case, "spark").split(";\n")[0].partition("\nRETURN ")[2]
        given = ", ".join(f"CAST(`{name}` AS VARIANT) AS `{name}`" for name in case.inputs)
        found = engine.column(f"SELECT {body} FROM (SELECT {given} FROM observations)")
        case.assert_agrees(no_nan(found))

    @cases(lambda index, case: index % 150 == 0 and not is_long(case))
    def test_companion_query_and_extremes(self, engine, case):
        check_functions(engine, case)
        check_query(engine, case)
        query = f"SELECT {case.routine.name}({', '.join(case.inputs)}) FROM observations"
        check_extremes(engine, case, lambda: engine.column(query))

    @cases(lambda index, case: case.id == "wmo1966.wet_bulb_second_approximation:t_w")
    def test_a_query_of_more_stages_than_the_analyser_takes(self, engine, case):
        assert "aggregate(" in exported(case, "spark", table="observations")
        check_query(engine, case)


def test_functions_run_in_tasks_with_no_python(engine):
    """A table of literals is folded in the driver. One from range() is not."""
    plan = aerolex.plan("dew_point", "air_density", given=STATION)
    engine.script(plan.export("spark"))
    calls = "dew_point(id, 100, 1000), air_density(id, 0, 1013.25)"
    query = f"SELECT {calls} FROM range(15, 1000, 500)"
    assert engine.rows(query) == [pytest.approx((15, 1.225), rel=1e-3), (None, None)]
    assert "Python" not in engine.column(f"EXPLAIN {query}")[0]


def test_text_aborts_no_function(engine):
    engine.script(aerolex.plan("air_temperature:K", given="air_temperature").export("spark", "k"))
    texts = ", ".join(f"({engine.string(text)})" for text in TEXTS)
    assert engine.column(f"SELECT k(x) FROM VALUES {texts} AS t(x)") == list(TEXTS.values())
