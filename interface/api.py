"""The functions that Python users call."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterable
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from aerolex.plans import OutOfRange, Plan, is_uncertain
from aerolex.registry.catalog import Registry
from aerolex.registry.chain import resolve
from aerolex.registry.errors import InputError
from aerolex.registry.loading.loader import PathLike, load
from aerolex.registry.model import Formula, Quantity

if TYPE_CHECKING:
    from aerolex.analysis.comparison import Comparison
    from aerolex.registry.search import Hit

#: A user's formula files or folders, or a registry that already holds them.
Formulas = Registry | PathLike | Iterable[PathLike] | None
Names = str | Iterable[str]


def registry_of(formulas: Formulas) -> Registry:
    """The stored registry with a user's formulas."""
    if isinstance(formulas, Registry):
        return formulas
    return load(formulas) if isinstance(formulas, str | os.PathLike) else load(*(formulas or ()))


def names_of(names: Names | None) -> tuple[str, ...]:
    """Names from a list, or from text with commas."""
    items = [names] if isinstance(names, str) else list(names or ())
    if not all(isinstance(item, str) for item in items):
        raise InputError('Give each name as text, as in "air_temperature:degF".')
    return tuple(part.strip() for item in items for part in item.split(",") if part.strip())


def plan(
    *targets: str,
    given: Names,
    using: Names = (),
    out_of_range: OutOfRange = "flag",
    formulas: Formulas = None,
) -> Plan:
    """Chain formulas from ``given`` to ``targets``, each ``quantity`` or ``quantity:unit``.

    >>> rh = plan("relative_humidity", given=["air_temperature:degF", "dew_point:degF"])
    >>> round(rh(air_temperature=68, dew_point=50)["relative_humidity"], 1)
    52.5
    """
    return _plan(
        registry_of(formulas), names_of(targets), names_of(given), names_of(using), out_of_range
    )


@lru_cache(maxsize=256)
def _plan(
    registry: Registry,
    targets: tuple[str, ...],
    given: tuple[str, ...],
    using: tuple[str, ...],
    out_of_range: OutOfRange,
) -> Plan:
    return Plan(resolve(registry, targets, given, using, out_of_range == "null"), out_of_range)


def calc(
    *targets: str,
    using: Names = (),
    out_of_range: OutOfRange = "flag",
    formulas: Formulas = None,
    **inputs: Any,
) -> Any:
    """Compute a target from inputs that carry their units. Several targets give a dict.

    An input is text such as ``"20 degC"``, a pair ``(values, "degC")``, a pint quantity, or an
    xarray array with a ``units`` attribute. The result is of the same kind as the inputs.

    >>> round(calc("dew_point:degF", air_temperature="20 degC", relative_humidity=(50, "%")), 1)
    48.7

    An input with a standard uncertainty, as text or ``(values, uncertainties, "degC")``, makes
    the result an ``Estimate``.

    >>> calc("dew_point", air_temperature="20+-0.05degC", relative_humidity="50+-2%")
    <Estimate dew_point = 9.27 +- 0.60 degC>
    """
    from aerolex.arrays import unwrap

    registry, values = registry_of(formulas), inputs
    if uncertain := any(map(is_uncertain, inputs.values())):
        from aerolex.analysis.plus_minus import split_uncertain

        values = {n: split_uncertain(registry.quantity(n), v).value for n, v in inputs.items()}
    columns = [unwrap(registry.quantity(name), value) for name, value in values.items()]
    given = [f"{column.quantity}:{column.unit}" for column in columns]
    chain = plan(*targets, given=given, using=using, out_of_range=out_of_range, formulas=registry)
    _report_assumptions(chain)
    results = chain(**inputs) if uncertain else chain.run(columns)
    return results if len(results) > 1 else next(iter(results.values()))


@lru_cache(maxsize=256)
def _report_assumptions(used: Plan) -> None:
    """``calc`` returns no plan to ask, so it logs each assumption, once a plan."""
    for assumption in used.assumptions:
        logging.getLogger("aerolex").warning("aerolex: %s", assumption)


def compare(
    target: str, /, *, using: Names = (), formulas: Formulas = None, **inputs: Any
) -> Comparison:
    """Each method that applies, beside the default. Inputs are as for ``calc``.

    One input may be an array, which makes a sweep to ``plot``.

    >>> methods = compare("saturation_vapor_pressure:Pa", air_temperature="20 degC")
    >>> round(methods["default"].value), methods["default"].in_range
    (2337, True)
    """
    from aerolex.analysis.comparison import Comparison
    from aerolex.arrays import unwrap
    from aerolex.registry.comparison import compare_methods

    if any(map(is_uncertain, inputs.values())):
        raise InputError("compare takes no uncertainties. Leave them out, or use calc.")
    registry = registry_of(formulas)
    columns = [unwrap(registry.quantity(name), value) for name, value in inputs.items()]
    given = [f"{column.quantity}:{column.unit}" for column in columns]
    default = plan(target, given=given, using=using, formulas=registry).chain
    found = compare_methods(default, {column.quantity: column.values for column in columns})
    return Comparison(found.target, found.unit, found.inputs, found.methods)


def search(query: str, formulas: Formulas = None) -> list[Hit]:
    """The quantities, formulas and sources that match every word of a query, the best first.

    >>> search("QNH")[0].name
    'altimeter_setting'
    """
    from aerolex.registry.search import search

    return search(registry_of(formulas), query)


def formula(formula_id: str, formulas: Formulas = None) -> Formula:
    """A stored formula.

    >>> formula("wmo1966.specific_humidity").equation
    Eq(q, r/(r + 1))
    """
    return registry_of(formulas).formula(formula_id)


def formula_ids(formulas: Formulas = None) -> list[str]:
    """The id of every formula.

    >>> "wmo1966.goff_gratch_ice" in formula_ids()
    True
    """
    return sorted(registry_of(formulas).formulas)


def quantity(name: str, formulas: Formulas = None) -> Quantity:
    """A quantity, by name or alias.

    >>> quantity("qfe").name
    'air_pressure'
    """
    return registry_of(formulas).quantity(name)


def register(connection: Any, using: Names = (), formulas: Formulas = None) -> None:
    """Create the everyday library as macros on a DuckDB connection.

    >>> import duckdb
    >>> register(connection := duckdb.connect())
    >>> query = "SELECT round(relative_humidity_from_dew_point(20, 10), 1)"
    >>> connection.execute(query).fetchone()
    (52.5,)
    """
    from aerolex.exporters.bundle import library_bundle
    from aerolex.exporters.formats import export

    for script in export("duckdb", library_bundle(registry_of(formulas), names_of(using))).values():
        connection.execute(script)
