"""What a chain takes for granted, in sentences that every output repeats."""

from __future__ import annotations

from collections.abc import Collection

from aerolex.registry.catalog import Registry
from aerolex.registry.model import Caution, Slot, Target
from aerolex.registry.resolving.derivation import Derivation


def assumptions(
    registry: Registry, request: Collection[str], roots: Collection[Derivation]
) -> list[str]:
    """Defaults, what formulas assume, names that the ``request`` leaves in doubt, and zeros."""
    quantities = registry.quantities
    steps = [step for root in roots for step in root.walk(calls=False)]
    lines = [
        f"{name} = {quantities[name].default} is assumed ({quantities[name].default_basis})"
        for name in sorted({step.quantity for step in steps if step.assumed})
    ]
    lines += [
        f"{name} = {value} is assumed ({step.formula.id} holds only there)"
        for root in roots
        for step in root.walk()
        if step.formula
        for name, value in step.formula.assumes.items()
    ]
    if sum(bool(quantities[name].implies) for name in request) > 1:
        from aerolex.registry.resolving.meanings import remarks  # most requests need not load it

        lines += [line for root in roots for line in remarks(registry, root, request)]
    for root in roots:
        ends = [quantities[end.quantity] for end in (root, *root.leaves())] if root.inputs else []
        lines += [f"{q.name} is taken as zero for {q.zero}" for q in ends if q.zero]
    return list(dict.fromkeys(lines))


def cautions(
    registry: Registry, request: Collection[Slot | Target], roots: Collection[Derivation]
) -> dict[Caution, str]:
    """The cautions of each target and used input that apply in the units of the ``request``."""
    found = {}
    for root in roots:
        ends = dict.fromkeys(end.quantity for end in (root, *root.leaves()))
        slots = [slot for slot in request if slot.quantity in ends]
        for name in ends:
            for caution in registry.quantities[name].cautions:
                # The unit is its own, or for a Beaufort number that of the wind it comes from.
                alike = [s for s in slots if s.unit.dimensions == caution.unit.dimensions]
                alike = [slot for slot in alike if slot.quantity == name] or alike
                spared = any(formula.id == caution.unless for formula in root.formulas())
                if not spared and any(slot.unit.equals(caution.unit) for slot in alike):
                    found[caution] = f"{name}: {caution.text}"
    return found
