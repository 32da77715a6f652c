"""Prints expressions for DuckDB, where a long part that has a name becomes a helper macro."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import ClassVar

from aerolex.exporters.sql.computation import op
from aerolex.exporters.sql.duckdb.helpers import Helpers
from aerolex.exporters.sql.printer import SqlPrinter, with_ranges
from aerolex.registry.infix import ATOM, COMPARE, PRODUCT, SUM
from aerolex.registry.passes.kernel import POLYNOMIAL
from aerolex.registry.program import Expr, Step

_WORTH_A_HELPER = 130  # characters


class Printer(SqlPrinter):
    """DuckDB's own functions."""

    templates: ClassVar[Mapping[str, str]] = {
        **SqlPrinter.templates,
        "try_log": "ln(greatest({0}, 5e-324))",
        "bit": "({0})::DOUBLE",
        "try_sqrt": "sqrt(abs({0}))",
        # Infinity is an error here, and its remainder is NaN, which is not.
        "sin": "sin(({0}) % 1e300)",
        "cos": "cos(({0}) % 1e300)",
    }

    def print_step(self, expr: Expr) -> tuple[str, int]:
        return self.print(expr.args[0])

    def print_try_div(self, expr: Expr) -> tuple[str, int]:
        return self.infix(op("div", *expr.args))[0], PRODUCT

    def print_pick(self, expr: Expr) -> tuple[str, int]:
        index = self.operand(expr.args[0], SUM)
        return f"[{', '.join(self.cells(expr.name))}][CAST({index} + 1 AS INTEGER)]", ATOM


class HelperPrinter(Printer):
    """For trees in which ``step(x)`` marks where the step ``name`` was pasted in.

    A long function of one value becomes a helper of ``x``, which every formula that uses it shares.
    With ``whole``, the tree reads only inputs, and any other long step becomes a helper of those.
    """

    def __init__(
        self,
        names: Mapping[str, str],
        tables: Mapping[str, tuple[float, ...]],
        steps: Mapping[str, Step],
        helpers: Helpers,
        whole: bool = False,
    ) -> None:
        super().__init__(names, tables)
        self.steps, self.helpers, self.whole = steps, helpers, whole
        self.place = {name: place for place, name in enumerate(steps)}
        self.printed = {name: (text, ATOM) for name, text in names.items()}

    def bits(self, conditions: Sequence[Expr]) -> str:
        """1 where all hold. DuckDB would share no subexpression that stood inside CASE or AND."""
        texts = []
        for part in with_ranges(conditions):
            if part.op == "between":
                body = "(low <= x)::INT1 & (x <= high)::INT1"
                call = self.helpers.define("between", "1 or 0.", ["x", "low", "high"], body)
                texts.append(call(*map(self, part.args)))
            else:
                texts.append(f"({self(part)})::INT1")
        return " & ".join(texts) or "1"

    def print_every(self, expr: Expr) -> tuple[str, int]:
        return f"({self.bits(expr.args)}) = 1", COMPARE

    def print_step(self, expr: Expr) -> tuple[str, int]:
        if expr.name not in self.printed:
            self.printed[expr.name] = self._step(self.steps[expr.name], expr.args[0])
        return self.printed[expr.name]

    def _step(self, step: Step, body: Expr) -> tuple[str, int]:
        stem, about = step.formula.rpartition(".")[2], f"Part of {step.formula}."
        if step.quantity == POLYNOMIAL:
            stem, about = POLYNOMIAL, f"A polynomial fitted to a part of {step.formula}."
        printed = None
        if source := self._source(body):
            text = HelperPrinter({source.name: "x"}, self.tables, self.steps, self.helpers)(body)
            if len(text) >= _WORTH_A_HELPER:
                printed = self.helpers.define(stem, about, ["x"], text)(self(source)), ATOM
        printed = printed or self.print(body)
        if not self.whole or len(printed[0]) < _WORTH_A_HELPER:
            return printed
        if step.quantity not in ("", POLYNOMIAL):
            stem, about = step.quantity, f"{step.quantity} [{step.unit}], by {step.formula}."
        read = body.refs()
        inputs = [text for name, text in self.names.items() if name in read]
        return self.helpers.define(stem, about, inputs, printed[0])(*inputs), ATOM

    def _source(self, body: Expr) -> Expr | None:
        """The latest step or input of which a tree is a function alone."""
        edge = _nearest(body)
        while len(edge) > 1:
            inner = [name for name, e in edge.items() if e.op == "step" and name not in self.names]
            if not inner:
                return None
            edge |= _nearest(edge.pop(max(inner, key=self.place.__getitem__)).args[0])
        return next(iter(edge.values()), None)


def _nearest(expr: Expr) -> dict[str, Expr]:
    if expr.op in ("ref", "step"):
        return {expr.name: expr}
    return {name: found for arg in expr.args for name, found in _nearest(arg).items()}
