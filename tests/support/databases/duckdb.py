"""The installed DuckDB, and DuckDB 1.5 in a process of its own."""

import json
import subprocess

import duckdb
import pytest

from support.databases.engine import Engine
from support.paths import ROOT

#: Runs each line of its input, a JSON string of SQL, and answers with the rows or the error.
_SERVE = """
import duckdb, json, sys
assert duckdb.__version__.startswith("1.5."), duckdb.__version__
connection = duckdb.connect(sys.argv[1], config={"threads": 1})
connection.execute("SET enable_progress_bar = false")
for line in sys.stdin:
    try:
        answer = connection.execute(json.loads(line)).fetchall()
    except duckdb.Error as error:
        answer = str(error)
    print(json.dumps(answer, default=float), flush=True)
"""


class DuckDB(Engine):
    format = "duckdb"

    def __init__(self, path=":memory:"):
        self.connection = duckdb.connect(str(path), config={"threads": 1})

    def rows(self, query):
        return self.connection.execute(query).fetchall()

    def close(self):
        self.connection.close()


def older_python():
    """The interpreter that has DuckDB 1.5 and duckdb-sqlalchemy, and no aerolex."""
    python = ROOT / ".venv-duckdb15/bin/python"
    if not python.exists():
        pytest.skip("needs .venv-duckdb15, which .ci/run makes")
    return python


class OlderDuckDB(Engine):
    format = "duckdb"

    def __init__(self, path=":memory:"):
        command, pipe = [older_python(), "-I", "-c", _SERVE, path], subprocess.PIPE
        self.process = subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True)

    def rows(self, query):
        print(json.dumps(query), file=self.process.stdin, flush=True)
        answer = json.loads(self.process.stdout.readline())
        if isinstance(answer, str):
            raise duckdb.Error(answer)
        return [tuple(row) for row in answer]

    def close(self):
        self.process.communicate()
