"""WMO 4.15: Godson's form follows from eq. 1, and its integral gives the printed tables."""

from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
import sympy
from scipy.integrate import solve_ivp

import aerolex
from aerolex.registry.symbolic import to_sympy
from support import printed
from support.cells import assert_listed, compute, disagreeing

LISTED = Path(__file__).with_name("pseudo_adiabats_disagreeing.csv")
THETA, AIR = "wet_bulb_potential_temperature:degC", "air_temperature:degC"


def right_side(name, known):
    formula, known = aerolex.formula(f"wmo1966.{name}"), dict(known)
    for definition in formula.where:
        known[definition.left.text] = to_sympy(definition.right, known, exact=True)
    equation = formula.pieces[0].equation
    return to_sympy(equation.left if equation.right.text == "0" else equation.right, known, True)


def test_godsons_form_follows_from_equation_1_but_for_a_second_order_term():
    t = sympy.Symbol("T")
    p, e, heat = (sympy.Function(name)(t) for name in ("p", "e", "L"))
    known = {"p": p, "e_w": e, "L_v": heat, "d": lambda x: x.diff(t)}
    known["c_p"] = right_side("pseudo_adiabat_dry_heat_capacity", known)
    known["c_pv"] = right_side("pseudo_adiabat_vapor_heat_capacity", known)
    slopes = {
        heat.diff(t): right_side("pseudo_adiabat_latent_heat", known),
        e.diff(t): e * right_side("pseudo_adiabat_clausius_clapeyron", known),
        p.diff(t): right_side(
            "pseudo_adiabat", {"p": p, "e_w": lambda _: e, "L_v": lambda _: heat}
        ),
    }
    left_over = right_side("pseudo_adiabat_entropy", known).subs(slopes)
    assert sympy.cancel(left_over + sympy.Symbol("R") / (2 * t) * (e / (p - e)) ** 2) == 0


def test_table_4_15_1_within_its_stated_errors():
    cells = printed.cells("wmo1966", "4.15.1")
    computed = compute("pseudo_adiabat_pressure:hPa", cells)
    assert len(cells) == 1105
    assert_listed(LISTED, "4.15.1", disagreeing(cells, computed, allowance=0.2 + 0.3))
    assert max(abs(cell.value - p) for cell, p in zip(cells, computed, strict=True)) < 2.2


def test_each_step_of_table_4_15_1_follows_the_equation():
    cells = printed.cells("wmo1966", "4.15.1")
    gaps = compute("pseudo_adiabat_pressure:hPa", cells) - [cell.value for cell in cells]
    by_column = sorted(zip((tuple(c.arguments.values()) for c in cells), gaps, strict=True))
    jumps = [
        (a, b)
        for (a, before), (b, after) in pairwise(by_column)
        if a[0] == b[0] and abs(after - before) > 0.1 + 0.2  # rounding, and the probable error
    ]
    assert jumps == [((18, 10), (18, 12)), ((18, 12), (18, 14))]  # one cell, among the errata


def test_table_4_15_2_follows_from_the_printed_pressures():
    pressure = {tuple(c.arguments.values()): c.value for c in printed.cells("wmo1966", "4.15.1")}
    cells = printed.cells("wmo1966", "4.15.2")
    p = np.array([pressure[tuple(cell.arguments.values())] for cell in cells])
    e = compute("saturation_vapor_pressure:hPa", cells)
    assert len(cells) == 1105
    assert_listed(LISTED, "4.15.2", disagreeing(cells, 621.97 * e / (p - e)))


def test_the_fixed_steps_agree_with_an_adaptive_integration():
    def slope(kelvin, p):
        state = {"air_temperature": (kelvin, "K")}
        e = aerolex.calc("saturation_vapor_pressure", **state)
        heat = aerolex.calc("latent_heat_of_vaporization:J/kg", **state) / (287.05 * kelvin)
        r = 0.62198 * e / (p - e)
        top = 1 + r * heat**2 * 0.62198 / 3.5 + r / (7 * 0.62198)
        return 3.5 * p / kelvin * top / (1 + r * heat)

    plan = aerolex.plan("pseudo_adiabat_pressure", given=[THETA, AIR])
    for theta in (-30, 0, 20, 40):
        exact = solve_ivp(slope, (theta + 273.15, 224.15), [1000.0], rtol=1e-11).y[0, -1]
        (ours,) = plan(theta_w=theta, air_temperature=-49).values()
        assert ours == pytest.approx(exact, rel=1e-8)
