"""Where each cell of the computed tables of WMO's parts 2, 3 and 6 stands in the scan.

Each reader yields the cells of each kind of value in its table. Where the scan has moved
labels or whole rows, the reader says so and puts them back. It never changes a printed value.
"""

import math
import re

import numpy as np

from support.cells import Cell, at, number
from support.scans.wmo import rows

LATITUDE = "latitude:deg"
LOWER, UPPER = "lower_pressure:hPa", "upper_pressure:hPa"
MEAN = "mean_virtual_temperature:degC"
THICKNESS, AT_ZERO = "thickness:gpm_1966", "thickness_at_0c:gpm_1966"
BASE, TOP = "reference_pressure_altitude:m", "pressure_altitude:m"
STANDARD_LEVELS = (10, 20, 30, 50, 70, 100, 150, 200, 300, 400, 500, 700, 850, 1000)


def numeric(lines):
    return [row for row in lines if row.is_numeric]


def grid(lines, columns, arguments, labels=1, scale=1.0):
    """Cells of rows that start with their label. `columns` gives a row's column labels."""
    return [
        Cell(row.line, arguments(number(row.filled[0]), column), text, scale)
        for row in lines
        for column, text in zip(
            columns(row) if callable(columns) else columns, row.filled[labels:], strict=False
        )
    ]


def side_by_side(lines, width, index, argument, scale=1.0):
    """Cells of a table printed as several narrow ones, each `width` columns with its label."""
    return [
        Cell(row.line, {argument: number(row.cells[start])}, row.cells[start + index], scale)
        for row in lines
        for start in range(0, len(row.cells) - index, width)
        if row.cells[start + index]
    ]


def under_headings(lines, is_heading):
    """The numeric rows, and for each the numbers of the heading above it."""
    body, headings, current = [], {}, None
    for row in lines:
        if is_heading(row):
            current = [n for n in map(number, row.filled) if n is not None] or current
        elif row.is_numeric and current:
            body.append(row)
            headings[row.line] = current
    return body, lambda row: headings[row.line]


def labelled(row):
    return number(row.cells[0]) is None


def geostrophic(kind, interval):
    def read(lines):
        fixed = {f"{kind}_interval:{'gpm_1966' if kind == 'contour' else 'hPa'}": interval}
        fixed |= {"air_density:kg/m3": 1} if kind == "isobar" else {}
        cells = grid(
            numeric(lines),
            range(10, 90, 5),
            lambda n, lat: {f"{kind}_spacing:deg_lat": n, LATITUDE: lat, **fixed},
            labels=2,
        )
        yield cells

    return read


def rf_parameter(lines):
    radius = "radius_of_curvature:deg_lat"
    yield grid(numeric(lines), range(10, 90, 5), lambda r, y: {radius: r, LATITUDE: y}, 2)


def gradient_wind(lines):
    wind, rf = "geostrophic_wind:m/s", "rf_parameter:m/s"
    yield grid(*under_headings(lines, labelled), lambda v, x: {wind: v, rf: x})


def coriolis(lines):
    body = numeric(lines)
    yield side_by_side(body, 3, 1, LATITUDE, 1e-4)
    yield side_by_side(body, 3, 2, LATITUDE, 1e-11)


def rossby_wave(lines):
    """Wavelengths are in degrees of longitude, and so is a day's travel."""

    body, lengths = under_headings(lines, labelled)
    cells = grid(
        body, lambda row: np.repeat(lengths(row), 2), lambda y, n: {LATITUDE: y, "degrees": n}
    )
    yield cells[::2]
    yield cells[1::2]


def geopotential_factors(lines):
    yield from (side_by_side(numeric(lines), 3, index, LATITUDE) for index in (1, 2))


def geopotential(given):
    def read(lines):
        cells = grid(*under_headings(lines, labelled), lambda z, y: {given: z, LATITUDE: y})
        yield [cell for cell in cells if cell.arguments[given] <= 200_000]
        yield [cell for cell in cells if cell.arguments[given] > 200_000]

    return read


#: Layers whose bottom is not the next pressure printed on the page, by the line of their top.
_BOTTOMS = {5362: 150, 5522: 1000, 5690: 150}


def thickness(lines):
    """Blocks of temperatures, each between the pressures printed above and below it."""
    marks = [
        (row.line, number(row.cells[0]))
        for row in lines
        if len(row.filled) in (1, 12) and number(row.cells[0]) and number(row.cells[0]) > 0
    ]
    cells, tens = [], None
    for row in numeric(lines):
        if len(row.filled) >= 11 and row.filled[1:3] != ["0", "1"]:
            line, top = [mark for mark in marks if mark[0] <= row.line][-1]
            bottom = _BOTTOMS.get(line) or next(p for n, p in marks if n > row.line)
            label, *values = row.filled[-11:]
            tens = -0.0 if (tens, label) == (-10, "0") else number(label)  # some have lost the sign
            for units, text in enumerate(values):
                t = tens + math.copysign(units, tens)
                cells.append(Cell(row.line, {LOWER: bottom, UPPER: top, MEAN: t}, text))
    yield cells


def below_standard_level(step):
    def read(lines):
        cells = [
            Cell(row.line, {LOWER: p, UPPER: 850 if p < 1000 else 1000}, text)
            for row in numeric(lines)
            for i, text in enumerate(row.filled[-10:])
            for p in [number(row.filled[-11]) + i * step]
        ]
        yield cells

    return read


#: Rows of Table 3.4.2 whose own pressure is lost or misplaced, from their place in the sequence.
_PRESSURES = {5844: 5, 5847: 30, 5848: 40, 5849: 50, 5850: 60, 5852: 80}


def above_standard_level(lines):
    cells = []
    for row in numeric(lines):
        start = _PRESSURES.get(row.line) or number(row.filled[-11])
        for i, text in enumerate(row.filled[-10:] if start > 5 else row.filled[1:]):
            level = next(level for level in STANDARD_LEVELS if level > start + i)
            cells.append(Cell(row.line, {LOWER: level, UPPER: start + i}, text))
    yield cells


def thickness_correction(lines):
    last_page = next(row.line for row in lines if row.cells[0].endswith("3.4 — 12"))
    body, columns = under_headings([row for row in lines if row.line < last_page], labelled)
    cells = grid(body, columns, lambda t, depth: {MEAN: t, AT_ZERO: depth})
    deep = [row for row in numeric(lines) if row.line > last_page + 3]
    for i in range(1, 6):
        cells += at(side_by_side(deep, 6, i, MEAN), lambda t, i=i: {MEAN: t, AT_ZERO: 1000 * i})
    yield cells


def mean_temperature(lines):
    cells, layer = [], {}
    for row in lines:
        if found := re.match(r"Layer.*?(\d+)-(\d+)", row.cells[0]):
            layer = {LOWER: int(found[1]), UPPER: int(found[2])}
        elif row.is_numeric:
            cells += grid([row], range(0, 200, 20), lambda a, b, p=layer: {**p, THICKNESS: a + b})
    yield cells


#: Rows of Tables 3.6 and 3.7 that start with blanks, which the scan miscounts: their first column.
_FIRST_PRESSURES = {6662: 200, 6663: 300, 6720: 200, 6721: 300}


def increments(lines):
    body, pressures = under_headings(lines, lambda r: labelled(r) and len(r.filled) > 1)
    yield grid(
        body,
        lambda row: [p for p in pressures(row) if p <= _FIRST_PRESSURES.get(row.line, p)],
        lambda t, p: {"virtual_temperature:degC": t, "air_pressure:hPa": p},
    )


def standard_atmosphere(lines):
    yield from (side_by_side(numeric(lines), 4, i, "geopotential_height:m") for i in (1, 2, 3))


def pressure_altitude(lines):
    """Each pressure (they have a decimal point) that has a height next to it."""
    cells = [
        Cell(row.line, {"air_pressure:hPa": number(p)}, height)
        for row in numeric(lines)
        for p, height in zip(row.cells, row.cells[1:], strict=False)
        if "." in p and height and "." not in height
    ]
    yield cells


def linear_setting(lines):
    yield from (side_by_side(numeric(lines), 3, index, "elevation:m") for index in (1, 2))


def standard_mean_temperature(lines):
    body = [row for row in numeric(lines) if row.filled[0] != "0"]
    yield grid(body, range(0, 5500, 500), lambda top, base: {TOP: top, BASE: base}, labels=2)


def altimeter_correction(lines):
    yield grid(numeric(lines), range(1, 11), lambda h, excess: {TOP: h, "excess": excess})


def reduction_term(lines):
    yield grid(
        numeric(lines),
        lambda row: range(row.filled[0] == "0", 10),  # there is no cell for 0 mb
        lambda tens, units: {LOWER: 1100, UPPER: tens + units, MEAN: 0},
    )


#: Rows of Table 3.12.2 that carry the label of the row below, the first having slid into a heading.
_SLID = {*range(7367, 7401), *range(7422, 7472)}


def reduced_thickness(lines):
    depths = (*range(100, 1100, 100), 2000, 3000)
    cells = []
    for row in (row for row in numeric(lines) if "." in row.filled[1]):
        t = number(row.filled[0]) - (row.line in _SLID)
        cells += grid([row], depths, lambda _, depth, t=t: {MEAN: t, THICKNESS: depth})
    yield cells


def barometer(lines):
    """It prints the size of a correction that is negative."""
    body, readings = under_headings(lines, labelled)
    reading, temperature = "barometer_reading:hPa", "barometer_temperature:degC"
    yield grid(
        body,
        # The heading of the fourth page has lost its 920.
        lambda row: readings(row) if len(readings(row)) > 7 else [*readings(row), 920],
        lambda t, p: {temperature: t, reading: p, "cistern_constant:hPa": 0},
        scale=-1.0,
    )


def map_factors(lines):
    """A Mercator, a polar stereographic and two Lambert charts, by their standard parallels."""
    for index, parallels in enumerate([(22.5,), (60,), (30, 60), (10, 40)], 1):
        names = ("standard_parallel:deg", "second_standard_parallel:deg")
        fixed = dict(zip(names, parallels, strict=False))
        cells = side_by_side(numeric(lines), 5, index, LATITUDE)
        yield at(cells, lambda y, f=fixed: {LATITUDE: y, **f})


def degree_lengths(lines):
    parallels, meridians = [], []
    for row in (row for row in lines if len(row.cells) > 1 and not labelled(row)):
        for label, text in zip(row.cells[::2], row.cells[1::2], strict=True):
            start, arc, _ = label.partition("-")
            cell = Cell(row.line, {LATITUDE: number(start) + (0.5 if arc else 0)}, text)
            (meridians if arc else parallels).append(cell)
    yield parallels
    yield meridians


def sea_level_gravity(lines):
    yield grid(numeric(lines), range(6), lambda degrees, i: {LATITUDE: degrees + i / 6})


def gravity_decrease(lines):
    yield grid(*under_headings(lines, labelled), lambda z, y: {"height:m": z, LATITUDE: y})


READERS = {
    "2.3.1.1": geostrophic("contour", 40),
    "2.3.1.2": geostrophic("contour", 40),
    "2.3.1.3": geostrophic("contour", 60),
    "2.3.1.4": geostrophic("contour", 60),
    "2.3.2.1": geostrophic("isobar", 4),
    "2.3.2.2": geostrophic("isobar", 4),
    "2.3.2.3": geostrophic("isobar", 5),
    "2.3.2.4": geostrophic("isobar", 5),
    "2.4.1.1": rf_parameter,
    "2.4.1.2": rf_parameter,
    "2.4.2.1": gradient_wind,
    "2.5": coriolis,
    "2.6": rossby_wave,
    "3.1.1": geopotential_factors,
    "3.1.2": geopotential("height:m"),
    "3.1.3": geopotential("geopotential_height:gpm_1966"),
    "3.2": thickness,
    "3.3": thickness,
    "3.4.1": below_standard_level(1),
    "3.4.1'": below_standard_level(0.1),
    "3.4.2": above_standard_level,
    "3.4.3": thickness_correction,
    "3.5": mean_temperature,
    "3.6": increments,
    "3.7": increments,
    "3.9.1": standard_atmosphere,
    "3.9.2": pressure_altitude,
    "3.10": linear_setting,
    "3.11.1": standard_mean_temperature,
    "3.11.2": altimeter_correction,
    "3.12.1": reduction_term,
    "3.12.2": reduced_thickness,
    "3.13.1": barometer,
    "6.1": map_factors,
    "6.2": degree_lengths,
    "6.3.1": sea_level_gravity,
    "6.3.2": gravity_decrease,
}


def tables(shared):
    return {table: list(read(rows(shared, table))) for table, read in READERS.items()}
