"""Python's SQLite."""

import sqlite3

from support.databases.engine import Engine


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
