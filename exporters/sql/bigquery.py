"""BigQuery: persistent functions, or a query or view that calls none of them.

The steps are the variables of one ``WITH`` expression, which evaluates each only once.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import ClassVar

from aerolex.exporters.bundle import Routine
from aerolex.exporters.sql.computation import Computation, Wanted, computation
from aerolex.exporters.sql.dialect import (
    NUMBER,
    PREFIX,
    SOURCE,
    Dialect,
    Kind,
    listed,
    working_names,
)
from aerolex.exporters.sql.printer import SqlPrinter
from aerolex.exporters.sql.script import (
    comment,
    descriptions,
    each_routine,
    exporter,
)
from aerolex.registry.errors import ExportError
from aerolex.registry.infix import ATOM
from aerolex.registry.program import Expr, Program

_ROW = f"{PREFIX}row"
_GROUP = 100  # variables in one WITH: ZetaSQL nests each inside the one before, on its stack
#: From BigQuery's "Quotas and limits": 32 KB, 256 K characters and 1 MB.
_LONGEST_BODY, _LONGEST_VIEW, _LONGEST_SCRIPT = 32_768, 256_000, 1_000_000


def _quoted(text: str, mark: str) -> str:
    escapes = {"\\": "\\\\", mark: f"\\{mark}", "\n": "\\n", "\r": "\\r"}
    return mark + text.translate(str.maketrans(escapes)) + mark


def _within(text: str, limit: int, kind: str, cure: str) -> str:
    if (size := len(text.encode())) > limit:
        raise ExportError(f"BigQuery takes {kind} of {limit:,} bytes, not {size:,}. {cure}")
    return text


class _Printer(SqlPrinter):
    templates: ClassVar[Mapping[str, str]] = {
        **SqlPrinter.templates,
        "require": "if({0}, {1}, NULL)",
    }

    @staticmethod
    def string(text: str) -> str:
        return _quoted(text, "'")

    def print_pick(self, expr: Expr) -> tuple[str, int]:
        return f"{self.name(expr.name)}[SAFE_OFFSET(CAST({self(expr.args[0])} AS INT64))]", ATOM

    def print_locate(self, expr: Expr) -> tuple[str, int]:
        return f"CAST(range_bucket({self(expr.args[0])}, {self.name(expr.name)}) AS FLOAT64)", ATOM


class BigQuery(Dialect):
    """GoogleSQL, as BigQuery documents it."""

    name, title, aborts_at = "bigquery", "BigQuery", ("overflow", "underflow")
    printer = _Printer

    def quote(self, name: str) -> str:
        return _quoted(name, "`")

    def number(self, value: str) -> str:
        # The text of a double is approximate, so it only decides whether to cast.
        written = f"regexp_contains(CAST({value} AS STRING), r'^{NUMBER}$')"
        return f"CASE WHEN {written} THEN SAFE_CAST({value} AS FLOAT64) END"

    def view_of_table(self, name: str, query: str, table: Sequence[str]) -> str:
        if len(table) == 1:
            raise ExportError(
                f"A BigQuery view must name its table's dataset. Write --table DATASET.{table[0]}."
            )
        cure = "Leave out --view, and save the query's result as a table."
        return self.create_view(name, _within(query, _LONGEST_VIEW, "a view", cure))

    def framed(self, statements: str, kind: Kind) -> str:
        usage = [
            "The functions go in the default dataset. Call them as DATASET.NAME(...), after",
            "bq query --use_legacy_sql=false --dataset_id=DATASET < FILE",
        ]
        statements = f"{comment(usage)}\n{statements}" if kind == "functions" else statements
        return _within(statements, _LONGEST_SCRIPT, "a script", "Export fewer targets at a time.")

    def expression(self, program: Program, wanted: Wanted, arguments: Mapping[str, str]) -> str:
        return self.bound(self.work(program, wanted), arguments)

    def query(
        self, program: Program, wanted: Wanted, source: str, arguments: Mapping[str, str]
    ) -> str:
        row = self.bound(self.work(program, wanted), arguments)
        select = f"SELECT {SOURCE}.*, {row} AS {_ROW}\n  FROM {source} AS {SOURCE}"
        return f"SELECT * EXCEPT ({_ROW}), {_ROW}.*\nFROM (\n  {select}\n)"

    def bound(self, work: Computation, arguments: Mapping[str, str]) -> str:
        """A single result, or a struct of several. A long chain is in groups, each a struct."""
        steps, results = list(work.steps.items()), work.results
        nodes = [node for expr in (*work.steps.values(), *results.values()) for node in expr.walk()]
        tables = dict.fromkeys(node.name for node in nodes if node.op in ("locate", "pick"))
        names = working_names(work) | {name: f"{PREFIX}{i}t" for i, name in enumerate(tables)}
        printer = _Printer(names, work.tables)  # it sees the changes to names below
        lines = [f"{names[name]} AS [{', '.join(printer.cells(name))}]" for name in tables]
        lines += [f"{names[name]} AS {arguments[name]}" for name in work.inputs]
        while len(steps) > _GROUP:
            group, steps, holder = dict(steps[:_GROUP]), steps[_GROUP:], f"{PREFIX}{len(lines)}"
            later = set[str]().union(*(e.refs() for _, e in (*steps, *results.items())))
            inner = [f"{names[name]} AS {printer(expr)}" for name, expr in group.items()]
            kept = {name: names[name] for name in group if name in later}
            lines.append(f"{holder} AS WITH({listed([*inner, _struct(kept.values())], 6)})")
            names |= {name: f"{holder}.{field}" for name, field in kept.items()}
        lines += [f"{names[name]} AS {printer(expr)}" for name, expr in steps]
        fields = (f"{printer(expr)} AS {self.quote(name)}" for name, expr in results.items())
        last = _struct(fields) if len(results) > 1 else printer(*results.values())
        return f"WITH({listed([*lines, last], 2)})" if lines else last


def _struct(fields: Iterable[str]) -> str:
    return f"STRUCT({', '.join(fields)})"


DIALECT = BigQuery()


def _functions(routine: Routine) -> Iterator[str]:
    """A call names the dataset, so no built-in function or keyword can hide one."""
    program = DIALECT.prepared(routine.program)
    arguments = {item.name: DIALECT.quote(item.name) for item in program.inputs}
    parameters = ", ".join(f"{name} FLOAT64" for name in arguments.values())
    for in_range, description in descriptions(routine).items():
        name = DIALECT.quote(routine.name + "_in_range" * in_range)
        work = computation(program, Wanted.one(program.outputs[0].name, in_range))
        cure = f"Export {routine.name} as a query with --table, or as a view with --view."
        body = _within(DIALECT.bound(work, arguments), _LONGEST_BODY, "a function", cure)
        yield (
            f"CREATE OR REPLACE FUNCTION {name}({parameters})\n"
            f"RETURNS {'BOOL' if in_range else 'FLOAT64'} AS ({body})\n"
            f"OPTIONS (description = {_Printer.string(description)});\n"
        )


export = exporter(DIALECT, each_routine(_functions))
