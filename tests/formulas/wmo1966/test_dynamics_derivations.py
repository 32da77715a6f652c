"""The steps of WMO's parts 1, 2, 3 and 6, proved from the stored equations.

Decimals are exact rationals. Where the source rounds a coefficient, the proof shows that the
exact one rounds to it.
"""

import pytest
import sympy as sp
from sympy import Rational, cos, log, pi, sin

from aerolex.registry.symbolic import differential
from aerolex.registry.units import parse_unit
from support.proofs import Equations, holds, rounds_to, s, same, solved

pytestmark = pytest.mark.slow

WMO = Equations("wmo1966")
stored, right, constant = WMO.stored, WMO.right, WMO.constant


def piece(expression, index):
    return expression.args[index].expr if expression.is_Piecewise else expression


# Part 1


def test_the_temperature_scales_agree():
    fahrenheit = right("fahrenheit_temperature")
    celsius = right("celsius_from_fahrenheit", t_F=fahrenheit)
    assert same(celsius, right("celsius_from_rankine"))
    assert same(celsius, right("celsius_temperature", T=s.T_R * Rational(5, 9)))
    assert holds(stored("celsius_from_fahrenheit_symmetric", t_C=celsius, t_F=fahrenheit))


def test_the_geopotential_units_differ_as_the_note_says():
    difference, standard = right("geopotential_unit_difference"), right("geopotential_units")
    assert same(difference, s.H_gpm - standard)
    assert rounds_to(difference / s.H_gpm, "0.00067811")  # the erratum
    assert rounds_to(difference / standard, "0.00067857")


def test_the_scales_of_atomic_mass_agree():
    unified = right("unified_atomic_mass", A_phys=right("physical_atomic_mass"))
    assert rounds_to(unified / right("unified_atomic_mass_chemical"), "1.000000")


def test_the_radiation_constants_follow_from_the_others():
    assert float(right("first_radiation_constant")) == pytest.approx(3.74150e-16, abs=9e-21)
    assert float(right("second_radiation_constant")) == pytest.approx(1.43879e-2, abs=1e-7)


# Part 2


def test_the_earth_turns_once_in_a_sidereal_day():
    omega = constant("coriolis_parameter", "omega")
    assert abs(right("earth_rotation") - omega) < Rational("1e-11")


def test_the_rossby_parameter_is_the_northward_slope_of_coriolis():
    f = right("coriolis_parameter", False, phi=s.l / s.R)
    beta = right("rossby_parameter", False, phi=s.l / s.R)
    assert holds(stored("rossby_parameter_definition", f=f, beta=beta))


@pytest.mark.parametrize(
    ("name", "unit", "printed"),
    [
        ("geostrophic_wind_contours", "m/s", "8.81795e-5"),
        ("geostrophic_wind_contours_knots", "knot", "1.71407e-4"),
        ("geostrophic_wind_isobars", "m/s", "8.9979e-4"),
        ("geostrophic_wind_isobars_knots", "knot", "1.74905e-3"),
    ],
)
def test_the_chart_forms_of_the_geostrophic_wind(name, unit, printed):
    spacing = s.Delta_n * Rational(parse_unit("deg_lat").scale)
    if "contours" in name:
        exact = right("geostrophic_wind", dPhi_dn=s.Delta_Phi / spacing)
    else:
        exact = right("geostrophic_wind_level", dp_dn=100 * s.Delta_p / spacing)
    ratio = exact / Rational(parse_unit(unit).scale) / right(name)
    assert rounds_to(ratio * Rational(printed), printed)


@pytest.mark.parametrize("rf", [s.rf, -s.rf])
def test_the_gradient_wind_is_the_root_that_tends_to_the_geostrophic(rf):
    wind = right("gradient_wind", rf=rf)
    assert holds(stored("gradient_balance", V=wind, rf=rf))
    assert sp.limit(wind, s.rf, sp.oo) == s.V_g


def test_the_gradient_wind_is_critical_where_its_root_vanishes():
    rf = -right("critical_rf_parameter")
    assert holds(stored("critical_rf_parameter", rf_critical=rf))
    assert right("gradient_wind", rf=rf) == right("critical_gradient_wind")
    assert not right("gradient_wind", rf=rf * Rational(999, 1000)).is_real


# Geopotential and gravity


def test_geopotential_is_the_integral_of_inverse_square_gravity():
    definition = right("geopotential_definition", g=right("gravity_inverse_square"))
    assert same(definition, right("geopotential_height"))


def test_geometric_height_is_the_inverse():
    assert same(right("geometric_height", Phi=right("geopotential_height")), s.Z)


def test_the_effective_radius_gives_the_gradient_at_sea_level():
    gradient = stored("gravity_gradient_inverse_square", g=right("gravity_inverse_square"))
    assert holds(gradient)
    assert same(right("effective_earth_radius", Gamma=-gradient.rhs.subs(s.Z, 0)), s.R_prime)


def test_the_laplacian_of_the_potential_is_that_of_its_rotation():
    axes = s.x, s.y, s.z
    attraction = sp.Function("V")(*axes)

    def laplacian(field):
        return sum(field.diff(axis, 2) for axis in axes)

    total = laplacian(right("gravity_potential", V=attraction))
    assert same(total - laplacian(attraction), right("gravity_potential_laplacian"))


def ellipsoid_radii():
    """Along and across the meridian, from Introduction 6.2, in a and e2."""
    polar = s.a * sp.sqrt(1 - s.e2)
    return right("meridian_radius_from_axes", False, b=polar), s.a / sp.sqrt(
        1 - s.e2 * sin(s.phi) ** 2
    )


def test_the_gradient_of_gravity_follows_from_the_curvature():
    laplacian = right("gravity_potential_laplacian", False)
    gradient = solved(stored("gravity_potential_curvature", laplacian_W=laplacian), s.Gamma)
    along, across = ellipsoid_radii()
    assert same(
        gradient.subs({s.M: along, s.N: across}), right("gravity_gradient_curvature", False)
    )


def test_the_series_of_the_curvature_holds_only_with_its_erratum():
    along, across = ellipsoid_radii()
    equation = stored("mean_curvature_series", False, M=along, N=across)
    series = sum(
        equation.lhs.diff(s.e2, n).subs(s.e2, 0) * s.e2**n / sp.factorial(n) for n in range(3)
    )
    assert same(series, equation.rhs)
    assert not same(series, equation.rhs.subs(cos(2 * s.phi) ** 2, cos(4 * s.phi)))


def test_equation_8_is_equation_7_to_its_last_digit():
    exact = right("gravity_gradient_curvature", g_phi=right("sea_level_gravity") / 100)
    error = exact - right("sea_level_gravity_gradient")
    assert max(abs(error.subs(s.phi, pi * n / 36).n()) for n in range(19)) < 1e-11


def test_clairauts_coefficients_are_those_of_the_international_formula():
    equator = constant("sea_level_gravity_potsdam", "g_E")
    spin = constant("coriolis_parameter", "omega") ** 2 * constant("parallel_radius", "a")
    clairaut = right("clairaut", g_E=1, f=Rational(1, 297), m=spin / (equator / 100))
    error = sp.expand(clairaut - right("sea_level_gravity_potsdam") / equator)
    assert error.as_coefficients_dict().keys() == {sin(s.phi) ** 2, sin(2 * s.phi) ** 2}
    assert all(abs(c) < 1e-7 for c in error.as_coefficients_dict().values())


def test_the_two_forms_of_sea_level_gravity_agree():
    cosine, sine = right("sea_level_gravity"), right("sea_level_gravity_sine")
    form = s.g_E * (1 + s.beta * sin(s.phi) ** 2 - s.epsilon * sin(2 * s.phi) ** 2)
    exact, printed = (
        sp.solve([(form - g).subs(s.phi, pi * n / 4) for n in range(3)], dict=True)[0]
        for g in (cosine, sine)
    )
    assert same(form.subs(exact), cosine)
    for symbol, digits in {s.g_E: "978.0356", s.beta: "0.0052885", s.epsilon: "0.0000059"}.items():
        assert rounds_to(exact[symbol], digits) and printed[symbol] == Rational(digits)


def test_helmerts_attraction_is_harmonic():
    potential = right("helmert_potential", r_0=0, Z=s.r)
    radial = (s.r**2 * potential.diff(s.r)).diff(s.r)
    meridional = (cos(s.theta) * potential.diff(s.theta)).diff(s.theta) / cos(s.theta)
    assert same((radial + meridional) / s.r**2, right("gravity_potential_laplacian", False))


def test_the_free_air_term_is_lamberts_without_its_cube():
    lambert = sp.expand(right("gravity_in_free_air"))
    for short in right("gravity_above_land", H=s.H_prime), right("gravity_above_sea", D=s.D_prime):
        error = sp.expand(lambert - short)
        assert error.coeff(s.Z, 0) == error.coeff(s.Z, 2) == 0
        assert abs(error.coeff(s.Z, 1)) < 5e-9  # its first coefficient is rounded


def test_the_bouguer_factor_is_free_air_and_a_slab_of_rock():
    assert same(right("gravity_on_land", H_prime=0), right("gravity_from_anomaly", A_B=0))


def test_a_coast_lies_between_land_and_sea():
    assert same(right("gravity_at_coast", w=1), right("gravity_on_land"))
    assert same(right("gravity_at_coast", w=0), right("gravity_at_sea"))


# Thickness


def hydrostatic_slope(constants=True, **values):
    """dPhi/dp."""
    return right("hydrostatic_increment", constants, **values) / differential(s.p)


def test_thickness_is_the_integral_of_the_hydrostatic_equation():
    weighted = sp.Function("F")(s.p)  # any antiderivative of T_v/p
    profile = s.p * weighted.diff(s.p)
    level = sp.integrate(hydrostatic_slope(T_v=profile), s.p)
    depth = right(
        "thickness_definition", Phi_1=level.subs(s.p, s.p_1), Phi_2=level.subs(s.p, s.p_2)
    )
    mean = right("mean_virtual_temperature_definition", T_v=profile).doit()
    assert same(depth, right("thickness", T_mv=mean))


def test_the_increments_are_the_hydrostatic_equation():
    slope = hydrostatic_slope(T_v=solved(stored("celsius_temperature", t=s.t_v), s.T))
    assert same(right("barometric_step"), -slope)
    assert same(right("vertical_pressure_gradient"), -10 / slope)


def test_thickness_in_common_logarithms():
    decadic = right("thickness_decadic")
    assert same(decadic, right("thickness", T_mv=constant("thickness_decadic", "T_0") + s.t_mv))
    coefficient = constant("thickness_rounded", "k") * decadic / right("thickness_rounded")
    assert rounds_to(sp.simplify(coefficient), "67.445")


def test_thickness_splits_into_its_value_at_zero_and_a_correction():
    whole, at_zero = right("thickness_rounded"), right("thickness_at_0c")
    assert same(whole.subs(s.t_mv, 0), at_zero)
    assert rounds_to(at_zero.subs({s.p_1: 10, s.p_2: 1}), "18422.6")
    correction = right("thickness_correction", Delta_Phi_0=at_zero)
    assert same(right("thickness_sum", Delta_Phi_0=at_zero, Delta_Phi_t=correction), whole)
    assert same(right("thickness_reduced_to_0c", Delta_Phi=whole), at_zero)
    assert holds(stored("reduction_by_table", False, Delta_Phi_0=right("thickness_at_0c", False)))


def test_reduction_to_sea_level_is_a_layer_that_ends_at_zero():
    station = solved(stored("sea_level_pressure"), s.Phi_1)
    assert same(right("thickness_definition", Phi_1=station, Phi_2=0), right("thickness"))


def test_the_mean_temperature_of_a_constant_lapse_rate():
    profile = s.T_b * s.p**s.n / s.p_1**s.n  # as in a standard layer
    mean = right("mean_virtual_temperature_definition", T_v=profile).doit(manual=True)
    ends = right("mean_virtual_temperature")
    assert same(mean, piece(ends, 0).subs(s.T_t, profile.subs(s.p, s.p_2)))
    assert sp.limit(piece(ends, 0), s.T_t, s.T_b) == piece(ends, 1).subs(s.T_t, s.T_b)


# The standard atmosphere and altimetry

GAS_CONSTANT = (
    100 * constant("isa_pressure", "P_0") / constant("isa_pressure", "rho_0")
) / constant("isa_pressure", "T_0")


@pytest.mark.parametrize(
    ("layer", "gradient"), list(enumerate(["-0.0065", "0", "0.001", "0.0028", "0"]))
)
def test_each_standard_layer_is_hydrostatic_and_obeys_the_gas_law(layer, gradient):
    temperature = piece(right("isa_temperature"), layer)
    assert holds(stored("isa_gradient", T=temperature, L_prime=Rational(gradient)))

    # The fractional powers of the base pressures are too large to keep exact, so compare slopes.
    names = "G", "T_0", "P_0", "rho_0", "T_11", "T_32", "T_47", "L_0", "L_2", "L_3"
    names += "H_1", "H_2", "H_3"
    numbers = {getattr(s, name): constant("isa_pressure", name) for name in names}

    def slope_of_logarithm(name):
        varying = piece(right(name, False), layer).as_independent(s.H)[1]
        return sp.expand_log(log(varying), force=True).diff(s.H).subs(numbers)

    slope = slope_of_logarithm("isa_pressure")
    assert same(slope, -numbers[s.G] / (GAS_CONSTANT * temperature))
    density = right("isa_gas_law", P=sp.Function("P")(s.H), T=temperature)
    by_gas_law = (density.diff(s.H) / density).subs(
        sp.Function("P")(s.H).diff(s.H), slope * sp.Function("P")(s.H)
    )
    assert same(slope_of_logarithm("isa_density"), by_gas_law)


def tropospheric_pressure(height):
    """With R_s as a symbol."""
    pressure = piece(right("isa_pressure", False), 0).subs(s.H, height)
    return pressure.subs(s.rho_0, 100 * s.P_0 / (s.R_s * s.T_0))


def test_pressure_altitude_inverts_the_lowest_layer():
    height = right("tropospheric_pressure_altitude", False, p=tropospheric_pressure(s.H))
    assert same(sp.powdenest(height, force=True), s.H)


def test_the_linear_setting_is_the_first_order_of_the_exact_one():
    setting_altitude = right("tropospheric_pressure_altitude", False, p=s.p_0)
    argument = right("altimeter_setting", P=lambda height: height)
    station = tropospheric_pressure(solved(sp.Eq(argument, setting_altitude), s.H_star))
    standard = tropospheric_pressure(s.H_prime)
    remainder = solved(stored("altimeter_setting_series", False), s.R_1)
    exact = remainder.subs({s.p: station, s.p_H: standard})
    assert same(exact.subs(s.p_0, s.P_0), 0)
    assert same(exact.diff(s.p_0).subs(s.p_0, s.P_0), 0)

    assert holds(stored("altimeter_setting_remainder", False, R_1=remainder))
    linear = right("altimeter_setting_linear", False, QFE=s.p, p=lambda _: s.p_H)
    assert same(right("altimeter_setting_remainder", False, R_1=0), linear)


def standard_mean(base, top):
    equation = stored("isa_mean_temperature", False)
    depth, integral = (piece(side, 0) for side in equation.args)
    return (s.T_ms * depth / integral).subs({s.H_star: base, s.H_1_star: top}, simultaneous=True)


def test_standard_mean_temperatures_combine_as_reconstructed():
    means = {"T_ms_0": standard_mean(0, s.H_star), "T_ms_1": standard_mean(0, s.H_1_star)}
    combined = right("isa_mean_temperature_from_sea_level", **means)
    assert same(combined, standard_mean(s.H_star, s.H_1_star))


def test_the_altimeter_correction_is_true_less_indicated_altitude():
    setting = {"H_p": lambda _: s.H_0_star}
    station = right("reference_pressure_altitude", **setting)
    true = stored("true_altitude", False, p_1=sp.Function("P")(s.H_1_star))
    definition = right(
        "altimeter_correction_definition",
        I_prime=solved(true, s.I_prime),
        I=right("indicated_altitude", **setting),
    )
    correction = right("altimeter_correction", T_ms=standard_mean(s.H_star, s.H_1_star))
    assert same(definition.subs(s.H_star, station), correction.subs(s.H_star, station))


def test_the_altimeter_correction_is_the_difference_of_two_entries():
    mean = right("isa_mean_temperature_from_sea_level")
    assert same(
        right("altimeter_correction_by_table", T_ms=mean), right("altimeter_correction", T_ms=mean)
    )


# The barometer


def test_a_fixed_cistern_is_the_reading_and_two_corrections():
    warmth = right("barometer_temperature_correction")
    gravity = right("barometer_gravity_correction", C_t=warmth)
    total = right("barometer_corrections", C_t=warmth, C_g=gravity)
    assert same(total, right("barometer_fixed_cistern"))
    assert same(total.subs(s.Q, 0), right("barometer_adjustable_cistern"))
    assert same(
        right("barometer_gravity_correction", p_star=s.p_n, C_t=0),
        right("barometer_gravity_correction_mean"),
    )


def test_the_cistern_constant_in_its_three_forms():
    hectopascals = right("cistern_constant")
    assert hectopascals / right("cistern_constant_mmhg") == Rational(parse_unit("mmHg").scale) / 100
    assert rounds_to(hectopascals / right("cistern_constant_rounded") * Rational("1.24"), "1.24")


def test_the_barometer_correction_below_zero():
    exact = right("barometer_correction_below_zero", False)
    assert same(exact, right("barometer_temperature_correction", False, t=-s.t))
    ratio = right("barometer_correction_below_zero_linear", False, t_a=-s.t) / exact
    assert sp.cancel(ratio).series(s.t, 0, 2).removeO() == 1


def test_capillary_pressure_is_that_across_a_spherical_meniscus():
    radius = s.D / 2 / cos(s.delta)
    across = solved(stored("meniscus_curvature", R_1=radius, R_2=radius), s.p_prime)
    assert same(across, right("capillary_pressure"))


def test_capillary_pressure_is_the_pull_on_the_walls_over_the_area():
    pull = right("contact_angle")
    assert same(pull * pi * s.D / (pi * s.D**2 / 4), right("capillary_pressure"))
    ring = pi * (s.D_1**2 - s.d_t**2) / 4
    assert same(pull * pi * (s.D_1 + s.d_t) / ring, right("cistern_capillary_pressure"))


# Part 6


def test_a_chart_has_its_stated_scale_on_each_standard_parallel():
    assert right("mercator_scale_factor", phi=s.phi_1) == 1
    assert right("polar_stereographic_scale_factor", phi=s.phi_1) == 1
    secant = piece(right("lambert_scale_factor"), 0)
    for parallel in s.phi_1, s.phi_2:
        assert same(log(secant.subs(s.phi, parallel)), 0)


@pytest.mark.parametrize(("name", "power"), [("", 1), ("_reciprocal", -1)])
def test_the_mean_scale_factor_is_exact_for_a_quadratic(name, power):
    quadratic = s.a + s.b * s.x + s.c * s.x**2
    points = {"k_A": 0, "k_m": sp.S.Half, "k_B": 1}
    factors = {key: quadratic.subs(s.x, x) ** power for key, x in points.items()}
    mean = sp.integrate(quadratic, (s.x, 0, 1)) ** power
    assert holds(stored(f"mean_scale_factor{name}", k=mean, **factors))


@pytest.mark.parametrize("name", ["parallel_radius", "meridian_radius"])
def test_the_radii_in_terms_of_the_flattening(name):
    polar = solved(stored("ellipsoid_flattening", f=Rational(1, 297)), s.b)
    assert same(right(f"{name}_from_axes", b=polar) ** 2, right(name) ** 2)


def test_a_degree_of_the_meridian_is_its_arc():
    cubic = sp.Lambda(s.phi, s.a + s.b * s.phi + s.c * s.phi**2 + s.d * s.phi**3)
    arc = right("meridian_arc", R=cubic(s.phi), phi_1=s.x - pi / 360, phi_2=s.x + pi / 360)
    assert same(arc, right("latitude_degree_length", R=cubic, phi=s.x))


def test_the_mean_degree_is_a_ninetieth_of_the_quarter_meridian():
    quarter = right("meridian_arc", R=right("meridian_radius"), phi_1=0, phi_2=pi / 2).n()
    assert round(quarter) == 10_002_288
    assert round(quarter / 90) == parse_unit("deg_lat").scale
