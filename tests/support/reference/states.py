"""Consistent states of the atmosphere, from libraries that share no code or formula with aerolex.

A state gives each quantity as ``(value, unit)``. Moist air is CoolProp's, the standard atmosphere
is ambiance's, and the Coriolis parameter is MetPy's. The rest is hydrostatics and definitions.
"""

import math

from ambiance import Atmosphere
from CoolProp.CoolProp import HAPropsSI, PropsSI

G, R_DRY, EPSILON = 9.80665, 287.05287, 0.621945


def moist_air(kelvin, humidity, pascals):
    """Over ice below freezing, CoolProp's humidity, dew point and wet bulb have our ice names."""

    def value(name):
        return HAPropsSI(name, "T", kelvin, "P", pascals, "R", humidity)

    ratio, dew, bulb, frozen = value("W"), value("D"), value("B"), kelvin < 273.16
    state = {
        "air_temperature": (kelvin, "K"),
        "air_pressure": (pascals, "Pa"),
        "relative_humidity_ice" if frozen else "relative_humidity": (100 * humidity, "%"),
        "frost_point" if dew < 273.16 else "dew_point": (dew, "K"),
        "mixing_ratio": (1000 * ratio, "g/kg"),
        "specific_humidity": (1000 * ratio / (1 + ratio), "g/kg"),
        "absolute_humidity": (1000 * ratio / value("Vda"), "g/m3"),
        "enthalpy": (value("H") / 1000, "kJ/kg"),
        "virtual_temperature": (kelvin * (1 + ratio / EPSILON) / (1 + ratio), "K"),
        "potential_temperature": (kelvin * (1e5 / pascals) ** (2 / 7), "K"),
        "air_density": (1 / value("Vha"), "kg/m3"),
        "density_altitude": (Atmosphere.from_density(1 / value("Vha")).H[0], "m"),
    }
    if abs(bulb - 273.16) > 1:  # in between, there is both a wet bulb and an ice bulb
        state["ice_bulb_temperature" if bulb < 273.16 else "wet_bulb_temperature"] = bulb, "K"
    if dew >= 273.16:
        state["dew_point_depression"] = kelvin - dew, "K"
    if not frozen:
        state["vapor_pressure"] = humidity * PropsSI("P", "T", kelvin, "Q", 0, "Water"), "Pa"
        saturated = HAPropsSI("W", "T", kelvin, "P", pascals, "R", 1)
        state["saturation_mixing_ratio"] = 1000 * saturated, "g/kg"
    return state


def pressure_altitude(pascals):
    return Atmosphere.from_pressure(pascals).H[0]


def standard_pressure(height):
    return Atmosphere(Atmosphere.geop2geom_height(height)).pressure[0]


def column(rng):
    """A station with a barometer, an aircraft above it, and a layer of a chart, all at once.

    Returns the quantities that belong to each, and the values that the shared names have there.
    """
    elevation, pascals = rng.uniform(50, 1500), rng.uniform(0.97, 1.03)
    pascals *= standard_pressure(elevation)
    below, above, chart = rng.uniform(275, 300), rng.uniform(245, 270), rng.uniform(225, 244)
    zero = pressure_altitude(pascals) - elevation  # the pressure altitude of the altimeter's zero
    height = elevation + rng.uniform(1000, 5000)
    aloft = pascals * math.exp(-G * (height - elevation) / (R_DRY * above))
    gravity, celsius = rng.uniform(9.78, 9.83), rng.uniform(0, 35)
    mercury = (1 + 1.818e-4 * celsius) / (1 + 1.84e-5 * celsius)  # against a brass scale
    top = rng.uniform(2e4, 4e4)
    own = {
        "station": {
            "elevation": (elevation, "m"),
            "altimeter_setting": (standard_pressure(zero), "Pa"),
            "sea_level_pressure": (pascals * math.exp(G * elevation / (R_DRY * below)), "Pa"),
            "barometer_reading": (pascals * mercury * G / gravity, "Pa"),
            "barometer_temperature": (celsius, "degC"),
            "cistern_constant": (0, "Pa"),
            "gravity": (gravity, "m/s2"),
        },
        "aircraft": {
            "reference_elevation": (elevation, "m"),
            "reference_pressure_altitude": (pressure_altitude(pascals), "m"),
            "geopotential_height": (height, "m"),
            "indicated_altitude": (pressure_altitude(aloft) - zero, "m"),
            "d_value": (height - pressure_altitude(aloft), "m"),
            "altimeter_correction": (height - pressure_altitude(aloft) + zero, "m"),
        },
        "chart": {
            "lower_pressure": (7e4, "Pa"),
            "upper_pressure": (top, "Pa"),
            "thickness": (R_DRY * chart / G * math.log(7e4 / top), "m"),
        },
    }
    means = {"station": below, "aircraft": above, "chart": chart}
    shared = {place: {"mean_virtual_temperature": (kelvin, "K")} for place, kelvin in means.items()}
    for place, p in (("station", pascals), ("aircraft", aloft)):
        shared[place] |= {
            "air_pressure": (p, "Pa"),
            "pressure_altitude": (pressure_altitude(p), "m"),
        }
    return own, shared


def wind(rng):
    """A balanced flow, as a surface chart and a contour chart show it."""
    from metpy.calc import coriolis_parameter
    from metpy.units import units

    latitude, speed = rng.choice([-1, 1]) * rng.uniform(20, 80), rng.uniform(3, 40)
    f = coriolis_parameter(latitude * units.degree).m
    radius, density = rng.uniform(3e5, 3e6), rng.uniform(0.9, 1.3)
    geostrophic = speed + speed**2 / (radius * abs(f))
    slope, fall = abs(f) * geostrophic / G, abs(f) * geostrophic * density
    return {
        "latitude": (latitude, "deg"),
        "coriolis_parameter": (f, "1/s"),
        "air_density": (density, "kg/m3"),
        "radius_of_curvature": (radius, "m"),
        "gradient_wind": (speed, "m/s"),
        "geostrophic_wind": (geostrophic, "m/s"),
        "geopotential_height_gradient": (slope, "m/m"),
        "horizontal_pressure_gradient": (fall, "Pa/m"),
        "contour_interval": (60, "m"),
        "contour_spacing": (60 / slope, "m"),
        "isobar_interval": (400, "Pa"),
        "isobar_spacing": (400 / fall, "m"),
    }
