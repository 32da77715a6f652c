"""Grote's tables and printouts, whose columns the scan has torn apart."""

import re
from dataclasses import replace
from itertools import product

import numpy as np

from support.cells import Cell
from support.scans.papers import between, numbers, paper

FIVES = np.arange(-50.0, 51, 5)
CROSSINGS = list(product(range(10, 36, 5), range(-15, -51, -5)))  # in the order of Appendix 1


def tables(shared):
    return {
        "1b": [table_1b(shared)],
        "3": [table_3(shared)],
        "4": [table_4(shared)],
        "5a": [table_5a(shared)],
        "5b": [table_5b(shared)],
        "Appendix 1 magnus_a": [fits(shared, r"\b17 ?[. ]\d{4}\b")],
        "Appendix 1 magnus_b": [fits(shared, r"\b24\d\.\d{4}\b")],
        "Appendix 1": [fitted_pressures(shared)],
    }


def values(shared):
    def text(start, end):
        return between(shared, "grote1980", start, end)

    section = text("tabulated in the following.", "Pressure deviations")[2:]
    return {
        "2": numbers(map(str.split, text("(Weighted Mean)", "Table 2 Thermodynamic"))),
        "section 2.4": numbers(map(str.split, section)),
        "Appendix 1": [float(word) for word in " ".join(text("DATA (E=", ")")).split(",")],
    }


def lines(shared, first, last):
    """(number, words) of the lines that hold a digit, without the scan's stray marks."""
    text = paper(shared, "grote1980").split("\n")[first - 1 : last]
    text = [re.sub(r"(?<![\d.,])(\d\d?) (?=[.,]\d{4,5}\b)", r"\1", line) for line in text]
    found = [[word for word in line.split() if re.search(r"\d", word)] for line in text]
    return [(number, words) for number, words in enumerate(found, first) if words]


def smithsonian(shared, blocks):
    """A table by tenths of a degree, from (first line, last line, first row, tenths) blocks."""
    rows = [*(f"-{t}" for t in range(50, -1, -1)), *map(str, range(61))]
    cells, above = [], {}
    for first, last, row, tenths in blocks:
        for (line, words), degrees in zip(
            lines(shared, first, last), rows[rows.index(row) :], strict=False
        ):
            for word, tenth in zip(words, tenths, strict=True):
                arguments = {"air_temperature:degC": float(f"{degrees}.{tenth}")}
                clean = re.fullmatch(r"\d+\.(\d+)", word)
                decimals = len(clean[1]) if clean else above[tenth].decimals
                cell = Cell(line, arguments, word, decimals=decimals)
                if not clean and cell.value < above[tenth].value / 2:  # a new power of ten
                    cell = replace(cell, decimals=decimals - 1)
                cells.append(cell)
                above[tenth] = cell
    return [cell for cell in cells if cell.arguments["air_temperature:degC"] <= 50]


def table_1b(shared):
    starts = {"1": 822, "2": 888, "3": 954, "45": 1022, "6": 1080, "7": 1146, "8": 1212, "9": 1278}
    ends = [883, 949, 1015, 1072, 1141, 1207, 1273, 1339]
    blocks = [(a, b, "0", tenths) for (tenths, a), b in zip(starts.items(), ends, strict=True)]
    return smithsonian(shared, blocks)


def table_3(shared):
    t = [float(w[0].replace(",", ".")) for _, w in lines(shared, 1369, 1395)]
    t[t.index(25)] = 2.5  # its point is lost
    return [
        Cell(line, {"air_temperature:degC": x}, words[0], decimals=4)
        for (line, words), x in zip(lines(shared, 1437, 1463), t, strict=True)
    ]


def table_4(shared):
    blocks = [
        *[(1538, 1603, "-50", "0"), (1609, 1673, "-49", "1"), (1678, 1742, "-49", "234")],
        *[(1764, 1764, "-49", "56789"), (1765, 1765, "-48", "789"), (1767, 1769, "-48", "56")],
        *[(1771, 1830, "-45", "5"), (1833, 1892, "-45", "6"), (1894, 1956, "-47", "7")],
        *[(1958, 2020, "-47", "8"), (2022, 2084, "-47", "9")],
        *[(2150, 2216, "5", "0"), (2221, 2285, "5", "1"), (2293, 2357, "5", "2")],
        *[(2362, 2426, "5", "3"), (2429, 2483, "5", "45"), (2488, 2553, "5", "6")],
        *[(2558, 2622, "5", "7"), (2626, 2680, "5", "89")],
    ]
    return smithsonian(shared, blocks)


def table_5a(shared):
    return [
        Cell(line, {"air_temperature:degC": t, "dew_point:degC": t}, "".join(words), decimals=5)
        for (line, words), t in zip(lines(shared, 2717, 2738), FIVES, strict=True)
    ]


def table_5b(shared):
    cells = []
    for line, t in zip(range(2810, 2831), FIVES, strict=True):
        text = paper(shared, "grote1980").split("\n")[line - 1]
        words = re.sub(r"^(\S+) [.-] |(?<= 1) (?=,)", lambda m: f"{m[1]} " if m[1] else "", text)
        cells.append(Cell(line, {"air_temperature:degC": t}, words.split()[2], decimals=5))
    return cells


def crossing(pair):
    return dict(
        zip(
            ("upper_crossing_temperature:degC", "lower_crossing_temperature:degC"),
            pair,
            strict=True,
        )
    )


def fits(shared, pattern):
    text = paper(shared, "grote1980").split("\n")
    found = [(n, m) for n in range(3011, 7760) for m in re.findall(pattern, text[n - 1])]
    return [
        Cell(line, crossing(pair), word.replace(" ", ""), decimals=4)
        for (line, word), pair in zip(found, CROSSINGS, strict=True)
    ]


def fitted_pressures(shared):
    rows, columns = lines(shared, 3011, 7759), []
    for middle, (_, words) in enumerate(rows):
        for place in (i for i, word in enumerate(words) if word == "6.10780"):
            column = [(line, row[place]) for line, row in rows[middle - 10 : middle + 11]]
            if column[-1][1] != "123.40000":  # the Smithsonian column, which each printout repeats
                columns.append(column)
    return [
        Cell(line, {**crossing(pair), "air_temperature:degC": t}, word, decimals=5)
        for column, pair in zip(columns, CROSSINGS, strict=True)
        for (line, word), t in zip(column, FIVES, strict=True)
    ]
