"""Propagates the uncertainties of independent inputs, to first order, by symbolic derivatives."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from aerolex.analysis.plus_minus import Uncertain
from aerolex.arrays import Column, align, unwrap, wrap
from aerolex.exporters.tables import markdown_table, text_table
from aerolex.registry.chain import Chain
from aerolex.registry.errors import InputError
from aerolex.registry.model import Target
from aerolex.registry.operations import Floats
from aerolex.registry.runtime.backends import evaluate
from aerolex.registry.units import conversion

#: A step of one uncertainty may miss the tangent by this part of the combined uncertainty.
_CURVATURE = 0.1


@dataclass(frozen=True)
class Contribution:
    """One input's line in an uncertainty budget."""

    uncertainty: Any  # of the input, in ``unit``
    unit: str
    sensitivity: Any  # the derivative of the result by the input
    sensitivity_unit: str
    contribution: Any  # |sensitivity| x uncertainty, in the result's unit
    share: Any  # of the result's variance, from 0 to 1


@dataclass(frozen=True, repr=False)
class Estimate:
    """A result with its standard uncertainty, which `calc` gives if an input has one.

    The inputs are taken as independent, and the formulas' own error is left out. ``float`` gives
    the value, and ``print`` shows the budget.

    Parameters
    ----------
    name : str
        The target.
    value, uncertainty : float or array
        The result, and its combined standard uncertainty to first order.
    unit : str
        The unit of both.
    budget : mapping of str to Contribution
        For each uncertain input: its ``uncertainty`` in ``unit``; the result's ``sensitivity`` to
        it, in ``sensitivity_unit``; the size of their product, as ``contribution``; and its
        ``share`` of the variance, from 0 to 1.
    warnings : tuple of str
        A sentence for each input in which the result is too far from linear for this method.

    Examples
    --------
    >>> dew = aerolex.calc("dew_point", air_temperature="20+-0.05degC", rh="50+-2%")
    >>> round(dew.value, 2), round(dew.uncertainty, 2)
    (9.27, 0.6)
    """

    name: str
    value: Any
    uncertainty: Any
    unit: str
    budget: Mapping[str, Contribution]
    warnings: tuple[str, ...] = ()

    def __float__(self) -> float:
        return float(self.value)

    def __repr__(self) -> str:
        return f"<Estimate {self.headline}>"

    def __str__(self) -> str:
        table = text_table(self.rows()) if np.ndim(self.value) == 0 else []
        notes = [f"warning: {text}" for text in self.warnings]
        return "\n".join([self.headline, *(f"  {line}" for line in table), *notes])

    def _repr_markdown_(self) -> str | None:
        if np.ndim(self.value):
            return None
        return "\n\n".join([f"`{self.headline}`", markdown_table(self.rows()), *self.warnings])

    @property
    def headline(self) -> str:
        """The value, to the second digit of its uncertainty."""
        if np.ndim(self.value):
            return f"{self.name} {np.shape(self.value)}{_unit(self.unit)}"
        value, spread = float(self.value), float(self.uncertainty)
        if not (spread > 0 and math.isfinite(spread)):
            return f"{self.name} = {value:.7g} +- {spread:g}{_unit(self.unit)}"
        places = 1 - math.floor(math.log10(_two_digits(spread)))
        shown = (f"{round(x, places):.{max(places, 0)}f}" for x in (value, spread))
        return f"{self.name} = {' +- '.join(shown)}{_unit(self.unit)}"

    def rows(self) -> list[list[str]]:
        """Lay out the budget of a single value as a table.

        Returns
        -------
        list of list of str
            A heading, then a row for each uncertain input, with the largest share first.

        Examples
        --------
        >>> dew = aerolex.calc("dew_point", air_temperature="20+-0.05degC", rh="50+-2%")
        >>> dew.rows()[1][:2]
        ['relative_humidity', '2 %']
        """
        lines = sorted(self.budget.items(), key=lambda item: -float(item[1].share))
        return [["input", "uncertainty", "sensitivity", "contribution", "share"]] + [
            [
                name,
                f"{float(line.uncertainty):.4g}{_unit(line.unit)}",
                f"{float(line.sensitivity):.4g}{_unit(line.sensitivity_unit)}",
                f"{_two_digits(line.contribution):g}{_unit(self.unit)}",
                f"{100 * float(line.share):.1f} %",
            ]
            for name, line in lines
        ]


def _two_digits(value: Any) -> float:
    return float(f"{float(value):.2g}")


def _unit(text: str) -> str:
    return "" if text == "1" else f" {text}"


def estimates(
    chain: Chain, columns: Sequence[Column], inputs: Mapping[str, Uncertain]
) -> dict[str, Estimate]:
    """Each target of a chain. ``columns`` are in its units, and ``inputs`` is by quantity."""
    spreads = [_spread(chain, c, inputs[c.quantity]) for c in columns if inputs[c.quantity].unit]
    uncertain = tuple(column.quantity for column in columns if inputs[column.quantity].unit)
    everything = align([*columns, *spreads])
    arrays = np.broadcast_arrays(*(column.values for column in everything))
    at = {c.quantity: x.astype(np.float64) for c, x in zip(everything, arrays, strict=True)}
    sizes = {name: at.pop(c.quantity) for name, c in zip(uncertain, spreads, strict=True)}
    values = evaluate(chain.program, at, masks=False).values
    sloped = _with_slopes(chain, uncertain)
    slopes = evaluate(sloped.program, at, masks=False).values
    moved = {
        (name, sign): evaluate(chain.program, at | {name: at[name] + sign * size}, masks=False)
        for name, size in sizes.items()
        for sign in (-1, 1)
    }
    # A pint quantity's offset units would turn a difference into a temperature.
    plain = [replace(column, pint=None) for column in everything]
    found = {}
    for target in chain.targets:

        def like_inputs(array: Floats, unit: str = "", target: Target = target) -> Any:
            shown = replace(target, unit=replace(target.unit, text=unit or target.unit_text))
            return wrap(np.asarray(array), shown, chain.registry, plain)

        value = values[target.name]
        by = {t.by.quantity: t for t in sloped.targets if t.by and t.quantity == target.quantity}
        steps = {name: slopes[by[name].name] * size for name, size in sizes.items()}
        variance = np.asarray(sum(step**2 for step in steps.values()))
        budget = {
            name: Contribution(
                like_inputs(sizes[name], spread.unit.text),
                spread.unit.text,
                like_inputs(slopes[by[name].name], by[name].unit_text),
                by[name].unit_text,
                like_inputs(np.abs(steps[name])),
                like_inputs(steps[name] ** 2 / np.where(variance == 0, 1, variance), "1"),
            )
            for name, spread in zip(uncertain, spreads, strict=True)
        }
        allowed = _CURVATURE * np.sqrt(variance) + 1e-12 * np.abs(value)
        bent = [
            name
            for (name, sign), there in moved.items()
            if np.any(
                ~(np.abs(there.values[target.name] - value - sign * steps[name]) <= allowed)
                & ~np.isnan(value + sizes[name])
            )
        ]
        warnings = tuple(
            f"{target.name} is far from linear in {name} within its uncertainty, "
            "so the first-order uncertainty may mislead"
            for name in dict.fromkeys(bent)
        )
        found[target.name] = Estimate(
            target.name,
            like_inputs(value),
            like_inputs(np.sqrt(variance)),
            target.unit_text,
            budget,
            warnings,
        )
    return found


def _spread(chain: Chain, column: Column, given: Uncertain) -> Column:
    """An input's uncertainty in that input's unit."""
    assert given.unit is not None
    quantity = chain.registry.quantities[column.quantity]
    name = f"the uncertainty of {quantity.name}"
    if isinstance(given.uncertainty, str) or hasattr(given.uncertainty, "magnitude"):
        raise InputError(f"Give {name} as bare numbers, in {given.unit}.")
    spread = unwrap(quantity, (given.uncertainty, given.unit.text))
    if np.any(spread.values < 0) or np.any(np.isinf(spread.values)):
        raise InputError(f"{name.capitalize()} is negative or infinite. Give a standard deviation.")
    values = np.asarray(spread.values * float(conversion(given.unit, column.unit)[0]))
    return replace(spread, quantity=name, values=values, unit=column.unit)


@lru_cache(maxsize=64)
def _with_slopes(chain: Chain, inputs: tuple[str, ...]) -> Chain:
    """The chain of each target's derivative by each of some inputs."""
    slots = [slot for slot in chain.given if slot.quantity in inputs]
    origin: dict[Target, str] = {}
    for target in chain.targets:
        if target.by:
            raise InputError(
                f"{target.name} is a derivative, and has no uncertainty. Ask for it without +-."
            )
        for slot in slots:
            origin[replace(target, name=f"d_{target.name}_d_{slot.quantity}", by=slot)] = (
                target.name
            )
    return replace(
        chain,
        targets=tuple(origin),
        answers={t.name: chain.answers[name] for t, name in origin.items()},
    )
