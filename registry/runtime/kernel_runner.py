"""Feeds a kernel its rows in blocks, so that working memory stays small and in cache."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from aerolex.registry.operations import Floats, Mask
from aerolex.registry.program import Program

_BLOCKS_A_TURN = 2  # that a thread takes at once


@dataclass(frozen=True)
class Kernel:
    """``run(inputs, outputs, flags)`` fills one block.

    Inputs and outputs are in the program's order. ``flags`` has a row for each flag of each
    output, to be set where the output has a value and the flag does not hold.
    """

    run: Callable[[Sequence[Floats], Sequence[Floats], Mask], None]
    rows: int  # the most in a block
    threads: int = 1
    scalars: bool = False  # whether it takes an input that is one number as it is


@dataclass
class Evaluation:
    """Each output in the inputs' common shape, and its flags."""

    values: dict[str, Floats]
    #: By output, then by message: the rows that have a value and are out of that range.
    #: A flag that no row raises is left out, and so are all if masks were not asked for.
    flagged: dict[str, dict[str, Mask]]
    counts: Counter[str] = field(default_factory=Counter)  # of rows, by message
    flagged_rows: int = 0

    def in_range(self, name: str) -> Mask:
        """Where an output has a value and raises no flag."""
        result: Mask = ~np.isnan(self.values[name])
        for rows in self.flagged[name].values():
            result = result & ~rows
        return result


def run_blocks(
    program: Program, inputs: Mapping[str, ArrayLike], kernel: Kernel, masks: bool
) -> Evaluation:
    """Run a kernel over inputs of any real type and layout, which broadcast together."""
    arrays = [np.asarray(inputs[item.name]) for item in program.inputs]
    shape = np.broadcast_shapes(*(array.shape for array in arrays))
    size = math.prod(shape)
    values = {output.name: np.empty(shape) for output in program.outputs}
    results = [array.reshape(-1) for array in values.values()]
    flags = [(output.name, flag.message) for output in program.outputs for flag in output.flags]
    rows_of: dict[str, list[int]] = {}
    for index, (_, message) in enumerate(flags):
        rows_of.setdefault(message, []).append(index)
    found: dict[tuple[str, str], Mask] = {}
    turn = kernel.rows * _BLOCKS_A_TURN
    starts = iter(range(0, size, turn))  # shared: each thread takes the next

    def work() -> Counter[str]:
        counts = Counter[str]()
        planes = np.empty((len(flags), min(size, kernel.rows)), dtype=np.bool_)
        for start, stop, block in _blocks(arrays, shape, kernel, starts, turn):
            raised = planes[:, : stop - start]
            kernel.run(block, [result[start:stop] for result in results], raised)
            if not raised.any():
                continue
            counts[""] += int(np.count_nonzero(raised.any(axis=0)))
            for message, indices in rows_of.items():
                rows = raised[indices[0]] if len(indices) == 1 else raised[indices].any(axis=0)
                counts[message] += int(np.count_nonzero(rows))
            for key, rows in zip(flags, raised, strict=True):
                if masks and rows.any():
                    if key not in found:
                        found.setdefault(key, np.zeros(size, dtype=np.bool_))
                    found[key][start:stop] |= rows
        return counts

    counts = _in_threads(work, min(kernel.threads, -(-size // turn)))
    flagged: dict[str, dict[str, Mask]] = {name: {} for name in values}
    for name, message in flags:
        if (name, message) in found:
            flagged[name][message] = found[name, message].reshape(shape)
    by_message = Counter({message: counts[message] for message in rows_of if counts[message]})
    return Evaluation(values, flagged, by_message, counts[""])


def _blocks(
    arrays: Sequence[NDArray[Any]],
    shape: tuple[int, ...],
    kernel: Kernel,
    starts: Iterator[int],
    turn: int,
) -> Iterator[tuple[int, int, list[Floats]]]:
    """Contiguous doubles for each run of rows. Nothing is copied that is so already."""
    fixed = {
        i: a.astype(np.float64).reshape(())
        for i, a in enumerate(arrays)
        if kernel.scalars and a.size == 1
    }
    moving = [np.broadcast_to(a, shape) for i, a in enumerate(arrays) if i not in fixed] or [
        np.zeros(shape)
    ]
    options: Any = {
        "flags": ["external_loop", "buffered", "ranged", "zerosize_ok", "refs_ok"],
        "op_flags": [["readonly", "contig", "aligned"]] * len(moving),
        "op_dtypes": [np.float64] * len(moving),
    }
    reader = np.nditer(moving, order="C", casting="unsafe", buffersize=kernel.rows, **options)
    for start in starts:
        reader.iterrange = (start, min(start + turn, reader.itersize))  # type: ignore[misc]
        for item in reader:
            columns: list[Any] = list(item) if isinstance(item, tuple) else [item]
            stop, rest = start + len(columns[0]), iter(columns)
            yield start, stop, [fixed[i] if i in fixed else next(rest) for i in range(len(arrays))]
            start = stop


def _in_threads(work: Callable[[], Counter[str]], threads: int) -> Counter[str]:
    if threads <= 1:
        return work()
    from concurrent.futures import ThreadPoolExecutor

    # A pool for this call alone: nothing outlives it to trouble a fork.
    with ThreadPoolExecutor(threads - 1) as pool:
        others = [pool.submit(work) for _ in range(threads - 1)]
        return sum((other.result() for other in others), work())
