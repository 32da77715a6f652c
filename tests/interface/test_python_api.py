"""Each kind of input comes back as the same kind, and each mistake says what to type."""

import logging
import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pint
import pytest
import sympy
import xarray as xr

import aerolex

# WMO Table 4.6, in degC and hPa.
T, E = [-20.0, 0.0, 12.3], [1.2538, 6.1070, 14.295]
SVP = "saturation_vapor_pressure"
PLAN = aerolex.plan(SVP, given=["air_temperature"])
RH = aerolex.plan("relative_humidity", given=["air_temperature", "dew_point"])


def printed(values):
    return pytest.approx(values, rel=5e-5, nan_ok=True)


def svp(value, **options):
    return aerolex.calc(SVP, air_temperature=value, **options)


@pytest.mark.parametrize("value", ["12.3 degC", "12.3°C", "285.45K", (54.14, "degF")])
def test_a_scalar_gives_a_float(value):
    assert type(svp(value)) is float
    assert svp(value) == printed(14.295)


@pytest.mark.parametrize("make", [list, tuple, np.array, np.float32, lambda t: np.array(t, object)])
def test_a_sequence_gives_an_array_of_doubles(make):
    result = svp((make(T), "degC"))
    assert result.dtype == np.float64
    assert result == printed(E)


def test_shapes_broadcast_and_inputs_are_left_alone():
    t, td = np.array([[20], [30]], dtype=np.int16), np.array([10.0, 20.0, 15.0])[::-1]
    t.flags.writeable = td.flags.writeable = False
    result = RH(air_temperature=t, dew_point=td)["relative_humidity"]
    assert result.shape == (2, 3)
    assert result[0, 1] == pytest.approx(100)
    assert RH(air_temperature=[], dew_point=10)["relative_humidity"].shape == (0,)


def test_a_mask_survives_and_what_it_hides_is_not_read():
    result = svp((np.ma.array([-20, 200, 12.3], mask=[0, 1, 0]), "degC"))
    assert result.mask.tolist() == [False, True, False]
    assert result.compressed() == printed([E[0], E[2]])


def test_pandas_keeps_its_index_and_missing_values():
    series = pd.Series([*T, pd.NA], index=list("dcba"), dtype="Float64")
    result = svp((series, "degC"))
    assert result.index.equals(series.index) and result.name == SVP
    assert result.tolist() == printed([*E, np.nan])
    frame = svp((pd.DataFrame({"a": T, "b": T}), "degC"))
    assert frame["b"].tolist() == printed(E)


def test_series_are_never_matched_by_position_alone():
    with pytest.raises(aerolex.InputError, match="indexes differ"):
        RH(air_temperature=pd.Series([20, 30]), dew_point=pd.Series([10, 20], index=[1, 0]))


def test_xarray_broadcasts_by_name_and_carries_units():
    t = xr.DataArray([293.15, 303.15], coords={"x": [1, 2]}, attrs={"units": "K"})
    td = xr.DataArray([10.0, 20.0], coords={"y": [5, 6]}, attrs={"units": "degC"})
    result = aerolex.calc("relative_humidity", air_temperature=t, dew_point=td)
    assert result.dims == ("x", "y") and result.attrs == {"units": "%"}
    assert result.sel(x=1, y=6) == pytest.approx(100)
    with pytest.raises(aerolex.UnitError, match="the plan takes degC"):
        PLAN(air_temperature=t)


def test_pint_gives_pint_of_the_same_registry():
    units = pint.UnitRegistry()
    result = svp(units.Quantity(T, "degC").to("degF"))
    assert (result + 0 * units.Pa).m_as("hPa") == printed(E)
    assert PLAN(air_temperature=285.45 * units.K)[SVP].m_as("hPa") == printed(14.295)
    spread = aerolex.calc(
        "dew_point_depression:degF", air_temperature=290 * units.K, dew_point=289 * units.K
    )
    assert spread.m_as("K") == pytest.approx(1)


def test_a_plan_takes_aliases_and_gives_each_target_in_its_unit():
    plan = aerolex.plan("rh:fraction", "vapour_pressure:Pa", given="air_temperature:degF, dewpoint")
    assert plan.outputs == {"relative_humidity": "fraction", "vapor_pressure": "Pa"}
    result = plan(air_temperature=54.14, dewpoint=12.3)
    assert result == printed({"relative_humidity": 1, "vapor_pressure": 1429.5})
    assert pickle.loads(pickle.dumps(plan))(air_temperature=54.14, dew_point=12.3) == result


def test_out_of_range_is_one_warning_with_a_count_or_a_blank_or_an_error():
    cold = ([-60, -70, 0, np.nan], "degC")
    with pytest.warns(aerolex.OutOfRangeWarning, match="2 of 4") as caught:
        kept = svp(cold)
    assert len(caught) == 1 and np.isfinite(kept[:3]).all()
    assert svp(cold, out_of_range="null") == printed([np.nan, np.nan, E[1], np.nan])
    with pytest.raises(aerolex.OutOfRangeError, match="goff_gratch_water"):
        svp(cold, out_of_range="error")
    assert PLAN.in_range(air_temperature=cold)[SVP].tolist() == [False, False, True, False]


def test_supersaturation_is_flagged_and_never_clamped():
    with pytest.warns(aerolex.OutOfRangeWarning, match="supersaturated"):
        result = RH(air_temperature=0, dew_point=12.3)
    assert result["relative_humidity"] == printed(100 * E[2] / E[1])


@pytest.mark.parametrize("value", [-300.0, np.inf, -np.inf, np.nan, 1e308])
def test_an_impossible_input_gives_nan(value):
    assert np.isnan(PLAN(air_temperature=value)[SVP])
    assert np.isnan(PLAN(air_temperature=[value])[SVP]).all()


def test_a_missing_input_gives_nan_even_where_it_only_bounds_a_range():
    given = ["air_temperature", "air_pressure"]
    plan = aerolex.plan("enhancement_factor", given=given, using="ciddor1996.enhancement_unity")
    result = plan(air_temperature=[20, np.nan, 20], air_pressure=[1000, 1000, -999])
    assert np.isnan(result["enhancement_factor"]).tolist() == [False, True, True]


def test_a_method_that_another_source_calls_outside_its_range_is_flagged():
    with pytest.warns(aerolex.OutOfRangeWarning, match="guinn2016.isa_pressure"):
        aerolex.calc("isa_density", geopotential_height="25 km", using="guinn2016.isa_pressure")


def test_calc_reports_an_assumption(caplog):
    with caplog.at_level(logging.WARNING, "aerolex"):
        aerolex.calc(
            "refractivity",
            air_temperature="527 degR",
            air_pressure="1 atm",
            relative_humidity="0 %",
            vacuum_wavelength="633 nm",
        )
    assert "co2_fraction = 450 ppm is assumed" in caplog.text


def test_expr_is_the_closed_form_in_the_plans_units():
    expression = PLAN.expr(SVP)
    (symbol,) = expression.free_symbols
    assert float(expression.subs(symbol, 12.3)) == printed(14.295)
    with pytest.raises(aerolex.AerolexError, match="closed form"):
        aerolex.plan("dew_point", given=["vapor_pressure"]).expr("dew_point")
    assert isinstance(aerolex.formula("guinn2016.density_altitude_moist").equation, sympy.Eq)


def test_printing_a_plan_shows_equations_citations_and_ranges():
    for part in ("10.79574", "Introduction 4.6/7", "-50 degC to 100 degC", "Assumption: none"):
        assert part in str(RH)


@pytest.mark.parametrize(
    ("call", "cure"),
    [
        (lambda: svp(20), r'air_temperature="20 degC"'),
        (lambda: svp("20 hPa"), "Use a unit such as degC"),
        (lambda: svp("20 degrez"), "default unit of air_temperature is degC"),
        (lambda: svp((["a"], "degC")), "must hold real numbers"),
        (lambda: svp(([True], "degC")), "must hold real numbers"),
        (lambda: svp("20 degC", using="grote1908"), "Did you mean grote1980"),
        (lambda: svp("20 degC", out_of_range="clamp"), "'flag', 'null' or 'error'"),
        (lambda: aerolex.calc(SVP, air_temprature="1 degC"), "Did you mean air_temperature"),
        (lambda: aerolex.calc("air_density", air_temperature="1 degC"), "or dew_point or"),
        (lambda: RH(air_temperature=1), r"Also pass dew_point=\.\.\. \(in degC\)"),
        (lambda: RH(air_temperature=1, dew_point=1, qfe=1), "not an input of this plan"),
        (lambda: RH(air_temperature=[1, 2], dew_point=[1, 2, 3]), "same length"),
        (
            lambda: aerolex.plan(SVP, given="air_temperature", out_of_range="error").export("c"),
            "out_of_range='null'",
        ),
        (lambda: RH.export("fortan"), "Did you mean fortran"),
    ],
)
def test_a_mistake_says_what_to_type(call, cure):
    with pytest.raises(aerolex.AerolexError, match=cure):
        call()


@pytest.mark.slow
def test_the_numpy_path_needs_under_64_mb_beyond_inputs_and_outputs(monkeypatch):
    monkeypatch.setenv("AEROLEX_BACKEND", "numpy")
    plan = aerolex.plan("wet_bulb_temperature", given="air_temperature,rh,air_pressure")
    t = np.linspace(-20, 40, 3_000_000, dtype=np.float32)
    tracemalloc.start()
    result = plan(air_temperature=t, rh=t + 30, air_pressure=1000)["wet_bulb_temperature"]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert np.isfinite(result).all()
    assert peak - result.nbytes - t.nbytes < 16e6  # one whole temporary would be 24 MB
