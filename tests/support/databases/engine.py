"""What the tests ask of a SQL engine."""

import socket

PASSWORD = "s3cret/Pa55"


class Engine:
    """``rows(sql)`` runs one statement, and ``script(sql)`` several."""

    double = "DOUBLE PRECISION"
    #: An integer, a decimal and a 32-bit float.
    typed = "CAST(21 AS INTEGER) AS a, CAST(47.25 AS DECIMAL(5,2)) AS b, CAST(987.5 AS REAL) AS c"
    #: Column names that need every kind of quoting.
    odd_names = ("T (°C)", 'it\'s "%s" `rh`; -- :x \\', "select")

    def script(self, text):
        self.rows(text)

    def column(self, query):
        return [row[0] for row in self.rows(query)]

    def quote(self, name):
        return '"' + name.replace('"', '""') + '"'

    def string(self, text):
        return "'" + text.replace("'", "''") + "'"

    def view(self, name, query):
        self.script(f"CREATE TEMPORARY VIEW {name} AS {query};\n")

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


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]
