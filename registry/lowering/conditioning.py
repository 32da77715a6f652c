"""Flags a temperature, pressure or humidity that its inputs barely fix.

Vapour changes the density of air by under 1 %, so a density that is 0.04 % out moves the relative
humidity by 5 points. Wherever a chain infers one of these three from inputs of other kinds, the
program also computes how far the result would move if each input were out by its usual error.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial, reduce

from aerolex.registry.graph import Graph
from aerolex.registry.lowering.context import Context
from aerolex.registry.lowering.expressions import Value
from aerolex.registry.passes.calculus import derivative
from aerolex.registry.resolving.derivation import Derivation
from aerolex.registry.resolving.sensitivity import is_inferred, largest_error, usual_error


def flag_ill_conditioned(
    context: Context, root: Derivation, done: Mapping[Derivation, Value]
) -> None:
    """Add a flag for each step of ``root`` that infers part of the state of the air."""
    graph, registry = context.graph, context.registry
    for step in root.walk(calls=False):
        if not is_inferred(registry, step):
            continue
        value, moves = done[step], []
        for source in (done[leaf] for leaf in step.leaves() if not leaf.assumed):
            amount, share = usual_error(registry.quantities[source.quantity], source.unit)
            error = _scaled(graph, share, source.node) if share else graph.const(amount)
            slope = derivative(graph, value.node, source.node, rough=True)
            moves.append(_square(graph, graph.op("mul", slope, error)))
        squared = reduce(partial(graph.op, "add"), moves)
        amount, share = largest_error(registry.quantities[step.quantity], value.unit)
        holds = graph.op("le", squared, graph.const(float(f"{amount**2:.12g}")))
        if share:
            own = _square(graph, _scaled(graph, share, value.node))
            holds = graph.op("and", holds, graph.op("le", squared, own))
        inputs = " or ".join(registry.ranked(step.given()))
        context.flag(
            holds,
            f"ill-conditioned: a small error in {inputs} makes a large one in {step.quantity}",
        )


def _scaled(graph: Graph, factor: float, node: int) -> int:
    return graph.op("mul", graph.const(factor), node)


def _square(graph: Graph, node: int) -> int:
    return graph.op("mul", node, node)
