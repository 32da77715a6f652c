"""The compiled back end gives what the numpy path gives."""

import sys
from concurrent.futures import ThreadPoolExecutor

import mpmath
import numpy as np
import pytest

import aerolex
from aerolex.registry.passes.polynomials import Costs, find_fits
from aerolex.registry.passes.samples import usual_sample
from aerolex.registry.passes.schedule import to_graph
from aerolex.registry.program import Expr, Input, Output, Program, Step
from aerolex.registry.runtime import backends as engine
from aerolex.registry.runtime.kernel_runner import run_blocks
from aerolex.registry.runtime.numpy_kernel import evaluate
from aerolex.registry.runtime.scalar import scalar_function
from support.cases import all_cases

pytest.importorskip("numba", reason="needs the `fast` extra")
from aerolex.registry.runtime.compiled_kernel import compiled_kernel

pytestmark = pytest.mark.slow
RH = aerolex.plan("relative_humidity", given=["air_temperature", "dew_point"])


@pytest.mark.parametrize(
    ("op", "points"),
    [
        ("exp", np.r_[np.linspace(-708, 700, 3001), np.linspace(-1, 1, 1001)]),
        ("log", np.r_[np.geomspace(1e-320, 1e308, 3001), np.linspace(0.5, 2, 1000)]),
    ],
)
def test_inline_exp_and_log_are_within_four_units_in_the_last_place(op, points):
    step = Step("y", Expr(op, (Expr("ref", name="x"),)))
    program = Program((Input("x", "1"),), (step,), (Output("y", "1", "y"),), {})
    got = run_blocks(program, {"x": points}, compiled_kernel(program), False).values["y"]
    with mpmath.workdps(30):
        exact = np.array([float(getattr(mpmath, op)(x)) for x in points])
    assert (abs(got - exact) <= 4 * np.spacing(abs(exact))).all()


def test_a_polynomial_is_within_1e_12_of_the_stored_equation():
    plan = aerolex.plan("saturation_vapor_pressure", given=["air_temperature"])
    graph, results = to_graph(plan.chain.program)
    usual = usual_sample(graph, plan.chain.program.inputs).in_range(results)
    assert find_fits(graph, results, usual, Costs())
    equation = aerolex.formula("wmo1966.goff_gratch_water").equation
    (kelvin,) = equation.rhs.free_symbols
    points = np.linspace(-150, 250, 161)  # far past both ends of the fit
    exact = [float((10**equation.rhs).evalf(30, subs={kelvin: t + 273.15})) for t in points]
    kernel = compiled_kernel(plan.chain.program)
    got = run_blocks(plan.chain.program, {"air_temperature": points}, kernel, False).values
    np.testing.assert_allclose(got["saturation_vapor_pressure"], exact, rtol=1e-12)


def test_one_row_of_plain_floats_agrees_on_every_case():
    for case in all_cases():
        function, name = scalar_function(case.program), case.program.outputs[0].name
        rows = [
            dict(zip(case.inputs, row, strict=True))
            for row in zip(*case.inputs.values(), strict=True)
        ]
        results = [function(row) for row in rows]  # None hands a row to the array path
        assert all(result for result, fine in zip(results, case.in_range, strict=True) if fine)
        flagged = ~case.in_range & ~np.isnan(case.expected)
        assert not any(result for result, flag in zip(results, flagged, strict=True) if flag)
        got = [r[name] if r else e for r, e in zip(results, case.expected, strict=True)]
        case.assert_agrees(got, 1e-11)


@pytest.fixture
def large():
    t = np.linspace(-30, 40, 2 * engine.LARGE_CALL + 6)[::2]  # strided, and no whole block
    return {"air_temperature": t, "dew_point": (t - 5).astype(np.float32)}


def test_a_large_call_is_compiled_and_threads_change_no_bit(large, monkeypatch):
    results = []
    for threads in "13":
        monkeypatch.setenv("AEROLEX_THREADS", threads)
        with ThreadPoolExecutor(2) as pool:
            results += pool.map(lambda _: RH(**large)["relative_humidity"], range(2))
    assert all((result == results[0]).all() for result in results)
    plain = evaluate(RH.chain.program, large).values["relative_humidity"]
    assert (plain != results[0]).any(), "the numpy path ran"
    np.testing.assert_allclose(results[0], plain, rtol=1e-11)


def test_without_numba_a_large_call_uses_numpy(large, monkeypatch):
    monkeypatch.setitem(sys.modules, "aerolex.registry.runtime.compiled_kernel", None)
    plan = aerolex.plan("relative_humidity:fraction", given=list(large))
    plain = evaluate(plan.chain.program, large).values["relative_humidity"]
    assert (plan(**large)["relative_humidity"] == plain).all()
    monkeypatch.setenv("AEROLEX_BACKEND", "numba")
    with pytest.raises(aerolex.InputError, match="`fast` extra"):
        plan(**large)
