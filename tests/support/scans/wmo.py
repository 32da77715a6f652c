"""The scan of WMO's tables, as rows of text."""

import re
from dataclasses import dataclass
from functools import cache
from itertools import islice, takewhile

from support.cells import number

_HEADING = re.compile(r"\W*Table (\d[\d.]*\d'?)(?![\d.]*\d)(?! is )")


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
