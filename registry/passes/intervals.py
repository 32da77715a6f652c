"""Bounds on each node's value where it is not missing, to tell which domain checks are needed."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from itertools import pairwise

from aerolex.registry.graph import Graph

Interval = tuple[float, float]
ANY: Interval = (-math.inf, math.inf)


class Intervals:
    """Call it with a node. ``known`` gives the bounds of placeholders."""

    def __init__(self, graph: Graph, known: Mapping[int, Interval] | None = None) -> None:
        self.graph = graph
        self.known = dict(known or {})

    def __call__(self, node: int) -> Interval:
        queue = [node]
        while queue:
            current = queue[-1]
            pending = [arg for arg in self.graph[current].args if arg not in self.known]
            if current in self.known:
                queue.pop()
            elif pending:
                queue += pending
            else:
                low, high = self._compute(current)
                self.known[current] = (low, high) if low <= high else ANY
        return self.known[node]

    def always(self, condition: int) -> bool:
        """Whether a condition holds wherever its operands are not missing."""
        op, args = self.graph[condition][:2]
        if op in ("and", "or"):
            return (all if op == "and" else any)(self.always(arg) for arg in args)
        if op == "bool":
            return condition == self.graph.true
        high, low = self(args[0])[1], self(args[1])[0]
        return math.isfinite(high) and (high < low if op == "lt" else high <= low)

    def assume(self, comparison: int) -> None:
        """Narrow a comparison's operands to where it holds, before their readers are bounded."""
        operands = self.graph[comparison].args
        for node, interval in zip(operands, [*map(self, operands)], strict=True):
            low, high = self._narrow(comparison, node, interval)
            if low <= high:
                self.known[node] = low, high

    def sharpen(self, node: int, pieces: int = 32) -> None:
        """Narrow a function of one checked value, by bounding it on each piece of that one's range.

        Plain bounds are loose where a value is read twice, as if the two could differ.
        """
        graph, queue, seen, sources = self.graph, [node], {node}, list[int]()
        while queue and len(sources) < 2:
            kind, args = graph[current := queue.pop()][:2]
            if kind in ("require", "input"):
                sources.append(current)
            else:
                queue += set(args) - seen
                seen.update(args)
        if len(sources) != 1 or sources == [node]:
            return
        low, high = self(sources[0])
        if math.isfinite(high - low):
            cuts = [*(low + (high - low) * i / pieces for i in range(pieces)), high]
            ends = [
                end for cut in pairwise(cuts) for end in Intervals(graph, {sources[0]: cut})(node)
            ]
            self.known[node] = max(min(ends), self(node)[0]), min(max(ends), self(node)[1])

    def _compute(self, node: int) -> Interval:
        op, args, value, name = self.graph[node]
        if op == "const":
            return value, value
        if not args:
            return ANY
        (a, b), (c, d) = self.known[args[0]], self.known[args[-1]]
        match op:
            case "add":
                return a + c, b + d
            case "sub":
                return a - d, b - c
            case "neg":
                return -b, -a
            case "abs":
                return _magnitude(a, b)
            case "mul" if args[0] == args[1]:
                low, high = _magnitude(a, b)
                return low * low, high * high
            case "mul":
                return _span([x * y if x and y else 0.0 for x in (a, b) for y in (c, d)])
            case "div":
                return ANY if c <= 0 <= d else _span([x / y for x in (a, b) for y in (c, d)])
            case "pow":
                return _power(a, b, c)
            case "exp":
                return _monotonic(math.exp, a, b)
            case "sqrt":
                return math.sqrt(max(a, 0)), math.sqrt(max(b, 0))
            case "log":
                return _monotonic(math.log, max(a, 5e-324), max(b, 5e-324))
            case "sin" | "cos":
                return -1.0, 1.0
            case "atan":
                return _monotonic(math.atan, a, b)
            case "select":
                return _span([*self.known[args[1]], c, d])
            case "require":
                return self._narrow(args[0], args[1], (c, d))
            case "locate":
                return 0.0, float(len(self.graph.tables[name]))
            case "pick":
                return _span(
                    [cell for cell in self.graph.tables[name] if cell == cell] or [math.nan]
                )
        return ANY

    def _narrow(self, condition: int, node: int, interval: Interval) -> Interval:
        op, args = self.graph[condition][:2]
        low, high = interval
        if op == "and":
            return self._narrow(args[1], node, self._narrow(args[0], node, interval))
        if op in ("lt", "le") and args[0] == node:
            limit = self.known[args[1]][1]
            high = min(
                high, math.nextafter(limit, -math.inf) if op == "lt" and limit < math.inf else limit
            )
        if op in ("lt", "le") and args[1] == node:
            limit = self.known[args[0]][0]
            low = max(
                low, math.nextafter(limit, math.inf) if op == "lt" and limit > -math.inf else limit
            )
        return low, high


def _span(values: list[float]) -> Interval:
    return ANY if any(value != value for value in values) else (min(values), max(values))


def _magnitude(low: float, high: float) -> Interval:
    return max(low, -high, 0.0), max(-low, high)


def _monotonic(function: Callable[[float], float], *ends: float) -> Interval:
    values = []
    for end in ends:
        try:
            values.append(function(end))
        except (OverflowError, ZeroDivisionError):
            values.append(math.inf)
    low, high = _span(values)
    # Engines' libraries differ in the last digits; a sign is never in doubt.
    return low * (1 - math.copysign(1e-12, low)), high * (1 + math.copysign(1e-12, high))


def _power(low: float, high: float, exponent: float) -> Interval:
    if exponent % 2 == 0:
        low, high = _magnitude(low, high)
    elif exponent % 1 != 0:
        low, high = max(low, 0.0), max(high, 0.0)
    elif low < 0:
        return ANY
    return _monotonic(lambda x: float(x**exponent), low, high)
