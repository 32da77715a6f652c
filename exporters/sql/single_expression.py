"""Writes a program with its checks beside its value, and a short one as a single expression.

A check repeats the value that it passes on, so pasting steps into each other doubles the text at
each check. With the checks set apart, the value is computed on bad rows too, so its operations
become ones that cannot raise an error: ``try_div``, ``try_log`` and ``try_sqrt``.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import partial, reduce
from typing import NamedTuple

from aerolex.exporters.sql.computation import const, op, ref, substitute
from aerolex.registry.graph import Condition, Graph
from aerolex.registry.passes.intervals import Intervals
from aerolex.registry.passes.schedule import remap, roots_of, schedule, to_graph
from aerolex.registry.program import UNDEFINED, Expr, Program, Step, sure_args


class Unchecked(NamedTuple):
    """One output. It is ``value`` where every check holds, and missing elsewhere."""

    steps: Sequence[Step]
    value: Expr
    checks: Sequence[Expr]
    flags: Sequence[Expr]

    def size(self, flags: bool = False) -> float:
        """How many nodes it has with its steps pasted in. One with a table cannot be pasted."""
        sizes: dict[str, float] = {}

        def size(expr: Expr) -> float:
            if expr.op in ("locate", "pick"):
                return math.inf
            return sizes.get(expr.name, 1.0) if expr.op == "ref" else 1 + sum(map(size, expr.args))

        for step in self.steps:
            sizes[step.name] = size(step.expr)
        return sum(map(size, (self.value, *self.checks, *(self.flags if flags else ()))))


def unchecked(program: Program, every: bool = False) -> Unchecked:
    """A program of one output, with the checks that are sure to leave it missing set apart.

    A kernel may be missing on more rows, so for one ``every`` takes the checks of each branch too.
    A table is not safe to read with a bad index, so a program that has one keeps all its checks.
    """
    graph, (result,) = to_graph(program)
    lifted = [] if program.tables else _checks(graph, result.node, every)
    bare = graph.rewrite(roots_of([result]), lambda old, args: args[1] if old in lifted else None)
    (result,) = remap([result], bare)
    checked = _reading_a_check(graph, [*bare.values()])
    bounds = Intervals(graph)
    checks = _unimplied(bounds, [bare[graph[node].args[0]] for node in lifted], checked)
    idle = {graph.op("lt", graph.const(0.0), graph.op("abs", d)) for d in _divisors(graph, checks)}
    checks = [check for check in checks if check not in idle]
    flags = _unimplied(Intervals(graph), [flag.holds for flag in result.flags], checked)
    held = (*(Condition(c, "") for c in checks), *(Condition(c, "flag") for c in flags))
    results = [result._replace(flags=held)]

    def forgiving(old: int, args: tuple[int, ...]) -> int | None:
        kind, zero = graph[old].op, graph.const(0.0)
        if kind == "log" and old in checked:  # its forgiving form might hide a NULL
            return graph.op(kind, graph.require(graph.op("lt", zero, *args), args[0], UNDEFINED))
        if kind == "log" and bounds(graph[old].args[0])[0] > 1e-290:  # the cheapest form
            return graph.op(kind, graph.op("add", graph.op("abs", *args), graph.const(5e-324)))
        return graph.op(f"try_{kind}", *args) if kind in ("div", "log", "sqrt") else None

    if lifted:
        results = remap(results, graph.rewrite(roots_of(results), forgiving))
    made = schedule(graph, program.inputs, results)
    (output,) = made.outputs
    found = [[flag.holds for flag in output.flags if bool(flag.message) == own] for own in (0, 1)]
    return Unchecked(made.steps, ref(output.step), *found)


def written_out(steps: Mapping[str, Expr], roots: Sequence[Expr]) -> list[Expr]:
    """Each root as an expression of the inputs."""
    known: dict[str, Expr] = {}
    for name, expr in steps.items():
        known[name] = substitute(expr, known)
    return [substitute(root, known) for root in roots]


def pasted(program: Program, name: str, limit: int) -> Expr | None:
    """An output as an expression of the inputs, unless it has over ``limit`` nodes or a table."""
    form = unchecked(program.only([name], flags=False))
    if form.size() > limit:
        return None
    terms = [op("require", check, const(0)) for check in form.checks]
    steps = {step.name: step.expr for step in form.steps}
    return reduce(partial(op, "add"), written_out(steps, [form.value, *terms]))


def _checks(graph: Graph, root: int, every: bool) -> list[int]:
    """The ``require`` nodes below the root: all, or those whose failure leaves it missing."""
    found = {root}
    for node in reversed(graph.below([root])):
        if node in found:
            found.update(graph[node].args if every else sure_args(*graph[node][:2]))
    return sorted(node for node in found if graph[node].op == "require")


def _reading_a_check(graph: Graph, roots: list[int]) -> set[int]:
    """The nodes that may be missing, by a check that is still in its place."""
    found: set[int] = set()
    for node in graph.below(roots):
        if graph[node].op == "require" or not found.isdisjoint(graph[node].args):
            found.add(node)
    return found


def _unimplied(bounds: Intervals, conditions: list[int], checked: set[int]) -> list[int]:
    """The parts of some conditions that do not follow from the parts before them."""
    graph, kept = bounds.graph, []

    def parts(condition: int) -> list[int]:
        kind, args = graph[condition][:2]
        return [part for arg in args for part in parts(arg)] if kind == "and" else [condition]

    def order(part: int) -> tuple[int, int, float]:
        """By the value that it compares: its lower limits, then its upper, the tightest first."""
        limits = [(place, graph.constant(arg)) for place, arg in enumerate(graph[part].args)]
        side, limit = next(((p, c) for p, c in limits if c is not None), (2, 0.0))
        values = (arg for arg in graph[part].args if graph.constant(arg) is None)
        return max(values, default=0), side, limit if side else -limit

    for part in sorted({part for whole in conditions for part in parts(whole)}, key=order):
        if part in checked or not bounds.always(part):
            kept.append(part)
            if graph[part].op in ("lt", "le") and order(part)[1] < 2:
                bounds.assume(part)
    return kept


def _divisors(graph: Graph, checks: list[int]) -> set[int]:
    """The divisors that need no check: at 0, an infinity or NaN is sure to fail another one."""
    below, above = (
        {
            graph[check].args[side]
            for check in checks
            if graph[check].op in ("lt", "le") and graph[graph[check].args[1 - side]].op == "const"
        }
        for side in (0, 1)
    )
    finite = {node for node in below if node in above or graph[node].op == "abs"}
    for node in reversed(graph.below(finite)):
        kind, args = graph[node][:2]
        if node in finite and kind in ("add", "sub", "mul", "neg", "abs", "div"):
            finite.update(args[:1] if kind == "div" else args)
    return {graph[node].args[1] for node in finite if graph[node].op == "div"}
