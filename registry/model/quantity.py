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
    """Something that can be given or asked for. Get one from `aerolex.quantity`.

    Parameters
    ----------
    name : str
        Its name in requests and results, such as ``"dew_point"``.
    unit : Unit
        Its default unit. ``str`` gives the unit's text.
    title, definition : str
        How it is shown, and what it means.
    aliases : tuple of str
        Other names that are accepted for it.
    cf_name : str
        Its standard name in the CF conventions, if it has one.
    keywords : tuple of str
        Words by which `search` finds it. They are not accepted as its name.
    difference : bool
        Whether it is a difference of temperatures, so that 1 K converts to 1.8 degF.
    accepts : frozenset of str
        Kinds of unit that it takes beside that of its default, such as ``"percent"``.
    possible : Bounds
        Outside these there is no result.
    unsaturated : Bounds
        Outside these a result is flagged as supersaturated.
    plausible : Bounds
        What observations hold. These drive warnings, and never change a result.
    not_above : str
        A quantity that it exceeds only in supersaturated air.
    humidity : bool
        Whether it measures humidity in such a way that only the relative humidity which it implies
        can show supersaturation.
    measured : bool
        Whether an error message offers it as a further input.
    default : Measure or None
        The value that is assumed, and reported, where it is not given.
    default_basis : str
        Where that default comes from.
    example, cold_example : Measure or None
        The value that a calculator starts from, and one for a day of frost.

    Examples
    --------
    >>> temperature = aerolex.quantity("air_temperature")
    >>> print(temperature.unit, "|", temperature.possible)
    degC | 20 K to 647.096 K
    """

    name: str
    unit: Unit
    title: str = ""
    definition: str = ""
    aliases: tuple[str, ...] = ()
    cf_name: str = ""
    keywords: tuple[str, ...] = ()
    difference: bool = False
    accepts: frozenset[str] = frozenset()
    possible: Bounds = Bounds()
    unsaturated: Bounds = Bounds()
    plausible: Bounds = Bounds()
    not_above: str = ""
    humidity: bool = False
    measured: bool = False
    default: Measure | None = None
    default_basis: str = ""
    example: Measure | None = None
    cold_example: Measure | None = None

    def parse_unit(self, text: str) -> Unit:
        """Read a unit of this quantity.

        Parameters
        ----------
        text : str
            A unit, such as ``"inHg"`` or ``"g/kg"``.

        Returns
        -------
        Unit
            The unit. One that is unknown, or measures something else, raises `UnitError`.

        Examples
        --------
        >>> print(aerolex.quantity("air_temperature").parse_unit("°F"))
        degF
        """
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
        """Read a value of this quantity.

        Parameters
        ----------
        text : str
            A number and its unit, such as ``"20 degC"``. Only a pure number may have no unit.

        Returns
        -------
        Measure
            ``float`` gives its number, and its method ``to`` converts it to another unit.

        Examples
        --------
        >>> temperature = aerolex.quantity("air_temperature")
        >>> temperature.parse_value("68 degF").to(temperature.unit)
        20.0
        """
        digits, unit = split_value(text)
        return Measure(digits, self.parse_unit(unit) if unit else self.bare_unit(digits))

    def bare_unit(self, digits: str) -> Unit:
        """Give the unit of a number that was written without one, which only a pure number may be.

        Parameters
        ----------
        digits : str
            The number as it was written, which an error message repeats.

        Returns
        -------
        Unit
            The unit 1. Any other quantity raises a `UnitError` that shows what to write.

        Examples
        --------
        >>> print(aerolex.quantity("refractive_index").bare_unit("1.0003"))
        1
        """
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
