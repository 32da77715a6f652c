"""WMO's part 4 as users meet it: stated errors, selectable forms, refusals and other libraries."""

import numpy as np
import psychrolib
import pytest
import sympy as sp

import aerolex
from aerolex.registry.symbolic import to_sympy
from support.cases import seeded

pytestmark = pytest.mark.filterwarnings("ignore:.*(range|impossible|saturated)")

ROWS = 4000


def calc(target, *methods, **inputs):
    return aerolex.calc(target, using=[f"wmo1966.{name}" for name in methods], **inputs)


def air(t=(-40, 40), p=(500, 1050), humidity=(0, 100)):
    rng = seeded("air")
    return {
        "air_temperature": (rng.uniform(*t, ROWS), "degC"),
        "air_pressure": (rng.uniform(*p, ROWS), "hPa"),
        "relative_humidity": (rng.uniform(*humidity, ROWS), "%"),
    }


def instead(state, quantity, unit):
    """The same air, with another measure of its humidity."""
    rest = {name: value for name, value in state.items() if name != "relative_humidity"}
    return {**rest, quantity: (calc(f"{quantity}:{unit}", **state), unit)}


def error(target, method, state, where=slice(None)):
    return np.abs(calc(target, method, **state) - calc(target, **state))[where].max()


@pytest.mark.parametrize(
    ("target", "method", "state", "stated"),
    [
        ("virtual_temperature_increment", "virtual_increment_from_relative_humidity", air(), 1e-12),
        ("virtual_temperature_increment", "virtual_increment_two_terms", air(p=(650, 1050)), 0.005),
        ("virtual_temperature_increment", "virtual_increment_one_term", air(p=(900, 1050)), 0.1),
        ("mixing_ratio", "relative_humidity_from_mixing_ratios", air(), 1e-11),
        (
            "moist_air_potential_temperature",
            "moist_air_potential_temperature_linear_exponent",
            air(t=(-40, 3)),
            0.002,
        ),
        (
            "moist_air_potential_temperature",
            "moist_air_potential_temperature_from_dry",
            air(t=(-40, 3)),
            0.004,
        ),
        (
            "adjusted_virtual_temperature",
            "adjusted_virtual_temperature_celsius",
            air(t=(-100, 30)),
            0.001,
        ),
        ("wet_bulb_temperature", "wet_bulb_first_approximation", air(t=(-40, 30)), 1),
        ("wet_bulb_temperature", "wet_bulb_second_approximation", air(t=(-40, 30)), 0.03),
        (
            "ice_bulb_temperature",
            "ice_bulb_first_approximation",
            air((-40, 10), (100, 1050), (0, 30)),
            0.08,
        ),
        (
            "ice_bulb_temperature",
            "ice_bulb_second_approximation",
            air((-40, 10), (100, 1050), (0, 30)),
            0.001,
        ),
        ("heat_capacity", "heat_capacity_ideal_gas", air((-100, 30), (300, 1100)), 7.1),
        ("enthalpy", "enthalpy_ideal_gas", air((-100, 60), (700, 1100)), 840),
        ("entropy", "entropy_ideal_gas", air((-100, 60), (700, 1100)), 2.3),
        ("vapor_enthalpy", "vapor_enthalpy_ideal_gas", air((-100, 60)), 2500),
        ("vapor_entropy", "vapor_entropy_ideal_gas", air((-100, 60)), 5.4),
        ("vapor_heat_capacity", "vapor_heat_capacity_ideal_gas", air((40, 60)), 101),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_method_keeps_its_stated_error(target, method, state, stated):
    assert error(target, method, state) <= stated


def test_neglecting_the_enhancement_keeps_its_stated_error():
    state = air(t=(-20, 30), p=(500, 1013.25))
    ratio = calc("mixing_ratio", "enhancement_water_neglected", **state) / calc(
        "mixing_ratio", **state
    )
    assert 0.995 < ratio.min() < ratio.max() < 1
    state = instead(state, "mixing_ratio", "g/kg")
    assert 0.02 < error("dew_point", "enhancement_water_neglected", state) < 0.1
    assert 0.02 < error("frost_point", "enhancement_ice_neglected", state) < 0.1


def test_the_short_ways_from_the_wet_bulb_keep_their_stated_errors():
    state = air(t=(-10, 40), p=(800, 1050), humidity=(5, 100))
    humid = state["relative_humidity"][0] > 40
    state = instead(state, "wet_bulb_temperature", "degC")
    assert error("dew_point", "dew_point_by_1000_hpa", state, humid) < 0.05
    assert error("dew_point", "dew_point_by_1000_hpa", state) < 0.2
    assert error("vapor_pressure", "psychrometric_equation", state) < 0.4


def test_the_short_ways_to_a_droplets_speed_keep_their_stated_errors():
    state = {**air(t=(-13, 42)), "particle_diameter": "20 um"}
    ratio = calc("droplet_fall_speed", "droplet_fall_speed_by_viscosity", **state) / calc(
        "droplet_fall_speed", **state
    )
    assert np.abs(ratio - 1).max() < 0.007
    d = np.linspace(2, 80, 781)
    state = {
        "particle_diameter": (d, "um"),
        "air_temperature": "20 degC",
        "air_pressure": "1013.25 hPa",
    }
    ratio = calc("droplet_fall_speed", "droplet_fall_speed_table", **state) / calc(
        "droplet_fall_speed", **state
    )
    assert ratio.max() < 1.125 and ratio[d >= 4].max() < 1.042


def first_guess(name, symbol, **values):
    newton = aerolex.formula(f"wmo1966.{name}").newton[symbol]
    for defined, term in [*((d.left.text, d.right) for d in newton.where), (symbol, newton.guess)]:
        expression = to_sympy(term, {})
        reads = sorted(expression.free_symbols, key=str)
        values[defined] = sp.lambdify(reads, expression, "numpy")(*(values[x.name] for x in reads))
    return values[symbol]


@pytest.mark.parametrize(
    ("phase", "low", "high", "stated"),
    [("water", 200, 375, 0.02), ("water", 125, 480, 0.2), ("ice", 100, 400, 0.06)],
)
def test_the_first_guess_of_a_saturation_temperature_is_as_near_as_stated(phase, low, high, stated):
    T = np.linspace(low, high, 1000)
    e = calc("saturation_vapor_pressure" + "_ice" * (phase == "ice"), air_temperature=(T, "K"))
    assert np.abs(first_guess(f"goff_gratch_{phase}", "T", e_w=e, e_i=e) - T).max() < stated


def test_the_wet_bulb_converges_as_far_as_its_range_says():
    rng = seeded("wet bulb")
    t, p = rng.uniform(-90, 110, 20000), np.exp(rng.uniform(np.log(5), np.log(1100), 20000))
    state = {"air_temperature": (t, "degC"), "air_pressure": (p, "hPa")}
    r = np.fmin(calc("saturation_mixing_ratio", **state), 400) * rng.uniform(-0.2, 1.2, 20000).clip(
        0, 1
    )
    t_w = calc("wet_bulb_temperature", mixing_ratio=(r, "g/kg"), **state)
    assert np.abs(first_guess("wet_bulb", "t_w", t=t, p=p, r=r) - t_w).max() < 0.06
    back = calc("mixing_ratio", wet_bulb_temperature=(t_w, "degC"), **state)
    np.testing.assert_allclose(back[r > 1e-3], r[r > 1e-3], rtol=1e-9, atol=1e-8)


EXAMPLE = {"air_temperature": "25.30 degC", "air_pressure": "963 hPa", "relative_humidity": "58 %"}


def test_density_is_ideal_unless_the_real_gas_is_named():
    assert calc("air_density", **EXAMPLE) == pytest.approx(1.1158, abs=1e-4)
    for method in ("air_density_real_gas", "air_density_from_adjusted_virtual_temperature"):
        assert calc("air_density", method, **EXAMPLE) == pytest.approx(1.1162, abs=1e-4)
    assert aerolex.calc("air_density", using=["wmo1966"], **EXAMPLE) == calc(
        "air_density", **EXAMPLE
    )


@pytest.mark.parametrize(
    ("target", "given", "cure"),
    [
        ("adjusted_virtual_temperature", ["virtual_temperature", "air_pressure"], "Also give"),
        ("compressibility_factor", ["virtual_temperature", "air_pressure"], "Also give"),
        ("enthalpy", ["air_temperature", "mixing_ratio"], "wmo1966.enthalpy_ideal_gas"),
        ("enthalpy", ["air_temperature", "air_pressure"], "relative_humidity"),
        ("kinematic_viscosity", ["air_temperature", "air_pressure"], "relative_humidity"),
        ("droplet_fall_speed", ["particle_diameter"], "air_temperature"),
        (
            "fall_speed",
            ["particle_diameter", "particle_density", "air_density"],
            "drag_coefficient",
        ),
        ("vapor_diffusivity", ["air_temperature"], "air_pressure"),
    ],
)
def test_nothing_is_assumed_silently(target, given, cure):
    with pytest.raises(aerolex.AerolexError, match=cure):
        aerolex.plan(target, given=given)


@pytest.mark.parametrize(
    ("request_", "cure"),
    [
        (
            "droplet_fall_speed particle_diameter=2mm air_temperature=20degC air_pressure=1000hPa",
            "raindrop_fall_speed",
        ),
        ("raindrop_fall_speed particle_diameter=8mm", "0.58"),
        (
            "vapor_heat_capacity air_temperature=20degC relative_humidity=50%",
            "vapor_heat_capacity_ideal_gas",
        ),
        ("enthalpy air_temperature=45degC relative_humidity=20% air_pressure=500hPa", "_ideal_gas"),
    ],
)
def test_a_value_that_the_source_lacks_is_refused_with_a_cure(cli, request_, cure):
    run = cli("calc", *request_.split())
    assert run.status == 2 and cure in run.err


def test_a_table_is_not_extrapolated_silently(cli):
    run = cli("calc", "dynamic_viscosity", "air_temperature=80degC")
    assert run.status == 0 and "outside the range" in run.out + run.err


def test_enthalpy_and_the_bulbs_against_psychrolib():
    """ASHRAE has ideal gases with c_p = 1006, no enhancement, and Hyland and Wexler's pressures."""
    psychrolib.SetUnitSystem(psychrolib.SI)
    state = {
        name: (values[:200], unit)
        for name, (values, unit) in air(t=(-30, 40), humidity=(5, 70)).items()
    }
    t, p = state["air_temperature"][0], 100 * state["air_pressure"][0]
    r = calc("mixing_ratio:kg/kg", **state)
    theirs = np.vectorize(psychrolib.GetMoistAirEnthalpy)(t, r)
    np.testing.assert_allclose(calc("enthalpy", "enthalpy_ideal_gas", **state), theirs, atol=110)
    theirs = np.vectorize(psychrolib.GetTWetBulbFromHumRatio)(t, r, p)
    wet, ice = calc("wet_bulb_temperature", **state), calc("ice_bulb_temperature", **state)
    np.testing.assert_allclose(wet[wet > 1], theirs[wet > 1], atol=0.06)
    frozen = (ice < -1) & (ice < t)
    np.testing.assert_allclose(ice[frozen], theirs[frozen], atol=0.06)


def test_transport_and_the_dry_adiabat_against_ambiance_and_metpy():
    """The standard atmosphere has Sutherland's laws, where Table 4.17 has kinetic theory."""
    from ambiance import Atmosphere
    from metpy.calc import dry_lapse
    from metpy.units import units

    standard = Atmosphere(np.linspace(0, 20000, 21))
    T = {"air_temperature": (standard.temperature, "K")}
    np.testing.assert_allclose(
        calc("dynamic_viscosity", **T), standard.dynamic_viscosity, rtol=0.003
    )
    np.testing.assert_allclose(
        calc("thermal_conductivity", **T), standard.thermal_conductivity, rtol=0.012
    )
    p = np.linspace(1000, 200, 9)
    ours = calc(
        "dry_adiabat_temperature:K",
        air_temperature="300 K",
        air_pressure="1000 hPa",
        dry_adiabat_pressure=(p, "hPa"),
    )
    np.testing.assert_allclose(ours, dry_lapse(p * units.hPa, 300 * units.K).m, rtol=1e-9)
