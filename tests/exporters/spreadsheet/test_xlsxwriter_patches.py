"""Each patch of XlsxWriter's private methods still takes effect."""

import io
import zipfile

import openpyxl
import pytest

from aerolex.exporters.spreadsheet.book import Book
from aerolex.exporters.spreadsheet.xlsxwriter_patches import filled_down

SEVENTEEN_DIGITS = 0.1 + 0.2


@pytest.fixture(scope="module", params=["in_memory", "constant_memory"])
def saved(request):
    content = io.BytesIO()
    book = Book(content, "Patches", **{request.param: True})
    sheet = book.sheet("Data")
    first, rest = filled_down("A1*2", "B1:B2", 0)
    sheet.write_number(0, 0, SEVENTEEN_DIGITS)
    sheet.write_formula(0, 1, first, None, 0.6)
    sheet.write_formula(0, 2, '=""', None, "")
    sheet.write_formula(1, 1, rest, None, 0)
    book.describe_name("TWICE", "Data!$B$1", "Two times A1")
    book.close()
    return content


def test_a_number_keeps_every_digit(saved):
    assert openpyxl.load_workbook(saved)["Data"]["A1"].value == SEVENTEEN_DIGITS


def test_a_filled_formula_is_stored_once(saved):
    assert openpyxl.load_workbook(saved)["Data"]["B2"].value == "=A2*2"
    assert zipfile.ZipFile(saved).read("xl/worksheets/sheet1.xml").count(b"*2") == 1


def test_an_empty_result_is_text(saved):
    assert openpyxl.load_workbook(saved, data_only=True)["Data"]["C1"].data_type == "str"


def test_a_name_has_its_comment(saved):
    assert openpyxl.load_workbook(saved).defined_names["TWICE"].comment == "Two times A1"


def test_release_closes_the_scratch_files(tmp_path):
    book = Book(tmp_path / "a.xlsx", "Patches", constant_memory=True, tmpdir=tmp_path)
    sheet = book.sheet("Data")
    book.release()
    assert sheet.fh.closed
