"""``aerolex derive``."""

from __future__ import annotations

import csv
import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from aerolex.api import names_of, registry_of
from aerolex.commands.options import (
    FormulaPaths,
    OutOfRangeChoice,
    OutOfRangeOption,
    Using,
    assignments,
    measures,
)
from aerolex.registry.errors import InputError

if TYPE_CHECKING:
    from aerolex.observations.table import Layout

_MARKS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";", "point": "."}


def _option(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text)


def command(
    source: Annotated[
        str, typer.Argument(metavar="FILE", help="A file, - for standard input, or a database URL.")
    ],
    targets: Annotated[
        list[str], typer.Argument(metavar="TARGET...", help="Each quantity or quantity:unit.")
    ],
    maps: Annotated[
        list[str] | None,
        _option(
            "--map", "NAME=COLUMN[:UNIT]", "The column of a quantity; #3 is the third. Repeatable."
        ),
    ] = None,
    constants: Annotated[
        list[str] | None,
        _option("--set", "NAME=VALUE", "A constant, as in elevation=308m. Repeatable."),
    ] = None,
    missing: Annotated[
        list[str] | None,
        _option("--missing", "TEXT", "Text or a number that means no value. Repeatable."),
    ] = None,
    using: Using = None,
    out_of_range: OutOfRangeOption = OutOfRangeChoice.flag,
    output: Annotated[
        Path | None,
        typer.Option(
            "-o", "--output", metavar="FILE", help="A .csv, .csv.gz, .tsv, .parquet or .xlsx file."
        ),
    ] = None,
    live: Annotated[
        bool, typer.Option("--live", help="Write formulas into the .xlsx file.")
    ] = False,
    plot: Annotated[
        Path | None, _option("--plot", "FILE", "Draw the results: .png, .svg or .pdf.")
    ] = None,
    mapping: Annotated[Path | None, _option("--mapping", "FILE", "Use a saved mapping.")] = None,
    save_mapping: Annotated[
        Path | None, _option("--save-mapping", "FILE", "Save the mapping that is used, as TOML.")
    ] = None,
    sheet: Annotated[str | None, _option("--sheet", "NAME", "A sheet's name or number.")] = None,
    encoding: Annotated[
        str | None, _option("--encoding", "NAME", "Such as utf-16 or cp1251.")
    ] = None,
    delimiter: Annotated[
        str | None, _option("--delimiter", "MARK", "One character, tab or space.")
    ] = None,
    widths: Annotated[
        str | None, _option("--widths", "N,N", "The widths of fixed columns.")
    ] = None,
    decimal: Annotated[str | None, _option("--decimal", "MARK", "point or comma.")] = None,
    header_row: Annotated[
        int | None, _option("--header-row", "N", "The line of names; 0 for none.")
    ] = None,
    units_row: Annotated[
        int | None, _option("--units-row", "N", "The line of units; 0 for none.")
    ] = None,
    data_row: Annotated[
        int | None, _option("--data-row", "N", "The line of the first observation.")
    ] = None,
    names: Annotated[
        str | None, _option("--names", "NAME,NAME", "Names for all the columns.")
    ] = None,
    table: Annotated[
        str | None, _option("--table", "NAME", "With a URL, the table to read.")
    ] = None,
    view: Annotated[
        str | None, _option("--view", "NAME", "With a URL, create this view instead.")
    ] = None,
    formulas: FormulaPaths = None,
) -> None:
    """Append derived columns to a file or table of observations.

    Example: aerolex derive station.csv dew_point air_density -o derived.csv
    """
    from aerolex.observations.matching import Request
    from aerolex.observations.run import Outputs, derive_file
    from aerolex.observations.saved_mapping import Saved, read_mapping

    registry = registry_of(formulas)
    saved = read_mapping(mapping) if mapping else Saved()
    if any("://" in word for word in targets):  # it may hold a password, so is not repeated
        raise InputError("Put the database URL first, before the targets.")
    for word in (word for word in targets if "=" in word):
        raise InputError(
            f"{word!r} is not a target. Put --map before a column, or --set before a value."
        )
    asked = assignments(registry, maps or (), "--map air_temperature=tmpf:degF")
    kept = measures(registry, (f"{name}={text}" for name, text in saved.constants.items()))
    request = Request(
        registry,
        names_of(targets),
        names_of(using),
        asked,
        {registry.quantity(name).name: text for name, text in saved.columns.items()},
        {q: value for q, value in kept.items() if q not in asked}
        | measures(registry, constants or ()),
        tuple(dict.fromkeys(text.strip() for text in (*saved.missing, *(missing or ())))),
    )
    given = {
        "sheet": sheet,
        "encoding": encoding,
        "delimiter": delimiter,
        "widths": widths and [int(n) if n.strip().isdecimal() else 0 for n in widths.split(",")],
        "decimal": decimal,
        "header_row": header_row,
        "units_row": units_row,
        "data_row": data_row,
        "names": names
        and [name.strip() for name in next(csv.reader([" ".join(names.splitlines())]))],
    }
    options = {**saved.layout, **{key: value for key, value in given.items() if value is not None}}
    layout = _layout(options, (*asked.values(), *saved.columns.values()))
    path = None if output == Path("-") else output
    outputs = Outputs(path, out_of_range.value, live, plot, save_mapping)
    outputs.check(source)
    if "://" in source or (re.search(r":.*@", source) and not Path(source).exists()):
        if re.match(r"(?:https?|s?ftp|s3|gs)://", source, re.I):
            raise InputError(
                "aerolex does not download. Save the file, or pipe it in and give - as FILE."
            )
        from aerolex.observations.database.run import derive_table

        derive_table(source, table, view, layout, request, outputs)
    elif table or view:
        raise InputError("--table and --view need a database URL, such as sqlite:///weather.db.")
    else:
        try:
            derive_file(source, layout, request, outputs)
        except BrokenPipeError:
            raise
        except OSError as error:  # of standard output, or of a temporary file
            raise InputError(f"Cannot write: {error.strerror or error}. Check the disk.") from None


def _layout(options: Mapping[str, Any], mapped: tuple[str, ...]) -> Layout:
    """Check the layout options, whether they come from flags or from a saved mapping."""
    from aerolex.observations.table import Layout

    found: dict[str, Any] = {
        key: tuple(value) if isinstance(value, list) else value for key, value in options.items()
    }
    for key in found.keys() & {"delimiter", "decimal"}:
        found[key] = _MARKS.get(found[key].lower(), found[key])
    if not re.fullmatch(r'[^"\r\n\0]', found.get("delimiter", ",")):
        raise InputError("--delimiter takes one character other than a quote, or tab or space.")
    if found.get("decimal", ".") not in (".", ","):
        raise InputError("--decimal takes point or comma.")
    if min(found.get("widths", [1]), default=0) < 1:
        raise InputError("--widths takes whole numbers above 0, as in --widths 16,7,7.")
    if "widths" in found and "delimiter" in found:
        raise InputError("--widths and --delimiter exclude each other. Give one.")
    for key, least in {"header_row": 0, "units_row": 0, "data_row": 1}.items():
        if not least <= found.get(key, 1) < 10**6:
            raise InputError(f"--{key.replace('_', '-')} takes a line number, counted from 1.")
    return Layout(**found, mapped=mapped)
