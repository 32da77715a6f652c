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
    """Call it with numbers or arrays, in the order and units of ``program.inputs``."""

    name: str
    program: Program

    def __call__(self, *inputs: ArrayLike) -> Any:
        """The value: NaN where an input is missing or impossible."""
        return self._run(inputs).values[self.program.outputs[0].name][()]

    def in_range(self, *inputs: ArrayLike) -> Any:
        """Where it has a value inside every validity range."""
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
    """The functions of a file, by name."""
    try:
        return loads(Path(path).read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None


def loads(text: str | bytes) -> dict[str, StoredFunction]:
    """The functions of a document, by name."""
    return {name: StoredFunction(name, program) for name, program in read_programs(text).items()}
