"""The databases that SQLAlchemy can reach and that we can write for."""

from __future__ import annotations

from dataclasses import dataclass

from aerolex.exporters.sql import duckdb, mysql, postgresql, sqlite
from aerolex.exporters.sql.dialect import Dialect
from aerolex.registry.errors import InputError


@dataclass(frozen=True)
class Engine:
    """What reading a table must know of a database, beyond its dialect."""

    dialect: Dialect
    drivers: tuple[str, ...] = ()  # of a server, best first. A database in a file has none
    has_nan: bool = True
    ascii_only: bool = False  # a database's encoding may lack any other character
    #: Whether ``{text}`` has a character that is not among ``{marks}``.
    has_other: str = "ltrim({text}, {marks}) <> ''"


_ENGINES = {
    "duckdb": Engine(duckdb.DIALECT),
    "mysql": Engine(
        mysql.DIALECT,
        ("pymysql",),
        has_nan=False,
        has_other="{text} REGEXP concat('[^', {marks}, ']')",
    ),
    "postgresql": Engine(postgresql.DIALECT, ("psycopg", "psycopg2"), ascii_only=True),
    "sqlite": Engine(sqlite.DIALECT, has_nan=False),
}
_OTHER_NAMES = {"mariadb": "mysql", "postgres": "postgresql"}


def engine_named(name: str) -> Engine:
    """The database that SQLAlchemy, or a URL, calls ``name``."""
    if not (engine := _ENGINES.get(_OTHER_NAMES.get(name, name))):
        raise InputError(f"Cannot write SQL for {name}. Use one of {', '.join(_ENGINES)}.")
    return engine


def dialect_named(name: str) -> Dialect:
    """Our SQL for that database."""
    return engine_named(name).dialect
