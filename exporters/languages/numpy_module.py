"""A Python module that needs only numpy."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import ClassVar

from aerolex.exporters.languages import comments, reserved
from aerolex.exporters.languages.language import Definitions, Language
from aerolex.exporters.languages.listing import Function, Naming
from aerolex.exporters.layout import WIDTH, Block, fold, indented
from aerolex.registry.infix import LOOSE
from aerolex.registry.program import Expr

_IN_BLOCKS = '''
def _in_blocks(compute, inputs, *options):
    """Run a function over its inputs a block at a time, so that its steps take little memory."""
    if any(hasattr(x, "magnitude") for x in inputs):
        raise TypeError("Pass bare numbers, in the units that the function's docstring gives.")
    arrays = [np.ma.filled(np.ma.asarray(x, dtype=float), np.nan) for x in inputs]
    result = np.empty(np.broadcast_shapes(*(x.shape for x in arrays)))
    columns = [np.broadcast_to(x, result.shape).reshape(-1) for x in arrays]
    with np.errstate(all="ignore"):
        for start in range(0, result.size, 8192):
            rows = slice(start, start + 8192)
            result.reshape(-1)[rows] = compute(*(x[rows] for x in columns), *options)
    return result[()]
'''
_LOCATE = '''
def _locate(table, x):
    """How many entries of a rising table are at most x."""
    return np.where(np.isnan(x), np.nan, np.searchsorted(table, x, side="right"))
'''
_PICK = """
def _pick(table, index):
    return np.where(np.isnan(index), np.nan, table[np.nan_to_num(index).astype(int)])
"""
_LOAD = """
import runpy
from pathlib import Path

import numpy as np

_exported = runpy.run_path(str(Path(__file__).with_name("{}")))
"""
_CHECK = """
outcomes = []


def check(label, got, expected, tolerance):
    outcomes.append(np.isnan(got) if np.isnan(expected) else abs(got - expected) <= tolerance)
    if not outcomes[-1]:
        print(f"FAILED {label}: got {got}, expected {expected}")


def check_range(label, got, expected):
    check(f"{label} in range", int(got), int(expected), 0)
"""
_REPORT = """\
    print(f"{sum(outcomes)} of {len(outcomes)} checks passed")
    raise SystemExit(int(sum(outcomes) < len(outcomes)))"""


class Numpy(Language):
    """Functions of anything that numpy reads as an array. A masked value is missing."""

    format_name, suffix, remark, gap = "numpy", ".py", "# ", 2
    nan, booleans = "np.nan", ("False", "True")
    naming = Naming(reserved.NUMPY, private="_compute_{}", table="_{}_table")
    helpers: ClassVar[Mapping[str, str]] = {"": _IN_BLOCKS, "locate": _LOCATE, "pick": _PICK}
    templates: ClassVar[Mapping[str, str]] = {
        **{op: f"np.{op}({{0}})" for op in ("abs", "sqrt", "exp", "log", "sin", "cos")},
        "atan": "np.arctan({0})",
        "pow": "np.power({0}, {1})",
        "select": "np.where({0}, {1}, {2})",
        "require": "np.where({0}, {1}, np.nan)",
        "locate": "_locate({table}, {0})",
        "pick": "_pick({table}, {0})",
    }
    assign, give, call = "{name} = {value}", "return {value}", "{value}"
    give_unless = "if not {name}:\n    return {value}"
    table = "{name} = np.array([{value}])"
    apply = "_in_blocks({name}, [{arguments}]{more})"
    run = "python {test}"

    def print_and(self, expr: Expr) -> tuple[str, int]:
        """``&`` and ``|`` bind more tightly than a comparison."""
        parts = (self(arg) if arg.op == expr.op else f"({self(arg)})" for arg in expr.args)
        return (" & " if expr.op == "and" else " | ").join(parts), LOOSE

    print_or = print_and

    def statement(self, text: str, depth: int = 0) -> list[str]:
        """A line may end only inside brackets, so a long value gets a pair."""
        margin, found = self.indent * depth, re.fullmatch(r"(\w+ =|return) (.*)", text)
        lines = indented(text.split("\n"), margin)
        lines = [part for line in lines for part in fold(line, self.indent, depth=1)]
        if not found or len(margin + text) <= WIDTH or _is_call(found[2]):
            return lines
        return [f"{margin}{found[1]} (", *fold(margin + self.indent + found[2], ""), f"{margin})"]

    def opening(self, lines: Sequence[str]) -> list[str]:
        first, *rest = (line.replace("\\", "\\\\") for line in lines)
        first = '"""' + " " * first.startswith('"') + first
        return [first, *rest, '"""'] if rest or first.endswith('"') else [first + '"""']

    def private(self, function: Function) -> list[str]:
        heading = f"def {function.private}({self.parameters(function, truth='{}')}):"
        return [*fold(heading, self.indent * 2), *self.body(function)]

    def public(self, function: Function) -> list[str]:
        def define(name: str, doc: list[str], value: str) -> list[str]:
            heading = fold(f"def {name}({self.parameters(function)}):", self.indent * 2)
            docstring = indented(self.opening(doc), self.indent)
            return [*heading, *docstring, *self.statement(f"return {value}", 1)]

        def section(title: str, lines: list[str]) -> list[str]:
            return ["", title, "-" * len(title), *lines] if lines else []

        inputs = comments.inputs(function, "{name} : array_like\n    {about}", self.indent)
        doc = comments.summary(function) + section("Parameters", inputs)
        doc += section("Returns", ["float or ndarray", self.indent + comments.RESULT])
        doc += section("Notes", comments.provenance(function)[1:])
        in_range = f"~np.isnan({self.private_call(function, True)})"
        return [
            *define(function.name, doc, self.private_call(function)),
            *("", ""),
            *define(function.in_range, comments.range_summary(function), in_range),
        ]

    def code(self, definitions: Definitions) -> list[Block]:
        return ["import numpy as np", *super().code(definitions)]

    def load(self) -> list[Block]:
        return [_LOAD.format(self.file.name)]

    def reach(self, name: str) -> str:
        return name if self.bundle.alone else f'_exported["{name}"]'

    def checker(self, subject: list[Block], copies: Definitions, calls: list[str]) -> list[Block]:
        main = ['if __name__ == "__main__":', *calls, _REPORT]
        return [*subject, *super().code(copies), _CHECK, main]


def _is_call(text: str) -> bool:
    """Whether an expression is one call, whose brackets hold all the rest."""
    inner = 1
    while inner:
        text, inner = re.subn(r"\([^()]*\)", "", text)
    return " " not in text


export = Numpy.export
