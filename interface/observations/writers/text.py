"""Writes the input's columns, the targets and the flags, as CSV or Parquet."""

from __future__ import annotations

import gzip
import re
import sys
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from aerolex.observations.results import FLAGS, Results
from aerolex.observations.table import Column, as_text
from aerolex.registry.errors import InputError

#: Text that is a number and nothing more: no leading zero, and no more digits than a double holds.
INTEGER = r"0|-?[1-9]\d{0,14}"
DECIMAL = r"-?(?:0|[1-9]\d{0,14})MARK\d{1,20}(?:[eE][-+]?\d{1,2})?"
_KINDS = {
    **dict.fromkeys(("", ".csv", ".txt", ".dat"), "csv"),
    **dict.fromkeys((".parquet", ".pq"), "parquet"),
    ".tsv": "tsv",
    ".xlsx": "xlsx",
}
_GROUP_BYTES = 16_000_000


@dataclass(frozen=True)
class Heading:
    """The columns of the output."""

    columns: Sequence[Column]
    targets: Sequence[str]
    units: Sequence[str]  # of the targets
    decimal: str = "."  # of the numbers in untyped columns

    @property
    def names(self) -> list[str]:
        """An input column with a result's name is renamed, so that none is taken for the other."""
        added = [*self.targets, FLAGS]
        taken = {*added, *(column.name for column in self.columns)}
        kept = [
            _free(f"{c.name}_input", taken) if c.name in added else c.name for c in self.columns
        ]
        return kept + added


def _free(name: str, taken: set[str]) -> str:
    names = (f"{name}_{n}" if n > 1 else name for n in range(1, len(taken) + 2))
    found = next(candidate for candidate in names if candidate not in taken)
    taken.add(found)
    return found


def output_kind(path: Path | None) -> str:
    """``csv``, ``tsv``, ``parquet`` or ``xlsx``, by extension. Text may also end in ``.gz``."""
    name = path.name.lower() if path else ""
    kind = _KINDS.get(Path(name.removesuffix(".gz")).suffix)
    if not kind or (name.endswith(".gz") and kind not in ("csv", "tsv")):
        raise InputError(
            f"Cannot write {path}. End its name in .csv, .csv.gz, .tsv, .parquet or .xlsx."
        )
    return kind


def write_text(path: Path | None, heading: Heading, results: Iterable[Results], mark: str) -> None:
    """UTF-8 with one header row, to a file or to standard output."""
    if path is None:
        sys.stdout.flush()
        _write_lines(sys.stdout.buffer, heading, results, mark)
        sys.stdout.buffer.flush()
    elif path.suffix.lower() == ".gz":
        with path.open("wb") as file, gzip.GzipFile("", "wb", 4, file, mtime=0) as packed:
            _write_lines(packed, heading, results, mark)
    else:
        with path.open("wb") as file:
            _write_lines(file, heading, results, mark)


def _write_lines(
    file: IO[bytes] | gzip.GzipFile, heading: Heading, results: Iterable[Results], mark: str
) -> None:
    header = _lines([pa.array([name]) for name in heading.names], mark)
    # A second thread spells one batch while the next is computed. The header waits for the first
    # batch, so that a refusal prints nothing.
    with ThreadPoolExecutor(1) as pool:
        pending = pool.submit(lambda: header)
        for result in results:
            following = pool.submit(_lines, [*result.batch.arrays, *_added(result)], mark)
            file.write(pending.result())
            pending = following
        file.write(pending.result())


def _added(result: Results) -> list[Any]:
    return [*(pa.array(values, from_pandas=True) for values in result.values), result.flags]


def _content(text: Any) -> memoryview:
    """The bytes of all the cells of a string array, end to end."""
    _, offsets, content = text.buffers()
    if not len(text) or content is None:
        return memoryview(b"")
    edges = np.frombuffer(offsets, np.int32)
    return memoryview(content)[edges[text.offset] : edges[text.offset + len(text)]]


def _lines(arrays: Sequence[Any], mark: str) -> memoryview:
    columns = []
    for array in arrays:
        text = as_text(array)
        content = b"" if pa.types.is_floating(array.type) else bytes(_content(text))
        if any(special in content for special in (mark.encode(), b'"', b"\n", b"\r")):
            quoted = pc.binary_join_element_wise(
                '"', pc.replace_substring(text, '"', '""'), '"', ""
            )
            text = pc.if_else(pc.match_substring_regex(text, f'[{mark}"\r\n]'), quoted, text)
        columns.append(text)
    columns[-1] = pc.binary_join_element_wise(columns[-1], "\n", "")
    return _content(pc.binary_join_element_wise(*columns, mark))


def write_parquet(path: Path, heading: Heading, results: Iterable[Results]) -> None:
    """Typed columns keep their types. A column of text becomes numbers only if all of it is."""
    from pyarrow import parquet

    taken: set[str] = set()
    names = [_free(name or f"column_{n + 1}", taken) for n, name in enumerate(heading.names)]
    units = [*(column.unit for column in heading.columns), *heading.units, ""]
    batches: Iterator[Any] = (
        pa.record_batch([*r.batch.arrays, *_added(r)], names) for r in results
    )
    untyped = [n for n, column in enumerate(heading.columns) if column.untyped]
    with tempfile.TemporaryFile() as spool:
        batches = _typed(batches, untyped, heading.decimal, spool) if untyped else batches
        group = [next(batches)]
        schema = pa.schema(
            field.with_metadata({"units": unit}) if unit else field
            for field, unit in zip(group[0].schema, units, strict=True)
        )
        repeating = [name for name in names if name not in heading.targets]
        with parquet.ParquetWriter(path, schema, use_dictionary=repeating) as writer:
            for batch in batches:
                if sum(held.nbytes for held in group) > _GROUP_BYTES:
                    writer.write_table(pa.Table.from_batches(group).cast(schema))
                    group = []
                group.append(batch)
            writer.write_table(pa.Table.from_batches(group).cast(schema))


def _typed(
    batches: Iterator[Any], untyped: Sequence[int], decimal: str, spool: IO[bytes]
) -> Iterator[Any]:
    """Holds the batches in ``spool`` until each column's type is known."""
    decimals = DECIMAL.replace("MARK", re.escape(decimal))
    patterns = {pa.int64(): f"^(?:{INTEGER})?$", pa.float64(): f"^(?:{INTEGER}|-0|{decimals})?$"}
    kinds = {n: list(patterns) for n in untyped}
    writer = None
    for batch in batches:
        writer = writer or pa.ipc.new_stream(spool, batch.schema)
        writer.write_batch(batch)
        for n, left in kinds.items():
            while (
                left
                and pc.all(pc.match_substring_regex(batch[n], patterns[left[0]])).as_py() is False
            ):
                left.pop(0)
    assert writer
    writer.close()
    spool.seek(0)
    for batch in pa.ipc.open_stream(spool):
        arrays = batch.columns
        for n, left in kinds.items():
            if left:
                text = pc.if_else(pc.equal(arrays[n], ""), None, arrays[n])
                arrays[n] = pc.replace_substring(text, decimal, ".").cast(left[0])
        yield pa.record_batch(arrays, batch.schema.names)
