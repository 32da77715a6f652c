"""ClickHouse, as chdb embeds it, in a process of its own."""

import json
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from importlib.util import find_spec

import pytest

from support.databases.engine import Engine

#: Runs each line of its input, a JSON string of SQL, and answers with the rows or the error.
_SERVE = """
import json, sys
from chdb.session import Session
session = Session(sys.argv[1])
session.query("SET max_threads = 1, output_format_json_quote_denormals = 1")
session.query("SET output_format_json_quote_64bit_integers = 0")
for line in sys.stdin:
    try:
        text = session.query(json.loads(line), "JSONCompactEachRow").bytes()
        answer = [json.loads(row) for row in text.splitlines()]
    except RuntimeError as error:
        answer = str(error)
    print(json.dumps(answer), flush=True)
session.close()
"""


class ClickHouseError(Exception):
    pass


class ClickHouse(Engine):
    """NaN and infinity come back as text, so that neither passes for NULL."""

    format, double = "clickhouse", "Nullable(Float64)"

    def __init__(self, process):
        self.process = process

    def rows(self, query):
        print(json.dumps(query), file=self.process.stdin, flush=True)
        answer = json.loads(self.process.stdout.readline())
        if isinstance(answer, str):
            raise ClickHouseError(answer[:2000])
        return [tuple(row) for row in answer]

    def quote(self, name):
        return super().quote(name.replace("\\", "\\\\"))

    def string(self, text):
        return f"unhex('{text.encode().hex()}')"

    def view(self, name, query):
        self.script(f"CREATE OR REPLACE VIEW {name} AS {query}")

    def value(self, value):
        return "NULL" if value is None else repr(float(value))

    def create(self, table, names, rows):
        types = "".join(f", {name} {self.double}" for name in names)
        self.script(f"CREATE OR REPLACE TABLE {table} (n Int32{types}) ENGINE = Memory")
        self.script(f"INSERT INTO {table} VALUES {rows}")


@contextmanager
def clickhouse_session():
    """A new database. The library starts threads and keeps one session a process."""
    if not find_spec("chdb"):
        pytest.skip("needs chdb")
    with tempfile.TemporaryDirectory(prefix="aerolex-clickhouse-") as folder:
        command, pipe = [sys.executable, "-c", _SERVE, folder], subprocess.PIPE
        with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, cwd=folder) as process:
            yield ClickHouse(process)
