"""What must hold of each stored formula."""

import numpy as np
import pytest

from aerolex.exporters.formats import export
from aerolex.registry.checks import direction_chain, run_checks
from aerolex.registry.loading.loader import builtin
from aerolex.registry.runtime.numpy_kernel import evaluate
from support.cases import VALID_ROWS, all_cases, bundle_of, forward_rows, seeded

REGISTRY = builtin()
COMPUTABLE = [formula for formula in REGISTRY.formulas.values() if formula.solves]
INVERSES = [(formula, symbol) for formula in COMPUTABLE for symbol in formula.solves[1:]]


@pytest.mark.parametrize("formula", COMPUTABLE, ids=lambda formula: formula.id)
def test_has_check_values_and_reproduces_them(formula):
    outcomes = list(run_checks(REGISTRY, formula))
    assert outcomes, "give it a printed check, or a stated independent one"
    assert not [str(outcome) for outcome in outcomes if not outcome.passed]


@pytest.mark.parametrize(
    ("formula", "symbol"), INVERSES, ids=lambda item: getattr(item, "id", item)
)
def test_inverse_round_trips_across_its_range(formula, symbol):
    rows = forward_rows(formula, seeded(formula.id), 2000)
    forward = direction_chain(REGISTRY, formula, formula.solves[0])
    valid = evaluate(forward.program, rows).in_range(formula.outputs[0])
    assert valid.sum() >= 50, "too few valid rows: narrow the `plausible` ranges of its inputs"
    quantity = formula.symbols[symbol].quantity
    back = evaluate(direction_chain(REGISTRY, formula, symbol).program, rows).values[quantity]
    start = rows[quantity][valid]
    np.testing.assert_allclose(
        back[valid], start, rtol=1e-9, atol=1e-9 * min(1, np.median(abs(start)))
    )


def test_every_range_says_whether_it_is_stated_and_where():
    for formula in REGISTRY.formulas.values():
        for valid in formula.ranges:
            assert valid.basis.startswith(("stated: ", "inferred: ")), formula.id


def test_every_approximation_states_its_error():
    assert not [f.id for f in COMPUTABLE if f.preference == "approximation" and not f.accuracy]


def test_every_formula_is_a_sympy_equation():
    assert all(formula.equation.is_Equality for formula in REGISTRY.formulas.values())


def test_every_quantity_is_defined_and_has_a_plausible_range():
    for quantity in REGISTRY.quantities.values():
        assert quantity.definition, quantity.name
        assert quantity.plausible.low and quantity.plausible.high, quantity.name


@pytest.mark.slow
def test_the_standalone_numpy_module_agrees_on_every_case():
    module = {}
    (source,) = export("numpy", bundle_of(all_cases())).values()
    exec(source, module)
    for case in all_cases():
        assert not np.isnan(case.expected[:VALID_ROWS]).any(), case.id
        assert np.isnan(case.expected).any(), case.id
        case.assert_agrees(module[case.routine.name](*case.inputs.values()))
        in_range = module[f"{case.routine.name}_in_range"](*case.inputs.values())
        assert (in_range == case.in_range).all(), case.id
