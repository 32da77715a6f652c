"""A table in a database, for ``aerolex derive URL``. Nothing here writes to the table."""

from __future__ import annotations

import math
from collections.abc import Generator, Iterable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import sqlalchemy as sa

from aerolex.exporters.sql.computation import Wanted
from aerolex.exporters.sql.dialect import PREFIX, SOURCE, Dialect
from aerolex.exporters.sql.script import name_parts, qualified
from aerolex.observations.database.batches import run, stream
from aerolex.observations.database.connections import connected, read_url
from aerolex.observations.database.engines import Engine, dialect_named, engine_named
from aerolex.observations.numbers import could_be_real
from aerolex.observations.results import FLAGS, result_names
from aerolex.observations.vocabulary import PLACEHOLDERS, FileUnit, data
from aerolex.registry.chain import Chain
from aerolex.registry.errors import InputError, did_you_mean
from aerolex.registry.model import Slot
from aerolex.registry.passes.faults import SHOWN_CHARACTERS, text_input


@dataclass(frozen=True)
class Table:
    """In its methods ``mapping`` gives an input's column and ``constants`` its value.

    Both are in the units of ``chain.given``. ``missing`` is the values that mean no value.
    """

    url: sa.URL
    source: str  # its name as SQL
    columns: tuple[str, ...]
    readers: ExitStack  # closes the streams that a caller leaves unfinished

    @property
    def dialect(self) -> Dialect:
        """The SQL of its database."""
        return dialect_named(self.url.get_backend_name())

    def batches(
        self,
        chain: Chain,
        mapping: Mapping[str, str],
        constants: Mapping[str, float],
        missing: Iterable[str | float] = (),
    ) -> Iterator[Any]:
        """Record batches of its columns, then ``<quantity>_<unit>`` for each target, then flags.

        The flags start with the digits of ``Wanted.marked``, by which the rows are counted.
        """
        values = {f"{PREFIX}result{i}": target.name for i, target in enumerate(chain.targets)}
        wanted = Wanted(values, {}, PREFIX + FLAGS, marked=True)
        query = self._query(chain, wanted, mapping, constants, missing)
        added = [*((name, pa.float64()) for name in result_names(chain)), (FLAGS, pa.string())]

        def read() -> Generator[Any, None, None]:
            with connected(self.url) as connection:
                names = [*self.columns, *(name for name, _ in added)]
                for batch in stream(connection, query, self.source, added):
                    yield pa.RecordBatch.from_arrays(batch.arrays, names)

        return self.readers.enter_context(closing(read()))

    def create_view(
        self,
        name: str,
        chain: Chain,
        mapping: Mapping[str, str],
        constants: Mapping[str, float],
        missing: Iterable[str | float] = (),
    ) -> None:
        """Create a view with the columns of ``batches``. It replaces nothing."""
        taken, added = {column.lower() for column in self.columns}, []
        for wanted in (*result_names(chain), FLAGS):
            numbered = (f"{wanted}_{count}" for count in range(2, len(taken) + 3))
            added.append(next(n for n in (wanted, *numbered) if n.lower() not in taken))
        values = dict(zip(added, (target.name for target in chain.targets), strict=False))
        query = self._query(chain, Wanted(values, {}, added[-1]), mapping, constants, missing)
        view = qualified(self.dialect, name)
        with connected(self.url, write=True) as connection:
            if _exists(connection, name_parts(name)):
                raise InputError(
                    f"The database already has a table or view {name}. "
                    "Choose another name, or drop that view first."
                )
            run(connection, f"{query} LIMIT 0").close()  # SQLite would store a view that fails
            run(connection, f"CREATE VIEW {view} AS\n{query}")

    def _query(
        self,
        chain: Chain,
        wanted: Wanted,
        mapping: Mapping[str, str],
        constants: Mapping[str, float],
        missing: Iterable[str | float],
    ) -> str:
        engine = engine_named(self.url.get_backend_name())
        dialect, arguments, declared = engine.dialect, {}, list(missing)
        for slot in chain.given:
            quantity = slot.quantity
            if quantity in constants:
                arguments[quantity] = dialect.literal(constants[quantity])
                arguments[text_input(quantity)] = dialect.text("NULL")
                continue
            column = mapping[quantity]
            if column not in self.columns:
                hint = did_you_mean(column, self.columns)
                raise InputError(f"{self.source} has no column {column!r}.{hint}")
            markers = [dialect.literal(x) for x in _numbers([*declared, *_sentinels(chain, slot)])]
            if engine.has_nan:
                markers.append("CAST('NaN' AS double precision)")
            value = f"{SOURCE}.{dialect.quote(column)}"
            number = dialect.number(value)
            arguments[text_input(quantity)] = _unread_text(engine, value, declared)
            kept = f"CASE WHEN {number} NOT IN ({', '.join(markers)}) THEN {number} END"
            arguments[quantity] = kept if markers else number
        return dialect.query(chain.program, wanted, self.source, arguments)


@contextmanager
def open_table(url: str | sa.URL, table: str | None) -> Iterator[Table]:
    """A table or view, as ``name`` or ``schema.name``, in the database at a SQLAlchemy URL."""
    address = read_url(url) if isinstance(url, str) else url
    with connected(address) as connection:
        source, columns = find_table(connection, table)
    with ExitStack() as readers:
        yield Table(address, source, columns, readers)


def table_names(connection: sa.Connection) -> list[str]:
    """The tables and views of the default schema, and those of a DuckDB file's others."""
    inspector = sa.inspect(connection)
    others = inspector.get_schema_names() if connection.dialect.name == "duckdb" else []
    return sorted(
        ".".join(map(_part, (schema, name))) if schema else name
        for schema in (None, *(other for other in others if other != "main"))
        for name in (*inspector.get_table_names(schema), *inspector.get_view_names(schema))
    )


def _part(name: str) -> str:
    return name if name.isidentifier() else '"' + name.replace('"', '""') + '"'


def find_table(connection: sa.Connection, table: str | None) -> tuple[str, tuple[str, ...]]:
    """A table's name as SQL, and its columns."""
    parts = [] if not table else [table] if _exists(connection, [table]) else name_parts(table)
    if not parts or not _exists(connection, parts):
        known = table_names(connection)
        problem = f"The database has no table {table!r}." if table else "Add --table NAME."
        there = f" It has {', '.join(known[:20]) or 'none'}{', ...' * (len(known) > 20)}."
        raise InputError(problem + (did_you_mean(table or "", known) or there))
    source = ".".join(map(dialect_named(connection.dialect.name).quote, parts))
    with run(connection, f"SELECT * FROM {source} LIMIT 0") as result:
        return source, tuple(result.keys())


def _exists(connection: sa.Connection, parts: list[str]) -> bool:
    return sa.inspect(connection).has_table(parts[-1], parts[-2] if parts[:-1] else None)


def _unread_text(engine: Engine, value: str, declared: Iterable[str | float]) -> str:
    """SQL for a cell's text where it is neither a number nor a marker, as in a file."""
    dialect = engine.dialect
    text, string = dialect.text(value), dialect.printer.string
    marks = [mark for mark in PLACEHOLDERS if mark.isascii() or not engine.ascii_only]
    conditions = [
        f"{dialect.number(value)} IS NULL",
        engine.has_other.format(text=text, marks=string("".join(marks))),
        f"lower({text}) NOT IN ({', '.join(map(string, data()['missing']))})",
        *(f"{text} <> {string(str(marker))}" for marker in declared),
    ]
    return f"CASE WHEN {' AND '.join(conditions)} THEN substr({text}, 1, {SHOWN_CHARACTERS}) END"


def _sentinels(chain: Chain, slot: Slot) -> list[float]:
    """The numbers, such as -999, that a file's column of this input would take for missing."""
    quantity, unit = chain.registry.quantities[slot.quantity], FileUnit(slot.unit)
    signed = (sign * number for number in data()["sentinels"] for sign in (1, -1))
    return [number for number in signed if not could_be_real(number, quantity, unit)]


def _numbers(markers: Iterable[str | float]) -> list[float]:
    """The markers that are numbers, each also as a REAL column holds it. Text is NULL anyway."""
    numbers = []
    for marker in markers:
        with suppress(ValueError), np.errstate(over="ignore"):
            numbers += [float(marker), float(np.float32(marker))]
    return [number for number in dict.fromkeys(numbers) if math.isfinite(number)]
