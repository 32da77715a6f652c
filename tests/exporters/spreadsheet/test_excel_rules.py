"""The limits and naming rules, at their edges. docs/spreadsheets.md has their sources."""

import pytest

from aerolex.exporters.spreadsheet.printer import literal
from aerolex.exporters.spreadsheet.rules import excess, legal_names, shortened


@pytest.mark.parametrize(
    ("fits", "too_much", "said"),
    [
        ("a" * 8192, "a" * 8193, "8,193 characters"),
        ("ABS(" * 64 + "1" + ")" * 64, "ABS(" * 65 + "1" + ")" * 65, "64 levels"),
        ("F(" + "x," * 253 + "x)", "F(" + "x," * 254 + "x)", "arguments"),
        ("+".join(["1.5"] * 1600), "+".join(["1.5"] * 1700), "16,384 bytes"),
    ],
)
def test_limits(fits, too_much, said):
    assert excess(fits) == ""
    assert said in excess(too_much)


def test_brackets_and_text_are_not_levels():
    assert excess("(" * 70 + '"' + "F(" * 70 + '"' + ")" * 70) == ""


def test_names_that_look_like_cells_are_changed_and_stay_distinct():
    bad = ["A1", "xfd1048576", "LOG10", "r", "C", "RC", "R1C1", "R2_1", "c1_x", "True"]
    good = ["x_A1", "r_1", "T_0_1", "height", "rho1_1", "ABCD1"]
    names = legal_names([*bad, *good, "taken"], reserved=["TAKEN"])
    assert all(names[name].startswith("x_") for name in bad)
    assert [names[name] for name in good] == good
    assert len({"taken", *(name.lower() for name in names.values())}) == len(names) + 1


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (1e308, "9.99999999999999E+307"),
        (1e-320, "0"),
        (2 / 3, "0.666666666666667"),
        (1e-5, "1E-5"),
        (1e20, "1E+20"),
        (100.0, "100"),
    ],
)
def test_numbers_are_ones_that_excel_can_read(value, text):
    assert literal(value) == text


def test_text_is_cut_by_utf16_units():
    assert shortened("a" * 255) == "a" * 255
    assert shortened("𝜃" * 200) == "𝜃" * 127 + "…"
