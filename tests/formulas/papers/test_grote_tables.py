"""Grote's tables and printouts, read in place, against the stored equations.

grote_disagreeing.csv lists each cell that does not hold, with the cause.
"""

import re
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

import numpy as np
import pytest

import aerolex
from support.papers import between, paper
from support.wmo_tables import Cell, assert_listed, compute, disagreeing

LISTED = Path(__file__).with_name("grote_disagreeing.csv")
USING = ["grote1980"]
FIVES = np.arange(-50.0, 51, 5)
CROSSINGS = list(product(range(10, 36, 5), range(-15, -51, -5)))  # in the order of Appendix 1


@dataclass(frozen=True)
class Scanned(Cell):
    """A cell whose point the scan may have lost or misread. With any other flaw it is NaN."""

    decimals: int = 0

    @property
    def last_digit(self):
        return 10.0**-self.decimals

    @property
    def value(self):
        digits = re.sub("[.,]", "", self.text)
        return int(digits) * self.last_digit if digits.isdigit() else np.nan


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
                cell = Scanned(line, arguments, word, decimals=decimals)
                if not clean and cell.value < above[tenth].value / 2:  # a new power of ten
                    cell = replace(cell, decimals=decimals - 1)
                cells.append(cell)
                above[tenth] = cell
    return [cell for cell in cells if cell.arguments["air_temperature:degC"] <= 50]


def hold(table, cells, target, share=0.0, using=USING):
    """Each cell is within a unit of its last digit, plus a share of its value, or is listed."""
    computed = compute(target, cells, using)
    assert_listed(LISTED, table, disagreeing(cells, computed, share * computed))


def test_table_1b_is_within_the_stated_error_of_eq_5(shared):
    starts = {"1": 822, "2": 888, "3": 954, "45": 1022, "6": 1080, "7": 1146, "8": 1212, "9": 1278}
    ends = [883, 949, 1015, 1072, 1141, 1207, 1273, 1339]
    blocks = [(a, b, "0", tenths) for (tenths, a), b in zip(starts.items(), ends, strict=True)]
    cells = smithsonian(shared, blocks)
    assert len(cells) == 450
    hold("1b", cells, "saturation_vapor_pressure:hPa", 0.0042)


def test_tables_4a_and_4b_are_within_the_stated_error_of_eq_26(shared):
    blocks = [
        *[(1538, 1603, "-50", "0"), (1609, 1673, "-49", "1"), (1678, 1742, "-49", "234")],
        *[(1764, 1764, "-49", "56789"), (1765, 1765, "-48", "789"), (1767, 1769, "-48", "56")],
        *[(1771, 1830, "-45", "5"), (1833, 1892, "-45", "6"), (1894, 1956, "-47", "7")],
        *[(1958, 2020, "-47", "8"), (2022, 2084, "-47", "9")],
        *[(2150, 2216, "5", "0"), (2221, 2285, "5", "1"), (2293, 2357, "5", "2")],
        *[(2362, 2426, "5", "3"), (2429, 2483, "5", "45"), (2488, 2553, "5", "6")],
        *[(2558, 2622, "5", "7"), (2626, 2680, "5", "89")],
    ]
    cells = smithsonian(shared, blocks)
    assert len(cells) == 1002  # every tenth from -50 to 50 degC, and 0 twice
    hold("4", cells, "saturation_vapor_density:g/m3", 0.0029)


def test_table_2_is_stored_as_printed_and_is_smooth(shared):
    rows = between(shared, "grote1980", "(Weighted Mean)", "Table 2 Thermodynamic")
    t, printed = np.array([row.split() for row in rows], dtype=float).T
    assert len(t) == 15
    stored = aerolex.calc("thermodynamic_factor", air_temperature=(t, "degC"))
    np.testing.assert_allclose(stored, printed, rtol=1e-12)
    assert abs(stored - np.polyval(np.polyfit(t, stored, 3), t)).max() < 0.4  # measured values


def test_table_3_is_the_right_side_of_eq_6(shared):
    """Its pressures have four decimals, and half of the last moves the ratio by 1.6e-3 K/|t|.

    Ours is interpolated between -5 and 5 degC, for which 1e-3 K is allowed.
    """
    t = [float(w[0].replace(",", ".")) for _, w in lines(shared, 1369, 1395)]
    t[t.index(25)] = 2.5  # its point is lost
    cells = [
        Scanned(line, {"air_temperature:degC": x}, words[0], decimals=4)
        for (line, words), x in zip(lines(shared, 1437, 1463), t, strict=True)
    ]
    computed = compute("smithsonian_log_ratio:K", cells)
    assert len(cells) == 26
    assert_listed(LISTED, "3", disagreeing(cells, computed, 1.6e-3 / np.abs(t) + 1e-3))


def test_table_5a_is_eq_25(shared):
    cells = [
        Scanned(line, {"air_temperature:degC": t, "dew_point:degC": t}, "".join(words), decimals=5)
        for (line, words), t in zip(lines(shared, 2717, 2738), FIVES, strict=True)
    ]
    using = ["grote1980.absolute_humidity_from_dew_point"]
    hold("5a", cells, "absolute_humidity:g/m3", using=using)


def test_table_5b_is_eq_27(shared):
    """d is stored as the text rounds it, which is worth 1e-4 of a value."""
    cells = []
    for line, t in zip(range(2810, 2831), FIVES, strict=True):
        text = paper(shared, "grote1980").split("\n")[line - 1]
        words = re.sub(r"^(\S+) [.-] |(?<= 1) (?=,)", lambda m: f"{m[1]} " if m[1] else "", text)
        cells.append(Scanned(line, {"air_temperature:degC": t}, words.split()[2], decimals=5))
    using = ["grote1980.saturation_vapor_density_short"]
    hold("5b", cells, "saturation_vapor_density:g/m3", 1e-4, using)


def test_the_table_of_section_2_4_is_eq_15(shared):
    rows = between(shared, "grote1980", "tabulated in the following.", "Pressure deviations")[2:]
    t, printed = np.array([row.split() for row in rows], dtype=float).T
    assert len(t) == 9
    computed = aerolex.calc("dew_point_pressure_factor", dew_point=(t, "degC"))
    np.testing.assert_allclose(computed, printed, atol=0.005, rtol=0)


def crossing(pair):
    return dict(
        zip(
            ("upper_crossing_temperature:degC", "lower_crossing_temperature:degC"),
            pair,
            strict=True,
        )
    )


@pytest.mark.parametrize(
    ("target", "pattern"),
    [("magnus_a:1", r"\b17 ?[. ]\d{4}\b"), ("magnus_b:K", r"\b24\d\.\d{4}\b")],
)
def test_the_48_fits_of_appendix_1_are_eq_7_and_8(shared, target, pattern):
    text = paper(shared, "grote1980").split("\n")
    found = [(n, m) for n in range(3011, 7760) for m in re.findall(pattern, text[n - 1])]
    cells = [
        Scanned(line, crossing(pair), word.replace(" ", ""), decimals=4)
        for (line, word), pair in zip(found, CROSSINGS, strict=True)
    ]
    hold(f"Appendix 1 {target.partition(':')[0]}", cells, target)


def test_the_1008_pressures_of_appendix_1_are_eq_5_with_each_fit(shared):
    rows, columns = lines(shared, 3011, 7759), []
    for middle, (_, words) in enumerate(rows):
        for place in (i for i, word in enumerate(words) if word == "6.10780"):
            column = [(line, row[place]) for line, row in rows[middle - 10 : middle + 11]]
            if column[-1][1] != "123.40000":  # the Smithsonian column, which each printout repeats
                columns.append(column)
    cells = [
        Scanned(line, {**crossing(pair), "air_temperature:degC": t}, word, decimals=5)
        for column, pair in zip(columns, CROSSINGS, strict=True)
        for (line, word), t in zip(column, FIVES, strict=True)
    ]
    assert len(cells) == 1008
    hold("Appendix 1", cells, "magnus_vapor_pressure:hPa")


def test_crossings_default_to_the_pressures_in_the_program_of_appendix_1(shared):
    data = " ".join(between(shared, "grote1980", "DATA (E=", ")"))
    printed = np.array(data.split(","), dtype=float)
    stored = aerolex.calc(
        "upper_crossing_vapor_pressure", upper_crossing_temperature=(FIVES, "degC")
    )
    np.testing.assert_allclose(stored, printed, rtol=1e-10)
    error = aerolex.calc("svp", air_temperature=(FIVES, "degC"), using=USING) / printed - 1
    assert (100 * error[[0, 2, 5, 13, 16, 20]]).round(2).tolist() == [
        -0.34,
        0,
        0.15,
        -0.08,
        0,
        0.42,
    ]


@pytest.mark.parametrize("pair", [(20, 20), (0, -20), (20, 0)])
def test_crossings_that_fix_no_curve_give_no_constants(pair):
    inputs = {key.partition(":")[0]: (t, "degC") for key, t in crossing(pair).items()}
    assert np.isnan(list(aerolex.calc("magnus_a", "magnus_b", **inputs).values())).all()


def correction(ratios, using=()):
    """Sea-level dew point minus dew point: a row for each ratio of pressures."""
    dew_point, ratio = np.meshgrid(FIVES, ratios)
    given = {"dew_point": (dew_point, "degC"), "air_pressure": (1013.25 / ratio, "hPa")}
    return aerolex.calc("sea_level_dew_point", using=using, **given) - dew_point


@pytest.mark.parametrize(("name", "degree"), [("quadratic", 2), ("linear", 1)])
def test_the_fit_of_appendix_2_gives_the_coefficients_of_eq_11_and_12(name, degree):
    """This confirms eq. 10, which the scan breaks, by printed numbers."""
    ratios = np.linspace(1.1, 1.8, 8)
    by_ratio = np.polyfit(FIVES, correction(ratios).T, degree)[::-1]
    formula = aerolex.formula(f"grote1980.sea_level_dew_point_{name}")
    stored = [line.text.partition("=")[2] for line in formula.where if line.text.startswith("C_")]
    for text, values in zip(stored, by_ratio, strict=True):
        printed = re.findall(r"-?\d+\.\d+", text.replace("- ", "-"))
        for digits, fitted in zip(printed, np.polyfit(ratios, values, 2)[::-1], strict=True):
            assert abs(fitted - float(digits)) <= 10.0 ** -len(digits.partition(".")[2])


@pytest.mark.parametrize(
    ("name", "lowest", "error"),
    [("quadratic", 1.1, 0.023), ("quadratic", 1, 0.12), ("linear", 1, 0.122)],
)
def test_eq_11_and_12_have_the_errors_in_their_errata(name, lowest, error):
    ratios = np.linspace(lowest, 1.3, 7)
    approximate = correction(ratios, f"grote1980.sea_level_dew_point_{name}")
    assert 0.9 * error < abs(approximate - correction(ratios)).max() <= error


def test_eq_15_is_within_its_stated_error_for_15_percent_of_pressure():
    dew_point, pressure = np.meshgrid(FIVES[1:-1], [680.0, 920.0])
    given = {
        "sensor_dew_point": (dew_point, "degC"),
        "sensor_pressure": (pressure, "hPa"),
        "air_pressure": "800 hPa",
    }
    linear = aerolex.calc("dew_point", using="grote1980.aircraft_dew_point_linear", **given)
    assert 0.2 < abs(linear - aerolex.calc("dew_point", **given)).max() <= 0.29


def test_eq_35_follows_the_saturated_standard_atmosphere():
    height = np.linspace(0, 5500, 12), "m"
    t, p = aerolex.calc("isa_temperature", "isa_pressure", geopotential_height=height).values()
    given = {"air_pressure": (p, "hPa"), "using": USING}
    saturated = {"air_temperature": (t, "degC"), "dew_point": (t, "degC")}
    exact = aerolex.calc("virtual_temperature", **saturated, **given) - t
    error = abs(aerolex.calc("isa_saturated_virtual_increment", **given) - exact).max()
    assert round(error, 2) == 0.15
