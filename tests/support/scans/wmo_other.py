"""WMO's tables of units and pseudo-adiabats, and those that the formulas store as tables."""

import re

import numpy as np

from support.cells import Cell, number
from support.scans.wmo import document, rows
from support.scans.wmo_dynamics import grid, numeric, side_by_side

#: Tables with one argument: lines, the argument's column and the value's column.
COLUMNS = {
    "ice_heat_capacity": (8304, 8314, 0, 1),
    "water_heat_capacity": (8309, 8325, 0, 2),
    "latent_heat_vaporization_table": (8309, 8325, 0, 3),
    "latent_heat_fusion": (8309, 8314, 0, 4),
    "latent_heat_sublimation_table": (8304, 8314, 0, 5),
    "water_density_deficit": (8350, 8354, 0, 1),
    "raindrop_fall_speed": (11706, 11739, 0, 1),
    "raindrop_mass": (11706, 11739, 0, 2),
    "raindrop_reynolds_number": (11706, 11739, 0, 3),
    "raindrop_drag_coefficient": (11706, 11739, 0, 4),
    "viscosity": (11831, 11845, 0, 1),
    "thermal_conductivity": (11831, 11845, 0, 2),
    "standard_vapor_diffusivity": (11831, 11845, 0, 3),
}
#: Tables with one argument, printed in strips: lines, and how many strips.
STRIPS = {"water_density": (8332, 8345, 4), "droplet_fall_speed_table": (11688, 11692, 3)}
#: The halves of Table 4.10: first line, and how many rows.
ENHANCEMENT = {"enhancement_water_table": (8980, 12), "enhancement_ice_table": (8997, 11)}
#: Tables of moist air: first line, the column below 0 degC, and how many temperatures.
MOIST_AIR = {
    "compressibility": (9473, 1, 14),
    "heat_capacity_residual": (13216, 2, 17),
    "enthalpy_residual": (13268, 2, 17),
    "entropy_residual": (13320, 2, 17),
}


def tables(shared):
    speeds = {table: numeric(rows(shared, table)) for table in ("1.3.1", "1.3.2")}
    return {
        "geopotential units": [side_by_side(numeric(document(shared)[115:125]), 2, 1, "height")],
        "1.2": [mercury(shared)],
        **{t: [side_by_side(body, 3, i, "speed") for i in (1, 2)] for t, body in speeds.items()},
        "3.13.2": [capillarity(shared)],
        **{table: [pseudo_adiabats(shared, table)] for table in ("4.15.1", "4.15.2")},
    }


def values(shared):
    lines = document(shared)
    found = {
        "2.2": [
            [int(force), *([float(x) for x in re.findall(r"[\d.]+", band)] for band in bands)]
            for force, *bands in (row.filled for row in lines[466:479])
        ],
        "Introduction 3.10": [
            [number(row.cells[0]), *(float(text[1:]) for text in row.cells[1:])]
            for row in lines[1256:1261]
        ],
        "4.4": list(table_4_4(shared)),
    }
    for name, (first, last, *columns) in COLUMNS.items():
        found[name] = [scanned(shared, first, last, column) for column in columns]
    for name, (first, last, strips) in STRIPS.items():
        found[name] = [
            [x for i in range(strips) for x in scanned(shared, first, last, 2 * i + offset)]
            for offset in (0, 1)
        ]
    for name, (first, count) in ENHANCEMENT.items():
        found[name] = [list(map(number, row.filled)) for row in lines[first - 1 :][:count]]
    return found | {name: list(moist_air(shared, name)) for name in MOIST_AIR}


def moist_air(shared, name):
    """Blocks of four pressures: below 0 degC on the left of the page, and from 0 on the right."""
    first, cold_column, count = MOIST_AIR[name]
    for block, level in np.ndindex(count, 4):
        cells = document(shared)[first - 1 + 4 * (block % 10) + level].cells
        if block < 10:
            yield [number(cells[cold_column])]
        elif name == "compressibility":
            yield [number(text) for text in cells[-5:]] if level else []
        else:
            yield [number(text) for text in cells[5:] if text]


def mercury(shared):
    lines = rows(shared, "1.2")
    tenths = next(row.line for row in lines if row.cells[0] == "TABLE 1.2 — 2")
    return grid(
        numeric(lines),
        lambda row: np.arange(10) / (10 if row.line > tenths else 1),
        lambda whole, part: {"mmHg": whole + part},
    )


def capillarity(shared):
    cells, tension, heights = [], None, None
    for row in rows(shared, "3.13.2"):
        if found := re.search(r"(\d+) dyn", row.cells[0]):
            tension = {460: 450}.get(int(found[1]), int(found[1]))  # the erratum
        elif row.is_numeric and not row.cells[0]:
            heights = [number(text) for text in row.filled]
        elif row.is_numeric:
            tube = {"mercury_surface_tension:dyn/cm": tension, "tube_bore:mm": number(row.cells[0])}
            cells += [
                Cell(row.line, {**tube, "meniscus_height:mm": height}, text)
                for height, text in zip(heights, row.filled[1:], strict=False)
            ]
    return cells


def pseudo_adiabats(shared, table):
    cells, columns = [], []
    for row in rows(shared, table):
        words = " ".join(row.filled).split()  # one page has its first two columns in one cell
        if len(row.filled) == 10 and all(re.search(r"\d (mb|g kg)", c) for c in row.filled):
            columns = [number(heading.split()[0]) for heading in row.filled]
        elif len(words) > 1 and None not in map(number, words):
            t, values = number(words[0]), words[1:]
            # Blanks stand at the right of a warm row and at the left of a cold one.
            used = columns[: len(values)] if t > columns[-1] else columns[-len(values) :]
            pairs = zip(used, values, strict=True)
            cells += [
                Cell(
                    row.line,
                    {"wet_bulb_potential_temperature:degC": theta, "air_temperature:degC": t},
                    text,
                )
                for theta, text in pairs
            ]
    return cells


def scanned(shared, first, last, column):
    """The numbers of a column of the scan, less any power of ten beside the first."""
    texts = [(*row.cells, *[""] * 9)[column] for row in document(shared)[first - 1 : last]]
    return [number(text.partition("x")[0].replace(",", "")) for text in texts if text]


def table_4_4(shared):
    """(t, vapour pressure or its symbol, [C_v, dh_v, ds_v, dc_pv]) for each printed state."""

    def numbers(texts):
        return [number(text.partition("x")[0]) for text in texts if text]

    for row in document(shared)[8252:8266]:
        t, *values = numbers(row.cells)
        states = [0, *["e_i"] * (t <= 0), *["e_w"] * (t >= -50)]
        for i, e in enumerate(states):
            yield t, e, values[i :: len(states)]
    for row in document(shared)[8268:8280]:
        t = number(row.cells[0]) or t
        yield (
            t,
            row.cells[1] if row.cells[1] == "e_w" else number(row.cells[1]),
            numbers(row.cells[2:]),
        )
