"""Every equation of the four papers is stored."""

import re

import pytest

from aerolex.registry.loading.loader import builtin
from support.scans.papers import paper


def numbered(last, prefix=""):
    return {f"{prefix}{n}" for n in range(1, last + 1)}


LABELS = {
    "ciddor1996": numbered(13),
    "jones1981": numbered(26),
    "grote1980": numbered(36),
    "guinn2016": numbered(12) | numbered(9, "A") | numbered(2, "B"),
}

# How each scan shows a label (Ciddor's parentheses are 1 and 2), and those that it has lost.
IN_THE_SCAN = {
    "ciddor1996": (r"(?m)(?:^|[,.] )1(\d\d?)2$", set()),
    "jones1981": (r"\\quad \((\d+)\)", set()),
    "grote1980": (r"(?m)(?:^| )\((\d\d?)\)$", {"1", "2", "3", "4", "7", "12", "21", "27"}),
    "guinn2016": (r"\\quad \((?:\\text\{)?([AB]?\d+)", set()),
}

UNNUMBERED = {
    "ciddor1996": """saturation enhancement vapor_mole_fraction partial_pressure molar_mass
        dry_component_density vapor_component_density group_refractivity group_lorentz_lorenz
        group_index_sensitivity compressibility_short enhancement_unity""",
    "jones1981": """air_wavelength lorentz_lorenz_series dry_density effective_vapor_pressure
        molar_mass compressibility enhancement saturation""",
    "grote1980": "crossing_condition pressure_factor thermodynamic_factor",
    "guinn2016": """temperature_rule temperature_rule_fahrenheit regression regression_mean
        regression_slope regression_intercept""",
}


def formulas(source):
    return [formula for formula in builtin().formulas.values() if formula.source == source]


@pytest.mark.parametrize("source", LABELS)
def test_these_are_the_labels_of_the_document(shared, source):
    pattern, lost = IN_THE_SCAN[source]
    assert set(re.findall(pattern, paper(shared, source))) == LABELS[source] - lost


@pytest.mark.parametrize("source", LABELS)
def test_each_label_is_stored_once(source):
    stored = [label for formula in formulas(source) for label in formula.labels]
    assert sorted(stored) == sorted(LABELS[source])


@pytest.mark.parametrize("source", LABELS)
def test_each_unnumbered_equation_is_stored(source):
    stored = {formula.id.partition(".")[2] for formula in formulas(source)}
    assert not set(UNNUMBERED[source].split()) - stored


@pytest.mark.parametrize("source", LABELS)
def test_each_relation_leads_to_a_computable_formula(source):
    def computable(formula):
        return bool(formula.solves) or any(
            computable(builtin().formula(name)) for name in formula.leads_to
        )

    assert not [formula.id for formula in formulas(source) if not computable(formula)]
