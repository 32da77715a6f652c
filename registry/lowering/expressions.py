"""Lowers the terms of an equation, and unit conversions, to graph nodes."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

from aerolex.registry.graph import Graph
from aerolex.registry.lowering.isolate import arcsine
from aerolex.registry.model import Bounds, Term, limits_of
from aerolex.registry.units import Unit, conversion

_OPERATORS = {"+": "add", "-": "sub", "*": "mul", "/": "div", "neg": "neg"}
_DIRECT = {"ln": "log", **{name: name for name in ("exp", "sqrt", "abs", "sin", "cos", "atan")}}


class Value(NamedTuple):
    """A node in a unit. It is converted only where it is used, so conversions never stack."""

    node: int
    unit: Unit
    quantity: str  # what messages call it


def converted(graph: Graph, value: Value, unit: Unit) -> int:
    """A value in another unit."""
    factor, shift = conversion(value.unit, unit)

    def scaled(node: int) -> int:
        if factor.numerator == 1:  # dividing by 100 is exact more often than multiplying by 0.01
            return graph.op("div", node, graph.const(float(factor.denominator)))
        return graph.op("mul", graph.const(float(factor)), node)

    before: Fraction = shift / factor
    if before.denominator < shift.denominator:  # (F - 32)*5/9, but 1.8*C + 32
        return scaled(graph.op("add", value.node, graph.const(float(before))))
    return graph.op("add", scaled(value.node), graph.const(float(shift)))


def within(
    graph: Graph, value: Value, bounds: Bounds, slack: float, limit: float = math.inf
) -> int:
    """The condition that a value lies within bounds, and within ``limit`` either side of 0."""
    low, high = limits_of(bounds, value.unit, slack)
    low, high = max(low, -limit), min(high, limit)
    conditions = []
    if low > -math.inf:
        conditions.append(graph.op("lt" if bounds.open_low else "le", graph.const(low), value.node))
    if high < math.inf:
        conditions.append(
            graph.op("lt" if bounds.open_high else "le", value.node, graph.const(high))
        )
    return graph.all(conditions)


def lower_term(
    graph: Graph, term: Term, symbol: Callable[[str], int], call: Callable[[Term], int | None]
) -> int:
    """A term as a node. ``call`` lowers a formula's own functions, and gives None for others."""
    if term.op == "number":
        return graph.const(float(term.text))
    if term.op == "symbol":
        return symbol(term.text)
    if term.op == "call" and (node := call(term)) is not None:
        return node
    args = [lower_term(graph, arg, symbol, call) for arg in term.args]
    if term.op in _OPERATORS:
        return graph.op(_OPERATORS[term.op], *args)
    if term.op == "**":
        return _power(graph, *args)
    if term.op == "call":
        return _function(graph, term.text, args[0], args[-1])
    if term.op == "and":
        return graph.all(args)
    return graph.op("le" if "=" in term.op else "lt", *(args if "<" in term.op else args[::-1]))


def _power(graph: Graph, base: int, exponent: int) -> int:
    if graph.constant(exponent) is not None:
        return graph.op("pow", base, exponent)
    return graph.op("exp", graph.op("mul", graph.op("log", base), exponent))


def _function(graph: Graph, name: str, x: int, y: int) -> int:
    op, const = graph.op, graph.const
    match name:
        case "log10":
            return op("div", op("log", x), const(math.log(10)))
        case "tan":
            return op("div", op("sin", x), op("cos", x))
        case "asin":
            return arcsine(graph, x)
        case "acos":
            return op("sub", const(math.pi / 2), arcsine(graph, x))
        case "tanh":
            decay = op("exp", op("mul", const(-2.0), op("abs", x)))
            size = op("div", op("sub", const(1.0), decay), op("add", const(1.0), decay))
            return op("select", op("lt", x, const(0.0)), op("neg", size), size)
        case "min":
            return op("select", op("lt", x, y), x, y)
        case "max":
            return op("select", op("lt", y, x), x, y)
    return op(_DIRECT[name], x)
