"""Every case with a cell for each step, and as a classic formula, recalculated by LibreOffice.

All go in one workbook, a sheet each, where every cached value is false.
"""

import math

import numpy as np
import pytest
from xlsxwriter.utility import xl_col_to_name

from aerolex.exporters.spreadsheet import rules
from aerolex.exporters.spreadsheet.book import Book, table_ranges, write_tables
from aerolex.exporters.spreadsheet.flatten import flatten
from aerolex.exporters.spreadsheet.grid import Grid, in_range_key, result_key
from aerolex.exporters.spreadsheet.single_formula import TooLong, classic_formula
from support.cases import VALID_ROWS, all_cases, seeded
from support.spreadsheets import NA, assert_conforms, recalculated, rows_of, stored_values

pytestmark = pytest.mark.engine

CASES = pytest.mark.parametrize("case", all_cases(), ids=lambda case: case.id)
CLASSIC = "=classic"
STEP_CELLS = 150  # a case's allowance: IronCalc takes every row, and LibreOffice is slower


def sample(case):
    """Some of a case's rows: a valid, an impossible, a blank and a text one, then seeded others."""
    rows = rows_of(case)
    blank = np.isnan(list(case.inputs.values())).any(axis=0)
    impossible = np.flatnonzero(np.isnan(case.expected) & ~blank)
    chosen = [0, *impossible[:1], *np.flatnonzero(blank)[:1], len(rows) - 1]
    if case.id.startswith("fault:"):
        return dict(enumerate(rows))
    chosen += (
        seeded(case.id).permutation(len(rows))[: STEP_CELLS // len(case.program.steps)].tolist()
    )
    return {int(index): rows[index] for index in sorted(set(chosen))}


def write_case(sheet, case, tables):
    """Write a case's rows. Returns each formula's column, by key."""
    grid, output = Grid(case.program), case.program.outputs[0]
    keys = [*case.inputs, result_key(output), in_range_key(output), "=flags", CLASSIC]
    keys += [step.name for step in case.program.steps] + [check.name for check in grid.checks]
    at = {key: f"{xl_col_to_name(column)}@" for column, key in enumerate(keys)}
    formulas = grid.formulas(at | tables, {key: at[key].replace("@", "1") for key in at})
    try:
        classic = classic_formula(flatten(case.program), at)
        formulas |= {} if rules.excess(classic) else {CLASSIC: classic}
    except TooLong:
        pass
    labels = {check.name: check.label for check in grid.checks}
    for column, key in enumerate(keys):
        sheet.write_string(0, column, labels.get(key, key))
    for row, inputs in enumerate(sample(case).values(), 1):
        for column, value in enumerate(inputs):
            if isinstance(value, str) or not math.isnan(value):
                sheet.write(row, column, value)
        for column, key in enumerate(keys):
            if key in formulas:
                formula = formulas[key].replace("@", str(row + 1))
                sheet.write_formula(row, column, formula, None, "stale")
    return {key: column for column, key in enumerate(keys) if key in formulas}


@pytest.fixture(scope="module")
def sheets(tmp_path_factory):
    """By case id and key, a column of LibreOffice's values."""
    path = tmp_path_factory.mktemp("cases") / "cases.xlsx"
    book, cases, columns = Book(str(path), "cases"), all_cases(), {}
    tables = {f"{c.id} {name}": t for c in cases for name, t in c.program.tables.items()}
    ranges = table_ranges(tables)
    for number, case in enumerate(cases):
        own = {name: ranges[f"{case.id} {name}"] for name in case.program.tables}
        columns[case.id] = write_case(book.sheet(f"case{number}"), case, own)
    write_tables(book, tables)
    book.close()
    values = stored_values(*recalculated(path))
    return {
        case.id: {
            key: [values[f"case{number}"][row + 1, column] for row in range(count)]
            for key, column in columns[case.id].items()
        }
        for number, case in enumerate(cases)
        for count in [len(sample(case))]
    }


@CASES
def test_agrees_with_numpy(case, sheets):
    output, found = case.program.outputs[0], sheets[case.id]
    assert_conforms(case, found[result_key(output)], found[in_range_key(output)], sample(case))
    if CLASSIC in found:
        assert_conforms(case, found[CLASSIC], rows=sample(case))


@CASES
def test_every_cached_value_is_what_a_recalculation_gives(case, sheets):
    indices, rows = zip(*sample(case).items(), strict=True)
    cells = dict(zip(case.inputs, zip(*rows, strict=True), strict=True))
    typed = {name: ["" if v != v else v for v in column] for name, column in cells.items()}
    cached = Grid(case.program).values(typed, len(rows))
    assert cached.keys() == sheets[case.id].keys() - {CLASSIC}
    results = cached[result_key(case.program.outputs[0])]
    for key, column in cached.items():
        for row, (ours, theirs) in enumerate(zip(column, sheets[case.id][key], strict=True)):
            if not isinstance(ours, float):
                assert ours == theirs, (key, rows[row])
            elif indices[row] < VALID_ROWS:  # a solver's last correction is all rounding error
                assert math.isclose(ours, theirs, rel_tol=1e-6, abs_tol=1e-6), (key, rows[row])
            else:  # at a pole, rounding decides which step is the first with no value
                assert not isinstance(theirs, str) or theirs == results[row] == NA, (key, rows[row])


def test_most_formulas_have_a_classic_form(sheets):
    assert sum(CLASSIC in found for found in sheets.values()) > len(sheets) / 2
