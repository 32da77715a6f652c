"""Parses an equation into a tree that keeps its printed form.

Text goes through ``ast.parse`` and a whitelist of nodes. Nothing is evaluated as code.
"""

from __future__ import annotations

import ast
import keyword
import re
import warnings

from aerolex.registry import limits
from aerolex.registry.errors import FormulaError
from aerolex.registry.model import Condition, Equation, Term
from aerolex.registry.units import NUMBER

#: Built-in functions, with the number of arguments each takes. ``log`` is refused: sources
#: disagree on its base.
FUNCTIONS = {
    **dict.fromkeys(["exp", "ln", "log10", "sqrt", "abs"], 1),
    **dict.fromkeys(["sin", "cos", "tan", "asin", "acos", "atan", "tanh"], 1),
    "min": 2,
    "max": 2,
}
#: ``diff(y, x)``, ``integral(f, x, from, to)`` and the differential ``d(x)``: relations only.
CALCULUS = {"diff": 2, "integral": 4, "d": 1}

_BINARY = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**"}
_COMPARE = {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">="}
COMPARISONS = frozenset(_COMPARE.values())


def is_symbol(name: str) -> bool:
    """Whether an equation can use this name."""
    return bool(re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,39}", name)) and not keyword.iskeyword(name)


def parse_expression(text: str) -> Term:
    """Read arithmetic."""
    text, node = _python_tree(text)
    return _term(node, text, 0)


def parse_equation(text: str) -> Equation:
    """Read ``left = right``."""
    sides = text.split("=")
    if len(sides) != 2:
        raise FormulaError(f"an equation needs exactly one '=', as in y = 2*x; got {text[:80]!r}")
    return Equation(" ".join(text.split()), parse_expression(sides[0]), parse_expression(sides[1]))


def parse_condition(text: str) -> Condition:
    """Read comparisons such as ``0 <= e < p and T > 0``."""
    text, node = _python_tree(text)
    is_and = isinstance(node, ast.BoolOp) and isinstance(node.op, ast.And)
    comparisons: list[Term] = []
    for part in node.values if isinstance(node, ast.BoolOp) and is_and else [node]:
        if not isinstance(part, ast.Compare) or any(type(op) not in _COMPARE for op in part.ops):
            raise FormulaError(f"a condition uses <, <=, >, >= and 'and'; got {text[:80]!r}")
        operands = [_term(operand, text, 1) for operand in (part.left, *part.comparators)]
        comparisons += [
            Term(_COMPARE[type(op)], (operands[i], operands[i + 1]))
            for i, op in enumerate(part.ops)
        ]
    if len(comparisons) > limits.DEPTH:
        raise FormulaError(f"a condition is past the limit of {limits.DEPTH} comparisons")
    return Condition(
        text, comparisons[0] if len(comparisons) == 1 else Term("and", (*comparisons,))
    )


def _python_tree(text: str) -> tuple[str, ast.expr]:
    if len(text) > limits.TEXT_CHARACTERS:
        raise FormulaError(f"an equation is past the limit of {limits.TEXT_CHARACTERS} characters")
    text = " ".join(text.split())
    if "^" in text:
        raise FormulaError("write a power as x**2, not x^2")
    stray = re.search(r"[^A-Za-z0-9_ .,+\-*/()<>=]", text)
    if stray:
        raise FormulaError(f"the character {stray[0]!r} is not allowed in an equation")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return text, ast.parse(text, mode="eval").body
    except (RecursionError, MemoryError):
        raise _too_deep() from None
    except (SyntaxError, ValueError) as error:
        if "too many nested" in str(error):
            raise _too_deep() from None
        hint = " (lambda is reserved: write lambda_)" if re.search(r"\blambda\b", text) else ""
        raise FormulaError(
            f"cannot read {text[:80]!r}: check the brackets, and write each product with *{hint}"
        ) from None


def _too_deep() -> FormulaError:
    return FormulaError(
        f"an equation is past the limit of {limits.DEPTH} nested operations; split it with `where`"
    )


def _term(node: ast.expr, text: str, depth: int) -> Term:
    if depth > limits.DEPTH:
        raise _too_deep()
    printed = text[node.col_offset : node.end_col_offset]
    match node:
        case ast.Constant() if re.fullmatch(NUMBER, printed):
            return Term("number", text=printed)
        case ast.Name(id=name) if is_symbol(name):
            return Term("symbol", text=name)
        case ast.UnaryOp(op=ast.UAdd(), operand=operand):
            return _term(operand, text, depth + 1)
        case ast.UnaryOp(op=ast.USub(), operand=operand):
            return Term("neg", (_term(operand, text, depth + 1),))
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _BINARY:
            sides = _term(left, text, depth + 1), _term(right, text, depth + 1)
            return Term(_BINARY[type(op)], sides)
        case ast.Call(func=ast.Name(id=name), args=args, keywords=[]) if is_symbol(name):
            return Term("call", tuple(_term(arg, text, depth + 1) for arg in args), name)
    raise FormulaError(
        f"{printed[:60]!r} is not allowed in an equation: use numbers, symbols, + - * / ** "
        f"and the functions {', '.join(FUNCTIONS)}"
    )
