"""Opens a database by its URL. No message from here holds the URL or its password."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from urllib.parse import quote

import sqlalchemy as sa

from aerolex.observations.database.engines import dialect_named
from aerolex.registry.errors import AerolexError, InputError

_EXAMPLES = "postgresql://user@host/database, sqlite:///file.db or duckdb:///file.duckdb"


def read_url(text: str) -> sa.URL:
    """A URL with a driver that we can use. A database file must exist, so none is created."""
    try:
        url = sa.make_url(text)
    except (sa.exc.ArgumentError, ValueError):
        raise InputError(f"Cannot read the database URL. Write it as in {_EXAMPLES}.") from None
    backend = url.get_backend_name()
    backend = dialect_named("postgresql" if backend == "postgres" else backend).name
    if backend == "postgresql":
        if "@" in f"{url.host}{url.database}" or (url.password and text.count("@") > 1):
            raise InputError("The database URL has a stray @. In a password, write it as %40.")
        default = "psycopg2" if find_spec("psycopg2") and not find_spec("psycopg") else "psycopg"
        return url.set(drivername=f"postgresql+{url.drivername.partition('+')[2] or default}")
    if url.host or url.username or url.password or not url.database:
        raise InputError(f"Name the file as {backend}:///relative or {backend}:////absolute.")
    if "uri" not in url.query and not Path(url.database).is_file():
        raise InputError(
            f"There is no database file {url.database}. An absolute path follows four slashes."
        )
    return url.set(drivername="duckdb+aerolex") if backend == "duckdb" else url


@contextmanager
def connected(url: sa.URL, write: bool = False) -> Iterator[sa.Connection]:
    """A connection that can only read, unless ``write`` is set: then it commits at the end."""
    backend = url.get_backend_name()
    with reported(url):
        engine = sa.create_engine(
            url,
            poolclass=sa.NullPool,
            connect_args={"read_only": not write} if backend == "duckdb" else {},
            execution_options={"postgresql_readonly": not write} if backend == "postgresql" else {},
        )
        with engine.begin() as connection:
            if backend == "sqlite" and not write:
                connection.exec_driver_sql("PRAGMA query_only = ON")
            yield connection


@contextmanager
def reported(url: sa.URL, *others: type[Exception]) -> Iterator[None]:
    """Turn a database's errors into ours."""
    errors: tuple[type[Exception], ...] = (sa.exc.SQLAlchemyError, *others)
    try:
        yield
    except AerolexError:
        raise
    except ImportError as error:
        raise InputError(
            f"The database driver {error.name} is not installed. "
            "For PostgreSQL, install aerolex[postgresql]."
        ) from None
    except errors as error:
        message = str(getattr(error, "orig", None) or error)
        secrets = [
            url.password or "",
            *(
                value
                for key, values in url.query.items()
                if "pass" in key.lower()
                for value in ([values] if isinstance(values, str) else values)
            ),
        ]
        for secret in filter(None, secrets):
            message = message.replace(secret, "***").replace(quote(secret, safe=""), "***")
        first = re.split(r"\n\s*(?:LINE \d|Multiple connection|\n)", message)[0]
        raise InputError(f"The database says: {' '.join(first.split())[:500]}") from None
