"""The computed tables of WMO's part 4, cell by cell.

A cell agrees within one unit of its last digit, plus an allowance where the table was worked from
rounded values. thermodynamics_disagreeing.csv lists every cell that does not.
"""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest

from support.cells import assert_listed, compute, disagreeing
from support.paths import ROOT
from support.printed import cells

DISAGREEMENTS = Path(__file__).with_name("thermodynamics_disagreeing.csv")
T = "air_temperature:degC"
ENHANCEMENT = 1e-4  # the last digit of f_w and f_i
LATENT_HEAT = 1.2e-4  # the stated accuracy of the fit to Table 4.5


@dataclass(frozen=True)
class Printed:
    target: str
    count: int
    using: tuple[str, ...] = ()
    relative: float = 0.0
    digits: int = 0  # further units of the last digit, where the introduction states them


# Tables 4.13.1, 4.13.3 and 4.13.5 have the 0.04 K that Introduction 4.13 states, and Tables 4.11,
# 4.12.1, 4.14.2 and 4.24.4 what their introductions give for copying the Smithsonian tables.
TABLES = {
    "4.6": Printed("saturation_vapor_pressure:hPa", 1011),
    "4.7": Printed("saturation_vapor_pressure_ice:hPa", 1001),
    "4.8.1": Printed("saturation_vapor_density:g/m3", 1102),
    "4.8.2": Printed(
        "saturation_vapor_density:g/m3", 111, ("wmo1966.saturation_vapor_density_real_gas",)
    ),
    "4.9.1": Printed("saturation_vapor_density_ice:g/m3", 1001),
    "4.9.2": Printed(
        "saturation_vapor_density_ice:g/m3", 100, ("wmo1966.saturation_vapor_density_ice_real_gas",)
    ),
    "4.11": Printed("saturation_virtual_temperature_increment:K", 1730, digits=1),
    "4.12.1": Printed("air_density:kg/m3", 2354, digits=1),
    "4.13.1": Printed("dew_point:degC", 2696, digits=3),
    "4.13.2": Printed("mixing_ratio:g/kg", 1860),
    "4.13.3": Printed("frost_point:degC", 3078, digits=3),
    "4.13.4": Printed("mixing_ratio:g/kg", 2422),
    "4.13.5": Printed("frost_point:degC", 501, digits=3),
    "4.14.1": Printed("potential_temperature:K", 1100),
    "4.14.2": Printed("potential_temperature:K", 3022, digits=1),
    "4.16.1 A": Printed("droplet_fall_speed:cm/s", 13),
    "4.20": Printed("relative_humidity_excess:%", 180),
    "4.21.1": Printed("relative_humidity:%", 1117),
    "4.21.2": Printed("dew_point:degC", 841),
    "4.22.1.1 A": Printed("wet_bulb_factor_a:1", 390, relative=LATENT_HEAT),
    "4.22.1.1 B": Printed("wet_bulb_factor_b:g/kg", 390, relative=LATENT_HEAT),
    "4.22.1.2": Printed("mixing_ratio:g/kg", 336),
    "4.22.2.1": Printed("wet_bulb_temperature:degC", 1710),
    "4.22.2.2": Printed("wet_bulb_temperature:degC", 403),
    "4.22.3": Printed("dew_point:degC", 933),
    "4.23.1.1 A": Printed("ice_bulb_factor_a:1", 340, relative=LATENT_HEAT),
    "4.23.1.1 B": Printed("ice_bulb_factor_b:g/kg", 340, relative=LATENT_HEAT),
    "4.23.1.2": Printed("mixing_ratio:g/kg", 227),
    "4.23.2.1": Printed("ice_bulb_temperature:degC", 1094),
    "4.23.2.2": Printed("ice_bulb_temperature:degC", 210),
    "4.24.4": Printed("mixing_entropy:J/(kg K)", 109, digits=2),
}


def computed(name, found):
    """What the stored formulas give for the quantity that a table prints."""
    table = TABLES[name]
    if name == "4.14.1":
        at_100_k = [replace(c, arguments={**c.arguments, "air_temperature:K": 100}) for c in found]
        return compute(table.target, at_100_k) / 100
    values = compute(table.target, found, table.using)
    if name in ("4.8.2", "4.9.2"):  # the real gas less the ideal
        return values - compute(table.target, found)
    if name in ("4.22.2.2", "4.23.2.2"):  # the depression
        return np.array([cell.arguments[T] for cell in found]) - values
    return values


def allowance(name, found):
    table = TABLES[name]
    values = np.array([cell.value for cell in found])
    if name in ("4.8.2", "4.9.2"):  # Table 4.4 rounds C_v to 0.0001
        return 0.5e-4 * compute(table.target, found)
    if name in ("4.13.2", "4.13.4"):  # r = epsilon f e/(p - f e)
        return ENHANCEMENT * values * (1 + values / 622)
    if name in ("4.22.1.2", "4.23.1.2"):  # a difference of two terms, each with its own error
        evaporated = compute(f"{'wet' if name == '4.22.1.2' else 'ice'}_bulb_factor_b:g/kg", found)
        return ENHANCEMENT * (values + evaporated) + LATENT_HEAT * evaporated
    return table.digits * np.array([c.last_digit for c in found]) + table.relative * abs(values)


@pytest.mark.parametrize("name", TABLES)
def test_every_cell_agrees_or_is_listed(name):
    found = cells("wmo1966", name)
    assert len(found) == TABLES[name].count
    wrong = disagreeing(found, computed(name, found), allowance(name, found))
    assert_listed(DISAGREEMENTS, name, wrong)


@pytest.mark.parametrize("name", ["4.13.1", "4.13.3", "4.13.5"])
def test_the_inverted_tables_are_low_by_under_a_unit_of_the_last_digit(name):
    found = cells("wmo1966", name)
    errors = np.array([cell.value for cell in found]) - computed(name, found)
    assert -0.01 < np.median(errors) < -0.005


def test_the_manual_counts_the_cells():
    page = (ROOT / "docs" / "sources-wmo-thermodynamics.md").read_text("utf-8")
    listed = len(DISAGREEMENTS.read_text("utf-8").splitlines()) - 1
    assert f"{sum(table.count for table in TABLES.values()):,} cells" in page
    assert f"{listed} disagree" in page
