"""Ciddor's Tables 1 to 3, and the errors that he states."""

import numpy as np
import pytest

import aerolex
from aerolex.registry.loading.loader import builtin
from support.printed import values

RED = {"vacuum_wavelength": "633 nm"}


def table(number):
    return np.array(values("ciddor1996")[number]).T


def refractivity(using=(), **given):
    return 1e8 * aerolex.calc("refractivity", using=using, **RED, **given)


def assert_holds(computed, printed, number):
    """Each row is within 0.1e-8, but for just those that are stored as errata."""
    errata = [e for e in builtin().sources["ciddor1996"].errata if f"Table {number}" in e.where]
    wrong = abs(computed - printed) > 0.1
    found = {(f"{a:.1f}", f"{b:.1f}") for a, b in zip(printed[wrong], computed[wrong], strict=True)}
    assert found == {(erratum.text, erratum.used) for erratum in errata}


def test_table_1():
    t, p, _, printed = table("1")
    assert len(t) == 5
    given = {"air_temperature": (t, "degC"), "air_pressure": (p, "kPa")}
    assert_holds(refractivity(relative_humidity="0 %", **given), printed, 1)
    assert_holds(1e8 * aerolex.calc("dry_air_refractivity", **RED, **given), printed, 1)


def test_table_2():
    t, p, p_w, x_c, _, measured, printed = table("2")
    assert len(t) == 9
    computed = refractivity(
        air_temperature=(t, "degC"),
        air_pressure=(p, "Pa"),
        vapor_pressure=(p_w, "Pa"),
        co2_fraction=(x_c, "ppm"),
    )
    assert_holds(computed, printed, 2)
    assert abs(computed - measured).max().round() == 1  # section 6: 1 part in 1e8


@pytest.mark.filterwarnings("ignore:2 of 6 values are out of range. supersaturated")
@pytest.mark.parametrize("humidity", ["relative_humidity", "vapor_pressure"])
def test_table_3(humidity):
    """Its 12352 Pa is rounded up, to just past saturation."""
    t, p, h, p_w, _, printed, _ = table("3")
    assert len(t) == 6
    moisture = {humidity: (h, "%") if humidity == "relative_humidity" else (p_w, "Pa")}
    computed = refractivity(air_temperature=(t, "degC"), air_pressure=(p, "kPa"), **moisture)
    assert_holds(computed, printed, 3)


def difference(*names, t, p, h):
    t, p, h = np.meshgrid(t, p, h)
    given = {
        "air_temperature": (t, "degC"),
        "air_pressure": (p, "kPa"),
        "relative_humidity": (h, "%"),
    }
    using = [f"ciddor1996.{name}" for name in names]
    return abs(refractivity(using, **given) - refractivity(**given)).max()


@pytest.mark.parametrize(
    ("names", "limit"),
    [
        ("compressibility_short enhancement_unity", 5),  # section 7
        ("compressibility_short", 4.6),
        ("enhancement_unity", 4.0),
        ("lorentz_lorenz", 0.41),
    ],
)
def test_each_other_method_is_within_its_stored_accuracy(names, limit):
    grid = {"t": np.linspace(0, 60, 13), "p": [80.0, 100, 120], "h": np.linspace(0, 100, 5)}
    assert limit / 2 < difference(*names.split(), **grid) <= limit


def test_lorentz_lorenz_agrees_as_section_4_states():
    assert 0 < difference("lorentz_lorenz", t=[20.0], p=[101.325], h=[0.0, 50, 100]) < 0.05
    assert 0 < difference("lorentz_lorenz", t=[60.0], p=[80.0], h=[100.0]) < 0.2


def test_compressibility_is_eq_12_by_default_and_not_a_table_for_laboratories():
    given = "air_temperature,air_pressure,relative_humidity"
    assert aerolex.plan("compressibility_factor", given=given).formulas[-1].id == (
        "ciddor1996.compressibility"
    )


@pytest.mark.parametrize("humidity", ["relative_humidity", "dew_point", "vapor_pressure"])
def test_using_ciddor_gives_the_density_of_eq_4(humidity):
    given = ["air_temperature", "air_pressure", humidity]
    plan = aerolex.plan("air_density", given=given, using="ciddor1996")
    assert plan.formulas[-1].id == "ciddor1996.air_density"
