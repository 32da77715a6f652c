"""Grote's tables and printouts against the stored equations.

grote_disagreeing.csv lists each cell that does not hold, with the cause.
"""

import re
from pathlib import Path

import numpy as np
import pytest

import aerolex
from support.cells import assert_listed, compute, disagreeing
from support.printed import cells as cells_of
from support.printed import values as values_of

LISTED = Path(__file__).with_name("grote_disagreeing.csv")
GROTE = "grote1980"
USING = [GROTE]
FIVES = np.arange(-50.0, 51, 5)


def hold(table, cells, target, share=0.0, using=USING):
    """Each cell is within a unit of its last digit, plus a share of its value, or is listed."""
    computed = compute(target, cells, using)
    assert_listed(LISTED, table, disagreeing(cells, computed, share * computed))


def test_table_1b_is_within_the_stated_error_of_eq_5():
    cells = cells_of(GROTE, "1b")
    assert len(cells) == 450
    hold("1b", cells, "saturation_vapor_pressure:hPa", 0.0042)


def test_tables_4a_and_4b_are_within_the_stated_error_of_eq_26():
    cells = cells_of(GROTE, "4")
    assert len(cells) == 1002  # every tenth from -50 to 50 degC, and 0 twice
    hold("4", cells, "saturation_vapor_density:g/m3", 0.0029)


def test_table_2_is_stored_as_printed_and_is_smooth():
    t, printed = np.array(values_of(GROTE)["2"]).T
    assert len(t) == 15
    stored = aerolex.calc("thermodynamic_factor", air_temperature=(t, "degC"))
    np.testing.assert_allclose(stored, printed, rtol=1e-12)
    assert abs(stored - np.polyval(np.polyfit(t, stored, 3), t)).max() < 0.4  # measured values


def test_table_3_is_the_right_side_of_eq_6():
    """Its pressures have four decimals, and half of the last moves the ratio by 1.6e-3 K/|t|.

    Ours is interpolated between -5 and 5 degC, for which 1e-3 K is allowed.
    """
    cells = cells_of(GROTE, "3")
    t = [cell.arguments["air_temperature:degC"] for cell in cells]
    computed = compute("smithsonian_log_ratio:K", cells)
    assert len(cells) == 26
    assert_listed(LISTED, "3", disagreeing(cells, computed, 1.6e-3 / np.abs(t) + 1e-3))


def test_table_5a_is_eq_25():
    cells = cells_of(GROTE, "5a")
    using = ["grote1980.absolute_humidity_from_dew_point"]
    hold("5a", cells, "absolute_humidity:g/m3", using=using)


def test_table_5b_is_eq_27():
    """d is stored as the text rounds it, which is worth 1e-4 of a value."""
    cells = cells_of(GROTE, "5b")
    using = ["grote1980.saturation_vapor_density_short"]
    hold("5b", cells, "saturation_vapor_density:g/m3", 1e-4, using)


def test_the_table_of_section_2_4_is_eq_15():
    t, printed = np.array(values_of(GROTE)["section 2.4"]).T
    assert len(t) == 9
    computed = aerolex.calc("dew_point_pressure_factor", dew_point=(t, "degC"))
    np.testing.assert_allclose(computed, printed, atol=0.005, rtol=0)


@pytest.mark.parametrize("target", ["magnus_a:1", "magnus_b:K"])
def test_the_48_fits_of_appendix_1_are_eq_7_and_8(target):
    table = f"Appendix 1 {target.partition(':')[0]}"
    assert len(cells_of(GROTE, table)) == 48
    hold(table, cells_of(GROTE, table), target)


def test_the_1008_pressures_of_appendix_1_are_eq_5_with_each_fit():
    cells = cells_of(GROTE, "Appendix 1")
    assert len(cells) == 1008
    hold("Appendix 1", cells, "magnus_vapor_pressure:hPa")


def test_crossings_default_to_the_pressures_in_the_program_of_appendix_1():
    printed = np.array(values_of(GROTE)["Appendix 1"])
    stored = aerolex.calc(
        "upper_crossing_vapor_pressure", upper_crossing_temperature=(FIVES, "degC")
    )
    np.testing.assert_allclose(stored, printed, rtol=1e-10)
    error = aerolex.calc("svp", air_temperature=(FIVES, "degC"), using=USING) / printed - 1
    assert (100 * error[[0, 2, 5, 13, 16, 20]]).round(2).tolist() == [
        -0.34,
        0,
        0.15,
        -0.08,
        0,
        0.42,
    ]


@pytest.mark.parametrize("pair", [(20, 20), (0, -20), (20, 0)])
def test_crossings_that_fix_no_curve_give_no_constants(pair):
    inputs = {
        f"{end}_crossing_temperature": (t, "degC")
        for end, t in zip(("upper", "lower"), pair, strict=True)
    }
    assert np.isnan(list(aerolex.calc("magnus_a", "magnus_b", **inputs).values())).all()


def correction(ratios, using=()):
    """Sea-level dew point minus dew point: a row for each ratio of pressures."""
    dew_point, ratio = np.meshgrid(FIVES, ratios)
    given = {"dew_point": (dew_point, "degC"), "air_pressure": (1013.25 / ratio, "hPa")}
    return aerolex.calc("sea_level_dew_point", using=using, **given) - dew_point


@pytest.mark.parametrize(("name", "degree"), [("quadratic", 2), ("linear", 1)])
def test_the_fit_of_appendix_2_gives_the_coefficients_of_eq_11_and_12(name, degree):
    """This confirms eq. 10, which the scan breaks, by printed numbers."""
    ratios = np.linspace(1.1, 1.8, 8)
    by_ratio = np.polyfit(FIVES, correction(ratios).T, degree)[::-1]
    formula = aerolex.formula(f"grote1980.sea_level_dew_point_{name}")
    stored = [line.text.partition("=")[2] for line in formula.where if line.text.startswith("C_")]
    for text, values in zip(stored, by_ratio, strict=True):
        printed = re.findall(r"-?\d+\.\d+", text.replace("- ", "-"))
        for digits, fitted in zip(printed, np.polyfit(ratios, values, 2)[::-1], strict=True):
            assert abs(fitted - float(digits)) <= 10.0 ** -len(digits.partition(".")[2])


@pytest.mark.parametrize(
    ("name", "lowest", "error"),
    [("quadratic", 1.1, 0.023), ("quadratic", 1, 0.12), ("linear", 1, 0.122)],
)
def test_eq_11_and_12_have_the_errors_in_their_errata(name, lowest, error):
    ratios = np.linspace(lowest, 1.3, 7)
    approximate = correction(ratios, f"grote1980.sea_level_dew_point_{name}")
    assert 0.9 * error < abs(approximate - correction(ratios)).max() <= error


def test_eq_15_is_within_its_stated_error_for_15_percent_of_pressure():
    dew_point, pressure = np.meshgrid(FIVES[1:-1], [680.0, 920.0])
    given = {
        "sensor_dew_point": (dew_point, "degC"),
        "sensor_pressure": (pressure, "hPa"),
        "air_pressure": "800 hPa",
    }
    linear = aerolex.calc("dew_point", using="grote1980.aircraft_dew_point_linear", **given)
    assert 0.2 < abs(linear - aerolex.calc("dew_point", **given)).max() <= 0.29


def test_eq_35_follows_the_saturated_standard_atmosphere():
    height = np.linspace(0, 5500, 12), "m"
    t, p = aerolex.calc("isa_temperature", "isa_pressure", geopotential_height=height).values()
    given = {"air_pressure": (p, "hPa"), "using": USING}
    saturated = {"air_temperature": (t, "degC"), "dew_point": (t, "degC")}
    exact = aerolex.calc("virtual_temperature", **saturated, **given) - t
    error = abs(aerolex.calc("isa_saturated_virtual_increment", **given) - exact).max()
    assert round(error, 2) == 0.15
