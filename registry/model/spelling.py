"""Reads units as people type them, and words the advice where a unit is missing or wrong."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from itertools import islice, product

from aerolex.registry.errors import UnitError
from aerolex.registry.units import Unit, in_any_case, parse_unit, spellings

_MOST_READINGS = 200
_GAUGE = re.compile(r"(.+?)[\s_]*[(\[]?(?:g|gauge|gage)[)\]]?", re.I)


def loose_reading(text: str, fits: Callable[[Unit], bool]) -> Unit | None:
    """The unit that some text means, if just one of its loose readings ``fits`` the quantity.

    For a wind, ``KT`` is knots and ``ms-1`` is m/s. ``MPA`` is not read: it could be MPa or mPa.
    """
    units = [unit for unit in _readings(text) if fits(unit)]
    return units[0] if units and all(unit.equals(units[0]) for unit in units) else None


def is_gauge(text: str, fits: Callable[[Unit], bool]) -> bool:
    """Whether some text is the unit of a gauge pressure, such as ``psig`` or ``bar(g)``."""
    found = _GAUGE.fullmatch(text.strip()[:100])
    unit = found and loose_reading(found[1], fits)
    return bool(unit and unit.dimensions == parse_unit("Pa").dimensions)


def _readings(text: str) -> Iterator[Unit]:
    text = text.strip()[:100]
    squeezed = re.sub(r"[\s_]", "", text.lower())
    parts = re.split(r"([^\W\d_]+)", text)
    choices = [_words(part) if place % 2 else [part] for place, part in enumerate(parts)]
    joined = ("".join(words) for words in islice(product(*choices), _MOST_READINGS))
    for spelling in [spellings()[squeezed]] if squeezed in spellings() else joined:
        try:
            yield parse_unit(spelling)
        except UnitError:
            continue


def _words(word: str) -> list[str]:
    """A word as a unit in any case, and as two units with the space left out: ``kgm`` for kg m."""
    halves = ((word[:cut], word[cut:]) for cut in range(1, min(len(word), 4)))
    pairs = [f"{a} {b}" for a, b in halves if a in in_any_case(a) and b in in_any_case(b)]
    return [*in_any_case(word), *pairs]
