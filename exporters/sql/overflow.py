"""Keeps arithmetic from overflow and underflow, at which some engines abort the query.

A query cannot catch the error. So where bounds on the operands cannot rule it out, an operand over
1e140 makes the row missing, and a factor is rounded to a multiple of 2e-161. That rounding would
show in a logarithm, root or divisor under 1e-140, so those are missing.
"""

from __future__ import annotations

import math

from aerolex.registry.errors import ExportError
from aerolex.registry.graph import Graph
from aerolex.registry.passes.intervals import Intervals
from aerolex.registry.passes.schedule import transform
from aerolex.registry.program import UNDEFINED, Program

_TINY, _HUGE = 1e-140, 1e140
_GRID = 2.0**-534  # its square is still a double
_SHIFT = 2e-145  # adding it and taking it away leaves a multiple of the grid
_SMALLEST, _LARGEST = 2e-322, 1e308
_LEAST_EXPONENT = -745.0  # below it exp gives 0


def bounded(program: Program, may_underflow: bool = False) -> Program:
    """The same program, in which no operation overflows or underflows.

    An engine that takes an underflow for 0 sets ``may_underflow``, and is spared the rounding.
    """
    return transform(
        program, lambda graph, roots: graph.rewrite(roots, _Bounder(graph, may_underflow).rule)
    )


class _Bounder:
    def __init__(self, graph: Graph, may_underflow: bool) -> None:
        self.graph, self.interval = graph, Intervals(graph)
        self.smallest = 0.0 if may_underflow else _SMALLEST  # of a result that needs no guard
        #: The least size of each new node's value, where that is not 0.
        self.least: dict[int, float] = {}
        self.inexact: set[int] = set()  # nodes that may be tiny, and read a rounded factor

    def rule(self, old: int, args: tuple[int, ...]) -> int:
        node = self._rewritten(old, args)
        if self.inexact.intersection(args + self.graph[node].args) and self._floor(node) < _TINY:
            self.inexact.add(node)
        return node

    def _rewritten(self, old: int, args: tuple[int, ...]) -> int:
        graph, (kind, _, value, name) = self.graph, self.graph[old]
        if not args:
            return self._note(old, (abs(value) or math.inf) if kind == "const" else 0.0)
        a, b = args[0], args[-1]
        match kind:
            case "add" | "sub":
                return self._sum(kind, a, b)
            case "mul":
                return self._product(a, b)
            case "div":
                return self._quotient(a, b)
            case "exp" if self.smallest and self.interval(a)[0] < _LEAST_EXPONENT:
                vanishes = graph.op("lt", a, graph.const(_LEAST_EXPONENT))
                return self._note(self._zero_where(vanishes, "exp", a), 0.0)
            case "pow":
                return self._note(self._power(a, graph[b].value), 0.0)
            case "log":
                return self._note(graph.op("log", self._not_zero(a)), 1e-17)
            case "neg" | "abs" | "require":
                least = self.least[b]
            case "select":
                least = min(self.least[args[1]], self.least[b])
            case "sqrt":
                least = math.sqrt(self.least[a]) / 2
            case "sin" | "atan":
                least = min(self.least[a] / 2, 1e-20)
            case "cos" | "locate":
                least = 1e-20
            case "pick":
                least = min((abs(c) for c in graph.tables[name] if c and c == c), default=1.0)
            case _:
                least = 0.0
        return self._note(graph.op(kind, *args, name=name), least)

    def _note(self, node: int, least: float) -> int:
        self.least[node] = max(least, self._floor(node), self.least.get(node, 5e-324))
        return node

    def _floor(self, node: int) -> float:
        low, high = self.interval(node)
        return max(low, -high, 0.0)

    def _most(self, node: int) -> float:
        return max(map(abs, self.interval(node)))

    def _sum(self, kind: str, a: int, b: int) -> int:
        if self._most(a) + self._most(b) > _LARGEST:
            a, b = self._capped(a), self._capped(b)
        least = max(self._floor(a), self._floor(b), min(self.least[a], self.least[b]))
        return self._note(self.graph.op(kind, a, b), least * 2.0**-54)

    def _product(self, a: int, b: int) -> int:
        for _ in range(2):
            a, b = sorted((a, b), key=self._most, reverse=True)
            if self._most(a) * self._most(b) > _LARGEST:
                a = self._capped(a)
        for _ in range(2):
            a, b = sorted((a, b), key=self.least.__getitem__)
            if self.least[a] * self.least[b] < self.smallest:
                a = self._rounded(a)
        return self._note(self.graph.op("mul", *sorted((a, b))), self.least[a] * self.least[b])

    def _quotient(self, a: int, b: int) -> int:
        b = self._not_zero(b)
        if self._most(a) / self.least[b] > _LARGEST:
            a = self._capped(a)
        if self._most(a) / self.least[b] > _LARGEST:
            b = self._at_least(b, _TINY)
        if self.least[a] / self._most(b) < self.smallest:
            b = self._capped(b)
        if self.least[a] / self._most(b) < self.smallest:
            a = self._rounded(a)
        return self._note(self.graph.op("div", a, b), self.least[a] / self._most(b))

    def _power(self, base: int, exponent: float) -> int:
        graph = self.graph
        if exponent < 0:
            base = self._not_zero(base)
        elif exponent < 0.5 and base in self.inexact:
            clear = graph.op("le", graph.const(_TINY), base)
            holds = graph.op("or", clear, graph.op("le", base, graph.const(0.0)))
            base = self._note(graph.require(holds, base, UNDEFINED), _TINY)
        limit = 10 ** min(300 / abs(exponent), 308)
        small = abs(exponent) > 0.9 and self.least[base] < 1 / limit
        large = abs(exponent) > 0.9 and self._most(base) > limit
        size = graph.op("abs", base)
        if exponent > 0:
            vanishes = graph.op("lt", size, graph.const(1 / limit)) if small else graph.false
            base = self._capped(base, limit) if large else base
        else:
            vanishes = graph.op("lt", graph.const(limit), size) if large else graph.false
            base = self._at_least(base, 1 / limit) if small else base
        return self._zero_where(vanishes, "pow", base, graph.const(exponent))

    def _zero_where(self, vanishes: int, kind: str, first: int, *others: int) -> int:
        """The argument is guarded too, since the branch may become a step that always runs."""
        graph = self.graph
        first = graph.require(graph.negate(vanishes), first, UNDEFINED)
        return graph.op("select", vanishes, graph.const(0.0), graph.op(kind, first, *others))

    def _not_zero(self, node: int) -> int:
        """The program has ruled out 0, but not what rounding has made of a tiny value."""
        return self._at_least(node, _TINY) if node in self.inexact else node

    def _at_least(self, node: int, limit: float) -> int:
        graph = self.graph
        size = self._variable(node) if self.interval(node)[0] >= 0 else graph.op("abs", node)
        holds = graph.op("le", graph.const(limit), size)
        return self._note(graph.require(holds, node, UNDEFINED), max(limit, self.least[node]))

    def _capped(self, node: int, limit: float = _HUGE) -> int:
        if self._most(node) <= limit:
            return node
        graph = self.graph
        above = graph.op("le", graph.const(-limit), self._variable(node))
        holds = graph.op("and", above, graph.op("le", node, graph.const(limit)))
        return self._note(graph.require(holds, node, UNDEFINED), self.least[node])

    def _rounded(self, node: int) -> int:
        graph, shift = self.graph, self.graph.const(_SHIFT)
        moved = graph.op("add", self._variable(node), shift)
        self.inexact.add(rounded := graph.op("sub", moved, shift))
        return self._note(rounded, _GRID)

    def _variable(self, node: int) -> int:
        if self.graph[node].op == "const":
            raise ExportError(
                f"This engine cannot safely compute with the constant {self.graph[node].value:g}. "
                "Scale the formula so that its constants lie between 1e-140 and 1e140."
            )
        return node
