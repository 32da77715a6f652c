"""The functions that Python users call."""

from __future__ import annotations

import logging
import os
import warnings
from collections.abc import Iterable
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from aerolex.analysis.review import review
from aerolex.plans import OutOfRange, Plan, is_uncertain
from aerolex.registry.catalog import Registry
from aerolex.registry.chain import resolve
from aerolex.registry.errors import InputError, InputWarning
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
    """Choose the formulas for some targets once, to call many times or to export.

    Parameters
    ----------
    *targets : str
        What to compute, each as ``"quantity"`` or ``"quantity:unit"``. With no unit, the result is
        in the quantity's default unit.
    given : str or list of str
        The inputs, each as ``"quantity"`` or ``"quantity:unit"``. The plan takes bare numbers in
        these units.
    using : str or list of str, optional
        Formula ids or source names to use in place of the defaults, such as ``"grote1980"``.
    out_of_range : {"flag", "null", "error"}, default "flag"
        What to do with a result outside a validity range: keep it and give an
        `OutOfRangeWarning`, make it NaN, or raise `OutOfRangeError`.
    formulas : path, list of paths or Registry, optional
        Your own formula files or folders, or the registry that `load` made of them.

    Returns
    -------
    Plan
        Call it with a number or an array for each input.

    Raises
    ------
    ResolveError
        If the inputs do not reach a target. The message says what else to give.

    See Also
    --------
    calc : Compute once, from inputs that carry their own units.

    Examples
    --------
    >>> rh = aerolex.plan("relative_humidity", given=["air_temperature:degF", "dew_point:degF"])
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
    """Compute one or more quantities from inputs that carry their units.

    Parameters
    ----------
    *targets : str
        What to compute, each as ``"quantity"`` or ``"quantity:unit"``. With no unit, the result is
        in the quantity's default unit. With no target, it computes the everyday quantities that
        the inputs fix.
    using : str or list of str, optional
        Formula ids or source names to use in place of the defaults, such as ``"grote1980"``.
    out_of_range : {"flag", "null", "error"}, default "flag"
        What to do with a result outside a validity range: keep it and give an
        `OutOfRangeWarning`, make it NaN, or raise `OutOfRangeError`.
    formulas : path, list of paths or Registry, optional
        Your own formula files or folders, or the registry that `load` made of them.
    **inputs
        A value for each input, by the name or alias of its quantity. It is text such as
        ``"20 degC"``, a pair ``(values, "degC")``, a pint quantity, or an xarray array with a
        ``units`` attribute. To give a standard uncertainty too, write ``"20+-0.05degC"`` or
        ``(values, uncertainties, "degC")``.

    Returns
    -------
    float, array, Estimate or dict
        The result is of the same kind as the inputs, with NaN where one is missing or impossible.
        It is an `Estimate` if an input has an uncertainty. Several targets, or none, give a dict
        by name.

    Warns
    -----
    InputWarning
        If an input is not used, disagrees with the others, or is implausible.

    Raises
    ------
    UnitError
        If an input has no unit, or one that does not measure its quantity.
    ResolveError
        If the inputs do not reach a target. The message says what else to give.

    See Also
    --------
    plan : Choose the formulas once, for many calls or for an export.
    compare : See how much the choice of formula matters.

    Examples
    --------
    >>> round(aerolex.calc("dew_point:degF", air_temperature="20 degC", rh=(50, "%")), 1)
    48.7
    >>> aerolex.calc("dew_point", air_temperature="20+-0.05degC", relative_humidity="50+-2%")
    <Estimate dew_point = 9.27 +- 0.60 degC>
    """
    from aerolex.arrays import align, unwrap

    registry, values = registry_of(formulas), inputs
    if uncertain := any(map(is_uncertain, inputs.values())):
        from aerolex.analysis.plus_minus import split_uncertain

        values = {n: split_uncertain(registry.quantity(n), v).value for n, v in inputs.items()}
    columns = [unwrap(registry.quantity(name), value) for name, value in values.items()]
    given = [f"{column.quantity}:{column.unit}" for column in columns]
    numbers = {column.quantity: column.values for column in align(columns)}
    wanted = names_of(targets)
    if not wanted:
        from aerolex.analysis.everyday import everyday_targets

        chosen, remarks = everyday_targets(registry, given, names_of(using), numbers)
        for remark in remarks:
            logging.getLogger("aerolex").warning("aerolex: %s", remark)
    chain = plan(
        *(wanted or chosen), given=given, using=using, out_of_range=out_of_range, formulas=registry
    )
    _report_assumptions(chain)
    for line in review(chain.chain, numbers):
        warnings.warn(line, InputWarning, stacklevel=2)
    results = chain(**inputs) if uncertain else chain.run(columns)
    return next(iter(results.values())) if len(wanted) == 1 else results


@lru_cache(maxsize=256)
def _report_assumptions(used: Plan) -> None:
    """``calc`` returns no plan to ask, so it logs each assumption, once a plan."""
    for assumption in used.chain.conventions:
        logging.getLogger("aerolex").warning("aerolex: %s", assumption)


def compare(
    target: str, /, *, using: Names = (), formulas: Formulas = None, **inputs: Any
) -> Comparison:
    """Compute one quantity by every method that applies, beside the default.

    Parameters
    ----------
    target : str
        What to compute, as ``"quantity"`` or ``"quantity:unit"``.
    using : str or list of str, optional
        Formula ids or source names that change the default, which the others are held against.
    formulas : path, list of paths or Registry, optional
        Your own formula files or folders, or the registry that `load` made of them.
    **inputs
        A value for each input, as for `calc` but with no uncertainty. One of them may be an array,
        which makes a sweep that can be plotted.

    Returns
    -------
    Comparison
        Each method's value, and its difference from the default's.

    See Also
    --------
    calc : Compute by one method.

    Examples
    --------
    >>> methods = aerolex.compare("saturation_vapor_pressure:Pa", air_temperature="20 degC")
    >>> round(methods["default"].value), round(methods["ciddor1996.saturation"].value)
    (2337, 2339)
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
    """Find quantities, formulas and sources by any words that name or describe them.

    Parameters
    ----------
    query : str
        Each word must match a word, or the start of one. Case and accents do not matter.
    formulas : path, list of paths or Registry, optional
        Your own formula files or folders, or the registry that `load` made of them.

    Returns
    -------
    list of Hit
        The matches, the best first. Each has a ``kind`` ("quantity", "formula" or "source"), a
        ``name``, a ``title`` and a ``summary``.

    See Also
    --------
    formula, quantity : Look up one that you can name.

    Examples
    --------
    >>> aerolex.search("QNH")[0].name
    'altimeter_setting'
    """
    from aerolex.registry.search import search

    return search(registry_of(formulas), query)


def formula(formula_id: str, formulas: Formulas = None) -> Formula:
    """Look up a formula by its id.

    Parameters
    ----------
    formula_id : str
        The source and the formula's name, such as ``"wmo1966.goff_gratch_water"``.
    formulas : path, list of paths or Registry, optional
        Your own formula files or folders, or the registry that `load` made of them.

    Returns
    -------
    Formula
        The equation with its citation, symbols, ranges and check values.

    Raises
    ------
    UnknownNameError
        If there is no such formula. The message offers the nearest ids.

    See Also
    --------
    formula_ids, search : Find an id.

    Examples
    --------
    >>> aerolex.formula("wmo1966.specific_humidity").equation
    Eq(q, r/(r + 1))
    """
    return registry_of(formulas).formula(formula_id)


def formula_ids(formulas: Formulas = None) -> list[str]:
    """List every formula.

    Parameters
    ----------
    formulas : path, list of paths or Registry, optional
        Your own formula files or folders, or the registry that `load` made of them.

    Returns
    -------
    list of str
        The ids in alphabetical order. Each is what `formula` and ``using`` take.

    Examples
    --------
    >>> "wmo1966.goff_gratch_ice" in aerolex.formula_ids()
    True
    """
    return sorted(registry_of(formulas).formulas)


def quantity(name: str, formulas: Formulas = None) -> Quantity:
    """Look up a quantity by its name or an alias.

    Parameters
    ----------
    name : str
        Case does not matter, and "vapour" stands for "vapor".
    formulas : path, list of paths or Registry, optional
        Your own formula files or folders, or the registry that `load` made of them.

    Returns
    -------
    Quantity
        Its definition, default unit and limits.

    Raises
    ------
    UnknownNameError
        If there is no such quantity. The message offers the nearest names.

    See Also
    --------
    search : Find a quantity by a description.

    Examples
    --------
    >>> aerolex.quantity("qfe").name
    'air_pressure'
    """
    return registry_of(formulas).quantity(name)


def register(connection: Any, using: Names = (), formulas: Formulas = None) -> None:
    """Create the everyday library as macros on a DuckDB connection.

    Nothing is returned. The view ``aerolex_catalog`` then lists each macro with its arguments,
    units and citations.

    Parameters
    ----------
    connection : duckdb.DuckDBPyConnection
        An open connection. Macros of the same names are replaced.
    using : str or list of str, optional
        Formula ids or source names. Each is used in every macro in which it can take part.
    formulas : path, list of paths or Registry, optional
        Your own formula files or folders, or the registry that `load` made of them.

    See Also
    --------
    Plan.export : Write a macro for your own inputs and units.

    Examples
    --------
    >>> import duckdb
    >>> aerolex.register(connection := duckdb.connect())
    >>> query = "SELECT round(relative_humidity_from_dew_point(20, 10), 1)"
    >>> connection.execute(query).fetchone()
    (52.5,)
    """
    from aerolex.exporters.bundle import library_bundle
    from aerolex.exporters.sql import duckdb

    duckdb.register(connection, library_bundle(registry_of(formulas), names_of(using)))
