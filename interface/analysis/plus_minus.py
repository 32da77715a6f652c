"""Reads an input that carries its standard uncertainty, such as ``20+-0.05degC``."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

from aerolex.registry.errors import InputError, UnitError
from aerolex.registry.model import Quantity
from aerolex.registry.units import Unit, parse_unit, split_value

_SIGN = re.compile(r"\+/?-|±")


class Uncertain(NamedTuple):
    """An input as it would be written without its uncertainty, and that uncertainty."""

    value: Any
    uncertainty: Any = None
    unit: Unit | None = None  # of the uncertainty


def split_uncertain(quantity: Quantity, value: Any) -> Uncertain:
    """Take apart text with ``+-``, or ``(values, uncertainties, unit)``. Others pass through."""
    if isinstance(value, tuple) and len(value) == 3 and isinstance(value[2], str):
        return Uncertain((value[0], value[2]), value[1], quantity.parse_unit(value[2]))
    if not isinstance(value, str) or not _SIGN.search(value):
        return Uncertain(value)
    cure = f"Write it as in {quantity.name}=20+-0.05{_spaced(quantity.unit)}."
    try:
        centre, spread = _SIGN.split(re.sub(r"^\s*\(([^()]*)\)", r"\1 ", value))
        (digits, unit), (size, size_unit) = split_value(centre), split_value(spread)
    except ValueError:
        raise InputError(
            f"Cannot read {value[:80]!r} as a value and its uncertainty. {cure}"
        ) from None
    if float(size) < 0:
        raise InputError(f"The uncertainty of {quantity.name} is negative. {cure}")
    percent = bool(size_unit) and "percent" in parse_unit(size_unit).tags
    relative = percent and "percent" not in quantity.unit.tags | quantity.accepts
    measure = quantity.parse_value(f"{digits} {unit or ('' if relative else size_unit)}")
    if relative and not measure.unit.offset:
        return Uncertain(str(measure), abs(float(digits)) * float(size) / 100, measure.unit)
    if percent and "percent" not in measure.unit.tags:
        raise UnitError(
            f"A percentage of {quantity.name} in {measure.unit} has two meanings. "
            f"Give the uncertainty in {measure.unit}."
        )
    own = quantity.parse_unit(size_unit.removeprefix("delta_")) if size_unit else measure.unit
    return Uncertain(str(measure), float(size), own)


def _spaced(unit: Unit) -> str:
    return "" if unit.text == "1" else unit.text.removeprefix("1")
