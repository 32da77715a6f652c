"""Chooses the targets of a calculation that names none."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from aerolex.registry.cache import cached, digest
from aerolex.registry.catalog import Registry
from aerolex.registry.chain import resolve
from aerolex.registry.errors import InputError
from aerolex.registry.runtime.numpy_kernel import evaluate

_DESCRIBING = ("supersaturated", "ill-conditioned")  # flags on the air, and not on a formula


def everyday_targets(
    registry: Registry, given: Sequence[str], using: Sequence[str], values: Mapping[str, Any]
) -> tuple[list[str], list[str]]:
    """The everyday quantities that some inputs fix, and a sentence on any that are left out.

    One is left out if it has no value in range, as the ice bulb has none on a warm day.
    """
    names = sorted(registry.slot(text).quantity for text in given)
    key = digest(registry.fingerprint, names, list(using))
    targets = (
        cached("everyday", key, lambda: _fixed(registry, names, using))
        if registry.fingerprint
        else _fixed(registry, names, using)
    )
    if not targets:
        raise InputError(
            f"No everyday quantity follows from {', '.join(names) or 'no inputs'}. Name a target, "
            "such as relative_humidity, and the error will say what else it needs."
        )
    result = evaluate(resolve(registry, targets, given, using).program, values)

    def applies(name: str) -> bool:
        ranges = [flag for flag in result.flagged[name] if not flag.startswith(_DESCRIBING)]
        present = not np.isnan(result.values[name]).all()
        return bool(result.in_range(name).any()) or (present and not ranges)

    kept = [name for name in targets if applies(name)] or targets
    rest = ", ".join(name for name in targets if name not in kept)
    return kept, [f"left out, as they have no value in range here: {rest}"] if rest else []


def _fixed(registry: Registry, given: Sequence[str], using: Sequence[str]) -> list[str]:
    """Those of the library, or marked `everyday`, that the usual formulas reach."""
    from aerolex.registry.resolving.planner import Planner

    entries = registry.library.values()
    named = [registry.slot(text).quantity for e in entries for text in (*e.given, e.target)]
    marked = [name for name, quantity in registry.quantities.items() if quantity.everyday]
    planner, found = Planner(registry, using), []
    for name in registry.ranked({*named, *marked}.difference(given)):
        root = planner.find(name, given)
        if root and root.inputs and not root.cost.alternatives:
            found.append(name)
    return found
