"""What calamine does not tell of a sheet: its size, its errors, and formats with a meaning."""

from __future__ import annotations

import html
import posixpath
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from functools import lru_cache, reduce
from typing import IO, Any
from xml.etree import ElementTree

from aerolex.exporters.spreadsheet.user_cells import Percent
from aerolex.observations import limits
from aerolex.observations.table import plural
from aerolex.registry.errors import InputError

_CELL = re.compile(rb"<(?:\w+:)?c\b([^>]*)(?<!/)>(.*?)</(?:\w+:)?c>", re.S)
_PLACE = re.compile(rb"""\br=["']([A-Z]{1,3})(\d+)""")
_STYLE = re.compile(rb"""\bs=["'](\d+)""")
_VALUE = re.compile(rb"<(?:\w+:)?v>([^<]+)")
_FORMULA = re.compile(rb"<(?:\w+:)?f\b[^>]*>([^<]*)")
_PERCENT_FORMATS = {"9": "0%", "10": "0.00%"}
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, ElementTree.ParseError, RuntimeError)


class SheetScanner:
    """Looks through the XML of an xlsx workbook, and refuses any other kind."""

    def __init__(self, name: str, file: IO[bytes]) -> None:
        self.name = name
        self.notes: dict[str, list[str]] = {}
        self._paths: dict[str, str] = {}
        self._formats: list[str] = []
        other = InputError(
            f"{name} is an xls, xlsb or ods workbook, or has a password. Save it as plain xlsx."
        )
        file.seek(0)
        if file.read(2) != b"PK":
            raise other
        try:
            self._archive = zipfile.ZipFile(file)
            if "xl/workbook.xml" not in self._archive.namelist():
                raise other
            size = sum(member.file_size for member in self._archive.infolist())
            if size > limits.WORKBOOK_BYTES:
                raise InputError(
                    f"{name} unpacks to {size // 10**6:,} MB, past the limit of "
                    f"{limits.WORKBOOK_BYTES // 10**6} MB for a workbook. Save the sheet as CSV."
                )
            self._read_index()
        except _DAMAGE as error:
            raise self._damaged(error) from None

    def _damaged(self, error: Exception) -> InputError:
        return InputError(
            f"{self.name} is a truncated or damaged workbook ({error}). Save it again."
        )

    def _part(self, path: str, query: str) -> list[dict[str, str]]:
        if path not in self._archive.namelist():
            return []
        found = ElementTree.fromstring(self._archive.read(path)).iterfind(query)
        return [{key.rpartition("}")[2]: value for key, value in e.attrib.items()} for e in found]

    def _read_index(self) -> None:
        links = self._part("xl/_rels/workbook.xml.rels", "{*}Relationship")
        targets = {link.get("Id"): link.get("Target", "") for link in links}
        for sheet in self._part("xl/workbook.xml", "{*}sheets/{*}sheet"):
            path = posixpath.join("/xl", targets.get(sheet.get("id"), ""))
            self._paths[sheet.get("name", "")] = posixpath.normpath(path).lstrip("/")
        codes = _PERCENT_FORMATS | {
            entry.get("numFmtId", ""): entry.get("formatCode", "")
            for entry in self._part("xl/styles.xml", "{*}numFmts/{*}numFmt")
        }
        for style in self._part("xl/styles.xml", "{*}cellXfs/{*}xf"):
            code = re.sub(r'"[^"]*"|\\.|[_*].', "", codes.get(style.get("numFmtId", ""), ""))
            self._formats.append("%" if "%" in code else code if re.fullmatch("00+", code) else "")

    def _cells(self, path: str) -> Iterator[tuple[bytes, bytes]]:
        rest = b""
        try:
            with self._archive.open(path) as part:
                while block := part.read(1 << 22):
                    text = rest + block
                    cut = text.rfind(b"row>") + 1
                    yield from _CELL.findall(text, 0, cut)
                    rest = text[cut:]
        except (*_DAMAGE, KeyError) as error:
            raise self._damaged(error) from None

    def scan(self, title: str) -> Callable[[list[list[Any]]], list[list[Any]]]:
        """Refuse a sheet that is too large, and give a function that corrects calamine's cells."""
        texts: dict[tuple[int, int], str] = {}
        formats: dict[tuple[int, int], str] = {}
        height = width = unsaved = 0
        styled = any(self._formats)
        for attributes, content in self._cells(self._paths[title]) if title in self._paths else ():
            if not content or not (found := _PLACE.search(attributes)):
                continue
            place = int(found[2]) - 1, _column(found[1])
            if place[0] >= height or place[1] >= width:
                height, width = max(height, place[0] + 1), max(width, place[1] + 1)
                if height * width > limits.SHEET_CELLS:
                    raise InputError(
                        f"Sheet {title!r} of {self.name} reaches "
                        f"{found[1].decode()}{place[0] + 1}, past the limit of "
                        f"{limits.SHEET_CELLS:,} cells. Clear any stray cells, or save it as CSV."
                    )
            if b't="e"' in attributes and (value := _VALUE.search(content)):
                texts[place] = value[1].decode(errors="replace")
            elif b"f" in content and b't="str"' not in attributes and not _VALUE.search(content):
                if formula := _FORMULA.search(content):
                    texts[place] = f"={html.unescape(formula[1].decode(errors='replace'))}"
                    unsaved += 1
            elif styled and (style := _STYLE.search(attributes)):
                formats[place] = "".join(self._formats[int(style[1]) : int(style[1]) + 1])
        if unsaved:
            self.notes[title] = [
                f"no value is saved for {plural(unsaved, 'formula')}: "
                "open the workbook in a spreadsheet program and save it"
            ]

        def repair(cells: list[list[Any]]) -> list[list[Any]]:
            cells += [[] for _ in range(height - len(cells))]
            wide = max(width, *map(len, cells), 0)
            for row in cells:
                row += [""] * (wide - len(row))
            for (y, x), text in texts.items():
                cells[y][x] = text
            for (y, x), code in formats.items():
                if code == "%" and type(cells[y][x]) in (int, float):
                    cells[y][x] = Percent(cells[y][x])
                elif code and type(cells[y][x]) in (int, float) and cells[y][x] % 1 == 0:
                    cells[y][x] = f"{int(cells[y][x]):0{len(code)}d}"
            return cells

        return repair


@lru_cache(maxsize=1024)
def _column(letters: bytes) -> int:
    return reduce(lambda number, letter: 26 * number + letter - 64, letters, 0) - 1
