"""Runs the functions of an exported JSON document.

They compute what they did when they were exported, whatever the registry holds now.
"""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from aerolex.registry.errors import InputError
from aerolex.registry.loading.read_export import read_programs
from aerolex.registry.program import Program
from aerolex.registry.runtime.kernel_runner import Evaluation
from aerolex.registry.runtime.numpy_kernel import evaluate


@dataclass(frozen=True)
class StoredFunction:
    """A function of an exported JSON document. Get one from `load` or `loads`, and call it.

    Parameters
    ----------
    name : str
        Its name in the document.
    program : Program
        Its steps. Each of ``program.inputs`` has a ``name`` and a ``unit``.

    Examples
    --------
    >>> plan = aerolex.plan("dew_point", given=["air_temperature", "relative_humidity"])
    >>> dew_point = loads(plan.export("json"))["dew_point"]
    >>> [item.unit for item in dew_point.program.inputs]
    ['degC', '%']
    """

    name: str
    program: Program

    def __call__(self, *inputs: ArrayLike) -> Any:
        """Compute the value.

        Parameters
        ----------
        *inputs : float or array
            Bare numbers, in the order and the units of ``program.inputs``.

        Returns
        -------
        float or array
            It is NaN where an input is missing or impossible.

        Examples
        --------
        >>> plan = aerolex.plan("dew_point", given=["air_temperature", "relative_humidity"])
        >>> dew_point = loads(plan.export("json"))["dew_point"]
        >>> print(dew_point([20, -300], 50).round(2))
        [9.27  nan]
        """
        return self._run(inputs).values[self.program.outputs[0].name][()]

    def in_range(self, *inputs: ArrayLike) -> Any:
        """Tell where there is a value that is inside every validity range.

        Parameters
        ----------
        *inputs : float or array
            Bare numbers, in the order and the units of ``program.inputs``.

        Returns
        -------
        bool or array
            It is false where there is no value too.

        Examples
        --------
        >>> plan = aerolex.plan("dew_point", given=["air_temperature", "relative_humidity"])
        >>> dew_point = loads(plan.export("json"))["dew_point"]
        >>> print(dew_point.in_range(20, [50, 120]))
        [ True False]
        """
        return self._run(inputs).in_range(self.program.outputs[0].name)[()]

    def _run(self, inputs: tuple[ArrayLike, ...]) -> Evaluation:
        wanted = self.program.inputs
        if len(inputs) != len(wanted) or any(hasattr(x, "magnitude") for x in inputs):
            names = ", ".join(f"{item.name} [{item.unit}]" for item in wanted)
            raise InputError(f"{self.name} takes bare numbers or arrays: {names}.")
        try:
            arrays: list[Any] = [np.ma.filled(np.ma.asarray(x, float), np.nan) for x in inputs]
            return evaluate(self.program, {i.name: x for i, x in zip(wanted, arrays, strict=True)})
        except (IndexError, TypeError, ValueError) as error:
            raise InputError(f"Cannot compute {self.name} from these inputs: {error}") from None


def load(path: str | os.PathLike[str]) -> dict[str, StoredFunction]:
    """Read the functions of a file that ``aerolex export json`` wrote, in any release so far.

    Parameters
    ----------
    path : str or path
        The file.

    Returns
    -------
    dict of str to StoredFunction
        Each function by its name. A damaged or newer file raises `InputError`.

    Examples
    --------
    >>> from pathlib import Path
    >>> plan = aerolex.plan("dew_point", given=["air_temperature", "relative_humidity"])
    >>> _ = Path("dew.json").write_text(plan.export("json"), "utf-8")
    >>> print(load("dew.json")["dew_point"](20, 50).round(2))
    9.27
    """
    try:
        return loads(Path(path).read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None


def loads(text: str | bytes) -> dict[str, StoredFunction]:
    """Read the functions of an exported JSON document that is in memory.

    Parameters
    ----------
    text : str or bytes
        The document.

    Returns
    -------
    dict of str to StoredFunction
        Each function by its name. A damaged or newer document raises `InputError`.

    Examples
    --------
    >>> plan = aerolex.plan("dew_point", given=["air_temperature", "relative_humidity"])
    >>> list(loads(plan.export("json")))
    ['dew_point']
    """
    return {name: StoredFunction(name, program) for name, program in read_programs(text).items()}
