"""Faults that users report in other libraries."""

import numpy as np
import pytest

import aerolex
from support.faults import FAULTS

METHODS = [
    formula.id
    for formula in aerolex.load().methods("saturation_vapor_pressure")
    if formula.outputs[0] == "saturation_vapor_pressure"
]


@pytest.mark.parametrize("fault", FAULTS, ids=lambda fault: f"{fault.kind}: {fault.target}")
def test_the_right_result(fault, cli):
    right = pytest.approx(fault.right, abs=fault.tolerance, nan_ok=True)
    plan = aerolex.plan(fault.target, given=list(fault.inputs))
    for shape in (float, np.atleast_1d):
        row = {name.split(":")[0]: shape(value) for name, value in fault.inputs.items()}
        assert next(iter(plan(**row).values())) == right
    words = [name.replace(":", f"={value} ") for name, value in fault.inputs.items()]
    run = cli("calc", fault.target, *words)
    if np.isnan(fault.right):
        assert (run.status, run.out) == (2, "")
    else:
        assert float(run.out.split()[2]) == pytest.approx(fault.right, abs=fault.tolerance + 1e-6)


def test_percent_or_fraction_must_be_said(cli):
    run = cli("calc", "dew_point", "air_temperature=20degC", "relative_humidity=50")
    assert run.status == 2 and "relative_humidity=50%" in run.err


def test_a_given_temperature_difference_converts_with_no_offset():
    assert aerolex.calc("dew_point_depression:degF", dew_point_depression="1 K") == 1.8


def test_one_state_in_three_units_gives_one_result():
    states = [("30 degC", "20 degC"), ("86 degF", "68 degF"), ("303.15 K", "293.15 K")]
    for target in ("relative_humidity", "wet_bulb_temperature", "density_altitude"):
        first, *others = (
            aerolex.calc(target, air_temperature=t, dew_point=td, air_pressure="1 bar")
            for t, td in states
        )
        assert others == pytest.approx([first] * 2, rel=1e-12)


@pytest.mark.filterwarnings("ignore::aerolex.OutOfRangeWarning")  # Jones's table ends below 30 degC
@pytest.mark.parametrize("method", METHODS)
def test_an_inverse_does_not_drift(method):
    air = {"air_temperature": "30 degC", "using": method}
    humidity = aerolex.calc("relative_humidity", dew_point="20 degC", **air)
    assert aerolex.calc("dew_point", rh=(humidity, "%"), **air) == pytest.approx(20, abs=1e-9)


def test_the_ice_bulb_is_another_quantity():
    state = {"air_temperature": "5 degC", "rh": "35 %", "air_pressure": "1013.25 hPa"}
    bulbs = aerolex.calc("wet_bulb_temperature", "ice_bulb_temperature", **state)
    assert bulbs["ice_bulb_temperature"] < 0 < bulbs["wet_bulb_temperature"]


def test_a_mask_survives():
    heights = np.ma.array([0.0, 1000.0], mask=[False, True])
    assert aerolex.calc("isa_pressure", geopotential_height=(heights, "m")).tolist() == [
        1013.25,
        None,
    ]


def test_density_altitude_above_11_km_is_flagged():
    with pytest.warns(aerolex.OutOfRangeWarning, match="density_altitude"):
        aerolex.calc(
            "density_altitude", air_temperature="216.65 K", air_pressure="100 hPa", rh="0 %"
        )


def test_sea_level_pressure_is_not_the_air_pressure(cli):
    run = cli("calc", "air_density", "air_temperature=20degC", "rh=50%", "sea_level_pressure=1atm")
    assert run.status == 2 and "Also give air_pressure" in run.err
