"""DuckDB: scalar macros, table macros and a catalogue view.

A scalar macro is a plain expression, never a subquery: one of those can reorder the rows, and
takes a window function among its arguments for its own.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import ClassVar

from aerolex.exporters.bundle import Bundle, Routine
from aerolex.exporters.sql.computation import Computation, Wanted, const, op
from aerolex.exporters.sql.dialect import PREFIX, Columnar, listed, working_names
from aerolex.exporters.sql.printer import SqlPrinter
from aerolex.exporters.sql.script import comment, descriptions, exporter, result_columns
from aerolex.exporters.sql.single_expression import pasted, shortcut
from aerolex.exporters.sql.stages import Stage, stages
from aerolex.exporters.text import source_lines
from aerolex.registry.chain import Chain, resolve
from aerolex.registry.infix import ATOM, PRODUCT, SUM
from aerolex.registry.program import Expr, Program

_PASTED_NODES = 8000  # more take over a tenth of a second to plan
_SHORT_NODES = 1000  # past this, a shortcut through the branches is faster
_NESTED_STAGES = 60  # the time to bind nested lambdas grows as the square of their number
_ROW = f"{PREFIX}row"
#: The library's table macros take air temperature, one of these, and pressure.
_HUMIDITIES = ("dew_point", "relative_humidity")
_MOIST_AIR = (
    *_HUMIDITIES,
    *("wet_bulb_temperature", "vapor_pressure", "mixing_ratio", "specific_humidity"),
    *("absolute_humidity", "virtual_temperature", "air_density", "density_altitude"),
)


class _Printer(SqlPrinter):
    templates: ClassVar[Mapping[str, str]] = {
        **SqlPrinter.templates,
        "try_sqrt": "sqrt(abs({0}))",
        # Infinity is an error here, and its remainder is NaN, which is not.
        "sin": "sin(({0}) % 1e300)",
        "cos": "cos(({0}) % 1e300)",
    }

    def where(self, value: Expr, comparisons: Sequence[Expr]) -> str:
        """A value, or NULL. DuckDB would share no subexpression found only inside CASE or AND."""
        holds = " & ".join(f"CAST({self(comparison)} AS TINYINT)" for comparison in comparisons)
        return f"{self.operand(value, SUM)} + [0e0][{holds}]"

    def print_try_div(self, expr: Expr) -> tuple[str, int]:
        return self.infix(op("div", *expr.args))[0], PRODUCT

    def print_try_log(self, expr: Expr) -> tuple[str, int]:
        (x,) = expr.args
        if not any(node.op == "require" for node in x.walk()):  # greatest would hide its NULL
            return f"ln(greatest({self(x)}, 5e-324))", ATOM
        guarded = x.op == "require" and x.args[0] == op("lt", const(0), x.args[1])
        return f"ln({self(x if guarded else op('require', op('lt', const(0), x), x))})", ATOM

    def print_pick(self, expr: Expr) -> tuple[str, int]:
        index = self.operand(expr.args[0], SUM)
        return f"[{', '.join(self.cells(expr.name))}][CAST({index} + 1 AS INTEGER)]", ATOM


class DuckDB(Columnar):
    """DuckDB 1.5 and later."""

    name = "duckdb"
    printer = _Printer
    without = "EXCLUDE"

    def fence(self, columns: Sequence[str]) -> str:
        return f"unnest([struct_pack({', '.join(columns)})])"

    def query(
        self, program: Program, wanted: Wanted, source: str, arguments: Mapping[str, str]
    ) -> str:
        return self.projections(self.work(program, wanted), source, arguments)

    def expression(self, program: Program, wanted: Wanted, arguments: Mapping[str, str]) -> str:
        printer = _Printer(arguments, {})
        for name in wanted.values.values():
            if whole := pasted(program, name, _SHORT_NODES):
                return printer(whole)
            if found := shortcut(program, name, _PASTED_NODES):
                work = self.work(program, wanted)
                present = " AND ".join(f"{arguments[n]} IS NOT NULL" for n in work.inputs)
                rest = f"CASE WHEN {present} THEN {self._staged(work, arguments)} END"
                return f"coalesce({printer.where(*found)},\n  {rest})"
            if whole := pasted(program, name, _PASTED_NODES):
                return printer(whole)
        return self._staged(self.work(program, wanted), arguments)

    def _staged(self, work: Computation, arguments: Mapping[str, str]) -> str:
        cut = stages(work)
        form = self._nested if len(cut) <= _NESTED_STAGES else self._folded
        return form(work, cut, arguments)

    def _nested(self, work: Computation, cut: list[Stage], arguments: Mapping[str, str]) -> str:
        """A list of one struct, which a lambda for each stage turns into the next."""
        names = {name: safe.removeprefix(PREFIX[:-1]) for name, safe in working_names(work).items()}
        printer = _Printer({name: f"{_ROW}.{safe}" for name, safe in names.items()}, work.tables)
        given = ", ".join(f"{names[name]}: {arguments[name]}" for name in work.inputs) or "_: 0"
        bodies = [
            "{" + listed(f"{names[name]}: {printer(expr)}" for name, expr in stage.items()) + "}"
            for stage in cut[:-1]
        ]
        bodies += map(printer, cut[-1].values())
        calls = "".join(f",\n  lambda {_ROW}: {body})" for body in bodies)
        return f"{'list_transform(' * len(bodies)}\n  [{{{given}}}]{calls}[1]"

    def _folded(self, work: Computation, cut: list[Stage], arguments: Mapping[str, str]) -> str:
        """A list of values, which one lambda takes through the stages by their numbers."""
        *bodies, (result,) = self.indexed(work, cut, _ROW + "[{1}]")

        def choice(start: int, end: int) -> str:
            middle = (start + end) // 2
            if middle == start:
                return f"\n  [{', '.join(bodies[start])}]"
            first, second = choice(start, middle), choice(middle, end)
            return f"CASE WHEN {PREFIX}i[1] < {middle} THEN {first} ELSE {second} END"

        numbers = f"list_transform(range({len(bodies)}), lambda {PREFIX}i: [{PREFIX}i::DOUBLE])"
        given = ", ".join(arguments[name] for name in work.inputs)
        fold = (
            f"list_reduce({numbers}, lambda {_ROW}, {PREFIX}i: {choice(0, len(bodies))}, [{given}])"
        )
        return f"list_transform([{fold}], lambda {_ROW}: {result})[1]"


DIALECT = DuckDB()
_quote, _string = DIALECT.quote, _Printer.string


def _statements(bundle: Bundle) -> Iterator[str]:
    """The macros, then their catalogue."""
    for routine in bundle.routines:
        yield from _macros(routine)
    if bundle.chain is None:
        yield from _moist_air_macros(bundle)
    elif len(bundle.routines) > 1:
        yield _table_macro(bundle.name, bundle.chain, result_columns(bundle))
    yield _catalog(bundle)


export = exporter(DIALECT, _statements)


def _macros(routine: Routine) -> Iterator[str]:
    program, output = routine.program, routine.program.outputs[0].name
    parameters = {item.name: _quote(item.name) for item in program.inputs}
    arguments = {name: DIALECT.number(text) for name, text in parameters.items()}
    for in_range, description in descriptions(routine).items():
        name = _quote(routine.name + "_in_range" * in_range)
        body = DIALECT.expression(program, Wanted.one(output, in_range), arguments)
        yield (
            f"{comment(description.splitlines())}"
            f"CREATE OR REPLACE MACRO {name}({', '.join(parameters.values())}) AS\n  {body};\n"
            f"COMMENT ON MACRO {name} IS {_string(description)};\n"
        )
    yield _table_macro(routine.name, routine.chain, {output: output})


def _table_macro(stem: str, chain: Chain, values: Mapping[str, str]) -> str:
    name, source = _quote(f"{stem}_table"), "source_table"
    parameters = {slot.quantity: _quote(slot.quantity) for slot in chain.given}
    arguments = {quantity: _column(text) for quantity, text in parameters.items()}
    body = DIALECT.query(chain.program, Wanted.paired(values), f"query_table({source})", arguments)
    lines = [
        f"A table with {', '.join(f'{t.name} [{t.unit_text}]' for t in chain.targets)} added,",
        f"from {', '.join(f'{slot.quantity} [{slot.unit}]' for slot in chain.given)}.",
    ]
    description = "\n".join([*lines, *source_lines(chain)])
    return (
        f"{comment(lines)}"
        f"CREATE OR REPLACE MACRO {name}({', '.join([source, *parameters.values()])}) AS TABLE\n"
        f"{body};\nCOMMENT ON MACRO TABLE {name} IS {_string(description)};\n"
    )


def _column(parameter: str) -> str:
    """An argument of a table macro. A column's name as a string would make every row NULL."""
    advice = _string("Write a column as name or \"name\", not as 'name'.")
    is_string = f"regexp_full_match(alias({parameter}), '''[^'']*[A-Za-z][^'']*''')"
    return f"CASE WHEN {is_string} THEN error({advice}) ELSE {DIALECT.number(parameter)} END"


def _moist_air_macros(bundle: Bundle) -> Iterator[str]:
    """They follow the same ``using`` as the library's wet bulb."""
    chains = {routine.name: routine.chain for routine in bundle.routines}
    for humidity in _HUMIDITIES:
        if like := chains.get(f"wet_bulb_temperature_from_{humidity}"):
            targets = [name for name in _MOIST_AIR if name != humidity]
            given = ["air_temperature", humidity, "air_pressure"]
            chain = resolve(
                bundle.registry,
                targets,
                given,
                like.using,
                like.null_out_of_range,
                spare=like.using,
            )
            yield _table_macro(f"moist_air_from_{humidity}", chain, {t: t for t in targets})


def _catalog(bundle: Bundle) -> str:
    rows = [_entry(routine) for routine in bundle.routines]
    values = listed((f"({', '.join(map(_string, row.values()))})" for row in rows), 2)
    name = "aerolex_catalog" if bundle.name == "aerolex_library" else f"{bundle.name}_catalog"
    query = f"SELECT * FROM (VALUES{values}\n) AS macros({', '.join(rows[0])})"
    return f"{DIALECT.create_view(_quote(name), query)};\n"


def _entry(routine: Routine) -> dict[str, str]:
    chain = routine.chain
    ranges = (
        f"{formula.id}: {valid.quantity} {valid.bounds} ({valid.basis.split(':')[0]})"
        for formula in chain.formulas
        for valid in formula.ranges
    )
    return {
        "name": routine.name,
        "title": routine.title,
        "quantity": chain.targets[0].name,
        "unit": chain.targets[0].unit_text,
        "arguments": ", ".join(f"{slot.quantity} [{slot.unit}]" for slot in chain.given),
        "formulas": ", ".join(formula.id for formula in chain.formulas),
        "citations": "; ".join(dict.fromkeys(formula.citation for formula in chain.formulas)),
        "ranges": "; ".join(ranges),
        "assumptions": "; ".join(chain.assumptions),
    }
