"""Solves ``left = right`` for a placeholder by algebra, as far as algebra goes.

It undoes one operation at a time while the unknown has a single way in, and solves a ratio of
linear forms such as ``a*t/(b + t)`` where it has several. Unlike a general solver it always
ends quickly, whatever a user's file holds, and never chooses between two roots.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from aerolex.registry.graph import Graph
from aerolex.registry.passes.calculus import derivative
from aerolex.registry.passes.intervals import Interval, Intervals
from aerolex.registry.program import NO_SOLUTION

Polynomial = tuple[int, ...]  # coefficient nodes, the constant first


class Isolated(NamedTuple):
    """The simplest equation reached. It is solved if ``left`` is the unknown itself."""

    left: int
    right: int


def arcsine(graph: Graph, x: int) -> int:
    """asin in the program's primitives."""
    op, one = graph.op, graph.const(1.0)
    cosine = op("sqrt", op("mul", op("sub", one, x), op("add", one, x)))
    return op("mul", graph.const(2.0), op("atan", op("div", x, op("add", one, cosine))))


def isolate(graph: Graph, left: int, right: int, unknown: int, bounds: Interval) -> Isolated:
    """Move everything that can be moved away from ``unknown``, which lies within ``bounds``."""
    solver = _Solver(graph, unknown, bounds, graph.dependents([left, right], unknown))
    if right in solver.live:
        if left not in solver.live:
            return solver.solve(right, left)
        root = solver.linear(left, right, unknown)
        return Isolated(left, right) if root is None else Isolated(unknown, root)
    return solver.solve(left, right)


class _Solver:
    def __init__(self, graph: Graph, unknown: int, bounds: Interval, live: set[int]) -> None:
        self.graph, self.unknown, self.live = graph, unknown, live
        self.interval = Intervals(graph, {unknown: bounds})

    def solve(self, left: int, right: int) -> Isolated:
        while left != self.unknown and left in self.live:
            step = self._undo(left, right) or self._through_ratio(left, right)
            if step is None:
                break
            left, right = step
        return Isolated(left, right)

    def _undo(self, node: int, value: int) -> tuple[int, int] | None:
        graph, op = self.graph, self.graph.op
        if node in graph.inverses:
            argument, invert = graph.inverses[node]
            return argument, invert(value)
        kind, args = graph[node][:2]
        if kind == "select":
            return self._undo_pieces(node, value)
        if kind == "mul" and graph[args[1]].op == "exp" and self.live.issuperset(args):
            return self._in_logarithms(args[0], args[1], value)
        if sum(arg in self.live for arg in args) != 1:
            return None
        first = args[0] in self.live
        inner, other = (args[0], args[-1]) if first else (args[-1], args[0])
        match kind:
            case "add":
                return inner, op("sub", value, other)
            case "sub":
                return inner, op("add", value, other) if first else op("sub", other, value)
            case "mul":
                return inner, op("div", value, other)
            case "div":
                return inner, op("mul", value, other) if first else op("div", other, value)
            case "neg":
                return inner, op("neg", value)
            case "exp":
                return inner, op("log", value)
            case "log":
                return inner, op("exp", value)
            case "sqrt":
                return inner, op("pow", self._not_negative(value), graph.const(2.0))
            case "pow" if graph[other].value % 1 or self.interval(inner)[0] >= 0:
                return inner, op(
                    "pow", self._not_negative(value), graph.const(1 / graph[other].value)
                )
            case "sin" if max(map(abs, self.interval(inner))) <= math.pi / 2 + 1e-9:
                return inner, arcsine(graph, value)
        return None

    def _in_logarithms(self, factor: int, exponential: int, value: int) -> tuple[int, int] | None:
        """``f*exp(g) = y`` as ``log(f) + g = log(y)``, which Newton's method solves sooner."""
        graph = self.graph
        if self.interval(factor)[0] <= 0:
            return None
        left = graph.op("add", graph.op("log", factor), graph[exponential].args[0])
        return left, graph.op("log", value)

    def _not_negative(self, value: int) -> int:
        return self.graph.require(
            self.graph.op("le", self.graph.const(0.0), value), value, NO_SOLUTION
        )

    def _undo_pieces(self, node: int, value: int) -> tuple[int, int] | None:
        """Invert each piece, and choose between them by the value at their boundary."""
        graph = self.graph
        condition, first, second = graph[node].args
        roots = [self.solve(piece, value) for piece in (first, second)]
        if any(root.left != self.unknown for root in roots):
            return None
        if condition not in self.live:
            return self.unknown, graph.op("select", condition, roots[0].right, roots[1].right)
        kind, sides = graph[condition][:2]
        if kind not in ("lt", "le") or all(side in self.live for side in sides):
            return None
        first_is_low = sides[0] in self.live
        varying, edge = sides if first_is_low else sides[::-1]
        slopes = [derivative(graph, piece, varying) for piece in (first, second)]
        at_edge = graph.substitute([first, second, *slopes], {varying: edge})
        numbers = [graph.constant(result) for result in at_edge]
        known = [number for number in numbers if number is not None]
        if len(known) < len(numbers) or not known[2] * known[3] > 0:
            return None  # not shown to be monotonic
        below = first_is_low == (known[2] > 0)  # whether the first piece gives the lower values
        continuous = math.isclose(known[0], known[1], rel_tol=1e-12, abs_tol=1e-300)
        if not continuous and (known[0] < known[1]) != below:
            return None  # the pieces overlap, so some values have two roots
        in_first = graph.op(kind, *((value, at_edge[0]) if below else (at_edge[0], value)))
        otherwise = roots[1].right
        if not continuous:
            in_second = graph.op("le", *((at_edge[1], value) if below else (value, at_edge[1])))
            otherwise = graph.require(in_second, otherwise, NO_SOLUTION)
        return self.unknown, graph.op("select", in_first, roots[0].right, otherwise)

    def _through_ratio(self, node: int, value: int) -> tuple[int, int] | None:
        """Solve a ratio of linear terms, for the unknown or for a node that it passes through.

        In ``a*log(x)/(b + log(x))`` the ratio is not linear in x. But x is read only by ``log(x)``,
        so we solve for that, and leave the logarithm to be undone next.
        """
        users: dict[int, set[int]] = {}
        for user in self.graph.below([node]):
            for arg in self.graph[user].args:
                users.setdefault(arg, set()).add(user)
        variable = self.unknown
        while variable != node:
            root = self.linear(node, value, variable)
            if root is not None:
                return variable, root
            if len(users[variable]) > 1:
                break
            (variable,) = users[variable]
        return None

    def linear(self, left: int, right: int, variable: int) -> int | None:
        """The root, where clearing fractions leaves an equation of the first degree."""
        graph = self.graph
        zero, one = graph.const(0.0), graph.const(1.0)
        ratios: dict[int, tuple[Polynomial, Polynomial]] = {variable: ((zero, one), (one,))}
        for node in graph.below([left, right]):
            kind, args = graph[node][:2]
            if node not in self.live:
                ratios[node] = (node,), (one,)
            elif node != variable and args and all(arg in ratios for arg in args):
                ratio = self._combine(kind, ratios[args[0]], ratios[args[-1]])
                if ratio and max(map(len, ratio)) <= 2:
                    ratios[node] = ratio
        if left not in ratios or right not in ratios:
            return None
        (a, b), (c, d) = ratios[left], ratios[right]
        equation = self._sum("sub", self._product(a, d), self._product(c, b))
        if len(equation) != 2:
            return None
        constant = graph[equation[0]]
        flipped = (
            graph.op("sub", *constant.args[::-1])
            if constant.op == "sub"
            else graph.op("neg", equation[0])
        )
        return graph.op("div", flipped, equation[1])

    def _combine(
        self, kind: str, x: tuple[Polynomial, Polynomial], y: tuple[Polynomial, Polynomial]
    ) -> tuple[Polynomial, Polynomial] | None:
        (a, b), (c, d), product = x, y, self._product
        match kind:
            case "neg":
                return self._sum("sub", (), a), b
            case "add" | "sub" if b == d:
                return self._sum(kind, a, c), b
            case "add" | "sub":
                return self._sum(kind, product(a, d), product(c, b)), product(b, d)
            case "mul":
                return product(a, c), product(b, d)
            case "div":
                return product(a, d), product(b, c)
        return None

    def _sum(self, kind: str, x: Polynomial, y: Polynomial) -> Polynomial:
        size, zero = max(len(x), len(y)), self.graph.const(0.0)
        pairs = zip(*(p + (zero,) * (size - len(p)) for p in (x, y)), strict=True)
        return tuple(self.graph.op(kind, a, b) for a, b in pairs)

    def _product(self, x: Polynomial, y: Polynomial) -> Polynomial:
        zero = self.graph.const(0.0)
        result: Polynomial = ()
        for shift, a in enumerate(x):
            terms = (zero if zero in (a, b) else self.graph.op("mul", a, b) for b in y)
            result = self._sum("add", result, (*(zero,) * shift, *terms))
        return result
