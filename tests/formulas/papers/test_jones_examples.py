"""Jones's two examples, and his Tables 1 to 3."""

import json

import numpy as np
import pytest

import aerolex
from support.printed import values

LASER = {"vacuum_wavelength": "0.6329912714 um", "relative_humidity": "50 %"}
FIRST = {"air_temperature": "293.15 K", "air_pressure": "101325 Pa", "co2_fraction": "430 ppm"}
SECOND = {"air_temperature": "288.15 K", "air_pressure": "70000 Pa", "co2_fraction": "800 ppm"}
EXAMPLES = [(FIRST, "0.99963", "1.0041", "2338 Pa"), (SECOND, "0.99971", "1.0030", "1705 Pa")]
JONES = "jones1981"


@pytest.mark.parametrize(
    ("example", "method", "expected"),
    [
        (0, "refractivity_unsimplified", 27131.0),
        (0, "refractivity", 27131.0 + 0.02),  # the change stated under eq. 21
        (0, "refractivity_from_density", 27131.0 + 0.02),
        (0, "edlen", 27131.3),
        (1, "refractivity", 19069.6),
        (1, "refractivity_from_density", 19069.6),
        # Errata: the paper has 19069.6 and 19068.1.
        (1, "refractivity_unsimplified", 19069.4),
        (1, "edlen", 19069.5),
    ],
)
def test_examples_hold_with_his_own_z_f_and_e_s(example, method, expected):
    state, z, f, e_s = EXAMPLES[example]
    own = {"compressibility_factor": z, "enhancement_factor": f, "saturation_vapor_pressure": e_s}
    n = aerolex.calc("refractivity", using=[JONES, f"{JONES}.{method}"], **LASER, **state, **own)
    assert 1e8 * n == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize(("state", "z", "f", "e_s"), EXAMPLES)
def test_examples_take_f_and_e_s_from_the_tables_and_z_from_the_dry_column(state, z, f, e_s):
    targets = "compressibility_factor", "enhancement_factor", "saturation_vapor_pressure:Pa"
    values = aerolex.calc(*targets, using=JONES, relative_humidity="0 %", **state).values()
    assert list(values) == pytest.approx([float(z), float(f), float(e_s[:-3])], rel=1e-12)


@pytest.mark.parametrize(
    ("state", "printed", "moist_over_dry"),
    [(FIRST, 27131.0, 0.99960 / 0.99963), (SECOND, 19069.6, 0.99968 / 0.99971)],
)
def test_using_jones_gives_his_numbers_by_his_formulas_alone(cli, state, printed, moist_over_dry):
    inputs = [f"{name}={value}" for name, value in {**LASER, **state}.items()]
    run = cli("calc", "refractivity", *inputs, "--using", JONES, "--json")
    report = json.loads(run.out)
    assert {step["formula"].partition(".")[0] for step in report["steps"]} == {JONES}
    assert not report["warnings"]
    value = 1e8 * report["results"]["refractivity"]["value"]
    assert value == pytest.approx(printed, abs=1)
    assert value == pytest.approx(printed / moist_over_dry, abs=0.1)  # Table 1 at 50 %


def test_eq_21_changes_the_first_example_as_stated():
    def dry(name):
        using = [JONES, f"{JONES}.{name}"]
        return 1e8 * aerolex.calc("dry_air_refractivity", using=using, **LASER, **FIRST)

    assert round(dry("dry_refractivity_proportional") - dry("dry_refractivity"), 2) == 0.02


@pytest.mark.parametrize(("name", "limit"), [("", 0.05), ("_fixed_enhancement", 0.12)])
def test_the_laser_forms_are_within_their_stored_accuracy(name, limit):
    t, p, u = np.meshgrid([15, 21, 27.95], [70.0, 90, 110], [0.0, 50, 100])
    given = {"air_temperature": (t, "degC"), "air_pressure": (p, "kPa")}
    given |= LASER | {"relative_humidity": (u, "%")}
    short = [JONES, f"{JONES}.refractivity_helium_neon{name}"]
    a, b = (1e8 * aerolex.calc("refractivity", using=using, **given) for using in (short, JONES))
    assert limit / 2 < abs(a - b).max() <= limit


def test_table_1_is_stored_as_printed():
    t, p, u, printed = np.array(
        [(*row[:2], 25 * i, z) for row in values(JONES)["1"] for i, z in enumerate(row[2:])]
    ).T
    assert len(printed) == 700
    given = {
        "air_temperature": (t, "degC"),
        "air_pressure": (p, "Pa"),
        "relative_humidity": (u, "%"),
    }
    stored = aerolex.calc("compressibility_factor", using=JONES, **given)
    np.testing.assert_allclose(stored, printed, rtol=1e-12)


def test_table_2_is_stored_as_printed():
    printed = np.array(values(JONES)["2"])
    assert printed.shape == (10, 5)
    t, p = np.meshgrid([15.0, 20, 25, 30], printed[:, 0])
    given = {"air_temperature": (t, "degC"), "air_pressure": (p, "Pa")}
    stored = aerolex.calc("enhancement_factor", using=JONES, **given)
    np.testing.assert_allclose(stored, printed[:, 1:], rtol=1e-12)


def test_table_3_is_stored_as_printed():
    degrees, *body = values(JONES)["3"]
    printed = np.array(body)
    assert printed.shape == (20, 14)
    t = np.array(degrees) + printed[:, :1]
    stored = aerolex.calc("svp:Pa", using=JONES, air_temperature=(t, "degC"))
    np.testing.assert_allclose(stored, printed[:, 1:], rtol=1e-12)


@pytest.mark.parametrize(
    ("name", "degree", "last_digit"),
    [("compressibility", 4, 1e-5), ("enhancement", 2, 1e-4), ("saturation", 4, 1)],
)
def test_each_table_is_smooth(name, degree, last_digit):
    """No cell is a unit of its last digit from a low polynomial through them all."""
    table = aerolex.formula(f"{JONES}.{name}").table
    axes = [np.interp(knots, [knots[0], knots[-1]], [-1, 1]) for knots in table.axes.values()]
    points = np.array(np.meshgrid(*axes, indexing="ij")).reshape(len(axes), -1).T
    powers = [p for p in np.ndindex(*[degree + 1] * len(axes)) if sum(p) <= degree]
    terms = np.array([(points**p).prod(axis=1) for p in powers]).T
    fit = terms @ np.linalg.lstsq(terms, table.values, rcond=None)[0]
    assert abs(fit - table.values).max() < last_digit


@pytest.mark.parametrize(
    ("target", "limit"),
    [("compressibility_factor", 3 * 1.7e-5), ("enhancement_factor", 2e-4), ("svp:Pa", 2)],
)
def test_each_table_agrees_with_the_later_equations_in_ciddor(target, limit):
    """A smooth table could still be shifted as a whole.

    Z is held to the bound of section 3, and the others to two units of their last digit.
    """
    t, p, u = np.meshgrid(np.arange(15.0, 28), [80.0, 90, 100, 110], [0.0, 50, 100])
    given = {
        "air_temperature": (t, "degC"),
        "air_pressure": (p, "kPa"),
        "relative_humidity": (u, "%"),
    }
    a, b = (aerolex.calc(target, using=source, **given) for source in (JONES, "ciddor1996"))
    assert abs(a - b).max() < limit


@pytest.mark.parametrize("beyond", [{"air_temperature": "10 degC"}, {"air_pressure": "600 hPa"}])
def test_leaving_the_tables_is_flagged(beyond):
    with pytest.warns(aerolex.OutOfRangeWarning, match="jones1981.compressibility"):
        aerolex.calc("refractivity", using=JONES, **LASER, **FIRST | beyond)
