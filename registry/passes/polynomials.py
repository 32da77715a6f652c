"""Finds the costly parts of a program that depend on one value, and fits polynomials to them.

A fit covers the values that ordinary observations lead to, and is kept only if it agrees with the
full form on a dense grid that is shown to resolve it. Outside its interval the full form is used.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Container, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from aerolex.registry.graph import Graph
from aerolex.registry.operations import Floats
from aerolex.registry.passes.samples import Sample
from aerolex.registry.passes.schedule import Result, roots_of
from aerolex.registry.program import CONDITIONS, NOT_CONVERGED

#: The largest relative error allowed, by whether the back end is compiled: of a plain polynomial,
#: and of one for the 16th root or the logarithm of an exponential-like function.
TOLERANCES = {True: (2e-14, 1e-13), False: (2e-13, 4e-12)}
SQUARINGS = 4
_COSTS = {"exp": 20, "log": 28, "pow": 50, "div": 4, "sqrt": 8, "sin": 60, "cos": 60, "atan": 60}
_WORTH_FITTING = 40
_DEGREES = range(4, 30)
_GRID = 4_097
_MARGINS = {True: 0.12, False: 0.04}  # of the sampled interval, added at each end
_MAX_TRIALS = 60


class Costs(NamedTuple):
    """What a back end's operations cost, in multiplications."""

    functions: float = 1.0  # an interpreter spends less on them, beside its other operations
    compiled: bool = True  # a multiply-add is one operation, and a value can be squared in place

    def of(self, op: str) -> float:
        """The cost of one operation."""
        return max(1.0, self.functions * _COSTS.get(op, 0))

    def of_fit(self, fit: Fit) -> float:
        """The cost of a polynomial, with its logarithm and its way back."""
        terms, back = (1, SQUARINGS) if self.compiled else (2, self.of("exp"))
        ends = back * fit.exponential + self.of("log") * fit.logarithmic
        return terms * len(fit.coefficients) + ends


@dataclass(frozen=True)
class Fit:
    """A node as ``polynomial(scale*u + shift)`` for ``low <= argument <= high``.

    ``u`` is the argument, or its logarithm. An ``exponential`` fit gives the node's 16th root to a
    compiled back end, and its logarithm to any other.
    """

    argument: int
    low: float
    high: float
    logarithmic: bool
    scale: float
    shift: float
    coefficients: tuple[float, ...]  # the constant first
    exponential: bool


def find_fits(
    graph: Graph, results: Sequence[Result], sample: Sample, costs: Costs
) -> dict[int, Fit]:
    """The nodes to compute by polynomial, over the values that they take on some rows."""
    order = graph.below(roots_of(results))
    source = _sources(graph, order)
    # Start from the largest candidates: nodes that depend on one value, but whose readers do not.
    wanted = {a for node in order for a in graph[node].args if source[a] != source[node]}
    queue = sorted(wanted | set(roots_of(results)), reverse=True)
    fits: dict[int, Fit] = {}
    seen, trials = set(), 0
    while queue and trials < _MAX_TRIALS:
        node = queue.pop()
        if node in seen or source[node] in (None, node):
            continue
        seen.add(node)
        argument = source[node]
        assert argument is not None
        cost = sum(costs.of(graph[n].op) for n in _part(graph, node, {argument, *fits}))
        fit = None
        # A temperature is better fitted before it is moved to degrees Celsius, which pass zero.
        moved = graph[node].op == "sub" and graph.constant(graph[node].args[1]) is not None
        if cost >= _WORTH_FITTING and graph[node].op not in CONDITIONS and not moved:
            trials += 1
            fit = _fit(graph, node, argument, sample(argument), costs)
        if fit and costs.of_fit(fit) < cost:
            fits[node] = fit
        elif cost >= _WORTH_FITTING:
            queue = sorted({*queue, *graph[node].args}, reverse=True)
    return fits


def _part(graph: Graph, node: int, known: Container[int]) -> list[int]:
    """The operations needed for a node beyond those ``known``, arguments first."""
    seen, queue = set(), [node]
    while queue:
        current = queue.pop()
        if current not in seen and current not in known and graph[current].args:
            seen.add(current)
            queue += graph[current].args
    return sorted(seen)


def _sources(graph: Graph, order: Sequence[int]) -> dict[int, int | None]:
    """For each node, the earliest node that it is a function of alone. None for a constant."""
    source: dict[int, int | None] = {}
    for node in order:
        found = {source[arg] for arg in graph[node].args} - {None}
        source[node] = (
            None if graph[node].op == "const" else found.pop() if len(found) == 1 else node
        )
    return source


def _fit(graph: Graph, node: int, argument: int, sample: Floats, costs: Costs) -> Fit | None:
    sample = sample[np.isfinite(sample)]
    if len(sample) < 50:
        return None
    fits: list[Fit] = []
    for logarithmic in (False, True) if sample.min() > 0 else (False,):
        ends = np.array([sample.min(), sample.max()])
        ends = np.log(ends) if logarithmic else ends
        for margin in (_MARGINS[costs.compiled], 0.0) if ends[0] < ends[1] else ():
            wide = ends + margin * np.array([-1, 1]) * (ends[1] - ends[0])
            low, high = _rounded((np.exp(wide) if logarithmic else wide).tolist(), logarithmic)
            if found := [*_fits_between(graph, node, argument, low, high, logarithmic, costs)]:
                fits += found
                break
    return min(fits, key=costs.of_fit, default=None)


def _rounded(ends: list[float], logarithmic: bool) -> tuple[float, float]:
    """The ends, moved inward to few digits: they read better, and like fits come out equal."""
    low, high = ends

    def inward(end: float, move: Callable[[float], int]) -> float:
        place = math.floor(math.log10(min(end if logarithmic else math.inf, high - low) / 30))
        return float(f"{move(end / 10.0**place)}e{place}")

    return inward(low, math.ceil), inward(high, math.floor)


def _fits_between(
    graph: Graph, node: int, argument: int, low: float, high: float, logarithmic: bool, costs: Costs
) -> Iterator[Fit]:
    """The plain and the exponential fit of least degree, where there are such."""
    a, b = (math.log(low), math.log(high)) if logarithmic else (low, high)
    scale, shift, compiled = 2 / (b - a), -(b + a) / (b - a), costs.compiled
    x = (np.cos(np.linspace(0, math.pi, _GRID)) - shift) / scale
    x = np.clip(np.exp(x) if logarithmic else x, low, high)
    nodes = _part(graph, node, {argument})
    values = Sample(graph, {argument: x})
    y = values(node)
    if not (np.isfinite(y).all() and y.min() * y.max() > 0 and _resolved(graph, nodes, values)):
        return
    s = scale * (np.log(x) if logarithmic else x) + shift
    for exponential in (False, True) if y.min() > 0 and y.max() > 3 * y.min() else (False,):
        tolerance = TOLERANCES[compiled][exponential]
        smooth = y if not exponential else y ** (0.5**SQUARINGS) if compiled else np.log(y)
        # On this grid the Chebyshev series is a Fourier series.
        series = np.fft.rfft(np.concatenate([smooth, smooth[-2:0:-1]])).real / (_GRID - 1)
        series[0] /= 2
        for degree in _DEGREES[:: 2 if compiled else 1]:  # a spare term costs machine code little
            if abs(series[degree + 1]) > tolerance * max(1.0, np.abs(smooth).max()):
                continue
            coefficients = chebyshev.cheb2poly(series[: degree + 1])
            found = np.polyval(coefficients[::-1], s)
            if exponential:
                found = found**2**SQUARINGS if compiled else np.exp(found)
            if np.abs(found / y - 1).max() <= tolerance:
                terms = tuple(coefficients.tolist())
                yield Fit(argument, low, high, logarithmic, scale, shift, terms, exponential)
                break


def _resolved(graph: Graph, nodes: Sequence[int], values: Sample) -> bool:
    """Whether nothing can happen between grid points: no condition turns, and no spike hides."""
    # A test of convergence compares rounding errors, which are not smooth; it held on the grid.
    tests = [graph[node].args[0] for node in nodes if graph[node].name.startswith(NOT_CONVERGED)]
    exempt = {
        *tests,
        *(arg for test in tests for arg in graph[test].args if graph[test].op == "and"),
    }
    for node in set(nodes) - exempt:
        op, args = graph[node][:2]
        operands = [values(arg) for arg in args]
        if op in ("locate", "pick"):
            return False
        if op in ("lt", "le"):
            margin = operands[1] - operands[0]
            if not (np.abs(np.diff(margin)) < np.minimum(abs(margin[1:]), abs(margin[:-1]))).all():
                return False
        if op in ("exp", "sin", "cos", "atan") and not np.abs(np.diff(operands[0])).max() < 0.1:
            return False
    return True
