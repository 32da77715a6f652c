"""The DuckDB export, run in the installed DuckDB and in DuckDB 1.5."""

from contextlib import closing

import duckdb
import numpy as np
import pytest

import aerolex
from aerolex.exporters.sql.duckdb.helpers import FASTER_BINDERS
from aerolex.registry.loading.loader import builtin
from aerolex.registry.runtime.numpy_kernel import evaluate
from support import databases
from support.cases import seeded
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
    check_functions,
    check_query,
    exported,
    is_long,
    is_sampled,
    numpy_values,
)

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module", params=[databases.DuckDB, databases.OlderDuckDB])
def engine(request):
    with closing(request.param()) as opened:
        yield opened


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    """A database file that has been given the library, and closed."""
    path = tmp_path_factory.mktemp("duckdb") / "library.duckdb"
    with duckdb.connect(path) as connection:
        aerolex.register(connection)
    with closing(databases.DuckDB(path)) as opened:
        yield opened


@pytest.fixture(scope="module")
def installed():
    """As ``register`` leaves it. The older DuckDB has the script's own binders."""
    with closing(databases.DuckDB()) as opened:
        if not duckdb.__version__.startswith("1."):
            opened.script(FASTER_BINDERS)
        yield opened


@pytest.fixture(scope="module")
def older():
    with closing(databases.OlderDuckDB()) as opened:
        yield opened


def check_macros(engine, case):
    check_functions(engine, case)
    table = f"{case.routine.name}_table(observations, {', '.join(case.inputs)})"
    assert_rows(case, engine.rows(f"FROM {table}"))


@cases(lambda index, case: not is_long(case))
def test_macros(installed, case):
    check_macros(installed, case)


@cases(lambda index, case: index % 5 == 0 and not is_long(case))
def test_extremes(installed, case):
    installed.script(exported(case, "duckdb"))
    query = f"SELECT {case.routine.name}({', '.join(case.inputs)}) FROM observations"
    check_extremes(installed, case, lambda: installed.column(query))


@cases(lambda index, case: is_long(case))
def test_long_chains(installed, case):
    """As queries, since their macros take seconds to bind. The older DuckDB runs one as macros."""
    check_query(installed, case)


@cases(lambda index, case: is_sampled(index, case, 8) or case.id.startswith("library:"))
def test_macros_in_the_older_duckdb(older, case):
    check_macros(older, case)


class TestDuckDB(QueryChecks, FunctionChecks):
    def test_a_table_macro_adds_several_columns(self, engine):
        plan = aerolex.plan("dew_point", "air_density", given=STATION)
        engine.script(plan.export("duckdb", "moist"))
        engine.load("my obs", {"air_pressure": [20, -999], "T °": [50, 50]})
        query = """FROM moist_table('"my obs"', air_pressure, "T °", 1000)"""
        assert engine.column(f"DESCRIBE {query}") == [
            *("n", "air_pressure", "T °", "dew_point", "air_density"),
            *("dew_point_in_range", "air_density_in_range"),
        ]
        expected = numpy_values(plan, dict(zip(STATION, ([20, -999], 50, 1000), strict=True)))
        for name, values in expected.items():
            assert_close(engine.column(f"SELECT {name} {query}"), values)
        with pytest.raises(duckdb.Error, match="Write a column as"):
            engine.rows("""FROM moist_table('"my obs"', 'air_pressure', 50, 1000)""")

    def test_macros_persist_and_the_script_runs_again(self, engine, tmp_path):
        script = aerolex.plan("dew_point", "air_density", given=STATION).export("duckdb")
        for _ in range(2):
            with closing(type(engine)(tmp_path / "kept.duckdb")) as stored:
                stored.script(script)
        with closing(type(engine)(tmp_path / "kept.duckdb")) as stored:
            stored.load("t", {"x": [20]})
            assert stored.column("SELECT dew_point(x, 100, 1000) FROM t") == [pytest.approx(20)]
            added = "SELECT dew_point FROM aerolex_plan_table(t, x, 100, 1000)"
            assert stored.column(added) == [pytest.approx(20)]
            assert stored.column("SELECT unit FROM aerolex_plan_catalog") == ["degC", "kg/m3"]

    def test_rows_keep_their_order(self, engine):
        engine.script(aerolex.plan("dew_point", given=STATION[:2]).export("duckdb"))
        engine.script("CREATE OR REPLACE TABLE t AS SELECT range / 1e4 AS x FROM range(150000)")
        for query in ("dew_point(x, 100) FROM t", "dew_point FROM dew_point_table(t, x, 100)"):
            assert_close(engine.column(f"SELECT {query}"), np.arange(150_000) / 1e4)

    @pytest.mark.parametrize("target", ["dew_point", "wet_bulb_temperature"])
    def test_the_full_form_takes_the_rows_that_a_kernel_leaves(self, engine, target):
        rng, ranges = seeded(target), [(-130, 100), (-5, 130), (-50, 1400)]
        columns = {n: rng.uniform(*r, 400) for n, r in zip(STATION, ranges, strict=True)}
        engine.load("t", columns)
        plan, given = aerolex.plan(target, given=STATION), ", ".join(STATION)
        engine.script(plan.export("duckdb", "f"))
        right = evaluate(plan.chain.program, columns)
        scalars = f"SELECT f({given}), f_in_range({given}) FROM t"
        for query in (scalars, f"FROM f_table(t, {given})"):
            *_, values, in_range = zip(*engine.rows(query), strict=True)
            np.testing.assert_allclose(np.array(values, float), right.values[target], 0, 1e-9)
            assert list(in_range) == list(right.in_range(target))

    @pytest.mark.parametrize("kind", ["VARCHAR", "word"])
    def test_macros_read_text_as_queries_do(self, engine, kind):
        texts = ", ".join(map(engine.string, TEXTS))
        plan = aerolex.plan("air_temperature:K", given="air_temperature")
        engine.script(
            f"""{plan.export("duckdb", "kelvin")} CREATE TYPE IF NOT EXISTS word AS ENUM ({texts});
            CREATE OR REPLACE TABLE t AS SELECT unnest([{texts}])::{kind} AS x"""
        )
        right = [(kelvins, kelvins is not None) for kelvins in TEXTS.values()]
        assert engine.rows("SELECT kelvin(x), kelvin_in_range(x) FROM t") == right
        assert [row[1:] for row in engine.rows("FROM kelvin_table(t, x)")] == right

    def test_a_script_cannot_change_the_helpers_of_another(self, engine, tmp_path):
        other = tmp_path / "other.toml"
        other.write_text(USER_FORMULAS.read_text().replace('"125 m/K"', '"250 m/K"'))
        for name, path in (("one", USER_FORMULAS), ("other", other)):
            plan = aerolex.plan("cloud_base", given="air_temperature,dew_point", formulas=path)
            engine.script(plan.export("duckdb", name))
        assert_close(engine.rows("SELECT one(20, 12), other(20, 12)")[0], [1000, 2000])

    def test_macros_serve_from_another_schema_or_database(self, engine, tmp_path):
        script = aerolex.plan("dew_point", given=STATION[:2]).export("duckdb", "td")
        with closing(type(engine)(tmp_path / "lib.duckdb")) as stored:
            stored.script(f"{script} CREATE SCHEMA met; USE met; {script} USE main;")
            assert stored.column("SELECT met.td(20, 100)") == [pytest.approx(20)]
        with closing(type(engine)()) as other:
            other.script(f"ATTACH '{tmp_path}/lib.duckdb'; SET search_path = 'main,lib.main'")
            assert other.column("SELECT lib.td(20, 100)") == [pytest.approx(20)]


def test_the_statements_in_the_scripts_comment_can_be_run():
    script = aerolex.plan("wet_bulb_temperature", given=STATION).export("duckdb", "tw")
    advice = script.partition("-- On DuckDB 2")[2].partition("\n\n")[0].splitlines()[1:]
    with closing(databases.DuckDB()) as engine:
        engine.script(script + "\n".join(line.removeprefix("-- ") for line in advice) + script)
        assert engine.column("SELECT tw(20, 100, 1000)") == [pytest.approx(20)]
        then = "SELECT macro_definition FROM duckdb_functions() WHERE function_name = '_ax_then'"
        assert "invoke" in engine.column(then)[0]


def test_the_script_is_short_and_can_be_read(cli):
    script = cli("export", "duckdb").out
    assert len(script.encode()) / len(builtin().library) <= 8000
    rh = cli("export", "duckdb", "rh", "--from", "air_temperature,dew_point").out
    assert rh.count("24.858109") == 1  # Goff and Gratch's first coefficient, times ln 10
    assert max(len(line) for line in rh.partition("VIEW")[0].splitlines()[2:]) < 140


def test_the_catalogue_says_which_macros_serve_in_a_generated_column(library):
    plain = dict(library.rows("SELECT name, plain FROM aerolex_catalog"))
    for name in ("relative_humidity_from_dew_point", "air_density_from_relative_humidity"):
        assert plain[name]
    table = "CREATE OR REPLACE TABLE g (x DOUBLE, y AS ({}(x, x))); INSERT INTO g VALUES (20)"
    library.script(table.format("relative_humidity_from_dew_point"))
    assert library.column("SELECT y FROM g") == [100]
    assert not plain["dew_point_from_relative_humidity"]
    with pytest.raises(duckdb.Error, match="Lambda"):
        library.script(table.format("dew_point_from_relative_humidity"))


def test_register_leaves_an_older_file_fit_for_the_older_duckdb(library, tmp_path):
    call = "SELECT wet_bulb_temperature_from_relative_humidity(20, 100, 1000)"
    databases.OlderDuckDB(path := tmp_path / "old.duckdb").close()
    with duckdb.connect(path) as connection:
        aerolex.register(connection)
    with closing(databases.OlderDuckDB(path)) as older:
        assert older.column(call) == library.column(call) == [pytest.approx(20)]


def test_the_catalogue_and_comments_describe_the_library(library):
    assert library.column("SELECT name FROM aerolex_catalog") == list(builtin().library)
    name = "refractive_index_from_relative_humidity"
    (row,) = library.rows(
        f"SELECT unit, arguments, citations, ranges, assumptions FROM aerolex_catalog "
        f"WHERE name = '{name}'"
    )
    for cell, part in zip(row, ("1", "[nm]", "Ciddor", "vacuum_wavelength", "co2"), strict=True):
        assert part in cell
    comments = dict(
        library.rows("SELECT function_name, comment FROM duckdb_functions() WHERE NOT internal")
    )
    assert all(comments.values()) and "Ciddor" in comments[name]


def test_the_librarys_table_macro_on_a_real_asos_file(library, shared):
    """Its columns are text, because M marks a missing value."""
    library.script(f"CREATE VIEW asos AS FROM '{shared}/observations/iem_asos_jfk_2019.csv'")
    celsius = [f"(TRY_CAST({c} AS DOUBLE) - 32) / 1.8" for c in ("tmpf", "dwpf")]
    pressure = "air_pressure_from_altimeter_setting(TRY_CAST(alti AS DOUBLE) * 33.8639, 2.7)"
    rows = library.rows(
        "SELECT TRY_CAST(relh AS DOUBLE), relative_humidity, wet_bulb_temperature "
        f"FROM moist_air_from_dew_point_table(asos, {', '.join(celsius)}, {pressure})"
    )
    published, ours, wet_bulb = np.array(rows, dtype=float).T
    assert np.isfinite(wet_bulb).sum() > 100
    # The reports hold tenths of a degC, which the file shows rounded to whole degF.
    np.testing.assert_allclose(ours, published, atol=0.75)
    assert abs(np.mean(ours - published)) < 0.1


def test_a_shortcut_gives_way_in_every_other_layer(engine):
    """The pressures are those of WMO's Introduction 3.9 and Table 3.9.1."""
    plan = aerolex.plan("air_pressure", given="altimeter_setting,elevation")
    script = plan.export("duckdb", "station")
    assert "The fast path" in script
    engine.script(script)
    heights = [0, 5000, 11000, 15000, 20000, 32000, None, -1e9, np.nan]
    engine.load("t", {"z": heights})
    found = engine.column("SELECT station(1013.25, z) FROM t ORDER BY n")
    printed = [1013.25, 540.199, 226.32, 120.445, 54.7487, 8.68014]
    assert found[:6] == pytest.approx(printed, rel=5e-6)
    assert found[6:] == [None] * 3


@cases(lambda index, case: case.id.startswith("library:") and "alti" in case.id)
def test_altimetry_and_its_shortcuts_on_extreme_rows(engine, case):
    check_functions(engine, case)
    query = f"SELECT {case.routine.name}({', '.join(case.inputs)}) FROM observations ORDER BY n"
    check_extremes(engine, case, lambda: engine.column(query))
