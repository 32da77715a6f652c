"""Runs a program on numpy arrays."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from aerolex.registry.operations import Floats, Mask, apply
from aerolex.registry.program import Expr, Program
from aerolex.registry.runtime.kernel_runner import Evaluation, Kernel, run_blocks

_BLOCK_ROWS = 8192  # 64 kB a value
_WORKING_BYTES = 32_000_000


def evaluate(program: Program, inputs: Mapping[str, ArrayLike], masks: bool = True) -> Evaluation:
    """Run a program. Inputs are in the program's units, and broadcast together.

    Without ``masks``, flagged rows are only counted, and no memory grows with the inputs.
    """
    return run_blocks(program, inputs, numpy_kernel(program), masks)


def numpy_kernel(program: Program) -> Kernel:
    """A kernel that drops each step after its last use, so that a block stays in cache."""
    last_use = {
        name: index for index, step in enumerate(program.steps) for name in step.expr.refs()
    }
    for output in program.outputs:
        for name in {output.step}.union(*(flag.holds.refs() for flag in output.flags)):
            last_use.pop(name, None)
    finished: list[list[str]] = [[] for _ in program.steps]
    for name, index in last_use.items():
        finished[index].append(name)
    most_alive = len(program.inputs) + max(
        accumulate((1 - len(names) for names in finished), initial=0)
    )

    def run(inputs: Sequence[Floats], outputs: Sequence[Floats], flags: Mask) -> None:
        known = {item.name: block for item, block in zip(program.inputs, inputs, strict=True)}
        planes = iter(flags)
        with np.errstate(all="ignore"):
            for step, names in zip(program.steps, finished, strict=True):
                known[step.name] = _value(step.expr, known, program)
                for name in names:
                    del known[name]
            for output, block in zip(program.outputs, outputs, strict=True):
                block[:] = known[output.step]
                missing = np.isnan(block)
                for flag in output.flags:
                    np.logical_not(_value(flag.holds, known, program) | missing, out=next(planes))

    return Kernel(run, min(_BLOCK_ROWS, _WORKING_BYTES // (8 * (most_alive + 32))), scalars=True)


def _value(expr: Expr, known: Mapping[str, Any], program: Program) -> Any:
    if not expr.args:
        return known[expr.name] if expr.op == "ref" else expr.value
    args = [_value(arg, known, program) for arg in expr.args]
    return apply(expr.op, args, program.tables.get(expr.name, ()))
