"""The printers behind ``Formula.equation``, ``Formula.latex`` and ``Formula.mathml``.

Each is imported on first use, since sympy alone takes longer to load than a whole calculation.
"""

from __future__ import annotations

from typing import Any

from aerolex.registry.model import Formula


def equation(formula: Formula) -> Any:
    """A formula as ``sympy.Eq``."""
    from aerolex.registry.symbolic import formula_equation

    return formula_equation(formula)


def latex(formula: Formula) -> str:
    """A formula in LaTeX."""
    from aerolex.exporters.typeset.notation import formula_latex

    return formula_latex(formula)


def mathml(formula: Formula) -> str:
    """A formula in MathML."""
    from aerolex.exporters.typeset.notation import formula_mathml

    return formula_mathml(formula)
