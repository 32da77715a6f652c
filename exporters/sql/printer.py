"""Prints expressions in the SQL that the engines share."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import ClassVar

from aerolex.exporters.sql.computation import const, op
from aerolex.registry.infix import AND, ATOM, COMPARE, SUM, InfixPrinter, digits
from aerolex.registry.program import Expr


def with_ranges(conditions: Sequence[Expr]) -> list[Expr]:
    """All that must hold, with each pair of limits on a value as ``between(x, low, high)``."""
    found: list[Expr] = []
    for part in (part for condition in conditions for part in condition.parts("and")):
        if found and found[-1].op == part.op == "le" and found[-1].args[1] == part.args[0]:
            part = op("between", part.args[0], found.pop().args[0], part.args[1])
        found.append(part)
    return found


class SqlPrinter(InfixPrinter):
    """``names`` gives the SQL that reads each input and step."""

    operators: ClassVar[Mapping[str, str]] = {
        **InfixPrinter.operators,
        "and": " AND ",
        "or": " OR ",
    }
    templates: ClassVar[Mapping[str, str]] = {
        **{op: f"{op}({{0}})" for op in ("abs", "sqrt", "exp", "sin", "cos", "atan")},
        "log": "ln({0})",
        "pow": "power({0}, {1})",
        "require": "CASE WHEN {0} THEN {1} END",
        "present": "({0} IS NOT NULL)",
        "fails": "(NOT ({0}))",
        "holds": "coalesce({0}, false)",
    }

    def __init__(self, names: Mapping[str, str], tables: Mapping[str, tuple[float, ...]]) -> None:
        super().__init__(names)
        self.tables = tables

    @staticmethod
    def string(text: str) -> str:
        """Text as a literal."""
        return "'" + text.replace("'", "''") + "'"

    def number(self, value: float) -> str:
        text = digits(value).removesuffix(".0")  # with no exponent it would be a DECIMAL
        return text if "e" in text else f"{text}e0"

    def cells(self, table: str) -> list[str]:
        """The entries of a table."""
        return [self(const(cell)) if cell == cell else "NULL" for cell in self.tables[table]]

    def print_and(self, expr: Expr) -> tuple[str, int]:
        return " AND ".join(self.operand(part, AND) for part in with_ranges([expr])), AND

    def print_between(self, expr: Expr) -> tuple[str, int]:
        return "{} BETWEEN {} AND {}".format(*(self.operand(e, SUM) for e in expr.args)), AND

    def print_select(self, expr: Expr) -> tuple[str, int]:
        cases = []
        while expr.op == "select":
            condition, value, expr = expr.args
            cases.append(f"WHEN {self(condition)} THEN {self(value)}")
        return f"CASE {' '.join(cases)} ELSE {self(expr)} END", ATOM

    def print_locate(self, expr: Expr) -> tuple[str, int]:
        x, knots = self.operand(expr.args[0], COMPARE + 1), self.cells(expr.name)
        cases = [f"WHEN {x} < {knot} THEN {self.number(i)}" for i, knot in enumerate(knots)]
        return (
            f"CASE {' '.join(cases)} WHEN {x} IS NOT NULL THEN {self.number(len(knots))} END",
            ATOM,
        )

    def print_pick(self, expr: Expr) -> tuple[str, int]:
        cases = (f"WHEN {i} THEN {cell}" for i, cell in enumerate(self.cells(expr.name)))
        return f"CASE {self(expr.args[0])} {' '.join(cases)} END", ATOM

    def print_notes(self, expr: Expr) -> tuple[str, int]:
        return f"substr({' || '.join(map(self, expr.args))}, 3)", ATOM

    def print_note(self, expr: Expr) -> tuple[str, int]:
        condition, *quoted = map(self, expr.args)
        text = " || ': ' || ".join([self.string(f"; {expr.name}"), *quoted])
        return f"CASE WHEN {condition} THEN {text} ELSE '' END", ATOM

    def print_marked(self, expr: Expr) -> tuple[str, int]:
        *conditions, text = map(self, expr.args)
        marks = (f"CASE WHEN {condition} THEN '1' ELSE '0' END" for condition in conditions)
        return f"({' || '.join([*marks, text])})", ATOM
