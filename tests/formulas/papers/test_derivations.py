"""The steps of the four papers, proved from the stored equations.

Where a paper rounds a coefficient, the proof shows that the exact one rounds to it.
"""

import pytest
import sympy as sp
from sympy import Rational, log

from aerolex.registry.symbolic import differential
from support.proofs import Equations, holds, rounds_to, s, same, solved

pytestmark = pytest.mark.slow

ciddor, jones, grote, guinn = map(Equations, ["ciddor1996", "jones1981", "grote1980", "guinn2016"])


def along(equation, x):
    """An equation of differentials as one of derivatives by x."""
    sides = (side.replace(differential, lambda y: y.diff(x)) for side in equation.args)
    return sp.Eq(*sides, evaluate=False)


class TestCiddor:
    def test_eq_9_turns_eq_1_and_2_into_eq_10(self):
        phase = solved(ciddor.stored("standard_air", False, lambda_=1 / s.sigma), s.N_as)
        n = 1 + ciddor.right("co2_correction", N_as=phase)
        group = ciddor.right("group_index_definition", n=n) - 1
        assert holds(ciddor.stored("standard_air_group", False, lambda_=1 / s.sigma, N_gaxs=group))

    def test_eq_9_turns_eq_3_into_eq_11(self):
        n = 1 + solved(ciddor.stored("standard_vapor", False, lambda_=1 / s.sigma), s.N_ws)
        group = ciddor.right("group_index_definition", n=n) - 1
        assert holds(ciddor.stored("standard_vapor_group", False, lambda_=1 / s.sigma, N_gws=group))

    def test_eq_9_passes_through_eq_5(self):
        densities = {"rho_dry": lambda *_: s.rho_axs, "rho_vapor": lambda *_: s.rho_ws}
        air, vapor = (sp.Function(name)(s.sigma) for name in ("air", "vapor"))

        def group(refractivity):
            return ciddor.right("group_index_definition", n=1 + refractivity) - 1

        phase = ciddor.right("refractivity", N_axs=air, N_ws=vapor, **densities)
        mixed = ciddor.right(
            "group_refractivity", N_gaxs=group(air), N_gws=group(vapor), **densities
        )
        assert same(mixed, group(phase))

    def test_the_group_index_of_dry_air_changes_about_three_times_as_fast(self):
        n = 1 + solved(ciddor.stored("standard_air", lambda_=1 / s.sigma), s.N_as)
        n_g = ciddor.right("group_index_definition", n=n).doit()
        group, phase = (sp.Function(name)(s.sigma) for name in ("group", "phase"))
        ratio = ciddor.right("group_index_sensitivity", n_g=group, n=phase)
        ratio = ratio.subs({group: n_g, phase: n}).doit()
        assert ratio.cancel().subs(s.sigma, 0) == 3
        assert rounds_to(ratio.subs(s.sigma, 1 / Rational("0.633")), "3")

    def test_eq_4_is_the_sum_of_the_components_of_appendix_b(self):
        parts = [ciddor.right(f"{part}_component_density", False) for part in ("dry", "vapor")]
        assert holds(ciddor.stored("air_density", False, rho=sum(parts)))

    def test_the_mole_fraction_is_as_printed_under_eq_4(self):
        x_w = ciddor.right("vapor_mole_fraction", p_w=ciddor.right("partial_pressure"))
        assert same(x_w, s.f * s.h * s.svp / s.p)

    @pytest.mark.parametrize(
        ("name", "linear", "g"),
        [
            ("lorentz_lorenz", "refractivity", ""),
            ("group_lorentz_lorenz", "group_refractivity", "g"),
        ],
    )
    def test_eq_6_to_8_are_eq_5_to_first_order_and_exact_for_standard_air(self, name, linear, g):
        densities = {"rho_dry": lambda *_: s.rho_axs, "rho_vapor": lambda *_: s.rho_ws}
        small = {f"N_{g}axs": s.k * s.A, f"N_{g}ws": s.k * s.W, **densities}
        full = ciddor.right(name, **small)
        assert same(full.diff(s.k).subs(s.k, 0) * s.k, ciddor.right(linear, **small))
        standard = full.subs({s.rho_a: s.rho_axs, s.rho_w: 0})
        assert same((1 + standard) ** 2, (1 + s.k * s.A) ** 2)

    def test_section_7_drops_just_the_terms_that_it_names(self):
        full = ciddor.right("compressibility", False, a_2=0, d=0, e=0)
        assert same(full, ciddor.right("compressibility_short", False))


class TestJones:
    RATIO = Rational("0.0028426")

    def test_eq_2_gives_eq_7(self):
        factor = solved(jones.stored("edlen_proportionality", N_tp=s.N_s, D_tp=s.D_s), s.K_lambda)
        scaled = jones.right("edlen_proportionality", K_lambda=factor)
        assert same(scaled, jones.right("edlen_scaling", False))

    def test_eq_4_has_the_form_of_eq_3(self):
        """The small term in N is taken into epsilon, and 1/273.15 is rounded."""
        epsilon = (Rational("0.817") - Rational("0.0133") * s.t) / 10**6
        alpha = "0.0036610"
        assert rounds_to(1 / jones.constant("edlen_density_factor_form", "T_0"), alpha)
        values = {"epsilon_t": epsilon, "N_tp": 0, "T_0": 1 / Rational(alpha)}
        form = jones.right("edlen_density_factor_form", False, **values)
        assert same(form, jones.right("edlen_density_factor"))

    def test_eq_4_and_7_give_eq_8(self):
        scaled = jones.right("edlen_scaling", D_tp=jones.right("edlen_density_factor"), N_s=s.N_x)
        assert same(scaled, jones.right("edlen_dry"))

    def test_the_series_under_eq_10_holds_to_second_order(self):
        left, right = jones.stored("lorentz_lorenz_series", n=1 + s.N).args
        assert sp.series(left - right, s.N, 0, 3).removeO() == 0

    def test_eq_10_with_the_series_gives_eq_11(self):
        density = jones.right("lorentz_lorenz", C=2 * s.C_prime / 3)
        rho_a = solved(sp.Eq(jones.right("lorentz_lorenz_series", n=1 + s.N), density), s.rho_a)
        assert holds(jones.stored("refractivity_by_density", rho_a=rho_a))

    def test_eq_9_and_11_give_eq_12_and_13(self):
        rho_a = jones.right("dry_density")
        assert same(rho_a, jones.right("air_density", U=0))
        state = jones.right("refractivity_by_density", rho_a=rho_a)
        assert same(state, jones.right("refractivity_by_state"))
        standard = jones.right("refractivity_by_state", False, N=s.N_s, P=s.P_s, T=s.T_s, Z=s.Z_s)
        assert same(standard, jones.right("standard_state", False))

    def test_eq_12_over_eq_13_is_eq_14(self):
        ratio = jones.right("refractivity_by_state") / jones.right("standard_state")
        assert same(ratio * s.N_s, jones.right("ratio_to_standard"))

    def test_eq_14_rounds_to_eq_15(self):
        ratio = sp.simplify(jones.right("ratio_to_standard") / jones.right("ratio_with_numbers"))
        assert rounds_to(ratio * self.RATIO, "0.0028426")

    def test_eq_15_rearranges_to_eq_16(self):
        pressure = solved(jones.stored("ratio_with_numbers"), s.P)
        assert holds(jones.stored("quadratic", P=pressure))

    def test_eq_17_is_the_root_of_eq_16_that_vanishes_in_vacuum(self):
        root = jones.right("dry_refractivity", N_x=s.N_s, Z=lambda *_: s.Z)
        assert holds(jones.stored("quadratic", N=root))
        assert root.subs(s.P, 0) == 0

    def test_eq_2_and_3_give_eq_18(self):
        combined = jones.right(
            "edlen_proportionality", D_tp=jones.right("edlen_density_factor_form")
        )
        assert same(combined, jones.right("edlen_combined"))

    def test_eq_18_becomes_eq_19_which_is_eq_12(self):
        p, t = 760 * s.P / 101325, s.T - Rational("273.15")
        in_pascals = jones.right("edlen_combined", p=p, t=t, epsilon_t=(1 / s.Z - 1) / p)
        assert same(in_pascals, jones.right("edlen_by_state"))
        c_prime = s.K_lambda * s.R * 760 * Rational("273.15") / 101325
        assert same(
            in_pascals, jones.right("refractivity_by_state", False, C_prime=c_prime, N=s.N_tp)
        )

    @pytest.mark.parametrize(
        ("moist", "dry"),
        [
            ("refractivity_unsimplified", "dry_refractivity"),
            ("refractivity", "dry_refractivity_proportional"),
        ],
    )
    def test_eq_20_and_22_are_eq_17_and_21_with_eq_6_in_pascals(self, moist, dry):
        wave = {"lambda_vac": 1 / s.sigma}
        e_prime = jones.right("effective_vapor_pressure")
        term = jones.right(moist, **wave) - jones.right(dry, Z=lambda *_: s.Z)
        edlen = jones.right("edlen", h=e_prime * 760 / 101325, **wave)
        printed, exact = (sp.Poly(sp.expand(-1e8 * x / e_prime), s.sigma) for x in (term, edlen))
        for a, b in zip(printed.coeffs(), exact.coeffs(), strict=True):
            assert rounds_to(b, f"{float(a):.6f}")

    def test_eq_21_is_eq_15_without_its_brackets(self):
        without = jones.right("ratio_with_numbers", N=s.N_x, N_s=s.N_x)
        assert same(without, jones.right("dry_refractivity_proportional", Z=lambda *_: s.Z))

    def test_eq_22_at_the_laser_line_rounds_to_eq_23_and_24(self):
        wave = {"lambda_vac": Rational("0.6329912714")}
        standard = solved(jones.stored("edlen_dispersion", **wave), s.N_s)
        general = jones.right(
            "refractivity", N_x=jones.right("edlen_co2_correction", N_s=standard), **wave
        )
        laser = jones.right("refractivity_helium_neon")
        fixed = jones.right("refractivity_helium_neon_fixed_enhancement")
        dry, wet = {s.U: 0}, {s.P: 0, s.f: Rational("1.0042")}
        assert rounds_to(sp.simplify((general / laser).subs(dry)) * Rational("78.603"), "78.603")
        assert rounds_to(
            sp.simplify((general / laser).subs(wet)) * Rational("0.042066"), "0.042066"
        )
        assert same(laser.subs(dry), fixed.subs(dry))
        assert rounds_to(sp.simplify((laser / fixed).subs(wet)) * Rational("0.042243"), "0.042243")

    def test_eq_9_gives_eq_25_and_with_eq_22_gives_eq_26(self):
        assert holds(jones.stored("density_ratio", rho=jones.right("air_density")))
        z = solved(jones.stored("density_ratio"), s.Z)
        assert same(jones.right("refractivity", Z=z), jones.right("refractivity_from_density"))


class TestGrote:
    @staticmethod
    def magnus(t):
        return grote.right("saturation", False, t=t)

    def test_eq_1_and_2_give_eq_3(self):
        p_s = sp.Function("p_s")(s.T)
        v = solved(grote.stored("vapor_state", p_s=p_s), s.v)
        gamma = grote.right("thermodynamic_factor_definition", v=v, p_s=p_s)
        assert holds(grote.stored("clausius_clapeyron", gamma=gamma).subs(s.p_s, p_s))

    def test_eq_4_is_the_integral_of_eq_3_from_0_degc(self):
        e_w = grote.right("saturation_integral", False, t=s.T - s.T_0)
        assert same(log(e_w).diff(s.T), grote.right("clausius_clapeyron"))
        assert e_w.subs(s.T, s.T_0) == s.e_0

    def test_eq_5_is_eq_4_with_free_constants(self):
        integral = grote.right("saturation_integral", False, gamma=s.a * s.R * s.b, T_0=s.b)
        assert same(integral, self.magnus(s.t))

    def test_eq_6_is_eq_5_split(self):
        split = grote.stored("linear_form", False, e_w=self.magnus(s.t), A=s.b / s.a, B=1 / s.a)
        assert holds(split)

    def test_eq_7_and_8_meet_the_conditions_at_both_crossings(self):
        assert holds(grote.stored("crossing_condition", False, e_1=self.magnus(s.D_1)))
        b = grote.right("fit_b", False)
        fit = {"a": grote.right("fit_a", False, b=b), "b": b}
        assert holds(grote.stored("crossing_condition", False, **fit))
        assert holds(grote.stored("crossing_condition", False, D_1=s.D_2, e_1=s.e_2, **fit))

    def test_eq_5_and_9_give_eq_10_at_any_two_pressures(self):
        r = solved(grote.stored("mixing_ratio", False, e_w=self.magnus(s.D), P=s.P_1), s.r)
        p_0 = solved(grote.stored("mixing_ratio", False, e_w=self.magnus(s.D_0), r=r), s.P)
        assert holds(grote.stored("sea_level_dew_point", False, P_0=sp.simplify(p_0)))
        sensor = {"D": s.D_0, "D_s": s.D, "P_s": s.P_1, "P_a": sp.simplify(p_0)}
        assert holds(grote.stored("aircraft_dew_point", False, **sensor))

    def test_eq_9_gives_eq_13_and_with_eq_5_gives_eq_14(self):
        e_w = grote.right("mixing_ratio")
        assert holds(along(grote.stored("vapor_pressure_change", e_w=e_w), s.P))
        p = solved(grote.stored("mixing_ratio", False, e_w=self.magnus(s.t)), s.P)
        assert holds(along(grote.stored("dew_point_change", False, P=p), s.t))

    def test_eq_15_is_eq_14_with_numbers(self):
        a, b = (grote.constant("saturation", name) for name in "ab")
        assert rounds_to(a * b, str(grote.constant("pressure_factor", "k")))
        factor = grote.right("pressure_factor", False, k=s.a * s.b)
        step = s.t - grote.right(
            "aircraft_dew_point_linear", C=lambda _: factor, D_s=s.t, P_a=s.P, P_s=s.P + s.dP
        )
        assert same(step, grote.right("dew_point_change", False).subs(differential(s.P), s.dP))

    def test_eq_16_gives_eq_17(self):
        q = grote.right("specific_humidity_definition", m_v=s.r * s.m_a)
        assert same(q, grote.right("specific_humidity"))

    def test_eq_9_gives_eq_18_19_and_20(self):
        r = solved(grote.stored("mixing_ratio", False), s.r)
        assert same(r, grote.right("saturation_mixing_ratio", False))
        r = r.subs(s.e_w, self.magnus(s.D))
        assert same(r, grote.right("mixing_ratio_from_dew_point", False))
        p_0, e_0 = (grote.constant("sea_level_dew_point", name) for name in ("P_0", "e_0"))
        assert rounds_to(p_0 / e_0, "165.89")
        at_sea_level = r.subs(s.P, Rational("165.89") * s.e_0)
        assert same(at_sea_level, grote.right("mixing_ratio_from_sea_level_dew_point", False))

    def test_eq_21_to_23_give_eq_24(self):
        alpha = grote.right("molar_mass_ratio")
        assert same(grote.right("moist_vapor_state", False, alpha=alpha), s.r * s.R_v * s.T)
        v = solved(grote.stored("moist_vapor_state", False, T=s.T_0 + s.t), s.v)
        density = grote.right("vapor_density_definition", v=v)
        assert same(density, grote.right("absolute_humidity_ideal", False))

    def test_eq_24_and_26_with_eq_5_are_eq_25(self):
        name = "absolute_humidity_from_dew_point"
        shape = grote.right(name) / grote.constant(name, "A")
        e = grote.right("saturation", t=s.D)
        assert rounds_to(sp.simplify(grote.right("absolute_humidity_ideal", e=e) / shape), "1323.2")
        assert rounds_to(sp.simplify(grote.right("absolute_humidity", e=e) / shape), "1324.0")

    def test_eq_29_with_eq_18_gives_eq_30_and_tends_to_eq_31(self):
        r_d, r_w = (grote.right("saturation_mixing_ratio", e_w=e) for e in (s.e, s.e_w))
        u = grote.right("degree_of_saturation_at_dew_point", r_d=r_d, r_w=r_w)
        assert same(u, grote.right("degree_of_saturation", r=r_d, r_w=r_w))
        assert same(u, grote.right("degree_of_saturation_from_pressures"))
        assert same(sp.limit(u, s.P, sp.oo), grote.right("vapor_pressure_ratio"))

    def test_eq_31_with_eq_5_is_eq_32(self):
        u = grote.right("vapor_pressure_ratio", e=self.magnus(s.D), e_w=self.magnus(s.t))
        assert same(log(u), log(grote.right("relative_humidity", False)))

    def test_eq_33_with_eq_18_is_eq_34(self):
        t_v = grote.right("virtual_temperature", r=grote.right("saturation_mixing_ratio", e_w=s.e))
        assert same(t_v, grote.right("virtual_temperature_from_vapor_pressure"))

    def test_eq_36_weights_the_heat_capacities_by_the_mixing_ratio(self):
        r = grote.right("saturation_mixing_ratio", False, e_w=s.e, P=s.p, alpha=s.r_d / s.r_v)
        mixed = (s.c_pd + r * s.c_pv) / (s.c_vd + r * s.c_vv)
        assert same(mixed, grote.right("poisson_constant", False))


class TestGuinn:
    def test_a1_with_a2_is_a3(self):
        temperature = guinn.right("isa_temperature", False)
        slope = guinn.right("hydrostatic_balance", False, T=temperature, g=s.g_o)
        assert same(slope / s.p, along(guinn.stored("hydrostatic_troposphere", False), s.z).rhs)

    def test_a4_is_the_integral_of_a3_from_sea_level(self):
        p = s.p_o * guinn.right("isa_pressure", False, h=s.z)
        assert holds(along(guinn.stored("hydrostatic_troposphere", False, p=p), s.z))
        assert p.subs(s.z, 0) == s.p_o

    def test_a5_inverts_a4(self):
        p = s.p_o * guinn.right("isa_pressure", False)
        assert same(sp.powdenest(guinn.right("pressure_altitude", False, p=p), force=True), s.h)

    def test_a8_is_the_height_at_which_a2_a4_and_a6_give_a_density(self):
        h = s.T_o * (s.x - 1) / s.L  # x is T/T_o
        p = 100 * s.p_o * guinn.right("isa_pressure", False, h=h)
        state = {"p": p, "T": guinn.right("isa_temperature", False, z=h)}
        rho = solved(guinn.stored("dry_air_density", False, **state), s.rho)
        assert same(rho.subs(s.x, 1), solved(guinn.stored("standard_density", False), s.rho_o))
        assert same(guinn.right("dry_density_altitude_from_density", False, rho=rho), h)

    @pytest.mark.parametrize(
        ("gas_law", "by_density", "by_state"),
        [
            ("dry_air_density", "dry_density_altitude_from_density", "density_altitude_dry"),
            ("air_density", "density_altitude_from_density", "density_altitude_moist"),
        ],
    )
    def test_eq_1_with_a6_is_eq_2_and_eq_6(self, gas_law, by_density, by_state):
        rho = solved(guinn.stored(gas_law, False, p=100 * s.p), s.rho)
        assert same(guinn.right(by_density, False, rho=rho), guinn.right(by_state, False))

    def test_eq_3_is_the_derivative_of_eq_2_and_reduces_to_eq_4(self):
        slope = guinn.right("density_altitude_dry", False).diff(s.T)
        assert same(slope, guinn.right("temperature_slope", False))
        standard = slope.subs({s.T: s.T_o, s.p: s.p_o})
        assert same(standard, guinn.right("temperature_slope_at_sea_level", False))
        assert rounds_to(
            guinn.right("temperature_slope_at_sea_level") / Rational("0.3048"), "118.6"
        )

    def test_eq_7_is_the_derivative_of_eq_6_with_eq_5(self):
        e = s.p * (1 - s.gamma) / (1 - s.epsilon)
        t_v = sp.simplify(guinn.right("virtual_temperature", False, e=e))
        heights = {
            "h_m": guinn.right("density_altitude_moist", False, T_v=t_v),
            "h_d": guinn.right("density_altitude_dry", False),
        }
        left, right = guinn.stored("moist_temperature_slope", False, e=e, **heights).args
        assert sp.simplify(left.doit() / right.doit()) == 1

    def test_eq_8_to_12_fit_together(self):
        effect = guinn.right("humidity_effect")
        assert same(guinn.right("humidity_share"), 100 * effect / s.h_m)
        assert same(guinn.right("dew_point_rule_error"), s.h_m - guinn.right("dew_point_rule"))
        relative = guinn.right("dew_point_rule_relative_error", epsilon_ROT=effect)
        assert same(relative, guinn.right("humidity_share"))

    def test_a9_is_the_geopotential_of_inverse_square_gravity(self):
        h = solved(guinn.stored("geometric_height", False), s.h)
        assert same(h.diff(s.Z), (s.R_e / (s.R_e + s.Z)) ** 2)
        assert h.subs(s.Z, 0) == 0
