"""DuckDB 1.5 and later: scalar macros, table macros and a catalogue view, or a query."""

from aerolex.exporters.sql.duckdb.dialect import DIALECT
from aerolex.exporters.sql.duckdb.macros import export, register

__all__ = ["DIALECT", "export", "register"]
