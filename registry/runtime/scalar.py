"""A program as a Python function of one row of floats, which skips numpy's cost a call."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Callable, Mapping
from typing import Any, ClassVar

from aerolex.registry.infix import InfixPrinter
from aerolex.registry.program import Program

_FUNCTIONS = ("sqrt", "exp", "log", "sin", "cos", "atan")


class _Printer(InfixPrinter):
    operators: ClassVar[Mapping[str, str]] = {
        **InfixPrinter.operators,
        "and": " and ",
        "or": " or ",
    }
    templates: ClassVar[Mapping[str, str]] = {
        **{op: f"{op}({{0}})" for op in (*_FUNCTIONS, "abs")},
        "pow": "pow({0}, {1})",
        "select": "({1} if {0} else {2})",
        "require": "({1} if {0} else nan)",
        "locate": "locate({table}, {0})",
        "pick": "pick({table}, {0})",
    }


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
    printer = _Printer({name: f"v{index}" for index, name in enumerate(every)})
    scope: dict[str, Any] = {name: getattr(math, name) for name in (*_FUNCTIONS, "pow", "nan")}
    scope |= {"locate": _locate, "pick": _pick}
    scope |= {printer.name(name): table for name, table in program.tables.items()}
    lines = [f"{printer.name(step.name)} = {printer(step.expr)}" for step in program.steps]
    entries = []
    for index, output in enumerate(program.outputs):
        result, scope[f"name{index}"] = printer.name(output.step), output.name
        lines += [
            f"if not ({printer(flag.holds)}) and {result} == {result}: return"
            for flag in output.flags
        ]
        entries.append(f"name{index}: {result}")
    arguments = ", ".join(printer.name(item.name) for item in program.inputs)
    body = "\n    ".join([*lines, f"return {{{', '.join(entries)}}}"])
    exec(f"def row({arguments}):\n    {body}", scope)
    function: Callable[..., dict[str, float] | None] = scope["row"]
    return function
