"""Makes every domain check explicit, so that all engines fail on the same rows."""

from __future__ import annotations

from collections.abc import Iterable

from aerolex.registry.graph import Graph
from aerolex.registry.passes.intervals import Intervals
from aerolex.registry.program import NEEDED, UNDEFINED, sure_args

_LARGEST_EXPONENT = 700.0  # exp overflows a double at 709.8
_LARGEST_DOUBLE = 1e308
_MULTIPLIED_OUT = 8  # whole powers up to this become products


def guard(graph: Graph, roots: Iterable[int]) -> dict[int, int]:
    """Map each node below the roots to one that keeps the guarantees of ``program.py``."""
    return graph.rewrite(roots, _Guard(graph).rule)


def drop_implied(graph: Graph, roots: Iterable[int]) -> dict[int, int]:
    """Map each node below the roots to one without the checks that earlier ones imply.

    It works harder at this than ``guard``, for engines in which a check costs many operations.
    """
    return graph.rewrite(roots, _Guard(graph).sharper)


def needing(graph: Graph, node: int, inputs: Iterable[int]) -> int:
    """``node``, made missing wherever one of ``inputs`` is, even one that it does not read."""
    inputs = sorted(inputs)
    spreading: dict[int, frozenset[int]] = {}  # the inputs that are sure to make each node missing
    for current in graph.below([node]):
        parts = [spreading[arg] for arg in graph[current].args]
        if graph[current].op in ("select", "or"):
            parts[-2:] = [parts[-2] & parts[-1]]
        spreading[current] = frozenset({current} & {*inputs}).union(*parts)
    for operand in [operand for operand in inputs if operand not in spreading[node]]:
        node = _if_present(graph, operand, node)
    return node


def _if_present(graph: Graph, operand: int, node: int) -> int:
    present = graph.op("le", graph.op("abs", operand), graph.const(_LARGEST_DOUBLE))
    return graph.require(present, node, NEEDED)


class _Guard:
    def __init__(self, graph: Graph) -> None:
        self.graph, self.interval = graph, Intervals(graph)
        self.zero = graph.const(0.0)

    def rule(self, old: int, args: tuple[int, ...]) -> int | None:
        graph, kind = self.graph, self.graph[old].op
        match kind:
            case "div":
                return graph.op("div", args[0], self._not_zero(args[1]))
            case "log":
                return graph.op("log", self._where(graph.op("lt", self.zero, args[0]), args[0]))
            case "sqrt":
                return graph.op("sqrt", self._where(graph.op("le", self.zero, args[0]), args[0]))
            case "exp":
                fits = graph.op("le", args[0], graph.const(_LARGEST_EXPONENT))
                return graph.op("exp", self._where(fits, args[0]))
            case "pow":
                return self._power(args[0], graph[args[1]].value)
            case "select":
                return self._strict(graph.op("select", *args))
            case "require":
                return graph.require(self._unproved(*args), args[1], graph[old].name)
        return None

    def sharper(self, old: int, args: tuple[int, ...]) -> int | None:
        if self.graph[old].op != "require":
            return None
        for operand in dict.fromkeys(self._operands(args[0])):
            self.interval.sharpen(operand)
        self.interval.sharpen(args[1])
        return self.rule(old, args)

    def _where(self, holds: int, node: int) -> int:
        return node if self.interval.always(holds) else self.graph.require(holds, node, UNDEFINED)

    def _not_zero(self, node: int) -> int:
        low, high = self.interval(node)
        if high < 0:
            return node
        size = node if low >= 0 else self.graph.op("abs", node)
        return self._where(self.graph.op("lt", self.zero, size), node)

    def _power(self, base: int, exponent: float) -> int:
        graph = self.graph
        if exponent % 1:
            base = self._where(graph.op("le" if exponent > 0 else "lt", self.zero, base), base)
            return (
                graph.op("sqrt", base)
                if exponent == 0.5
                else graph.op("pow", base, graph.const(exponent))
            )
        if exponent < 0:
            return graph.op("div", graph.const(1.0), self._not_zero(self._power(base, -exponent)))
        if not 2 <= exponent <= _MULTIPLIED_OUT:
            return graph.op("pow", base, graph.const(exponent))
        if exponent % 2:
            return graph.op("mul", self._power(base, exponent - 1), base)
        half = self._power(base, exponent / 2)
        return graph.op("mul", half, half)

    def _operands(self, condition: int) -> list[int]:
        """The values, other than constants, that a condition compares."""
        op, args = self.graph[condition][:2]
        if op in ("and", "or"):
            return [operand for arg in args for operand in self._operands(arg)]
        return [arg for arg in args if self.graph[arg].op != "const"]

    def _unproved(self, holds: int, node: int) -> int:
        """The parts of a condition on ``node`` that could fail."""
        graph = self.graph
        if graph[holds].op == "and":
            return graph.all(self._unproved(part, node) for part in graph[holds].args)
        proved = self.interval.always(holds) and all(
            self._spreads(x, node) for x in self._operands(holds)
        )
        return graph.true if proved else holds

    def _strict(self, node: int) -> int:
        """Make a ``select`` missing wherever its condition reads a missing value.

        The condition is then false, so ``select(x < 0, a, 5)`` would turn a missing x into 5.
        """
        graph = self.graph
        if graph[node].op != "select":
            return node
        condition, _, otherwise = graph[node].args
        for operand in dict.fromkeys(self._operands(condition)):
            if not self._spreads(operand, otherwise):
                node = _if_present(graph, operand, node)
        return node

    def _spreads(self, source: int, node: int) -> bool:
        """Whether ``node`` is sure to be missing wherever ``source`` is."""
        seen, queue = {node}, [node]
        while queue:
            current = queue.pop()
            if current == source:
                return True
            for arg in sure_args(*self.graph[current][:2]):
                if arg >= source and arg not in seen:
                    seen.add(arg)
                    queue.append(arg)
        return False
