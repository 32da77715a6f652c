"""Runs a program on numpy arrays, and says why a result is missing."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from aerolex.registry.operations import Floats, Mask, apply
from aerolex.registry.program import Expr, Program
from aerolex.registry.runtime.kernel_runner import Evaluation, Kernel, run_blocks

_BLOCK_ROWS = 8192  # 64 kB a value
_WORKING_BYTES = 32_000_000


@dataclass(frozen=True)
class Reason:
    """Why a result is missing."""

    message: str
    missing_input: bool  # otherwise the row is impossible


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


def diagnose(
    program: Program, inputs: Mapping[str, ArrayLike]
) -> tuple[dict[str, NDArray[np.intp]], list[Reason]]:
    """For each output and row, an index into the reasons: -1 where there is a value.

    This costs several evaluations, so pass only the rows that came out missing.
    """
    arrays = {item.name: np.asarray(inputs[item.name], dtype=np.float64) for item in program.inputs}
    shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
    reasons: dict[Reason, int] = {}

    def code(message: str, missing_input: bool = False) -> int:
        return reasons.setdefault(Reason(message, missing_input), len(reasons))

    known = {
        n: (x, np.where(np.isnan(x), code(f"{n} is missing", True), -1)) for n, x in arrays.items()
    }

    def trace(expr: Expr) -> tuple[Any, Any]:
        if not expr.args:
            return known[expr.name] if expr.op == "ref" else (expr.value, -1)
        values, blames = zip(*map(trace, expr.args), strict=True)
        result = apply(expr.op, values, program.tables.get(expr.name, ()))
        if expr.op == "select":
            blames = blames[0], np.where(values[0], blames[1], blames[2])
        elif expr.op == "require":
            failed = np.where(values[0], -1, np.where(blames[0] < 0, code(expr.name), blames[0]))
            # A failed condition of its own is the cause, not what the value then came to.
            blames = failed, blames[1]
        blame = blames[0]
        for other in blames[1:]:
            blame = np.where(blame < 0, other, blame)
        if expr.op in ("lt", "le", "and", "or"):
            return result, np.where(result, -1, blame)
        own = "the table has no value here" if expr.op == "pick" else "the result is too large"
        return result, np.where(np.isnan(result), np.where(blame < 0, code(own), blame), -1)

    with np.errstate(all="ignore"):
        for step in program.steps:
            known[step.name] = trace(step.expr)
    codes = {
        o.name: np.broadcast_to(known[o.step][1], shape).astype(np.intp) for o in program.outputs
    }
    return codes, list(reasons)


def _value(expr: Expr, known: Mapping[str, Any], program: Program) -> Any:
    if not expr.args:
        return known[expr.name] if expr.op == "ref" else expr.value
    args = [_value(arg, known, program) for arg in expr.args]
    return apply(expr.op, args, program.tables.get(expr.name, ()))
