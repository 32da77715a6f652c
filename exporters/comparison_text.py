"""A comparison of methods in words: its headline, table and notes."""

from __future__ import annotations

import numpy as np

from aerolex.exporters.text import number
from aerolex.registry.comparison import Method, MethodResults


def headline(results: MethodResults) -> str:
    """The target and the inputs."""
    inputs = [
        f"{name} = "
        + (f"{np.nanmin(x):.10g} to {np.nanmax(x):.10g}" if x.ndim else f"{x:.10g}")
        + ("" if unit == "1" else f" {unit}")
        for name, (x, unit) in results.inputs.items()
    ]
    return f"{results.target} [{results.unit}] at {', '.join(inputs)}"


def rows(results: MethodResults) -> list[list[str]]:
    """A table with a heading: each value, or for a sweep each largest difference."""
    middle = ["largest difference in range", "at"] if results.swept else ["value", "difference"]
    return [["method", "for", *middle, "in range"]] + [
        [
            method.name,
            method.replaces or "every step",
            *(_over_sweep(results, method) if results.swept else _at_point(results, method)),
        ]
        for method in results.methods
    ]


def notes(results: MethodResults) -> list[str]:
    """The default's formulas, then each assumption and warning with whom it concerns."""
    concerned: dict[str, list[str]] = {}
    for method in results.methods:
        for text in (*method.assumptions, *method.warnings):
            concerned.setdefault(text, []).append(method.name)
    return [f"default: {', '.join(results.methods[0].formulas)}"] + [
        f"{'every method' if len(names) == len(results) > 1 else ', '.join(names)}: {text}"
        for text, names in concerned.items()
    ]


def _at_point(results: MethodResults, method: Method) -> list[str]:
    if np.isnan(method.value):
        return ["none", "", "no"]
    compared = method is not results.methods[0] and not np.isnan(method.difference)
    difference = _difference(method.difference, method.value) if compared else ""
    return [number(method.value, results.unit), difference, "yes" if method.in_range else "no"]


def _over_sweep(results: MethodResults, method: Method) -> list[str]:
    x, unit = results.inputs[str(results.swept)]
    inside = np.flatnonzero(method.in_range)
    runs = np.split(inside, np.flatnonzero(np.diff(inside) > 1) + 1) if inside.size else []
    extent = ", ".join(f"{x[run[0]]:.5g} to {x[run[-1]]:.5g}" for run in runs)
    where = "throughout" if inside.size == x.size else f"{extent} {unit}" if runs else "nowhere"
    sizes = np.where(method.in_range & results.methods[0].in_range, np.abs(method.difference), -1)
    if method is results.methods[0] or sizes.max() < 0:
        return ["", "", where]
    worst = int(sizes.argmax())
    difference = _difference(method.difference[worst], method.value[worst])
    return [difference, "" if difference == "0" else f"{x[worst]:.5g} {unit}", where]


def _difference(difference: float, value: float) -> str:
    return "0" if abs(difference) <= 1e-13 * abs(value) else f"{difference:+.3g}"
