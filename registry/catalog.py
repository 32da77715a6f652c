"""The loaded registry, and look-up by name."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from aerolex.registry.errors import UnknownNameError, did_you_mean
from aerolex.registry.model import Formula, LibraryEntry, Quantity, Slot, Source


def name_key(name: str) -> str:
    """A name as it is looked up: case, separators and British spelling do not matter."""
    return re.sub(r"[\s-]+", "_", name.strip().lower()).replace("vapour", "vapor")


class FormulaFile(NamedTuple):
    """A file that a registry is built from."""

    name: str  # as messages show it
    path: Path
    content: bytes


@dataclass(frozen=True, eq=False, repr=False)
class Registry:
    """The quantities, sources and formulas that are loaded. Get one from `aerolex.load`.

    Parameters
    ----------
    quantities : mapping of str to Quantity
        Each quantity by its name.
    names : mapping of str to str
        The name of the quantity that each name or alias stands for. The keys are in lower case.
    sources : mapping of str to Source
        Each source by its id, with its ``title``, ``reference``, ``errata`` and ``gaps``.
    formulas : mapping of str to Formula
        Each formula by its id.
    library : mapping of str to LibraryEntry
        The everyday library: the functions that an export with no target writes, each with its
        ``target`` and its ``given`` inputs.

    Attributes
    ----------
    fingerprint : str
        A digest of the files that it was loaded from, under which its plans are cached. A copy
        with changes has none, and is not cached.

    Examples
    --------
    >>> aerolex.load().library["dew_point_from_relative_humidity"].given
    ('air_temperature', 'relative_humidity')
    """

    quantities: Mapping[str, Quantity]
    names: Mapping[str, str]
    sources: Mapping[str, Source]
    formulas: Mapping[str, Formula]
    library: Mapping[str, LibraryEntry]
    fingerprint: str = field(default="", init=False)

    def __repr__(self) -> str:
        return f"<Registry of {len(self.formulas)} formulas from {', '.join(self.sources)}>"

    def quantity(self, name: str) -> Quantity:
        """Look up a quantity.

        Parameters
        ----------
        name : str
            Its name or an alias, in any case.

        Returns
        -------
        Quantity
            The quantity. An unknown name raises `UnknownNameError`.

        Examples
        --------
        >>> aerolex.load().quantity("RH").name
        'relative_humidity'
        """
        found = self.names.get(name_key(name))
        if found is None:
            hint = (
                did_you_mean(name, self.quantities)
                or did_you_mean(name, self.names)
                or " `aerolex list --quantities` shows them all."
            )
            raise UnknownNameError(f"Unknown quantity {name[:80]!r}.{hint}")
        return self.quantities[found]

    def slot(self, text: str) -> Slot:
        """Read a quantity together with a unit.

        Parameters
        ----------
        text : str
            ``"quantity:unit"``, or ``"quantity"`` for its default unit.

        Returns
        -------
        Slot
            It has the ``quantity``, by its full name, and the ``unit``.

        Examples
        --------
        >>> print(aerolex.load().slot("temp:degF"))
        air_temperature:degF
        """
        name, colon, unit = text.partition(":")
        quantity = self.quantity(name)
        return Slot(quantity.name, quantity.parse_unit(unit) if colon else quantity.unit)

    def formula(self, formula_id: str) -> Formula:
        """Look up a formula.

        Parameters
        ----------
        formula_id : str
            Its source and name, joined by a point.

        Returns
        -------
        Formula
            The formula. An unknown id raises `UnknownNameError`.

        Examples
        --------
        >>> aerolex.load().formula("ciddor1996.refractivity").citation
        'Ciddor (1996), eq. 5'
        """
        if formula_id not in self.formulas:
            known = [*self.formulas, *self.sources]
            hint = did_you_mean(formula_id, known) or " `aerolex list` shows them all."
            raise UnknownNameError(f"Unknown formula or source {formula_id[:80]!r}.{hint}")
        return self.formulas[formula_id]

    def ranked(self, names: Iterable[str]) -> list[str]:
        """Put quantities in the order in which they are preferred as inputs.

        Parameters
        ----------
        names : iterable of str
            Their own names, and not aliases.

        Returns
        -------
        list of str
            Those with a ``rank`` in its order, then the measured ones, and then the rest.

        Examples
        --------
        >>> aerolex.load().ranked(["relative_humidity", "air_density", "dew_point"])
        ['dew_point', 'relative_humidity', 'air_density']
        """
        wanted = set(names)
        found = [quantity for quantity in self.quantities.values() if quantity.name in wanted]
        return [q.name for q in sorted(found, key=lambda q: (not q.rank, q.rank, not q.measured))]

    def methods(self, quantity: str) -> list[Formula]:
        """List the formulas that yield a quantity, directly or when solved for it.

        Parameters
        ----------
        quantity : str
            The quantity's own name, and not an alias.

        Returns
        -------
        list of Formula
            It is empty if the quantity can only be given.

        Examples
        --------
        >>> methods = aerolex.load().methods("saturation_vapor_pressure")
        >>> "wmo1966.goff_gratch_water" in [formula.id for formula in methods]
        True
        """
        return [formula for formula in self.formulas.values() if quantity in formula.outputs]
