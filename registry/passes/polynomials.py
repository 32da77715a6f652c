"""Finds the costly parts of a program that depend on one value, and fits polynomials to them.

A fit covers the values that ordinary observations lead to, and is kept only if it agrees with the
full form on a dense grid that is shown to resolve it. Outside its interval the full form is used.
"""

from __future__ import annotations

import math
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from aerolex.registry.graph import Graph
from aerolex.registry.operations import Floats, apply
from aerolex.registry.passes.schedule import Result, roots_of
from aerolex.registry.program import CONDITIONS, NOT_CONVERGED, Input

#: The largest relative error allowed, by the number of times that the polynomial is squared.
#: An exponential-like function is fitted by its 16th root, which multiplies rounding by 16.
TOLERANCES = {0: 2e-14, 4: 1e-13}
_COSTS = {"exp": 20, "log": 28, "pow": 50, "div": 4, "sqrt": 8, "sin": 60, "cos": 60, "atan": 60}
_WORTH_FITTING = 40
_DEGREES = range(4, 30, 2)
_SAMPLES, _GRID = 20_000, 4_001
_MARGIN = 0.12  # of the sampled interval, added at each end
_MAX_TRIALS = 60


@dataclass(frozen=True)
class Fit:
    """A node as ``polynomial(scale*u + shift)**(2**squarings)`` for ``low <= argument <= high``.

    ``u`` is the argument, or its logarithm.
    """

    argument: int
    low: float
    high: float
    logarithmic: bool
    scale: float
    shift: float
    coefficients: tuple[float, ...]  # the constant first
    squarings: int
    error: float  # the largest relative error on the grid

    @property
    def cost(self) -> int:
        """In multiplications, roughly."""
        return len(self.coefficients) + self.squarings + _COSTS["log"] * self.logarithmic


def find_fits(graph: Graph, inputs: Sequence[Input], results: Sequence[Result]) -> dict[int, Fit]:
    """The nodes to compute by polynomial."""
    order = graph.below(roots_of(results))
    source = _sources(graph, order)
    samples = _samples(graph, inputs, results)
    # Start from the largest candidates: nodes that depend on one value, but whose readers do not.
    wanted = {a for node in order for a in graph[node].args if source[a] != source[node]}
    queue = sorted(wanted | set(roots_of(results)), reverse=True)
    fits: dict[int, Fit] = {}
    seen, trials = set(), 0
    while queue and samples and trials < _MAX_TRIALS:
        node = queue.pop()
        if node in seen or source[node] in (None, node):
            continue
        seen.add(node)
        argument = source[node]
        assert argument is not None
        cost = sum(_COSTS.get(graph[n].op, 1) for n in _part(graph, node, {argument, *fits}))
        fit = None
        if cost >= _WORTH_FITTING and graph[node].op not in CONDITIONS:
            trials += 1
            fit = _fit(graph, node, argument, samples[argument])
        if fit and fit.cost < cost:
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


def _run(graph: Graph, nodes: Sequence[int], known: Mapping[int, Any]) -> dict[int, Any]:
    values = dict(known)
    with np.errstate(all="ignore"):
        for node in nodes:
            op, args, _, name = graph[node]
            operands = [values.get(arg, graph[arg].value) for arg in args]
            values[node] = apply(op, operands, graph.tables.get(name, ()))
    return values


def _samples(graph: Graph, inputs: Sequence[Input], results: Sequence[Result]) -> dict[int, Floats]:
    """Each node's values on usual inputs that give results in range. Empty if there are none."""
    if not all(math.isfinite(end) for item in inputs for end in item.usual):
        return {}
    rng = np.random.default_rng(0)
    # Half are crowded to the top, where most observations of pressure lie.
    known = {
        graph.input(item.name): np.interp(
            rng.random(_SAMPLES) ** rng.choice([1, 0.3], _SAMPLES), (0, 1), item.usual
        )
        for item in inputs
    }
    nodes = [node for node in graph.below(roots_of(results)) if graph[node].args]
    values = _run(graph, nodes, known)
    good = np.ones(_SAMPLES, dtype=np.bool_)
    for result in results:
        good &= ~np.isnan(values.get(result.node, 0.0))
        for flag in result.flags:
            good &= values.get(flag.holds, False)
    if good.sum() < 50:
        return {}
    return {node: np.broadcast_to(column, _SAMPLES)[good] for node, column in values.items()}


def _fit(graph: Graph, node: int, argument: int, sample: Floats) -> Fit | None:
    sample = sample[np.isfinite(sample)]
    if len(sample) < 50:
        return None
    fits = []
    for logarithmic in (False, True) if sample.min() > 0 else (False,):
        ends = np.array([sample.min(), sample.max()])
        ends = np.log(ends) if logarithmic else ends
        for margin in (_MARGIN, 0.0):
            low, high = ends + margin * np.array([-1, 1]) * (ends[1] - ends[0])
            fit = (
                _fit_between(graph, node, argument, float(low), float(high), logarithmic)
                if low < high
                else None
            )
            if fit:
                fits.append(fit)
                break
    return min(fits, key=lambda fit: fit.cost, default=None)


def _fit_between(
    graph: Graph, node: int, argument: int, low: float, high: float, logarithmic: bool
) -> Fit | None:
    scale, shift = 2 / (high - low), -(high + low) / (high - low)
    x = (np.cos(np.linspace(math.pi, 0, _GRID)) - shift) / scale
    x = np.exp(x) if logarithmic else x
    nodes = _part(graph, node, {argument})
    values = _run(graph, nodes, {argument: x})
    y = values[node]
    if not (np.isfinite(y).all() and _resolved(graph, nodes, values)) or y.min() * y.max() <= 0:
        return None
    s = scale * (np.log(x) if logarithmic else x) + shift
    for degree in _DEGREES:
        for squarings, tolerance in TOLERANCES.items():
            if squarings and y[0] < 0:
                continue
            root = y ** (0.5**squarings) if squarings else y
            # Fit on one point in eight, and judge on them all.
            coefficients = chebyshev.cheb2poly(chebyshev.chebfit(s[::8], root[::8], degree))
            error = float(np.abs(np.polyval(coefficients[::-1], s) ** 2**squarings / y - 1).max())
            if error <= tolerance:
                ends = float(x[0]), float(x[-1])
                return Fit(
                    argument,
                    *ends,
                    logarithmic,
                    scale,
                    shift,
                    tuple(coefficients.tolist()),
                    squarings,
                    error,
                )
    return None


def _resolved(graph: Graph, nodes: Sequence[int], values: Mapping[int, Any]) -> bool:
    """Whether nothing can happen between grid points: no condition turns, and no spike hides."""
    # A test of convergence compares rounding errors, which are not smooth; it held on the grid.
    tests = [graph[node].args[0] for node in nodes if graph[node].name.startswith(NOT_CONVERGED)]
    exempt = {
        *tests,
        *(arg for test in tests for arg in graph[test].args if graph[test].op == "and"),
    }
    for node in set(nodes) - exempt:
        op, args = graph[node][:2]
        operands = [values.get(arg, graph[arg].value) for arg in args]
        if op in ("locate", "pick"):
            return False
        if op in ("lt", "le"):
            margin = operands[1] - operands[0]
            if not (np.abs(np.diff(margin)) < np.minimum(abs(margin[1:]), abs(margin[:-1]))).all():
                return False
        if op in ("exp", "sin", "cos", "atan") and not np.abs(np.diff(operands[0])).max() < 0.1:
            return False
    return True
