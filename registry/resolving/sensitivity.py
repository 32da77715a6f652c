"""Which steps of a chain can magnify an error, and which barely matter. The flags follow this."""

from __future__ import annotations

from aerolex.registry.catalog import Registry
from aerolex.registry.model import Quantity, limits_of
from aerolex.registry.resolving.derivation import Derivation
from aerolex.registry.resolving.meanings import sources
from aerolex.registry.units import Unit, conversion, parse_unit

# The usual errors are this project's estimates, and no source's.
_TEMPERATURE = 0.1  # K, to which temperatures are reported
_HUMIDITY = 0.005  # of the value: the enhancement factor, which some methods leave out
_OTHER = 0.001  # of the value: about the difference between a real gas and an ideal one
#: A humidity is flagged if it could be out by this share of its plausible range, or of itself.
_OF_RANGE, _OF_ITSELF = 0.01, 0.25


def usual_error(quantity: Quantity, unit: Unit) -> tuple[float, float]:
    """How closely an input is usually known: an amount in a unit, or else a share of its value."""
    kelvin = parse_unit("K")
    if quantity.resolution:
        return quantity.resolution.size(unit), 0.0
    if unit.dimensions == kelvin.dimensions:
        return _TEMPERATURE * float(conversion(kelvin, unit)[0]), 0.0
    return 0.0, _HUMIDITY if quantity.hygrometric else _OTHER


def largest_error(quantity: Quantity, unit: Unit) -> tuple[float, float]:
    """What an inferred result may be out by: an amount in a unit, and a share of it unless 0."""
    low, high = limits_of(quantity.plausible, unit)
    amount = quantity.solved.within.size(unit) if quantity.solved else _OF_RANGE * (high - low)
    return min(amount, 1e100), _OF_ITSELF if low == 0 and not unit.offset else 0.0


def is_inferred(registry: Registry, step: Derivation) -> bool:
    """Whether a step gives a temperature, pressure or humidity from inputs of other kinds."""
    quantities = registry.quantities
    quantity, inputs = quantities[step.quantity], [quantities[name] for name in step.given()]
    if step.is_solved or len(inputs) < 2:
        return step.is_solved
    if quantity.hygrometric:
        return not any(quantities[d.quantity].hygrometric for d in sources(registry, step))
    same = (q.unit.dimensions == quantity.unit.dimensions and not q.hygrometric for q in inputs)
    return bool(quantity.solved) and not any(same)


def slight(registry: Registry, root: Derivation) -> set[str]:
    """The quantities that barely move a target: small corrections, and in bulk the vapour too."""
    quantities, wanted = registry.quantities, registry.quantities[root.quantity]
    passed = any(quantities[step.quantity].bulk for step in root.walk(calls=False) if step.inputs)
    in_bulk = wanted.bulk or (passed and not (wanted.solved or wanted.hygrometric))
    return {name for name, q in quantities.items() if in_bulk or q.minor} - {wanted.name}
