"""Symbolic derivatives on the graph, where shared steps keep their size linear."""

from __future__ import annotations

from collections.abc import Mapping

from aerolex.registry.graph import Graph


def derivative(
    graph: Graph,
    root: int,
    by: int,
    rough: bool = False,
    known: Mapping[int, tuple[int, int]] | None = None,
) -> int:
    """The derivative of one node with respect to another.

    A ``rough`` one follows only the last of each run of Newton steps, and is good to a few digits.
    ``known`` gives, for a function of one node, that node and the derivative by it.
    """
    held = graph.held | graph.trials if rough else graph.held
    slopes = {by: graph.const(1.0)}
    for node in graph.below([root], held):
        if node != by and node not in held and any(arg in slopes for arg in graph[node].args):
            with graph.noting(graph.notes[node]):
                if known and node in known:
                    inner, slope = known[node]
                    slopes[node] = graph.op("mul", slope, slopes[inner])
                    continue
                found = _slope(graph, node, [slopes.get(arg) for arg in graph[node].args])
            if found is not None:
                slopes[node] = found
    return slopes.get(root, graph.const(0.0))


def _slope(graph: Graph, node: int, slopes: list[int | None]) -> int | None:
    """One step of the chain rule. ``None`` stands for a derivative of zero."""
    op, const = graph.op, graph.const
    kind, args = graph[node][:2]
    x, y, zero = args[0], args[-1], const(0.0)
    dx, dy = (zero if slope is None else slope for slope in (slopes[0], slopes[-1]))

    def times(slope: int, factor: int) -> int:
        return zero if slope == zero else op("mul", slope, factor)

    match kind:
        case "add" | "sub":
            return op(kind, dx, dy)
        case "neg":
            return op("neg", dx)
        case "mul":
            return op("add", times(dx, y), times(dy, x))
        case "div":
            return op("div", op("sub", dx, times(dy, node)), y)
        case "pow":
            lowered = op("pow", x, const(graph[y].value - 1))
            return op("mul", op("mul", y, dx), lowered)
        case "exp":
            return op("mul", dx, node)
        case "log":
            return op("div", dx, x)
        case "sqrt":
            return op("div", op("mul", const(0.5), dx), node)
        case "abs":
            return op("select", op("lt", x, zero), op("neg", dx), dx)
        case "sin":
            return op("mul", dx, op("cos", x))
        case "cos":
            return op("neg", op("mul", dx, op("sin", x)))
        case "atan":
            return op("div", dx, op("add", const(1.0), op("mul", x, x)))
        case "require":
            return slopes[1]
        case "select":
            return op("select", x, zero if slopes[1] is None else slopes[1], dy)
    return None  # conditions and table look-ups are constant between their steps
