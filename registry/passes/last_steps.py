"""Takes an iteration's last two Newton steps with one slope between them, for a kernel.

This is Ostrowski's method. From a trial with residual f and Newton step d, the next trial has
residual g, and the last step is d*g/(f - 2*g). Its error, like that of two Newton steps, goes as
the fourth power of d. So the result is missing unless d is of its usual size, and has cut the
residual a thousandfold.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping

from aerolex.registry.graph import Graph
from aerolex.registry.passes.calculus import derivative
from aerolex.registry.program import NO_SOLUTION, NOT_CONVERGED

_SHRINKS_TO = 1e-3


def share_slope(
    graph: Graph,
    roots: Iterable[int],
    slopes: Mapping[int, tuple[int, int]],
    usual_size: Callable[[int], float],
) -> dict[int, int]:
    """Map each node below the roots to one whose iterations end so, where they are plain Newton.

    It goes by the shape of the steps, so the caller must compare the results. The slope needs only
    some six digits, so ``slopes`` may give cheap ones, as ``derivative`` takes them.
    """
    op, const = graph.op, graph.const

    def not_zero(node: int) -> int:
        return graph.require(op("lt", const(0.0), op("abs", node)), node, NO_SOLUTION)

    new = {node: node for node in graph.below(roots)}
    ends = [n for n in new if graph[n].op == "require" and graph[n].name.startswith(NOT_CONVERGED)]
    for end in ends:
        last = graph[new[end]].op == "require" and _step(graph, root := graph[new[end]].args[1])
        if not (last and (first := _step(graph, last[0]))):
            continue
        (trial, g), (start, f) = last, first
        with graph.noting(graph.notes[end]):
            d = op("div", f, not_zero(derivative(graph, f, start, known=slopes)))
            moved = op("sub", start, d)
            (g,) = graph.substitute([g], {trial: moved})
            change = op("mul", d, op("div", g, not_zero(op("sub", f, op("add", g, g)))))
            small = op("le", op("abs", d), const(usual_size(d)))
            shrunk = op("le", op("abs", g), op("mul", const(_SHRINKS_TO), op("abs", f)))
            found = graph.require(op("and", small, shrunk), op("sub", moved, change), NO_SOLUTION)
        swap = {new[end]: found, root: found, trial: moved}
        new = dict(zip(new, graph.substitute(new.values(), swap), strict=True))
    return new


def _step(graph: Graph, node: int) -> tuple[int, int] | None:
    """For ``trial - residual/slope``: the trial without its checks, and the residual."""
    if graph[node].op not in ("add", "sub"):
        return None
    trial, change = graph[node].args
    while graph[trial].op == "require":
        trial = graph[trial].args[1]
    if graph[change].op == "mul" and graph.constant(graph[change].args[0]) is not None:
        change = graph[change].args[1]
    return (trial, graph[change].args[0]) if graph[change].op == "div" else None
