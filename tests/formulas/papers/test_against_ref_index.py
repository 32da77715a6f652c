"""Refraction against ref_index, which follows NIST's form of Ciddor's equations.

Three differences of method set the limits below. ref_index has R = 8.314472 but keeps Ciddor's
density of standard vapour, which raises the vapour term by 5 parts in a million. It takes the
saturation pressure from IAPWS, within 0.01 % of Ciddor's. And it takes humidity over ice below
0 degC.
"""

import numpy as np
import pytest
import ref_index

import aerolex
from support.cases import seeded

ROWS = 200
RANDOM = seeded("ref_index")
WAVE, T, P, RH, CO2 = (
    RANDOM.uniform(*ends, ROWS)
    for ends in [(301, 1689), (0, 50), (8e4, 12e4), (0, 100), (300, 900)]
)
AIR = {"air_temperature": (T, "degC"), "air_pressure": (P, "Pa"), "co2_fraction": (CO2, "ppm")}
X_W = np.vectorize(ref_index.rh2mole_fraction)(RH, P, T)
SAME_VAPOR = {**AIR, "vapor_mole_fraction": (X_W, "1")}
VAPOR_TERM = 3.1e-6 * X_W * P / 1333  # about: standard vapour is at 1333 Pa


def index(wave):
    return ref_index.ciddor_ri(wave, T, P, X_W, CO2)


def test_the_phase_index_at_the_same_mole_fraction():
    ours = aerolex.calc("refractive_index", vacuum_wavelength=(WAVE, "nm"), **SAME_VAPOR)
    assert (abs(ours - index(WAVE)) < 6e-6 * VAPOR_TERM + 1e-13).all()


def test_the_phase_index_at_the_same_relative_humidity():
    given = {"vacuum_wavelength": (WAVE, "nm"), "relative_humidity": (RH, "%"), **AIR}
    theirs = np.vectorize(ref_index.ciddor)(WAVE, T, P, RH, CO2)
    assert abs(aerolex.calc("refractive_index", **given) - theirs).max() < 5e-10


def test_below_freezing_its_humidity_is_ours_over_ice():
    t = T * -0.4
    given = {**AIR, "air_temperature": (t, "degC"), "relative_humidity_ice": (RH, "%")}
    ours = aerolex.calc(
        "refractive_index", vacuum_wavelength=(WAVE, "nm"), using="ciddor1996", **given
    )
    theirs = np.vectorize(ref_index.ciddor)(WAVE, t, P, RH, CO2)
    assert abs(ours - theirs).max() < 1e-9  # Appendix C


@pytest.mark.parametrize(
    ("using", "limit"), [((), 3e-10), ("ciddor1996.group_lorentz_lorenz", 6e-9)]
)
def test_the_group_index_is_eq_9_of_its_phase_index(using, limit):
    step = 0.01
    theirs = index(WAVE) - WAVE * (index(WAVE + step) - index(WAVE - step)) / (2 * step)
    given = {"vacuum_wavelength": (WAVE, "nm"), **SAME_VAPOR}
    assert abs(aerolex.calc("group_refractive_index", using=using, **given) - theirs).max() < limit


def test_wavelengths_both_ways():
    """Its air2vac takes the index at the air wavelength, so its own round trip is 1e-5 nm out."""
    given = {"relative_humidity": (RH, "%"), **AIR}
    in_air = np.vectorize(ref_index.vac2air)(WAVE, T, P, RH, CO2)
    ours = aerolex.calc("air_wavelength", vacuum_wavelength=(WAVE, "nm"), **given)
    np.testing.assert_allclose(ours, in_air, rtol=5e-10)
    back = aerolex.calc("vacuum_wavelength", air_wavelength=(in_air, "nm"), **given)
    np.testing.assert_allclose(back, WAVE, rtol=5e-10)
    theirs = np.vectorize(ref_index.air2vac)(in_air, T, P, RH, CO2)
    np.testing.assert_allclose(back, theirs, atol=1e-5, rtol=0)


@pytest.mark.parametrize("using", [(), "jones1981"])
def test_our_wavelengths_round_trip(using):
    wave = np.linspace(381, 779, 50)
    given = {"air_temperature": "22 degC", "air_pressure": "950 hPa", "dew_point": "16 degC"}
    in_air = aerolex.calc("air_wavelength", vacuum_wavelength=(wave, "nm"), using=using, **given)
    back = aerolex.calc("vacuum_wavelength", air_wavelength=(in_air, "nm"), using=using, **given)
    np.testing.assert_allclose(back, wave, rtol=1e-14)


@pytest.mark.parametrize(
    ("humidity", "low", "high"), [(0, 0.5e-8, 1.5e-8), (100, -1.4e-7, -1.1e-7)]
)
def test_edlen_of_1966_differs_from_its_revision_by_the_vapor_term(humidity, low, high):
    """ref_index has the revision of Birch and Downs.

    For 450 ppm of carbon dioxide it raises the dry term by 49 parts in a million where eq. 5 has
    81, which is 1e-8. It cuts the vapour term, 1e-6 in this air when saturated, by 14 %.
    """
    ours = aerolex.calc(
        "refractive_index",
        using=["jones1981", "jones1981.edlen"],
        air_temperature="20 degC",
        air_pressure="101325 Pa",
        relative_humidity=(humidity, "%"),
        vacuum_wavelength="633 nm",
    )
    assert low < ours - ref_index.edlen(633, 20, 101325, humidity) < high
