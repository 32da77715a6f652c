"""The stored tables of WMO's part 4: true to the scan, smooth, and followed by their fits."""

from itertools import product

import numpy as np
import pytest

import aerolex
from aerolex.registry.loading.loader import builtin
from support.cells import Cell, compute
from support.printed import values as printed_values

pytestmark = pytest.mark.filterwarnings("ignore:.*(range|impossible|saturated)")


def grid(name):
    table = aerolex.formula(f"wmo1966.{name}").table
    axes = [np.array(knots) for knots in table.axes.values()]
    return axes, np.array(table.values).reshape([len(knots) for knots in axes])


def at_knots(name, method=None):
    """A table's own cells, and what a method gives there."""
    formula = aerolex.formula(f"wmo1966.{name}")
    slots = [str(formula.symbols[symbol]) for symbol in formula.table.axes]
    points = product(*formula.table.axes.values())
    cells = [Cell(0, dict(zip(slots, point, strict=True)), "") for point in points]
    target = str(formula.symbols[formula.solves[0]])
    return np.array(formula.table.values), compute(target, cells, [f"wmo1966.{method or name}"])


PRINTED = printed_values("wmo1966")
#: Tables with one argument, and what a printed 1 stands for in each.
COLUMNS = {
    "ice_heat_capacity": 1,
    "water_heat_capacity": [1e3] * 5 + [1] * 12,
    "latent_heat_vaporization_table": 1,
    "latent_heat_fusion": 1,
    "latent_heat_sublimation_table": 1,
    "water_density_deficit": 1,
    "raindrop_fall_speed": 1,
    "raindrop_reynolds_number": 1,
    "raindrop_drag_coefficient": 1,
    "viscosity": 1e-5,
    "thermal_conductivity": 1e-2,
    "standard_vapor_diffusivity": 1e-5,
}


@pytest.mark.parametrize("name", COLUMNS)
def test_a_column_is_as_printed(name):
    (knots,), values = grid(name)
    arguments, column = PRINTED[name]
    assert list(knots) == arguments
    np.testing.assert_allclose(values, np.multiply(column, COLUMNS[name]))


@pytest.mark.parametrize("name", ["water_density", "droplet_fall_speed_table"])
def test_a_table_in_strips_is_as_printed(name):
    (knots,), values = grid(name)
    assert [list(knots), list(values)] == PRINTED[name]


@pytest.mark.parametrize("name", ["enhancement_water_table", "enhancement_ice_table"])
def test_table_4_10_is_as_printed(name):
    (temperatures, _), values = grid(name)
    for t, stored, row in zip(temperatures, values, PRINTED[name], strict=True):
        assert [t, *stored[~np.isnan(stored)]] == row


@pytest.mark.parametrize(
    "name", ["compressibility", "heat_capacity_residual", "enthalpy_residual", "entropy_residual"]
)
def test_a_table_of_moist_air_is_as_printed(name):
    """A row for each temperature and pressure. Below 0 degC, one value serves every humidity."""
    _, values = grid(name)
    for (block, level), row in zip(np.ndindex(len(values), 4), PRINTED[name], strict=True):
        stored = values[block, level]
        if block < 10:
            assert [*set(stored)] == row
        elif name == "compressibility":
            assert list(stored) == (row if level else [1] * 5)
        else:
            assert list(stored[~np.isnan(stored)]) == row


def test_table_4_4_holds_at_every_printed_state():
    """Between its two stored columns, it holds to a step of the original calorie table."""
    targets = {
        "vapor_compressibility_factor:1": 1e-4,
        "vapor_enthalpy_residual:kJ/kg": 0.42,
        "vapor_entropy_residual:J/(kg K)": 0.42,
        "vapor_heat_capacity_residual:J/(kg K)": 2.3,  # its stated accuracy
    }
    saturation = {"e_w": "saturation_vapor_pressure", "e_i": "saturation_vapor_pressure_ice"}
    wrong, count = [], 0
    for t, state, printed in PRINTED["4.4"]:
        air = {"air_temperature": (t, "degC")}
        e = aerolex.calc(saturation[state], **air) if state in saturation else state
        for (target, step), value in zip(targets.items(), printed, strict=False):
            got = aerolex.calc(target, vapor_pressure=(e, "hPa"), **air)
            count += 1
            if not abs(got - value) <= (1e-9 if state in (0, "e_w") else step):
                wrong.append((t, state, value, f"{got:.4f}"))
    assert count == 169
    assert wrong == [(60, 100, -0.4, "0.1805")]  # the erratum of vapor_entropy_residual
    (temperatures, pressures), values = grid("vapor_heat_capacity_residual_by_pressure")
    cells = dict(zip(product(temperatures, pressures), values.flat, strict=True))
    printed = {(t, e): x[3] for t, e, x in PRINTED["4.4"] if (t, e) in cells}
    assert {key: x for key, x in cells.items() if not np.isnan(x)} == printed


#: How far a cell may lie from the curve through its neighbours, in the table's unit: one to three
#: steps of its rounding, or of the calorie table that was converted. For drops it is relative.
ROUGHNESS = {
    "enhancement_water_table": 1.5e-4,
    "enhancement_ice_table": 1.5e-4,
    "latent_heat_vaporization_table": 4.2e-4,
    "latent_heat_sublimation_table": 4.2e-4,
    "latent_heat_fusion": 4.2e-4,
    "ice_heat_capacity": 4.2,
    "water_heat_capacity": 105,  # it bends sharply at -40 degC
    "water_density": 3e-5,
    "water_density_deficit": 1e-7,
    "vapor_compressibility": 1e-4,
    "vapor_enthalpy_residual": 0.42,
    "vapor_entropy_residual": 0.42,
    "vapor_heat_capacity_residual": 2,  # three cells at saturation show only a straight line
    "vapor_heat_capacity_residual_by_pressure": 1.3,
    "compressibility": 2.5e-4,
    "heat_capacity_residual": 3.4,  # it bends sharply in warm, saturated air
    "enthalpy_residual": 0.042,
    "entropy_residual": 0.13,
    "viscosity": 1e-8,
    "thermal_conductivity": 1e-4,
    "standard_vapor_diffusivity": 1e-7,
    "droplet_fall_speed_table": 0.001,
    "raindrop_fall_speed": 0.02,
    "raindrop_reynolds_number": 0.02,
    "raindrop_drag_coefficient": 0.04,
}


def roughness(axes, values):
    """The furthest that an inner cell lies from the polynomial through its nearest neighbours."""
    worst = 0.0
    for axis, knots in enumerate(axes):
        for line in np.moveaxis(values, axis, -1).reshape(-1, len(knots)):
            for i in range(1, len(knots) - 1):
                near = [j for j in range(max(i - 2, 0), min(i + 3, len(knots))) if j != i]
                near = [j for j in near if not np.isnan(line[j])]
                if {i - 1, i + 1} <= set(near) and not np.isnan(line[i]):
                    curve = np.polyfit(knots[near] - knots[i], line[near], len(near) - 1)
                    worst = max(worst, abs(curve[-1] - line[i]))
    return worst


def smoothed_grid(name):
    """Drop sizes span decades, so their tables are judged in logarithms."""
    axes, values = grid(name)
    return ([np.log(axes[0])], np.log(values)) if "drop" in name else (axes, values)


@pytest.mark.parametrize("name", ROUGHNESS)
def test_a_table_is_smooth(name):
    assert roughness(*smoothed_grid(name)) <= ROUGHNESS[name]


def test_every_table_of_part_4_is_tested_for_smoothness():
    tables = [f for f in builtin().formulas.values() if f.table and f.source == "wmo1966"]
    assert {f.id for f in tables if f.cite.startswith("Table 4.")} == {
        f"wmo1966.{n}" for n in ROUGHNESS
    }


def test_table_4_10_as_scanned_is_not_smooth():
    axes, values = grid("enhancement_water_table")
    values[5] = np.roll(values[5], -1)
    assert roughness(axes, values) > 3 * ROUGHNESS["enhancement_water_table"]


@pytest.mark.parametrize(
    ("name", "accuracy"),
    [
        ("enhancement_water", 1e-4),
        ("enhancement_ice", 1e-4),
        ("latent_heat_vaporization", 280e-6),
        ("latent_heat_sublimation", 170e-6),
    ],
)
def test_a_fit_is_labelled_and_follows_every_cell(name, accuracy):
    fit = aerolex.formula(f"wmo1966.{name}_fit")
    assert fit.origin == "fitted" and "this project's fit" in fit.title
    printed, fitted = at_knots(f"{name}_table", f"{name}_fit")
    assert np.abs(fitted - printed)[~np.isnan(printed)].max() <= accuracy
    np.testing.assert_allclose(*at_knots(f"{name}_table"), rtol=1e-12)


def test_the_factors_over_water_and_ice_differ_by_at_most_a_unit():
    water, ice = grid("enhancement_water_table")[1][:6], grid("enhancement_ice_table")[1][5:]
    assert np.nanmax(np.abs(water - ice)) == pytest.approx(1e-4)


def test_the_latent_heats_add_up():
    fusion, vaporization = grid("latent_heat_fusion")[1], grid("latent_heat_vaporization_table")[1]
    sublimation = grid("latent_heat_sublimation_table")[1]
    np.testing.assert_allclose(fusion + vaporization[:6], sublimation[5:], atol=1.01e-4, rtol=0)


def test_table_4_12_2_as_relabelled_follows_ciddor():
    (t, p, humidity), values = grid("compressibility")
    t, p, humidity = np.meshgrid(t[6:], p[1:], humidity, indexing="ij")
    ciddor = aerolex.calc(
        "compressibility_factor",
        using=["ciddor1996.compressibility"],
        air_temperature=(t, "degC"),
        air_pressure=(p, "hPa"),
        relative_humidity=(humidity, "%"),
    )
    assert np.abs(values[6:, 1:] - ciddor).max() < 1.3e-4


def test_the_columns_of_table_4_16_1_b_follow_from_its_speeds():
    """The table's air is not stated exactly, and its speeds are rounded to 1 cm/s."""
    (d,), v = grid("raindrop_fall_speed")
    drops = {
        "particle_diameter": (d, "cm"),
        "fall_speed": (v, "cm/s"),
        "particle_density": "1 g/cm3",
        "air_temperature": "20 degC",
        "air_pressure": "1013.25 hPa",
        "relative_humidity": "50 %",
    }
    mass = aerolex.calc("particle_mass:ug", **drops)
    np.testing.assert_allclose(mass, PRINTED["raindrop_mass"][1], rtol=2.5e-3)
    for name in ("reynolds_number", "drag_coefficient"):
        error = aerolex.calc(name, **drops) / grid(f"raindrop_{name}")[1] - 1
        assert (np.abs(error) <= 0.013 + 1 / v).all()
