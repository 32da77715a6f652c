"""Checks a formula's names and its cost, before anything is computed from it."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import NamedTuple

from aerolex.registry import limits
from aerolex.registry.errors import FormulaError, did_you_mean
from aerolex.registry.loading.dimensions import check_dimensions
from aerolex.registry.loading.syntax import CALCULUS, FUNCTIONS
from aerolex.registry.model import Equation, Formula, Ode, Term

_ARITHMETIC: dict[str, Callable[..., float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "**": math.pow,
    "neg": operator.neg,
    "ln": math.log,
    "abs": abs,
    "min": min,
    "max": max,
    **{name: getattr(math, name) for name in FUNCTIONS if hasattr(math, name)},
}


class _Cost(NamedTuple):
    """Of a term with its definitions written out."""

    terms: int = 1
    depth: int = 1
    power: float = 1.0  # the product of nested constant exponents
    value: float | None = None  # where it is constant


def _terms(formula: Formula) -> Iterator[Term]:
    for piece in formula.pieces:
        yield piece.equation.left
        yield piece.equation.right
        if piece.when:
            yield piece.when.term
    if formula.ode:
        yield from (
            Term("symbol", text=name) for name in (formula.ode.start_x, formula.ode.start_y)
        )
    yield from (requirement.condition.term for requirement in formula.requires)
    yield from (newton.divisor for newton in formula.newton.values() if newton.divisor)


def used_names(formula: Formula) -> set[str]:
    """Every symbol that the formula's text mentions."""
    terms = [*_terms(formula), *(definition.right for definition in formula.where)]
    for newton in formula.newton.values():
        terms += [newton.guess, *(definition.right for definition in newton.where)]
    return {name for term in terms for name in term.names()}


def validate(formula: Formula) -> None:
    """Raise ``FormulaError`` for an unknown name, unbalanced units or a cost past the limits."""
    names = [*formula.symbols, *formula.constants, *formula.functions]
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise FormulaError(f"{twice!r} is declared twice among symbols, constants and functions")
    known = {symbol: _Cost() for symbol in formula.symbols} | {"pi": _Cost(value=math.pi)}
    known |= {name: _Cost(value=float(value)) for name, value in formula.constants.items()}
    defined = _define(formula.where, known, formula)
    for term in _terms(formula):
        _cost(term, defined, formula)
    for symbol, newton in formula.newton.items():
        others = {name: cost for name, cost in known.items() if name != symbol}
        # A guess never reaches sympy, so its definitions count once each.
        _cost(newton.guess, _define(newton.where, others, formula, shared=True), formula)
    if formula.kind != "relation":
        _check_symbols(formula)
    if formula.ode:
        _check_ode(formula, formula.ode)
    if not formula.empirical:
        check_dimensions(formula)


def _check_symbols(formula: Formula) -> None:
    quantities = [slot.quantity for slot in formula.symbols.values()]
    if len(set(quantities)) < len(quantities):
        twice = next(name for name in quantities if quantities.count(name) > 1)
        raise FormulaError(
            f"two symbols stand for {twice}; to use it at other values, see `functions`"
        )
    used = used_names(formula) | {r.symbol for r in formula.ranges}
    unused = [] if formula.table else [name for name in formula.symbols if name not in used]
    if unused:
        raise FormulaError(f"the symbol {unused[0]!r} is declared but never used; remove it")
    if len(formula.symbols) < 2:
        raise FormulaError("`symbols` needs a result and at least one input")


def _check_ode(formula: Formula, ode: Ode) -> None:
    slope = [formula.pieces[0].equation.right, *(definition.right for definition in formula.where)]
    for variable, start in ((ode.x, ode.start_x), (ode.y, ode.start_y)):
        declared = formula.symbols.get(start) or formula.constants.get(start)
        if declared is None or not declared.unit.equals(formula.symbols[variable].unit):
            raise FormulaError(
                f"the start {start} must be a symbol or constant in the unit of {variable}"
            )
        if start in formula.solves and any(start in term.names() for term in slope):
            raise FormulaError(f"the slope reads {start}, so the ODE cannot be solved for it")
    conditions = [requirement.condition.term for requirement in formula.requires]
    if any(
        term.names("call") & CALCULUS.keys() - formula.functions.keys()
        for term in slope + conditions
    ):
        raise FormulaError("only the left side of an ODE may hold a derivative")


def _define(
    definitions: Iterable[Equation],
    known: Mapping[str, _Cost],
    formula: Formula,
    shared: bool = False,
) -> dict[str, _Cost]:
    known = dict(known)
    for definition in definitions:
        name = definition.left.text
        if name in known or name in formula.functions or name in formula.symbols:
            raise FormulaError(f"`where` defines {name!r}, which already has a meaning")
        cost = _cost(definition.right, known, formula)
        known[name] = _Cost(value=cost.value) if shared else cost
    return known


def _cost(term: Term, known: Mapping[str, _Cost], formula: Formula) -> _Cost:
    if term.op == "number":
        return _Cost(value=_bounded(float(term.text)))
    if term.op == "symbol":
        if term.text not in known:
            hint = did_you_mean(term.text, known) or " Declare it in `symbols` or `constants`."
            raise FormulaError(f"unknown symbol {term.text!r}.{hint}")
        return known[term.text]
    if term.op == "call":
        _check_call(term, formula)
    parts = [_cost(arg, known, formula) for arg in term.args]
    power = max(part.power for part in parts)
    if term.op == "**" and parts[1].value is not None:
        power = max(parts[0].power * abs(parts[1].value), parts[1].power)
    cost = _Cost(1 + sum(p.terms for p in parts), 1 + max(p.depth for p in parts), power)
    if cost.power > limits.EXPONENT:
        raise FormulaError(f"an exponent of {cost.power:g} is past the limit of {limits.EXPONENT}")
    if cost.terms > limits.TERMS or cost.depth > 2 * limits.DEPTH:
        raise FormulaError(
            f"with `where` written out, an equation is past the limit of {limits.TERMS} terms "
            f"or {2 * limits.DEPTH} levels"
        )
    compute = _ARITHMETIC.get(term.text if term.op == "call" else term.op)
    if compute is None or any(part.value is None for part in parts):
        return cost
    try:
        return cost._replace(value=_bounded(compute(*(part.value for part in parts))))
    except OverflowError:
        return cost._replace(value=_bounded(math.inf))
    except FormulaError:
        raise
    except (ValueError, ZeroDivisionError):
        raise FormulaError(
            "a constant part of the equation has no value, like 1/0 or ln(-1)"
        ) from None


def _bounded(value: float) -> float:
    if not abs(value) <= limits.MAGNITUDE:
        raise FormulaError(
            f"a constant part of the equation is past the limit of {limits.MAGNITUDE:g}"
        )
    return value


def _check_call(term: Term, formula: Formula) -> None:
    arity = {**FUNCTIONS, **(CALCULUS if formula.kind in ("relation", "ode") else {})}
    arity |= {name: len(function.arguments) for name, function in formula.functions.items()}
    if term.text == "log" and "log" not in arity:
        raise FormulaError("log is ambiguous: write ln or log10")
    if term.text not in arity:
        hint = (
            did_you_mean(term.text, arity)
            or " Declare it in `functions`, or write a product with *."
        )
        raise FormulaError(f"unknown function {term.text!r}.{hint}")
    if len(term.args) != arity[term.text]:
        raise FormulaError(
            f"{term.text} takes {arity[term.text]} argument(s), not {len(term.args)}"
        )
