"""What the engines have in common, and the two shapes of query that they take."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import ClassVar, Literal

from aerolex.exporters.names import safe_names
from aerolex.exporters.sql.computation import Computation, Wanted, computation, const, ref
from aerolex.exporters.sql.overflow import bounded
from aerolex.exporters.sql.printer import SqlPrinter
from aerolex.exporters.sql.stages import Stage, stages
from aerolex.registry.errors import ExportError
from aerolex.registry.passes.guards import drop_implied
from aerolex.registry.passes.schedule import transform
from aerolex.registry.program import Program

#: Starts every name of ours that stands in a query beside a user's names.
PREFIX = "_ax_"
SOURCE = f"{PREFIX}source"
_LONGEST_NAME = 63 - len(PREFIX)
#: Text that is a number in every engine: decimal digits, with any ASCII white space around them.
NUMBER = r"[ \t-\r]*[-+]?([0-9]+[.]?[0-9]*|[.][0-9]+)([eE][-+]?[0-9]+)?[ \t-\r]*"
SPACES = (32, 9, 10, 11, 12, 13)
#: What a script makes.
Kind = Literal["functions", "view", "query"]


def working_names(work: Computation) -> dict[str, str]:
    """A column for each input and step. None needs quotes."""
    names = safe_names([*work.inputs, *work.steps], limit=_LONGEST_NAME)
    return {name: PREFIX + safe for name, safe in names.items()}


def listed(items: Iterable[str], indent: int = 4) -> str:
    """The items of a list, one a line."""
    return ",".join(f"\n{' ' * indent}{item}" for item in items)


def lean(program: Program) -> Program:
    """A program without the checks that its earlier ones imply."""
    return transform(program, drop_implied)


def indexed(
    printer: type[SqlPrinter], work: Computation, cut: Sequence[Stage], item: str
) -> Iterator[list[str]]:
    """The values of each stage, where ``item`` formats a place in the stage before."""
    live = list(work.inputs)
    for stage in cut:
        show = printer({n: item.format(i, i + 1) for i, n in enumerate(live)}, work.tables)
        yield [show(expr) for expr in stage.values()]
        live = list(stage)


class Dialect(ABC):
    """One engine. ``arguments`` holds SQL for each input, as ``number`` returns it."""

    name: ClassVar[str]
    title: ClassVar[str]
    printer: ClassVar[type[SqlPrinter]]
    quote_mark: ClassVar[str] = '"'
    longest_name: ClassVar[tuple[int, str] | None] = None  # a number of bytes or of characters
    aborts_at: ClassVar[tuple[str, ...]] = ()  # overflow, and perhaps underflow

    def quote(self, name: str) -> str:
        """Any text as an identifier."""
        limit, unit = self.longest_name or (0, "")
        if limit and len(name.encode() if unit == "bytes" else name) > limit:
            raise ExportError(
                f"The name {name} is longer than {self.title}'s {limit} {unit}. "
                "Choose a shorter one."
            )
        mark = self.quote_mark
        return mark + name.replace(mark, mark * 2) + mark

    def literal(self, value: float) -> str:
        """A finite double."""
        return self.printer({}, {}).operand(const(value))

    def text(self, value: str) -> str:
        """A value of any type as text, without white space at its ends."""
        spaces = " || ".join(f"chr({code})" for code in SPACES)
        return f"trim(CAST({value} AS text), {spaces})"

    def prepared(self, program: Program, thorough: bool = True) -> Program:
        """A program on which no row aborts here. A ``thorough`` one drops needless checks too."""
        program = lean(program) if thorough else program
        return bounded(program, "underflow" not in self.aborts_at) if self.aborts_at else program

    def work(self, program: Program, wanted: Wanted) -> Computation:
        """The steps that this engine takes for some columns. Flags need every check in place."""
        return computation(self.prepared(program, thorough=not wanted.flags), wanted)

    def framed(self, statements: str, kind: Kind) -> str:
        """A script's statements, with whatever must come before and after them."""
        return statements

    def column(self, program: Program, wanted: Wanted, values: Mapping[str, str]) -> str:
        """One column as an expression, from SQL of any type for each input."""
        numbers = {name: self.number(value) for name, value in values.items()}
        return self.expression(program, wanted, numbers)

    def create_view(self, name: str, query: str) -> str:
        """Statements that create or replace a view, whose name is already quoted."""
        return f"CREATE OR REPLACE VIEW {name} AS\n{query}"

    def view_of_table(self, name: str, query: str, table: Sequence[str]) -> str:
        """The same, for a user's view of a table, whose name is given in parts."""
        return self.create_view(name, query)

    def layered(self, selects: Sequence[str], last: str) -> str:
        """A query in which each ``SELECT ...`` but the first reads the one before."""
        return with_clause(chained(selects), last)

    @abstractmethod
    def number(self, value: str) -> str:
        """A value of any type as a double: NULL for text that is not a number."""

    @abstractmethod
    def expression(self, program: Program, wanted: Wanted, arguments: Mapping[str, str]) -> str:
        """One column as an expression."""

    @abstractmethod
    def query(
        self, program: Program, wanted: Wanted, source: str, arguments: Mapping[str, str]
    ) -> str:
        """Every column of ``source``, which the arguments know as ``SOURCE``, then those wanted."""


class Columnar(Dialect):
    """An engine that runs a chain of projections well, and has lambdas to stand in for one."""

    without: ClassVar[str]  # the word after ``*`` that leaves columns out

    @abstractmethod
    def fence(self, columns: Sequence[str]) -> str:
        """A struct of some columns, which a filter on it is not pushed through.

        A planner that pushes it pastes each stage into the next, at exponential cost.
        """

    def projections(self, work: Computation, source: str, arguments: Mapping[str, str]) -> str:
        """A query with a projection a stage."""
        names = working_names(work)
        printer, live = self.printer(names, work.tables), list(work.inputs)
        added = listed(["*", *(f"{arguments[name]} AS {names[name]}" for name in live)])
        selects = [f"SELECT{added}\n  FROM {source} AS {SOURCE}"]
        *middle, results = stages(work)
        held = {f"{PREFIX}{i}": expr for i, expr in enumerate(results.values())}
        for stage in (*middle, held):
            new = (f"{printer(e)} AS {printer.name(n)}" for n, e in stage.items() if n not in live)
            rest = self._rest(names[name] for name in live if name not in stage)
            selects.append(f"SELECT{listed([rest, *new])}")
            live = list(stage)
        fenced = f"{self._rest(held)}, {self.fence(list(held))} AS {PREFIX}row"
        selects.append(f"SELECT {fenced}")
        return self.finish(selects, dict(zip(results, held, strict=True)))

    def finish(self, selects: Sequence[str], results: Mapping[str, str]) -> str:
        """Selects as one query. The last has a struct, with a field for each result."""
        final = [f"{PREFIX}row.{held} AS {self.quote(name)}" for name, held in results.items()]
        columns = listed([self._rest([f"{PREFIX}row"]), *final], 2)
        return self.layered(selects, f"SELECT{columns}")

    def _rest(self, dropped: Iterable[str]) -> str:
        names = ", ".join(dropped)
        return f"* {self.without} ({names})" if names else "*"


class RowWise(Dialect):
    """An engine that runs the stages as a subquery for each row, so the table's indexes serve."""

    def subquery(self, work: Computation, arguments: Mapping[str, str]) -> str:
        """A query of one row, with a column a result."""
        names = working_names(work)
        printer = self.printer(names, work.tables)
        given = [f"{arguments[name]} AS {names[name]}" for name in work.inputs]
        selects = [f"SELECT{listed(given or ['1'])}"]
        *middle, results = stages(work)
        for stage in middle:
            columns = (
                names[name] if expr == ref(name) else f"{printer(expr)} AS {names[name]}"
                for name, expr in stage.items()
            )
            selects.append(f"SELECT{listed(columns)}")
        final = listed((f"{printer(e)} AS {self.quote(name)}" for name, e in results.items()), 2)
        return self.layered(selects, f"SELECT{final}")

    def expression(self, program: Program, wanted: Wanted, arguments: Mapping[str, str]) -> str:
        return f"({self.subquery(self.work(program, wanted), arguments)})"


def chained(selects: Sequence[str]) -> list[str]:
    """Each select but the first with the ``FROM`` that it has in ``with_clause``."""
    return [f"{select}\n  FROM {PREFIX}{i}" if i else select for i, select in enumerate(selects)]


def with_clause(selects: Sequence[str], last: str, kind: str = "AS") -> str:
    """Selects as common table expressions, numbered from 1, and a ``SELECT ...`` of the last."""
    named = (f"{PREFIX}{i} {kind} (\n  {select}\n)" for i, select in enumerate(selects, 1))
    return f"WITH {', '.join(named)}\n{last}\nFROM {PREFIX}{len(selects)}"
