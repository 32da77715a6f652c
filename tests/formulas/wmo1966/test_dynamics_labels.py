"""Every equation of WMO's parts 1, 2, 3 and 6, numbered or not, is accounted for."""

import re

from aerolex.registry.loading.loader import builtin
from support.scans.wmo import document

FORMULAS = {
    formula.id.removeprefix("wmo1966."): formula
    for formula in builtin().formulas.values()
    if formula.source == "wmo1966"
}
#: The note on units and Introductions 1.1 to 3.13; Introductions 6.1 and 6.2; Table 3.8.2.
LINES = [*range(90, 1568), *range(2962, 3047), *range(6836, 6897)]

LABELS = {
    "2.4": "1",
    "3.1": "1 2 3 4 5 6 7 8",
    "3.2": "1 2 3 4",
    "3.5": "1 2 3",
    "3.8": "i1 i2 i3 i4",
    "3.8.2": "1 2 3 4",
    "3.10": "1 2 3 4",
    "3.11": "1 2 1'",
    "3.12": "1 2 3 4",
    "3.13": "1 2",
    "6.1": "1",
}

#: The formulas that hold each displayed equation with no number, by its line in the scan.
UNNUMBERED = {
    (97, 101): "geopotential_units",
    (105, 109): "geopotential_unit_difference",
    (329, 339): "celsius_temperature",
    (358,): "physical_atomic_mass",
    (366,): "unified_atomic_mass",
    (368,): "unified_atomic_mass_chemical",
    (492,): "geostrophic_wind",
    (498,): "geostrophic_wind_contours geostrophic_wind_contours_knots",
    (516,): "geostrophic_wind_level",
    (522,): "geostrophic_wind_isobars geostrophic_wind_isobars_knots",
    (574,): "gradient_wind",
    (580,): "critical_gradient_wind critical_rf_parameter",
    (598,): "coriolis_parameter",
    (604,): "rossby_parameter",
    (610,): "rossby_wave",
    (626,): "earth_rotation",
    (664,): "gravity_gradient_inverse_square",
    (668,): "effective_earth_radius",
    (682,): "gravity_potential_laplacian",
    (690,): "gravity_potential_curvature",
    (702,): "gravity_gradient_curvature",
    (708, 710): "mean_curvature_series",
    (714,): "sea_level_gravity",
    (754,): "mean_virtual_temperature_definition",
    (803,): "thickness_at_0c",
    (807,): "thickness_correction",
    (870,): "thickness_rounded",
    (926, 928, 930): "clairaut",
    (957,): "sea_level_gravity_sine",
    (980,): "helmert_potential",
    (1109, 1193): "isa_temperature",
    (1111, 1115): "isa_pressure",
    (1119,): "isa_gas_law",
    (1131,): "isa_gradient",
    (1159,): "altimeter_setting",
    (1171, 1306): "altimeter_correction altimeter_correction_definition",
    (1223,): "altimeter_setting_linear",
    (1243,): "altimeter_setting_series",
    (1294,): "isa_mean_temperature indicated_altitude reference_pressure_altitude",
    (1300,): "true_altitude",
    (1436, 1488): "barometer_temperature_correction",
    (1456,): "cistern_constant cistern_constant_rounded",
    (1458,): "cistern_constant_mmhg",
    (1476,): "barometer_corrections",
    (1492,): "barometer_correction_below_zero barometer_correction_below_zero_linear",
    (1502,): "barometer_gravity_correction_mean",
    (1512,): "official_station_pressure",
    (1528,): "contact_angle",
    (1532,): "capillary_pressure",
    (1538,): "meniscus_curvature",
    (1548,): "cistern_capillary_pressure",
    (2979,): "mercator_scale_factor",
    (2983,): "polar_stereographic_scale_factor",
    (2987, 2989): "lambert_scale_factor",
    (3007,): "mean_scale_factor",
    (3009,): "mean_scale_factor_reciprocal",
    (3025,): "parallel_radius_from_axes parallel_radius",
    (3031,): "meridian_radius_from_axes meridian_radius",
    (3035,): "meridian_arc",
    (6885,): "gravity_on_land",
}
CONSTANTS = {376, 408, 628, 764, 1050, 1070, 1074, 1078, 1080, 1084, 1088, 1092}
EXAMPLES = {510, 536, 540, 1273, 1277, 1496, 2999}


def displayed(shared):
    """The label of each displayed equation, or None, by line."""
    found, part = {}, None
    for row in (document(shared)[line - 1] for line in LINES):
        text = row.cells[0]
        if heading := re.match(r"Introduction to [Tt]ables? (\d+\.\d+)|Table (3\.8\.2)$", text):
            part = heading[1] or heading[2]
        elif "$$" in text:
            label = re.search(r"\\quad\((i?\d'?)\)\$\$$", re.sub(r"\\text|[{} ]", "", text))
            found[row.line] = label and f"{part}({label[1]})"
    return found


def expected_labels():
    return {f"{part}({n})" for part, numbers in LABELS.items() for n in numbers.split()}


def test_every_label_is_stored():
    stored = {label for f in FORMULAS.values() for label in f.labels if label[0] in "1236"}
    assert stored == expected_labels() | {"3.9(a)", "3.9(b)"}  # the two kinds of standard layer


def test_the_labels_are_those_of_the_document(shared):
    assert sorted(filter(None, displayed(shared).values())) == sorted(expected_labels())


def test_every_displayed_equation_without_a_label_is_stored(shared):
    lines = [line for line, label in displayed(shared).items() if label is None]
    held = [line for group in UNNUMBERED for line in group]
    assert lines == sorted([*held, *CONSTANTS, *EXAMPLES])
    assert {name for names in UNNUMBERED.values() for name in names.split()} <= FORMULAS.keys()
