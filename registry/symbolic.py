"""Formulas and programs as sympy expressions. Only this module imports sympy."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Mapping
from typing import Any

import sympy

from aerolex.registry import limits
from aerolex.registry.errors import ExportError, FormulaError
from aerolex.registry.model import Formula, Term
from aerolex.registry.program import NOT_CONVERGED, Expr, Program

#: The differential ``d(x)`` of a relation.
differential: Any = sympy.Function("d")


def _power(base: Any, exponent: Any) -> Any:
    # Cancellation can leave constants that loading did not see: (9 + x - x)**(9 + x - x)**9.
    if exponent.is_number and not abs(exponent) <= limits.EXPONENT:
        raise FormulaError(f"An exponent is past the limit of {limits.EXPONENT}.")
    return _bounded(base**exponent)


def _bounded(result: Any) -> Any:
    factor = result if result.is_number else result.as_coeff_Mul()[0]
    size = sympy.Integer(max(abs(factor.p), factor.q)) if factor.is_Rational else abs(factor)
    if size.is_finite and size > limits.MAGNITUDE:
        raise FormulaError(f"A constant is past the limit of {limits.MAGNITUDE:g}.")
    return result


_SHARED: dict[str, Callable[..., Any]] = {
    "neg": operator.neg,
    "and": sympy.And,
    "abs": sympy.Abs,
    "exp": lambda x: _bounded(sympy.exp(x)),
    **{name: getattr(sympy, name) for name in ("sqrt", "sin", "cos", "atan")},
}
_TERMS: dict[str, Callable[..., Any]] = {
    **_SHARED,
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "**": _power,
    "<": sympy.Lt,
    "<=": sympy.Le,
    ">": sympy.Gt,
    ">=": sympy.Ge,
    **{name: getattr(sympy, name) for name in ("tan", "asin", "acos", "tanh")},
    "ln": sympy.log,
    "log10": lambda x: sympy.log(x, 10),
    "min": sympy.Min,
    "max": sympy.Max,
    "diff": lambda y, x: (
        sympy.Derivative(y, x) if x.is_Symbol else differential(y) / differential(x)
    ),
    "integral": lambda f, x, a, b: (
        sympy.Integral(f, (x, a, b)) if x.is_Symbol else sympy.Function("integral")(f, x, a, b)
    ),
    "d": differential,
}
_PRIMITIVES: dict[str, Callable[..., Any]] = {
    **_SHARED,
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "pow": _power,
    "log": sympy.log,
    "lt": sympy.Lt,
    "le": sympy.Le,
    "or": sympy.Or,
    "select": lambda holds, a, b: sympy.Piecewise((a, holds), (b, True)),
}


def _number(digits: str, exact: bool) -> Any:
    if digits.lstrip("+-").isdigit():
        return sympy.Integer(int(digits))
    return sympy.Rational(digits) if exact else sympy.Float(digits)


def to_sympy(term: Term, known: Mapping[str, Any], exact: bool = False) -> Any:
    """A term. Names not in ``known`` become plain symbols and undefined functions."""
    if term.op == "number":
        return _number(term.text, exact)
    if term.op == "symbol":
        return known.get(term.text, sympy.pi if term.text == "pi" else sympy.Symbol(term.text))
    args = [to_sympy(arg, known, exact) for arg in term.args]
    if term.op == "call":
        return (known.get(term.text) or _TERMS[term.text])(*args)
    return _TERMS[term.op](*args)


def formula_equation(formula: Formula, constants: bool = True, exact: bool = False) -> Any:
    """A formula as ``sympy.Eq``. Its constants may stay symbols, and its decimals be exact."""
    if formula.table:
        result = sympy.Symbol(formula.solves[0])
        return sympy.Eq(result, sympy.Function("table")(*map(sympy.Symbol, formula.table.axes)))
    known: dict[str, Any] = {name: sympy.Function(name) for name in formula.functions}
    if constants:
        known |= {name: _number(value.digits, exact) for name, value in formula.constants.items()}
    for definition in formula.where:
        known[definition.left.text] = to_sympy(definition.right, known, exact)
    lefts = [to_sympy(piece.equation.left, known, exact) for piece in formula.pieces]
    rights = [to_sympy(piece.equation.right, known, exact) for piece in formula.pieces]
    if len(lefts) == 1:
        return sympy.Eq(lefts[0], rights[0], evaluate=False)
    whens = [to_sympy(p.when.term, known, exact) if p.when else True for p in formula.pieces]
    left, right = (sympy.Piecewise(*zip(side, whens, strict=True)) for side in (lefts, rights))
    return sympy.Eq(lefts[0] if len(set(lefts)) == 1 else left, right, evaluate=False)


def program_expression(program: Program, output: str) -> Any:
    """One output in terms of the inputs, without its domain checks."""
    program = program.only([output], flags=False)
    if any(
        node.name.startswith(NOT_CONVERGED) for step in program.steps for node in step.expr.walk()
    ):
        raise ExportError(
            f"{output} is found by iteration, so it has no closed form. Use export instead."
        )
    known: dict[str, tuple[Any, int]] = {i.name: (sympy.Symbol(i.name), 1) for i in program.inputs}

    def build(expr: Expr) -> tuple[Any, int]:
        if expr.op == "ref":
            return known[expr.name]
        if expr.op == "const":
            whole = expr.value == math.floor(expr.value) and abs(expr.value) < 1e15
            return sympy.Integer(int(expr.value)) if whole else sympy.Float(expr.value), 1
        if expr.op == "require":
            return build(expr.args[1])
        if expr.op not in _PRIMITIVES:
            raise ExportError(f"{output} is interpolated in a table, so it has no closed form.")
        parts = [build(arg) for arg in expr.args]
        size = 1 + sum(size for _, size in parts)
        if size > limits.TERMS:
            raise ExportError(
                f"{output} has over {limits.TERMS} terms written out. Use export instead."
            )
        return _PRIMITIVES[expr.op](*(part for part, _ in parts)), size

    for step in program.steps:
        known[step.name] = build(step.expr)
    return known[program.outputs[0].step][0]
