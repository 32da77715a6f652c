"""The computed tables of WMO's part 4 as cells.

The scan loses blank cells and garbles some headings. Each repair is data here, by line number. No
printed value is changed.
"""

import math
import re

from support.cells import Cell, number
from support.scans.wmo import document, rows

T, P = "air_temperature:degC", "air_pressure:hPa"
R, T_D, T_F = "mixing_ratio:g/kg", "dew_point:degC", "frost_point:degC"
T_W, T_I = "wet_bulb_temperature:degC", "ice_bulb_temperature:degC"

_HIGH = (1050, 1000, 950, 900, 850, 800, 750, 700, 650, 600)
#: Column headings that are misread: the same table has these on its other pages.
HEADINGS = {
    9294: (1100, 1000, 900, 800, 700, 600, 500, 400, 300, 200, 100),
    9610: _HIGH,
    9672: _HIGH,
    10776: (70, 50, 30, 20, 10, 7, 5, 3, 2, 1),
    12234: (0.5, 1, 1.5, 2, 3, 4, 5, 6, 7, 8),
    12257: (9, 10, 11, 12, 13, 14, 15, 16, 17, 18),
}
#: What a printed 1 stands for from a line on, where "Unity" lines are wrong, lost or invented.
#: These are the only powers of ten that keep each column continuous.
UNITIES = {
    **dict.fromkeys((9900, 9911, 10010, 10021, 10662, 10673), 0.1),
    **dict.fromkeys((9923, 10033, 10044, 10683, 10685, 10696), 1),
    **dict.fromkeys((10599, 10610), 1e-4),
    **dict.fromkeys((10614, 10622), 1e-3),
}
#: Lines that have lost their leading blanks, so that they end in the last column.
ENDING_RIGHT = {
    10898,
    *range(11056, 11076),
    *range(10224, 10232),
    *range(10238, 10245),
    *range(10600, 10610),
    13028,
    *range(13100, 13103),
}
#: Tables whose headings also stand in a list of contents, by their first and last lines.
PAGES = {
    "4.13.1": (9549, 9869),
    "4.13.2": (9872, 10115),
    "4.13.3": (10116, 10482),
    "4.13.4": (10483, 10832),
}
#: Lines that start at a given column, counted from 0.
STARTING_AT = {**dict.fromkeys(range(10475, 10478), 1), **dict.fromkeys((10478, 10479), 2)}
#: Lines whose values have slipped against their labels, and what to add to the label.
SLIPPED = {
    **dict.fromkeys((10539, 10540, *range(10550, 10559), *range(10560, 10565)), -1),
    **dict.fromkeys(range(10571, 10580), -1),
    **dict.fromkeys(range(12446, 12450), 0.5),
    **dict.fromkeys(range(12662, 12665), -2),
}


def _heading(row):
    """The numbers that head a page's columns, if this is that line."""
    if row.line in HEADINGS:
        return HEADINGS[row.line]
    found = [re.fullmatch(r"([\d.]+)'?( \D.*)?", cell) for cell in row.cells[1:] if cell]
    if len(found) > 2 and all(found) and number(row.cells[0]) is None:
        return tuple(float(match[1]) for match in found)
    return None


def _rows(shared, table):
    if table not in PAGES:
        return rows(shared, table)
    first, last = PAGES[table]
    return [row for row in document(shared)[first:last] if row.filled]


def grid(shared, table, first=0, last=math.inf):
    """(line, row label, column heading, text, scale) of each cell, between two lines."""
    columns, scale, waiting = (), 1.0, None
    for row in _rows(shared, table):
        label = number(row.cells[0])
        if row.cells[0].startswith("Unity"):
            unit = re.search(r"\d[\d. ]*", row.cells[0])
            scale = UNITIES.get(row.line, number(unit[0]) if unit else 1.0)
            continue
        if waiting is not None and not row.cells[0] and row.is_numeric:
            label = waiting  # its label stands alone on the line above
        elif _heading(row):
            columns = _heading(row)
            continue
        waiting = label if len(row.filled) == 1 else None
        if label is None or not row.is_numeric or not first <= row.line <= last:
            continue
        texts = list(row.cells[1:])
        if row.line in ENDING_RIGHT or row.line in STARTING_AT:
            texts = [text for text in texts if text]
            texts = [""] * STARTING_AT.get(row.line, len(columns) - len(texts)) + texts
        assert not any(texts[len(columns) :]), f"line {row.line} is longer than its heading"
        for column, text in zip(columns, texts, strict=False):
            if text:
                yield (
                    row.line,
                    label + SLIPPED[row.line] if row.line in SLIPPED else label,
                    column,
                    text,
                    scale,
                )


def _cells(shared, table, arguments, first=0, last=math.inf):
    return [
        Cell(line, arguments(label, column), text, scale)
        for line, label, column, text, scale in grid(shared, table, first, last)
    ]


def _tenths(shared, table, quantity=T):
    """A row for each degree and a column for each tenth, counted away from zero."""
    below_zero = {8419, 8592}  # these have lost the sign of -0
    return [
        Cell(line, {quantity: label + math.copysign(tenth, sign)}, text, scale)
        for line, label, tenth, text, scale in grid(shared, table)
        for sign in [-1 if line in below_zero else label]
    ]


def _side_by_side(shared, first, last, width, column, arguments):
    """One column of a narrow table that is printed in several strips."""
    cells = []
    for row in document(shared)[first - 1 : last]:
        for start in range(0, len(row.cells) - column, width):
            label, text = number(row.cells[start]), row.cells[start + column]
            if label is not None and text:
                cells.append(Cell(row.line, arguments(label), text))
    return cells


def _at_1000(row, column):
    return lambda a, b: {row: a, column: b, P: 1000}


def _by_depression(bulb):
    return lambda t, depression: {T: t, bulb: t - depression, P: 1000}


def _factor(bulb):
    return lambda t_bulb, depression: {T: t_bulb + depression, bulb: t_bulb}


def _by_pressure(quantity):
    return lambda x, p: {quantity: x, P: p}


def cells(shared, name):
    """The cells of a table, or of a lettered part of one."""
    table = name.partition(" ")[0]
    by_pressure = {
        "4.11": T,
        "4.12.1": "virtual_temperature:degC",
        "4.13.1": R,
        "4.13.2": T_D,
        "4.13.3": R,
        "4.13.4": T_F,
    }
    match name:
        case "4.6" | "4.7" | "4.8.1" | "4.9.1":
            return _tenths(shared, table)
        case "4.8.2":
            return _side_by_side(shared, 8735, 8784, 2, 1, lambda t: {T: t})
        case "4.9.2":
            return _side_by_side(shared, 8919, 8968, 2, 1, lambda t: {T: t})
        case "4.13.5":
            return _tenths(shared, table, T_D)
        case "4.14.1":
            return _cells(shared, table, lambda tens, units: {P: tens + units})
        case "4.14.2":
            found = _cells(shared, table, _by_pressure(T), last=11326)
            for column, p in ((1, 70), (2, 10)):
                found += _side_by_side(shared, 11331, 11370, 3, column, lambda t, p=p: {T: t, P: p})
            return found
        case "4.16.1 A":
            return _side_by_side(
                shared, 11688, 11692, 2, 1, lambda d: {"particle_diameter:um": d, T: 20, P: 1013.25}
            )
        case "4.20":
            return [
                Cell(
                    row.line,
                    {
                        "saturation_mixing_ratio:g/kg": number(row.cells[0]),
                        "degree_of_saturation:%": 10 * i,
                    },
                    text,
                )
                for row in document(shared)[11909:11929]
                for i, text in enumerate(row.filled[1:], 1)
            ]
        case "4.21.1":
            return _cells(shared, table, lambda t, d: {T: t, "dew_point_depression:K": d})
        case "4.21.2":
            return _cells(shared, table, lambda t, u: {T: t, "relative_humidity:%": u})
        case "4.22.1.1 A":
            return _cells(shared, table, _factor(T_W), last=12214)
        case "4.22.1.1 B":
            return _cells(shared, table, _factor(T_W), first=12215)
        case "4.23.1.1 A":
            return _cells(shared, table, _factor(T_I), last=12872)
        case "4.23.1.1 B":
            return _cells(shared, table, _factor(T_I), first=12873)
        case "4.22.1.2" | "4.22.3":
            return _cells(shared, table, _by_depression(T_W))
        case "4.23.1.2":
            return _cells(shared, table, _by_depression(T_I))
        case "4.22.2.1":
            return _cells(shared, table, _by_pressure("wet_bulb_function:g/kg"), last=12535)
        case "4.23.2.1":
            return _cells(shared, table, _by_pressure("ice_bulb_function:g/kg"), last=13102)
        case "4.22.2.2" | "4.23.2.2":
            return _cells(shared, table, _at_1000(T, R))
        case "4.24.4":
            return _side_by_side(shared, 13370, 13400, 2, 1, lambda r: {"mixing_ratio:kg/kg": r})
    return _cells(shared, table, _by_pressure(by_pressure[name]))


TABLES = """4.6, 4.7, 4.8.1, 4.8.2, 4.9.1, 4.9.2, 4.11, 4.12.1, 4.13.1, 4.13.2, 4.13.3, 4.13.4,
    4.13.5, 4.14.1, 4.14.2, 4.16.1 A, 4.20, 4.21.1, 4.21.2, 4.22.1.1 A, 4.22.1.1 B,
    4.22.1.2, 4.22.2.1, 4.22.2.2, 4.22.3, 4.23.1.1 A, 4.23.1.1 B, 4.23.1.2, 4.23.2.1,
    4.23.2.2, 4.24.4"""


def tables(shared):
    return {name: [cells(shared, name)] for name in re.split(r",\s+", TABLES)}
