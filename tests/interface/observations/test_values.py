"""How cells become numbers, what is missing, and the flags and counts that say so."""

import pytest

from aerolex.observations.readers import decoding

DEPRESSION = "dew_point_depression", "--set=dew_point=-100degC"


def read(derive, cells, *words, delimiter=";"):
    """The temperatures that some cells are read as, through a plain subtraction."""
    rows = "".join(f"x{delimiter}{cell}\n" for cell in cells)
    done = derive(f"site{delimiter}t_C\n{rows}", *DEPRESSION, *words)
    found = done.numbers("dew_point_depression_K")
    return [None if n is None else round(n - 100, 9) for n in found], done


def test_ways_to_write_a_number(derive):
    cells = [
        "−4.5",
        "–4.5",
        "+4.5",
        ".5",
        "5.",
        "1.25E+01",
        "１６．２",
        "007",
        "4.5 °C",
        "4,5",
        '"3"',
    ]
    assert read(derive, cells)[0] == [-4.5, -4.5, 4.5, 0.5, 5, 12.5, 16.2, 7, 4.5, 4.5, 3]


def test_markers_are_missing(derive):
    cells = ["1", "M", "MM", "NA", "NAN", "nan", "n/a", "null", "---", "***", "-", "", "#N/A", "//"]
    values, done = read(derive, cells)
    assert values == [1] + [None] * 13
    assert set(done.texts("flags")[1:]) == {"air_temperature is missing"}
    assert done.texts("t_C") == cells


@pytest.mark.parametrize(
    "cell",
    ["45s", "45 °F", "<5", "(4.8)", "4.8-", "1.2.3", "0x1A", "1_0", "4 5", "#DIV/0!", "true", "5²"],
)
def test_other_text_gives_no_result_and_a_reason(derive, cell):
    values, done = read(derive, ["1.5", cell])
    assert values == [1.5, None]
    assert done.texts("flags")[1] == f"air_temperature is not a number: {cell}"
    assert "has text that is not a number in 1 row" in done.err


def pressures(derive, cells, *words, first="20.5", delimiter=";"):
    rows = "".join(f'{first}{delimiter}"{cell}"\n' for cell in cells)
    return derive(f"t_C{delimiter}p_hPa\n{rows}", "potential_temperature", *words)


@pytest.mark.parametrize(
    ("cells", "words", "first"),
    [
        (["1,000.0"], [], "20.5"),
        (["1.000,0"], [], "20,5"),
        (["1\u202f000,0"], [], "20,5"),
        (["1'000.0"], [], "20.5"),
        (["1,000"], [], "20.5"),
        (["1.000"], ["--decimal=comma"], "20,5"),
    ],
)
def test_thousands_separators(derive, cells, words, first):
    done = pressures(derive, cells, *words, first=first)
    # At 1000 hPa, potential temperature is the temperature, by its definition.
    assert done.numbers("potential_temperature_K") == [pytest.approx(293.65)]


def test_a_mark_that_could_be_either_stops(derive):
    pressures(derive, ["1.000", "998"], first="20,5").refused("'1.000'", "--decimal")
    pressures(derive, ["1,000", "998"], first="20", delimiter=",").refused("'1,000'", "--decimal")


def test_a_mark_that_first_shows_after_the_sample_is_not_guessed(derive):
    pressures(derive, ["998"] * 1001 + ["998,125"], first="20").refused("'998,125'", "--decimal")


def test_a_sentinel_is_missing_only_where_it_is_impossible(derive):
    text = (
        "t_C,rh_%,p_hPa\n20,50,999.0\n999.0,50,990\n-999,50,990\n20,999,990\n20,99,990\n"
        "20,50,9999.0\n20,50,9.96921e36\n-99.9,50,990\n"
    )
    done = derive(text, "air_density")
    computed = [value is not None for value in done.numbers("air_density_kg_m3")]
    assert computed == [True, False, False, False, True, False, False, True]
    assert "3 computed, 5 missing, 0 impossible" in done.err
    assert "If it means missing, add --missing=-99.9" in done.err
    assert "--missing=999" not in done.err


def test_a_declared_marker_matches_however_it_is_written(derive):
    values, done = read(
        derive, ["-99.90", "−99.9", "-99,9", "err", "5"], "--missing=-99.9", "--missing=err"
    )
    assert values == [None, None, None, None, 5]
    assert "not a number" not in done.err + done.out


MIXED = "t_C,rh_%,p_hPa\n20,50,1000\n20,,1000\n20,50,\n-300,50,1000\n20,104,1000\n"


def test_counts_and_reasons_are_by_target(derive):
    done = derive(MIXED, "dew_point", "air_density")
    assert done.err.endswith(
        "5 rows written\n"
        "dew_point_degC: 3 computed, 1 missing, 1 impossible, 1 out of range\n"
        "air_density_kg_m3: 2 computed, 2 missing, 1 impossible, 1 out of range\n"
    )
    assert done.texts("flags") == [
        "",
        "relative_humidity is missing",
        "air_pressure is missing",
        "air_temperature must be 20 K to 647.096 K",
        "supersaturated: relative_humidity is above 100 %",
    ]


def test_out_of_range_can_be_blanked_or_stop_the_run(derive):
    done = derive(MIXED, "dew_point", "--out-of-range=null")
    assert done.numbers("dew_point_degC")[4] is None
    assert "supersaturated" in done.texts("flags")[4]
    assert "2 computed, 1 missing, 1 impossible, 1 out of range" in done.err
    derive(MIXED, "dew_point", "--out-of-range=error").refused("Row 5: supersaturated")


def test_small_blocks_give_the_same_output(derive, monkeypatch):
    head, body = MIXED.split("\n", 1)
    text = (
        f"{head},note\n"
        + body.replace("\n", ',"two\r\nlines, ""é"""\r\n') * 9
        + ",,,\n" * 40
        + body
    )
    whole = derive(text, "air_density")
    monkeypatch.setattr(decoding, "BLOCK_BYTES", 101)
    pieces = derive(text, "air_density")
    assert (pieces.table, pieces.err) == (whole.table, whole.err)
    assert len(whole.table) == 91


def test_constants_alone_fill_every_row(derive):
    done = derive("n\n1\n2\n", "dew_point_depression", "--set=temp=20C", "--set=dewpoint=15C")
    assert done.numbers("dew_point_depression_K") == [pytest.approx(5)] * 2
