"""What each symbol of a formula stands for, as the typeset accounts list it."""

from __future__ import annotations

from typing import NamedTuple

from aerolex.exporters.typeset.boxes import Box, symbol_box
from aerolex.registry.model import Formula


class Entry(NamedTuple):
    """A symbol, function or constant, and what it stands for."""

    symbol: Box
    meaning: str


def glossary(formula: Formula) -> list[Entry]:
    """Each symbol and function with its quantity and unit, then each constant with its value."""
    meanings = {name: f"{slot.quantity} [{slot.unit}]" for name, slot in formula.symbols.items()}
    for name, function in formula.functions.items():
        arguments = ", ".join(f"{slot.quantity} [{slot.unit}]" for slot in function.arguments)
        meanings[name] = f"{function.result.quantity} [{function.result.unit}] of {arguments}"
    meanings |= {name: str(value) for name, value in formula.constants.items()}
    return [Entry(symbol_box(name), meaning) for name, meaning in meanings.items()]
