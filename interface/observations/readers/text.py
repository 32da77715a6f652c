"""Opens a table of text, delimited or aligned."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, chain, islice, pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from aerolex.observations import limits
from aerolex.observations.readers.aligned import aligned_batch, fixed_cutter, guess_cutter, words
from aerolex.observations.readers.delimited import (
    DELIMITERS,
    LINE,
    Splitter,
    guess_delimiter,
    records,
    truncated,
)
from aerolex.observations.readers.headers import filled, find_header
from aerolex.observations.readers.source import Source
from aerolex.observations.table import Batch, Layout, Table, plural
from aerolex.observations.vocabulary import kind_of
from aerolex.registry.errors import InputError

Progress = Callable[[], float | None]


def read(source: Source, layout: Layout) -> Table:
    """Guess the layout from the first lines, then read the rest as it is asked for."""
    name, blocks, done, notes = source.name, source.blocks(), source.done, source.notes
    head = "".join(islice(blocks, 2))
    lines = list(islice(LINE.finditer(head), limits.SAMPLE_ROWS + (layout.header_row or 0)))
    declared = re.fullmatch(r'"?sep=(.)"?\W*', lines[0][1], re.I)
    delimiter = " " if layout.widths else layout.delimiter or (declared and declared[1])
    if not delimiter:
        start = lines[min(len(lines), layout.header_row or 1) - 1].start()
        delimiter = guess_delimiter(head[start : min(lines[-1].end(), start + 200_000)])
    if delimiter == " ":
        table = _aligned(name, head, lines, blocks, layout, done)
    else:
        table = _delimited(name, head, blocks, delimiter, layout, done)
    if delimiter != "," and len(table.columns) > 1 and not layout.widths:
        notes.append(f"columns set apart by {DELIMITERS.get(delimiter, repr(delimiter))}")
    notes += table.notes
    return replace(table, notes=notes, delimiter=delimiter)


def _delimited(
    name: str, head: str, blocks: Iterator[str], delimiter: str, layout: Layout, done: Progress
) -> Table:
    found = list(islice(records(head, delimiter), limits.SAMPLE_ROWS + (layout.header_row or 0)))
    heights = (len(re.findall(r"\r\n|\r|\n", head[r.start : r.end])) for r in found)
    numbers, rows = list(accumulate(heights, initial=1))[:-1], [r.cells for r in found]
    header = find_header(name, rows, numbers, layout)
    width, body = len(header.names), [row for row in rows[header.data_at :] if any(row)]
    long = [row for row in body if filled(row) > width]
    if len(long) * 2 > len(body):
        raise InputError(
            f"The rows of {name} have {filled(long[0])} fields, but there are "
            f"{plural(width, 'name')}, so which is which is unknown. Give every name with "
            "--names, or correct the guess with --header-row or --delimiter."
        )
    fields = max(width, Counter(map(len, body)).most_common(1)[0][0] if body else 0)
    splitter = Splitter(name, delimiter, width, fields)
    start = found[header.data_at].start if header.data_at < len(found) else found[-1].end

    def batches() -> Iterator[Batch]:
        for text, following in pairwise(chain([head[start:]], blocks, [None])):
            if batch := splitter.batch(text or "", done(), final=following is None):
                yield batch

    kept = _without_closing_empty_rows(batches())
    notes = header.describe(numbers, "line")
    return Table(name, header.columns(rows, delimiter), kept, notes, whole=header.data_at <= 1)


def _aligned(
    name: str,
    head: str,
    found: Sequence[re.Match[str]],
    blocks: Iterator[str],
    layout: Layout,
    done: Progress,
) -> Table:
    lines, numbers = [line[1].expandtabs() for line in found], range(1, len(found) + 1)
    cutter = fixed_cutter(layout.widths) if layout.widths else None
    rows = [cutter.heading(line) if cutter and line[:1] != "#" else words(line) for line in lines]
    header = find_header(name, rows, numbers, layout)
    at = None if layout.names else header.names_at
    heading = [] if at is None else [line for line in lines[at : header.data_at] if line.strip()]
    cutter = cutter or guess_cutter(name, heading, lines[header.data_at :])
    names = [f"column_{n + 1}" for n in range(cutter.width)] if at is None else None
    names = list(layout.names or names or cutter.heading(lines[at or 0]))
    if len(names) != cutter.width:
        raise InputError(
            f"{name} has {plural(cutter.width, 'column')}, but there are {len(names)} names. "
            "Give one name a column, or give --widths."
        )
    units = [] if header.units_at is None else cutter.heading(lines[header.units_at])
    header = replace(header, names=names, units=units)
    start = found[header.data_at].start() if header.data_at < len(found) else found[-1].end()

    def batches() -> Iterator[Batch]:
        for text in chain([head[start:]], blocks):
            batch = aligned_batch(cutter, text, done())
            if text and text[-1] not in "\r\n":
                _check_last(name, text, [m[1] for m in found[header.data_at :] if m[0] != m[1]])
            if batch:
                yield batch

    notes = header.describe(numbers, "line")
    return Table(name, header.columns(rows), batches(), notes, whole=header.data_at <= 1)


def _check_last(name: str, text: str, others: Sequence[str]) -> None:
    last = re.split(r"[\r\n]", text)[-1]
    lengths = {len(line) for line in others if line.strip()}
    short = len(others) > 2 and len(lengths) == 1 and len(last) < min(lengths)
    if short and "value" in map(kind_of, last.split()):
        raise truncated(name, last)


def _without_closing_empty_rows(batches: Iterator[Batch]) -> Iterator[Batch]:
    """Drops the rows of bare delimiters that spreadsheets leave at the end of a file."""
    held = 0
    for batch in batches:
        used = np.zeros(len(batch), dtype=np.bool_)
        for array in batch.arrays:
            used |= pc.binary_length(array).to_numpy() > 0
            if used.all():
                break
        if not used.any():
            held += len(batch)
            continue
        if held:
            yield Batch([pa.repeat("", held)] * len(batch.arrays), batch.done)
        held = int(used[::-1].argmax())
        yield replace(batch, arrays=[array[: len(used) - held] for array in batch.arrays])
