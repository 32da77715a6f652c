"""The view that describes a script's macros. It stores each formula's citation only once."""

from __future__ import annotations

from collections.abc import Sequence

from aerolex.exporters.bundle import Bundle, bundle_formulas
from aerolex.exporters.sql.dialect import listed
from aerolex.exporters.sql.duckdb.dialect import DIALECT
from aerolex.registry.model import Formula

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


def catalog(bundle: Bundle, plain: Sequence[bool]) -> str:
    """Its statement. ``plain`` says of each routine whether its macro has no lambda."""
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
    return f"{DIALECT.create_view(DIALECT.quote(name), query)};\n"


def _row(*cells: str) -> str:
    return f"({', '.join(map(DIALECT.printer.string, cells))})"


def _ranges(formula: Formula) -> str:
    return "; ".join(
        f"{formula.id}: {valid.quantity} {valid.bounds} ({valid.basis.split(':')[0]})"
        for valid in formula.ranges
    )
