"""Advice that is safe to follow, and flags that mean something."""

import re
from contextlib import closing

import numpy as np
import pytest

import aerolex
from support import databases
from support.requests import ask, refusal, words

AIR = "air_temperature=75degF rh=50% air_pressure=14.696psia"


@pytest.mark.parametrize(
    ("request_", "offered"),
    [
        ("pressure_altitude air_pressure=101325", ["Pa"]),
        ("pressure_altitude air_pressure=1013", ["hPa"]),
        ("pressure_altitude air_pressure=29.92", ["inHg", "kPa", "mmHg"]),
        ("mixing_ratio specific_humidity=0.0192", ["kg/kg"]),
        ("dew_point air_temperature=20degC rh=0.5", ["fraction"]),
        ("dew_point air_temperature=20degC rh=50", ["%"]),
        ("saturation_vapor_pressure air_temperature=293", ["K"]),
        ("saturation_vapor_pressure air_temperature=20", ["degC", "degF"]),
        ("saturation_vapor_pressure air_temperature=95", ["degF"]),
        ("saturation_vapor_pressure air_temperature=9999", []),
    ],
)
def test_a_bare_number_is_offered_the_units_in_which_it_is_plausible(cli, request_, offered):
    written = re.findall(r"\w+=[\d.]+([^\s;\d.\"]+)", refusal(cli, request_))
    assert sorted(written) == sorted(offered)
    for unit in written:
        assert not ask(cli, request_ + unit).warnings


def test_an_array_with_no_unit_is_judged_by_its_values():
    with pytest.raises(aerolex.UnitError, match=r'\(values, "Pa"\)'):
        aerolex.calc("pressure_altitude", air_pressure=np.array([np.nan, 101325, 99000]))


@pytest.mark.parametrize(
    ("request_", "unit"),
    [
        ("dry_air_density air_temperature=20degC air_pressure=101325hPa", "Pa"),
        ("mixing_ratio specific_humidity=0.0192g/kg", "kg/kg"),
        ("dew_point air_temperature=20degC rh=0.5%", "fraction"),
        ("saturation_vapor_pressure air_temperature=293degC", "K"),
    ],
)
def test_an_implausible_input_draws_a_warning(cli, request_, unit):
    (warning,) = ask(cli, request_).warnings
    assert "implausibl" in warning and warning.endswith(f"its unit is {unit}")


def test_an_error_names_the_implausible_input(cli):
    run = cli("calc", "pressure_altitude", "air_pressure=101325hPa")
    assert run.status == 2 and "air_pressure is implausible" in run.err


def test_little_vapour_in_cold_air_is_plausible(cli):
    assert not ask(cli, "rh_ice temp=200K pressure=100hPa specific_humidity=0.003g/kg").warnings


@pytest.mark.parametrize("unit", ["psig", "PSIG", "barg", "bar(g)", "kPag", "kPa~gauge"])
def test_a_gauge_pressure_is_not_taken_for_an_absolute_one(cli, unit):
    message = refusal(cli, f"pressure_altitude air_pressure=14.7{unit}")
    assert "gauge pressure, which is not absolute" in message and "psia" not in message


def test_gr_beside_a_metric_unit_is_refused_as_ambiguous(cli, tmp_path):
    for text in ("mixing_ratio=12gr/kg", "mixing_ratio=12GR/KG", "absolute_humidity=12gr/m3"):
        assert "is ambiguous" in refusal(cli, f"vapor_pressure {text} temp=20degC pressure=1bar")
    assert ask(cli, "mixing_ratio mixing_ratio=70gr/lb").value == pytest.approx(10)
    path = tmp_path / "grams.csv"
    path.write_text("Temperatura (°C),Presion (hPa),mixing_ratio (gr/kg)\n25,1013,12\n")
    run = cli("derive", path, "specific_humidity")
    assert (run.status, run.out) == (2, "") and "is ambiguous" in run.err


@pytest.mark.parametrize(
    ("name", "text", "right"),
    [
        ("wind_speed", "10 KT", 10 * 1852 / 3600),
        ("wind_speed", "10 ms-1", 10),
        ("wind_speed", "36 KM/H", 10),
        ("air_temperature", "20 °c", 20),
        ("air_temperature", "68 ° F", 20),
        ("air_temperature", "20 degree C", 20),
        ("air_temperature", "293.15 degrees_K", 20),
        ("air_temperature", "20 degreeC", 20),
        ("air_pressure", "101325 PA", 1013.25),
        ("air_pressure", "400 inH2O", 400 * 2.490889),  # NIST SP 811, conventional
        ("mixing_ratio", "12 g/Kg", 12),
        ("air_density", "1.2 kgm-3", 1.2),
        ("relative_humidity", "0.5 (0 - 1)", 50),
        ("co2_fraction", "420000 ppbv", 420),
        ("vacuum_wavelength", "6330 AA", 633),
        ("pressure_altitude", "FL100", 3048),
    ],
)
def test_a_unit_is_read_where_the_quantity_leaves_one_meaning(name, text, right):
    assert aerolex.calc(name, **{name: text}) == pytest.approx(right, rel=1e-7)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("air_pressure", "1 MPA"),
        ("wind_speed", "1 MM/S"),
        ("mixing_ratio", "5 ppbv"),
        ("height", "FL100"),
    ],
)
def test_a_unit_with_two_meanings_or_another_meaning_is_refused(name, text):
    with pytest.raises(aerolex.UnitError):
        aerolex.calc(name, **{name: text})


def test_enthalpy_in_btu_names_its_zero_and_the_other_quantity(cli):
    reply = ask(cli, f"enthalpy:Btu/lb {AIR}")
    assert "zero is dry air at 0 degC" in reply.warnings[0] and "enthalpy_ip" in reply.warnings[0]
    assert ask(cli, f"enthalpy_ip {AIR}").value == pytest.approx(28.107, abs=0.01)  # PsychroLib
    assert (
        "enthalpy_ip"
        in ask(cli, "air_temperature enthalpy=28Btu/lb rh=50% pressure=1atm").warnings[0]
    )
    assert "enthalpy_ip" in ask(cli, "enthalpy:Btu/lb enthalpy=50kJ/kg").warnings[0]
    assert not ask(cli, f"enthalpy:kJ/kg {AIR}").warnings
    given = "air_temperature,rh,air_pressure"
    assert "enthalpy_ip" in aerolex.plan("enthalpy:Btu/lb", given=given).export("c")


@pytest.mark.parametrize(
    "target", ["enthalpy", "enthalpy_ip", "specific_entropy", "vapor_enthalpy"]
)
def test_a_result_that_depends_on_a_zero_says_which(cli, target):
    (assumption,) = ask(cli, f"{target} {AIR}").assumptions
    assert assumption.startswith(f"{target} is taken as zero for ")


def test_beaufort_force_from_knots_names_the_other_column_where_it_differs(cli):
    (warning,) = ask(cli, "beaufort_number wind_speed=16kt").warnings
    assert "wmo1966.beaufort_number_knots" in warning
    named = ask(cli, "beaufort_number wind_speed=16kt --using wmo1966.beaufort_number_knots")
    assert (named.value, named.warnings, named.assumptions) == (4, [], [])
    assert not ask(cli, "beaufort_number wind_speed=10kt").warnings


def test_a_missing_humidity_names_the_dry_quantity(cli):
    for name in ("density_altitude", "air_density"):
        assert f"dry_{name}" in refusal(cli, f"{name} air_temperature=5degC air_pressure=900hPa")


def test_a_real_state_past_a_method_is_not_called_impossible(cli):
    for request in (
        "wet_bulb air_temperature=200degC mixing_ratio=0.2kg/kg air_pressure=1MPa",
        "enthalpy air_temperature=55degC rh=10% air_pressure=500hPa",
    ):
        run = cli("calc", *words(request))
        assert run.status == 2 and "beyond the method" in run.err and "impossible" not in run.err


@pytest.mark.parametrize(
    "request_",
    [
        "frost_point sensor_dew_point=3degC sensor_pressure=40bar air_pressure=1.01325bar",
        "sea_level_dew_point dew_point=3degC air_pressure=40bar",
        "air_density air_temperature=20degC mixing_ratio=0.1g/kg air_pressure=40bar",
    ],
)
def test_an_ideal_gas_at_a_high_pressure_is_flagged(cli, request_):
    assert "pressure is outside the range" in ask(cli, request_).flags[0]


@pytest.mark.filterwarnings("ignore::aerolex.OutOfRangeWarning")
@pytest.mark.parametrize("humidity", ["relative_humidity", "dew_point", "specific_humidity"])
def test_ordinary_weather_is_not_flagged(humidity):
    """But a dew point below -50 degC is past its formula, so it and what rests on it are."""
    grid = np.meshgrid(np.linspace(-40, 45, 18), np.linspace(5, 100, 20), [600, 690, 850, 1050])
    air = dict(zip(("air_temperature", "relative_humidity", "air_pressure"), grid, strict=True))
    air |= aerolex.plan("dew_point", "specific_humidity", given=list(air))(**air)
    given = {name: air[name] for name in ("air_temperature", humidity, "air_pressure")}
    bulk = ["wet_bulb_temperature", "air_density", "density_altitude", "enthalpy", "entropy"]
    plan = aerolex.plan(
        *bulk, "virtual_temperature", "mixing_ratio", "dew_point", given=list(given)
    )
    for name, in_range in plan.in_range(**given).items():
        past = (air["dew_point"] < -49.99) & (name in ("dew_point", "mixing_ratio"))
        assert (in_range | past).all(), name


def test_a_formula_asked_for_itself_keeps_its_stated_range(cli):
    assert ask(cli, "svp air_temperature=-5degC --using guinn2016.hyland_wexler_water").flags
    assert not ask(cli, "density_altitude air_temperature=-5degC rh=80% air_pressure=1000hPa").flags
    cold = "air_temperature=220K air_pressure=250hPa"
    assert ask(cli, f"enhancement_factor {cold}").flags
    reply = ask(cli, f"relative_humidity_ice {cold} specific_humidity=7e-5kg/kg")
    assert reply.value == pytest.approx(106, abs=0.1) and not reply.flags


def test_rounding_to_32_bits_does_not_supersaturate():
    kelvin = np.arange(233.15, 318, 0.1)
    targets = "relative_humidity", "dew_point_depression", "wet_bulb_temperature"
    plan = aerolex.plan(*targets, given="air_temperature:K,dew_point,air_pressure")
    air = {"air_temperature": kelvin.astype(np.float32), "air_pressure": 1000}
    assert all(m.all() for m in plan.in_range(dew_point=kelvin - 273.15, **air).values())
    assert not any(m.any() for m in plan.in_range(dew_point=kelvin - 273.14, **air).values())
    with closing(databases.DuckDB()) as engine:
        engine.script(aerolex.plan("rh", given="air_temperature,dew_point").export("duckdb"))
        call = "relative_humidity_in_range(21.3::real, 21.3::numeric(3, 1))"
        assert engine.rows(f"SELECT {call}") == [(True,)]


def test_grotes_range_is_stated_only_where_he_states_it():
    formulas = [f for f in aerolex.load().formulas.values() if f.source == "grote1980"]
    fifty = [(f, r) for f in formulas for r in f.ranges if str(r.bounds) == "-50 degC to 50 degC"]
    stated = {re.match(r"eq\. (\d+)", f.cite)[1] for f, r in fifty if "stated: sec" in r.basis}
    assert stated == {"5", "11", "12", "25", "26", "27"}
    assert aerolex.formula("grote1980.fitted_saturation").ranges[0].basis.startswith("inferred")


def test_two_everyday_formulas_cite_where_their_form_is_printed():
    assert aerolex.formula("wmo1966.absolute_humidity").cite.startswith("Introduction 4.4,")
    assert aerolex.formula("wmo1966.dew_point").cite.startswith("Introduction 4.22,")
