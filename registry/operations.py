"""Each primitive operation of ``program.py`` on numpy arrays."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

_UFUNCS: dict[str, Callable[..., Any]] = {
    "add": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "div": np.divide,
    "neg": np.negative,
    "pow": np.power,
    "atan": np.arctan,
    "lt": np.less,
    "le": np.less_equal,
    "and": np.logical_and,
    "or": np.logical_or,
    "select": np.where,
    "require": lambda holds, value: value if np.all(holds) else np.where(holds, value, np.nan),
    **{name: getattr(np, name) for name in ("abs", "sqrt", "exp", "log", "sin", "cos")},
}


def apply(op: str, args: Sequence[Any], table: Sequence[float] = ()) -> Any:
    """One primitive on arrays."""
    if op in _UFUNCS:
        return _UFUNCS[op](*args)
    cells, missing = np.array(table), np.isnan(args[0])
    if op == "locate":
        return np.where(missing, np.nan, np.searchsorted(cells, args[0], side="right"))
    return np.where(missing, np.nan, cells[np.where(missing, 0, args[0]).astype(np.intp)])
