"""A quantity, and what the resolver needs to know about it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from aerolex.registry.errors import UnitError
from aerolex.registry.model.measure import Bounds, Measure, limits_of
from aerolex.registry.units import (
    ONE,
    AmbiguousUnitError,
    Unit,
    parse_unit,
    split_value,
    usual_units,
)

_ANY = Bounds()
_TINY = 30  # a value this many times below a quantity's example is probably in another unit


class Solved(NamedTuple):
    """Marks a quantity that is part of the state of the air, for which chains are solved."""

    within: Measure  # a result that its inputs fix less closely than this is flagged
    only_as_target: bool = False


class Caution(NamedTuple):
    """What to say when a request has a quantity and a unit that readers take in another sense."""

    unit: Unit
    text: str
    unless: str = ""  # the id of a formula that has that other sense


class Lookalike(NamedTuple):
    """Another quantity, which sources print under this one's name below some value of an input."""

    input: str
    below: Measure
    at: Measure  # some value of the input that is below that
    value: Measure  # of the other quantity there
    mistake: str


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
    everyday : bool
        Whether `calc` with no target gives it, although the everyday library does not name it.
    rank : int
        Its place among inputs that repeat each other. The lowest is used, and 0 is no place.
    solved : Solved or None
        Whether a chain may be solved for it, and how closely the inputs must then fix it.
    monotonic : bool
        Whether it moves one way with temperature and with humidity, so that it can fix either.
    bulk : bool
        Whether it describes the air as a whole, so that the vapour has only a small part in it.
    minor : bool
        Whether it is a small correction, so that it has only a small part in any other result.
    resolution : Measure or None
        How closely it is usually known, where the rule for its kind of unit does not serve.
    varies : tuple of str
        The respects in which its name can mean different things, such as ``"level"``.
    implies : tuple of (str, str)
        For some of those respects, the meaning that its presence settles.
    or_as_given : tuple of str
        The respects in which, as a target, it may take the one meaning that the inputs imply.
    lookalike : Lookalike or None
        Another quantity that formulas give under its name, such as the pressure over ice.
    zero : str
        Where it is zero, if that is a convention. Every chain that has it reports this.
    cautions : tuple of Caution
        Warnings for requests in certain units.
    simpler : str
        A quantity that needs fewer inputs, which an error offers in its place.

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
    possible: Bounds = _ANY
    unsaturated: Bounds = _ANY
    plausible: Bounds = _ANY
    not_above: str = ""
    humidity: bool = False
    measured: bool = False
    default: Measure | None = None
    default_basis: str = ""
    example: Measure | None = None
    cold_example: Measure | None = None
    everyday: bool = False
    rank: int = 0
    solved: Solved | None = None
    monotonic: bool = False
    bulk: bool = False
    minor: bool = False
    resolution: Measure | None = None
    varies: tuple[str, ...] = ()
    implies: tuple[tuple[str, str], ...] = ()
    or_as_given: tuple[str, ...] = ()
    lookalike: Lookalike | None = None
    zero: str = ""
    cautions: tuple[Caution, ...] = ()
    simpler: str = ""

    @property
    def hygrometric(self) -> bool:
        """Whether it is a measure of how much vapour the air holds."""
        return bool(self.humidity or self.not_above or self.unsaturated)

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
        try:
            unit = parse_unit(text)
            problem = f"{text!r} is not a unit of {self.name}. Use a unit such as {self.unit}."
        except AmbiguousUnitError:
            raise
        except UnitError as error:
            unit, problem = None, f"{error} The default unit of {self.name} is {self.unit}."
        if unit is None or not self._fits(unit):
            from aerolex.registry.model.spelling import is_gauge, loose_reading

            unit = loose_reading(text, self._fits)
            if unit is None and is_gauge(text, self._fits):
                problem = (
                    f"{text!r} is a gauge pressure, which is not absolute: it leaves out the "
                    f"pressure of the air around the gauge. Add that to it, and give {self.name} "
                    "as the sum."
                )
        if unit is None:
            raise UnitError(problem)
        return unit.as_difference() if self.difference else unit

    def _fits(self, unit: Unit) -> bool:
        allowed = self.unit.tags | self.accepts | ({"difference"} if self.difference else set())
        needs_angle = "angle" in self.unit.tags and "angle" not in unit.tags
        return unit.dimensions == self.unit.dimensions and not (unit.tags - allowed or needs_angle)

    def likely_units(self, value: float) -> list[Unit]:
        """List the usual units in which a number is a plausible value of this quantity.

        Parameters
        ----------
        value : float
            A number whose unit is not known.

        Returns
        -------
        list of Unit
            A unit in which it is tiny is left out, if another makes it an ordinary size.

        Examples
        --------
        >>> print(*aerolex.quantity("relative_humidity").likely_units(0.5))
        fraction
        """
        units = [unit for unit in map(parse_unit, usual_units(self.unit)) if self._fits(unit)]
        units = [unit.as_difference() if self.difference else unit for unit in units]
        ends = {unit: limits_of(self.plausible or self.possible, unit) for unit in units}
        units = [unit for unit in units if ends[unit][0] <= value <= ends[unit][1]]
        if self.example is None or limits_of(self.plausible, self.unit)[0] < 0:
            return units
        return [unit for unit in units if value * _TINY >= self.example.to(unit)] or units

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
        units = [unit.text for unit in self.likely_units(float(digits))]
        if not units:
            raise UnitError(
                f"{self.name} needs a unit, such as {self.unit}. Check the number too: {digits} is "
                "not a plausible value in any usual unit."
            )
        name = self.name
        typed = (
            f"'{name}={digits} {u}'" if u[0].isdigit() else f"{name}={digits}{u}" for u in units
        )
        raise UnitError(
            f"{self.name} needs a unit. Write {' or '.join(typed)}; in Python, "
            f'{self.name}="{digits} {units[0]}" or {self.name}=(values, "{units[0]}").'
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
