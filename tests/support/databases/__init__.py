"""The SQL engines, each behind the same few methods. Servers are throwaway, and on loopback."""

from support.databases.duckdb import DuckDB, OlderDuckDB, older_python
from support.databases.engine import PASSWORD, free_port
from support.databases.mariadb import mariadb_server
from support.databases.postgresql import postgresql_server
from support.databases.spark import spark_session
from support.databases.sqlite import SQLite

__all__ = [
    "PASSWORD",
    "DuckDB",
    "OlderDuckDB",
    "SQLite",
    "free_port",
    "mariadb_server",
    "older_python",
    "postgresql_server",
    "spark_session",
]
