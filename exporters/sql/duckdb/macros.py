"""An export's script: two scalar macros and a table macro for each routine, then a catalogue."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import Any

from aerolex.exporters.bundle import Bundle, Routine
from aerolex.exporters.sql.computation import Wanted
from aerolex.exporters.sql.duckdb.catalog import catalog
from aerolex.exporters.sql.duckdb.dialect import DIALECT, scalar
from aerolex.exporters.sql.duckdb.helpers import FASTER_BINDERS, Helpers, laid_out
from aerolex.exporters.sql.duckdb.output import Output
from aerolex.exporters.sql.duckdb.projections import LONGEST, together
from aerolex.exporters.sql.script import comment, descriptions, exporter, result_columns
from aerolex.exporters.text import source_lines
from aerolex.registry.chain import Chain, resolve

#: The library's table macros take air temperature, one of these, and pressure.
_HUMIDITIES = ("dew_point", "relative_humidity")
_MOIST_AIR = (
    *_HUMIDITIES,
    *("wet_bulb_temperature", "vapor_pressure", "mixing_ratio", "specific_humidity"),
    *("absolute_humidity", "virtual_temperature", "air_density", "density_altitude"),
)


_string = DIALECT.printer.string
_COLUMN = (
    "column",
    "A column as doubles. Its name as a string would make every row NULL, so that is refused.",
    ("x",),
    "CASE WHEN regexp_full_match(alias(x), '''[^'']*[A-Za-z][^'']*''')\n"
    "THEN error('Write a column as name or \"name\", not as ''name''.')\n"
    f"ELSE {DIALECT.number('x')} END",
)


def _quote(name: str) -> str:
    """A name of several words needs no quotes, unless it is like SQL's current_date."""
    is_safe = re.fullmatch(
        r"(?!current_|session_|try_|grouping_|pivot_)[a-z]\w*_\w+", name, re.ASCII
    )
    return name if is_safe else DIALECT.quote(name)


def _statements(bundle: Bundle) -> Iterator[str]:
    """The macros, each after the helpers that it brings, then their catalogue."""
    helpers, plain = Helpers(), []
    for routine in bundle.routines:
        output = Output(routine.program, helpers)
        macros = [*_scalar_macros(routine, output)]
        values = {output.name: output.name}
        about = ["A table with the scalar macro's result added."]
        macros.append(_table_macro(routine.name, routine.chain, values, about, helpers, output))
        yield "".join(
            [comment(f"{routine.name}: {routine.title}".splitlines()), *helpers.take(), *macros]
        )
        plain.append(output.is_plain)
    for stem, chain, values in _several_targets(bundle):
        lines = [
            f"A table with {', '.join(f'{t.name} [{t.unit_text}]' for t in chain.targets)} added,",
            f"from {', '.join(f'{slot.quantity} [{slot.unit}]' for slot in chain.given)}.",
        ]
        macro = _table_macro(stem, chain, values, lines + source_lines(chain), helpers)
        yield "".join([comment(lines), *helpers.take(), macro])
    if helpers.has_chain:
        advice = "On DuckDB 2, these make the long macros faster. DuckDB 1.5 then cannot run them."
        yield comment([advice]) + "".join(f"-- {line}\n" for line in FASTER_BINDERS.splitlines())
    yield catalog(bundle, plain)


export = exporter(DIALECT, _statements)


def register(connection: Any, bundle: Bundle) -> None:
    """Run a bundle's script, with the faster binders unless DuckDB 1.5 may open the database."""
    (script,) = export(bundle).values()
    connection.execute(script)
    version, storage = connection.execute(
        "SELECT version(), tags['storage_version'] FROM duckdb_databases() "
        "WHERE database_name = current_database()"
    ).fetchone()
    if not any(text.startswith(("v0.", "v1.")) for text in (version, storage or "")):
        connection.execute(FASTER_BINDERS)


def _scalar_macros(routine: Routine, output: Output) -> Iterator[str]:
    parameters = {item.name: _quote(item.name) for item in routine.program.inputs}
    for in_range, description in descriptions(routine).items():
        name = _quote(routine.name + "_in_range" * in_range)
        yield (
            f"CREATE OR REPLACE MACRO {name}({', '.join(parameters.values())}) AS\n"
            f"{laid_out(scalar(output, in_range, parameters))};\n"
            f"COMMENT ON MACRO {name} IS {_string(description)};\n"
        )


def _table_macro(
    stem: str,
    chain: Chain,
    values: Mapping[str, str],
    about: list[str],
    helpers: Helpers,
    output: Output | None = None,
) -> str:
    name, source = _quote(f"{stem}_table"), "source_table"
    parameters = {slot.quantity: _quote(slot.quantity) for slot in chain.given}
    column = helpers.define(*_COLUMN)
    table, arguments = f"query_table({source})", {q: column(p) for q, p in parameters.items()}
    if len(chain.program.steps) > LONGEST:
        body = DIALECT.query(chain.program, Wanted.paired(values), table, arguments)
    elif output:
        body = output.query(table, arguments)
    else:
        body = together(
            DIALECT.work(chain.program, Wanted.paired(values)), table, arguments, helpers
        )
    return (
        f"CREATE OR REPLACE MACRO {name}({', '.join([source, *parameters.values()])}) AS TABLE\n"
        f"{body};\nCOMMENT ON MACRO TABLE {name} IS {_string(chr(10).join(about))};\n"
    )


def _several_targets(bundle: Bundle) -> Iterator[tuple[str, Chain, dict[str, str]]]:
    """The table macros of several targets. The library's follow the ``using`` of its wet bulb."""
    if bundle.chain:
        if len(bundle.routines) > 1:
            yield bundle.name, bundle.chain, result_columns(bundle)
        return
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
            yield f"moist_air_from_{humidity}", chain, {t: t for t in targets}
