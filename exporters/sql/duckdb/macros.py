"""An export's script: two scalar macros and a table macro for each routine, then a catalogue."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from aerolex.exporters.bundle import Bundle, Routine, bundle_formulas
from aerolex.exporters.sql.computation import Wanted
from aerolex.exporters.sql.dialect import PREFIX, listed, working_names
from aerolex.exporters.sql.duckdb.dialect import DIALECT, scalar
from aerolex.exporters.sql.duckdb.helpers import Helpers, faster_binders, laid_out
from aerolex.exporters.sql.duckdb.output import Output
from aerolex.exporters.sql.duckdb.projections import LONGEST, additions, projected
from aerolex.exporters.sql.script import comment, descriptions, exporter, result_columns
from aerolex.exporters.text import source_lines
from aerolex.registry.chain import Chain, resolve
from aerolex.registry.model import Formula

#: The library's table macros take air temperature, one of these, and pressure.
_HUMIDITIES = ("dew_point", "relative_humidity")
_MOIST_AIR = (
    *_HUMIDITIES,
    *("wet_bulb_temperature", "vapor_pressure", "mixing_ratio", "specific_humidity"),
    *("absolute_humidity", "virtual_temperature", "air_density", "density_altitude"),
)


_string = DIALECT.printer.string
_CATALOG = """WITH known AS (
SELECT map(list(id), list([citation, ranges])) AS about FROM (VALUES{formulas}
) AS f(id, citation, ranges)
), macros AS (FROM (VALUES{macros}
) AS m(name, title, quantity, unit, arguments, formulas, assumptions, plain))
SELECT name, title, quantity, unit, arguments, formulas,
  array_to_string([c FOR c, i IN cited IF list_position(cited, c) = i], '; ') AS citations,
  array_to_string([r FOR r IN limits IF r <> ''], '; ') AS ranges,
  assumptions, plain::BOOLEAN AS plain
FROM (
  SELECT *, [about[id][1] FOR id IN split(formulas, ', ')] AS cited,
    [about[id][2] FOR id IN split(formulas, ', ')] AS limits
  FROM macros, known
)"""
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
    for stem, chain, values in _together(bundle):
        lines = [
            f"A table with {', '.join(f'{t.name} [{t.unit_text}]' for t in chain.targets)} added,",
            f"from {', '.join(f'{slot.quantity} [{slot.unit}]' for slot in chain.given)}.",
        ]
        macro = _table_macro(stem, chain, values, lines + source_lines(chain), helpers)
        yield "".join([comment(lines), *helpers.take(), macro])
    if helpers.has_chain:
        advice = "On DuckDB 2, these make the long macros faster. DuckDB 1.5 then cannot run them."
        yield comment([advice]) + "".join(f"-- {line}\n" for line in faster_binders())
    yield _catalog(bundle, plain)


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
        connection.execute("".join(faster_binders(commented=True)))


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
        work = DIALECT.work(chain.program, Wanted.paired(values))
        held = {f"result {place}": name for place, name in enumerate(work.results)}
        work = replace(work, results={key: work.results[name] for key, name in held.items()})
        names = working_names(work) | {key: f"{PREFIX}_{i}" for i, key in enumerate(held)}
        added = [{names[name]: arguments[name] for name in work.inputs}]
        added += additions(work, names, lambda live: DIALECT.printer(live, work.tables))
        body = projected(table, added, {name: names[key] for key, name in held.items()}, helpers)
    return (
        f"CREATE OR REPLACE MACRO {name}({', '.join([source, *parameters.values()])}) AS TABLE\n"
        f"{body};\nCOMMENT ON MACRO TABLE {name} IS {_string(chr(10).join(about))};\n"
    )


def _together(bundle: Bundle) -> Iterator[tuple[str, Chain, dict[str, str]]]:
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


def _catalog(bundle: Bundle, plain: Sequence[bool]) -> str:
    """Each formula's citation and ranges stand once, and the view lists them for each macro."""
    macros = [
        _row(
            routine.name,
            routine.title,
            routine.chain.targets[0].name,
            routine.chain.targets[0].unit_text,
            ", ".join(f"{slot.quantity} [{slot.unit}]" for slot in routine.chain.given),
            ", ".join(formula.id for formula in routine.chain.formulas),
            "; ".join(routine.chain.assumptions),
            str(is_plain).lower(),
        )
        for routine, is_plain in zip(bundle.routines, plain, strict=True)
    ]
    formulas = [_row(f.id, f.citation, _ranges(f)) for f in bundle_formulas(bundle)]
    formulas.append(_row("", "", ""))  # for a macro that only converts a unit
    name = "aerolex_catalog" if bundle.name == "aerolex_library" else f"{bundle.name}_catalog"
    query = _CATALOG.format(macros=listed(macros, 2), formulas=listed(formulas, 2))
    return f"{DIALECT.create_view(_quote(name), query)};\n"


def _row(*cells: str) -> str:
    return f"({', '.join(map(_string, cells))})"


def _ranges(formula: Formula) -> str:
    return "; ".join(
        f"{formula.id}: {valid.quantity} {valid.bounds} ({valid.basis.split(':')[0]})"
        for valid in formula.ranges
    )
