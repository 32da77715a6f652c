"""Lowers a quantity that is solved for: the value at which two derivations agree.

Unlike a formula's own Newton steps, these have no author to give them a first guess. They start
near a temperature among the inputs, or else at the quantity's example, and no step goes further
than a share of its plausible range.
"""

from __future__ import annotations

from collections.abc import Mapping

from aerolex.registry.graph import Graph, Note
from aerolex.registry.lowering.context import POSSIBLE_SLACK, Context
from aerolex.registry.lowering.expressions import Value, converted
from aerolex.registry.lowering.isolate import isolate
from aerolex.registry.lowering.newton import Steps, iterate
from aerolex.registry.model import Quantity, limits_of
from aerolex.registry.passes.calculus import derivative
from aerolex.registry.passes.guards import needing
from aerolex.registry.passes.intervals import Intervals
from aerolex.registry.resolving.derivation import Derivation

_STEPS = 8
_TOLERANCE = 1e-6  # of the plausible range. The error after so small a step is near its square
_BELOW = 0.5  # degrees. At the virtual temperature itself the air is dry, and has no dew point
_STRIDE = 0.2  # the longest step, as a share of the plausible range


def balance(context: Context, step: Derivation, inputs: Mapping[str, Value]) -> Value:
    """The value of a solved quantity, with the conditions and ranges of both sides applied."""
    graph, quantity = context.graph, context.registry.quantities[step.quantity]

    def sides(node: int) -> list[int]:
        arguments = {**inputs, quantity.name: Value(node, quantity.unit, quantity.name)}
        left, right = (context.call(None, side, arguments) for side in step.calls.values())
        return [left.node, converted(graph, right, left.unit)]

    unknown = graph.unknown()
    with graph.noting(Note(quantity.name)):
        with context.collecting():
            left, right = sides(unknown)
            closed = isolate(
                graph, left, right, unknown, limits_of(quantity.possible, quantity.unit)
            )
        root = closed.right
        if closed.left != unknown or unknown in graph.below([root]):
            root = _iterate(context, step, inputs, (left, right), unknown)
        value = context.checked(Value(root, quantity.unit, quantity.name), POSSIBLE_SLACK)
        node = needing(graph, value.node, sides(value.node))
    graph.label(node, Note(quantity.name, "", quantity.name, quantity.unit.text))
    return value._replace(node=node)


def _iterate(
    context: Context,
    step: Derivation,
    inputs: Mapping[str, Value],
    sides: tuple[int, int],
    unknown: int,
) -> int:
    graph, quantities = context.graph, context.registry.quantities
    quantity, op = quantities[step.quantity], graph.op
    low, high = limits_of(quantity.plausible, quantity.unit)
    # Sides that cannot be negative are mostly exponentials, whose logarithms are nearly straight.
    known = {v.node: limits_of(quantities[n].plausible, v.unit) for n, v in inputs.items()}
    interval = Intervals(graph, {**known, unknown: (low, high)})
    if all(interval(side)[0] >= 0 for side in sides) or low > 0:
        residual = op("log", op("div", *sides))
    else:
        residual = op("sub", *sides)
    slope = derivative(graph, residual, unknown, rough=True)

    def correction(trial: int, last: bool) -> int:
        value, rise = graph.substitute([residual, slope], {unknown: trial})
        change = op("div", value, rise)
        if last:  # at the root, the way to it has no part in a derivative
            graph.held |= {trial, rise}
            return change
        if low > 0:  # it spans decades, so step in its logarithm
            shrink = op("exp", op("neg", _limited(graph, op("div", change, trial), 2.0)))
            return op("mul", trial, op("sub", graph.const(1.0), shrink))
        return _limited(graph, change, _STRIDE * (high - low))

    start = Value(_start(context, quantity, inputs), quantity.unit, quantity.name)
    steps = Steps(_STEPS, float(f"{_TOLERANCE * (high - low):.1g}"))
    return iterate(context, start, steps, correction, Note(quantity.name))[0]


def _start(context: Context, quantity: Quantity, inputs: Mapping[str, Value]) -> int:
    for name, value in reversed(list(inputs.items())):
        if quantity.unit.offset and context.registry.quantities[name].unit == quantity.unit:
            near = converted(context.graph, value, quantity.unit)
            return context.graph.op("sub", near, context.graph.const(_BELOW))
    assert quantity.example is not None
    return context.graph.const(quantity.example.to(quantity.unit))


def _limited(graph: Graph, node: int, size: float) -> int:
    low, high = graph.const(-size), graph.const(size)
    below = graph.op("select", graph.op("lt", high, node), high, node)
    return graph.op("select", graph.op("lt", node, low), low, below)
