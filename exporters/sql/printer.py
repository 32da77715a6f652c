"""Prints expressions in the SQL that the four engines share."""

from __future__ import annotations

from collections.abc import Mapping
from typing import ClassVar

from aerolex.exporters.sql.computation import const
from aerolex.registry.infix import AND, ATOM, COMPARE, SUM, InfixPrinter, digits
from aerolex.registry.program import Expr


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
        low, high = expr.args
        if low.op == high.op == "le" and low.args[1] == high.args[0]:
            x, start, end = (self.operand(e, SUM) for e in (low.args[1], low.args[0], high.args[1]))
            return f"{x} BETWEEN {start} AND {end}", AND
        return self.infix(expr)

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
