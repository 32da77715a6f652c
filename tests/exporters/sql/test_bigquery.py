"""The BigQuery export, in ZetaSQL. No test here has run in the BigQuery service."""

import pytest

import aerolex
from aerolex.registry.errors import ExportError
from support.databases.zetasql import ZetaSQL
from support.paths import USER_FORMULAS
from support.sql_checks import (
    STATION,
    FunctionChecks,
    QueryChecks,
    assert_close,
    cases,
    check_extremes,
    check_functions,
    check_query,
    exported,
    is_sampled,
    numpy_values,
)

pytestmark = pytest.mark.engine


@pytest.fixture(scope="module")
def zetasql():
    return ZetaSQL()


@pytest.fixture
def engine(zetasql):
    """With an empty catalogue, since each query sends all of it."""
    zetasql.tables.clear()
    zetasql.functions.clear()
    return zetasql


class TestBigQuery(QueryChecks, FunctionChecks):
    @cases(lambda index, case: is_sampled(index, case, every=1))
    def test_query(self, engine, case):
        check_query(engine, case)

    @cases(lambda index, case: is_sampled(index, case, 50) and len(case.program.steps) < 60)
    def test_functions_and_extremes(self, engine, case):
        check_functions(engine, case)
        query = f"SELECT {case.routine.name}({', '.join(case.inputs)}) FROM observations ORDER BY n"
        check_extremes(engine, case, lambda: engine.column(query))

    def test_odd_names_in_a_view_made_twice(self, engine):
        """A view's table needs its dataset."""
        columns = dict(zip(STATION, ([20, 30], [50, 0], [1000, 900]), strict=True))
        engine.load("order", dict(zip(engine.odd_names, columns.values(), strict=True)))
        plan = aerolex.plan("dew_point", "air_density", given=STATION)
        mapped = dict(zip(STATION, engine.odd_names, strict=True))
        for table in ("weather.order", "my-project.weather.order"):
            script = plan.export("bigquery", table=table, view="weather.group", columns=mapped)
            engine.script(script)
            found = "SELECT dew_point, air_density, dew_point_in_range FROM `group` ORDER BY n"
            *values, in_range = zip(*engine.rows(found), strict=True)
            assert_close(values[0], numpy_values(plan, columns)["dew_point"])
            assert_close(values[1], numpy_values(plan, columns)["air_density"])
            assert in_range == (True, False)
        with pytest.raises(ExportError, match=r"--table DATASET\.order"):
            plan.export("bigquery", table="order", view="weather.group")


def test_escapes_in_a_name(engine):
    name = "a`b\\c\nd"
    engine.load("observations", {name: [20]})
    plan = aerolex.plan("air_temperature:K", given="air_temperature")
    query = plan.export("bigquery", "kelvin", columns={"air_temperature": name})
    assert engine.rows(query) == [(0, 20, 293.15, True)]


@pytest.mark.parametrize("name", ["log", "select"])
def test_a_function_is_called_by_its_dataset_and_replaced_with_its_description(engine, name):
    for given in (STATION[:2], STATION[1::-1]):
        engine.script(aerolex.plan("dew_point", given=given).export("bigquery", name))
    call = f"SELECT weather.{name}(50, NUMERIC '20')"
    assert engine.column(call) == [pytest.approx(9.27, abs=5e-3)]
    assert "relative_humidity [%]\n  air_temperature [degC]" in engine.descriptions[name]


def test_a_description_keeps_a_users_words(engine, tmp_path):
    path = tmp_path / "own.toml"
    path.write_text(USER_FORMULAS.read_text().replace('"Eq. 1"', r'"it' + r"'s \\n °C" + '"'))
    plan = aerolex.plan("cloud_base", given="air_temperature,dew_point", formulas=path)
    engine.script(plan.export("bigquery"))
    assert r"it's \n °C" in engine.descriptions["cloud_base"]


@cases(lambda index, case: case.id == "wmo1966.pseudo_adiabat:T")
def test_what_is_over_a_limit_is_refused_with_a_cure(case):
    with pytest.raises(ExportError, match="as a query with --table"):
        exported(case, "bigquery")
    with pytest.raises(ExportError, match="Leave out --view"):
        exported(case, "bigquery", table="weather.observations", view="weather.moist")


def test_the_library_is_within_the_limits(engine, cli):
    """Its entries are among the cases, so one of its statements is enough to analyse."""
    name = "relative_humidity_from_dew_point"
    statements = cli("export", "bigquery").out.split(";\n")
    engine.script("".join(f"{s};\n" for s in statements if f"FUNCTION `{name}`" in s))
    assert_close(engine.column(f"SELECT weather.{name}(20, 20)"), [100])
