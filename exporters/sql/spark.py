"""Spark SQL: functions, or a query. Both run in the JVM, with no Python in the row path.

Functions and views are temporary. A semicolon ends a line only at the end of a statement.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import ClassVar

from aerolex.exporters.bundle import Routine
from aerolex.exporters.sql.computation import Computation, Wanted
from aerolex.exporters.sql.dialect import NUMBER, PREFIX, SOURCE, Columnar, indexed, listed
from aerolex.exporters.sql.printer import SqlPrinter
from aerolex.exporters.sql.script import comment, descriptions, each_routine, exporter
from aerolex.exporters.sql.single_expression import pasted
from aerolex.exporters.sql.stages import stages
from aerolex.registry.errors import ExportError
from aerolex.registry.infix import ATOM
from aerolex.registry.program import Expr, Program

_PASTED_NODES = 1000
_PROJECTIONS = 40  # the analyser stops after 100 passes, and takes two for each
_TEXT = rf"\A{NUMBER}\z"
_ROW = f"{PREFIX}row"


class _Printer(SqlPrinter):
    templates: ClassVar[Mapping[str, str]] = {
        **SqlPrinter.templates,
        "try_div": "try_divide({0}, {1})",
        "try_log": "ln({0})",
        "try_sqrt": "sqrt({0})",
    }

    @staticmethod
    def string(text: str) -> str:
        for plain, escaped in (("\\", "\\\\"), ("'", "\\'"), ("\n", "\\n"), ("${", "$\\u007b")):
            text = text.replace(plain, escaped)
        return f"'{text}'"

    def print_pick(self, expr: Expr) -> tuple[str, int]:
        return f"array({', '.join(self.cells(expr.name))})[CAST({self(expr.args[0])} AS INT)]", ATOM


def _is_number(value: str) -> str:
    return f"CAST({value} AS STRING) RLIKE {_Printer.string(_TEXT)}"


class Spark(Columnar):
    """Spark 4."""

    name, title, quote_mark = "spark", "Spark", "`"
    printer = _Printer
    without = "EXCEPT"

    def quote(self, name: str) -> str:
        if "${" in name:
            raise ExportError(f"Spark would expand the ${{ in {name!r}. Rename it.")
        return super().quote(name)

    def number(self, value: str) -> str:
        # A cast alone would take 20d and 0x1p3. The plan knows the type, so a number is not tested.
        numeric = f"typeof({value}) RLIKE '^(double|float|decimal|[a-z]*int$)'"
        return f"CASE WHEN {numeric} OR {_is_number(value)} THEN TRY_CAST({value} AS DOUBLE) END"

    def fence(self, columns: Sequence[str]) -> str:
        return f"explode(array(struct({', '.join(columns)})))"

    def layered(self, selects: Sequence[str], last: str) -> str:
        # Common table expressions take twice as long to analyse.
        outer = "".join(f"{select}\nFROM (" for select in (last, *selects[:0:-1]))
        return outer + selects[0] + ")" * len(selects)

    def create_view(self, name: str, query: str) -> str:
        return f"CREATE OR REPLACE TEMPORARY VIEW {name} AS\n{query}"

    def query(
        self, program: Program, wanted: Wanted, source: str, arguments: Mapping[str, str]
    ) -> str:
        work = self.work(program, wanted)
        if len(stages(work)) <= _PROJECTIONS:
            return self.projections(work, source, arguments)
        held = {name: f"{PREFIX}{i}" for i, name in enumerate(work.results)}
        fields = ", ".join(f"{{}} AS {column}" for column in held.values())
        row = self._folded(work, arguments, f"array(struct({fields}))")
        return self.finish(
            [f"SELECT *, explode({row}) AS {_ROW}\n  FROM {source} AS {SOURCE}"], held
        )

    def expression(self, program: Program, wanted: Wanted, arguments: Mapping[str, str]) -> str:
        for name in wanted.values.values():
            if whole := pasted(self.prepared(program), name, _PASTED_NODES):
                return _Printer(arguments, {})(whole)
        return self._folded(self.work(program, wanted), arguments, "{}")

    def _folded(self, work: Computation, arguments: Mapping[str, str], finish: str) -> str:
        """An array of values, which one lambda takes through the stages by their numbers."""
        *bodies, results = indexed(_Printer, work, stages(work), _ROW + "[{0}]")
        given = f"CAST(array({', '.join(arguments[n] for n in work.inputs)}) AS ARRAY<DOUBLE>)"
        cases = [f"\n  WHEN {i} THEN array({listed(body)})" for i, body in enumerate(bodies, 1)]
        step = f"CASE {PREFIX}i{''.join(cases)}\n  END" if cases else _ROW
        return (
            f"aggregate(sequence(1, {len(cases) or 1}), {given},\n"
            f"  ({_ROW}, {PREFIX}i) -> {step},\n  {_ROW} -> {finish.format(*results)})"
        )


DIALECT = Spark()


def _functions(routine: Routine) -> Iterator[str]:
    """A DOUBLE parameter would abort the query at text that is no number. A VARIANT takes any."""
    program = routine.program
    given = {item.name: DIALECT.quote(item.name) for item in program.inputs}
    parameters = ", ".join(f"{x} VARIANT" for x in given.values())
    arguments = {name: f"try_variant_get({x}, '$', 'double')" for name, x in given.items()}
    readable = " AND ".join(
        f"(schema_of_variant({x}) <> 'STRING' OR {_is_number(x)})"
        for x in (given[item.name] for item in program.used_inputs())
    )
    for in_range, description in descriptions(routine).items():
        name = DIALECT.quote(routine.name + "_in_range" * in_range)
        body = DIALECT.expression(program, Wanted.one(program.outputs[0].name, in_range), arguments)
        if readable:
            body += (
                f"\nAND coalesce({readable}, false)" if in_range else f"\n+ if({readable}, 0, NULL)"
            )
        yield (
            f"{comment(description.splitlines())}"
            f"CREATE OR REPLACE TEMPORARY FUNCTION {name}({parameters})\n"
            f"RETURNS {'BOOLEAN' if in_range else 'DOUBLE'} DETERMINISTIC\n"
            f"COMMENT {_Printer.string(description)}\nRETURN {body};\n"
        )


export = exporter(DIALECT, each_routine(_functions))
