"""A throwaway MariaDB server. Scripts go through its own command-line client."""

import math
import os
import shutil
import subprocess
import tempfile
import time
from contextlib import closing, contextmanager
from pathlib import Path
from urllib.parse import quote

import pytest

from support.databases.engine import PASSWORD, Engine, free_port

_TOOLS = "mariadbd", "mariadb-install-db", "mariadb"
_SETUP = f"""CREATE DATABASE weather CHARACTER SET utf8mb4;
CREATE USER tester@'127.0.0.1' IDENTIFIED BY '{PASSWORD}';
GRANT ALL ON *.* TO tester@'127.0.0.1' WITH GRANT OPTION;
"""


class MariaDB(Engine):
    format, double = "mysql", "DOUBLE"
    typed = "CAST(21 AS SIGNED) AS a, CAST(47.25 AS DECIMAL(5,2)) AS b, CAST(987.5 AS FLOAT) AS c"

    def __init__(self, port, client):
        import pymysql

        self.port = port
        self.url = f"mysql://tester:{quote(PASSWORD, safe='')}@127.0.0.1:{port}/weather"
        self.command = [client, "--no-defaults", "-h127.0.0.1", f"-P{port}", "-utester"]
        self.command += [f"-p{PASSWORD}", "--skip-column-names", "weather"]
        login = {"user": "tester", "password": PASSWORD, "database": "weather"}
        self.connection = pymysql.connect(host="127.0.0.1", port=port, autocommit=True, **login)

    def rows(self, query):
        with self.connection.cursor() as cursor:
            cursor.execute(query)
            return list(cursor.fetchall())

    def script(self, text, *options):
        """What the client prints."""
        command = [*self.command, "--default-character-set=utf8mb4", *options]
        done = subprocess.run(command, input=text.encode(), capture_output=True)
        assert done.returncode == 0, done.stderr.decode(errors="replace")[-500:]
        return done.stdout.decode(errors="replace")

    def quote(self, name):
        return "`" + name.replace("`", "``") + "`"

    def string(self, text):
        return f"_utf8mb4 X'{text.encode().hex()}'"

    def view(self, name, query):
        self.rows(f"CREATE OR REPLACE VIEW {name} AS {query}")

    def value(self, value):
        """A DOUBLE holds neither NaN nor infinity."""
        return f"{float(value):.17e}" if value is not None and math.isfinite(value) else "NULL"

    def create(self, table, names, rows):
        types = "".join(f", {name} DOUBLE" for name in names)
        self.rows(f"CREATE OR REPLACE TABLE {table} (n INTEGER{types}) ENGINE = MEMORY")
        self.rows(f"INSERT INTO {table} VALUES {rows}")

    def close(self):
        self.connection.close()


@contextmanager
def mariadb_server():
    """A new server that keeps a binary log, and reads none of this machine's option files."""
    pymysql = pytest.importorskip("pymysql", reason="needs the mysql extra")
    path = os.pathsep.join([*os.get_exec_path(), "/usr/sbin"])
    server, install, client = tools = [shutil.which(tool, path=path) for tool in _TOOLS]
    if not all(tools):
        pytest.skip(f"needs MariaDB's {', '.join(_TOOLS)}")
    with tempfile.TemporaryDirectory(prefix="aerolex-mariadb-") as folder:
        setup, log, port = Path(folder, "setup.sql"), Path(folder, "log"), free_port()
        setup.write_text(_SETUP)
        shared = ["--no-defaults", f"--datadir={folder}/data", f"--tmpdir={folder}"]
        shared += ["--innodb-log-file-size=4M", "--innodb-flush-log-at-trx-commit=0"]
        shared += ["--debug-no-sync", *(["--user=root"] if os.getuid() == 0 else [])]
        subprocess.run([install, *shared, "--skip-test-db"], check=True, capture_output=True)
        options = ["--bind-address=127.0.0.1", f"--port={port}", "--socket=socket", "--log-bin=bin"]
        options += ["--skip-name-resolve", f"--init-file={setup}", f"--log-error={log}"]
        with subprocess.Popen([server, *shared, *options], stderr=subprocess.DEVNULL) as process:
            try:
                for _ in range(1200):
                    try:
                        engine = MariaDB(port, client)
                        break
                    except pymysql.OperationalError:
                        assert process.poll() is None, log.read_text()
                        time.sleep(0.05)
                else:
                    pytest.fail(f"MariaDB takes no connection:\n{log.read_text()}")
                with closing(engine):
                    yield engine
            finally:
                process.kill()
