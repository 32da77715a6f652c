"""Units as exact affine maps to SI.

Factors are fractions, so a conversion is rounded once, and the same way for every exporter.
The everyday names come from ``formulas/units.toml``; pint is asked only for a name not there,
since loading it costs more than a whole calculation.
"""

from __future__ import annotations

import re
import tomllib
import unicodedata
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any

from aerolex.registry.errors import UnitError, did_you_mean

BASES = ("length", "mass", "time", "temperature", "amount")
_BASE_NAMES = ("m", "kg", "s", "K", "mol")
_PREFIXES = {"G": 9, "M": 6, "k": 3, "h": 2, "da": 1, "d": -1, "c": -2, "m": -3, "u": -6, "n": -9}
_PINT_BASES = ("[length]", "[mass]", "[time]", "[temperature]", "[substance]")
_TOKEN = re.compile(r"\s*(1e[-+]?\d{1,2}|1(?!\d)|[()/*.]|\^?-?\d+|[^\s()/*.^-]+)")
NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3}(?!\d))?"
_MAX_POWER = 12
_METRIC = ("kg", "g", "m", "dm", "cm", "l", "mol")

Dimensions = tuple[Fraction, ...]
DIMENSIONLESS: Dimensions = (Fraction(0),) * len(BASES)


class AmbiguousUnitError(UnitError):
    """A unit that people write with two meanings, so that no looser reading may settle it."""


@dataclass(frozen=True)
class Unit:
    """A value in this unit is ``(value + offset) * scale`` in SI."""

    text: str
    scale: Fraction = Fraction(1)
    offset: Fraction = Fraction(0)
    dimensions: Dimensions = DIMENSIONLESS
    tags: frozenset[str] = frozenset()
    pint: str = "dimensionless"  # empty where pint has no such unit

    def __str__(self) -> str:
        return self.text

    def equals(self, other: Unit) -> bool:
        """Whether a number means the same in both, as in hPa and mbar."""
        return (self.scale, self.offset) == (other.scale, other.offset)

    def as_difference(self) -> Unit:
        """The unit of a difference of two values: no offset."""
        if not self.offset:
            return self
        return replace(self, offset=Fraction(0), pint=f"delta_{self.pint}")


ONE = Unit("1")


def slug(unit: str) -> str:
    """A unit as part of a name: ``percent``, ``kg_m3``."""
    return re.sub(r"[^A-Za-z0-9]+", "_", unit.replace("%", "percent")).strip("_")


def conversion(source: Unit, target: Unit) -> tuple[Fraction, Fraction]:
    """``(factor, shift)`` such that a value in ``target`` is ``value * factor + shift``."""
    factor = source.scale / target.scale
    return factor, source.offset * factor - target.offset


def convert(value: Fraction | float, source: Unit, target: Unit) -> float:
    """One finite value in another unit, rounded once."""
    factor, shift = conversion(source, target)
    return float(Fraction(value) * factor + shift)


def describe_dimensions(dimensions: Dimensions) -> str:
    """Dimensions in SI base units, for a message."""
    parts = zip(_BASE_NAMES, dimensions, strict=True)
    return " ".join(name + (f"^{n}" if n != 1 else "") for name, n in parts if n) or "1"


def split_value(text: str) -> tuple[str, str]:
    """The number and the unit of ``"20 degC"``. The unit may be empty."""
    if level := re.fullmatch(r"\s*FL\s*(\d{1,3})\s*", text, re.I):
        return level[1], "FL"
    found = re.fullmatch(rf"\s*({NUMBER})\s*(.*?)\s*", text[:200].replace("\u2212", "-"), re.S)
    if not found or re.match(r"[,.]?\d(?!$|\s*/|e-?\d)|,", found[2]):
        raise UnitError(
            f"{text!r} is not a number and a unit. Write it as in 20.5degC or '1013.25 hPa', "
            "with a decimal point and no thousands separator."
        )
    unit = found[2]
    return found[1], f"1{unit}" if unit.startswith("/") else unit


@lru_cache(maxsize=1024)
def parse_unit(text: str) -> Unit:
    """Read a unit such as ``degC``, ``kg/m3``, ``J/(kg K)`` or ``g m-3``."""
    return _parse(text, _table())


def refuse_ambiguous(text: str) -> None:
    """Raise an error for a unit such as ``gr/kg``, which people write with two meanings."""
    words = set(re.findall("[a-z]+", text.lower()))
    if "gr" in words and not words.isdisjoint(_METRIC):
        grams, grains = (re.sub(r"(?i)\bgr\b", name, text) for name in ("g", "grain"))
        raise AmbiguousUnitError(
            f"{text!r} is ambiguous: gr is the grain, but beside a metric unit it mostly means the "
            f"gram. Write {grams}, or {grains}."
        )


def unit_names() -> list[str]:
    """Every name and alias of the unit table."""
    return sorted(_table().named)


def spellings() -> dict[str, str]:
    """The unit that each loose spelling stands for. Each is in lower case, with no spaces."""
    return {text: unit for unit, texts in _data()["spellings"].items() for text in texts}


def usual_units(default: Unit) -> list[str]:
    """The units in which people give a quantity that has this default unit."""
    found: list[str] = _data()["usual"].get(default.text, [default.text])
    return found


def in_any_case(name: str) -> list[str]:
    """The names of units, with their prefixes, that differ from ``name`` in case alone."""
    table = _table()
    every = [*table.named, *(prefix + stem for prefix in _PREFIXES for stem in table.prefixed)]
    return sorted({known for known in every if known.lower() == name.lower()})


@cache
def _data() -> dict[str, Any]:
    return tomllib.loads((files("aerolex.formulas") / "units.toml").read_text("utf-8"))


@dataclass
class _Table:
    named: dict[str, Unit]
    folded: dict[str, Unit]
    prefixed: set[str]

    def find(self, name: str) -> Unit | None:
        if name in self.named:
            return self.named[name]
        for prefix, power in _PREFIXES.items():
            stem = name.removeprefix(prefix)
            if stem != name and stem in self.prefixed:
                unit = self.named[stem]
                return replace(unit, text=name, scale=unit.scale * Fraction(10) ** power, pint=name)
        return self.folded.get(name.lower())


@cache
def _table() -> _Table:
    table = _Table({}, {}, set())
    for name, entry in _data().items():
        if name in ("spellings", "usual"):
            continue
        if "base" in entry:
            unit = Unit(name, dimensions=tuple(Fraction(base == entry["base"]) for base in BASES))
        else:
            factor, _, rest = entry["is"].partition(" ")
            unit = _parse(rest, table)
            unit = replace(unit, scale=unit.scale * Fraction(factor))
        unit = replace(
            unit,
            text="%" if name == "percent" else name,
            offset=Fraction(entry.get("offset", 0)),
            tags=frozenset([entry["tag"]] if "tag" in entry else []),
            pint=entry.get("pint", name),
        )
        for alias in (name, *entry.get("aliases", ())):
            table.named[_normal(alias)] = unit
            if len(alias) > 2:  # case tells short names apart: mm, Mm
                table.folded[_normal(alias).lower()] = unit
        if entry.get("prefixes"):
            table.prefixed.add(name)
    return table


def _normal(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).replace("**", "^").replace("\u2212", "-")
    text = text.replace("\u03bc", "u").replace("\u00b7", " ").replace("\u22c5", " ")
    return re.sub(r"\s*\^\s*", "^", " ".join(text.split()))


def _parse(raw: str, table: _Table) -> Unit:
    text = _normal(raw)
    if not text or len(text) > 100:
        raise UnitError("A unit is empty, or longer than 100 characters. Write one such as hPa.")
    whole = table.find(text)
    if whole:
        return whole
    refuse_ambiguous(text)
    factors = _factors(text, table)
    if len(factors) == 1 and factors[0][1] == 1:
        return factors[0][0]
    scale, dimensions, tags = Fraction(1), DIMENSIONLESS, set[str]()
    for unit, power in factors:
        scale *= unit.scale**power
        dimensions = tuple(a + b * power for a, b in zip(dimensions, unit.dimensions, strict=True))
        tags |= unit.tags - {"difference"}
    if dimensions == DIMENSIONLESS:  # g/kg is a ratio of masses, and mmol/mol is not
        tags |= {b for u, _ in factors for b, n in zip(BASES, u.dimensions, strict=True) if n}
    known = all(unit.pint for unit, _ in factors)
    pint = " * ".join(f"{unit.as_difference().pint} ** {power}" for unit, power in factors)
    return Unit(text, scale, Fraction(0), dimensions, frozenset(tags), pint if known else "")


def _factors(text: str, table: _Table) -> list[tuple[Unit, int]]:
    """The named units of a product, each with its power."""
    malformed = UnitError(f"Cannot read the unit {text!r}. Write it as in kg/m3 or J/(kg K).")
    tokens = _TOKEN.findall(text)
    if "".join(tokens) != text.replace(" ", ""):
        raise malformed
    factors: list[tuple[Unit, int]] = []
    signs, divide, previous = [1], False, "("
    for token in tokens:
        sign = -signs[-1] if divide else signs[-1]
        after_operand = previous not in ("(", "/", "*", ".")
        if token in (")", "/", "*", "."):
            if not after_operand or (token == ")" and len(signs) == 1):
                raise malformed
            if token == ")":
                signs.pop()
        elif token == "(":
            signs.append(sign)
        elif token == "1" or token.startswith("1e"):
            number = Unit(token, Fraction(token), pint="dimensionless" if token == "1" else "")
            factors.append((number, sign))
        elif re.fullmatch(r"\^?-?\d+", token):
            if not previous[-1].isalpha():
                raise malformed
            unit, power = factors.pop()
            factors.append((unit, power * int(token.lstrip("^"))))
        else:
            named = table.find(token)
            stem = token if named else token.rstrip("0123456789")
            unit = named or table.find(stem) or _from_pint(stem)
            factors.append((unit, sign * int(token[len(stem) :] or 1)))
        divide, previous = token == "/", token
    if (
        len(signs) > 1
        or previous in ("/", "*", ".")
        or any(abs(n) > _MAX_POWER for _, n in factors)
    ):
        raise malformed
    return factors


def _from_pint(name: str) -> Unit:
    unknown = UnitError(f"Unknown unit {name!r}.{did_you_mean(name, unit_names())}")
    # Short names mean too many things (cal, ton, k) to take pint's reading on trust.
    if not re.fullmatch(r"[A-Za-z_]{4,}", name):
        raise unknown
    import pint

    registry = pint.get_application_registry()  # type: ignore[no-untyped-call]
    try:
        one, zero = (registry.Quantity(value, name).to_base_units() for value in (1.0, 0.0))
    except (pint.PintError, ValueError, AttributeError):
        raise unknown from None
    powers = dict(one.dimensionality)
    if zero.magnitude != 0 or not powers or set(powers) - set(_PINT_BASES):
        raise unknown
    dimensions = tuple(Fraction(powers.get(base, 0)) for base in _PINT_BASES)
    return Unit(name, Fraction(f"{one.magnitude:.15g}"), dimensions=dimensions, pint=name)
