"""MariaDB and MySQL: stored functions, or a query.

MariaDB has no LATERAL, and a common table expression there cannot read the row outside it.
JSON_TABLE can, in both engines. So each stage of a query is a JSON_TABLE of one row.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping

from aerolex.exporters.bundle import Routine
from aerolex.exporters.sql.computation import Computation, Wanted, ref
from aerolex.exporters.sql.dialect import (
    NUMBER,
    PREFIX,
    SOURCE,
    Kind,
    RowWise,
    listed,
    working_names,
)
from aerolex.exporters.sql.printer import SqlPrinter
from aerolex.exporters.sql.procedures import Language, bodies
from aerolex.exporters.sql.script import comment, descriptions, each_routine, exporter
from aerolex.exporters.sql.stages import stages
from aerolex.registry.infix import ATOM
from aerolex.registry.passes.faults import text_input
from aerolex.registry.program import Expr, Program

_PROCEDURAL = Language(
    "DECLARE {name} {type} DEFAULT {value};", "BEGIN\n{variables}  {statement}\nEND;\n", "DOUBLE"
)
_JOINED = 60  # a join takes 61 tables, and one is the source
#: A DOUBLE parameter would make 0 of text, and a TEXT one would cut a FLOAT to six digits.
_TEXT = "VARCHAR(16383) CHARACTER SET utf8mb4"
#: A cast that overflows is an error in strict mode: so no 1e200, and no run of 100 digits.
_HUGE = "[^.eE]*[0-9]{100}|.*[eE][+]?0*([2-9]|[1-9][0-9])[0-9]{2}"
#: Its ``\t`` and ``\r`` mean the same whether the SQL parser reads them or the pattern does.
_NUMBER = f"'(?s-m)^(?!{_HUGE})(?>{NUMBER})(?!.)'"


class _Printer(SqlPrinter):
    @staticmethod
    def string(text: str) -> str:
        plain = re.fullmatch(r"[ -\[\]-~]+", text)  # whatever the sql_mode and character set
        return SqlPrinter.string(text) if plain else f"_utf8mb4 X'{text.encode().hex()}'"

    def print_notes(self, expr: Expr) -> tuple[str, int]:
        return f"concat_ws('; ', {', '.join(map(self, expr.args))})", ATOM

    def print_note(self, expr: Expr) -> tuple[str, int]:
        condition, *quoted = map(self, expr.args)
        parts = ", ".join([self.string(expr.name), *quoted])
        return f"CASE WHEN {condition} THEN concat_ws(': ', {parts}) END", ATOM

    def print_marked(self, expr: Expr) -> tuple[str, int]:
        *conditions, text = map(self, expr.args)
        marks = (f"if({condition}, '1', '0')" for condition in conditions)
        return f"concat({', '.join([*marks, text])})", ATOM


class MySQL(RowWise):
    """MariaDB 10.6 and later, and MySQL 8."""

    name, title, longest_name, quote_mark = "mysql", "MySQL", (64, "characters"), "`"
    printer = _Printer
    aborts_at = ("overflow",)

    def framed(self, statements: str, kind: Kind) -> str:
        """A function keeps the sql_mode in which it is made. Only a statement ends in ``;;``."""
        settings = {"character_set_client": "utf8mb4"}
        if kind == "functions":
            before, after = _settings(sql_mode="", **settings)
            return f"DELIMITER ;;\n{before};;\n\n{statements}\n{after};;\nDELIMITER ;\n"
        if re.sub(r"(?m)^--.*", "", statements).isascii():
            return statements
        return "{};\n\n{statements}{};\n".format(*_settings(**settings), statements=statements)

    def number(self, value: str) -> str:
        # A FLOAT's text has six digits, and an ENUM's cast is its place in the list.
        text, is_numeric = _unicode(value), f"coercibility({value}) = coercibility(0)"
        cast = f"if({is_numeric}, CAST({value} AS DOUBLE), {_cast(text)})"
        return f"CASE WHEN {text} REGEXP {_NUMBER} THEN {cast} END"

    def text(self, value: str) -> str:
        return f"regexp_replace({_unicode(value)}, '^[[:space:]]+|[[:space:]]+$', '')"

    def subquery(self, work: Computation, arguments: Mapping[str, str]) -> str:
        tables, (query,) = _joined(work, arguments)
        for start in reversed(range(0, len(tables), _JOINED)):
            query = f"(SELECT {query} FROM{listed(tables[start : start + _JOINED], 2)})"
        return query

    def query(
        self, program: Program, wanted: Wanted, source: str, arguments: Mapping[str, str]
    ) -> str:
        work = self.work(program, wanted)
        tables, results = _joined(work, arguments)
        if len(tables) > _JOINED:
            tables, results = [], [self.subquery(work.only([n]), arguments) for n in work.results]
        added = (f"{r} AS {self.quote(n)}" for n, r in zip(work.results, results, strict=True))
        columns = listed([f"{SOURCE}.*", *added], 2)
        return f"SELECT{columns}\nFROM{listed([f'{source} AS {SOURCE}', *tables], 2)}"


def _unicode(value: str) -> str:
    """A value's text. Bytes are read as Latin-1, in which none is an error."""
    recoded = f"CONVERT(CONVERT({value} USING latin1) USING utf8mb4)"
    either = f"if(charset({value}) = 'binary', {recoded}, CONVERT({value} USING utf8mb4))"
    return f"{either} COLLATE utf8mb4_bin"


def _cast(text: str) -> str:
    return f"CAST(regexp_substr({text}, '[!-~]+') AS DOUBLE)"


def _joined(work: Computation, arguments: Mapping[str, str]) -> tuple[list[str], list[str]]:
    """A table for the inputs and for each stage, which reads any before it; then the results."""
    names, texts = working_names(work), set(map(text_input, arguments))
    printer = _Printer(names | {n: arguments[n] for n in texts & set(work.inputs)}, work.tables)
    *middle, results = stages(work)
    rows = [{n: arguments[n] for n in work.inputs if n not in texts}]
    rows += [{n: printer(e) for n, e in stage.items() if e != ref(n)} for stage in middle]
    tables = []
    for number, row in enumerate(filter(None, rows), 1):
        columns = ", ".join(f"{names[n]} DOUBLE PATH '$[{i}]'" for i, n in enumerate(row))
        array = f"json_array({listed(row.values())}\n  )"
        tables.append(f"JSON_TABLE({array}, '$' COLUMNS ({columns})) AS {PREFIX}{number}")
    return tables, list(map(printer, results.values()))


DIALECT = MySQL()


def _functions(routine: Routine) -> Iterator[str]:
    given = {item.name: DIALECT.quote(item.name) for item in routine.program.inputs}
    parameters = listed((f"{name} {_TEXT}" for name in given.values()), 2)
    doubles = {name: f"{PREFIX}_in{place}" for place, name in enumerate(given, 1)}
    read = "".join(
        f"DECLARE {doubles[name]} DOUBLE DEFAULT if({x} REGEXP {_NUMBER}, {_cast(x)}, NULL);\n"
        for name, x in given.items()
    )
    blocks = bodies(DIALECT, _PROCEDURAL, routine.program, doubles)
    names = [DIALECT.quote(routine.name + ending) for ending in ("", "_in_range")]
    yield "".join(f"DROP FUNCTION IF EXISTS {name};;\n" for name in names)
    for in_range, description in descriptions(routine).items():
        stored = SqlPrinter.string(description).replace("\\", "\\\\").replace("\n", "\\n")
        yield (
            f"{comment(description.splitlines())}CREATE FUNCTION {names[in_range]}({parameters})\n"
            f"RETURNS {'BOOLEAN' if in_range else 'DOUBLE'} DETERMINISTIC NO SQL "
            f"SQL SECURITY INVOKER\nCOMMENT {stored}\nBEGIN\n{read}{blocks[in_range]}END;;\n"
        )


def _settings(**values: str) -> tuple[str, str]:
    """A statement that changes some settings, and one that puts them back."""
    changes = (f"@{PREFIX}{name} = @@{name}, {name} = '{value}'" for name, value in values.items())
    return f"SET{listed(changes, 2)}", f"SET{listed((f'{n} = @{PREFIX}{n}' for n in values), 2)}"


export = exporter(DIALECT, each_routine(_functions))
