"""The reference's two kinds of number, with their conversions and comparisons."""

import math
import operator
from fractions import Fraction
from functools import cache

from aerolex.registry.units import conversion
from support.reference.numerics import MP, NoValue

LARGEST = 1e30  # no quantity is possible beyond this
_COMPARE = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


class Numbers:
    """Floats, to find a root roughly, or mpmath's numbers."""

    def __init__(self, library, kind, noise):
        self.library, self.kind, self.noise = library, kind, noise
        self.of = cache(lambda text: kind(Fraction(text).numerator) / Fraction(text).denominator)
        self._conversions = {}

    def convert(self, x, source, target):
        if source is target:
            return x
        key = source.text, target.text, not source.offset, not target.offset
        if key not in self._conversions:
            self._conversions[key] = [self.of(part) for part in conversion(source, target)]
        factor, shift = self._conversions[key]
        return x * factor + shift

    def real(self, x):
        if not isinstance(x, self.kind) or not abs(x) < math.inf:
            raise NoValue
        return x

    def function(self, name, *args):
        builtin = {"abs": abs, "min": min, "max": max}.get(name)
        return self.real((builtin or getattr(self.library, name.replace("ln", "log")))(*args))

    def compare(self, op, a, b):
        """Numbers that differ only by the rounding of their last digits are equal."""
        return "=" in op if abs(a - b) <= self.noise * max(abs(a), abs(b)) else _COMPARE[op](a, b)

    def within(self, x, unit, bounds, slack=0.0):
        for end, is_open, sign in (
            (bounds.low, bounds.open_low, 1),
            (bounds.high, bounds.open_high, -1),
        ):
            if end:
                edge = self.convert(self.of(end.digits), end.unit, unit)
                if is_open and not self.compare("<", sign * edge, sign * x):
                    return False
                if sign * (edge - x) > (slack + self.noise) * (abs(edge) or 1):
                    return False
        return abs(x) <= LARGEST


FLOATS, DIGITS = Numbers(math, float, 1e-14), Numbers(MP, MP.mpf, 1e-38)
