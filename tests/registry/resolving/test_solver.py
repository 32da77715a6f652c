"""Pressure with any two independent properties gives all the rest."""

import random
from functools import cache
from itertools import combinations

import numpy as np
import pytest

import aerolex
from aerolex.registry import limits
from aerolex.registry.resolving.planner import Planner
from support.requests import ask, refusal

pytestmark = pytest.mark.filterwarnings("ignore::aerolex.OutOfRangeWarning")
WATER = ["dew_point", "mixing_ratio", "specific_humidity", "vapor_pressure"]  # any gives the others
PROPERTIES = [*WATER, "relative_humidity", "wet_bulb_temperature", "dew_point_depression"]
PROPERTIES += ["absolute_humidity", "enthalpy", "virtual_temperature"]
PARALLEL = ("wet_bulb_temperature", "enthalpy")
PAIRS = [pair for pair in combinations(PROPERTIES, 2) if not {*pair} <= {*WATER}]


@cache
def states(*using):
    grid = np.meshgrid(np.linspace(2, 45, 44), np.linspace(10, 95, 18), [600, 850, 1013.25, 1050])
    names = ["air_temperature", "relative_humidity", "air_pressure"]
    air = dict(zip(names, map(np.ravel, grid), strict=True))
    return air | aerolex.plan(*{*PROPERTIES} - {*air}, given=names, using=using)(**air)


def solved(pair, *targets, using=()):
    given = {name: states(*using)[name] for name in (*pair, "air_pressure")}
    plan = aerolex.plan(*targets, given=list(given), using=using)
    return plan(**given), plan.in_range(**given)


@pytest.mark.parametrize(
    ("request_", "right", "tolerance"),
    [  # CoolProp's real-gas values. WMO's enthalpy has another zero.
        ("air_temperature wet_bulb=20degC rh=50% air_pressure=1013.25hPa", 27.57, 0.1),
        ("air_temperature wet_bulb=20degC mixing_ratio=10g/kg air_pressure=1013.25hPa", 31.39, 0.1),
        ("air_temperature wet_bulb=14degC dew_point=10degC air_pressure=1000hPa", 19.76, 0.1),
        ("air_temperature enthalpy=50kJ/kg rh=50% air_pressure=1000hPa", 24.70, 0.3),
        ("mixing_ratio enthalpy=71.4kJ/kg rh=80% air_pressure=1013.25hPa", 17.56, 0.12),
        ("air_temperature dew_point=10degC dew_point_depression=5K", 15, 0),
        ("air_density rh=50% saturation_mixing_ratio=15g/kg air_pressure=1000hPa", 1.1834, 0.001),
        # Introduction 4.8/9 has 13.05 g/m3 at 15.3 degC, and Introduction 4.13 has 1010 hPa.
        ("air_temperature absolute_humidity=6.525g/m3 rh=50%", 15.3, 0.01),
        ("air_pressure dew_point=11.3degC mixing_ratio=8.389g/kg", 1010, 0.6),
    ],
)
def test_published_states(cli, request_, right, tolerance):
    reply = ask(cli, request_)
    assert reply.value == pytest.approx(right, abs=tolerance) and not reply.flags


@pytest.mark.parametrize("pair", [pair for pair in PAIRS if pair != PARALLEL], ids="+".join)
@pytest.mark.slow
def test_each_independent_pair_gives_the_state_back(pair):
    found, _ = solved(pair, "air_temperature", "relative_humidity")
    for name, tolerance in (("air_temperature", 1e-7), ("relative_humidity", 1e-6)):
        np.testing.assert_allclose(found[name], states()[name], rtol=0, atol=tolerance)


@pytest.mark.parametrize("name", PROPERTIES)
def test_temperature_with_each_property_gives_the_humidity_back(name):
    found, _ = solved(("air_temperature", name), "relative_humidity")
    np.testing.assert_allclose(
        found["relative_humidity"], states()["relative_humidity"], atol=1e-6, rtol=0
    )


def test_wet_bulb_with_enthalpy_is_always_flagged():
    """Their lines on a chart are parallel at a wet bulb near 0 degC, and nearly so beyond."""
    found, in_range = solved(PARALLEL, "air_temperature", "relative_humidity")
    assert not any(mask.any() for mask in in_range.values())
    apart = states()["wet_bulb_temperature"] > 6
    error = found["air_temperature"] - states()["air_temperature"]
    assert np.abs(error[apart]).max() < 1e-7


@pytest.mark.parametrize("pair", combinations(WATER, 2), ids="+".join)
def test_a_dependent_pair_is_refused(pair):
    with pytest.raises(aerolex.ResolveError, match="so it adds nothing"):
        solved(pair, "air_temperature")


def test_pressure_comes_back_from_a_dew_point_and_a_mixing_ratio():
    dew, pressure = np.meshgrid(np.linspace(-60, 30, 19), np.geomspace(100, 1100, 12))
    ratio = aerolex.calc("mixing_ratio", dew_point=(dew, "degC"), air_pressure=(pressure, "hPa"))
    found = aerolex.calc("air_pressure", dew_point=(dew, "degC"), mixing_ratio=(ratio, "g/kg"))
    np.testing.assert_allclose(found, pressure, rtol=1e-12)


@pytest.mark.parametrize(
    "using", ["grote1980", "guinn2016.hyland_wexler_water", "ciddor1996", "ashrae2017"]
)
@pytest.mark.parametrize("other", ["wet_bulb_temperature", "mixing_ratio", "enthalpy"])
@pytest.mark.slow
def test_solving_follows_using(using, other):
    found, _ = solved(("relative_humidity", other), "air_temperature", using=(using,))
    np.testing.assert_allclose(
        found["air_temperature"], states()["air_temperature"], atol=1e-7, rtol=0
    )
    assert np.abs(states(using)[other] - states()[other]).max() > 1e-3


def test_a_named_formula_with_no_inverse_is_solved_too(cli):
    air = "air_pressure=1000hPa --using ciddor1996.air_density"
    density = ask(cli, f"air_density air_temperature=20degC rh=50% {air}").value
    warmth = ask(cli, f"air_temperature air_density={density!r}kg/m3 rh=50% {air}")
    humidity = ask(cli, f"rh air_density={density!r}kg/m3 air_temperature=20degC {air}")
    assert (warmth.value, humidity.value) == pytest.approx((20, 50), abs=1e-8)
    assert not warmth.flags and "ill-conditioned" in humidity.flags[0]


@pytest.mark.parametrize(
    "request_",
    [
        "rh air_temperature=20degC air_pressure=1013.25hPa air_density=1.19936kg/m3",
        "dew_point air_temperature=35degC air_pressure=1000hPa density_altitude=1000m",
        "mixing_ratio air_temperature=20degC virtual_temperature=21degC",
        "mixing_ratio absolute_humidity=7.68g/m3 rh=70% virtual_temperature=286.8K",
        "air_density dew_point=10degC absolute_humidity=9g/m3 air_pressure=1000hPa",
        "air_temperature rh=95% dew_point_depression=0.8K",
        "air_pressure air_temperature=20degC wet_bulb=14degC dew_point=10degC",
    ],
)
def test_an_ill_conditioned_result_is_flagged(cli, request_):
    assert any(flag.startswith("ill-conditioned") for flag in ask(cli, request_).flags)


@pytest.mark.parametrize(
    "pair",
    [("air_temperature", name) for name in PROPERTIES if name != "virtual_temperature"]
    + [
        pair for pair in PAIRS if "relative_humidity" in pair and "dew_point_depression" not in pair
    ],
    ids="+".join,
)
@pytest.mark.slow
def test_a_well_conditioned_pair_is_not_flagged(pair):
    _, in_range = solved(pair, "air_temperature", "mixing_ratio", "air_density")
    assert all(mask.all() for mask in in_range.values())


def test_a_refusal_asks_for_no_more_than_solving_needs(cli):
    message = refusal(cli, "air_temperature wet_bulb=20degC air_pressure=1000hPa")
    assert "Also give relative_humidity. " in message


def test_a_quantity_with_two_roots_is_not_solved_back(cli):
    assert refusal(cli, "air_temperature water_density=999.9kg/m3")


def test_inputs_that_no_air_has_give_no_value_or_a_flag(cli):
    air = {"air_pressure": "1000 hPa", "wet_bulb_temperature": "20 degC"}
    assert np.isnan(aerolex.calc("air_temperature", dew_point_depression="600 K", **air))
    reply = ask(cli, "air_temperature wet_bulb=20degC dew_point=21degC air_pressure=1000hPa")
    assert "supersaturated" in reply.flags[0]


def test_a_solved_quantity_has_derivatives_and_is_explained():
    given = {"wet_bulb_temperature": 20.0, "relative_humidity": 50.0, "air_pressure": 1000.0}
    plan = aerolex.plan("air_temperature", "d(air_temperature)/d(rh)", given=list(given))
    low, high = (
        plan(**given | {"relative_humidity": x})["air_temperature"] for x in (49.99, 50.01)
    )
    slope = plan(**given)["d_air_temperature_d_relative_humidity"]
    assert slope == pytest.approx((high - low) / 0.02, rel=1e-6)
    assert "Solved for air_temperature: it is the value at which" in str(plan)


@pytest.mark.slow
def test_no_request_comes_near_the_search_limit():
    rng, registry = random.Random(0), aerolex.load()
    near = [*PROPERTIES, "air_temperature", "air_density", "saturation_mixing_ratio", "frost_point"]
    methods = [*registry.sources, *(f.id for f in registry.formulas.values() if f.solves)]
    for _ in range(150):
        goal, *given = rng.sample(near, rng.randint(3, 4))
        given += ["air_pressure", *rng.sample(sorted(registry.quantities), rng.randint(0, 2))]
        planner = Planner(registry, rng.sample(methods, rng.choice([0, 1, 2])))
        planner.find(goal, set(given) - {goal})
        assert len(planner.resolver._solved) < limits.SEARCHES / 2, (goal, given)
