"""``aerolex compare``."""

from __future__ import annotations

import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from aerolex.analysis.comparison import Comparison
from aerolex.api import compare, names_of, registry_of
from aerolex.atomic import write_file
from aerolex.commands.options import FormulaPaths, Json, Using, assignments, note
from aerolex.registry.errors import InputError
from aerolex.registry.model import Quantity
from aerolex.registry.units import split_value

_IMAGES = (".png", ".svg", ".pdf")


def command(
    words: Annotated[list[str], typer.Argument(metavar="TARGET NAME=VALUE...")],
    using: Using = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "-o", "--output", metavar="FILE", help="The plot of a sweep: .png, .svg or .pdf."
        ),
    ] = None,
    points: Annotated[
        int, typer.Option(min=2, max=100_000, help="How many values a sweep takes.")
    ] = 201,
    as_json: Json = False,
    formulas: FormulaPaths = None,
) -> None:
    """List each method that applies, beside the default.

    One input may be a sweep, as air_temperature=-40..50degC, which is plotted.

    Example: aerolex compare saturation_vapor_pressure air_temperature=20degC
    """
    registry = registry_of(formulas)
    targets = names_of(word for word in words if "=" not in word)
    if len(targets) != 1:
        raise InputError("Name one target, as in: compare dew_point air_temperature=20degC rh=50%")
    if output and output.suffix.lower() not in _IMAGES:
        raise InputError(f"Cannot plot to {output}. End its name in {', '.join(_IMAGES)}.")
    texts = assignments(registry, (w for w in words if "=" in w), "air_temperature=20degC")
    inputs: dict[str, Any] = {
        name: _sweep(registry.quantities[name], text, points) if ".." in text else text
        for name, text in texts.items()
    }
    result = compare(targets[0], using=using or (), formulas=registry, **inputs)
    if all(np.isnan(method.value).all() for method in result):
        reason = result.methods[0].warnings[0].removeprefix("no value: ")
        raise InputError(
            f"{result.target} is impossible for these inputs: {reason}. "
            "Check each value and its unit."
        )
    if result.swept and not (output or as_json):
        output = Path(f"{result.target}_by_{result.swept}.png")
    if output:
        from aerolex.exporters.comparison_plot import figure_bytes

        write_file(output, figure_bytes(result.plot(), output.suffix[1:].lower()))
    print(json.dumps(_as_json(result), indent=2) if as_json else result)
    if output:
        note(f"Wrote {output}")


def _sweep(quantity: Quantity, text: str, points: int) -> tuple[Any, str]:
    """``-40..50degC``, or with a unit at each end."""
    first, _, last = text.partition("..")
    if not first or not last or last.startswith(".") or ".." in last:
        raise InputError(f"Cannot read the sweep {text!r}. Write it as in -40..50degC or 0..0.5m.")
    end = quantity.parse_value(last if split_value(last)[1] else f"{last} {split_value(first)[1]}")
    start = quantity.parse_value(first if split_value(first)[1] else f"{first} {end.unit}")
    if not 0 < abs(float(start)) + abs(float(end)) < 1e300 or start.to(end.unit) == float(end):
        raise InputError(f"The sweep {text!r} needs two different, finite ends.")
    return np.linspace(start.to(end.unit), float(end), points), end.unit.text


def _as_json(result: Comparison) -> dict[str, Any]:
    def plain(values: Any) -> Any:
        if np.ndim(values):
            return [plain(value) for value in values.tolist()]
        return None if np.isnan(values) else np.asarray(values).item()

    return {
        "target": result.target,
        "unit": result.unit,
        "inputs": {n: {"value": plain(x), "unit": unit} for n, (x, unit) in result.inputs.items()},
        "methods": [
            asdict(method)
            | {key: plain(getattr(method, key)) for key in ("value", "difference", "in_range")}
            for method in result
        ],
    }
