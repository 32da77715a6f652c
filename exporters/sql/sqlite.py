"""SQLite: a query or a view, since it has no functions written in SQL."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from aerolex.exporters.sql.computation import Wanted
from aerolex.exporters.sql.dialect import SOURCE, RowWise, chained, with_clause
from aerolex.exporters.sql.printer import SqlPrinter
from aerolex.exporters.sql.script import exporter
from aerolex.registry.infix import ATOM
from aerolex.registry.program import Expr, Program


class _Printer(SqlPrinter):
    def print_pick(self, expr: Expr) -> tuple[str, int]:
        cases = (f"WHEN {i} THEN {cell}" for i, cell in enumerate(self.cells(expr.name)))
        return f"CASE {self(expr.args[0])} {' '.join(cases)} END", ATOM

    def print_holds(self, expr: Expr) -> tuple[str, int]:
        return f"coalesce({self(expr.args[0])}, 0)", ATOM  # a column may be called false


class SQLite(RowWise):
    """SQLite 3.35 and later, built with its mathematical functions."""

    name = "sqlite"
    printer = _Printer

    def layered(self, selects: Sequence[str], last: str) -> str:
        # A subquery with an OFFSET is never flattened.
        return with_clause([f"{select} LIMIT 1 OFFSET 0" for select in chained(selects)], last)

    def number(self, value: str) -> str:
        # A cast makes 0 of any text. The comparison converts only text that is a number.
        return f"CASE WHEN CAST({value} AS NUMERIC) = {value} THEN CAST({value} AS REAL) END"

    def text(self, value: str) -> str:
        return f"CASE typeof({value}) WHEN 'blob' THEN lower(hex({value})) ELSE trim({value}) END"

    def create_view(self, name: str, query: str) -> str:
        return f"DROP VIEW IF EXISTS {name};\nCREATE VIEW {name} AS\n{query}"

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
