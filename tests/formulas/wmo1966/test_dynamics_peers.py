"""WMO's dynamics against ambiance and MetPy. Each tolerance is what the methods explain."""

import ambiance
import metpy.calc
import numpy as np
import pytest
from metpy import constants
from metpy.units import units
from numpy.testing import assert_allclose

import aerolex

pytestmark = pytest.mark.slow

HEIGHTS = np.linspace(-4900, 49900, 549)  # geopotential
LATITUDES = np.linspace(-90, 90, 181)
#: MetPy's gas constant, over that of the standard atmosphere: 287.0475 against 287.0529.
GAS_RATIO = constants.Rd.m_as("J/(kg K)") * 1.225 * 288.15 / 101325
#: MetPy's sea level is at 288 K, not 288.15, which shrinks every height by this factor.
SHRINK = 288 / 288.15


@pytest.fixture(scope="module")
def icao():
    return ambiance.Atmosphere(ambiance.Atmosphere.geop2geom_height(HEIGHTS))


@pytest.mark.parametrize(
    ("name", "unit", "rtol"),
    [("temperature", "K", 1e-12), ("pressure", "Pa", 3e-6), ("density", "kg/m3", 3e-6)],
)
def test_the_standard_atmosphere_against_ambiance(icao, name, unit, rtol):
    """It starts each layer from a pressure rounded to six figures."""
    ours = aerolex.calc(f"isa_{name}:{unit}", geopotential_height=(HEIGHTS, "m"))
    assert_allclose(ours, getattr(icao, name), rtol=rtol)


def test_its_inverses_against_ambiance(icao):
    """3e-6 of a scale height is under 3 cm."""
    by_pressure = aerolex.calc("pressure_altitude", air_pressure=(icao.pressure, "Pa"))
    by_density = aerolex.calc(
        "density_altitude", air_density=(icao.density, "kg/m3"), using="wmo1966.density_altitude"
    )
    assert_allclose(by_pressure, HEIGHTS, rtol=0, atol=0.03)
    assert_allclose(by_density, HEIGHTS, rtol=0, atol=0.03)


def test_geopotential_height_against_ambiance(icao):
    """The standard atmosphere's gravity and radius are WMO's at this latitude, to six figures."""
    place = {"height": (icao.h, "m"), "latitude": "45.5425 deg"}
    assert_allclose(aerolex.calc("geopotential_height", **place), HEIGHTS, rtol=1e-6, atol=1e-9)
    assert_allclose(aerolex.calc("gravity", **place), icao.grav_accel, rtol=2e-6)


def test_pressure_altitude_against_metpy():
    """It has only the troposphere. Heights are nearly proportional to the gas constant."""
    pressures = np.linspace(227, 1080, 200)
    theirs = metpy.calc.pressure_to_height_std(pressures * units.hPa).m_as("m")
    ours = aerolex.calc("pressure_altitude", air_pressure=(pressures, "hPa"))
    assert_allclose(ours * SHRINK, theirs, rtol=abs(1 - GAS_RATIO) * 1.02)


def test_station_pressure_against_metpy():
    setting, elevation = np.meshgrid(np.linspace(950, 1060, 23), np.linspace(-400, 5000, 28))
    theirs = metpy.calc.altimeter_to_station_pressure(setting * units.hPa, elevation * units.m)
    theirs = theirs.m_as("hPa") - 0.3  # it adds this, and WMO does not
    station = {"elevation": (elevation / SHRINK, "m")}
    ours = aerolex.calc("air_pressure", altimeter_setting=(setting, "hPa"), **station)
    assert_allclose(ours, theirs, rtol=abs(1 - GAS_RATIO))
    back = aerolex.calc("altimeter_setting", air_pressure=(theirs, "hPa"), **station)
    assert_allclose(back, setting, rtol=abs(1 - GAS_RATIO))


def test_the_coriolis_parameter_against_metpy():
    """Its angular velocity is 7.292115e-5/s, one less in the last digit."""
    theirs = metpy.calc.coriolis_parameter(LATITUDES * units.degree).m_as("1/s")
    ours = aerolex.calc("coriolis_parameter", latitude=(LATITUDES, "deg"))
    assert_allclose(ours, theirs, rtol=1.4e-7)


def test_geopotential_against_metpy():
    """It has standard gravity everywhere, and a mean radius 14 km above WMO's effective one."""
    heights = np.linspace(100, 50000, 100)
    theirs = metpy.calc.height_to_geopotential(heights * units.m).m_as("J/kg")
    ours = aerolex.calc("geopotential", height=(heights, "m"), latitude="45.5425 deg")
    assert (abs(ours / theirs - 1) < 1e-6 + heights * 14.5e3 / 6.36e6**2).all()
    back = aerolex.calc("height", geopotential=(theirs, "J/kg"), latitude="45.5425 deg")
    assert (abs(back / heights - 1) < 1e-6 + heights * 14.5e3 / 6.36e6**2).all()


@pytest.mark.parametrize("top", [850, 500, 100])
def test_thickness_against_metpy(top):
    """WMO's gas constant is rounded to 287.05."""
    theirs = metpy.calc.thickness_hydrostatic([1000, top] * units.hPa, [260, 260] * units.K)
    layer = {"lower_pressure": "1000 hPa", "upper_pressure": (top, "hPa")}
    ours = aerolex.calc("thickness", mean_virtual_temperature="260 K", **layer)
    assert ours == pytest.approx(theirs.m_as("m") * 287.05 / constants.Rd.m_as("J/(kg K)"), 1e-12)
