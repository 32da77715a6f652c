"""Spark in local mode."""

import math
import shutil
import tempfile
from contextlib import contextmanager

import pytest

from support.databases.engine import Engine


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
