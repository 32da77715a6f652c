"""Reads delimited text: with Arrow where a block is regular, and cell by cell where it is not."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from aerolex.observations import limits
from aerolex.observations.readers.headers import filled, is_rule
from aerolex.observations.table import Batch, text_batch
from aerolex.observations.vocabulary import DATE, NUMBER, PADDING, TIME, kind_of
from aerolex.registry.errors import InputError

DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
LINE = re.compile(r"([^\r\n]*)(?:\r\n|\r|\n|\Z)")
_CLEAN = re.compile(
    rf"{NUMBER}(?: ?[%°A-Za-z]{{1,4}})?|(?:{DATE})(?:[ T]{TIME})?|{TIME}|"
    r"\d+(?:[.,\s]\d{3})[.,]\d+"
)
_TWO_NUMBERS = re.compile(rf"{NUMBER}\s+(?!\d{{3}}\b){NUMBER}")
_WORD = re.compile(rf"(?:{DATE}) {TIME}(?!\S)|\S+")


class Record(NamedTuple):
    """A row, and where it stands in its block."""

    cells: list[str]
    start: int
    end: int


def guess_delimiter(text: str) -> str:
    """The delimiter that yields the most clean values, above all under a header as wide."""
    marks = [mark for mark in DELIMITERS if mark != " " and (mark in text or mark == ";")]
    fits = {mark: _fit([record.cells for record in records(text, mark)]) for mark in marks}
    best = max(marks, key=lambda mark: (fits[mark].score, fits[mark].widest))
    # Most text has spaces, so they only win where no delimiter makes a table.
    if fits[best].is_table and best != ",":
        return best
    spaced = _fit([_WORD.findall(line) for line in text.splitlines()])
    better = (spaced.score, spaced.is_table) > (fits[best].score, fits[best].is_table)
    return " " if better else best


class _Fit(NamedTuple):
    score: int
    widest: int  # of the rows that could be a header
    is_table: bool


def _fit(rows: Sequence[Sequence[str]]) -> _Fit:
    data = [row if row and not row[0].startswith("#") else () for row in rows]
    clean = [sum(bool(_CLEAN.fullmatch(cell)) for cell in row) for row in data]
    run_together = sum(bool(_TWO_NUMBERS.fullmatch(cell)) for row in data for cell in row)
    body = [row for row, count in zip(rows, clean, strict=True) if count]
    widths = Counter(map(filled, body))
    usual = max(body, key=lambda row: widths[filled(row)], default=["x"])
    headers = [row for row in rows if sum(kind_of(c) == "word" for c in row) * 2 > filled(row)]
    widest = max(headers, key=filled, default=[])
    # If the names and the values are equal in number but stand in different fields, the delimiter
    # is only padding that lines them up, as a run of tabs may be.
    count = sum(map(bool, widest))
    padded = filled(usual) != filled(widest) > count == sum(map(bool, usual))
    headed = filled(widest) >= filled(usual) and not padded
    score = (sum(clean) - run_together) * (3 if headed else 1)
    return _Fit(score, filled(widest), headed and filled(usual) > 1)


def records(text: str, delimiter: str, final: bool = True) -> Iterator[Record]:
    """The rows of a block. Unless it is ``final``, stop at a quote that the next may close."""
    mark, padding = re.escape(delimiter), PADDING.replace(delimiter, "")
    quoted = re.compile(rf' *"((?:[^"]++|"")*+)" *(?={mark}|[\r\n]|\Z)')
    unclosed = re.compile(r' *"(?:[^"]++|"")*+\Z')
    bare = re.compile(rf"[^{mark}\r\n]*")
    position = 0
    while position < len(text):
        start, line = position, LINE.match(text, position)
        assert line
        if '"' not in line[1]:
            cells = [cell.strip(padding) for cell in line[1].split(delimiter)]
        else:
            cells = []
            while True:
                found = quoted.match(text, position)
                if found and not _swallows_rows(found, start, delimiter):
                    cells.append(found[1].replace('""', '"'))
                else:
                    short = len(text) - start < limits.LINE_CHARACTERS
                    if not final and short and unclosed.match(text, position):
                        return
                    found = bare.match(text, position)
                    assert found
                    cells.append(found[0].strip(padding))
                position = found.end()
                if not text.startswith(delimiter, position):
                    break
                position += 1
            line = LINE.match(text, position)
            assert line
        position = line.end()
        yield Record(cells, start, position)


def _swallows_rows(found: re.Match[str], start: int, delimiter: str) -> bool:
    """Whether two stray quotes, such as ditto marks, would make one cell of several rows."""
    inside = re.split(r"\r\n|\r|\n", found[1])
    tail = LINE.match(found.string, found.end())
    if len(inside) == 1 or not tail:
        return False
    before = found.string[start : found.start()]
    lines = [before + inside[0], *inside[1:-1], inside[-1] + tail[1]]
    rows = [line.split(delimiter) for line in lines]
    same_column = before.count(delimiter) == inside[-1].count(delimiter)
    alike = all(len(row) == len(rows[0]) > 1 and "value" in map(kind_of, row) for row in rows)
    return same_column and alike


def truncated(name: str, line: str) -> InputError:
    """The refusal of a file that ends inside a row, whose last number may have lost digits."""
    return InputError(
        f"{name} is truncated: its last line stops part-way, at {line[-40:]!r}. "
        "Fetch it again or delete that line. If the line is whole, add a line end."
    )


@dataclass
class Splitter:
    """Makes batches of ``width`` columns from the blocks of one file."""

    name: str
    delimiter: str
    width: int
    fields: int  # on a usual line, which may end in spare delimiters
    rest: str = ""
    short_rows: int = 0
    full_rows: int = 0

    def batch(self, text: str, done: float | None, final: bool) -> Batch | None:
        """The rows of the next block."""
        text, self.rest = self.rest + text, ""
        arrays = self._regular(text)
        if arrays:
            self.full_rows += len(arrays[0])
            return Batch(arrays, done)
        rows: list[Sequence[str]] = []
        problems, end = {}, 0
        for cells, start, end in records(text, self.delimiter, final):
            if len(cells) == 1 < self.width and (is_rule(cells) or not cells[0]):
                continue
            if end == len(text) and text[-1] not in "\r\n":
                self._check_last(cells, text[start:])
            self.short_rows += len(cells) < self.width
            self.full_rows += len(cells) >= self.width
            if any(cells[self.width :]):
                # Some cell holds a bare delimiter, and any after it has moved.
                problems[len(rows)] = f"the row has {filled(cells)} fields, not {self.width}"
                cells[self.width - 1] = self.delimiter.join(cells[self.width - 1 :])
            rows.append(cells[: self.width] + [""] * (self.width - len(cells)))
        self.rest = text[end:]
        return text_batch(rows, done, problems) if rows else None

    def _check_last(self, cells: Sequence[str], line: str) -> None:
        cut = len(cells) < self.width and self.full_rows and not self.short_rows
        opened = cells[-1].startswith('"') and line.count('"') % 2
        if opened or (cut and any(kind_of(cell) == "value" for cell in cells)):
            raise truncated(self.name, line)

    def _regular(self, text: str) -> list[Any] | None:
        """The columns, if each line has the usual fields and its quotes are plain."""
        if not text.strip() or not self.delimiter.isascii() or text.startswith("\ufeff"):
            return None
        if '"' in text:
            mark = f"\\x{ord(self.delimiter):02x}"
            edge = r'(?:[^"\s]|"")'
            cell = rf'(?:"(?:{edge}(?:(?:[^"\r\n]|"")*{edge})?)?"|[^"{mark}\r\n]*)'
            plain = rf"\A(?:{cell}[{mark}\r\n])*{cell}\z"
            if not pc.match_substring_regex(pa.scalar(text), plain).as_py():
                return None
        names, content = [str(n) for n in range(self.fields)], text.encode()
        try:
            table = csv.read_csv(
                pa.py_buffer(content),
                csv.ReadOptions(column_names=names, use_threads=False, block_size=len(content) + 1),
                csv.ParseOptions(delimiter=self.delimiter, ignore_empty_lines=self.width > 1),
                csv.ConvertOptions(
                    column_types=dict.fromkeys(names, pa.string()), check_utf8=False
                ),
            )
        except pa.ArrowInvalid:
            return None
        arrays = [column.combine_chunks() for column in table.columns]
        if any(space in text for space in PADDING.replace(self.delimiter, "")):
            arrays = [pc.utf8_trim(array, PADDING) for array in arrays]
        if any(pc.any(pc.not_equal(array, "")).as_py() for array in arrays[self.width :]):
            return None
        return arrays[: self.width]
