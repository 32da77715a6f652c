"""Every error and warning that aerolex raises on purpose."""

from __future__ import annotations

from collections.abc import Iterable


class AerolexError(Exception):
    """The base of every error that aerolex raises on purpose.

    Each takes one argument, a message that names the cause and the cure.

    Examples
    --------
    >>> try:
    ...     aerolex.quantity("dew_pont")
    ... except aerolex.AerolexError as error:
    ...     print(error)
    Unknown quantity 'dew_pont'. Did you mean dew_point...
    """


class UnitError(AerolexError, ValueError):
    """A unit is missing, unknown, or wrong for its quantity.

    Examples
    --------
    >>> aerolex.calc("saturation_vapor_pressure", air_temperature="20 hPa")
    Traceback (most recent call last):
    aerolex.registry.errors.UnitError: 'hPa' is not a unit of air_temperature. ...
    """


class UnknownNameError(AerolexError, LookupError):
    """No quantity, formula, source or format has this name.

    Examples
    --------
    >>> aerolex.formula("wmo1966.magnus")
    Traceback (most recent call last):
    aerolex.registry.errors.UnknownNameError: Unknown formula or source 'wmo1966.magnus'. ...
    """


class FormulaError(AerolexError, ValueError):
    """A formula file is invalid, or past a limit.

    Examples
    --------
    >>> aerolex.load("absent.toml")
    Traceback (most recent call last):
    aerolex.registry.errors.FormulaError: absent.toml: no such formula file. Check the path.
    """


class ResolveError(AerolexError):
    """No chain of formulas meets the request.

    Examples
    --------
    >>> aerolex.calc("dew_point", air_temperature="20 degC")
    Traceback (most recent call last):
    aerolex.registry.errors.ResolveError: Cannot compute dew_point ... Also give ...
    """


class InputError(AerolexError, ValueError):
    """A value, file or option cannot be used.

    Examples
    --------
    >>> aerolex.calc("saturation_vapor_pressure", air_temperature=(["warm"], "degC"))
    Traceback (most recent call last):
    aerolex.registry.errors.InputError: air_temperature must hold real numbers, ...
    """


class OutOfRangeError(AerolexError, ValueError):
    """A result lies outside a validity range, and the caller asked to stop on that.

    Examples
    --------
    >>> aerolex.calc("saturation_vapor_pressure", air_temperature="-60 degC", out_of_range="error")
    Traceback (most recent call last):
    aerolex.registry.errors.OutOfRangeError: 1 of 1 values are out of range: ...
    """


class ExportError(AerolexError):
    """A chain cannot be written in the format asked for.

    Examples
    --------
    >>> aerolex.plan("saturation_vapor_pressure", given="air_temperature").export("c", view="v")
    Traceback (most recent call last):
    aerolex.registry.errors.ExportError: The option 'view' does not apply to c. ...
    """


class OutOfRangeWarning(UserWarning):
    """Some results lie outside a validity range, are ill-conditioned, or are of supersaturated air.

    The values are still returned. A call gives one warning, which counts the rows of each range.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     _ = aerolex.calc("saturation_vapor_pressure", air_temperature=([-60, 20], "degC"))
    >>> print(caught[0].message)
    1 of 2 values are out of range: air_temperature is outside the range of ...
    """


class InputWarning(UserWarning):
    """An input of `calc` was not used, disagrees with the others, or is implausible.

    The result is still returned. The command line prints the same sentences.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     _ = aerolex.calc("vapor_pressure", dew_point="10 degC", wind_speed="3 m/s")
    >>> print(caught[0].message)
    wind_speed was not used
    """


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known names, with a leading space, or nothing."""
    import difflib

    by_lower = {candidate.lower(): candidate for candidate in sorted(known)}
    wanted = name.lower()[:100]
    near = difflib.get_close_matches(wanted, by_lower, n=3, cutoff=0.7)
    near = near or [key for key in by_lower if key.startswith(f"{wanted}_")][:3]
    near = near or [key for key in by_lower if len(wanted) > 3 and wanted in key][:3]
    return f" Did you mean {' or '.join(by_lower[key] for key in near)}?" if near else ""
