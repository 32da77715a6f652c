"""Roots and ODE solutions for the reference. Nothing here is shared with the product's solvers."""

import math
from itertools import pairwise

import mpmath

MP = mpmath.mp.clone()
MP.dps = 50


class NoValue(ArithmeticError):
    """The equations give no result here."""


#: What arithmetic raises outside its domain, in floats or in mpmath.
UNDEFINED = (ArithmeticError, ValueError)


def attempt(function, x):
    try:
        value = function(x)
    except UNDEFINED:
        return None
    return value if abs(value) < math.inf else None


def secant(function, x, size, tolerance, nudge):
    """A root near x, to a tolerance relative to ``size`` or to itself. None if there is none."""
    y = attempt(function, x)
    if y is None or y == 0:
        return None if y is None else x
    step = nudge * max(abs(x), size)
    for iteration in range(40):
        for _ in range(8):  # back off from where the function has no value
            if (new := attempt(function, x + step)) is not None:
                break
            step /= 4 if iteration else -4
        if new is None or new == y:
            return None
        x, y, step = x + step, new, -new * step / (new - y)
        if abs(step) <= tolerance * max(abs(x), size):
            return x + step
    return None


def candidates(function, start, usual, possible):
    """Rough roots of a function of floats: that nearest ``start``, then any that a scan finds."""
    width = usual[1] - usual[0]
    near = secant(function, start, width * 1e-6, 1e-10, 1e-3)
    if near is not None:
        yield near
    low, high = max(possible[0], -1e30), min(possible[1], 1e30)
    points = {usual[0] + width * i / 12 for i in range(13)} | {low, high}
    for reach in (width * 4.0**power for power in range(-9, 16)):
        points |= {usual[0] - reach, usual[1] + reach, low + reach}
    samples = [(x, attempt(function, x)) for x in sorted(points) if low <= x <= high]
    for left, right in sorted(pairwise(samples), key=lambda pair: abs(pair[0][0] - start)):
        if (root := _bisect(function, left, right)) is not None:
            yield root


def _bisect(function, one, other):
    """Where the sign changes. If one end has no value, it is sought up to the domain's edge."""
    (a, at_a), (b, at_b) = (other, one) if one[1] is None else (one, other)
    if at_a is None or at_a == 0:
        return None if at_a is None else a
    for count in range(45):
        if (count > 20) if at_b is None else (at_a * at_b > 0):
            return None
        middle = (a + b) / 2
        value = attempt(function, middle)
        if value is not None and value * at_a > 0:
            a, at_a = middle, value
        else:
            b, at_b = middle, value
    return a


def integrate(slope, x, y, end, tolerance):
    """y at ``end``, by Gragg's midpoint rule extrapolated to a step of 0, in adaptive stretches."""
    whole = end - x
    width = whole / 2
    while abs(end - x) > abs(whole) * 1e-12:
        width = min(width, end - x, key=abs)
        reached = attempt(lambda w, x=x, y=y: _extrapolated(slope, x, y, w, tolerance), width)
        if reached is not None:
            x, y = x + width, reached
        elif abs(width := width / 2) < abs(whole) / 40:
            raise NoValue
    return y


def _extrapolated(slope, x, y, width, tolerance):
    first, above = slope(x, y), []
    for level in range(1, 11):
        h = width / (2 * level)
        before, now = y, y + h * first
        for i in range(1, 2 * level):
            before, now = now, before + 2 * h * slope(x + i * h, now)
        row = [now]
        for k, older in enumerate(above, 1):
            row.append(row[-1] + (row[-1] - older) * (level - k) ** 2 / (k * (2 * level - k)))
        if level > 2 and abs(row[-1] - above[-1]) <= tolerance * max(abs(row[-1]), 1):
            return row[-1]
        above = row
    raise NoValue
