"""SQLite: a query or a view, since it has no functions written in SQL."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

from aerolex.exporters.sql.computation import Computation, Wanted
from aerolex.exporters.sql.dialect import (
    PREFIX,
    SOURCE,
    SPACES,
    RowWise,
    chained,
    listed,
    with_clause,
)
from aerolex.exporters.sql.printer import SqlPrinter
from aerolex.exporters.sql.script import exporter
from aerolex.registry.infix import ATOM
from aerolex.registry.program import Expr, Program


class _Printer(SqlPrinter):
    def print_holds(self, expr: Expr) -> tuple[str, int]:
        return f"coalesce({self(expr.args[0])}, 0)", ATOM  # a column may be called false


class SQLite(RowWise):
    """SQLite 3.35 and later, built with its mathematical functions."""

    name, title = "sqlite", "SQLite"
    printer = _Printer

    def layered(self, selects: Sequence[str], last: str) -> str:
        # A subquery with an OFFSET is never flattened.
        return with_clause([f"{select} LIMIT 1 OFFSET 0" for select in chained(selects)], last)

    def number(self, value: str) -> str:
        # A cast makes 0 of any text. The comparison converts only text that is a number.
        return f"CASE WHEN CAST({value} AS NUMERIC) = {value} THEN CAST({value} AS REAL) END"

    def text(self, value: str) -> str:
        trimmed = f"trim({value}, char{SPACES})"
        return f"CASE typeof({value}) WHEN 'blob' THEN lower(hex({value})) ELSE {trimmed} END"

    def subquery(self, work: Computation, arguments: Mapping[str, str]) -> str:
        # ALTER TABLE cannot follow a column into a WITH clause, so the inputs are read outside it.
        given = {name: f"{PREFIX}in{place}" for place, name in enumerate(work.inputs, 1)}
        columns = listed([f"{arguments[name]} AS {given[name]}" for name in given] or ["1"])
        return f"SELECT ({super().subquery(work, given)})\nFROM (SELECT{columns} LIMIT 1 OFFSET 0)"

    def create_view(self, name: str, query: str) -> str:
        return f"DROP VIEW IF EXISTS {name};\nCREATE VIEW {name} AS\n{query}"

    def view_of_table(self, name: str, query: str, table: Sequence[str]) -> str:
        """SQLite would store a view of a mistyped column, which then blocks every ALTER TABLE.

        So the columns are read first. The shell goes on after an error, and then rolls back.
        """
        read = re.findall(rf'{SOURCE}\."(?:[^"]|"")*"', query)
        source, mark = ".".join(map(self.quote, table)), f"temp.{PREFIX}checked"
        probe = f"SELECT {', '.join(dict.fromkeys(read)) or 1} FROM {source} AS {SOURCE} LIMIT 0"
        return (
            f"DROP TABLE IF EXISTS {mark};\nCREATE TABLE {mark} (columns_found NOT NULL);\n"
            f"INSERT INTO {mark} SELECT count(*) FROM ({probe});\n"
            f"SAVEPOINT {PREFIX}view;\n{self.create_view(name, query)};\n"
            f"INSERT OR ROLLBACK INTO {mark} SELECT max(columns_found) FROM {mark};\n"
            f"RELEASE {PREFIX}view;\nDROP TABLE {mark}"
        )

    def query(
        self, program: Program, wanted: Wanted, source: str, arguments: Mapping[str, str]
    ) -> str:
        work = self.work(program, wanted)
        columns = (
            f"(\n{self.subquery(work.only([name]), arguments)}\n) AS {self.quote(name)}"
            for name in work.results
        )
        return f"SELECT {SOURCE}.*, {', '.join(columns)}\nFROM {source} AS {SOURCE}"


DIALECT = SQLite()
export = exporter(DIALECT, functions=None)
