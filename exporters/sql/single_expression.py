"""Writes a short program as one expression, for engines that share repeated subexpressions.

A check repeats the value that it passes on, so pasting steps into each other doubles the text at
each check. Here the checks stand beside the value, as terms that are 0 or NULL. The value is then
computed on bad rows too, so its operations must be ones that cannot raise an error.
"""

from __future__ import annotations

from functools import partial, reduce

from aerolex.exporters.sql.computation import const, op
from aerolex.registry.graph import Graph
from aerolex.registry.passes.intervals import Intervals
from aerolex.registry.passes.schedule import to_graph
from aerolex.registry.program import Expr, Program, sure_args

#: The operations that some engine refuses outside their domain, and their forgiving forms.
_FORGIVING = {"div": "try_div", "log": "try_log", "sqrt": "try_sqrt"}


def pasted(program: Program, name: str, limit: int) -> Expr | None:
    """An output as an expression of the inputs, unless it has over ``limit`` nodes or a table."""
    graph, (result,) = to_graph(program.only([name], flags=False))
    checks = _sure_checks(graph, result.node)
    exprs = _written_out(graph, _split(graph, result.node, checks), limit)
    if not exprs:
        return None
    terms = (op("require", condition, const(0)) for condition in exprs[1:])
    return reduce(partial(op, "add"), terms, exprs[0])


def shortcut(program: Program, name: str, limit: int) -> tuple[Expr, list[Expr]] | None:
    """For an output with branches: a short expression, and the comparisons under which it is right.

    It takes the first of three or more pieces, such as the troposphere, and needs the checks of
    both sides of any other choice. Where a comparison fails, the output may still have a value.
    """
    graph, (result,) = to_graph(program.only([name], flags=False))
    if not any(graph[node].op == "select" for node in graph.below([result.node])):
        return None

    def first_piece(old: int, args: tuple[int, ...]) -> int | None:
        layered = graph[old].op == "select" and graph[graph[old].args[2]].op == "select"
        return graph.require(args[0], args[1], "") if layered else None

    root = graph.rewrite([result.node], first_piece)[result.node]
    checks = {node for node in graph.below([root]) if graph[node].op == "require"}
    value, *conditions = _split(graph, root, checks)
    if not _written_out(graph, [value, *conditions], limit):
        return None
    expr, *comparisons = _written_out(graph, [value, *_unimplied(graph, conditions)], limit)
    return expr, comparisons


def _sure_checks(graph: Graph, root: int) -> set[int]:
    """The ``require`` nodes whose failure is sure to leave the root missing."""
    sure = {root}
    for node in reversed(graph.below([root])):
        if node in sure:
            sure.update(sure_args(*graph[node][:2]))
    return {node for node in sure if graph[node].op == "require"}


def _split(graph: Graph, root: int, checks: set[int]) -> list[int]:
    """The root without some of its checks, then their conditions."""
    bare = graph.rewrite([root], lambda old, args: args[1] if old in checks else None)
    return [bare[root], *dict.fromkeys(bare[graph[check].args[0]] for check in sorted(checks))]


def _unimplied(graph: Graph, conditions: list[int]) -> list[int]:
    """The parts of some conditions that do not follow from the other parts."""
    kept = list(dict.fromkeys(part for whole in conditions for part in _conjuncts(graph, whole)))
    for part in kept.copy():
        others = [other for other in kept if other != part]
        if Intervals.assuming(graph, others).always(part):
            kept = others
    return kept


def _conjuncts(graph: Graph, condition: int) -> list[int]:
    kind, args = graph[condition][:2]
    return [c for arg in args for c in _conjuncts(graph, arg)] if kind == "and" else [condition]


def _written_out(graph: Graph, roots: list[int], limit: int) -> list[Expr]:
    """Each root as a tree; or none, if they have a table or over ``limit`` nodes in all."""
    sizes: dict[int, int] = {}
    exprs: dict[int, Expr] = {}
    for node in graph.below(roots):
        kind, args, value, label = graph[node]
        if kind in ("locate", "pick", "bool") or node == graph.missing:
            return []
        sizes[node] = 1 + sum(sizes[arg] for arg in args)
        kind = "ref" if kind == "input" else _FORGIVING.get(kind, kind)
        exprs[node] = Expr(kind, tuple(exprs[arg] for arg in args), value, label)
    return [exprs[root] for root in roots] if sum(sizes[root] for root in roots) <= limit else []
