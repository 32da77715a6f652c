import json
import pickle
import re
import warnings

import numpy as np
import pandas as pd
import pint
import pytest
import xarray as xr

import aerolex

#: Jones's first example. He takes Z, f and e_s as variables of their own.
JONES = {
    "air_temperature": "293.15+-0.05K",
    "air_pressure": "101325Pa+-0.02%",
    "relative_humidity": "50+-0.5%",
    "co2_fraction": "430ppm",
    "vacuum_wavelength": "632.9912714nm",
}
JONES_TABLES = {
    "compressibility_factor": "0.99963",
    "enhancement_factor": "1.0041",
    "svp": "2338Pa",
}


def jones(**changes):
    return aerolex.calc("refractivity", using="jones1981", **JONES | JONES_TABLES | changes)


def in_units_of_1e8(estimate):
    return {name: round(line.contribution * 1e8, 1) for name, line in estimate.budget.items()}


def test_jones_section_3_random():
    estimate = jones()
    printed = {"air_pressure": 5.4, "air_temperature": 4.6, "relative_humidity": 0.5}
    assert in_units_of_1e8(estimate) == printed
    # He combines the rounded parts, which gives 7.11; the unrounded ones give 7.16.
    assert estimate.uncertainty == pytest.approx(7.1e-8, abs=0.1e-8)
    assert sum(line.share for line in estimate.budget.values()) == pytest.approx(1)


def test_jones_section_3_systematic():
    estimate = jones(
        air_temperature="293.15+-0.01K",
        air_pressure="101325Pa+-0.003%",
        relative_humidity="50+-0.3%",
        compressibility_factor="0.99963+-0.0017%",
        co2_fraction="430+-100ppm",
    )
    assert in_units_of_1e8(estimate) == {
        "air_pressure": 0.8,
        "air_temperature": 0.9,
        "compressibility_factor": 0.5,
        "relative_humidity": 0.3,
        "co2_fraction": 1.5,
    }


def test_guinn_eq_4():
    """R_d/(g_o + R_d L), with his constants. He prints 118.5 ft/degC for this 118.6."""
    slope = 287.053 / (9.80665 - 287.053 * 0.0065) / 0.3048
    estimate = aerolex.calc("dry_density_altitude:ft", temp="15+-1degC", pressure="1013.25hPa")
    line = estimate.budget["air_temperature"]
    assert (line.sensitivity, line.sensitivity_unit) == (pytest.approx(slope, rel=1e-12), "ft/degC")
    assert estimate.uncertainty == pytest.approx(118.5, abs=0.1)


MOIST = {"temp": (25, 0.2, "degC"), "rh": (60, 1, "%"), "pressure": (950, 2, "hPa")}


@pytest.mark.parametrize(
    ("target", "inputs"),
    [
        ("air_density", MOIST),
        ("density_altitude:ft", MOIST),
        ("dew_point:degF", MOIST),  # Newton's method
        ("wet_bulb_temperature", MOIST),  # Newton's method, over a function
        ("refractivity", MOIST | {"vacuum_wavelength": (633, 1, "nm"), "co2": (450, 50, "ppm")}),
        ("pressure_altitude", {"qnh": (29.92, 0.01, "inHg"), "elevation": (5000, 3, "ft")}),
        (  # an integration
            "pseudo_adiabat_pressure",
            {"wet_bulb_potential_temperature": (20, 0.2, "degC"), "temp": (0, 0.3, "degC")},
        ),
    ],
)
@pytest.mark.slow
def test_against_monte_carlo(target, inputs):
    """40,000 draws know a standard deviation to 0.35 %."""
    rng = np.random.default_rng(8)
    draws = {name: (rng.normal(x, u, 40_000), unit) for name, (x, u, unit) in inputs.items()}
    estimate = aerolex.calc(target, **inputs)
    assert estimate.uncertainty == pytest.approx(aerolex.calc(target, **draws).std(), rel=0.012)
    assert not estimate.warnings


@pytest.mark.parametrize(
    "text",
    [
        "20+-0.05degC",
        "20 +/- 0.05 degC",
        "20±0.05°C",
        "(20 ± 0.05) degC",
        "20degC+-0.05",
        "20degC+-0.05K",
        "20degC +- 0.09degF",
        "20degC+-0.05delta_degC",
        "68+-0.09degF",
        "2e1+-5e-2degC",
    ],
)
def test_ways_to_write_it(text):
    estimate = aerolex.calc("air_temperature:K", air_temperature=text)
    assert (float(estimate), estimate.uncertainty) == pytest.approx((293.15, 0.05))


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("temp=20+-0.05", "needs a unit"),
        ("temp=20+-degC", "Cannot read"),
        ("temp=+-1degC", "Cannot read"),
        ("temp=20+-1+-2degC", "Cannot read"),
        ("temp=20+--1degC", "negative"),
        ("temp=20+-1e999degC", "infinite"),
        ("temp=20degC+-1hPa", "not a unit of air_temperature"),
        ("temp=20degC+-1%", "two meanings"),
        ("co2=450ppm+-1%", "two meanings"),
        ("temp=-400+-1degC", "impossible"),
    ],
)
def test_bad_input(cli, word, message):
    run = cli("calc", word.partition("=")[0], word)
    assert run.status == 2 and message in run.err, run.err


def test_command_line(cli):
    words = ["refractivity", *(f"{k}={v}" for k, v in (JONES | JONES_TABLES).items())]
    lines = cli("calc", *words, "--using", "jones1981").out.splitlines()
    assert re.fullmatch(r"refractivity = 0\.00027131\d \+- 0\.00000007\d", lines[0])
    assert lines[2].split()[0] == "air_pressure" and "5.4e-08" in lines[2]
    answer = json.loads(cli("calc", *words, "--using", "jones1981", "--json").out)
    assert set(answer) >= {"results", "steps", "assumptions", "warnings"}
    result = answer["results"]["refractivity"]
    assert result["value"] == pytest.approx(27131.0e-8, abs=0.1e-8)
    assert result["budget"]["air_temperature"]["contribution"] == pytest.approx(4.6e-8, abs=5e-10)


def test_each_target_has_its_own_budget():
    inputs = {"temp": "20+-0.1degC", "rh": "50+-2%", "pressure": "1000+-1hPa"}
    both = aerolex.calc("dew_point", "air_density", **inputs)
    assert both["dew_point"] == aerolex.calc("dew_point", **inputs)
    assert both["dew_point"].budget["air_pressure"].contribution == 0
    assert pickle.loads(pickle.dumps(both)) == both
    assert "| air_pressure | 1 hPa |" in both["air_density"]._repr_markdown_()


def test_a_plan_converts_the_uncertainty_to_its_own_unit():
    plan = aerolex.plan("dew_point_depression", given="air_temperature:degF, dew_point:degF")
    (estimate,) = plan(temp="20+-0.3degC", dew_point=(50, 0.72, "degF")).values()
    assert (estimate.value, estimate.uncertainty) == pytest.approx((10, 0.5))
    assert estimate.budget["air_temperature"].uncertainty == pytest.approx(0.54)


def test_arrays_keep_their_kind():
    def depression(values, spread):
        return aerolex.calc(
            "dew_point_depression", temp=(values, spread, "degC"), dew_point="5+-0.4degC"
        )

    series = pd.Series([20, np.nan, 30], index=list("abc"))
    spread = depression(series, series * 0 + 0.3).uncertainty
    pd.testing.assert_series_equal(spread, series * 0 + 0.5, check_names=False)
    grid = depression(xr.DataArray([20.0, 30.0], dims="x"), 0.3)
    assert grid.uncertainty.dims == ("x",) and grid.uncertainty.attrs["units"] == "K"
    assert grid.budget["dew_point"].sensitivity.attrs["units"] == "K/degC"
    assert depression(20, [0, 0.3]).uncertainty == pytest.approx([0.4, 0.5])
    with pytest.raises(aerolex.InputError, match="shapes"):
        depression([20, 21, 22], [0.1, 0.2])
    with pytest.raises(aerolex.InputError, match="bare numbers"):
        depression(20, pint.Quantity(1, "delta_degF"))


def test_a_range_is_flagged_once_or_blanks_the_estimate(cli):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        aerolex.calc("svp", temp="-60+-1degC")
    assert [warning.category for warning in caught] == [aerolex.OutOfRangeWarning]
    assert np.isnan(aerolex.calc("svp", temp="-60+-1degC", out_of_range="null").uncertainty)
    assert "(out of range)" in cli("calc", "svp", "temp=-60+-1degC", "--out-of-range", "null").out


@pytest.mark.parametrize(
    "words",
    [
        ("dew_point", "temp=20degC", "rh=2+-1.5%"),  # curved
        ("beaufort_number", "wind_speed=10.5+-1m/s"),  # a step, whose slope is 0
        ("coriolis_parameter", "latitude=89.9+-2deg"),  # a maximum, at the edge of the possible
    ],
)
def test_it_warns_where_first_order_misleads(cli, words):
    run = cli("calc", *words)
    assert run.status == 0 and "far from linear" in run.err


def test_a_derivative_has_no_uncertainty():
    with pytest.raises(aerolex.InputError, match="is a derivative"):
        aerolex.calc("d(svp)/d(temp)", temp="20+-1degC")


def test_a_sensitivity_exports_like_any_target():
    """Through Newton's method, against a central difference of the value itself."""
    given = ["air_temperature", "relative_humidity", "air_pressure"]
    module = {}
    exec(aerolex.plan("d(wet_bulb)/d(rh)", given=given).export("numpy", name="slope"), module)
    low, high = aerolex.calc("wet_bulb", temp="20degC", rh=([49.99, 50.01], "%"), qfe="1000hPa")
    assert module["slope"](20, 50, 1000) == pytest.approx((high - low) / 0.02, rel=1e-6)
