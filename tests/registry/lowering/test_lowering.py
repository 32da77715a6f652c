"""Random equations, lowered and simplified, against sympy and mpmath."""

import math

import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

import aerolex
from aerolex.registry.runtime.numpy_kernel import evaluate

X = np.array([0.3, 0.9, 1.7, 2.6])
W = np.array([1.1, 0.4, 2.2, 0.7])
NAMES = {"ln": sympy.log, "log10": lambda x: sympy.log(x, 10), "abs": sympy.Abs}
HEADER = """
[quantities]
x = { unit = "1", possible = [">0", "1000"] }
w.unit = "1"
y.unit = "1"
[f]
cite = "A test"
empirical = true
symbols = { x = "x:1", w = "w:1", y = "y:1" }
"""

# Every one of these is positive, so that any may stand under a root, a logarithm or a bar.
numbers = st.sampled_from(["2", "0.5", "10", "3.7", "0.01"])
terms = st.recursive(
    st.sampled_from(["x", "w", "x**2", "x**3"]) | numbers,
    lambda inner: (
        st.builds("({} {} {})".format, inner, st.sampled_from("+*/"), inner)
        | st.builds(
            str.format,
            st.sampled_from(
                [
                    *("sqrt({})", "ln(1 + {})", "log10(2 + {})", "exp(-1/(1 + {}))", "atan({})"),
                    *("({})**-1.5", "(2 - cos(1/(1 + {})))", "(2 - tanh({}))", "10**(1/(1 + {}))"),
                ]
            ),
            inner,
        )
    ),
    max_leaves=8,
)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    path = tmp_path_factory.mktemp("lowering") / "own.toml"

    def compute(equation, target, more="", **inputs):
        path.write_text(f'{HEADER}equation = "{equation}"\n{more}')
        plan = aerolex.plan(target, given=list(inputs), formulas=path)
        return next(iter(evaluate(plan.chain.program, inputs).values.values()))

    return compute


def exactly(expression):
    function = sympy.lambdify(sympy.symbols("x w"), expression, "mpmath")
    with mpmath.workdps(40):
        return np.array([float(function(*map(mpmath.mpf, row))) for row in zip(X, W, strict=True)])


@given(terms, terms)
@pytest.mark.slow
def test_values_and_derivatives_agree_with_sympy(run, first, second):
    text = f"x*{first} - w*{second}"
    expression = sympy.parse_expr(text, NAMES)
    size = exactly(sympy.parse_expr(text.replace(" - w*", " + w*"), NAMES))
    assert (abs(run(f"y = {text}", "y", x=X, w=W) - exactly(expression)) <= 1e-13 * size).all()
    slope = run(f"y = {text}", "d(y)/d(x)", x=X, w=W)
    assert (abs(slope - exactly(expression.diff("x"))) <= 1e-11 * size).all()


@pytest.mark.parametrize(
    "text",
    [
        "w*exp(17*x/(x + 240))",
        "(x + w)/(2*x + 7)",
        "ln(3*x) - w",
        "w*(1 - x/50)**5.25",
        "10**(w - 2/x)",
        "w*x**2",
        "sqrt(x + w)",
    ],
)
def test_a_closed_form_inverse_needs_no_guess(run, text):
    y = exactly(sympy.parse_expr(text, NAMES))
    assert run(f"y = {text}", "x", 'solve = ["x"]', y=y, w=W) == pytest.approx(X, rel=1e-12)


def test_an_inverse_with_no_root_is_missing(run):
    result = run("y = sqrt(x + w)", "x", 'solve = ["x"]', y=[-3.0, 3.0], w=1.0)
    assert result == pytest.approx([math.nan, 8], nan_ok=True)


def test_two_possible_roots_need_a_guess(run):
    with pytest.raises(aerolex.FormulaError, match="first guess"):
        run("y = (x - w)**2", "x", 'solve = ["x"]', y=1.0, w=3.0)


def test_newton_steps_that_do_not_converge_give_no_number(run):
    newton = 'newton.x = { guess = "1", steps = 5 }'
    result = run("y = w*x*exp(x)", "x", newton, y=[2.0, 1e9, -5.0], w=1.0)
    root = float(mpmath.lambertw(2).real)
    assert result == pytest.approx([root, math.nan, math.nan], nan_ok=True, rel=1e-12)


def test_a_derivative_runs_through_newton_steps(run):
    slope = run("y = w*x*exp(x)", "d(x)/d(y)", 'newton.x = { guess = "1" }', y=2.0, w=1.0)
    assert slope == pytest.approx(float(mpmath.diff(mpmath.lambertw, 2).real), rel=1e-10)


@pytest.mark.parametrize("text", ["ln(w)", "sqrt(w)", "1/(w + 1)", "w**0.3", "exp(-999*w)"])
def test_an_operation_outside_its_domain_is_missing(run, text):
    assert np.isnan(run(f"y = x*{text}", "y", x=1.0, w=-1.0))


def test_a_missing_value_stays_missing_through_a_choice(run):
    assert np.isnan(run("y = min(x, w) + max(w, x)", "y", x=[1, math.nan], w=[math.nan, 1])).all()


def test_constants_fold_and_polynomials_take_horners_form(tmp_path):
    path = tmp_path / "own.toml"
    path.write_text(f'{HEADER}equation = "y = 2*3*x**3 + 4*x**2 + 5*x + 6 + ln(exp(w))"')
    steps = aerolex.plan("y", given="x,w", formulas=path).chain.program.steps
    operations = [node.op for step in steps for node in step.expr.walk()]
    assert operations.count("mul") == 3 and not {"pow", "exp", "log"} & set(operations)
