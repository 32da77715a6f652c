"""Reviews the inputs of a calculation, in the same words for Python and the command line."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from aerolex.registry.chain import Chain
from aerolex.registry.model import Quantity, Slot, limits_of
from aerolex.registry.units import usual_units

#: A float or an array for each input, by its name and in the chain's unit.
Values = Mapping[str, Any]
_LEAST_HUMIDITY = 1.0  # %. Drier air than this suggests a ratio that was written as a fraction


def review(chain: Chain, values: Values) -> list[str]:
    """A sentence for each input that is implausible, disagrees or is unused, and each caution."""
    lines = implausible(chain, values)
    said = {name: f"{name} was not used" for name in chain.unused}
    if chain.cautions or any(answer.checks for answer in chain.answers.values()):
        from aerolex.analysis.cross_checks import cautions, disagreements  # they load numpy

        said |= disagreements(chain, values)
        lines += cautions(chain, values)
    return lines + list(said.values())


def implausible(chain: Chain, values: Values) -> list[str]:
    """A sentence for each input in use that has a value which observations do not hold."""
    lines = []
    for slot, item in zip(chain.given, chain.program.inputs, strict=True):
        if slot.quantity in chain.unused:
            continue
        quantity, column = chain.registry.quantities[slot.quantity], values[slot.quantity]
        least, most = _extremes(column)
        if least < item.usual[0] or most > item.usual[1]:
            lines += _outside(quantity, slot, column, item.usual)
        elif quantity.hygrometric and 0 < most <= 1.1:
            lines += _tiny(chain, slot, values, most)
    return lines


def _extremes(column: Any) -> tuple[float, float]:
    if isinstance(column, float):
        return column, column
    import numpy as np

    if not column.size:
        return np.nan, np.nan
    return float(np.fmin.reduce(column, axis=None)), float(np.fmax.reduce(column, axis=None))


def _outside(quantity: Quantity, slot: Slot, column: Any, usual: tuple[float, float]) -> list[str]:
    """Impossible and supersaturated values are left out, since the result already shows those."""
    import numpy as np

    column, (low, high) = np.ravel(column), limits_of(quantity.possible, slot.unit)
    driest, wettest = limits_of(quantity.unsaturated, slot.unit)
    low, high = max(low, driest), min(high, wettest)
    odd = column[((column < usual[0]) | (column > usual[1])) & (low < column) & (column < high)]
    if not odd.size:
        return []
    count = f" in {odd.size} of {column.size} values, such as" if column.size > 1 else ":"
    text = (
        f"{quantity.name} is implausible{count} {odd[0]:g} {slot.unit}. "
        f"Observations hold {quantity.plausible}"
    )
    return [text + _other_units(quantity, slot, float(odd[0]))]


def _tiny(chain: Chain, slot: Slot, values: Values, most: float) -> list[str]:
    quantity = chain.registry.quantities[slot.quantity]
    likely = quantity.likely_units(most)
    if not likely or any(unit.scale < 100 * slot.unit.scale for unit in likely):
        return []
    from aerolex.analysis.cross_checks import most_humid

    if most_humid(chain, values) > _LEAST_HUMIDITY:  # it is so small because the air is cold
        return []
    text = f"{quantity.name} is implausibly small: {most:g} {slot.unit} is almost dry air"
    return [text + _other_units(quantity, slot, most)]


def _other_units(quantity: Quantity, slot: Slot, value: float) -> str:
    """Only a usual unit is mistaken for another. Whoever writes 40 bar means it."""
    usual = slot.unit.text in usual_units(quantity.unit)
    likely = quantity.likely_units(value) if usual else []
    units = [unit.text for unit in likely if not unit.equals(slot.unit)]
    return f". Check whether its unit is {' or '.join(units)}" if units else ""
