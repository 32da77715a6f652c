"""Reads and writes the numbers in `tests/formulas/printed/`, whose README gives their form."""

import json
import re
from functools import cache
from itertools import groupby

import numpy as np

from support.cells import Cell
from support.paths import ROOT

FOLDER = ROOT / "tests" / "formulas" / "printed"
_DITTO = '"'
_USUAL = {"scale": 1.0, "decimals": None}


def file_of(source, table):
    return FOLDER / source / f"{re.sub('[ :]', '_', table).replace(chr(39), 'p')}.tsv"


@cache
def values(source):
    """A source's small tables, by name, each as nested lists."""
    return json.loads((FOLDER / source / "values.json").read_text("utf-8"))


def cells(source, table):
    """The cells of a table that prints one kind of value."""
    (only,) = parts(source, table)
    return only


@cache
def parts(source, table):
    """A list of cells for each kind of value that a table prints."""
    return parse(file_of(source, table).read_text("utf-8"))


def parse(text):
    found = []
    for block in text.split("\n\n"):
        (_, *names, _), *rows = (line.split("\t") for line in block.splitlines())
        found.append(part := [])
        fields = [None] * len(names)
        for line, *row in rows:
            fields = [old if new == _DITTO else new for old, new in zip(fields, row, strict=False)]
            texts = row[len(names) :]
            for text, *numbers in zip(texts, *(_run(f, len(texts)) for f in fields), strict=True):
                arguments = dict(zip(names, numbers, strict=True))
                scale, decimals = (arguments.pop(key, usual) for key, usual in _USUAL.items())
                decimals = None if decimals is None else int(decimals)
                part.append(Cell(int(line), arguments, text, scale, decimals))
    return found


def _run(field, count):
    first, dots, last = field.partition("..")
    if dots:
        return [float(f"{x:.12g}") for x in np.linspace(float(first), float(last), count)]
    numbers = [float(word) for word in field.split()]
    return numbers * count if len(numbers) == 1 else numbers


def dump_parts(parts):
    return "\n".join(map(_dump_cells, parts))


def _dump_cells(cells):
    names = list(cells[0].arguments)
    extra = [key for key, usual in _USUAL.items() if any(getattr(c, key) != usual for c in cells)]
    lines, above = [["line", *names, *extra, "printed"]], [None] * len(names + extra)
    for line, group in groupby(cells, lambda cell: cell.line):
        row = list(group)
        fields = [_field([cell.arguments[name] for cell in row]) for name in names]
        fields += [_field([getattr(cell, key) for cell in row]) for key in extra]
        shown = (_DITTO if new == old else new for new, old in zip(fields, above, strict=True))
        lines.append([str(line), *shown, *(cell.text for cell in row)])
        above = fields
    return "".join("\t".join(line) + "\n" for line in lines)


def _field(numbers):
    """The shortest spelling that reads back the same."""
    words = [f"{x:.12g}" for x in numbers]
    options = words[0], f"{words[0]}..{words[-1]}", " ".join(words)
    return next(f for f in options if [f"{x:.12g}" for x in _run(f, len(words))] == words)


def dump_values(tables):
    """JSON with a line for each row of a table."""

    def dump(table):
        rows = [json.dumps(row, separators=(",", ":")) for row in table]
        nested = isinstance(table[0], list | tuple)
        return "[\n" + ",\n".join(rows) + "\n]" if nested else f"[{','.join(rows)}]"

    return "{\n" + ",\n".join(f'"{name}": {dump(t)}' for name, t in tables.items()) + "\n}\n"
