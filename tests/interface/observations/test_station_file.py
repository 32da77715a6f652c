"""A real station file, against its publisher's own results, in three engines."""

import csv
import io

import duckdb
import ironcalc
import numpy as np
import pytest

import aerolex

pytestmark = pytest.mark.slow

COLUMNS = {"air_temperature": "T (degC)", "relative_humidity": "rh (%)", "air_pressure": "p (mbar)"}
GIVEN = ["air_temperature:degC", "relative_humidity:%", "air_pressure:mbar"]
TARGETS = {"dew_point": "dew_point_degC", "air_density": "air_density_kg_m3"}


@pytest.fixture
def derived(cli, shared):
    maps = [f"--map={name}={COLUMNS[name]}:{unit}" for name, unit in (g.split(":") for g in GIVEN)]
    run = cli("derive", shared / "observations/jena_mpi_roof_2024.csv", *TARGETS, *maps)
    assert run.status == 0, run.err
    rows = list(csv.DictReader(io.StringIO(run.out)))
    assert len(rows) == 2231
    return lambda name: np.array([float(row[name]) for row in rows])


def test_matches_the_publisher(derived):
    assert np.abs(derived("dew_point_degC") - derived("Tdew (degC)")).max() <= 0.03
    assert np.abs(1000 * derived("air_density_kg_m3") - derived("rho (g/m**3)")).max() <= 0.15


@pytest.mark.parametrize("target", TARGETS)
def test_duckdb_gives_the_same_numbers(derived, target):
    connection = duckdb.connect()
    connection.execute(aerolex.plan(target, given=GIVEN).export("duckdb"))
    connection.register(
        "station",
        {f"c{i}": derived(c) for i, c in enumerate(COLUMNS.values())} | {"n": np.arange(2231)},
    )
    rows = connection.execute(f"SELECT {target}(c0, c1, c2) FROM station ORDER BY n").fetchall()
    np.testing.assert_allclose(
        [row[0] for row in rows], derived(TARGETS[target]), rtol=0, atol=1e-9
    )


@pytest.mark.parametrize("target", TARGETS)
def test_excel_gives_the_same_numbers(derived, target):
    sheet = ironcalc.create("station", "en", "UTC")
    sheet.set_user_input(0, 2, 4, aerolex.plan(target, given=GIVEN).export("excel").strip())
    got = []
    for row in zip(*map(derived, COLUMNS.values()), strict=True):
        for column, value in enumerate(row, 1):
            sheet.set_user_input(0, 2, column, str(value))
        sheet.evaluate()
        got.append(sheet.get_cell_value(0, 2, 4))
    np.testing.assert_allclose(got, derived(TARGETS[target]), rtol=0, atol=1e-9)
