"""Everyday requests of WMO's dynamics, those that must fail, and the errors of its short cuts."""

import numpy as np
import pytest

import aerolex
from aerolex import calc
from support import printed


def test_the_two_kinds_of_height():
    assert calc("isa_pressure", geopotential_height="304.8 m") == pytest.approx(977.1657, abs=5e-5)
    assert calc("isa_pressure", height="304.8 m") == pytest.approx(977.1674, abs=5e-5)


def test_a_latitude_is_used_when_it_is_given():
    height = calc("geopotential_height:gpm_1966", height="130 km", latitude="0 deg")
    assert height == pytest.approx(127131, abs=1)  # Table 3.1.2


def test_the_standard_atmosphere_goes_on_above_the_troposphere():
    assert calc("isa_pressure", geopotential_height="20 km") == pytest.approx(54.749, abs=5e-4)
    assert np.isnan(calc("isa_pressure", geopotential_height=(np.nan, "m")))
    with pytest.warns(aerolex.OutOfRangeWarning):
        calc("isa_pressure", geopotential_height="51 km")


def test_a_gradient_wind_with_no_real_root_is_impossible(cli):
    winds = calc("gradient_wind", geostrophic_wind="30 m/s", rf_parameter=([-120, -119, 0], "m/s"))
    np.testing.assert_array_equal(winds, [60, np.nan, np.nan])
    given = "geostrophic_wind=30m/s", "radius_of_curvature=-200km", "latitude=50deg"
    run = cli("calc", "gradient_wind", *given)
    assert run.status == 2 and "anticyclonic" in run.err


def test_winds_are_speeds_in_both_hemispheres_and_fail_on_the_equator():
    chart = {"contour_interval": "40 gpm_1966", "contour_spacing": "10 deg_lat"}
    winds = calc("geostrophic_wind:knot", latitude=([50, -50, 0], "deg"), **chart)
    np.testing.assert_allclose(winds, [6.1, 6.1, np.nan], atol=0.05)  # Introduction 2.3
    with pytest.warns(aerolex.OutOfRangeWarning):
        calc("geostrophic_wind", latitude="5 deg", **chart)


@pytest.mark.parametrize(
    ("target", "given", "printed"),
    [
        ("air_pressure", "altimeter_setting=992.5", 943.5),
        ("altimeter_setting", "air_pressure=943.5", 992.5),
    ],
)
def test_derive_goes_both_ways_between_qnh_and_qfe(cli, tmp_path, target, given, printed):
    name, value = given.split("=")
    (path := tmp_path / "station.csv").write_text(f"p,z\n{value},423\n")
    run = cli("derive", path, target, "--map", f"{name}=p:hPa", "--map", "elevation=z:m")
    assert float(run.out.splitlines()[1].split(",")[2]) == pytest.approx(printed, abs=0.05)


@pytest.mark.parametrize(
    ("target", "given", "cure"),
    [
        ("air_density", "air_temperature relative_humidity sea_level_pressure", "air_pressure"),
        ("air_pressure", "sea_level_pressure elevation", "mean_virtual_temperature"),
        ("air_pressure", "altimeter_setting", "elevation"),
        ("air_pressure", "geopotential_height", "pressure_altitude"),
        ("air_pressure", "height latitude", "pressure_altitude"),
        ("air_pressure", "isa_pressure", "pressure_altitude"),
        ("air_pressure", "barometer_reading barometer_temperature gravity", "cistern_constant"),
        ("air_temperature", "geopotential_height", "Also give"),
        ("geopotential_height", "air_pressure", "Also give"),
        ("sea_level_pressure", "altimeter_setting elevation", "mean_virtual_temperature"),
        ("gravity", "latitude elevation", "wmo1966.gravity_on_level_land"),
        ("wind_speed", "geostrophic_wind", "Also give"),
    ],
)
def test_nothing_stands_in_for_what_was_not_given(target, given, cure):
    with pytest.raises(aerolex.AerolexError, match=cure):
        aerolex.plan(target, given=given.split())


@pytest.mark.parametrize(
    ("given", "formula"),
    [
        ("height", "in_free_air"),
        ("height elevation bouguer_anomaly", "in_free_air"),
        ("elevation bouguer_anomaly", "from_anomaly"),
        ("elevation mean_terrain_elevation", "on_land"),
        ("elevation mean_terrain_elevation height", "above_land"),
        ("elevation water_depth mean_water_depth", "at_sea"),
        ("height water_depth mean_water_depth", "above_sea"),
        ("elevation mean_terrain_elevation water_depth mean_water_depth land_fraction", "at_coast"),
    ],
)
def test_gravity_takes_the_formula_that_fits_the_place(given, formula):
    plan = aerolex.plan("gravity", given=["latitude", *given.split()])
    assert plan.formulas[-1].id == f"wmo1966.gravity_{formula}"


def test_the_sounding_of_introduction_3_2():
    levels = [1008, 1000, 850, 700, 500, 400, 300, 200, 165]
    layers = calc(
        "thickness:gpm_1966",
        lower_pressure=(levels[:-1], "hPa"),
        upper_pressure=(levels[1:], "hPa"),
        mean_virtual_temperature=([7.4, 3.4, -7.5, -20.2, -34.7, -46.3, -54.6, -53.0], "degC"),
    )
    printed = [64 + 2, 1317, 1511, 2493, 1559, 1912, 2596, 1539 - 299]
    np.testing.assert_allclose(layers, printed, atol=1)
    ground = calc("geopotential_height:gpm_1966", height="153 m", latitude="47 deg")
    assert round(ground) + sum(printed) == 12847


def test_the_altimeter_example_with_its_erratum():
    flight = {
        "indicated_altitude": "8475 m",
        "reference_elevation": "1534 m",
        "altimeter_setting": "1024 hPa",
        "mean_virtual_temperature": "258.8 K",
    }
    found = calc("pressure_altitude", "altimeter_correction", "geopotential_height", **flight)
    assert found["pressure_altitude"] == pytest.approx(8475 - 89, abs=0.5)
    # Table 3.11.1 has 255.5 K for the layer from 1445 to 8386 m.
    assert found["altimeter_correction"] == pytest.approx(6941 * (258.8 / 255.5 - 1), abs=1.5)
    assert found["geopotential_height"] == pytest.approx(8475 + found["altimeter_correction"])


def error_of(formula, target, **inputs):
    """A short cut's result, less the default one."""
    return calc(target, using=f"wmo1966.{formula}", **inputs) - calc(target, **inputs)


@pytest.mark.filterwarnings("ignore::aerolex.OutOfRangeWarning")
def test_the_linear_setting_has_the_errors_that_introduction_3_10_tabulates():
    for height, *errors in printed.values("wmo1966")["Introduction 3.10"]:
        elevation = (height, "m")
        for swing, stated in zip((30, 40), errors, strict=True):
            settings = ([1013.25 - swing, 1013.25 + swing], "hPa")
            pressure = calc("air_pressure", altimeter_setting=settings, elevation=elevation)
            station = {"air_pressure": (pressure, "hPa"), "elevation": elevation}
            error = abs(error_of("altimeter_setting_linear", "altimeter_setting", **station)).max()
            assert 0.87 < error / stated < 1.04  # most are printed about a tenth high


def test_the_measured_errors_that_the_formulas_state():
    aloft = {"height": (np.linspace(0, 5e4, 51), "m"), "latitude": ([[0], [45], [90]], "deg")}
    assert abs(error_of("gravity_inverse_square", "gravity", **aloft)).max() < 2e-5

    kew = {"barometer_reading": "1000 hPa", "cistern_constant": "47 hPa"}
    warm = {"barometer_temperature": "20 degC", "gravity": "9.81 m/s2", **kew}
    assert round(error_of("barometer_adjustable_cistern", "air_pressure", **warm), 2) == 0.15
    cold = {"barometer_temperature": (np.arange(-30.0, 0), "degC"), **kew}
    linear = "barometer_correction_below_zero_linear"
    assert abs(error_of(linear, "barometer_temperature_correction", **cold)).max() < 0.0004

    cistern = {"mercury_volume": "76000 mm3", "cistern_area": "2000 mm2"}
    excess = error_of("cistern_constant_rounded", "cistern_constant", **cistern)
    assert round(100 * excess / calc("cistern_constant", **cistern), 2) == 0.11

    station = {"air_pressure": "900 hPa", "elevation": "1 km", "latitude": ([0, 90], "deg")}
    converted = error_of("altimeter_setting_at_latitude", "altimeter_setting", **station)
    assert 0.3 < abs(converted).max() < 0.355

    ends = {"lower_virtual_temperature": "15 degC", "upper_virtual_temperature": "-56.5 degC"}
    mean = calc("mean_virtual_temperature:K", using="wmo1966.mean_virtual_temperature", **ends)
    assert mean - 242.5 == pytest.approx(8.2, abs=0.05)  # Table 3.11.1, from 0 to 14 km
