"""Checks that an equation balances in its declared units: in dimension and in scale.

Numbers enter an equation as written, so pascals against hectopascals is as wrong as metres
against seconds. A printed power of ten may stand for a conversion, as the 100 does in
``rho = 100*p/(R*T)`` with p in hPa, so each term carries every scale that it could have.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

from aerolex.registry.errors import FormulaError
from aerolex.registry.loading.syntax import COMPARISONS
from aerolex.registry.model import Formula, Term
from aerolex.registry.units import DIMENSIONLESS, Dimensions, Unit, describe_dimensions

_CURE = "Correct the units, or set `empirical = true` if the equation holds only in those declared"
_MAX_SCALES = 32


class _Units(NamedTuple):
    dimensions: Dimensions = DIMENSIONLESS
    scales: tuple[float, ...] = (0.0,)  # log10 of the factor to SI
    value: float | None = None  # of a constant
    celsius: str = ""  # the symbol, if this is a multiple of a temperature with an offset


def check_dimensions(formula: Formula) -> None:
    """Raise ``FormulaError`` where the units of a formula do not balance."""
    checker = _Checker(formula)
    for definition in formula.where:
        checker.known[definition.left.text] = checker.units(definition.right)
    for piece in formula.pieces:
        _same(
            checker.units(piece.equation.left), checker.units(piece.equation.right), "the two sides"
        )
        if piece.when:
            checker.units(piece.when.term)
    for requirement in formula.requires:
        checker.units(requirement.condition.term)


def _of(unit: Unit, symbol: str = "") -> _Units:
    scale = math.log10(unit.scale.numerator) - math.log10(unit.scale.denominator)
    return _Units(unit.dimensions, (scale,), celsius=symbol if unit.offset else "")


def _distinct(scales: Iterable[float]) -> tuple[float, ...]:
    return tuple({round(scale, 9): scale for scale in scales}.values())[:_MAX_SCALES]


def _number(value: float) -> _Units:
    exponent = math.log10(abs(value)) if value else 0.5
    converts = abs(exponent - round(exponent)) < 1e-12
    return _Units(scales=_distinct([0.0, -exponent] if converts else [0.0]), value=value)


def _same(a: _Units, b: _Units, what: str) -> _Units:
    if a.value == 0 or b.value == 0:
        return (b if a.value == 0 else a)._replace(value=None, celsius="")
    if a.dimensions != b.dimensions:
        one, other = describe_dimensions(a.dimensions), describe_dimensions(b.dimensions)
        raise FormulaError(f"{what} differ in dimension: {one} against {other}. {_CURE}")
    shared = tuple(x for x in a.scales if any(abs(x - y) < 1e-9 for y in b.scales))
    if not shared:
        factor = 10 ** min(abs(a.scales[0] - b.scales[0]), 300)
        raise FormulaError(f"the units of {what} differ by a factor of {factor:.6g}. {_CURE}")
    return _Units(a.dimensions, shared)


def _product(a: _Units, b: _Units) -> _Units:
    dimensions = tuple(x + y for x, y in zip(a.dimensions, b.dimensions, strict=True))
    value = None if a.value is None or b.value is None else a.value * b.value
    scales = _distinct(x + y for x in a.scales for y in b.scales)
    return _Units(dimensions, scales, value, a.celsius or b.celsius)


def _power(base: _Units, exponent: float) -> _Units:
    if base.celsius and (exponent < 0 or exponent != round(exponent)):
        raise FormulaError(
            f"{base.celsius} is on a scale with an offset, and is divided by or raised to a power. "
            "Declare it in K, or set `empirical = true`"
        )
    ratio = Fraction(exponent).limit_denominator(1000)
    value = None if base.value is None else math.pow(base.value, exponent)
    scales = _distinct(scale * exponent for scale in base.scales)
    return _Units(tuple(n * ratio for n in base.dimensions), scales, value)


class _Checker:
    def __init__(self, formula: Formula) -> None:
        self.formula = formula
        self.known = {name: _of(slot.unit, name) for name, slot in formula.symbols.items()}
        self.known["pi"] = _Units(value=math.pi)
        for name, constant in formula.constants.items():
            pure = constant.unit.text == "1"
            self.known[name] = _Units(value=float(constant)) if pure else _of(constant.unit)

    def units(self, term: Term) -> _Units:
        if term.op == "number":
            return _number(float(term.text))
        if term.op == "symbol":
            return self.known[term.text]
        parts = [self.units(arg) for arg in term.args]
        a, b = parts[0], parts[-1]
        match term.op:
            case "neg":
                return a._replace(value=None if a.value is None else -a.value)
            case "+" | "-":
                if a.value is not None and b.value is not None:
                    return _Units(value=a.value + b.value if term.op == "+" else a.value - b.value)
                return _same(a, b, f"the terms of a {'sum' if term.op == '+' else 'difference'}")
            case "*":
                return _product(a, b)
            case "/":
                return _product(a, _power(b._replace(value=b.value or None), -1))
            case "**":
                if b.value is not None:
                    return _power(a, b.value)
                _same(b, _Units(), "an exponent and a pure number")
                return _same(a, _Units(), "the base of a variable power and a pure number")
            case "call":
                return self._call(term, parts)
        # A bare number in a comparison is in the unit of the other side.
        if term.op in COMPARISONS and a.value is None and b.value is None:
            _same(a, b, "the sides of a comparison")
        return _Units()

    def _call(self, term: Term, parts: list[_Units]) -> _Units:
        name, first = term.text, parts[0]
        if name in self.formula.functions:
            function = self.formula.functions[name]
            for arg, part, slot in zip(term.args, parts, function.arguments, strict=True):
                if part.value is None and not self._is_declared(arg, slot.unit):
                    _same(part, _of(slot.unit), f"an argument of {name} and its {slot}")
            return _of(function.result.unit)
        match name:
            case "sqrt":
                return _power(first, 0.5)
            case "abs" | "d":
                return first._replace(value=None, celsius="")
            case "min" | "max":
                return _same(first, parts[1], f"the arguments of {name}")
            case "diff":
                return _product(first, _power(parts[1]._replace(celsius=""), -1))._replace(
                    celsius=""
                )
            case "integral":
                return _product(first, parts[1])._replace(celsius="")
            case "ln" | "log10" if term.args[0].op == "symbol" and not first.celsius:
                return _Units()  # of the number in its declared unit, as sources write it
        hint = " (declare an angle in rad)" if name in ("sin", "cos", "tan") else ""
        return _same(first, _Units(), f"the argument of {name} and a pure number{hint}")

    def _is_declared(self, arg: Term, unit: Unit) -> bool:
        """A symbol or constant passed as it stands is converted, so its dimension is enough."""
        declared = self.formula.symbols.get(arg.text) or self.formula.constants.get(arg.text)
        return arg.op == "symbol" and bool(declared and declared.unit.dimensions == unit.dimensions)
