"""A throwaway PostgreSQL server."""

import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest

from support.databases.engine import PASSWORD, Engine, free_port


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
