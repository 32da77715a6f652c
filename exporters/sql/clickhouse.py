"""ClickHouse: functions, or a query or view.

A function is pasted into its caller, and an alias into each use. So the stages are lambdas, which
pass along an array of one tuple. No arithmetic raises an error, and in a tuple NaN stands for NULL.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import ClassVar

from aerolex.exporters.bundle import Routine
from aerolex.exporters.sql.computation import Wanted
from aerolex.exporters.sql.dialect import NUMBER, PREFIX, SOURCE, Dialect, Kind, listed
from aerolex.exporters.sql.printer import SqlPrinter
from aerolex.exporters.sql.script import comment, descriptions, each_routine, exporter
from aerolex.exporters.sql.stages import stages
from aerolex.registry.errors import ExportError
from aerolex.registry.infix import ATOM, PRODUCT
from aerolex.registry.program import Expr, Program

_ROW = f"{PREFIX}row"
_NESTED = 40  # lambdas in one SELECT: the time to plan them grows faster than their number
_MAX_QUERY_SIZE, _MAX_AST_ELEMENTS = 262_144, 50_000  # the defaults of those settings


class _Printer(SqlPrinter):
    """Builds with the FastOps library approximate ``exp`` and ``log``, so neither is called."""

    templates: ClassVar[Mapping[str, str]] = {
        **SqlPrinter.templates,
        "exp": "pow(e(), {0})",
        "pow": "pow({0}, {1})",
        "require": "if({0}, {1}, nan)",
        "present": "isFinite({0})",
        "holds": "toBool({0})",
    }

    def print_log(self, expr: Expr) -> tuple[str, int]:
        x = self.operand(expr.args[0], PRODUCT)
        value = f"sign({x} - 1) * log1p(abs({x} - 1) / least({x}, 1))"
        return f"ifNotFinite({value}, nan)", ATOM  # the quotient overflows below 5.6e-309

    def print_locate(self, expr: Expr) -> tuple[str, int]:
        x, knots = self.operand(expr.args[0]), ", ".join(self.cells(expr.name))
        return f"if(isNaN({x}), nan, arrayCount(k -> k <= {x}, [{knots}]))", ATOM

    def print_pick(self, expr: Expr) -> tuple[str, int]:
        cells = ", ".join(["nan", *self.cells(expr.name)]).replace("NULL", "nan")
        return f"[{cells}][toInt32(ifNotFinite({self(expr.args[0])}, -1e0)) + 2]", ATOM


class ClickHouse(Dialect):
    """ClickHouse 25.8 and later."""

    name, title = "clickhouse", "ClickHouse"
    printer = _Printer

    def quote(self, name: str) -> str:
        return super().quote(name.replace("\\", "\\\\"))

    def number(self, value: str) -> str:
        # A cast would take an Enum for its code, and a date for a count of days.
        numeric = f"match(toTypeName({value}), '^(LowCardinality.|Nullable.)*(U?Int[0-9]|Float)')"
        digits = f"extract(extract(toString({value}), '^({NUMBER})$'), '[!-~]+')"
        return f"if({numeric}, CAST({value} AS Nullable(Float64)), toFloat64OrNull({digits}))"

    def framed(self, statements: str, kind: Kind) -> str:
        if kind == "functions" or not _is_long(statements):
            return statements
        size = max(2 * len(statements.encode()), _MAX_QUERY_SIZE)
        note = comment(["This chain needs higher limits. Run the whole script in one session."])
        return f"{note}SET max_query_size = {size}, max_ast_elements = {size};\n\n{statements}"

    def expression(self, program: Program, wanted: Wanted, arguments: Mapping[str, str]) -> str:
        return f"{_mapped(*self._lambdas(program, wanted, arguments))}[1].1"

    def query(
        self, program: Program, wanted: Wanted, source: str, arguments: Mapping[str, str]
    ) -> str:
        row, bodies = self._lambdas(program, wanted, arguments)
        selects: list[str] = []
        for start in range(0, len(bodies), _NESTED):
            rest = f"* EXCEPT ({row})" if start else "*"
            value, row = _mapped(row, bodies[start : start + _NESTED]), f"{_ROW}{start}"
            selects.append(f"SELECT {rest}, {value} AS {row}")
        selects[0] += f"\n  FROM {source} AS {SOURCE}"
        names = [*wanted.values, *wanted.in_range]
        results = (f"{row}[1].{i} AS {self.quote(name)}" for i, name in enumerate(names, 1))
        return self.layered(selects, f"SELECT{listed([f'* EXCEPT ({row})', *results], 2)}")

    def _lambdas(
        self, program: Program, wanted: Wanted, arguments: Mapping[str, str]
    ) -> tuple[str, list[str]]:
        """The array of the inputs, and the tuple that each stage makes of the one before, ``r``."""
        work = self.work(program, wanted)
        live, bodies, cut = list(work.inputs), [], stages(work)
        for stage in cut:
            printer = _Printer({name: f"r.{i}" for i, name in enumerate(live, 1)}, work.tables)
            numbers = wanted.values if stage is cut[-1] else {}
            values = (
                f"ifNotFinite({printer(expr)}, NULL)" if name in numbers else printer(expr)
                for name, expr in stage.items()
            )
            bodies.append(f"tuple({', '.join(values)})")
            live = list(stage)
        given = listed(f"ifNull({arguments[name]}, nan)" for name in work.inputs)
        return f"[tuple({given or 0})]", bodies


def _mapped(row: str, bodies: Sequence[str]) -> str:
    calls = "".join(f"\n  arrayMap(r -> {body}," for body in reversed(bodies))
    return f"{calls}\n  {row}{')' * len(bodies)}"


def _is_long(statement: str) -> bool:
    """Whether the default limits may refuse it. A read of ``r`` comes with some 10 elements."""
    elements = 10 * len(re.findall(r"\br\.\d", statement))
    return elements > _MAX_AST_ELEMENTS or len(statement.encode()) > _MAX_QUERY_SIZE


DIALECT = ClickHouse()


def _functions(routine: Routine) -> Iterator[str]:
    """ClickHouse keeps no comment on a function, so its description is in the script alone."""
    program = routine.program
    parameters = {item.name: DIALECT.quote(item.name) for item in program.inputs}
    arguments = {name: DIALECT.number(text) for name, text in parameters.items()}
    for in_range, description in descriptions(routine).items():
        name = DIALECT.quote(routine.name + "_in_range" * in_range)
        body = DIALECT.expression(program, Wanted.one(program.outputs[0].name, in_range), arguments)
        statement = (
            f"{comment(description.splitlines())}CREATE OR REPLACE FUNCTION {name} AS "
            f"({', '.join(parameters.values())}) ->{body};\n"
        )
        if _is_long(statement):
            raise ExportError(
                f"{routine.name} is too long for a ClickHouse function. "
                "Export a query with --table, or a view with --view."
            )
        yield statement


export = exporter(DIALECT, each_routine(_functions))
