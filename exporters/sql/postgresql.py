"""PostgreSQL: immutable, parallel-safe PL/pgSQL functions, or a query."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence

from aerolex.exporters.bundle import Routine
from aerolex.exporters.sql.computation import Wanted
from aerolex.exporters.sql.dialect import NUMBER, PREFIX, SOURCE, Kind, RowWise, with_clause
from aerolex.exporters.sql.printer import SqlPrinter
from aerolex.exporters.sql.procedures import Language, bodies
from aerolex.exporters.sql.script import comment, descriptions, each_routine, exporter
from aerolex.registry.infix import ATOM, SUM, digits
from aerolex.registry.program import Expr, Program

#: Nested stages run twice as fast as materialised ones, but take cubic time to plan.
_NESTED = 8
#: Text that casts to a numeric with no error.
_NUMBER = f"^(?![^eE]*[eE][-+]?0*[1-9][0-9]{{4}}){NUMBER}$"
_PLPGSQL = Language(
    "{name} {type} := {value};", "DECLARE\n{variables}BEGIN\n  {statement}\nEND;\n", "float8"
)
#: A view cannot be replaced once its table has gained a column. It is then dropped and made again.
_VIEW = """DECLARE
  statement text := {statement};
  grants text;
BEGIN
  EXECUTE statement;
EXCEPTION WHEN invalid_table_definition THEN
  SELECT string_agg(format('GRANT %s ON %s TO %s %s', privilege_type, oid::regclass,
      CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END,
      CASE WHEN is_grantable THEN 'WITH GRANT OPTION' END), '; ')
    INTO grants FROM pg_class, aclexplode(relacl) WHERE oid = {text}::regclass;
  DROP VIEW {name};
  EXECUTE statement;
  EXECUTE coalesce(grants, '');
END"""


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

    name, title, longest_name = "postgresql", "PostgreSQL", (63, "bytes")
    aborts_at = ("overflow", "underflow")
    printer = _Printer

    def layered(self, selects: Sequence[str], last: str) -> str:
        groups: list[str] = []
        for start in range(0, len(selects), _NESTED):
            query = selects[start] + (f"\n  FROM {PREFIX}{len(groups)}" if groups else "")
            for select in selects[start + 1 : start + _NESTED]:
                query = f"{select}\n  FROM ({query} OFFSET 0) AS {PREFIX}stage"
            groups.append(query)
        return with_clause(groups, last, "AS MATERIALIZED")

    def number(self, value: str) -> str:
        binary = f"pg_typeof({value}) IN ('float8'::regtype, 'float4'::regtype, 'int4'::regtype)"
        text, cast = f"CAST({value} AS text)", f"CAST({value} AS float8)"
        written = f"length({text}) < 1000 AND {text} ~ {_Printer.string(_NUMBER)}"
        size = f"width_bucket(abs(CAST({text} AS numeric)), '{{1e-300,1e300}}'::numeric[])"
        fits = f"CASE {size} WHEN 0 THEN 0 WHEN 1 THEN {cast} END"
        return f"CASE WHEN {binary} THEN {cast} WHEN {written} THEN {fits} END"

    def create_view(self, name: str, query: str) -> str:
        statement = _dollars(super().create_view(name, query))
        block = _VIEW.format(statement=statement, name=name, text=_Printer.string(name))
        return f"DO {_dollars(block)}"

    def framed(self, statements: str, kind: Kind) -> str:
        """The functions are one statement, so all are made or none. A query stays one too."""
        if kind == "query":
            return re.sub(r'(?m)^--.*|"((?:[^"]|"")*)"', _escaped, statements)
        if kind == "functions":
            statements = f"DO {_dollars(f'BEGIN{chr(10)}{statements}END')};\n"
        if statements.isascii():
            return statements
        return f"SET client_encoding = 'UTF8';\n{statements}RESET client_encoding;\n"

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


def _dollars(text: str) -> str:
    """Any text as a literal that needs no escapes."""
    tag = "$ax$"
    while tag[:-1] in text:
        tag = f"{tag[:-1]}x$"
    return f"{tag}\n{text}\n{tag}"


def _escaped(found: re.Match[str]) -> str:
    """A quoted name in ASCII, which every client's encoding reads alike."""
    if not found[1] or found[1].isascii():
        return found[0]
    plain = "".join(c if c.isascii() and c != "\\" else f"\\+{ord(c):06X}" for c in found[1])
    return f'U&"{plain}"'


DIALECT = PostgreSQL()


def _functions(routine: Routine) -> Iterator[str]:
    """A name with capitals is made in lower case too, which is what a call without quotes finds."""
    program = routine.program
    parameters = ", ".join(f"{DIALECT.quote(i.name)} double precision" for i in program.inputs)
    places = {item.name: f"${place}" for place, item in enumerate(program.inputs, 1)}
    blocks = bodies(DIALECT, _PLPGSQL, program, places)
    for name in dict.fromkeys([routine.name, routine.name.lower()]):
        for in_range, description in descriptions(routine).items():
            signature = f"{DIALECT.quote(name + '_in_range' * in_range)}({parameters})"
            yield (
                f"{comment(description.splitlines())}CREATE OR REPLACE FUNCTION {signature}\n"
                f"RETURNS {'boolean' if in_range else 'double precision'}\n"
                f"LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$ BEGIN\n{blocks[in_range]}END $$;\n"
                f"COMMENT ON FUNCTION {signature} IS {_Printer.string(description)};\n"
            )


export = exporter(DIALECT, each_routine(_functions))
