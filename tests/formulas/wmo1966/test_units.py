"""The units of WMO's part 1 are accepted, with the printed factors."""

from decimal import Decimal

import numpy as np
import pytest

import aerolex
from aerolex.registry.units import convert, parse_unit
from support.cells import disagreeing
from support.printed import cells as cells_of
from support.printed import parts

#: By quantity: a value in a unit of Table 1.1 or 3.8.1, and what is printed as equal to it.
FACTORS = {
    "vacuum_wavelength": {"1 Å": "1e-10 m", "1 micron": "1e-6 m", "1 μm": "1e-4 cm"},
    "height": {
        "1 yd": "0.9144 m",
        "1 ft": "0.3048 m",
        "1 in": "2.54 cm",
        "3937 ft_survey": "1200 m",
        "1 mile": "1609.344 m",
        "1 nmi": "1852 m",
        "1 nmi_UK": "1853.184 m",
    },
    "cistern_area": {"1 yd2": "0.836127 m2", "1 ft2": "0.092903 m2", "1 in2": "6.4516 cm2"},
    "mercury_volume": {
        "1 l": "1 dm3",
        "1 yd3": "0.764555 m3",
        "1 ft3": "0.0283168 m3",
        "1 in3": "16.3871 cm3",
        "1 bushel_UK": "36.3687 dm3",
        "1 gallon_UK": "4.54609 dm3",
        "1 gallon_US": "3.78541 dm3",
        "1 pint_UK": "0.568261 dm3",
        "1 pint_US": "0.473176 dm3",  # the erratum
        "1 floz_UK": "28.4130 cm3",
        "1 floz_US": "29.5735 cm3",
    },
    "wind_speed": {
        "60 m/min": "1 m/s",
        "3.6 km h-1": "1 m s-1",
        "86400 m/d": "1 m/s",
        "0.997270 m/sidereal_second": "1.000000 m/s",
        "86164.1 m/sidereal_day": "1.000000 m/s",
        "1 knot": "1852 m/h",
    },
    "gravity": {"1 gal": "1 cm s-2", "1 Gal": "0.01 m s-2"},
    "air_density": {
        "1 t/m3": "1000 kg m-3",
        "1 lb/m3": "0.45359237 kg/m3",
        "1 slug/m3": "14.5939 kg/m3",
        "1 slug/ft3": "32.1740 lb/ft3",
        "1 grain/m3": "64.79891 mg/m3",
        "1 oz/m3": "28.3495 g/m3",
    },
    "mercury_surface_tension": {
        "1 dyn/m": "1e-5 N/m",
        "1 sn/m": "1 kN/m",
        "1 kgf/m": "9.80665 N/m",
        "1 kp/m": "9.80665 N/m",
        "1 pdl/m": "0.138255 N/m",
        "1 lbf/m": "4.44822 N/m",
        "1 lbf/ft": "32.1740 pdl/ft",
    },
    "air_pressure": {
        "1 Pa": "1 N m-2",
        "1 pz": "1e3 Pa",
        "1 bar": "1e6 dyn cm-2",
        "1 mbar": "1e2 Pa",
        "1 mb": "1e3 dyn cm-2",
        "1 μbar": "1 dyn cm-2",
        "1 barye": "1 dyn cm-2",
        "1 atm": "1013.25 mb",
        "1 torr": "133.322 N m-2",
        "1 at": "98066.5 N m-2",
        "1 pdl ft-2": "1.48816 N m-2",
        "1 mm Hg": "133.322 N m-2",
        "1 (mm Hg)_n": "1.333224 mb",
        "1 (in Hg)_n": "33.8639 mb",
        "1 millibar": "0.750062 (mm Hg)_n",
        "1 hPa": "0.0295300 (in Hg)_n",
        "1 mmHg": "0.03937008 (in Hg)_n",
    },
    "geopotential": {
        "1 m2 s-2": "1 J kg-1",
        "1 erg/kg": "1e-7 J/kg",
        "1 kgf m/kg": "9.80665 J/kg",
        "1 kWh/kg": "3.6e6 J/kg",
        "1 cal_15/kg": "4.1855 J/kg",
        "1 cal_IT/kg": "4.1868 J/kg",
        "1 cal_th/kg": "4.1840 J/kg",
        "1 ft pdl/kg": "0.0421401 J/kg",
        "1 Btu/kg": "1055.06 J/kg",
    },
    "geopotential_height": {"1 m'": "1 m", "9.80665 gpm_1966": "9.8 m′"},
    "air_temperature": {
        "15 °C": "288.15 K",
        "59 °F": "518.67 °R",
        "491.67 °R": "273.15 °K",
        "-40 °F": "-40 °C",
    },
    "dew_point_depression": {"9 °R": "5 K", "9 °F": "5 °C"},
    "dynamic_viscosity": {"1 P": "0.1 N s m-2", "1 poise": "1 g cm-1 s-1"},
    "kinematic_viscosity": {"1 St": "1 cm2 s-1"},
    "thermal_conductivity": {"1 erg/(s m K)": "1e-7 W/(m K)", "1 kcal_IT/(h m K)": "1.163 W/(m K)"},
}


@pytest.mark.parametrize("name", FACTORS)
def test_each_unit_has_its_printed_factor(name):
    """A factor of five figures or more is rounded in print. The others are exact."""
    quantity = aerolex.quantity(name)
    for given, equal in FACTORS[name].items():
        printed = quantity.parse_value(equal)
        _, figures, exponent = Decimal(printed.digits).as_tuple()
        expected = pytest.approx(float(printed), rel=1e-15, abs=10.0**exponent * (len(figures) > 4))
        assert quantity.parse_value(given).to(printed.unit) == expected, given


def test_a_calorie_must_say_which_it_is():
    with pytest.raises(aerolex.AerolexError, match="Unknown unit 'cal'"):
        aerolex.quantity("geopotential").parse_unit("cal/g")


def test_the_command_line_takes_them(cli):
    run = cli("calc", "pressure_altitude:m'", "air_pressure=760 (mm Hg)_n")
    assert run.status == 0
    assert abs(float(run.out.split()[2])) < 0.01


def wrong(cells, given, unit):
    """The cells, as (argument, printed, ours), that are not their argument in another unit."""
    values = [x for cell in cells for x in cell.arguments.values()]
    computed = np.array([convert(x, parse_unit(given), parse_unit(unit)) for x in values])
    return [(*c.arguments.values(), c.text, f"{x:.4f}") for c, x in disagreeing(cells, computed)]


def test_table_1_2_of_millimetres_of_mercury():
    cells = cells_of("wmo1966", "1.2")
    assert len(cells) == 4080
    assert wrong(cells, "(mm Hg)_n", "mb") == []


@pytest.mark.parametrize(
    ("table", "units", "misprinted"),
    [
        ("1.3.1", ("knot", "m/s", "km/h"), [(74, "38.17", "38.0689")]),
        ("1.3.2", ("m/s", "knot", "km/h"), []),
    ],
)
def test_table_1_3_of_speeds(table, units, misprinted):
    columns = parts("wmo1966", table)
    assert [len(cells) for cells in columns] == [104, 104]
    assert wrong(columns[0], *units[:2]) + wrong(columns[1], *units[::2]) == misprinted


def test_the_table_of_the_note_on_geopotential_units():
    cells = cells_of("wmo1966", "geopotential units")
    heights = np.array([cell.arguments["height"] for cell in cells])
    assert len(cells) == 27
    assert not disagreeing(cells, heights * float(1 - parse_unit("gpm_1966").scale))
