"""The SQL engines, each behind the same few methods. Servers are throwaway, and on loopback."""

import json
import math
import os
import shutil
import socket
import sqlite3
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import duckdb
import pytest

from support.paths import ROOT

PASSWORD = "s3cret/Pa55"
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


class Engine:
    """``rows(sql)`` runs one statement, and ``script(sql)`` several."""

    double = "DOUBLE PRECISION"

    def script(self, text):
        self.rows(text)

    def column(self, query):
        return [row[0] for row in self.rows(query)]

    def quote(self, name):
        return '"' + name.replace('"', '""') + '"'

    def value(self, value):
        """NaN stays NaN: None is NULL."""
        return "NULL" if value is None else f"CAST('{float(value)!r}' AS {self.double})"

    def load(self, table, columns):
        """A table of doubles, after a column n that counts the rows."""
        rows = ", ".join(
            f"({n}, {', '.join(map(self.value, row))})"
            for n, row in enumerate(zip(*columns.values(), strict=True))
        )
        self.create(self.quote(table), [self.quote(name) for name in columns], rows)

    def create(self, table, names, rows):
        types = "".join(f", {name} {self.double}" for name in names)
        self.script(
            f"DROP TABLE IF EXISTS {table}; CREATE TABLE {table} (n INTEGER{types});"
            f"INSERT INTO {table} VALUES {rows};"
        )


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


class SQLite(Engine):
    format = "sqlite"

    def __init__(self, path=":memory:"):
        self.connection = sqlite3.connect(path, isolation_level=None)

    def rows(self, query):
        return self.connection.execute(query).fetchall()

    def script(self, text):
        self.connection.executescript(text)

    def value(self, value):
        text = "nan" if value is None else repr(float(value))
        return text.replace("nan", "NULL").replace("inf", "9e999")

    def close(self):
        self.connection.close()


class PostgreSQL(Engine):
    format = "postgresql"

    def __init__(self, port):
        import psycopg

        self.url = f"postgresql://tester:{PASSWORD.replace('/', '%2F')}@127.0.0.1:{port}/postgres"
        self.connection = psycopg.connect(self.url, autocommit=True)

    def rows(self, query):
        cursor = self.connection.execute(query, prepare=False)
        return cursor.fetchall() if cursor.description else []

    def close(self):
        self.connection.close()


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def postgresql_server():
    """A new server, which refuses to run as root."""
    pytest.importorskip("psycopg", reason="needs the postgresql extra")
    found = [*Path("/usr/lib/postgresql").glob("*/bin/initdb"), shutil.which("initdb")]
    if not found[0]:
        pytest.skip("needs PostgreSQL's initdb and pg_ctl")
    user = {"user": "postgres", "group": "postgres", "extra_groups": []} if os.getuid() == 0 else {}
    with tempfile.TemporaryDirectory(prefix="aerolex-postgresql-") as folder:

        def run(tool, *words):
            command = [Path(found[0]).with_name(tool), "-D", "data", *words]
            subprocess.run(command, cwd=folder, check=True, capture_output=True, **user)

        secret, port = Path(folder, "password"), free_port()
        secret.write_text(PASSWORD)
        for path in (folder, secret) if user else ():
            shutil.chown(path, "postgres", "postgres")
        login = ["-U", "tester", "-A", "scram-sha-256", "--pwfile", secret]
        run("initdb", *login, "-E", "UTF8", "--no-locale", "--no-sync")
        run(
            "pg_ctl",
            "start",
            "-w",
            "-l",
            "log",
            "-o",
            f"-h 127.0.0.1 -p {port} -k '' -F -c jit=off",
        )
        try:
            yield (engine := PostgreSQL(port))
            engine.close()
        finally:
            run("pg_ctl", "stop", "-w", "-m", "immediate")


class Spark(Engine):
    format, double = "spark", "DOUBLE"

    def __init__(self, session):
        self.session = session

    def rows(self, query):
        return [tuple(row) for row in self.session.sql(query).collect()]

    def script(self, text):
        for statement in text.split(";\n")[:-1]:
            self.session.sql(statement)

    def quote(self, name):
        return "`" + name.replace("`", "``") + "`"

    def value(self, value):
        """A literal where there is one, since Spark is slow to fold a cast."""
        finite = value is not None and math.isfinite(value)
        return f"{float(value)!r}D" if finite else super().value(value)

    def create(self, table, names, rows):
        view = f"CREATE OR REPLACE TEMPORARY VIEW {table} (n, {', '.join(names)})"
        self.session.sql(f"{view} AS VALUES {rows}")


@contextmanager
def spark_session(java_options="-XX:+UseSerialGC -XX:TieredStopAtLevel=1"):
    """Spark in local mode. Its JVM ends with the block, and by default spends little on tuning."""
    pyspark = pytest.importorskip("pyspark", reason="needs the spark extra")
    if not shutil.which("java"):
        pytest.skip("needs Java")
    from pyspark.sql import SparkSession

    with tempfile.TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
        patch.setenv("SPARK_LOCAL_IP", "127.0.0.1")
        patch.setenv("SPARK_LOCAL_HOSTNAME", "localhost")
        settings = {
            "spark.ui.enabled": "false",
            "spark.ui.showConsoleProgress": "false",
            "spark.log.level": "OFF",
            "spark.driver.host": "127.0.0.1",
            "spark.driver.bindAddress": "127.0.0.1",
            "spark.driver.extraJavaOptions": java_options,
            "spark.sql.warehouse.dir": folder,
            "spark.sql.shuffle.partitions": "1",
        }
        session = SparkSession.builder.master("local[1]").config(map=settings).getOrCreate()
        gateway = pyspark.SparkContext._gateway
        try:
            yield Spark(session)
        finally:
            session.stop()
            gateway.shutdown()
            gateway.proc.stdin.close()
            gateway.proc.wait()
            pyspark.SparkContext._gateway = pyspark.SparkContext._jvm = None
