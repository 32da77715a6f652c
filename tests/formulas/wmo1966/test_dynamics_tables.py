"""The computed tables of WMO's parts 2, 3 and 6, cell by cell."""

import csv
import re
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from support import printed
from support.cells import Cell, assert_listed, at, compute, disagreeing
from support.paths import ROOT

LISTED = Path(__file__).with_name("dynamics_disagreeing.csv")
PAGE = ROOT / "docs" / "sources-wmo-dynamics.md"
LATITUDE, BASE, TOP = "latitude:deg", "reference_pressure_altitude:m", "pressure_altitude:m"
THICKNESS, AT_ZERO = "thickness:gpm_1966", "thickness_at_0c:gpm_1966"
RADIUS = "effective_earth_radius:m"


def degree(cells):
    return compute("longitude_degree_length:m", at(cells, lambda lat, _: {LATITUDE: lat}))


def speed(cells):
    waves = [
        Cell(0, {LATITUDE: lat, "rossby_wavelength:m": n * one, "zonal_wind:m/s": 0}, "")
        for (lat, n), one in zip((c.arguments.values() for c in cells), degree(cells), strict=True)
    ]
    return -compute("rossby_phase_speed:m/s", waves)


def setting(cells, p):
    """The A and B of Table 3.10 are read back from the line through two pressures."""
    stations = at(cells, lambda h: {"elevation:m": h, "air_pressure:hPa": p})
    return compute("altimeter_setting:hPa", stations, ["wmo1966.altimeter_setting_linear"])


def correction(cells):
    standard = compute("isa_mean_temperature:K", at(cells, lambda h, _: {TOP: h, BASE: 0}))
    layers = [
        Cell(0, {TOP: h, BASE: 0, "mean_virtual_temperature:K": t + excess}, "")
        for (h, excess), t in zip((c.arguments.values() for c in cells), standard, strict=True)
    ]
    return compute("altimeter_correction:m", layers)


def decrease(cells):
    return compute("sea_level_gravity:cm/s2", cells) - compute("gravity:cm/s2", cells)


def gravity_times_radius(cells):
    return compute("sea_level_gravity:m/s2", cells) * compute(RADIUS, cells) / 9.8


#: For each kind of value in a table: a target, or a function of the cells, that should give it.
TARGETS = {
    **{f"2.3.{n}": ["geostrophic_wind:m/s"] for n in ("1.1", "1.3", "2.1", "2.3")},
    **{f"2.3.{n}": ["geostrophic_wind:knot"] for n in ("1.2", "1.4", "2.2", "2.4")},
    "2.4.1.1": ["rf_parameter:m/s"],
    "2.4.1.2": ["rf_parameter:knot"],
    "2.4.2.1": ["gradient_wind:m/s"],
    "2.5": ["coriolis_parameter:1/s", "rossby_parameter:1/(m s)"],
    "2.6": [lambda cells: speed(cells) * 86400 / degree(cells), speed],
    "3.1.1": [RADIUS, gravity_times_radius],
    "3.1.2": ["geopotential_height:gpm_1966"] * 2,
    "3.1.3": ["height:m"] * 2,
    **{table: [THICKNESS] for table in ("3.2", "3.3", "3.12.1")},
    **{table: [AT_ZERO] for table in ("3.4.1", "3.4.1'", "3.4.2", "3.12.2")},
    "3.4.3": ["thickness_correction:gpm_1966"],
    "3.5": ["mean_virtual_temperature:degC"],
    "3.6": ["barometric_step:gpm_1966/hPa"],
    "3.7": ["vertical_pressure_gradient:hPa/(1e1 gpm_1966)"],
    "3.9.1": ["isa_temperature:degC", "isa_pressure:hPa", "isa_density:kg/m3"],
    "3.9.2": [TOP],
    "3.10": [
        lambda cells: 2 * setting(cells, 500) - setting(cells, 1000),
        lambda cells: (setting(cells, 1000) - setting(cells, 500)) / 500,
    ],
    "3.11.1": ["isa_mean_temperature:K"],
    "3.11.2": [correction],
    "3.13.1": ["barometer_temperature_correction:hPa"],
    "6.1": [f"{m}_scale_factor" for m in ("mercator", "polar_stereographic", "lambert", "lambert")],
    "6.2": ["longitude_degree_length:m", "latitude_degree_length:m"],
    "6.3.1": ["sea_level_gravity:cm/s2"],
    "6.3.2": [decrease],
}
#: For each kind of value: further units of the last digit, where the source states such an error.
STATED = {
    "3.1.1": [9, 9],  # its last figure is not significant
    "3.1.2": [0, 1],  # above 200 km, these two are uncertain by about a unit
    "3.1.3": [0, 1],
    "3.6": [1],  # these two were computed with older constants
    "3.7": [1],
    "3.12.2": [1],  # it was computed with 273.16
}


@pytest.mark.parametrize("table", TARGETS)
def test_every_cell_agrees_or_is_listed(table):
    parts, wrong = printed.parts("wmo1966", table), []
    stated = STATED.get(table, [0] * len(parts))
    for cells, target, units in zip(parts, TARGETS[table], stated, strict=True):
        assert cells
        values = target(cells) if callable(target) else compute(target, cells)
        wrong += disagreeing(cells, values, units * np.array([c.last_digit for c in cells]))
    assert_listed(LISTED, table, wrong)


def test_the_manual_counts_the_cells():
    """Each row of its table covers the printed tables whose numbers start as it says."""
    read = {t: sum(map(len, printed.parts("wmo1966", t))) for t in TARGETS}
    with LISTED.open(encoding="utf-8") as file:
        listed = Counter(entry["table"] for entry in csv.DictReader(file))
    assert read.keys() >= listed.keys()
    assert sum(read.values()) - listed.total() > 30_000

    rows = re.findall(
        r"^\| (all|\d[\d., ]*) \|.*\| ([\d,]+) \| (\d+) \|", PAGE.read_text("utf-8"), re.M
    )
    covered = []
    for numbers, cells, wrong in rows:
        starts = tuple(f"{number}." for number in numbers.split(", "))
        tables = [t for t in read if numbers == "all" or (t.rstrip("'") + ".").startswith(starts)]
        assert f"{sum(read[t] for t in tables):,}" == cells, numbers
        assert sum(listed[t] for t in tables) == int(wrong), numbers
        covered += tables
    assert sorted(covered) == sorted([*read, *read])  # once in its row, and once in the total
