"""What the registry holds: quantities, sources and formulas, as plain frozen data."""

from aerolex.registry.model.equation import Condition, Equation, Term
from aerolex.registry.model.formula import (
    Check,
    Erratum,
    Formula,
    Function,
    Gap,
    Kind,
    LibraryEntry,
    Newton,
    Ode,
    Piece,
    Preference,
    Range,
    Requirement,
    Source,
    Table,
    provide_views,
)
from aerolex.registry.model.measure import Bounds, Measure, limits_of
from aerolex.registry.model.quantity import Caution, Lookalike, Quantity, Slot, Solved, Target

__all__ = [
    "Bounds",
    "Caution",
    "Check",
    "Condition",
    "Equation",
    "Erratum",
    "Formula",
    "Function",
    "Gap",
    "Kind",
    "LibraryEntry",
    "Lookalike",
    "Measure",
    "Newton",
    "Ode",
    "Piece",
    "Preference",
    "Quantity",
    "Range",
    "Requirement",
    "Slot",
    "Solved",
    "Source",
    "Table",
    "Target",
    "Term",
    "limits_of",
    "provide_views",
]
