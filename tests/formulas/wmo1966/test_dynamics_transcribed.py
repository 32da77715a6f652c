"""Tables 2.2 and 3.13.2, which have no equation: they are as printed, and smooth."""

import numpy as np
import pytest

import aerolex
from support import printed
from support.cells import compute, disagreeing

BEAUFORT_KNOTS = ["wmo1966.beaufort_number_knots"]


def force(speeds, unit, using=()):
    return aerolex.calc("beaufort_number", wind_speed=(np.array(speeds), unit), using=using)


def stored_table(name):
    table = aerolex.formula(f"wmo1966.{name}").table
    return np.reshape(table.values, [len(knots) for knots in table.axes.values()])


def test_every_printed_limit_is_in_its_beaufort_band():
    bands = printed.values("wmo1966")["2.2"]
    assert [band[0] for band in bands] == list(range(13))
    middles = stored_table("beaufort_wind_speed")
    for n, (_, metres, knots) in enumerate(bands):
        assert (force(metres, "m/s") == n).all()
        assert (force(knots if n else [0, 0.99], "knot", BEAUFORT_KNOTS) == n).all()
        assert middles[n] == pytest.approx(np.mean(metres))


def test_the_beaufort_bands_are_smooth():
    """They follow the well-known law 0.836 B**1.5 m/s, with a step at each half number."""
    speeds = np.arange(0, 40, 0.01)
    law = 0.836 * (np.arange(12) + 0.5) ** 1.5
    steps = speeds[1:][np.diff(force(speeds, "m/s")) != 0]
    np.testing.assert_allclose(steps, law, atol=0.06)
    steps = speeds[1:][np.diff(force(speeds, "m/s", BEAUFORT_KNOTS)) != 0]
    np.testing.assert_allclose(steps, law, atol=0.52)  # a knot


def test_the_two_beaufort_columns_differ_at_three_whole_knots():
    knots = np.arange(100)
    assert knots[force(knots, "kt") != force(knots, "kt", BEAUFORT_KNOTS)].tolist() == [16, 21, 27]


def test_a_beaufort_speed_has_its_own_number():
    numbers = np.arange(12.0)
    assert (force(aerolex.calc("wind_speed", beaufort_number=numbers), "m/s") == numbers).all()


def test_every_cell_of_the_capillary_table():
    cells = printed.cells("wmo1966", "3.13.2")
    computed = compute("capillary_depression:mm", cells)
    assert not disagreeing(cells, computed)
    np.testing.assert_allclose(computed, [cell.value for cell in cells], rtol=1e-12)
    stored = np.isfinite(stored_table("nominal_capillary_depression")).sum() + 2 * 4 * 20
    assert len({tuple(cell.arguments.values()) for cell in cells}) == stored


def test_the_capillary_table_is_smooth_along_the_meniscus():
    """A cell out of place would leave a third difference of several times a step."""
    nominal = stored_table("nominal_capillary_depression")
    for row in [*nominal, *stored_table("coarse_capillary_depression").reshape(-1, 20)]:
        row = np.r_[0, row[np.isfinite(row)]]
        assert (np.diff(row) >= 0).all()
        assert (np.diff(row, 2) <= 0.0021).all()  # concave, but for rounding
        assert (abs(np.diff(row, 3)) <= 0.0041 + 0.03 * row[1]).all() or row[1] > 1


def test_the_capillary_table_is_smooth_across_bores_and_tensions():
    nominal = stored_table("nominal_capillary_depression")
    coarse = stored_table("coarse_capillary_depression")
    assert not (np.diff(nominal, axis=0) > 0).any()
    assert not (np.diff(nominal, 2, axis=0) < -0.0011).any()
    wide = nominal[9:]  # from 10 mm, it falls by nearly the same factor for each millimetre
    np.testing.assert_allclose(wide[1:], 0.77 * wide[:-1], rtol=0.03, atol=0.001)
    assert (coarse[1] == nominal[[7, 9, 15, 21]]).all()
    assert (np.diff(coarse, axis=0) >= 0).all()
    assert abs(np.diff(coarse, 2, axis=0)).max() < 0.005


@pytest.mark.parametrize(("bore", "percent"), [(1, 40), (3, 7)])
def test_linear_interpolation_between_narrow_bores_has_its_stated_error(bore, percent):
    narrow, wide = stored_table("nominal_capillary_depression")[bore - 1 : bore + 1]
    power = np.log((bore + 0.5) / bore) / np.log((bore + 1) / bore)
    excess = (narrow + wide) / 2 / (narrow * (wide / narrow) ** power) - 1
    assert round(100 * np.nanmax(excess)) == percent


@pytest.mark.parametrize(
    ("bore", "height", "tension"), [(23, 1, 450), (1, 0.5, 450), (10, 2.1, 450), (5, 1, 400)]
)
def test_the_capillary_table_is_not_extrapolated(bore, height, tension):
    assert np.isnan(
        aerolex.calc(
            "capillary_depression",
            tube_bore=(bore, "mm"),
            meniscus_height=(height, "mm"),
            mercury_surface_tension=(tension, "dyn/cm"),
        )
    )
