"""The databases that SQLAlchemy can reach and that we can write for."""

from __future__ import annotations

from aerolex.exporters.sql import duckdb, postgresql, sqlite
from aerolex.exporters.sql.dialect import Dialect
from aerolex.registry.errors import InputError

_DIALECTS = {module.DIALECT.name: module.DIALECT for module in (duckdb, postgresql, sqlite)}


def dialect_named(name: str) -> Dialect:
    """Our SQL for the database that SQLAlchemy calls ``name``."""
    if name not in _DIALECTS:
        raise InputError(f"Cannot write SQL for {name}. Use one of {', '.join(_DIALECTS)}.")
    dialect: Dialect = _DIALECTS[name]
    return dialect
