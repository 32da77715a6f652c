"""Takes numbers out of text, pint, pandas, xarray and masked arrays, and puts results back."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from aerolex.registry.catalog import Registry
from aerolex.registry.errors import InputError, UnitError
from aerolex.registry.model import Quantity, Target
from aerolex.registry.operations import Floats
from aerolex.registry.units import Unit, conversion


@dataclass(frozen=True)
class Column:
    """One input as real numbers, with NaN for what is missing, and what it came wrapped in."""

    quantity: str
    values: NDArray[Any]
    unit: Unit
    labelled: Any = None  # the pandas or xarray object
    pint: Any = None  # the class of the pint quantity
    masked: bool = False


def _is(value: object, module: str, *classes: str) -> bool:
    """``isinstance`` that imports nothing: an unloaded library has made no objects."""
    loaded = sys.modules.get(module)
    return loaded is not None and isinstance(
        value, tuple(getattr(loaded, name) for name in classes)
    )


def unwrap(quantity: Quantity, value: Any, declared: Unit | None = None) -> Column:
    """An input. With a ``declared`` unit, bare values are in it and others are converted to it."""
    unit, labelled, pint = None, None, None
    if isinstance(value, str):
        measure = quantity.parse_value(value)
        value, unit = float(measure), measure.unit
    elif isinstance(value, tuple) and len(value) == 2 and isinstance(value[1], str):
        value, unit = value[0], quantity.parse_unit(value[1])
    if _is(value, "xarray", "DataArray"):
        labelled, value = value, value.data
        if unit is None and "units" in labelled.attrs and not _is(value, "pint", "Quantity"):
            unit = _attribute_unit(quantity, str(labelled.attrs["units"]), declared)
    elif _is(value, "pandas", "Series", "DataFrame"):
        labelled = value
        value = getattr(value.values, "quantity", value)  # a pint-pandas column has its own unit
    if _is(value, "pint", "Quantity"):
        own = quantity.parse_unit(f"{value.units:D}")
        if unit is not None and not own.equals(unit):
            raise UnitError(
                f"{quantity.name} is a pint quantity in {own}, but is said to be in {unit}. "
                "Pass it alone."
            )
        pint, value, unit = type(value), value.magnitude, own
    values = _floats(quantity, value)
    unit = unit or declared or quantity.bare_unit(f"{_typical(values):g}")
    if declared and unit != declared:
        factor, shift = conversion(unit, declared)
        values, unit = (
            np.asarray(values.astype(np.float64) * float(factor) + float(shift)),
            declared,
        )
    return Column(quantity.name, values, unit, labelled, pint, isinstance(value, np.ma.MaskedArray))


def _typical(values: NDArray[Any]) -> float:
    """The middle one of the first few values, for a message."""
    some = np.sort(values.flat[:1000])
    some = some[np.isfinite(some)]
    return float(some[len(some) // 2]) if some.size else 0.0


def _attribute_unit(quantity: Quantity, text: str, declared: Unit | None) -> Unit:
    cure = f'Say which is right: {quantity.name}=(array, "unit").'
    try:
        unit = quantity.parse_unit(text)
    except UnitError as error:
        raise UnitError(
            f"The `units` attribute of {quantity.name} cannot be used: {error} {cure}"
        ) from None
    if declared and not unit.equals(declared):  # arithmetic can leave the attribute stale
        raise UnitError(
            f"{quantity.name} has units={text!r}, but the plan takes {declared}. {cure}"
        )
    return unit


def _floats(quantity: Quantity, value: Any) -> NDArray[Any]:
    try:
        if _is(value, "pandas", "Series", "DataFrame"):
            kinds = {dtype.kind for dtype in (value.dtypes if value.ndim == 2 else [value.dtype])}
            value = (
                value.to_numpy(dtype=np.float64, na_value=np.nan) if kinds <= set("fiuO") else None
            )
            kinds = set("f") if value is not None else kinds
        else:
            if isinstance(value, list | tuple) and any(
                _is(item, "pint", "Quantity") for item in value[:1]
            ):
                raise TypeError
            value = np.nan if _is(value, "pandas.api.typing", "NAType") else np.asanyarray(value)
            kinds = {np.asanyarray(value).dtype.kind}
        if not kinds <= set("fiuO"):
            raise TypeError
        if isinstance(value, np.ma.MaskedArray):
            return np.asarray(np.ma.filled(value.astype(np.float64), np.nan))
        # Other numbers are made doubles a block at a time, which saves a whole copy.
        return np.asarray(value, dtype=np.float64 if kinds == {"O"} else None)
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"{quantity.name} must hold real numbers, with NaN or None for a missing one, "
            f'as in {quantity.name}=([1.5, 2.5], "{quantity.unit}").'
        ) from None


def align(columns: Sequence[Column]) -> Sequence[Column]:
    """Columns that broadcast together. Labels must agree: nothing is matched by position alone."""
    arrays = [column for column in columns if _is(column.labelled, "xarray", "DataArray")]
    if arrays:
        import xarray

        bare = [c.labelled.copy(deep=False, data=c.values) for c in arrays]
        try:
            common = xarray.broadcast(*xarray.align(*bare, join="exact", copy=False))
        except ValueError as error:
            raise InputError(
                f"The inputs' coordinates differ ({error}). Use xarray.align first."
            ) from None
        moved = {
            c.quantity: replace(c, values=a.values, labelled=a)
            for c, a in zip(arrays, common, strict=True)
        }
        columns = [moved.get(column.quantity, column) for column in columns]
    frames = [
        column.labelled
        for column in columns
        if _is(column.labelled, "pandas", "Series", "DataFrame")
    ]
    for frame in frames[1:]:
        same = frame.ndim == frames[0].ndim and all(
            a.equals(b) for a, b in zip(frame.axes, frames[0].axes, strict=True)
        )
        if not same:
            raise InputError(
                "The inputs' indexes differ. Put them in one DataFrame, or align them, first."
            )
    shapes = ", ".join(f"{column.quantity} {column.values.shape}" for column in columns)
    try:
        shape = np.broadcast_shapes(*(column.values.shape for column in columns))
    except ValueError:
        shape = None
    if shape is None or any(c.labelled is not None and c.labelled.shape != shape for c in columns):
        raise InputError(f"The inputs' shapes do not match: {shapes}. Give each the same length.")
    return columns


def wrap(values: Floats, target: Target, registry: Registry, columns: Sequence[Column]) -> Any:
    """A result, as the same kind of thing as the inputs."""
    labelled = [column.labelled for column in columns if column.labelled is not None]
    pint = next((column.pint for column in columns if column.pint), None)
    array = next((item for item in labelled if _is(item, "xarray", "DataArray")), None)
    if array is not None:
        data = _with_pint(pint, values, target, registry) if pint else values
        coords = {
            name: coord
            for item in labelled
            if _is(item, "xarray", "DataArray")
            for name, coord in item.coords.items()
        }
        attrs = {} if pint else {"units": target.unit_text}
        return type(array)(data, coords=coords, dims=array.dims, name=target.name, attrs=attrs)
    if labelled:
        first = labelled[0]
        if first.ndim == 2:
            return type(first)(values, index=first.index, columns=first.columns)
        return type(first)(values, index=first.index, name=target.name)
    result: Any = values if values.ndim else float(values)
    if any(column.masked for column in columns):
        result = np.ma.masked_invalid(values)
    return _with_pint(pint, result, target, registry) if pint else result


def _with_pint(pint: Any, values: Any, target: Target, registry: Registry) -> Any:
    def named(unit: Unit, quantity: str) -> tuple[Unit, float]:
        """A unit that pint has, and the factor to it."""
        other = unit if unit.pint else registry.quantities[quantity].unit
        return other, float(conversion(unit, other)[0])

    unit, factor = named(target.unit, target.quantity)
    if target.by is None:
        return pint(values if factor == 1 else values * factor, unit.pint)
    per, per_factor = named(target.by.unit, target.by.quantity)
    return pint(
        values * (factor / per_factor),
        f"({unit.as_difference().pint}) / ({per.as_difference().pint})",
    )
