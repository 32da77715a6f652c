"""The default humidity chain beside MetPy and PsychroLib, within what their methods explain.

Both leave out the enhancement factor, which adds 0.3 to 0.6 % to the vapour that air holds.
MetPy's saturation pressure is Ambaum's (Bolton's before 1.7), and PsychroLib's is Hyland and
Wexler's; each is within 0.4 % of Goff-Gratch here.
"""

import numpy as np
import psychrolib
import pytest
from metpy import calc as metpy
from metpy.units import units

import aerolex

pytestmark = pytest.mark.slow

rng = np.random.default_rng(3)
T, P = rng.uniform(12, 40, 200), rng.uniform(700, 1050, 200)
TD = T - rng.uniform(0, 11, 200)  # above 0 degC, below which PsychroLib turns to ice
t, p, td = T * units.degC, P * units.hPa, TD * units.degC
ENHANCEMENT = aerolex.calc("enhancement_factor", dew_point=td, air_temperature=td, air_pressure=p).m


def ours(target):
    return aerolex.calc(target, air_temperature=t, dew_point=td, air_pressure=p).m


def metpy_ratio():
    return metpy.saturation_mixing_ratio(p, td)


@pytest.mark.parametrize(
    ("target", "theirs", "tolerance"),
    [
        (
            "saturation_vapor_pressure:hPa",
            lambda: metpy.saturation_vapor_pressure(t),
            {"rel": 4e-3},
        ),
        (
            "relative_humidity:%",
            lambda: metpy.relative_humidity_from_dewpoint(t, td),
            {"rel": 3e-3},
        ),
        ("mixing_ratio:g/kg", lambda: metpy_ratio() * ENHANCEMENT, {"rel": 4e-3}),
        # 1 % of a virtual increment of up to 10 K.
        (
            "virtual_temperature:K",
            lambda: metpy.virtual_temperature(t, metpy_ratio()),
            {"abs": 0.1},
        ),
        ("air_density:kg/m^3", lambda: metpy.density(p, t, metpy_ratio()), {"rel": 4e-4}),
        # Both take R/c_p as 2/7.
        ("potential_temperature:K", lambda: metpy.potential_temperature(p, t), {"rel": 1e-6}),
        # MetPy follows a pseudo-adiabat down from saturation, which gives a cooler wet bulb.
        ("wet_bulb_temperature:degC", lambda: metpy.wet_bulb_temperature(p, t, td), {"abs": 0.3}),
    ],
    ids=lambda item: item if isinstance(item, str) else "",
)
def test_metpy(target, theirs, tolerance):
    assert ours(target) == pytest.approx(theirs().m_as(target.split(":")[1]), **tolerance)


def test_metpy_moist_adiabat():
    # MetPy holds the latent heat constant and leaves out the heat capacity of the vapour.
    levels = np.array([1000.0, 850, 700, 500]) * units.hPa
    theirs = metpy.moist_lapse(levels, 15 * units.degC)
    got = aerolex.calc("air_temperature", theta_w="15 degC", pseudo_adiabat_pressure=levels)
    assert got.m == pytest.approx(theirs.m_as("degC"), abs=0.4)


def psychro(name, *columns):
    psychrolib.SetUnitSystem(psychrolib.SI)
    return np.array([getattr(psychrolib, name)(*row) for row in zip(*columns, strict=True)])


def test_psychrolib():
    ratio = psychro("GetHumRatioFromTDewPoint", TD, 100 * P)
    assert ours("saturation_vapor_pressure:Pa") == pytest.approx(psychro("GetSatVapPres", T), 1e-3)
    humidity = psychro("GetRelHumFromTDewPoint", T, TD)
    assert ours("relative_humidity:fraction") == pytest.approx(humidity, rel=5e-4)
    assert ours("mixing_ratio:kg/kg") == pytest.approx(ratio * ENHANCEMENT, rel=1.5e-3)
    density = psychro("GetMoistAirDensity", T, ratio, 100 * P)
    assert ours("air_density") == pytest.approx(density, rel=3e-4)
    bulb = psychro("GetTWetBulbFromTDewPoint", T, TD, 100 * P)
    assert ours("wet_bulb_temperature") == pytest.approx(bulb, abs=0.02)
