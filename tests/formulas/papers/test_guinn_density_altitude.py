"""Guinn and Barry's Table 2, their rules of thumb, and density altitude above the troposphere."""

import numpy as np
import pytest
from ambiance import Atmosphere

import aerolex
from support.printed import values as values_of

DEW_POINTS = np.linspace(0, 30, 100)  # not stated in the paper: see the gap in source.toml
ALTITUDES = np.array([0.0, 3000, 6000, 9000])
TABLE_2 = {
    "air_temperature": "30 degC",
    "dew_point": (DEW_POINTS, "degC"),
    "pressure_altitude": (ALTITUDES[:, None], "ft"),
}


@pytest.fixture(scope="module")
def printed():
    """Table 2 by column: a value for each altitude, then their mean."""
    columns = np.array(values_of("guinn2016")["2"]).T
    return dict(zip(["slope", "intercept", "r2", "rule", "mean_line"], columns, strict=True))


def assert_column(values, column, tolerance):
    np.testing.assert_allclose([*values, np.mean(values)], column, atol=tolerance, rtol=0)


def error_of(method):
    exact = aerolex.calc("density_altitude:ft", **TABLE_2)
    return exact - aerolex.calc("density_altitude:ft", using=f"guinn2016.{method}", **TABLE_2)


def test_regressing_the_exact_equations_gives_table_2(printed):
    effect = aerolex.calc("density_altitude_humidity_effect:ft", **TABLE_2)
    slopes, intercepts = np.polyfit(DEW_POINTS, effect.T, 1)
    assert_column(slopes, printed["slope"], 0.05)
    assert_column(intercepts, printed["intercept"], 0.05)
    assert_column([np.corrcoef(DEW_POINTS, row)[0, 1] ** 2 for row in effect], printed["r2"], 0.005)


@pytest.mark.parametrize("column", ["slope", "intercept"])
def test_table_2_is_stored_as_printed(printed, column):
    stored = aerolex.calc(f"dew_point_regression_{column}", pressure_altitude=(ALTITUDES, "ft"))
    np.testing.assert_allclose(stored, printed[column][:4], rtol=1e-12)


@pytest.mark.parametrize(
    ("method", "column", "true"),
    [
        ("dew_point_rule", "rule", [76, 56, 40, 42]),
        ("regression_mean", "mean_line", [48, 34, 36, 56]),
    ],
)
def test_the_rmse_columns_of_table_2_are_mean_errors(printed, method, column, true):
    """The paper's two columns are 18.7 ft apart, and its mean line as rounded makes that 18.8."""
    error = error_of(method)
    assert_column(abs(error.mean(axis=1)), printed[column], 0.1 if column == "rule" else 0.2)
    assert np.sqrt((error**2).mean(axis=1)).round().tolist() == true


@pytest.mark.parametrize(
    ("method", "limit"), [("dew_point_rule", 106), ("regression", 91), ("regression_mean", 163)]
)
def test_each_dew_point_rule_is_within_its_stored_accuracy(method, limit):
    assert limit - 1 < abs(error_of(method)).max() <= limit


def test_the_dew_point_rule_has_the_relative_error_stated_under_eq_12():
    error = aerolex.calc("dew_point_rule_relative_error", **TABLE_2)[:, DEW_POINTS > 5]
    sea_level, *aloft = abs(error).max(axis=1)
    assert round(sea_level) == 5
    assert max(aloft) < 2


@pytest.mark.parametrize(
    ("method", "low", "high"),
    [("temperature_rule", -2, 460), ("temperature_rule_fahrenheit", -31, 703)],
)
def test_each_temperature_rule_is_within_its_stored_accuracy(method, low, high):
    t, h = np.meshgrid(np.linspace(50, 100, 51), np.linspace(0, 9000, 31))
    given = {"air_temperature": (t, "degF"), "pressure_altitude": (h, "ft")}
    rule = aerolex.calc("dry_density_altitude:ft", using=f"guinn2016.{method}", **given)
    error = rule - aerolex.calc("dry_density_altitude:ft", **given)
    assert (np.floor(error.min()), np.ceil(error.max())) == (low, high)


@pytest.mark.parametrize("using", [(), "guinn2016"])
@pytest.mark.parametrize("target", ["density_altitude", "dry_density_altitude"])
def test_no_rule_of_thumb_is_taken_unasked(target, using):
    plan = aerolex.plan(target, given=list(TABLE_2), using=using)
    assert not [formula.id for formula in plan.formulas if formula.preference == "approximation"]


def test_the_standard_atmosphere_takes_a_geometric_height_by_a9():
    heights = np.array([304.8, 5000, 20000, 45000])
    computed = aerolex.calc("geopotential_height", height=(heights, "m"))
    np.testing.assert_allclose(computed, Atmosphere(heights).H, rtol=1e-12)
    assert round(aerolex.calc("isa_pressure", height="304.8 m"), 4) == 977.1674
    assert round(aerolex.calc("isa_pressure", geopotential_height="304.8 m"), 4) == 977.1657


def test_a_latitude_displaces_a9():
    plan = aerolex.plan("geopotential_height", given="height,latitude")
    assert {formula.source for formula in plan.formulas} == {"wmo1966"}


HEIGHTS = np.array([-1000.0, 0, 5000, 10990, 11010, 16000, 30000])
STANDARD = Atmosphere(Atmosphere.geop2geom_height(HEIGHTS))
STATE = {"air_temperature:K": STANDARD.temperature, "air_pressure:Pa": STANDARD.pressure}


@pytest.mark.parametrize(
    ("target", "given"),
    [
        ("density_altitude", {**STATE, "vapor_pressure:Pa": 0.0}),
        ("density_altitude", {"air_density:kg/m3": STANDARD.density}),
        ("dry_density_altitude", STATE),
        ("dry_density_altitude", {"dry_air_density:kg/m3": STANDARD.density}),
    ],
)
def test_density_altitude_is_right_to_11_km_and_flagged_above(target, given):
    plan = aerolex.plan(target, given=list(given))
    inputs = {name.partition(":")[0]: values for name, values in given.items()}
    below = HEIGHTS < 11000
    assert (plan.in_range(**inputs)[target] == below).all()
    with pytest.warns(aerolex.OutOfRangeWarning, match="3 of 7.*11000 m"):
        np.testing.assert_allclose(plan(**inputs)[target][below], HEIGHTS[below], atol=0.02)


def test_the_slope_is_flagged_where_density_altitude_is():
    with pytest.warns(aerolex.OutOfRangeWarning, match="11000 m"):
        aerolex.calc(
            "dry_density_altitude_slope", air_temperature="-20 degC", air_pressure="240 hPa"
        )


def test_the_layered_method_is_right_above_11_km():
    density = STANDARD.density, "kg/m3"
    computed = aerolex.calc(
        "density_altitude", air_density=density, using="wmo1966.density_altitude"
    )
    np.testing.assert_allclose(computed, HEIGHTS, atol=0.05)


def test_relative_humidity_by_guinn_does_not_depend_on_a_pressure_being_given():
    given = {"air_temperature": "5 degC", "dew_point": "1 degC", "using": "guinn2016"}
    alone = aerolex.calc("relative_humidity", **given)
    assert aerolex.calc("relative_humidity", air_pressure="900 hPa", **given) == alone


@pytest.mark.parametrize("target", ["isa_temperature:K", "isa_pressure:Pa", "isa_density"])
def test_a9_does_not_draw_the_troposphere_of_appendix_a_into_higher_layers(target):
    heights = np.array([5000.0, 15000, 25000, 40000, 49000])
    expected = getattr(Atmosphere(heights), target.partition(":")[0].removeprefix("isa_"))
    np.testing.assert_allclose(aerolex.calc(target, height=(heights, "m")), expected, rtol=1e-5)
    sources = [formula.source for formula in aerolex.plan(target, given="height").formulas]
    assert sources.count("guinn2016") == 1
