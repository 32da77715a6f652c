"""``--with-tests``: it passes on the code as written, and fails on code that has changed."""

import re

import pytest

import aerolex
from support.engines import ENGINES, each_engine, run_self_check, save

pytestmark = pytest.mark.engine

PLAN = ["dew_point:degF", "--from", "air_temperature:degF,relative_humidity"]


def assert_passes(engine, folder, at_least):
    done = run_self_check(engine, folder)
    assert (done.returncode, done.stderr) == (0, ""), done.stdout
    assert int(re.fullmatch(r"(\d+) of \1 checks passed\n", done.stdout)[1]) >= at_least


@each_engine
def test_the_library_passes(engine, cli, tmp_path):
    assert cli("export", engine.name, "--with-tests", "-o", tmp_path).status == 0
    assert_passes(engine, tmp_path, 20 * len(aerolex.load().library))


@each_engine
def test_a_plan_passes_until_a_constant_changes(engine, cli, tmp_path):
    path = tmp_path / f"humid{engine.language.suffix}"
    assert cli("export", engine.name, *PLAN, "--with-tests", "-o", path).status == 0
    assert_passes(engine, tmp_path, 25)
    path.write_text(path.read_text().replace("273.16", "273.17"))
    done = run_self_check(engine, tmp_path)
    assert done.returncode != 0 and "FAILED dew_point" in done.stdout


@each_engine
def test_on_standard_output_one_file_holds_the_code_and_its_checks(engine, cli, tmp_path):
    table = ["--using", "wmo1966.enhancement_water_table"]
    given = ["--from", "air_temperature,dew_point,air_pressure"]
    run = cli("export", engine.name, "air_density", *given, *table, "--with-tests")
    save({f"air_density_test{engine.language.suffix}": run.out}, tmp_path)
    assert_passes(engine, tmp_path, 25)


def test_it_holds_the_printed_values_in_the_units_of_the_export(cli):
    text = cli("export", "c", *PLAN, "--with-tests").out
    # Table 4.21.2: -47.5 degC at -42 degC and 55 %, to 0.1 K. Table 4.6: 14.295 hPa at 12.3 degC.
    assert "dew_point(-43.6, 55.0), -53.5, 0.18)" in text
    assert "compute_goff_gratch_water(12.3), 14.295, 0.001" in text


def test_it_passes_where_values_out_of_range_are_blanked(cli, tmp_path):
    cli("export", "javascript", *PLAN, "--out-of-range", "null", "--with-tests", "-o", tmp_path)
    assert_passes(ENGINES["javascript"], tmp_path, 25)
