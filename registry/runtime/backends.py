"""Runs a program on the fastest back end at hand."""

from __future__ import annotations

import logging
import os
import threading
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from aerolex.registry.errors import InputError
from aerolex.registry.program import Program
from aerolex.registry.runtime.kernel_runner import Evaluation, Kernel, run_blocks
from aerolex.registry.runtime.numpy_kernel import numpy_kernel

#: Compiling takes about a second, so it waits for one call this large, or many smaller ones.
LARGE_CALL = 500_000
MANY_ROWS = 5_000_000
MAX_STEPS = 600  # a longer program takes longer to compile than it is likely to save
_MAX_PROGRAMS = 256


@dataclass
class _State:
    program: Program  # held, so that its id stays its own
    numpy: Kernel
    compiled: Kernel | None = None
    rows: int = 0
    tried: bool = False


_states: dict[int, _State] = {}
_compiling = threading.Lock()


def evaluate(
    program: Program, inputs: Mapping[str, ArrayLike], rows: int = 0, masks: bool = True
) -> Evaluation:
    """Run a program. A caller that streams gives the ``rows`` that it expects in all."""
    arrays = {name: np.asarray(values) for name, values in inputs.items()}
    size = int(np.prod(np.broadcast_shapes(*(array.shape for array in arrays.values()))))
    return run_blocks(program, arrays, _kernel(program, size, rows), masks)


def _kernel(program: Program, size: int, expected: int) -> Kernel:
    backend = os.environ.get("AEROLEX_BACKEND") or "auto"
    if backend not in ("auto", "numpy", "numba"):
        raise InputError(f"AEROLEX_BACKEND is {backend!r}. Set it to auto, numpy or numba.")
    state = _states.get(id(program))
    if state is None:
        if len(_states) >= _MAX_PROGRAMS:
            _states.clear()
        state = _states[id(program)] = _State(program, numpy_kernel(program))
    if backend == "numpy":
        return state.numpy
    state.rows += size
    large = max(size, expected) >= LARGE_CALL or state.rows >= MANY_ROWS
    if backend == "numba" or (large and len(program.steps) <= MAX_STEPS):
        with _compiling:
            if state.compiled is None and (backend == "numba" or not state.tried):
                state.tried, state.compiled = True, _compile(program, required=backend == "numba")
    return replace(state.compiled, threads=_threads()) if state.compiled else state.numpy


def _compile(program: Program, required: bool) -> Kernel | None:
    try:
        from aerolex.registry.runtime.compiled_kernel import compiled_kernel

        return compiled_kernel(program)
    except ImportError:
        if required:
            raise InputError(
                "AEROLEX_BACKEND is numba, which is missing. Install the `fast` extra."
            ) from None
    except Exception as error:  # numpy gives the same numbers, so speed is all that is lost
        if required:
            raise
        logging.getLogger("aerolex").warning("aerolex: using numpy, since numba failed: %s", error)
    return None


def _threads() -> int:
    chosen = os.environ.get("AEROLEX_THREADS")
    if not chosen:
        return (
            len(os.sched_getaffinity(0))
            if hasattr(os, "sched_getaffinity")
            else os.cpu_count() or 1
        )
    if not chosen.isdecimal() or not int(chosen):
        raise InputError(f"AEROLEX_THREADS is {chosen!r}. Set it to a whole number, 1 or more.")
    return int(chosen)
