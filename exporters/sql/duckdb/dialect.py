"""DuckDB's queries, and its expressions that stand alone."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from aerolex.exporters.sql.computation import Wanted
from aerolex.exporters.sql.dialect import NUMBER, Columnar
from aerolex.exporters.sql.duckdb.helpers import Inlined
from aerolex.exporters.sql.duckdb.output import Output
from aerolex.exporters.sql.duckdb.printer import Printer
from aerolex.exporters.sql.duckdb.projections import FENCE
from aerolex.registry.program import Program


def readable(value: str) -> str:
    """False for text such as 1_0, which a cast would take. For a number it is a constant."""
    is_text = f"regexp_matches(typeof({value}), '^(VARCHAR|ENUM|JSON|VARIANT)')"
    return f"(NOT {is_text} OR regexp_full_match({value}::VARCHAR, '{NUMBER}'))"


def scalar(output: Output, in_range: bool, values: Mapping[str, str]) -> str:
    """A column from values of any type. Each is pasted often, so its text is checked apart."""
    column = output.column(in_range, {n: f"TRY_CAST({v} AS DOUBLE)" for n, v in values.items()})
    if not (given := [values[name] for name in output.full.parameters]):
        return column
    about = "False for text that is not a plain number."
    test = output.helpers.define("readable", about, ["x"], readable("x"))
    names = [f"x{place}" for place in range(1, len(given) + 1)]
    body = f"CASE WHEN {' AND '.join(map(test, names))} THEN 0e0 END"
    zero = output.helpers.define("zero", "0, or NULL if any is not readable.", names, body)(*given)
    # It goes first because DuckDB, creating a macro, then stops at the unknown type, and is quick.
    return f"{zero} IS NOT NULL AND\n{column}" if in_range else f"{zero} +\n{column}"


class DuckDB(Columnar):
    """DuckDB 1.5 and later."""

    name, title = "duckdb", "DuckDB"
    printer = Printer
    without = "EXCLUDE"

    def number(self, value: str) -> str:
        return f"CASE WHEN {readable(value)} THEN TRY_CAST({value} AS DOUBLE) END"

    def fence(self, columns: Sequence[str]) -> str:
        return f"{{{', '.join(f'{name}: {FENCE.format(name)}' for name in columns)}}}"

    def query(
        self, program: Program, wanted: Wanted, source: str, arguments: Mapping[str, str]
    ) -> str:
        return self.projections(self.work(program, wanted), source, arguments)

    def expression(self, program: Program, wanted: Wanted, arguments: Mapping[str, str]) -> str:
        return self.column(program, wanted, arguments)

    def column(self, program: Program, wanted: Wanted, values: Mapping[str, str]) -> str:
        (name,) = (*wanted.values.values(), *wanted.in_range.values())
        return scalar(Output(program.only([name]), Inlined()), bool(wanted.in_range), values)


DIALECT = DuckDB()
