"""The conformance suite must fail on a wrong printer, and on a wrong lowering."""

from dataclasses import replace

import pytest

from aerolex.registry.infix import ATOM, PRODUCT
from support.cases import Case
from support.conformance import assert_conforms, share
from support.engines import ENGINES, each_engine

pytestmark = pytest.mark.engine


@pytest.fixture(scope="module")
def cases():
    return [c for c in share("library") if c.id == "library:dew_point_from_relative_humidity"]


@each_engine
def test_a_printer_that_drops_one_pair_of_parentheses(engine, cases, tmp_path):
    dropped = []

    class Careless(engine.language):
        """Prints the first ``a * (b - c)`` as ``a * b - c``, as sympy's Rust printer does."""

        def operand(self, expr, level=ATOM):
            if expr.op == "sub" and level > PRODUCT and not dropped:
                dropped.append(expr)
                return self(expr)
            return super().operand(expr, level)

    with pytest.raises(AssertionError, match="1 cases differ"):
        assert_conforms(engine, cases, tmp_path, Careless)
    assert len(dropped) == 1


def test_a_printer_that_keeps_ten_digits(cases, tmp_path):
    class Rounding(ENGINES["javascript"].language):
        def number(self, value):
            return f"{value:.10g}"

    with pytest.raises(AssertionError, match="1 cases differ"):
        assert_conforms(ENGINES["javascript"], cases, tmp_path, Rounding)


def test_a_printer_that_skips_the_domain_checks(cases, tmp_path):
    class Trusting(ENGINES["javascript"].language):
        def print_require(self, expr):
            return self.print(expr.args[1])

    with pytest.raises(AssertionError, match="1 cases differ"):
        assert_conforms(ENGINES["javascript"], cases, tmp_path, Trusting)


def test_a_fault_in_the_lowering_that_every_printer_shares(cases, tmp_path):
    def nudged(expr):
        value = expr.value + 1e-7 if expr.value == 273.16 else expr.value
        return replace(expr, args=tuple(map(nudged, expr.args)), value=value)

    routine = cases[0].routine
    chain, steps = replace(routine.chain), routine.program.steps
    steps = tuple(replace(step, expr=nudged(step.expr)) for step in steps)
    vars(chain)["program"] = replace(routine.program, steps=steps)
    case = Case(cases[0].id, replace(routine, chain=chain))
    with pytest.raises(AssertionError, match="1 cases differ"):
        assert_conforms(ENGINES["javascript"], [case], tmp_path)
