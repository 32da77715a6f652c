"""Opens a Parquet file."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import pyarrow as pa
from pyarrow import parquet

from aerolex.observations.readers.source import Source
from aerolex.observations.table import Batch, Column, Layout, Table
from aerolex.registry.errors import InputError

_BATCH_CELLS = 500_000


def read(source: Source, layout: Layout) -> Table:
    """Columns keep their types. A field's ``units`` metadata is its unit."""
    name, file = source.name, source.seekable

    def damaged(error: Exception) -> InputError:
        return InputError(f"{name} is a truncated or damaged Parquet file: {error} Fetch it again.")

    try:
        reader = parquet.ParquetFile(file, buffer_size=1 << 20, pre_buffer=False)
    except (pa.ArrowException, OSError) as error:
        raise damaged(error) from None
    schema, total = reader.schema_arrow, reader.metadata.num_rows
    if not len(schema):
        raise InputError(f"{name} is empty: it has no columns. Check how it was written.")

    def batches() -> Iterator[Batch]:
        rows, size = 0, min(65_536, max(256, _BATCH_CELLS // len(schema)))
        try:
            for batch in reader.iter_batches(size, use_threads=False):
                rows += len(batch)
                yield Batch(batch.columns, rows / max(total, 1))
        except (pa.ArrowException, OSError) as error:
            raise damaged(error) from None
        if not rows:
            yield Batch([pa.array([], field.type) for field in schema])

    def unit(field: Any) -> str:
        metadata = field.metadata or {}
        return str((metadata.get(b"units") or metadata.get(b"unit", b"")).decode(errors="replace"))

    return Table(name, [Column(field.name, unit(field)) for field in schema], batches())
