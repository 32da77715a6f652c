"""What the engines have in common, and the two shapes of query that they take."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import ClassVar

from aerolex.exporters.names import safe_names
from aerolex.exporters.sql.computation import Computation, Wanted, computation, const, ref
from aerolex.exporters.sql.printer import SqlPrinter
from aerolex.exporters.sql.stages import Stage, stages
from aerolex.registry.program import Program

#: Starts every name of ours that stands in a query beside a user's names.
PREFIX = "_ax_"
SOURCE = f"{PREFIX}source"
_LONGEST_NAME = 63 - len(PREFIX)
#: Text that is a number in every engine: decimal digits, with any ASCII white space around them.
NUMBER = r"[ \t-\r]*[-+]?([0-9]+[.]?[0-9]*|[.][0-9]+)([eE][-+]?[0-9]+)?[ \t-\r]*"


def working_names(work: Computation) -> dict[str, str]:
    """A column for each input and step. None needs quotes."""
    names = safe_names([*work.inputs, *work.steps], limit=_LONGEST_NAME)
    return {name: PREFIX + safe for name, safe in names.items()}


def listed(items: Iterable[str], indent: int = 4) -> str:
    """The items of a list, one a line."""
    return ",".join(f"\n{' ' * indent}{item}" for item in items)


class Dialect(ABC):
    """One engine. ``arguments`` holds SQL for each input, as ``number`` returns it."""

    name: ClassVar[str]
    printer: ClassVar[type[SqlPrinter]]

    def quote(self, name: str) -> str:
        """Any text as an identifier."""
        return '"' + name.replace('"', '""') + '"'

    def literal(self, value: float) -> str:
        """A finite double."""
        return self.printer({}, {}).operand(const(value))

    def text(self, value: str) -> str:
        """A value of any type as text, without spaces at its ends."""
        return f"trim(CAST({value} AS text))"

    def work(self, program: Program, wanted: Wanted) -> Computation:
        """The steps that this engine takes for some columns."""
        return computation(program, wanted)

    def create_view(self, name: str, query: str) -> str:
        """Statements that create or replace a view, whose name is already quoted."""
        return f"CREATE OR REPLACE VIEW {name} AS\n{query}"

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

    def number(self, value: str) -> str:
        return f"TRY_CAST({value} AS DOUBLE)"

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

    def indexed(self, work: Computation, cut: Sequence[Stage], item: str) -> Iterator[list[str]]:
        """The values of each stage, where ``item`` formats a place in the stage before."""
        live = list(work.inputs)
        for stage in cut:
            printer = self.printer(
                {n: item.format(i, i + 1) for i, n in enumerate(live)}, work.tables
            )
            yield [printer(expr) for expr in stage.values()]
            live = list(stage)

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
