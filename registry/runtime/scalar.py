"""A program as a Python function of one row of floats, which skips numpy's cost a call."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Callable, Mapping
from typing import Any

from aerolex.registry.program import Expr, Program

_FUNCTIONS = ("sqrt", "exp", "log", "sin", "cos", "atan")
_TEMPLATES = {
    **{op: f"{op}({{0}})" for op in (*_FUNCTIONS, "abs")},
    "add": "({0} + {1})",
    "sub": "({0} - {1})",
    "mul": "({0} * {1})",
    "div": "({0} / {1})",
    "neg": "(-{0})",
    "pow": "pow({0}, {1})",
    "lt": "({0} < {1})",
    "le": "({0} <= {1})",
    "select": "({1} if {0} else {2})",
    "require": "({1} if {0} else nan)",
    "locate": "locate({table}, {0})",
    "pick": "pick({table}, {0})",
}


def _source(expr: Expr, names: Mapping[str, str]) -> str:
    """An expression as Python."""
    if not expr.args:
        return names[expr.name] if expr.op == "ref" else repr(float(expr.value))
    if expr.op in ("and", "or"):  # one pair of brackets, since Python nests only 200
        return "(" + f" {expr.op} ".join(_source(e, names) for e in expr.parts(expr.op)) + ")"
    args = (_source(arg, names) for arg in expr.args)
    return _TEMPLATES[expr.op].format(*args, table=names.get(expr.name))


def _locate(table: tuple[float, ...], x: float) -> float:
    return float(bisect_right(table, x)) if x == x else math.nan


def _pick(table: tuple[float, ...], index: float) -> float:
    return table[int(index)] if index == index else math.nan


def scalar_function(program: Program) -> Callable[[Mapping[str, Any]], dict[str, float] | None]:
    """A function from inputs by name to outputs by name.

    It gives None for all that the array path must handle: an input that is not a plain number,
    a wrong name, a flag to report, or an overflow.
    """
    names = [item.name for item in program.inputs]
    compiled: list[Callable[..., dict[str, float] | None]] = []

    def call(inputs: Mapping[str, Any]) -> dict[str, float] | None:
        row = []
        for name in names:
            value = inputs.get(name)
            if not (isinstance(value, float) or type(value) is int):
                return None
            row.append(value)
        if len(inputs) != len(row):
            return None
        if not compiled:
            compiled.append(_compile(program))
        try:
            return compiled[0](*map(float, row))
        except (ArithmeticError, ValueError):
            return None

    return call


def _compile(program: Program) -> Callable[..., dict[str, float] | None]:
    # Every name is numbered afresh, so the source holds only numbers and text from this file.
    every = [*(i.name for i in program.inputs), *(s.name for s in program.steps), *program.tables]
    names = {name: f"v{index}" for index, name in enumerate(every)}
    scope: dict[str, Any] = {name: getattr(math, name) for name in (*_FUNCTIONS, "pow", "nan")}
    scope |= {"locate": _locate, "pick": _pick}
    scope |= {names[name]: table for name, table in program.tables.items()}
    lines = [f"{names[step.name]} = {_source(step.expr, names)}" for step in program.steps]
    entries = []
    for index, output in enumerate(program.outputs):
        result, scope[f"name{index}"] = names[output.step], output.name
        lines += [
            f"if not ({_source(flag.holds, names)}) and {result} == {result}: return"
            for flag in output.flags
        ]
        entries.append(f"name{index}: {result}")
    arguments = ", ".join(names[item.name] for item in program.inputs)
    body = "\n    ".join([*lines, f"return {{{', '.join(entries)}}}"])
    exec(f"def row({arguments}):\n    {body}", scope)
    function: Callable[..., dict[str, float] | None] = scope["row"]
    return function
