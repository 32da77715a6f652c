"""Reads WMO's printed tables in place, and compares their cells with the stored formulas.

A table's own test turns `rows` into `Cell`s, calls `compute` and `disagreeing`, and holds the
result against a committed CSV with `assert_listed`.
"""

import csv
import re
from dataclasses import dataclass
from functools import cache
from itertools import islice, takewhile

import numpy as np

from aerolex.registry.chain import resolve
from aerolex.registry.loading.loader import builtin
from aerolex.registry.runtime.numpy_kernel import evaluate

_HEADING = re.compile(r"\W*Table (\d[\d.]*\d'?)(?![\d.]*\d)(?! is )")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)")


@dataclass(frozen=True)
class Row:
    """A line of the scan, split at its tabs."""

    line: int
    cells: tuple[str, ...]

    @property
    def filled(self):
        """The cells that hold anything. The scan loses and invents empty ones."""
        return [cell for cell in self.cells if cell]

    @property
    def is_numeric(self):
        return bool(self.filled) and all(number(cell) is not None for cell in self.filled)


@dataclass(frozen=True)
class Cell:
    """A printed number and the arguments that it stands at, keyed by "quantity:unit"."""

    line: int
    arguments: dict[str, float]
    text: str
    scale: float = 1.0  # what a printed 1 stands for, as under a "Unity" line

    @property
    def value(self):
        return number(self.text) * self.scale

    @property
    def last_digit(self):
        return 10.0 ** -len(_plain(self.text).partition(".")[2]) * abs(self.scale)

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


@cache
def document(shared):
    """Every line of the scan."""
    lines = (shared / "sources" / "wmo1966.txt").read_text("utf-8").split("\n")
    return [Row(n, tuple(c.strip() for c in line.split("\t"))) for n, line in enumerate(lines, 1)]


def rows(shared, table):
    """The lines that are not blank, from a table's heading (as in "3.4.1") to the next table's."""
    lines = document(shared)
    start = next(row.line for row in lines if row.cells[0].startswith("TABLE 1.1"))
    start = next(row.line for row in lines[start:] if _heading(row) == table)
    body = takewhile(lambda row: _heading(row) in (None, table), islice(lines, start, None))
    return [row for row in body if row.filled]


def _heading(row):
    found = _HEADING.match(row.cells[0])
    return found and found[1]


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

    Its columns are table, line, arguments, printed, computed and cause. `computed` is for readers.
    """
    with path.open(encoding="utf-8", newline="") as file:
        entries = [entry for entry in csv.DictReader(file) if entry["table"] == table]
    assert all(entry["cause"] for entry in entries), f"{path.name} needs a cause for each cell"
    listed = {(entry["line"], entry["arguments"], entry["printed"]) for entry in entries}
    actual = {cell.key: f"{value / cell.scale:.7g}" for cell, value in found}
    unlisted = [",".join((table, *key, actual[key], "")) for key in actual if key not in listed]
    assert not unlisted, f"{len(unlisted)} cells disagree, unlisted:\n" + "\n".join(unlisted)
    assert not listed - set(actual), f"listed, but these agree: {sorted(listed - set(actual))}"
