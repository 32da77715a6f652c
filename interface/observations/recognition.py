"""Tells from a column's name, unit row and legend what it measures, and in which unit."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

from aerolex.observations.table import Column
from aerolex.observations.vocabulary import FileUnit, ambiguity, data, fold, is_unit, unit_of
from aerolex.registry.catalog import Registry
from aerolex.registry.model import Quantity

_BRACKETS = re.compile(r"\(((?:[^()]|\([^()]*\))*)\)|\[([^\]]*)\]|\{([^}]*)\}")
_TOKEN = re.compile(
    r"[A-Z]?[a-z]+(?![^\W\dA-Z_])|[A-Z]+(?![^\W\dA-Z_])|[^\W\d_]+|\d+(?:\.\d+)?|[%°*]"
)
_HEIGHT = re.compile(r"(?<![\d.])(?:1[.,]5|2|10) ?(?:m|metres?|meters?)(?![a-z/])", re.I)
_UNIT_IN_CELL = re.compile(r"[-+−]?[\d.,]+\s*(\D.*)")
_LONGEST_NAME = 200


@dataclass(frozen=True)
class Reading:
    """One thing that a column may measure."""

    quantity: str
    implied: str = ""  # the unit that its name carries by convention
    short: bool = False
    doubtful: bool = False


@lru_cache(maxsize=8)
def _index(registry: Registry) -> dict[str, dict[str, Reading]]:
    index: dict[str, dict[str, Reading]] = {}

    def add(names: Sequence[str], reading: Reading) -> None:
        for name in names:
            index.setdefault(fold(name), {})[reading.quantity] = reading

    for name, quantity in registry.names.items():
        add([name], Reading(quantity))
    for quantity, entry in data()["quantities"].items():
        add(entry.get("names", ()), Reading(quantity))
        add(entry.get("short", ()), Reading(quantity, short=True))
        add(entry.get("doubtful", ()), Reading(quantity, doubtful=True))
        for unit, names in entry.get("implied", {}).items():
            add(names, Reading(quantity, unit))
    return index


def readings(registry: Registry, column: Column) -> list[Reading]:
    """What a column may measure. Several readings mean that its name does not tell."""
    units = [text for text in (*_parts(column.name)[1], column.unit) if is_unit(text)]
    found = [
        reading
        for reading in _named(registry, column.name)
        if all(map(ambiguity, units))
        or any(unit_of(text, registry.quantities[reading.quantity]) for text in units)
    ]
    reduced = any(fold(words) in fold(column.legend) for words in data()["sea_level"])
    if reduced and any(reading.quantity == "air_pressure" for reading in found):
        return [Reading("sea_level_pressure")]
    return found


def doubt_about_unit(column: Column) -> str:
    """Why the unit that the file gives to a column cannot be taken, if it has two meanings."""
    return next(filter(None, map(ambiguity, (*_parts(column.name)[1], column.unit))), "")


def stated_units(column: Column, quantity: Quantity, sample: Sequence[str]) -> list[FileUnit]:
    """Each different unit that the file gives to a column. More than one is a contradiction."""
    rest, bracketed = _parts(column.name)
    suffixes = (suffix for _, suffix in reversed(list(_splits(rest))) if suffix)
    in_name = [unit for text in bracketed if (unit := unit_of(text, quantity))]
    in_name = in_name or [unit for text in suffixes if (unit := unit_of(text, quantity))][:1]
    elsewhere = [column.unit] if in_name or column.unit else _parts(column.legend)[1]
    found = in_name + [unit for text in elsewhere if (unit := unit_of(text, quantity))]
    if not found:
        beside = [match[1] for text in sample if (match := _UNIT_IN_CELL.fullmatch(text))]
        # A letter after a few of the numbers is a quality mark, even if it is C or F.
        if len(beside) >= sum(text[-1].isdigit() for text in sample) * 10:
            found = [unit for text in dict.fromkeys(beside) if (unit := unit_of(text, quantity))]
    return [unit for n, unit in enumerate(found) if not any(map(unit.equals, found[:n]))]


def implied_unit(registry: Registry, column: Column, quantity: Quantity) -> FileUnit | None:
    """The unit that a name such as ``tmpf`` carries, unless the file gives some other."""
    if column.unit or _parts(column.name)[1]:
        return None
    units = (r.implied for r in _named(registry, column.name) if r.implied)
    return next((unit for text in units if (unit := unit_of(text, quantity))), None)


@lru_cache(maxsize=4096)
def _parts(name: str) -> tuple[str, tuple[str, ...]]:
    """A name without its bracketed units and serial numbers, and those units."""
    units = []

    def sort(match: re.Match[str]) -> str:
        inside = (match[1] or match[2] or match[3] or "").strip()
        if is_unit(inside):
            units.append(inside)
        return " " if is_unit(inside) or re.search(r"[:#].*\d|^\d{4,}$", inside) else f" {inside} "

    text = unicodedata.normalize("NFKC", name[:1000].replace("˚", "°").replace("\ufffd", "°"))
    return _BRACKETS.sub(sort, text), tuple(units)


def _is_filler(token: str) -> bool:
    return fold(token) in data()["filler"] or (token.isdigit() and len(token) <= 2)


def _splits(text: str) -> Iterator[tuple[list[str], str]]:
    """Each way to read a name as words and then a unit, with the most words first."""
    tokens = list(_TOKEN.finditer(text[:_LONGEST_NAME]))
    words = [token[0] for token in tokens]
    last = len(words)
    while last and _is_filler(words[last - 1]):
        last -= 1
    for count in range(len(words), 0, -1):
        if count == len(words) and "°" not in words and "*" not in words:
            yield words, ""
        for end in range(len(words), max(count, last - 1), -1):
            suffix = text[tokens[count].start() : tokens[end - 1].end()]
            # `rh_1` is a sensor's number, and the Pa of hPa or the C of "0.1 C" is half a unit.
            cut = re.search(
                r"(?<![A-Za-z])[a-z]$|0\.0*1\W*$|1/10+\W*$", text[: tokens[count].start()]
            )
            if not suffix.isdigit() and not (cut and count > 1) and suffix.lower() != "at":
                yield words[:count], suffix


@lru_cache(maxsize=4096)
def _named(registry: Registry, name: str) -> tuple[Reading, ...]:
    if len(name) > _LONGEST_NAME:
        return ()
    index, text = _index(registry), _parts(name)[0]
    for bare in (False, True):
        for words, suffix in _splits(_HEIGHT.sub(" ", text) if bare else text):
            key = fold("".join(word for word in words if not (bare and _is_filler(word))))
            found = tuple(
                reading
                for reading in index.get(key, {}).values()
                if not suffix or unit_of(suffix, registry.quantities[reading.quantity])
            )
            if found:
                return found
    return ()
