"""Compares the cells of a printed table with the stored formulas.

A test takes a table from `printed.cells`, calls `compute` and `disagreeing`, and holds the result
against a committed CSV with `assert_listed`.
"""

import csv
import re
from dataclasses import dataclass

import numpy as np
import pytest

from aerolex.registry.chain import resolve
from aerolex.registry.loading.loader import builtin
from aerolex.registry.runtime.numpy_kernel import evaluate

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)")


@dataclass(frozen=True)
class Cell:
    """A printed number and the arguments that it stands at, keyed by "quantity:unit"."""

    line: int
    arguments: dict[str, float]
    text: str
    scale: float = 1.0  # what a printed 1 stands for, as under a "Unity" line
    #: Set where the scan may have lost or misread the point. With any other flaw, it is then NaN.
    decimals: int | None = None

    @property
    def value(self):
        if self.decimals is None:
            return number(self.text) * self.scale
        digits = re.sub("[.,]", "", self.text)
        return int(digits) * self.last_digit if digits.isdigit() else np.nan

    @property
    def last_digit(self):
        shown = len(_plain(self.text).partition(".")[2])
        return 10.0 ** -(shown if self.decimals is None else self.decimals) * abs(self.scale)

    @property
    def key(self):
        """As the list of disagreeing cells has it: line, arguments, printed."""
        arguments = (f"{name.partition(':')[0]}={x:.8g}" for name, x in self.arguments.items())
        return str(self.line), " ".join(arguments), self.text


def _plain(text):
    text = re.sub("[\u2212\u2013\u2014]", "-", text).replace(" ", "")
    return re.sub(r"(\.{2,}|°|')$", "", text)


def number(text):
    """The value of a cell such as "- 1 000", ".57", "10°" or "900.....", or None. -0 is -0.0."""
    plain = _plain(text)
    return float(plain) if _NUMBER.fullmatch(plain) else None


def at(cells, arguments):
    """The same cells, at arguments worked out from their own."""
    return [Cell(c.line, arguments(*c.arguments.values()), c.text) for c in cells]


def compute(target, cells, using=()):
    """A target ("quantity:unit") at the arguments of each cell. NaN where it is impossible."""
    given = list(cells[0].arguments)
    program = resolve(builtin(), [target], given, list(using)).program
    inputs = {
        name.partition(":")[0]: np.array([cell.arguments[name] for cell in cells], dtype=float)
        for name in given
    }
    return evaluate(program, inputs).values[target.partition(":")[0]]


def disagreeing(cells, computed, allowance=0.0):
    """(cell, computed) where they differ by over a unit of the last digit plus `allowance`."""
    printed = np.array([cell.value for cell in cells])
    limit = np.array([cell.last_digit for cell in cells]) * (1 + 1e-6) + allowance
    wrong = ~(np.abs(computed - printed) <= limit)
    return [(cells[i], float(computed[i])) for i in np.flatnonzero(wrong)]


def assert_listed(path, table, found):
    """Fail unless `found`, from `disagreeing`, is just what the CSV at `path` lists for a table.

    Its columns are table, line, arguments, printed, computed and cause. A disagreeing cell cannot
    hold our value in place, so `computed` pins it: it is our own result, and no evidence for it.
    """
    with path.open(encoding="utf-8", newline="") as file:
        entries = [entry for entry in csv.DictReader(file) if entry["table"] == table]
    assert all(entry["cause"] for entry in entries), f"{path.name} needs a cause for each cell"
    listed = {(e["line"], e["arguments"], e["printed"]): float(e["computed"]) for e in entries}
    actual = {cell.key: value / cell.scale for cell, value in found}
    unlisted = [",".join((table, *k, f"{x:.7g}", "")) for k, x in actual.items() if k not in listed]
    assert not unlisted, f"{len(unlisted)} cells disagree, unlisted:\n" + "\n".join(unlisted)
    assert listed.keys() == actual.keys(), f"listed, but these agree: {listed.keys() - actual}"
    assert actual == pytest.approx(listed, rel=1e-6, nan_ok=True), "our value has moved"
