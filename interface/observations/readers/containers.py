"""Opens an observation file, whose format is told by its content and not by its name."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import os
import re
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, fields
from itertools import chain
from pathlib import Path
from typing import IO, Any

from aerolex.observations.readers.decoding import BLOCK_BYTES, text_blocks
from aerolex.observations.readers.json import open_json, open_parquet
from aerolex.observations.readers.text import open_text
from aerolex.observations.table import Layout, Table
from aerolex.observations.vocabulary import PADDING
from aerolex.registry.errors import InputError

_PACKED: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh91AY": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_GRIDS = (b"CDF\x01", b"CDF\x02", b"\x89HDF", b"GRIB", b"BUFR")
_OF_A_SHEET = ("sheet", "header_row", "units_row", "data_row", "names")


@dataclass
class _Reader:
    """Reads a stream whose first bytes can be looked at, with errors that name the file."""

    name: str
    stream: IO[bytes]
    held: bytes = b""

    def peek(self) -> bytes:
        self.held = self.read(8)
        return self.held

    def read(self, size: int) -> bytes:
        taken, self.held = self.held[:size], self.held[size:]
        try:
            return taken + self.stream.read(size - len(taken))
        except (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, OSError) as error:
            raise InputError(
                f"{self.name} is truncated or damaged ({error}). Fetch it again."
            ) from None


@contextmanager
def open_file(path: str, layout: Layout) -> Iterator[Table]:
    """The table in a file, or for ``-`` in standard input."""
    with ExitStack() as stack:
        if path == "-":
            yield _table("standard input", sys.stdin.buffer, layout, stack)
        else:
            yield _table(path, stack.enter_context(_opened(path)), layout, stack)


def _opened(path: str) -> IO[bytes]:
    try:
        return Path(path).open("rb")
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror}. Give a file, or - for standard input."
        ) from None


def _table(
    name: str, raw: IO[bytes], layout: Layout, stack: ExitStack, zipped: bool = False
) -> Table:
    try:
        size = os.fstat(raw.fileno()).st_size if raw.seekable() else 0
    except io.UnsupportedOperation:
        size = 0
    reader = _Reader(name, raw)
    unpack = next((way for mark, way in _PACKED.items() if reader.peek().startswith(mark)), None)
    if unpack:
        reader = _Reader(name, stack.enter_context(unpack(reader)))
    head = reader.peek()

    def seekable() -> IO[bytes]:
        if size and not unpack:
            raw.seek(0)
            return raw
        spool = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        while block := reader.read(BLOCK_BYTES):
            spool.write(block)
        spool.seek(0)
        return spool

    if head.startswith(b"PAR1") and not head[4:].isalnum() and head[4:5] not in b",;\t _":
        only(layout, (), f"{name} is Parquet")
        return open_parquet(name, seekable())
    if head.startswith(_WORKBOOKS):
        from aerolex.observations.readers.workbook import open_workbook

        file = seekable()
        if not zipped and (member := _sole_member(name, file)):
            return _table(name, stack.enter_context(member), layout, stack, zipped=True)
        only(layout, _OF_A_SHEET, f"{name} is a workbook")
        return open_workbook(name, file, layout)
    if head.startswith(_GRIDS) and not head[4:].isalnum():
        raise InputError(
            f"{name} is a binary file: NetCDF, GRIB or BUFR. Extract a table from it, "
            "or open it with xarray and use aerolex.calc."
        )
    if layout.sheet:
        raise InputError(f"{name} is not a workbook, so it has no sheets. Leave out --sheet.")
    notes: list[str] = []
    blocks = text_blocks(name, reader.read, layout.encoding, notes)
    first = next(blocks, "")
    start = first[:4096].lstrip(f"{PADDING}\r\n")
    if not first.strip(f"{PADDING}\r\n,;"):
        raise InputError(f"{name} is empty. Check the export or download that made it.")
    if re.match(r"<(?:!doctype|html|\?xml)", start, re.I):
        raise InputError(f"{name} is a web page or XML, not a table. Download it as CSV.")
    blocks = chain([first], blocks)
    if re.match(r'(?:\[\s*)?\{\s*["}]', start):
        only(layout, ("encoding",), f"{name} is JSON")
        return open_json(name, blocks, stack.enter_context(tempfile.TemporaryFile()), notes)
    return open_text(name, blocks, layout, lambda: raw.tell() / size if size else None, notes)


def _sole_member(name: str, file: IO[bytes]) -> IO[bytes] | None:
    """The one file in a zip archive. A workbook is a zip archive too, and gives none."""
    try:
        archive = zipfile.ZipFile(file)
        names = [n for n in archive.namelist() if not n.endswith("/") and "__MACOSX" not in n]
        if len(names) == 1:
            return archive.open(names[0])
    except (zipfile.BadZipFile, RuntimeError, OSError, ValueError):
        return None  # the workbook reader says what is wrong
    finally:
        file.seek(0)
    if {"[Content_Types].xml", "mimetype", "xl/workbook.xml"}.isdisjoint(names):
        raise InputError(f"{name} is an archive of {len(names)} files. Unpack it, and give one.")
    return None


def only(layout: Layout, allowed: tuple[str, ...], reason: str) -> None:
    """Refuse any part of a layout that cannot apply, so that none is silently ignored."""
    for field in fields(layout):
        spare = field.name not in (*allowed, "decimal", "mapped")
        if spare and getattr(layout, field.name) is not None:
            flag = field.name.replace("_", "-")
            raise InputError(f"{reason}, so --{flag} does not apply. Leave it out.")
