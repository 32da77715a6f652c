"""Faults that users report in other libraries, each with the right result.

They are conformance cases too, so every export meets these rows in its own engine.
"""

from math import nan
from typing import NamedTuple


class Fault(NamedTuple):
    kind: str
    target: str
    inputs: dict[str, float]  # by "quantity:unit"
    right: float  # NaN where there must be no number
    tolerance: float = 0.0


T, RH, TD, P = "air_temperature:degC", "relative_humidity:%", "dew_point:degC", "air_pressure:hPa"
DRY = {T: 20, RH: 0, P: 1013.25}
SATURATED = {T: 25, TD: 25, P: 1013.25}
H = "geopotential_height:m"
STATION = {"altimeter_setting:hPa": 1013, "elevation:m": 100}
AIRCRAFT = {
    "reference_elevation:m": 100,
    "indicated_altitude:m": 3000,
    "mean_virtual_temperature:degC": -20,
}

FAULTS = [
    Fault("wrong magnitude", "mixing_ratio", {"specific_humidity:kg/kg": 19.2}, nan),
    Fault("temperature difference", "dew_point_depression:degF", {T: 21, TD: 20}, 1.8, 1e-12),
    # WMO Table 4.6 has 14.295 hPa at 12.3 degC.
    *(
        Fault("unit independence", "saturation_vapor_pressure", {given: value}, 14.295, 1e-3)
        for given, value in [
            (T, 12.3),
            ("air_temperature:degF", 54.14),
            ("air_temperature:K", 285.45),
        ]
    ),
    Fault("water or ice", "saturation_vapor_pressure", {T: -20}, 1.254, 5e-4),
    Fault("water or ice", "saturation_vapor_pressure_ice", {T: -20}, 1.032, 5e-4),
    Fault("water or ice", "relative_humidity", {T: -20, "vapor_pressure:hPa": 1.032}, 82.3, 0.05),
    Fault("saturated air", "relative_humidity", {T: 25, TD: 25}, 100, 1e-9),
    Fault("saturated air", "wet_bulb_temperature", SATURATED, 25, 1e-9),
    Fault("two roots near freezing", "wet_bulb_temperature", {**DRY, T: 5, RH: 35}, 0.2, 0.05),
    Fault("missing becomes a number", "dew_point", {T: 20, RH: nan}, nan),
    Fault("missing becomes a number", "isa_pressure", {H: nan}, nan),
    Fault("dry air", "mixing_ratio", DRY, 0),
    # PsychroLib has 5.837. The enhancement factor that it omits adds 0.45 % to a cooling of 14.2 K,
    # and the slope of the saturation curve takes half of that back.
    Fault("dry air", "wet_bulb_temperature", DRY, 5.837 - 0.0045 * 14.2 / 2, 0.005),
    Fault("dry air", "air_density", DRY, 101325 / (287.05 * 293.15), 1e-9),
    Fault("dry air", "dew_point", {T: 20, RH: 0}, nan),
    Fault("vapour above total pressure", "saturation_mixing_ratio", {T: 21.85, P: 10}, nan),
    Fault("troposphere formula used above it", "isa_pressure", {H: 20_000}, 54.749, 5e-4),
    Fault("wrong height", "isa_pressure", {H: 304.8}, 977.1657, 5e-5),
    Fault("wrong height", "isa_pressure", {"height:m": 304.8}, 977.1674, 5e-5),
    # ambiance has 3012.18 m for 700 hPa. PsychroLib has 2.652 g/kg, without the enhancement factor.
    Fault(
        "a derived value beats a measured one",
        "pressure_altitude",
        {P: 700, **STATION},
        3012.18,
        0.005,
    ),
    Fault(
        "two airs",
        "mixing_ratio",
        {T: 30, RH: 10, "wet_bulb_temperature:degC": 29, P: 1000},
        2.652 * 1.005,
        0.005,
    ),
    Fault("one name, two levels", "altimeter_correction", {**STATION, **AIRCRAFT}, -258.8, 0.05),
    Fault("needless refusal", "air_temperature", {TD: 10, "dew_point_depression:K": 5}, 15, 1e-12),
    Fault("needless refusal", "isa_temperature", {"pressure_altitude:FL": 300}, -44.44, 0.005),
    # CoolProp has 61.72 kJ/kg, from a zero that is 0.28 kJ/kg below WMO's.
    Fault("needless refusal", "enthalpy:kJ/kg", {T: 42, RH: 10, P: 690}, 61.72 - 0.28, 0.05),
    Fault(
        "false alarm",
        "relative_humidity_ice",
        {"air_temperature:K": 220, P: 250, "specific_humidity:kg/kg": 7e-5},
        106,
        0.1,
    ),
]
