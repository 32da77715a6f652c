"""Prints a program's expressions as spreadsheet formulas. A missing value is an error value."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import ClassVar

from aerolex.exporters.spreadsheet.rules import LARGEST, SMALLEST
from aerolex.registry.infix import ATOM, COMPARE, PRODUCT, SUM, InfixPrinter
from aerolex.registry.program import Expr

ZERO = Expr("const")


def literal(value: float) -> str:
    """A number as Excel keeps it when typed: 15 digits, within its range."""
    value = 0.0 if abs(value) < SMALLEST else max(-LARGEST, min(value, LARGEST))
    return re.sub(r"E([-+])0*", r"E\1", f"{value:.15G}")


def array(values: Iterable[float]) -> str:
    """A column of constants: ``;`` parts rows in every locale. A blank fails in arithmetic."""
    return "{" + ";".join('"n/a"' if math.isnan(v) else literal(v) for v in values) + "}"


class CellPrinter(InfixPrinter):
    """For a cell that holds one step. ``names`` has each table's range, with ``#N/A`` for a blank.

    A condition that reads a missing value is an error where the program has it false. That comes
    to the same in ``select`` and ``require``; ``or`` and ``holds`` make it false.
    """

    operators: ClassVar[Mapping[str, str]] = {
        op: text.strip() for op, text in InfixPrinter.operators.items()
    }
    templates: ClassVar[Mapping[str, str]] = {
        **{op: f"{op.upper()}({{0}})" for op in ("abs", "sqrt", "exp", "sin", "cos", "atan")},
        "log": "LN({0})",
        "pow": "POWER({0},{1})",  # never ^, since -A1^2 is positive
        "or": "OR(IFERROR({0},FALSE),IFERROR({1},FALSE))",
        "select": "IF({0},{1},{2})",
        "require": "IF({0},{1},NA())",
    }

    def __init__(self, names: Mapping[str, str], tables: Mapping[str, Sequence[float]]) -> None:
        super().__init__(names)
        self.tables = tables

    def holds(self, condition: Expr) -> str:
        """A condition that is never an error."""
        return f"IFERROR({self(condition)},FALSE)"

    def number(self, value: float) -> str:
        return literal(value)

    def print_and(self, expr: Expr) -> tuple[str, int]:
        return f"AND({','.join(map(self, expr.parts('and')))})", ATOM

    def print_lt(self, expr: Expr) -> tuple[str, int]:
        left, right = expr.args
        if left != ZERO:
            return self.infix(expr)
        # IronCalc compares anything below 2e-16 as equal to 0.
        if right.op == "abs":
            return f"SIGN({self(right.args[0])})<>0", COMPARE
        return f"SIGN({self(right)})>0", COMPARE

    def print_le(self, expr: Expr) -> tuple[str, int]:
        left, right = expr.args
        if left.op == "abs" and right.op == "const" and right.value >= LARGEST:
            return f"ISNUMBER({self(left.args[0])})", ATOM
        return self.infix(expr)

    def print_locate(self, expr: Expr) -> tuple[str, int]:
        x, first = self.operand(expr.args[0], SUM), literal(self.tables[expr.name][0])
        return f"IF({x}<{first},0,IFERROR(MATCH({x},{self.name(expr.name)},1),0))", ATOM

    def print_pick(self, expr: Expr) -> tuple[str, int]:
        return f"INDEX({self.name(expr.name)},{self.operand(expr.args[0], SUM)}+1)", ATOM


class FaultPrinter(CellPrinter):
    """For a cell that holds a test of ``passes/faults.py``."""

    templates: ClassVar[Mapping[str, str]] = {
        **CellPrinter.templates,
        "present": "ISNUMBER({0})",
        "text": 'IF(ISNUMBER({0}),FALSE,IFERROR({0}<>"",TRUE))',
    }

    def holds(self, condition: Expr) -> str:
        return self(condition) if _is_never_an_error(condition) else super().holds(condition)

    def print_or(self, expr: Expr) -> tuple[str, int]:
        return f"OR({','.join(map(self.holds, expr.parts('or')))})", ATOM

    def print_not(self, expr: Expr) -> tuple[str, int]:
        return f"NOT({self.holds(expr.args[0])})", ATOM

    def print_raised(self, expr: Expr) -> tuple[str, int]:
        return self.name(expr.name), ATOM


def _is_never_an_error(condition: Expr) -> bool:
    return all(part.op not in ("lt", "le") for part in condition.parts("and"))


class FormulaPrinter(CellPrinter):
    """For a whole program in one formula. ``names`` has each table's array, or a name for it.

    AND and OR would fold a range of inputs into one answer, so conditions are multiplied and added.
    """

    def all(self, conditions: Iterable[Expr]) -> list[str]:
        """Factors whose product is 1 where every condition holds."""
        parts = (part for condition in conditions for part in condition.parts("and"))
        return list(dict.fromkeys(map(self.operand, parts)))

    def print_and(self, expr: Expr) -> tuple[str, int]:
        return "*".join(self.all([expr])), PRODUCT

    def print_or(self, expr: Expr) -> tuple[str, int]:
        return "+".join(f"IFERROR({self(arg)},0)" for arg in expr.args), SUM

    def print_pick(self, expr: Expr) -> tuple[str, int]:
        text, level = super().print_pick(expr)
        has_blanks = any(map(math.isnan, self.tables[expr.name]))
        return (f"1*{text}", PRODUCT) if has_blanks else (text, level)
