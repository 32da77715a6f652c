"""Streams a query as batches of Arrow arrays whose types are settled before the first row."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import compress
from typing import Any

import pyarrow as pa
import sqlalchemy as sa

from aerolex.exporters.sql.dialect import PREFIX
from aerolex.exporters.sql.duckdb import DIALECT as DUCKDB
from aerolex.exporters.sql.mysql import DIALECT as MYSQL
from aerolex.exporters.sql.script import name_parts
from aerolex.exporters.sql.sqlite import DIALECT as SQLITE
from aerolex.observations.database.connections import reported
from aerolex.observations.table import Batch

ROWS = 16_384
#: PostgreSQL's types by their fixed numbers. Every other type is read as its text.
_POSTGRESQL = {
    16: pa.bool_(),
    17: pa.binary(),
    20: pa.int64(),
    21: pa.int16(),
    23: pa.int32(),
    700: pa.float32(),
    701: pa.float64(),
    1082: pa.date32(),
    1114: pa.timestamp("us"),
    1184: pa.timestamp("us", "UTC"),
}
_NUMERIC, _EXACT_DIGITS = 1700, 15
#: MySQL's types by their names, each with the SQL that reads all of it. Any other is read as text.
_MYSQL = {
    r"bigint.* unsigned.*|bit\b.*": (pa.uint64(), "CAST({} AS UNSIGNED)"),
    r"(tiny|small|medium|big)?int\b.*|year\b.*": (pa.int64(), "{}"),
    r"float\b.*": (pa.float32(), "CAST({} AS DOUBLE)"),  # its own text has six digits
    r"double\b.*|decimal\((1[0-5]|\d),.*": (pa.float64(), "CAST({} AS DOUBLE)"),
    r"\w*(binary|blob|geom|point|linestring|polygon)\w*\b.*": (pa.binary(), "{}"),
    r"date\b.*": (pa.date32(), "{}"),
    r"datetime\b.*": (pa.timestamp("us"), "{}"),
    r"timestamp\b.*": (pa.timestamp("us", "UTC"), "CAST(unix_timestamp({}) * 1000000 AS SIGNED)"),
}
_MYSQL_TEXT = pa.string(), "CAST({} AS CHAR)"
_REAL_DATE = "year({0}) > 0 AND dayofmonth({0}) BETWEEN 1 AND dayofmonth(last_day({0}))"
#: DuckDB's types that are read as their text, since Arrow gives raw bytes or Parquet has no such.
_DUCKDB_TEXT = re.compile(r"\b(?:INTERVAL|UNION|BIT|BIGNUM)\b")


def run(connection: sa.Connection, statement: str, stream: bool = False) -> sa.CursorResult[Any]:
    """Run SQL as it stands, whatever ``%`` or ``:`` it holds."""
    options = {"no_parameters": True, "stream_results": stream}
    return connection.exec_driver_sql(statement, execution_options=options)


Added = Sequence[tuple[str, Any]]
Reading = tuple[Any, Iterator[Batch]]


def stream(connection: sa.Connection, query: str, source: str, added: Added) -> Iterator[Batch]:
    """A query's rows: the columns of ``source``, then those ``added``. There is always a batch."""
    errors = connection.dialect.loaded_dbapi.Error, pa.ArrowException, OSError
    with reported(connection.engine.url, *errors):
        schema, batches = _READERS[connection.dialect.name](connection, query, source, added)
        first = next(batches, None)
        yield Batch([pa.array([], field.type) for field in schema]) if first is None else first
        yield from batches


def stored(connection: sa.Connection, source: str) -> Iterator[Batch]:
    """The rows of a table, in their stored order."""
    rows, total = 0, run(connection, f"SELECT count(*) FROM {source}").scalar_one()
    order = _sqlite_order(connection, source) if connection.dialect.name == "sqlite" else ""
    for batch in stream(connection, f"SELECT * FROM {source} {order}", source, ()):
        rows += len(batch)
        yield replace(batch, done=rows / max(total, rows, 1))


def _sqlite_order(connection: sa.Connection, source: str) -> str:
    """SQLite would follow any index that has every column. A table with no rowid has a key."""
    query = 'SELECT name, coll, "desc" FROM pragma_index_xinfo(?) WHERE key'
    keys = [
        f"{SQLITE.quote(name)} COLLATE {SQLITE.quote(collation)}{' DESC' * falls}"
        for name, collation, falls in connection.exec_driver_sql(query, (name_parts(source)[-1],))
    ]
    return f"ORDER BY {', '.join(keys)}" if keys else "NOT INDEXED"


def _duckdb(connection: sa.Connection, query: str, source: str, added: Added) -> Reading:
    session: Any = connection.connection.dbapi_connection
    relation = session.sql(query)
    casts = ["::VARCHAR" * bool(_DUCKDB_TEXT.search(str(kind))) for kind in relation.types]
    if any(casts):
        names = map(DUCKDB.quote, relation.columns)
        columns = (f"{name}{cast} AS {name}" for name, cast in zip(names, casts, strict=True))
        relation = relation.project(", ".join(columns))
    reader = relation.to_arrow_reader(ROWS)
    schema = pa.schema([*list(reader.schema)[: len(reader.schema) - len(added)], *added])
    typed = (pa.RecordBatch.from_arrays(batch.columns, schema=schema) for batch in reader)
    return schema, (Batch(batch.columns) for batch in typed)


def _postgresql(connection: sa.Connection, query: str, source: str, added: Added) -> Reading:
    run(connection, "SET LOCAL jit = off")  # compiling a long chain takes longer than it saves
    fields, columns = [], []
    with run(connection, f"SELECT * FROM {source} LIMIT 0") as result:
        for place, (name, number, _, _, digits, *_) in enumerate(result.cursor.description):
            if number == _NUMERIC and 0 < (digits or 0) <= _EXACT_DIGITS:
                kind, cast = pa.float64(), "::float8"
            elif number in _POSTGRESQL:
                kind, cast = _POSTGRESQL[number], ""
            else:
                kind, cast = pa.string(), "::text"
            fields.append((name, kind))
            columns.append(f"c{place}{cast}")
    schema = pa.schema([*fields, *added])
    places = [f"c{place}" for place in range(len(schema))]
    columns += places[len(columns) :]
    query = f"SELECT {', '.join(columns)} FROM ({query}) AS derived({', '.join(places)})"
    return schema, _rows(connection, query, schema)


def _mysql(connection: sa.Connection, query: str, source: str, added: Added) -> Reading:
    """A column that holds a date such as 0000-00-00 is read as text, so one pass first looks."""
    run(connection, "SET net_write_timeout = 86400")  # the reader may be a pager
    declared = {row.Field: row.Type for row in run(connection, f"SHOW COLUMNS FROM {source}")}
    with run(connection, f"SELECT * FROM {source} LIMIT 0") as result:
        readers = {name: _mysql_type(declared[name]) for name in result.keys()}  # noqa: SIM118
    if dated := [name for name, (kind, _) in readers.items() if pa.types.is_temporal(kind)]:
        tests = (
            f"count({c}) > count(CASE WHEN {_REAL_DATE.format(c)} THEN 1 END)"
            for c in map(MYSQL.quote, dated)
        )
        unreal = run(connection, f"SELECT {', '.join(tests)} FROM {source}").one()
        readers |= dict.fromkeys(compress(dated, unreal), _MYSQL_TEXT)
    schema = pa.schema([*((name, kind) for name, (kind, _) in readers.items()), *added])
    places = [f"c{place}" for place in range(len(schema))]
    columns = [sql.format(c) for (_, sql), c in zip(readers.values(), places, strict=False)]
    columns += places[len(columns) :]
    named = f"WITH {PREFIX}rows ({', '.join(places)}) AS ({query})"
    query = f"{named} SELECT {', '.join(columns)} FROM {PREFIX}rows"
    return schema, _rows(connection, query, schema)


def _mysql_type(declared: str | bytes) -> tuple[Any, str]:
    name = declared.decode() if isinstance(declared, bytes) else declared
    return next((how for kind, how in _MYSQL.items() if re.fullmatch(kind, name)), _MYSQL_TEXT)


def _sqlite(connection: sa.Connection, query: str, source: str, added: Added) -> Reading:
    """A column may hold any mix of types, so one pass first finds which."""
    with run(connection, f"SELECT * FROM {source} LIMIT 0") as result:
        names = list(result.keys())
    kinds = (
        f"group_concat(DISTINCT CASE WHEN typeof({c}) = 'integer' AND {c} NOT BETWEEN -9e15"
        f" AND 9e15 THEN 'long' ELSE typeof({c}) END)"
        for c in map(SQLITE.quote, names)
    )
    found = run(connection, f"SELECT {', '.join(kinds)} FROM {source}").one()
    schema = pa.schema([*zip(names, map(_sqlite_type, found), strict=True), *added])
    return schema, _rows(connection, query, schema)


def _sqlite_type(kinds: str | None) -> Any:
    held = set((kinds or "null").split(",")) - {"null"}
    for allowed, kind in (
        ({"text"}, pa.string()),
        ({"integer", "long"}, pa.int64()),
        ({"integer", "real"}, pa.float64()),
        ({"blob"}, pa.binary()),
    ):
        if held <= allowed:
            return kind
    return pa.string()


def _rows(connection: sa.Connection, query: str, schema: Any) -> Iterator[Batch]:
    with run(connection, query, stream=True) as result, _abandonable(connection, result):
        for rows in result.partitions(ROWS):
            columns = list(zip(*rows, strict=True))
            mixed = {
                n: values
                for n, values in enumerate(columns)
                if schema.field(n).type == pa.string()
                and set(map(type, values)) - {str, type(None)}
            }
            arrays = [
                pa.array(list(map(_text, values)) if n in mixed else values, kind)
                for n, (values, kind) in enumerate(zip(columns, schema.types, strict=True))
            ]
            yield Batch(arrays, cells=mixed)


@contextmanager
def _abandonable(connection: sa.Connection, result: sa.CursorResult[Any]) -> Iterator[None]:
    """Hang up if the reader stops early. PyMySQL would first fetch every row that is left."""
    pending: Any = getattr(result.cursor, "_result", None)
    try:
        yield
    except BaseException:
        if getattr(pending, "unbuffered_active", False):
            pending.unbuffered_active = False
            connection.invalidate()
        raise


def _text(value: object) -> str | None:
    return None if value is None else value.hex() if isinstance(value, bytes) else str(value)


_READERS: dict[str, Callable[..., Reading]] = {
    "duckdb": _duckdb,
    "mysql": _mysql,
    "postgresql": _postgresql,
    "sqlite": _sqlite,
}
