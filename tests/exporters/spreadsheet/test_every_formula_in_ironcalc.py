"""Every case as a LAMBDA name with its companion, and in one cell, evaluated by IronCalc."""

import ironcalc
import pytest
from xlsxwriter.utility import xl_col_to_name

from aerolex.exporters.bundle import Bundle
from aerolex.exporters.formats import export
from aerolex.exporters.spreadsheet.book import Book
from aerolex.exporters.spreadsheet.functions import define_function
from aerolex.registry.errors import ExportError
from support.cases import all_cases
from support.spreadsheets import assert_conforms, in_ironcalc, put, rows_of

pytestmark = pytest.mark.slow

CASES = pytest.mark.parametrize("case", all_cases(), ids=lambda case: case.id)


def one_cell(case, **options):
    routine = case.routine
    bundle = Bundle(routine.name, (routine,), routine.chain.registry, routine.chain, ())
    (formula,) = export("excel", bundle, **options).values()
    return formula


@CASES
def test_as_a_named_function(case, tmp_path):
    book = Book(str(tmp_path / "names.xlsx"), "names", in_memory=True)
    book.sheet("Sheet1")
    define_function(book, case.routine, "THE_CASE")
    book.close()
    model = ironcalc.load_from_xlsx(str(tmp_path / "names.xlsx"), "en", "UTC")
    rows = rows_of(case)
    for number, row in enumerate(rows, 1):
        cells = ",".join(f"{xl_col_to_name(2 + index)}{number}" for index in range(len(row)))
        contents = [f"=THE_CASE({cells})", f"=THE_CASE_IN_RANGE({cells})", *row]
        for column, content in enumerate(contents, 1):
            put(model, 0, number, column, content)
    model.evaluate()
    numbers = range(1, len(rows) + 1)
    assert_conforms(case, *([model.get_cell_value(0, n, c) for n in numbers] for c in (1, 2)))


@CASES
def test_in_one_cell_or_pointed_to_the_workbook(case):
    try:
        formula = one_cell(case)
    except ExportError as error:
        assert "aerolex export xlsx" in str(error)
        assert not case.id.startswith("library:"), "an everyday formula must fit in a cell"
        cells = sum(map(len, case.program.tables.values()))
        assert len(case.program.steps) > 100 or cells > 500
    else:
        assert_conforms(case, in_ironcalc(formula, rows_of(case)))
