"""Algebra that makes a program shorter in every exporter, and changes it only by rounding.

Constant factors and signs are gathered, so unit conversions fold into coefficients; polynomials
take Horner's form; and ``exp`` and ``log`` cancel or merge. A difference such as ``x - x_0`` is
never multiplied out, except in an exponent, where only the absolute error counts.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable
from itertools import pairwise

from aerolex.registry.graph import Graph

Scaled = tuple[float, int]  # a factor, and the node that it multiplies
_SUMS = ("add", "sub")
_MAX_TERMS = 64
_MAX_DEGREE = 16


def simplify(graph: Graph, roots: Iterable[int]) -> dict[int, int]:
    """Map each node below the roots to a simpler equal."""
    roots = list(roots)
    return graph.rewrite(roots, _Simplifier(graph, roots).rule)


class _Simplifier:
    def __init__(self, graph: Graph, roots: list[int]) -> None:
        self.graph, self.one = graph, graph.const(1.0)
        order = graph.below(roots)
        self.uses = Counter([*roots, *(arg for node in order for arg in graph[node].args)])
        self.summands = {
            arg for node in order if graph[node].op in _SUMS for arg in graph[node].args
        }
        # New nodes that are named or used twice. They are computed anyway, so taking one apart to
        # simplify a node that reads it would only add work.
        self.kept: set[int] = set()

    def rule(self, old: int, args: tuple[int, ...]) -> int:
        graph = self.graph
        kind, _, _, name = graph[old]
        keep = self.uses[old] > 1 or graph.notes[old].named
        if not args:
            return old
        if kind in ("mul", "div", "neg"):
            new = self._product(kind, args)
        elif kind in _SUMS:
            new = self._add(args[0], args[1], 1.0 if kind == "add" else -1.0)
            if keep or old not in self.summands:
                new = self._horner(new)
        elif kind == "exp":
            new = self._exp(args[0])
        elif kind == "log" and graph[args[0]].op == "exp":
            new = graph[args[0]].args[0]
        else:
            new = graph.op(kind, *args, name=name)
        if keep:
            self.kept.add(new)
        return new

    def _split(self, node: int, always: bool = False) -> Scaled:
        """A node as a constant times the rest."""
        graph = self.graph
        kind, args, value, _ = graph[node]
        if kind == "const":
            return value, self.one
        if kind == "neg":
            factor, rest = self._split(args[0], always)
            return -factor, rest
        if always or node not in self.kept:
            if kind == "mul" and (factor_ := graph.constant(args[0])):
                return factor_, args[1]
            if kind == "div" and (divisor := graph.constant(args[1])):
                return 1 / divisor, args[0]
        return 1.0, node

    def _scale(self, factor: float, node: int) -> int:
        graph, short = self.graph, float(f"{factor:.12g}")
        if abs(short - factor) <= 2 * math.ulp(factor):  # 5.028/ln(10)*ln(10) is 5.028
            factor = short
        if graph[node].op == "div" and node not in self.kept:
            top, bottom = graph[node].args
            if (value := graph.constant(top)) is not None:
                return graph.op("div", graph.const(factor * value), bottom)
        inner, rest = self._split(node, always=True)
        if inner * factor == 1:  # a conversion there and back
            return rest
        whole = round(1 / factor) if 1e-15 < abs(factor) < 0.1 else 0
        if whole and 1 / whole == factor:  # x/100 is exact where 0.01*x is not
            return graph.op("div", node, graph.const(whole))
        return graph.op("mul", graph.const(factor), node)

    def _product(self, kind: str, args: tuple[int, ...]) -> int:
        graph = self.graph
        (a, x), (b, y) = self._split(args[0]), self._split(args[-1])
        if kind == "neg":
            return self._scale(-a, x)
        factor = a * b if kind == "mul" else a / b if b else math.nan
        if not 1e-100 < abs(factor) < 1e100 or (kind == "div" and y == self.one and a == 1):
            return graph.op(kind, *args)
        if all(graph[node].op == "exp" and node not in self.kept for node in (x, y)):
            exponent = self._add(graph[x].args[0], graph[y].args[0], 1.0 if kind == "mul" else -1.0)
            return self._scale(factor, graph.op("exp", exponent))
        return self._scale(factor, graph.op(kind, x, y))

    def _add(self, left: int, right: int, sign: float) -> int:
        """``left + sign*right``, with a minus sign made a subtraction."""
        graph = self.graph
        factor, rest = self._split(right)
        if factor < 0:
            sign, right = -sign, self._scale(-factor, rest)
        if sign > 0 and graph[left].op == "neg":
            return graph.op("sub", right, graph[left].args[0])
        return graph.op("add" if sign > 0 else "sub", left, right)

    def _terms(self, root: int, spread: bool) -> list[Scaled]:
        """A sum as a list. ``spread`` also multiplies constants into inner sums."""
        terms: list[Scaled] = []
        queue = [(1.0, root)]
        while queue:
            outer, node = queue.pop()
            inner, node = self._split(node)
            kind, args = self.graph[node][:2]
            opens = node not in self.kept and (spread or abs(inner) == 1)
            factor = outer * inner
            if kind in _SUMS and opens and len(terms) + len(queue) < _MAX_TERMS:
                queue += [(factor if kind == "add" else -factor, args[1]), (factor, args[0])]
            else:
                terms.append((factor, node))
        return terms

    def _sum(self, terms: Iterable[Scaled]) -> int:
        total = self.graph.const(0.0)
        for factor, node in terms:
            total = self._add(total, self._scale(factor, node), 1.0)
        return total

    def _exp(self, exponent: int) -> int:
        terms = self._terms(exponent, spread=True)
        if len(terms) < 3:
            return self.graph.op("exp", exponent)
        constant = math.fsum(factor for factor, node in terms if node == self.one)
        rest = [term for term in terms if term[1] != self.one]
        return self.graph.op("exp", self._horner(self._sum([(constant, self.one), *rest])))

    def _monomial(self, node: int) -> tuple[int, int]:
        """A node as a whole power of another."""
        kind, args = self.graph[node][:2]
        power = self.graph.constant(args[1]) if kind == "pow" else None
        if power is not None and power in range(2, _MAX_DEGREE + 1):
            return args[0], int(power)
        return (args[0], 2) if kind == "mul" and args[0] == args[1] else (node, 1)

    def _horner(self, node: int) -> int:
        graph = self.graph
        terms = [
            (factor, rest, *self._monomial(rest))
            for factor, rest in self._terms(node, spread=False)
        ]
        bases = {base for _, _, base, power in terms if power > 1}
        for index, (factor, rest, _, _) in enumerate(terms):  # count a shared 2*x as a term in x
            inner, core = self._split(rest, always=True)
            if core in bases and rest not in bases:
                terms[index] = factor * inner, core, core, 1
        counts = Counter(base for _, _, base, _ in terms)
        x = next((base for _, _, base, power in terms if power > 1 and counts[base] > 1), None)
        if x is None:
            return node
        factors: dict[int, float] = {}
        for factor, rest, base, power in terms:
            if base == x or rest == self.one:
                degree = power if base == x else 0
                factors[degree] = factors.get(degree, 0.0) + factor
        degrees = sorted({0, *factors}, reverse=True)
        result = graph.const(factors[degrees[0]])
        for higher, lower in pairwise(degrees):
            step = graph.op("pow", x, graph.const(higher - lower))
            result = graph.op(
                "add", graph.const(factors.get(lower, 0.0)), graph.op("mul", step, result)
            )
        others = [
            (factor, rest) for factor, rest, base, _ in terms if base != x and rest != self.one
        ]
        return self._sum([(1.0, result), *others])
