"""The steps of WMO's part 4, proved from the stored equations."""

import pytest
import sympy as sp
from sympy import Rational, log

from support.proofs import Equations, holds, rounds_to, s, same, solved

pytestmark = pytest.mark.slow

wmo = Equations("wmo1966")
stored, right = wmo.stored, wmo.right
EPSILON = wmo.constant("mixing_ratio", "epsilon")
R_W = wmo.constant("absolute_humidity", "R_w")


def fixed(value):
    """A stored function, as its value at the one point where an equation reads it."""
    return lambda *arguments: value


def series(expression, small, order):
    """Up to the given power of a small quantity."""
    terms = (
        expression.diff(small, n).subs(small, 0) * small**n / sp.factorial(n)
        for n in range(order + 1)
    )
    return sum(terms)


def heat_capacity(gas, gas_constant):
    """c_p from the ratio and the difference of Table 4.1."""
    equations = [stored(f"{gas}_heat_capacity_{step}", False) for step in ("ratio", "difference")]
    unknowns = sorted(equations[0].free_symbols, key=str)
    return sp.solve(equations, unknowns)[unknowns[0]] / gas_constant


def test_the_constants_of_tables_4_1_and_4_2_agree():
    assert (heat_capacity("dry_air", s.R), heat_capacity("vapor", s.R_w)) == (Rational(7, 2), 4)
    assert rounds_to(right("molar_mass_ratio"), "0.62198")
    assert rounds_to(solved(stored("dry_air_composition"), s.M_a), "28.9643")
    molar = 1000 * wmo.constant("dry_air_chemical_potential", "R_star")
    assert rounds_to(molar / wmo.constant("molar_mass_ratio", "M_a"), "287.05")
    assert rounds_to(molar / wmo.constant("molar_mass_ratio", "M_v"), "461.51")


def test_the_measures_of_humidity_follow_from_their_definitions():
    m_v = solved(stored("mixing_ratio_definition"), s.m_v)
    assert same(right("specific_humidity_definition", m_v=m_v), right("specific_humidity"))
    M_v = solved(stored("molar_mass_ratio", False), s.M_v)
    x_v = right("vapor_mole_fraction_definition", m_v=m_v, M_v=M_v)
    assert same(x_v, right("vapor_mole_fraction", False))
    moles = m_v / M_v + s.m_a / s.M_a
    assert same(x_v, right("component_mole_fraction", m_i=m_v, M_i=M_v, n=moles))
    assert same(right("vapor_pressure_definition", x_v=x_v), right("mixing_ratio", False))


@pytest.mark.parametrize(("ice", "i"), [("", "w"), ("_ice", "i")])
def test_the_enhancement_factor_cancels_in_relative_humidity(ice, i):
    f = getattr(s, f"f_{i}")
    actual = right("effective_vapor_pressure", f_w=f)
    saturated = right(f"effective_saturation_vapor_pressure{ice}")
    x_v, x_s = (
        solved(stored("vapor_pressure_definition", e_prime=e), s.x_v) for e in (actual, saturated)
    )
    defined = right(f"relative_humidity{ice}_definition", x_v=x_v, **{f"x_v{i}": x_s})
    assert same(defined, right(f"relative_humidity{ice}"))


@pytest.mark.parametrize(("ice", "i", "point"), [("", "w", "dew"), ("_ice", "i", "frost")])
def test_saturation_mixing_ratio_and_thermodynamic_dew_point(ice, i, point):
    r_s, f, e = (getattr(s, f"{name}_{i}") for name in "rfe")
    saturated = right(f"effective_saturation_vapor_pressure{ice}")
    r_sat = solved(
        stored("saturated_air_" + ("ice" if ice else "water"), **{f"e_{i}_prime": saturated}), r_s
    )
    assert holds(stored(f"saturation_mixing_ratio{ice}", **{r_s.name: r_sat}))
    r = right(f"{point}_point_definition", **{r_s.name: fixed(r_sat)})
    at_point = {f.name: fixed(f), e.name: fixed(e)}
    assert holds(
        stored(f"thermodynamic_{point}_point", e_prime=right("mixing_ratio", r=r), **at_point)
    )


def test_relative_humidity_and_frost_point_from_the_dew_point():
    e_prime, e_w, f_w = right("thermodynamic_dew_point"), sp.Function("e_w"), sp.Function("f_w")
    saturated = right("effective_saturation_vapor_pressure", f_w=f_w(s.p, s.T), e_w=e_w(s.T))
    U = right("relative_humidity_in_moist_air", e_prime=e_prime, e_w_prime=saturated)
    assert same(U, right("relative_humidity_from_thermodynamic_dew_point"))
    simple = right("relative_humidity_without_pressure")
    assert same(U.replace(f_w, fixed(s.f)), simple)
    assert same(simple, right("relative_humidity", e=right("dew_point"), e_w=e_w(s.T)))
    e_i = solved(stored("thermodynamic_frost_point", e_prime=e_prime, e_i=fixed(s.e_i)), s.e_i)
    assert same(e_i, right("frost_point_from_dew_point"))


def test_relative_humidity_and_the_mixing_ratio():
    U = right("relative_humidity_from_mixing_ratios")
    pressures = {"e_prime": right("mixing_ratio"), "e_w_prime": right("saturated_air_water")}
    assert same(U, right("relative_humidity_in_moist_air", **pressures))
    assert same(right("mixing_ratio_from_relative_humidity", U_w=U), s.r)
    degree = right("degree_of_saturation")
    for excess in (
        right("relative_humidity_excess", mu=degree / 100),
        right("relative_humidity_excess_from_relative_humidity", U_w=U),
    ):
        assert same(
            U, right("relative_humidity_from_degree_of_saturation", U_1947=degree, Delta_U=excess)
        )


def test_virtual_temperature_increments():
    D, D_w = right("virtual_increment"), right("saturation_virtual_increment")
    assert same(right("virtual_temperature_from_increment", D=D), right("virtual_temperature"))
    assert rounds_to(1 / EPSILON - 1, "0.60777")
    U = right("relative_humidity_from_mixing_ratios") / 100
    assert same(right("virtual_increment_from_relative_humidity", U_w=U, D_w=D_w), D)
    exact = right("virtual_increment_from_relative_humidity")
    assert same(series(exact, s.D_w, 2), right("virtual_increment_two_terms"))
    assert same(series(exact, s.D_w, 1), right("virtual_increment_one_term"))
    at_dew_point = right("virtual_increment_at_dew_point", r_w=fixed(s.r))
    assert same(right("virtual_increment_from_dew_point", D_w=fixed(at_dew_point)), D)


def test_density_of_the_real_gas():
    adjusted = right("adjusted_virtual_temperature")
    rho = right("air_density_from_adjusted_virtual_temperature", T_v_prime=adjusted, p=100 * s.p)
    assert same(rho, right("air_density_real_gas"))
    assert same(rho.subs(s.C, 1), right("air_density"))
    assert rounds_to(rho * adjusted / s.p, "0.348371")
    in_celsius = right("adjusted_virtual_temperature_celsius", t_v=s.T_v - 273)
    assert same(in_celsius + 273, adjusted)


def test_density_of_real_vapour():
    rho = right("absolute_humidity_real_gas")
    assert holds(stored("vapor_compressibility_definition", v=1 / rho))
    tau = solved(stored("vapor_density_correction_factor"), s.tau)
    assert same(
        rho, right("vapor_density_correction", tau=tau, rho_ideal=right("absolute_humidity"))
    )


def test_the_virial_series_and_the_slope_of_the_saturation_curve():
    v = right("volume_from_free_enthalpy", g=right("vapor_free_enthalpy")).doit()
    assert holds(stored("vapor_virial", v=v))
    assert same(
        right("vapor_compressibility_definition", v=v), right("vapor_compressibility_virial")
    )
    e_w = sp.Function("e")(s.T)
    v = v.subs(s.e, e_w)
    assert holds(stored("saturated_vapor_virial", v=v, e_w=e_w))
    gamma = right("clausius_clapeyron", v=v, e_w=e_w)
    assert same(right("saturation_slope", gamma=gamma, e_w=e_w), log(e_w).diff(s.T))


def from_free_enthalpy(g):
    """Heat capacity, enthalpy and entropy, by eq. 5, 6 and 8 of Introduction 4.4."""
    h = right("enthalpy_from_free_enthalpy", g=g.subs(s.T, 1 / s.tau)).doit().subs(s.tau, 1 / s.T)
    entropy = right("entropy_from_free_enthalpy", g=g).doit()
    assert holds(stored("free_enthalpy_definition", g=g, h=h, s=entropy))
    return right("heat_capacity_from_enthalpy", h_v=h).doit(), h, entropy


def ideal_vapor():
    g_0 = solved(stored("vapor_free_enthalpy_at_zero_pressure", False, phi=0), s.g_0)
    return from_free_enthalpy(right("vapor_free_enthalpy", False, g_0=g_0, A_vv=0, A_vvv=0))


def test_heat_capacity_enthalpy_and_entropy_of_vapour():
    c, h, entropy = ideal_vapor()
    ice_point = {s.T: s.T_0, s.e: s.e_w0}  # where the liquid has zero enthalpy and entropy
    assert same(c, right("vapor_heat_capacity_general", False, Delta_c_pv=0))
    general = right("vapor_enthalpy_general", False, t=s.T - s.T_0, Delta_h_v=0)
    assert same(h - h.subs(ice_point) + s.L_v0, general)
    general = right("vapor_entropy_general", False, Delta_s_v=0)
    assert same(entropy - entropy.subs(ice_point) + s.L_v0 / s.T_0, general)


def test_heat_capacity_enthalpy_and_entropy_of_moist_air():
    x_v = right("vapor_mole_fraction", False)
    ideal = {"x_v": x_v, "x_a": s.epsilon / (s.epsilon + s.r), "A_av": 0}
    g_a0 = solved(stored("dry_air_molar_free_enthalpy", False, phi_a=0), s.g_a0)
    g_v0 = solved(stored("vapor_molar_free_enthalpy", False, phi_v=0), s.g_v0)
    mu_a = right("dry_air_chemical_potential", False, g_a0=g_a0, A_aa=0, **ideal)
    mu_v = right("vapor_chemical_potential", False, g_v0=g_v0, A_vv=0, **ideal)
    g = right("mixture_free_enthalpy", x_a=ideal["x_a"], x_v=x_v, mu_a=mu_a, mu_v=mu_v)
    C_p, H, S = from_free_enthalpy(
        right("free_enthalpy_per_dry_air", False, g=g, M_a=s.R_star / s.R)
    )

    def with_zeros(value, dry_zero, vapor_zero):
        """Less C_2 + r C_1: dry air at 1 mb and saturated vapour get these values at T_0."""
        value = sp.expand_log(sp.simplify(value), force=True).subs(s.T, s.T_0)
        unmixed = value.replace(log, lambda x: 0 if x.has(s.r, s.epsilon) else log(x))
        dry, vapor = unmixed.subs(s.r, 0).subs(s.p, 1), unmixed.diff(s.r).subs(s.p, s.e_w0)
        return dry_zero - dry + s.r * (vapor_zero - vapor)

    assert same(C_p, right("heat_capacity_general", False, Delta_C_p=0))
    assert same(
        H + with_zeros(H, 0, s.L_v0), right("enthalpy_general", False, t=s.T - s.T_0, Delta_H=0)
    )
    general = right("entropy_general", False, Delta_S=0)
    general = general.replace(log, lambda x: log(sp.factor(x)))
    assert same(S + with_zeros(S, 0, s.L_v0 / s.T_0), general)


@pytest.mark.parametrize(
    ("name", "symbol", "residual"),
    [
        ("heat_capacity", "C_p", "Delta_C_p"),
        ("enthalpy", "H", "Delta_H"),
        ("entropy", "S", "Delta_S"),
    ],
)
def test_the_real_gas_is_the_ideal_plus_its_residual(name, symbol, residual):
    whole = right(name, Delta_H=fixed(s.Delta_H)) if name == "enthalpy" else right(name)
    parts = right(f"{name}_ideal_and_residual", **{f"{symbol}_star": right(f"{name}_ideal_gas")})
    assert same(whole, parts)
    assert whole.diff(getattr(s, residual)) == 1


@pytest.mark.parametrize(
    "name",
    [
        "vapor_heat_capacity",
        "vapor_enthalpy",
        "vapor_entropy",
        "heat_capacity",
        "enthalpy",
        "entropy",
    ],
)
def test_the_numerical_forms_are_the_symbolic_ones_to_their_rounding(name):
    values = {
        "enthalpy": {"Delta_H": fixed(s.Delta_H)},
        "entropy": {"S_m": right("mixing_entropy")},
    }
    numerical, general = right(name, **values.get(name, {})), right(f"{name}_general")
    rounding = 2.5e-5 if name.startswith("vapor") else 1e-5  # of 1846.0; of 1004.68 and 5.61002
    for t, r in [(-40, 0.001), (50, 0.08)]:
        state = {s.t: t, s.T: t + 273.15, s.r: r, s.p: 900, s.e: 5}
        state |= dict.fromkeys(general.free_symbols - state.keys(), 1)
        assert float(numerical.subs(state)) == pytest.approx(
            float(general.subs(state)), rel=rounding
        )


def test_the_printed_chemical_potentials_break_gibbs_duhem():
    """The evidence for that entry among the source's gaps."""
    x_a = 1 - s.x_v
    mu_a, mu_v = (right(f"{gas}_chemical_potential", x_a=x_a) for gas in ("dry_air", "vapor"))
    imbalance = x_a * mu_a.diff(s.x_v) + s.x_v * mu_v.diff(s.x_v)
    assert same(imbalance.subs({s.A_aa: 0, s.A_av: 0, s.A_vv: 0}), 0)
    assert not same(imbalance, 0)


def ideal_entropy(p, T, r):
    """Of 1 + r kg of ideal gases, less the terms in r alone."""
    return (Rational(7, 2) * s.R + r * s.c_pv) * log(T) - (s.R + r * s.R_w) * log(p)


def test_potential_temperature_keeps_the_entropy():
    Theta = right("potential_temperature", False)
    dry = lambda p, T: ideal_entropy(p, T, 0)  # noqa: E731
    assert holds(stored("potential_temperature_definition", False, s_a=dry, Theta=Theta))
    Theta_m = right("moist_air_potential_temperature", False)
    assert holds(
        stored(
            "moist_air_potential_temperature_definition", False, s_m=ideal_entropy, Theta_m=Theta_m
        )
    )
    T_2 = solved(stored("dry_adiabat", False, T_1=s.T, p_1=s.p), s.T_2)
    assert same(right("potential_temperature", False, T=T_2, p=s.p_2), Theta)
    real = lambda p, T: right("real_gas_entropy", s_star=dry, p=p, T=T)  # noqa: E731
    before, after = stored("potential_temperature_definition", False, s_a=real).args
    residual = sp.Function("Delta_s")
    printed = stored("potential_temperature_real_gas", False).lhs
    assert same(before - after, printed.replace(residual, lambda p, T, _: residual(p, T)))


def test_the_approximations_of_moist_potential_temperature():
    ratio = right("moist_air_potential_temperature") / right("potential_temperature")
    slope = sp.simplify(ratio.diff(s.r).subs(s.r, 0).subs(s.p, 1000 / sp.E))
    assert rounds_to(slope, "-0.067")
    assert right("moist_air_potential_temperature_from_dry", r=1, p=1000 / sp.E) == Rational(
        "-0.067"
    )
    assert rounds_to(slope * Rational(7, 2), "-0.23")
    linear = right("moist_air_potential_temperature_linear_exponent") / right(
        "potential_temperature"
    )
    assert same(
        linear.diff(s.r).subs(s.r, 0).subs(s.p, 1000 / sp.E), Rational("-0.23") * Rational(2, 7)
    )


def test_fall_speeds_balance_drag_and_weight():
    m, m_prime = right("particle_mass"), right("particle_mass", rho=s.rho_prime)
    weight = right("terminal_drag")
    assert same(right("weight_less_buoyancy", m=m, m_prime=m_prime), weight)
    stokes = right("droplet_fall_speed")
    assert same(right("stokes_drag", v=stokes), weight)
    at_20 = {
        getattr(s, x): wmo.constant("droplet_fall_speed_by_viscosity", x)
        for x in ("rho", "rho_prime")
    }
    assert same(stokes.subs(at_20), right("droplet_fall_speed_by_viscosity"))
    C_D = right("drag_coefficient", Re=right("reynolds_number"))
    assert same(right("drag_force", C_D=C_D), right("weight_less_buoyancy", m_prime=0))
    hail = right(
        "drag_force",
        v=right("hailstone_fall_speed"),
        C_D=wmo.constant("hailstone_fall_speed", "C_D"),
    )
    assert same(hail, weight)


def test_the_diffusion_equation_conserves_mass():
    d_v = sp.Function("d_v")(s.x, s.y, s.z)
    flux = {x: right("diffusion_coefficient_definition", d_v=d_v, x=x) for x in (s.x, s.y, s.z)}
    assert same(-sum(f.diff(x) for x, f in flux.items()), right("diffusion_equation", d_v=d_v))


BULBS = [("wet", "w", "L_v"), ("ice", "i", "L_s")]


def bulb_mixing_ratio(kind, i, heat):
    """r in g/kg from eq. 2' or 2'', with the functions as their values at the bulb."""
    at_bulb = {f"r_{i}": fixed(s.r_s), heat: fixed(s.L)}
    return solved(stored(f"{kind}_bulb", False, **at_bulb), s.r), at_bulb


def enthalpy_balance(kind, i):
    """Eq. 1 as left less right, with the enthalpies of note 1."""
    T_bulb = getattr(s, f"T_{i}")
    h = lambda p, T, r: right("air_enthalpy_with_constants", False, p=p, T=T, r=r)  # noqa: E731
    h_v = right("vapor_enthalpy_with_constant", False, T_w=T_bulb)
    condensed = right("liquid_enthalpy_from_vapor", h_v=h_v, L_v=s.L)
    functions = {"h": h, f"h_{i}": fixed(condensed), f"r_{i}": fixed(s.r_s)}
    before, after = stored(f"{kind}_bulb_definition", **functions).args
    return before - after


def test_the_wet_bulb_of_real_gases():
    saturated_liquid = right("liquid_enthalpy_from_vapor", p=s.e_w)
    at_pressure = right("liquid_enthalpy_at_pressure", h_w=fixed(saturated_liquid))
    assert same(at_pressure, right("liquid_enthalpy_from_vapor"))
    depression, error = stored("wet_bulb_real_gas", False, r_w=fixed(s.r_s), L_v=s.L).args
    assert same(enthalpy_balance("wet", "w"), (depression - error) * (s.c_p + s.r * s.c_pv))


@pytest.mark.parametrize(("kind", "i", "heat"), BULBS)
def test_the_bulb_of_ideal_gases(kind, i, heat):
    balance = enthalpy_balance(kind, i).replace(sp.Function("Delta_h"), fixed(0))
    balance = balance.subs({s.Delta_h_v: 0, s.v_w: 0})
    r, _ = bulb_mixing_ratio(kind, i, heat)
    in_kg = (r / 1000).subs(
        {s.r_s: 1000 * s.r_s, s.t: s.T, getattr(s, f"t_{i}"): getattr(s, f"T_{i}")}
    )
    assert same(balance.subs(s.r, in_kg), 0)


@pytest.mark.parametrize(("kind", "i", "heat"), BULBS)
def test_the_factors_and_function_of_the_bulb(kind, i, heat):
    r, at_bulb = bulb_mixing_ratio(kind, i, heat)
    prime = "" if kind == "wet" else "_prime"
    factors = {
        x.upper() + prime: right(f"{kind}_bulb_factor_{x}", False, **{heat: fixed(s.L)})
        for x in "ab"
    }
    assert same(
        r, right(f"mixing_ratio_from_{kind}_bulb_factors", **factors, **{f"r_{i}": fixed(s.r_s)})
    )
    F = right(f"{kind}_bulb_function", False, **at_bulb)
    # The root is a fixed point of the second approximation, and the first drops its small term.
    second = right(f"{kind}_bulb_second_approximation", False, **{heat: fixed(s.L)}).args[0]
    second = second.replace(sp.Function("W"), fixed(getattr(s, f"t_{i}")))
    assert same(second.subs(s.r, r), F)
    first = right(f"{kind}_bulb_first_approximation", False, **{heat: fixed(s.L)}).args[0]
    assert same(first, second.subs(s.c_pv, 0))
    if kind == "wet":
        regrouped = stored("wet_bulb_regrouped", False, **at_bulb)
        assert same(regrouped.lhs, second) and same(regrouped.rhs, F)


def test_the_psychrometric_equation():
    r, _ = bulb_mixing_ratio("wet", "w", "L_v")
    r_w = 1000 * solved(stored("mixing_ratio", False, e_prime=s.e_w), s.r)
    e = right("mixing_ratio", False, r=r.subs({s.r_s: r_w, s.L: s.L_v}) / 1000)
    exact = stored("psychrometric_equation_exact", False)
    assert same(e, exact.rhs.subs(s.e, e))
    ideal = {"c_pv": 4 * s.R_w, "c_p": Rational(7, 2) * s.epsilon * s.R_w}
    assert holds(stored("psychrometric_heat_capacities", False, **ideal))
    at_bulb = {"e_w": fixed(s.e_w), "L_v": fixed(s.L_v)}
    simple = right("psychrometric_equation", False, **at_bulb)
    assert same(
        exact.rhs.subs({s.e: s.e_w, s.c_pv: s.c_p / s.epsilon}), simple
    )  # alpha = 1, no small term
    assert holds(stored("pressure_reduction_depression", False, e=simple))
    t_1 = solved(stored("wet_bulb_depression_at_1000_hpa", False), s.t_1)
    assert same(right("psychrometric_equation_at_1000_hpa", False, t_1=t_1, **at_bulb), simple)
    assert same(right("dew_point_by_1000_hpa", False).args[0], t_1)


def test_the_error_of_reducing_to_1000_hpa():
    c_pv = solved(stored("psychrometric_heat_capacities", False), s.c_pv)
    t_1 = solved(stored("wet_bulb_depression_at_1000_hpa", False), s.t_1)

    def eq_7(p, t, alpha):  # with e on the right chosen to give this alpha
        return right(
            "psychrometric_equation_exact", False, p=p, t=t, c_pv=c_pv, e=p - alpha * (p - s.e_w)
        )

    e, e_star = eq_7(s.p, s.t, s.alpha), eq_7(s.p_1, t_1, s.alpha_1)
    error = right("pressure_reduction_error", False, e=e)
    assert same(series(e_star - e - error, s.R_w, 1), 0)

    alpha, alpha_1 = ((p - s.k * s.e) / (p - s.k * s.e_w) for p in (s.p, s.p_1))
    change = right("pressure_reduction_alpha", False)
    assert same(series(alpha_1 - alpha, s.k, 1), s.k * change)

    t = solved(stored("pressure_reduction_depression", False), s.t)
    first_term = right("pressure_reduction_error", False, alpha_1=s.alpha, t=t)
    simplified = right("pressure_reduction_error_simplified", False)
    assert same(first_term + s.e_w * change, simplified)
    assert same(-simplified.subs(s.R_w, 0), right("pressure_reduction_error_bound", False))
    assert rounds_to(EPSILON * R_W / (2 * wmo.constant("wet_bulb", "c_p")), "0.14")
