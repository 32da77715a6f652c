"""Reads quantities, and the values and bounds that belong to them, from TOML."""

from __future__ import annotations

from dataclasses import replace

from aerolex.registry.errors import FormulaError
from aerolex.registry.loading.toml_table import (
    Fields,
    identifier,
    located,
    number,
    one_line,
    value_text,
)
from aerolex.registry.model import Bounds, Caution, Lookalike, Measure, Quantity, Solved
from aerolex.registry.units import parse_unit, split_value

_KEYS = (
    *("unit", "title", "definition", "aliases", "cf_name", "keywords", "difference", "accepts"),
    *("possible", "unsaturated", "plausible", "not_above", "humidity", "measured"),
    *("default", "default_basis", "example", "cold_example", "everyday", "simpler"),
    *("rank", "solved", "monotonic", "bulk", "minor", "resolution"),
    *("varies", "implies", "or_as_given", "lookalike", "zero", "cautions"),
)
#: Keyword arguments of ``calc`` and columns of ``derive``, which no quantity may be called.
_RESERVED = ("using", "formulas", "out_of_range", "flags", "self")


def read_quantity(name: str, data: object) -> Quantity:
    """One entry of ``[quantities]``."""
    if name in _RESERVED:
        raise FormulaError(f"the name {name!r} is reserved; choose another")
    fields = Fields(data, _KEYS)
    unit, difference = parse_unit(fields.text("unit")), fields.get("difference", False)
    quantity = Quantity(
        name=identifier(name, "the quantity name"),
        unit=unit.as_difference() if difference else unit,
        title=fields.text("title", name.replace("_", " ").capitalize()),
        definition=fields.text("definition", ""),
        aliases=fields.texts("aliases"),
        cf_name=fields.text("cf_name", ""),
        keywords=fields.texts("keywords"),
        difference=difference,
        accepts=frozenset(fields.texts("accepts")),
        not_above=fields.text("not_above", ""),
        humidity=fields.get("humidity", False),
        measured=fields.get("measured", False),
        default_basis=fields.text("default_basis", None if "default" in fields else ""),
        everyday=fields.get("everyday", False),
        rank=read_rank(fields),
        monotonic=fields.get("monotonic", False),
        bulk=fields.get("bulk", False),
        minor=fields.get("minor", False),
        or_as_given=fields.texts("or_as_given"),
        varies=fields.texts("varies"),
        implies=tuple(
            (one_line(respect, "implies"), one_line(meaning, "implies"))
            for respect, meaning in fields.table("implies").items()
        ),
        zero=fields.text("zero", ""),
        cautions=tuple(map(_caution, fields.items("cautions"))),
        simpler=fields.text("simpler", ""),
    )

    def value(key: str) -> Measure | None:
        return read_measure(quantity, fields.data[key], key) if key in fields else None

    quantity = replace(
        quantity,
        possible=read_bounds(quantity, fields.items("possible"), "possible"),
        unsaturated=read_bounds(quantity, fields.items("unsaturated"), "unsaturated"),
        plausible=read_bounds(quantity, fields.items("plausible"), "plausible"),
        default=value("default"),
        example=value("example"),
        cold_example=value("cold_example"),
        resolution=value("resolution"),
    )
    if "solved" in fields:
        with located("solved"):
            quantity = replace(quantity, solved=_solved(quantity, fields.data["solved"]))
    if "lookalike" in fields:
        with located("lookalike"):
            quantity = replace(quantity, lookalike=_lookalike(quantity, fields.data["lookalike"]))
    return quantity


def read_rank(fields: Fields) -> int:
    """The ``rank`` of a quantity or a source, or 0 for none."""
    rank = fields.get("rank", 0)
    if "rank" in fields and rank < 1:
        raise FormulaError("`rank` must be 1 or more")
    return rank


def _solved(quantity: Quantity, data: object) -> Solved:
    fields = Fields(data, ("within", "only_as_target"))
    if not (quantity.example and quantity.plausible.low and quantity.plausible.high):
        raise FormulaError(
            "the search starts from `example` and is scaled by `plausible`; add both"
        )
    within = read_measure(quantity, fields.data.get("within"), "within")
    return Solved(within, fields.get("only_as_target", False))


def _caution(data: object) -> Caution:
    fields = Fields(data, ("unit", "text", "unless"))
    return Caution(parse_unit(fields.text("unit")), fields.text("text"), fields.text("unless", ""))


def _lookalike(quantity: Quantity, data: object) -> Lookalike:
    fields = Fields(data, ("input", "below", "at", "value", "mistake"))

    def measure(key: str) -> Measure:
        digits, unit = split_value(fields.text(key))
        return Measure(digits, parse_unit(unit or "1"))

    value = read_measure(quantity, fields.data.get("value"), "value")
    return Lookalike(
        fields.text("input"), measure("below"), measure("at"), value, fields.text("mistake")
    )


def read_measure(quantity: Quantity, value: object, key: str) -> Measure:
    """A value of a quantity, such as ``"20 degC"``."""
    measure = quantity.parse_value(value_text(value, key))
    number(float(measure), key)
    return measure


def read_bounds(quantity: Quantity, ends: list[object], key: str) -> Bounds:
    """``[low, high]``. An end may be ``""`` for none, or start with ``>`` or ``<`` to be open."""
    if not ends:
        return Bounds()
    if len(ends) != 2:
        raise FormulaError(f'`{key}` must be [low, high], as in ["0 degC", "100 degC"]')
    low, high = (value_text(end, key) for end in ends)
    bounds = Bounds(
        read_measure(quantity, low.removeprefix(">"), key) if low else None,
        read_measure(quantity, high.removeprefix("<"), key) if high else None,
        low.startswith(">"),
        high.startswith("<"),
    )
    if bounds.low and bounds.high and bounds.low.to(quantity.unit) > bounds.high.to(quantity.unit):
        raise FormulaError(f"`{key}` has its low end above its high end; swap them")
    return bounds
