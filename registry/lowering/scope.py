"""Binds a formula's symbols, constants, definitions and functions to graph nodes."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping

from aerolex.registry.graph import Note
from aerolex.registry.lowering.context import Context
from aerolex.registry.lowering.expressions import Value, converted, lower_term
from aerolex.registry.model import Equation, Formula, Term
from aerolex.registry.resolving.derivation import Derivation


class Scope:
    """One use of a formula: its symbols bound to values."""

    def __init__(
        self,
        context: Context,
        derivation: Derivation,
        formula: Formula,
        solving: str,
        values: Mapping[str, Value],
        definitions: Iterable[Equation],
    ) -> None:
        self.context, self.graph = context, context.graph
        self.derivation, self.formula, self.values = derivation, formula, values
        self.solving = solving  # the symbol that has no value yet
        self.definitions = {definition.left.text: definition.right for definition in definitions}
        self._defined: dict[tuple[str, int], int] = {}

    def bound(self, node: int) -> Scope:
        """This scope, with the symbol being solved for set to ``node``."""
        slot = self.formula.symbols[self.solving]
        return self._with(
            self.solving, {**self.values, self.solving: Value(node, slot.unit, slot.quantity)}
        )

    def without(self, symbol: str) -> Scope:
        """This scope, solving for another symbol."""
        return self._with(symbol, {name: v for name, v in self.values.items() if name != symbol})

    def moved(self, symbol: str, to: str) -> Scope:
        """This scope, with one symbol given the value of another, or of a constant."""
        slot = self.formula.symbols[symbol]
        value = self.values.get(to) or Value(self.symbol(to), slot.unit, slot.quantity)
        return self._with(self.solving, {**self.values, symbol: value})

    def _with(self, solving: str, values: Mapping[str, Value]) -> Scope:
        return Scope(
            self.context, self.derivation, self.formula, solving, values, self.formula.where
        )

    def node(self, term: Term) -> int:
        """A term or condition of this formula."""
        return lower_term(self.graph, term, self.symbol, self._call)

    def symbol(self, name: str) -> int:
        """A symbol, constant or definition, in the formula's own unit."""
        if name in self.values:
            return converted(self.graph, self.values[name], self.formula.symbols[name].unit)
        if name in self.definitions:
            # Each piece lowers a definition again, so that its ranges are flagged in that piece.
            key = name, self.context.branch
            if key not in self._defined:
                node = self.node(self.definitions[name])
                self._defined[key] = self.graph.label(node, Note(name, self.formula.id))
            return self._defined[key]
        return self.graph.const(math.pi if name == "pi" else float(self.formula.constants[name]))

    def mentions(self, term: Term, symbol: str) -> bool:
        """Whether a term reads a symbol, directly or through a definition."""
        reading = {symbol}
        for name, definition in self.definitions.items():
            if reading & definition.names():
                reading.add(name)
        return bool(reading & term.names())

    def _call(self, term: Term) -> int | None:
        function = self.formula.functions.get(term.text)
        if function is None:
            return None
        arguments = {}
        for arg, slot in zip(term.args, function.arguments, strict=True):
            name = arg.text if arg.op == "symbol" else ""
            value = self.values.get(name)
            if name in self.formula.constants and self.formula.constants[name].unit.text != "1":
                value = Value(self.symbol(name), self.formula.constants[name].unit, slot.quantity)
            if value is None or value.unit.dimensions != slot.unit.dimensions:
                value = Value(self.node(arg), slot.unit, slot.quantity)
            arguments[slot.quantity] = value
        result = self.context.call(self.formula, self.derivation.calls[term.text], arguments)
        return converted(self.graph, result, function.result.unit)
