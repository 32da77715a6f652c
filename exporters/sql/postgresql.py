"""PostgreSQL: immutable, parallel-safe PL/pgSQL functions, or a query."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from aerolex.exporters.bundle import Routine
from aerolex.exporters.sql.computation import Computation, Wanted, computation
from aerolex.exporters.sql.dialect import PREFIX, SOURCE, RowWise, with_clause, working_names
from aerolex.exporters.sql.overflow import bounded
from aerolex.exporters.sql.printer import SqlPrinter
from aerolex.exporters.sql.script import comment, descriptions, exporter
from aerolex.exporters.sql.stages import merged
from aerolex.registry.errors import ExportError
from aerolex.registry.infix import ATOM, SUM, digits
from aerolex.registry.program import Expr, Program

_LONGEST_NAME = 63  # bytes: PostgreSQL cuts a longer one short
#: Nested stages run twice as fast as materialised ones, but take cubic time to plan.
_NESTED = 8
#: Text that casts to a double with no error.
_NUMBER = "^ *[-+]?([0-9]{1,99}([.][0-9]{0,200})?|[.][0-9]{1,200})([eE][-+]?0?[0-9]{1,2})? *$"


class _Printer(SqlPrinter):
    @staticmethod
    def string(text: str) -> str:
        plain = SqlPrinter.string(text)  # a setting decides what a backslash in this means
        return "E" + plain.replace("\\", "\\\\") if "\\" in text else plain

    def number(self, value: float) -> str:
        return f"{digits(value).removesuffix('.0')}::float8"

    def print_locate(self, expr: Expr) -> tuple[str, int]:
        return f"width_bucket({self(expr.args[0])}, {self._array(expr.name)})::float8", ATOM

    def print_pick(self, expr: Expr) -> tuple[str, int]:
        index = self.operand(expr.args[0], SUM)
        return f"({self._array(expr.name)})[({index} + 1)::integer]", ATOM

    def _array(self, table: str) -> str:
        cells = (digits(cell) if cell == cell else "NULL" for cell in self.tables[table])
        return f"'{{{','.join(cells)}}}'::float8[]"


class PostgreSQL(RowWise):
    """PostgreSQL 12 and later."""

    name = "postgresql"
    printer = _Printer

    def layered(self, selects: Sequence[str], last: str) -> str:
        groups: list[str] = []
        for start in range(0, len(selects), _NESTED):
            query = selects[start] + (f"\n  FROM {PREFIX}{len(groups)}" if groups else "")
            for select in selects[start + 1 : start + _NESTED]:
                query = f"{select}\n  FROM ({query} OFFSET 0) AS {PREFIX}stage"
            groups.append(query)
        return with_clause(groups, last, "AS MATERIALIZED")

    def quote(self, name: str) -> str:
        if len(name.encode()) > _LONGEST_NAME:
            raise ExportError(
                f"The name {name} is longer than PostgreSQL's {_LONGEST_NAME} bytes. "
                "Choose a shorter one."
            )
        return super().quote(name)

    def work(self, program: Program, wanted: Wanted) -> Computation:
        return computation(bounded(program), wanted)

    def number(self, value: str) -> str:
        binary = f"pg_typeof({value}) IN ('float8'::regtype, 'float4'::regtype, 'int4'::regtype)"
        written = f"CAST({value} AS text) ~ '{_NUMBER}'"
        return f"CASE WHEN {binary} OR {written} THEN CAST({value} AS float8) END"

    def text(self, value: str) -> str:
        # A view cannot join the texts of columns whose collations differ.
        return f'({super().text(value)} COLLATE "C")'

    def query(
        self, program: Program, wanted: Wanted, source: str, arguments: Mapping[str, str]
    ) -> str:
        inner = self.subquery(self.work(program, wanted), arguments)
        return (
            f"SELECT {SOURCE}.*, {PREFIX}row.*\nFROM {source} AS {SOURCE} CROSS JOIN LATERAL (\n"
            f"{inner}\n) AS {PREFIX}row"
        )


DIALECT = PostgreSQL()


def _functions(routine: Routine) -> Iterator[str]:
    program = bounded(routine.program)
    parameters = ", ".join(f"{DIALECT.quote(i.name)} double precision" for i in program.inputs)
    places = {item.name: f"${place}" for place, item in enumerate(program.inputs, 1)}
    for in_range, description in descriptions(routine).items():
        signature = f"{DIALECT.quote(routine.name + '_in_range' * in_range)}({parameters})"
        work = computation(program, Wanted.one(program.outputs[0].name, in_range))
        printer = _Printer(working_names(work) | places, work.tables)
        steps, results = merged(work)
        lines = [f"  {printer.name(name)} float8 := {printer(e)};\n" for name, e in steps.items()]
        yield (
            f"{comment(description.splitlines())}CREATE OR REPLACE FUNCTION {signature}\n"
            f"RETURNS {'boolean' if in_range else 'double precision'}\n"
            "LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$\n"
            f"DECLARE\n{''.join(lines)}BEGIN\n  RETURN {printer(*results.values())};\nEND\n$$;\n"
            f"COMMENT ON FUNCTION {signature} IS {_Printer.string(description)};\n"
        )


export = exporter(DIALECT, lambda bundle: (p for r in bundle.routines for p in _functions(r)))
