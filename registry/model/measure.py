"""Exact values with their units, and intervals of them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction

from aerolex.registry.units import Unit, conversion, convert


@dataclass(frozen=True)
class Measure:
    """An exact number with its unit, and the digits it was written with."""

    digits: str
    unit: Unit

    def to(self, unit: Unit) -> float:
        """The value in another unit."""
        return convert(Fraction(self.digits), self.unit, unit)

    def size(self, unit: Unit) -> float:
        """The value in another unit as a difference, so that 1 K is 1.8 degF."""
        return float(Fraction(self.digits) * conversion(self.unit, unit)[0])

    def __float__(self) -> float:
        return float(self.digits)

    def __str__(self) -> str:
        return self.digits if self.unit.text == "1" else f"{self.digits} {self.unit}"


@dataclass(frozen=True)
class Bounds:
    """An interval. A missing end is unbounded; an open end excludes its value."""

    low: Measure | None = None
    high: Measure | None = None
    open_low: bool = False
    open_high: bool = False

    def __bool__(self) -> bool:
        return bool(self.low or self.high)

    def __str__(self) -> str:
        if self.low and self.high and not (self.open_low or self.open_high):
            return f"{self.low} to {self.high}"
        low = f"{'above' if self.open_low else 'at least'} {self.low}" if self.low else ""
        high = f"{'below' if self.open_high else 'at most'} {self.high}" if self.high else ""
        return " and ".join(filter(None, [low, high])) or "any value"


def limits_of(bounds: Bounds, unit: Unit, slack: float = 0.0) -> tuple[float, float]:
    """The ends in a unit, infinite where absent. Closed ends move out by a relative ``slack``."""
    ends = []
    for end, is_open, sign in (
        (bounds.low, bounds.open_low, -1),
        (bounds.high, bounds.open_high, 1),
    ):
        value = end.to(unit) if end else sign * math.inf
        if end and slack and not is_open:
            size = 10.0 ** math.floor(math.log10(abs(value))) if value else 1.0
            value = float(f"{value + sign * slack * size:.15g}")
        ends.append(value)
    return ends[0], ends[1]
