"""Every equation of WMO's part 4, numbered or not, is accounted for."""

import re

from aerolex.registry.loading.loader import builtin
from support.scans.wmo import document

FORMULAS = {f.id.partition(".")[2]: f for f in builtin().formulas.values() if f.source == "wmo1966"}
#: Introductions 4.4 to 4.24, and Tables 4.1 to 4.3.
LINES = [*range(1568, 2962), *range(7932, 8249)]

NUMBERED = {
    "4.1": "1 2",
    "4.4": "1 2 3 4 2' 3' 4' 5 6 7 8 9 10 11",
    "4.6": "1 2 3",
    "4.8": "1 2 3 4",
    "4.11": "1 2 3 4 5 6 7",
    "4.12": "1 2 3",
    "4.13": "1 2 3 1' 2' 3' 4",
    "4.14": "1 2 3 4",
    "4.15": "1",
    "4.16": "1 2 3",
    "4.20": "1 2a 2b",
    "4.22": "1 2 2' 3 4 5 6 6' 7 8 9 10 2'' 3' 11",
    "4.24": "1 2 3 1' 2' 3' 1'' 2'' 3''",
}
#: Paragraphs that hold equations, and whose number or letter serves as their label.
PARAGRAPHS = {"4.3": "1 2 3 4 5 8 10 11 14 15 16 18 19 20 21", "4.6": "a b"}

#: The formulas that hold each displayed equation with no number, by its line in the scan.
UNNUMBERED = {
    (1646,): "vapor_virial",
    (1650,): "vapor_compressibility_virial",
    (1656,): "absolute_humidity",
    (1660,): "vapor_density_correction",
    (1664,): "vapor_heat_capacity_general vapor_enthalpy_general vapor_entropy_general",
    (1723,): "goff_gratch_water",
    (1735,): "goff_gratch_ice",
    (
        1829,
        1843,
        2524,
    ): "effective_saturation_vapor_pressure effective_saturation_vapor_pressure_ice",
    (1877,): "virtual_increment",
    (1891,): "virtual_increment_from_relative_humidity",
    (1969,): "air_density_from_adjusted_virtual_temperature",
    (1987,): "adjusted_virtual_temperature_celsius",
    (2013,): "dew_point_definition",
    (2055, 2059): "frost_point_from_dew_point",
    (2140,): "mixing_ratio_from_relative_humidity",
    (2190,): "moist_air_potential_temperature_linear_exponent",
    (2194,): "moist_air_potential_temperature_from_dry",
    (2202,): "real_gas_entropy",
    (2206,): "potential_temperature_real_gas",
    (2222,): "dry_adiabat",
    (2240, 2262): "pseudo_adiabat",
    (2256,): "pseudo_adiabat_latent_heat pseudo_adiabat_clausius_clapeyron",
    (2314,): "stokes_drag",
    (2318,): "droplet_fall_speed",
    (2322, 2326): "droplet_fall_speed_by_viscosity",
    (2336,): "drag_coefficient",
    (2356,): "snowflake_fall_speed",
    (2392,): "viscosity_definition",
    (2406,): "thermal_conductivity_definition",
    (2422,): "diffusion_coefficient_definition",
    (2428,): "diffusion_equation",
    (2434,): "vapor_diffusivity",
    (2466,): "relative_humidity_excess",
    (2468,): "relative_humidity_excess_from_relative_humidity",
    (2494,): "degree_of_saturation",
    (2500,): "relative_humidity_from_degree_of_saturation",
    (2510,): "relative_humidity_in_moist_air",
    (2518, 8140): "thermodynamic_dew_point",
    (2530,): "relative_humidity_from_thermodynamic_dew_point",
    (2536,): "relative_humidity_without_pressure",
    (2593,): "wet_bulb_factor_a",
    (2595,): "wet_bulb_factor_b",
    (2677,): "psychrometric_equation_exact",
    (2681,): "psychrometric_equation",
    (2711,): "dew_point_by_1000_hpa",
    (2739,): "ice_bulb_factor_a ice_bulb_factor_b",
    (2755,): "ice_bulb_function",
    (2761,): "ice_bulb_first_approximation",
    (2765,): "ice_bulb_second_approximation",
    (2779,): "liquid_enthalpy_at_pressure",
    (2783,): "liquid_enthalpy_from_vapor",
    (2789,): "air_enthalpy_with_constants",
    (2793,): "vapor_enthalpy_with_constant",
    (2799, 2803, 2807): "wet_bulb_real_gas",
    (2819,): "pressure_reduction_alpha",
    (2823,): "pressure_reduction_depression",
    (2827,): "pressure_reduction_error_simplified",
    (2831,): "pressure_reduction_error_bound",
    (2886,): "mixing_entropy",
    (2932,): "mixture_free_enthalpy",
    (2936,): "dry_air_chemical_potential",
    (2938,): "vapor_chemical_potential",
    (2952,): "dry_air_molar_free_enthalpy",
    (2954,): "vapor_molar_free_enthalpy",
    (8067,): "component_mole_fraction",
    (8080,): "mixing_ratio_definition",
    (8084,): "specific_humidity_definition",
    (8088,): "absolute_humidity_definition",
    (8092,): "vapor_mole_fraction_definition",
    (8096,): "vapor_mole_fraction",
    (8104,): "mixing_ratio vapor_pressure_definition",
    (8116,): "pure_phase_saturation_water pure_phase_saturation_ice",
    (8122,): "saturated_air_water",
    (8126,): "saturated_air_ice",
    (8130,): "enhancement_water_neglected enhancement_ice_neglected",
    (8142,): "thermodynamic_frost_point",
    (8146,): "relative_humidity_definition relative_humidity",
    (8152,): "relative_humidity_from_mixing_ratios",
    (8162,): "relative_humidity_ice_definition relative_humidity_ice",
    (8180,): "wet_bulb_definition",
    (8191,): "wet_bulb",
    (8209,): "ice_bulb_definition",
    (8223,): "ice_bulb",
    (8235,): "virtual_temperature",
    (8245,): "adjusted_virtual_temperature",
}
#: Worked examples, and the air for which a graph was drawn.
NUMBERS_ONLY = [
    *(1847, 1923, 1925, 2129, 2146, 2226, 2376, 2480, 2486, 2607, 2611, 2655, 2659, 2717),
    *(2912, 2916, 2918, 2920, 8027),
]


def labels(listing):
    return {f"{part}({label})" for part, each in listing.items() for label in each.split()}


def displayed(shared):
    """The label of each displayed equation, or None, by line."""
    found, part = {}, None
    for line in LINES:
        text = document(shared)[line - 1].cells[0]
        if heading := re.match(r"(?:Introduction to Tables?|TABLE) (4\.\d+)", text):
            part = heading[1]
        if text.startswith("$$"):
            label = re.search(r"\\quad \((\d+[ab]?'*)\)", text)
            found[line] = label and f"{part}({label[1]})"
    return found


def test_every_label_is_stored_once():
    stored = [label for f in FORMULAS.values() for label in f.labels if label.startswith("4.")]
    assert sorted(stored) == sorted(labels(NUMBERED) | labels(PARAGRAPHS))


def test_the_labels_are_those_of_the_document(shared):
    assert sorted(filter(None, displayed(shared).values())) == sorted(labels(NUMBERED))


def test_every_displayed_equation_without_a_label_is_stored(shared):
    lines = [line for line, label in displayed(shared).items() if label is None]
    assert lines == sorted([*(line for group in UNNUMBERED for line in group), *NUMBERS_ONLY])
    assert {name for names in UNNUMBERED.values() for name in names.split()} <= FORMULAS.keys()


def test_every_relation_leads_to_a_computable_formula():
    def arrives(formula):
        return bool(formula.solves) or any(arrives(builtin().formulas[i]) for i in formula.leads_to)

    in_part_4 = [f for f in FORMULAS.values() if re.match(r"(Introduction|Table) 4\.", f.cite)]
    assert len(in_part_4) > 150
    assert not [formula.id for formula in in_part_4 if not arrives(formula)]
