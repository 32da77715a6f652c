"""The compiled back end agrees with numpy on the library, and on each mix of operations."""

import numpy as np
import pytest

from aerolex.registry.runtime import backends as engine
from aerolex.registry.runtime.kernel_runner import run_blocks
from aerolex.registry.runtime.numpy_kernel import evaluate
from support.cases import all_cases, seeded, usual_interval

pytest.importorskip("numba", reason="needs the `fast` extra")
from aerolex.registry.runtime.compiled_kernel import compiled_kernel

pytestmark = pytest.mark.slow
LIBRARY = [case for case in all_cases() if case.id.startswith("library:")]


def shapes_of(case):
    return {node.op for step in case.program.steps for node in step.expr.walk()}


def one_case_a_mix_of_operations():
    short = (case for case in all_cases() if len(case.program.steps) <= engine.MAX_STEPS)
    return list(
        {frozenset(shapes_of(case) - {"add", "sub", "neg"}): case for case in short}.values()
    )


@pytest.mark.parametrize(
    "case", dict.fromkeys(LIBRARY + one_case_a_mix_of_operations()), ids=lambda case: case.id
)
def test_agrees_with_numpy_to_1e_11(case):
    rng, inputs = seeded(case.id), {}
    for slot in case.routine.chain.given:
        low, high = usual_interval(case.routine.chain, slot)
        wide = rng.uniform(low - 0.3 * (high - low), high + 0.3 * (high - low), 5000)
        odd = rng.choice([np.inf, -np.inf, np.nan, 0.0, 5e-324, 1e308, low, high], 203)
        inputs[slot.quantity] = np.concatenate([case.inputs[slot.quantity], wide, odd])
    name, plain = case.program.outputs[0].name, evaluate(case.program, inputs)
    fast = run_blocks(case.program, inputs, compiled_kernel(case.program), masks=True)
    inside = plain.in_range(name)
    assert (np.isnan(fast.values[name]) == np.isnan(plain.values[name])).all()
    assert (fast.in_range(name) == inside).all() and fast.counts == plain.counts
    usual = np.nanmedian(abs(case.expected[:12]))
    error = abs(fast.values[name] - plain.values[name]) / np.maximum(abs(plain.values[name]), usual)
    assert np.nanmax(error) <= 1e-11
