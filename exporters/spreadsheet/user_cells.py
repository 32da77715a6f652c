"""The user's own cells: how each is stored, and what a formula makes of it."""

from __future__ import annotations

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any

from xlsxwriter.utility import xl_rowcol_to_cell

from aerolex.exporters.spreadsheet import rules
from aerolex.exporters.spreadsheet.book import Book
from aerolex.exporters.spreadsheet.grid import Value
from aerolex.exporters.spreadsheet.printer import literal
from aerolex.exporters.spreadsheet.xlsxwriter_patches import Sheet
from aerolex.registry.errors import InputError

_DIGITS = 15
_FIRST_DAY = date(1900, 3, 1)  # Excel's calendar is wrong before it
_DATE_FORMATS = {
    datetime: "yyyy-mm-dd hh:mm:ss",
    date: "yyyy-mm-dd",
    time: "hh:mm:ss",
    timedelta: "[h]:mm:ss",
}
_MOST_MARKERS = 30


class Percent(float):
    """A number shown as a percentage: 0.65 is 65%."""

    def __str__(self) -> str:
        return f"{Decimal(f'{self:.15g}').scaleb(2):f}%"


def stored(value: object) -> object:
    """A value as a cell can hold it. What Excel would round or misread becomes text."""
    if value is None or isinstance(value, str | bool | timedelta | Percent):
        return value
    if isinstance(value, float):
        return None if math.isnan(value) else float(value) if math.isfinite(value) else str(value)
    if isinstance(value, int | Decimal):
        exact = Decimal(value)
        return float(value) if exact == Decimal(f"{exact:.{_DIGITS}g}") else str(value)
    if isinstance(value, date | time):
        day = date(value.year, value.month, value.day) if isinstance(value, date) else _FIRST_DAY
        return value.isoformat() if getattr(value, "tzinfo", None) or day < _FIRST_DAY else value
    return str(value)


def write_cell(
    book: Book, sheet: Sheet, row: int, column: int, value: object, style: Any = None
) -> None:
    """Write a ``stored`` value. Text stays text, whatever it starts with."""
    if isinstance(value, Percent):
        sheet.write_number(row, column, value, book.style("plain", num_format="0.0#%"))
    elif isinstance(value, float):
        sheet.write_number(row, column, value)
    elif isinstance(value, bool):
        sheet.write_boolean(row, column, value)
    elif isinstance(value, date | time | timedelta):
        digits = next(text for kind, text in _DATE_FORMATS.items() if isinstance(value, kind))
        sheet.write_datetime(row, column, value, book.style("plain", num_format=digits))
    elif value and sheet.write_string(row, column, str(value), style):
        raise InputError(
            f"Cell {xl_rowcol_to_cell(row, column)} has more than the {rules.CELL_CHARACTERS:,} "
            "characters that a cell holds. Shorten it, or write .csv or .parquet."
        )


def shown_width(value: object) -> float:
    """The column width that a ``stored`` value needs."""
    return 1.15 * len(f"{value:.10g}" if isinstance(value, float) else str(value or "")) + 3


@dataclass(frozen=True)
class Markers:
    """What the user's data writes for a missing value."""

    declared: tuple[str, ...]
    numbers: tuple[float, ...]

    @classmethod
    def of(cls, missing: Iterable[str]) -> Markers:
        """A marker that reads as a number matches that number too."""
        declared = tuple(text for text in dict.fromkeys(str(m).strip() for m in missing) if text)
        odd = any(rules.shortened(t, 120) != t or not t.isprintable() for t in declared)
        if odd or len(declared) > _MOST_MARKERS:
            raise InputError(
                f"--live takes up to {_MOST_MARKERS} missing markers, each of up to 120 printable "
                "characters. Shorten the list."
            )
        numbers = []
        for text in declared:
            with suppress(ValueError):
                numbers.append(float(text))
        return cls(declared, tuple(filter(math.isfinite, dict.fromkeys(numbers))))

    def __bool__(self) -> bool:
        return bool(self.declared)

    def formula(self, cell: str) -> str:
        """A cell's number; blank text for a marker; otherwise the cell as text."""
        tests = "".join(f",EXACT(TRIM({cell}),{_quoted(text)})" for text in self.declared)
        equal = ",".join(f"{cell}={literal(number)}" for number in self.numbers)
        number = f'IF(OR({equal}),"",{cell})' if equal else cell
        text = f'IF(IFERROR(OR({cell}=""{tests}),FALSE),"",{cell}&"")'
        return f"IF(ISNUMBER({cell}),{number},{text})"

    def read(self, value: object) -> Value:
        """What ``formula`` comes to for a ``stored`` value."""
        if isinstance(value, float):
            return "" if value in self.numbers else value
        is_marker = isinstance(value, str) and _trimmed(value) in map(_trimmed, self.declared)
        if value in (None, "") or is_marker:
            return ""
        return str(value).upper() if isinstance(value, bool) else str(value)


def _trimmed(text: str) -> str:
    return " ".join(filter(None, text.split(" ")))


def _quoted(text: str) -> str:
    return '"' + _trimmed(text).replace('"', '""') + '"'
