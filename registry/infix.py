"""Prints a program's expressions in any language with infix arithmetic.

Brackets follow the tree exactly, so every engine does the same operations in the same order.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import ClassVar

from aerolex.registry.errors import ExportError
from aerolex.registry.program import Expr

#: How tightly printed text binds. A minus sign binds loosely: languages disagree about it.
LOOSE, OR, AND, COMPARE, SUM, PRODUCT, ATOM = range(7)
_LEVELS = {
    "or": OR,
    "and": AND,
    "lt": COMPARE,
    "le": COMPARE,
    "add": SUM,
    "sub": SUM,
    "mul": PRODUCT,
    "div": PRODUCT,
}


def digits(value: float) -> str:
    """The shortest decimal that reads back as the same double. It has a point or an exponent."""
    return re.sub(r"e([-+])0*(?=\d)", lambda m: "e-" if m[1] == "-" else "e", repr(float(value)))


class InfixPrinter:
    """Subclass it with ``operators`` and ``templates``; override ``print_<op>`` for the rest."""

    #: Binary operations, by op.
    operators: ClassVar[Mapping[str, str]] = {
        "add": " + ",
        "sub": " - ",
        "mul": " * ",
        "div": " / ",
        "lt": " < ",
        "le": " <= ",
    }
    #: Self-contained forms such as ``"log({0})"``. ``{table}`` is the table of locate or pick.
    templates: ClassVar[Mapping[str, str]] = {}

    def __init__(self, names: Mapping[str, str] | None = None) -> None:
        self.names = names or {}

    def __call__(self, expr: Expr) -> str:
        """An expression that stands alone."""
        return self.print(expr)[0]

    def name(self, name: str) -> str:
        """An input, step or table."""
        return self.names.get(name, name)

    def number(self, value: float) -> str:
        """A constant that is not negative."""
        return digits(value)

    def operand(self, expr: Expr, level: int = ATOM) -> str:
        """An expression, in brackets unless it binds at least as tightly as ``level``."""
        text, binds = self.print(expr)
        return text if binds >= level else f"({text})"

    def print(self, expr: Expr) -> tuple[str, int]:
        """The text of an expression, and how tightly it binds."""
        method = getattr(self, f"print_{expr.op}", None)
        if method:
            printed: tuple[str, int] = method(expr)
            return printed
        if expr.op in self.templates:
            return self.templates[expr.op].format(
                *map(self, expr.args), table=self.name(expr.name)
            ), ATOM
        if expr.op in self.operators:
            return self.infix(expr)
        raise ExportError(f"{type(self).__name__} cannot print the operation {expr.op!r}.")

    def infix(self, expr: Expr) -> tuple[str, int]:
        """A binary operation."""
        level = _LEVELS[expr.op]
        left, right = expr.args
        # Compilers warn of `a && b || c`; and `a && (b && c)` needs no brackets.
        first = COMPARE if level == OR and left.op != "or" else level
        second = COMPARE if level == OR else level if level == AND else level + 1
        return self.operand(left, first) + self.operators[expr.op] + self.operand(
            right, second
        ), level

    def print_ref(self, expr: Expr) -> tuple[str, int]:
        return self.name(expr.name), ATOM

    def print_const(self, expr: Expr) -> tuple[str, int]:
        text = self.number(abs(expr.value))
        return (f"-{text}", SUM) if expr.value < 0 else (text, ATOM)

    def print_neg(self, expr: Expr) -> tuple[str, int]:
        return f"-{self.operand(expr.args[0])}", SUM
