"""Reads one formula from its TOML table."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from decimal import Decimal
from itertools import pairwise
from typing import get_args

from aerolex.registry import limits
from aerolex.registry.errors import FormulaError, UnknownNameError
from aerolex.registry.loading.read_quantity import read_bounds, read_measure
from aerolex.registry.loading.syntax import (
    FUNCTIONS,
    is_symbol,
    parse_condition,
    parse_equation,
    parse_expression,
)
from aerolex.registry.loading.toml_table import (
    Fields,
    identifier,
    located,
    number,
    one_line,
    value_text,
)
from aerolex.registry.loading.validation import used_names, validate
from aerolex.registry.model import (
    Bounds,
    Check,
    Equation,
    Erratum,
    Formula,
    Function,
    Kind,
    Measure,
    Newton,
    Ode,
    Piece,
    Preference,
    Quantity,
    Range,
    Requirement,
    Slot,
    Source,
    Table,
)
from aerolex.registry.program import BEYOND
from aerolex.registry.units import ONE, conversion, parse_unit, split_value

Lookup = Callable[[str], Quantity]
_KEYS = (
    *("title", "cite", "labels", "kind", "preference", "origin", "empirical", "accuracy", "note"),
    *("equation", "pieces", "where", "table", "ode", "symbols", "constants", "functions"),
    *("solve", "newton", "requires", "valid", "checks", "errata", "leads_to", "never_gives"),
    *("usable", "assumes"),
)
_CHECK_KEYS = ("cite", "independent", "tolerance", "expect", "using")
_ORIGINS = ("printed", "reconstructed", "derived", "fitted")


def read_formula(
    name: str, data: object, source: Source, shared: Mapping[str, Measure], lookup: Lookup
) -> Formula:
    """Read and validate a formula. ``shared`` holds the constants of its source and file."""
    fields = Fields(data, _KEYS)
    declared: str = fields.choice("kind", ("", *get_args(Kind)), "")
    relation = declared == "relation"
    symbols = {}
    for symbol, text in fields.table("symbols").items():
        with located(f"symbol {symbol[:40]!r}"):
            symbols[_symbol(symbol)] = _slot(one_line(text, "symbols"), lookup, relation)
    cite = fields.text("cite")
    formula = Formula(
        id=f"{source.id}.{identifier(name, 'the formula name')}",
        source=source.id,
        title=fields.text("title", name.replace("_", " ").capitalize()),
        cite=cite,
        citation=f"{source.short}, {cite}" if source.short else cite,
        kind="relation" if relation else "explicit",
        preference=fields.choice("preference", get_args(Preference), source.preference),
        symbols=symbols,
        labels=fields.texts("labels"),
        pieces=_pieces(fields),
        where=_definitions(fields),
        constants=read_constants(fields.table("constants")),
        functions={
            _symbol(key): _function(one_line(text, "functions"), lookup, relation)
            for key, text in fields.table("functions").items()
        },
        requires=tuple(_requirement(item) for item in fields.items("requires")),
        errata=tuple(read_erratum(item, cite) for item in fields.items("errata")),
        leads_to=tuple(i if "." in i else f"{source.id}.{i}" for i in fields.texts("leads_to")),
        never_gives=tuple(lookup(text).name for text in fields.texts("never_gives")),
        empirical=fields.get("empirical", False),
        origin=fields.choice("origin", _ORIGINS, "printed"),
        accuracy=fields.text("accuracy", ""),
        note=fields.text("note", ""),
        usable=_usable(fields, lookup),
        assumes={
            lookup(name).name: read_measure(lookup(name), value, "assumes")
            for name, value in fields.table("assumes").items()
        },
    )
    formula = replace(formula, ranges=_ranges(fields, formula, lookup))
    if relation:
        if not formula.pieces or any(
            key in fields for key in ("table", "solve", "newton", "checks")
        ):
            raise FormulaError(
                "a relation has an `equation`, and no table, solve, newton or checks"
            )
    else:
        formula = _computable(fields, formula, lookup)
        if declared and declared != formula.kind:
            raise FormulaError(f"`kind` says {declared}, but this is written as {formula.kind}")
    own = {*symbols, *formula.constants, *(d.left.text for d in formula.where)}
    borrowed = {key: shared[key] for key in sorted(used_names(formula) - own) if key in shared}
    formula = replace(formula, constants={**formula.constants, **borrowed})
    validate(formula)
    return formula


def read_constants(table: Mapping[str, object]) -> dict[str, Measure]:
    """``{ T1 = "273.16 K" }``. A constant enters its equations with the digits written."""
    constants = {}
    for name, value in table.items():
        with located(f"constant {name[:40]!r}"):
            digits, unit = split_value(value_text(value, "constants"))
            number(float(digits), name)
            constants[_symbol(name)] = Measure(digits, parse_unit(unit) if unit else ONE)
    return constants


def read_erratum(data: object, where: str | None = None) -> Erratum:
    """What the text has, what is used instead, and why."""
    fields = Fields(data, ("where", "text", "used", "evidence"))
    return Erratum(fields.text("where", where), *map(fields.text, ("text", "used", "evidence")))


def _computable(fields: Fields, formula: Formula, lookup: Lookup) -> Formula:
    table, kind = None, formula.kind
    if "table" in fields:
        with located("table"):
            usual, table = _table(fields.data["table"], formula)
        kind, first = "table", [usual]
        formula = replace(formula, ranges=_table_ranges(table, formula))
    elif "ode" in fields:
        with located("ode"):
            ode = _ode(fields.data["ode"], formula)
        kind, first, formula = "ode", [ode.y], replace(formula, ode=ode)
    else:
        left = formula.pieces[0].equation.left.names() & set(formula.symbols)
        first = sorted(left) if len(left) == 1 else []
    solves = tuple(dict.fromkeys([*first, *fields.texts("solve"), *fields.table("newton")]))
    if not solves:
        raise FormulaError(
            "the left side does not hold exactly one of `symbols`, so name the result, "
            'as in solve = ["x"]'
        )
    for symbol in solves:
        _declared(symbol, formula, "solve")
    newton = {key: _newton(key, item, formula) for key, item in fields.table("newton").items()}
    if (ode_ := formula.ode) and not {*solves} <= {ode_.x, ode_.y, ode_.start_x, ode_.start_y}:
        raise FormulaError("an ODE can be solved only for its variables and their starting values")
    if len(formula.pieces) > 1:
        kind = "piecewise"
    elif kind == "explicit" and (solves[0] in newton or fields.data.get("kind") == "implicit"):
        kind = "implicit"
    formula = replace(formula, kind=kind, table=table, solves=solves, newton=newton)
    checks = []
    for index, item in enumerate(fields.items("checks"), 1):
        with located(f"check {index}"):
            checks.append(_check(item, formula, lookup))
    return replace(formula, checks=tuple(checks))


def _symbol(name: str) -> str:
    if not is_symbol(name) or name in FUNCTIONS or name == "pi":
        raise FormulaError(
            f"{name[:40]!r} cannot be a symbol: use letters, digits and _, start with a letter, "
            "and avoid reserved words (write lambda_ for lambda)"
        )
    return name


def _declared(symbol: str, formula: Formula, key: str) -> Slot:
    if symbol not in formula.symbols:
        raise FormulaError(f"`{key}` names {symbol[:40]!r}, which is not in `symbols`")
    return formula.symbols[symbol]


def _slot(text: str, lookup: Lookup, free: bool) -> Slot:
    name, colon, unit = (part.strip() for part in text.rpartition(":"))
    if not colon:
        raise FormulaError(f'{text!r} needs its unit: write "quantity:unit"')
    try:
        quantity = lookup(name)
    except UnknownNameError as error:
        if free:
            return Slot(name, parse_unit(unit))
        raise FormulaError(f"{error} To add it, write [quantities.{name}] with a `unit`.") from None
    if free and quantity.name != name:
        return Slot(name, parse_unit(unit))
    return Slot(quantity.name, quantity.parse_unit(unit))


def _function(text: str, lookup: Lookup, free: bool) -> Function:
    name, colon, rest = text.partition(":")
    unit, of, arguments = rest.partition(" of ")
    if not (colon and of):
        raise FormulaError(f'write the function {text!r} as "quantity:unit of quantity:unit, ..."')
    slots = tuple(_slot(argument, lookup, free) for argument in arguments.split(","))
    if len({slot.quantity for slot in slots}) < len(slots):
        raise FormulaError(f"the function {text!r} names an argument twice")
    return Function(_slot(f"{name}:{unit}", lookup, free), slots)


def _pieces(fields: Fields) -> tuple[Piece, ...]:
    if sum(key in fields for key in ("equation", "pieces", "table")) != 1:
        raise FormulaError("give exactly one of `equation`, `pieces` and `table`")
    if "pieces" not in fields:
        return (Piece(parse_equation(fields.text("equation"))),) if "equation" in fields else ()
    pieces = []
    for item in fields.items("pieces"):
        piece = Fields(item, ("when", "equation"))
        when = parse_condition(piece.text("when")) if "when" in piece else None
        pieces.append(Piece(parse_equation(piece.text("equation")), when))
    if len(pieces) < 2 or not all(piece.when for piece in pieces[:-1]):
        raise FormulaError("`pieces` needs two or more, and a `when` on all but the last")
    return tuple(pieces)


def _definitions(fields: Fields) -> tuple[Equation, ...]:
    definitions = tuple(parse_equation(text) for text in fields.texts("where"))
    for definition in definitions:
        if definition.left.op != "symbol":
            raise FormulaError(
                f"`where` defines one name each, as in x = 2*y; got {definition.text!r}"
            )
        _symbol(definition.left.text)
    return definitions


def _requirement(data: object) -> Requirement:
    fields = Fields(data, ("that", "otherwise", "beyond"))
    if "otherwise" in fields and "beyond" in fields:
        raise FormulaError("a requirement has `otherwise` or `beyond`, and not both")
    why = f"{BEYOND}: {fields.text('beyond')}" if "beyond" in fields else fields.text("otherwise")
    return Requirement(parse_condition(fields.text("that")), why)


def _ranges(fields: Fields, formula: Formula, lookup: Lookup) -> tuple[Range, ...]:
    return tuple(
        _range(
            f"valid.{symbol}", symbol, lookup(_declared(symbol, formula, "valid").quantity), item
        )
        for symbol, item in fields.table("valid").items()
    )


def _usable(fields: Fields, lookup: Lookup) -> tuple[Range, ...]:
    items = fields.table("usable").items()
    return tuple(_range(f"usable.{name}", "", lookup(name), item) for name, item in items)


def _range(key: str, symbol: str, quantity: Quantity, item: object) -> Range:
    if not isinstance(item, list) or len(item) not in (2, 3):
        raise FormulaError(f'write `{key}` as [low, high, "stated: where"]')
    basis = one_line(item[2], key) if len(item) == 3 else "stated by the formula file"
    if not basis.startswith(("stated", "inferred")):
        raise FormulaError(f'the basis of `{key}` must start "stated" or "inferred"')
    return Range(symbol, quantity.name, read_bounds(quantity, item[:2], key), basis)


def _newton(symbol: str, data: object, formula: Formula) -> Newton:
    with located(f"newton.{symbol}"):
        fields = Fields(data, ("guess", "where", "steps", "tolerance", "divisor"))
        steps = fields.get("steps", 8)
        if not 1 <= steps <= limits.NEWTON_STEPS:
            raise FormulaError(f"`steps` must be from 1 to the limit of {limits.NEWTON_STEPS}")
        unit = formula.symbols[symbol].unit
        ends = [
            end
            for r in formula.ranges
            if r.symbol == symbol
            for end in (r.bounds.low, r.bounds.high)
        ]
        size = max((abs(end.to(unit)) for end in ends if end), default=1.0)
        guess = parse_expression(value_text(fields.data.get("guess"), "guess"))
        tolerance = number(fields.data.get("tolerance", 1e-8 * size), "tolerance")
        divisor = parse_expression(fields.text("divisor")) if "divisor" in fields else None
        return Newton(guess, _definitions(fields), steps, tolerance, divisor)


def _ode(data: object, formula: Formula) -> Ode:
    fields = Fields(data, ("start", "steps", "logarithmic", "tolerance"))
    left, start = formula.pieces[0].equation.left, fields.table("start")
    variables = [
        arg.text for arg in left.args if arg.op == "symbol" and arg.text in formula.symbols
    ]
    if len(formula.pieces) > 1 or left.text != "diff" or len(set(variables)) != 2:
        raise FormulaError("write one equation, as diff(y, x) = ..., with y and x in `symbols`")
    y, x = variables
    if start.keys() != {x, y} or not all(
        isinstance(v, str) and v not in variables for v in start.values()
    ):
        raise FormulaError(
            f'`start` names a symbol or constant for each of {x} and {y}: {x} = "{x}_0"'
        )
    steps = fields.get("steps", 8)
    if not 1 <= steps <= limits.ODE_STEPS:
        raise FormulaError(f"`steps` must be from 1 to the limit of {limits.ODE_STEPS}")
    tolerance = number(fields.data.get("tolerance", 1e-6), "tolerance")
    return Ode(x, y, start[x], start[y], steps, fields.get("logarithmic", False), tolerance)


def _table(data: object, formula: Formula) -> tuple[str, Table]:
    """``axes`` by symbol, then ``values`` nested in the same order."""
    fields = Fields(data, ("axes", "values", "extrapolate", "fill"))
    axes = {}
    for symbol, knots in fields.table("axes").items():
        _declared(symbol, formula, "axes")
        if not isinstance(knots, list) or len(knots) < 2:
            raise FormulaError(f"the axis {symbol} needs a list of two or more numbers")
        axes[symbol] = tuple(number(knot, symbol) for knot in knots)
        if any(a >= b for a, b in pairwise(axes[symbol])):
            raise FormulaError(f"the axis {symbol} must rise")
    rest = [symbol for symbol in formula.symbols if symbol not in axes]
    if len(rest) != 1 or not 1 <= len(axes) <= limits.TABLE_AXES:
        raise FormulaError(
            f"`axes` takes every symbol but the result, 1 to {limits.TABLE_AXES} in all"
        )
    if math.prod(map(len, axes.values())) > limits.TABLE_CELLS:
        raise FormulaError(f"it is past the limit of {limits.TABLE_CELLS} cells")
    cells = [fields.data.get("values")]
    for symbol, knots in axes.items():
        rows = [row for row in cells if isinstance(row, list) and len(row) == len(knots)]
        if len(rows) < len(cells):
            raise FormulaError(
                f"`values` needs {len(knots)} entries along {symbol}; a blank is nan"
            )
        cells = [cell for row in rows for cell in row]
    values = tuple(math.nan if cell != cell else number(cell, "values") for cell in cells)
    fill = fields.choice("fill", ("", *axes), "")
    return rest[0], Table(axes, values, fields.get("extrapolate", True), fill)


def _table_ranges(table: Table, formula: Formula) -> tuple[Range, ...]:
    """A table holds over its own extent, and never further."""
    ranges = list(formula.ranges)
    for symbol, knots in table.axes.items():
        slot = formula.symbols[symbol]
        low, high = (Measure(f"{end:.15g}", slot.unit) for end in (knots[0], knots[-1]))
        own = next((r.bounds for r in ranges if r.symbol == symbol), None)
        if own is None:
            ranges.append(
                Range(symbol, slot.quantity, Bounds(low, high), "stated: the table's extent")
            )
        elif not all(
            end and knots[0] <= end.to(slot.unit) <= knots[-1] for end in (own.low, own.high)
        ):
            raise FormulaError(
                f"`valid.{symbol}` reaches past the table; narrow it or leave it out"
            )
    return tuple(ranges)


def _check(data: object, formula: Formula, lookup: Lookup) -> Check:
    """Values by symbol or quantity name. ``expect`` names the result, if not the usual one."""
    if not isinstance(data, dict):
        raise FormulaError('write a check as { T = "0 degC", e = "6.107 hPa", cite = "Table 1" }')
    fields = Fields({key: data[key] for key in data if key in _CHECK_KEYS}, _CHECK_KEYS)

    def quantity_of(key: str) -> Quantity:
        return lookup(formula.symbols[key].quantity if key in formula.symbols else key)

    given = {
        quantity_of(key).name: read_measure(quantity_of(key), value, key)
        for key, value in data.items()
        if key not in _CHECK_KEYS
    }
    target = quantity_of(fields.text("expect", formula.solves[0]))
    if target.name not in given:
        raise FormulaError(f"it has no value for the result, {target.name}")
    expected = given.pop(target.name)
    tolerance = 10.0 ** int(Decimal(expected.digits).as_tuple().exponent)
    if "tolerance" in fields:
        digits, unit = split_value(value_text(fields.data["tolerance"], "tolerance"))
        factor, _ = conversion(target.parse_unit(unit) if unit else expected.unit, expected.unit)
        tolerance = number(float(digits), "tolerance") * float(factor)
    independent = "independent" in fields
    cite = fields.text("independent" if independent else "cite", formula.cite)
    return Check(given, target.name, expected, tolerance, cite, independent, fields.texts("using"))
