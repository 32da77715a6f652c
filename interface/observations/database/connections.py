"""Opens a database by its URL. No message from here holds the URL or its password."""

from __future__ import annotations

import re
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from urllib.parse import quote

import sqlalchemy as sa

from aerolex.observations.database.engines import engine_named
from aerolex.observations.database.sqlite_file import reading
from aerolex.observations.table import database_of
from aerolex.registry.errors import AerolexError, InputError

_EXAMPLES = (
    "postgresql://user@host/database, mysql://user@host/database, sqlite:///file.db "
    "or duckdb:///file.duckdb"
)
_DAMAGED = "The file is truncated, damaged or encrypted. Copy it again, or decrypt it."
#: What to do about a database file, by the words of its engine's complaint.
_CURES = {
    r"is locked|set lock|another process": "Close the program that is writing to it, or try again.",
    r"encrypted database": "Save a copy that is not encrypted.",
    r"disk image is malformed|malformed database|not a (valid DuckDB )?database|[Cc]orrupt"
    r"|read (all|enough) bytes|unsupported file format": _DAMAGED,
}


def read_url(text: str) -> sa.URL:
    """A URL with a driver that we can use. A database file must exist, so none is created."""
    try:
        url = sa.make_url(text)
    except (sa.exc.ArgumentError, ValueError):
        raise InputError(f"Cannot read the database URL. Write it as in {_EXAMPLES}.") from None
    engine = engine_named(url.get_backend_name())
    backend = engine.dialect.name
    if engine.drivers:
        if "@" in f"{url.host}{url.database}" or (url.password and text.count("@") > 1):
            raise InputError("The database URL has a stray @. In a password, write it as %40.")
        if backend == "mysql" and not url.database:
            raise InputError("The URL names no database. End it as in mysql://user@host/database.")
        default = next(filter(find_spec, engine.drivers), engine.drivers[0])
        return url.set(drivername=f"{backend}+{url.drivername.partition('+')[2] or default}")
    if url.host or url.username or url.password or not url.database:
        raise InputError(f"Name the file as {backend}:///relative or {backend}:////absolute.")
    if "uri" not in url.query and not Path(url.database).is_file():
        raise InputError(
            f"There is no database file {url.database}. An absolute path follows four slashes."
        )
    return url.set(drivername="duckdb+aerolex") if backend == "duckdb" else url


def url_of(path: str | Path) -> sa.URL:
    """The URL of a SQLite or DuckDB file. Pass it on as it is: its text may misread a ? or a %."""
    try:
        with Path(path).open("rb") as file:
            head = file.read(16)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Give a database file.") from None
    if not (backend := database_of(head)):
        raise InputError(f"{path} is not a SQLite or DuckDB file. Give one, or a database URL.")
    driver = "duckdb+aerolex" if backend == "duckdb" else backend
    return sa.URL.create(driver, database=str(Path(path).resolve()))


@contextmanager
def connected(url: sa.URL, write: bool = False) -> Iterator[sa.Connection]:
    """A connection that can only read, unless ``write`` is set: then it commits at the end."""
    backend = url.get_backend_name()
    with reported(url, sqlite3.Error), ExitStack() as stack:
        if backend == "sqlite" and not write and "uri" not in url.query:
            url = stack.enter_context(reading(url))
        # A driver raises these at an option that it does not know, or a login that it cannot do.
        with reported(url, TypeError, ValueError, RuntimeError):
            engine = sa.create_engine(url, poolclass=sa.NullPool, **_options(url, write))
            connection = stack.enter_context(engine.begin())
        if backend == "sqlite" and not write:
            session: Any = connection.connection.dbapi_connection
            session.text_factory = lambda text: text.decode(errors="backslashreplace")
            connection.exec_driver_sql("PRAGMA query_only = ON")
            connection.exec_driver_sql("BEGIN")  # so that every query sees the same rows
        yield connection


def _options(url: sa.URL, write: bool) -> dict[str, Any]:
    """The arguments of ``create_engine`` that differ from one database to another."""
    match url.get_backend_name():
        case "duckdb":
            return {"connect_args": {"read_only": not write}}
        case "postgresql":
            return {"execution_options": {"postgresql_readonly": not write}}
        case "mysql":
            access = f"SET SESSION TRANSACTION READ {'WRITE' if write else 'ONLY'}"
            arguments: dict[str, Any] = {"charset": "utf8mb4", "init_command": access}
            if url.password and url.get_driver_name() == "pymysql":  # which would send Latin-1
                arguments["password"] = url.password.encode()
            return {"connect_args": arguments}
    return {}


@contextmanager
def reported(url: sa.URL, *others: type[Exception]) -> Iterator[None]:
    """Turn a database's errors into ours."""
    errors: tuple[type[Exception], ...] = (sa.exc.SQLAlchemyError, *others)
    engine = engine_named(url.get_backend_name())
    try:
        yield
    except AerolexError:
        raise
    except ImportError as error:
        extra = f", or aerolex[{engine.dialect.name}] for the default one" * bool(engine.drivers)
        raise InputError(
            f"The database driver {error.name} is not installed. Install it{extra}."
        ) from None
    except errors as error:
        cause = getattr(error, "orig", None) or error
        numbered = not isinstance(cause, OSError) and list(map(type, cause.args)) == [int, str]
        message = cause.args[1] if numbered else str(cause)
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
        said = " ".join(first.split())[:500]
        cure = next((cure for words, cure in _CURES.items() if re.search(words, said)), "")
        if cure and not engine.drivers:
            said = f"{said.rstrip('.')}. {cure}"
        raise InputError(f"The database says: {said}") from None
