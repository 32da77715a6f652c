"""Quantities, and the values and intervals that belong to them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction

from aerolex.registry.errors import UnitError
from aerolex.registry.units import ONE, Unit, convert, parse_unit, split_value


@dataclass(frozen=True)
class Measure:
    """An exact number with its unit, and the digits it was written with."""

    digits: str
    unit: Unit

    def to(self, unit: Unit) -> float:
        """The value in another unit."""
        return convert(Fraction(self.digits), self.unit, unit)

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


@dataclass(frozen=True)
class Quantity:
    """Something that can be given or asked for."""

    name: str
    unit: Unit
    title: str = ""
    definition: str = ""
    aliases: tuple[str, ...] = ()
    cf_name: str = ""
    keywords: tuple[str, ...] = ()  # for search only: never accepted as its name
    difference: bool = False  # converts with no offset: 1 K is 1.8 degF
    accepts: frozenset[str] = frozenset()  # unit tags, beyond those of its default unit
    possible: Bounds = Bounds()  # outside: no result
    unsaturated: Bounds = Bounds()  # outside: flagged as supersaturated
    plausible: Bounds = Bounds()  # what observations hold; never changes a result
    not_above: str = ""  # a quantity that it exceeds only in supersaturated air
    humidity: bool = False  # only the relative humidity that it implies shows supersaturation
    measured: bool = False  # offered to a user whose inputs fall short
    default: Measure | None = None
    default_basis: str = ""
    example: Measure | None = None
    cold_example: Measure | None = None

    def parse_unit(self, text: str) -> Unit:
        """Read a unit, and refuse one that does not measure this quantity."""
        cure = f"Use a unit such as {self.unit}."
        try:
            unit = parse_unit(text)
        except UnitError as error:
            raise UnitError(f"{error} The default unit of {self.name} is {self.unit}.") from None
        allowed = self.unit.tags | self.accepts | ({"difference"} if self.difference else set())
        needs_angle = "angle" in self.unit.tags and "angle" not in unit.tags
        if unit.dimensions != self.unit.dimensions or unit.tags - allowed or needs_angle:
            raise UnitError(f"{text!r} is not a unit of {self.name}. {cure}")
        return unit.as_difference() if self.difference else unit

    def parse_value(self, text: str) -> Measure:
        """Read ``"20 degC"``. Only a quantity whose default unit is 1 may omit the unit."""
        digits, unit = split_value(text)
        return Measure(digits, self.parse_unit(unit) if unit else self.bare_unit(digits))

    def bare_unit(self, digits: str) -> Unit:
        """The unit of a value written without one: 1, or an error that shows what to write."""
        if self.unit.text == "1":
            return ONE
        gap = " " if self.unit.text[0].isdigit() else ""
        fraction = f" (or '{self.name}=0.5 fraction')" if self.unit.text == "%" else ""
        raise UnitError(
            f"{self.name} needs a unit. Write {self.name}={digits}{gap}{self.unit}{fraction}; "
            f'in Python, {self.name}="{digits} {self.unit}" or {self.name}=(values, "{self.unit}").'
        )


@dataclass(frozen=True)
class Slot:
    """A quantity in a unit. In a relation, ``quantity`` may be a free description."""

    quantity: str
    unit: Unit

    def __str__(self) -> str:
        return f"{self.quantity}:{self.unit}"


@dataclass(frozen=True)
class Target:
    """A quantity asked for, or with ``by`` its derivative with respect to that input."""

    name: str
    quantity: str
    unit: Unit
    by: Slot | None = None

    @property
    def unit_text(self) -> str:
        """The unit of the result."""
        if self.by is None:
            return self.unit.text
        per = self.by.unit.text
        return f"{self.unit}/({per})" if "/" in per else f"{self.unit}/{per}"

    def __str__(self) -> str:
        return f"{self.name}:{self.unit}"
