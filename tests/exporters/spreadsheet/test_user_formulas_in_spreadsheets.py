"""A user's piecewise, Newton, table and ODE formulas, and derivatives, in each engine."""

import ironcalc
import numpy as np
import pytest

import aerolex
from aerolex.exporters.bundle import plan_bundle
from aerolex.exporters.spreadsheet.book import Book
from aerolex.exporters.spreadsheet.functions import define_function
from aerolex.exporters.spreadsheet.live import write_live
from aerolex.registry.runtime.numpy_kernel import evaluate
from support.paths import USER_FORMULAS
from support.spreadsheets import NA, in_ironcalc, put, recalculated, stored_values

GIVEN = ["air_temperature", "dew_point"]
TARGETS = ["chill", "decay", "d(relative_humidity)/d(dew_point)"]
#: Each piece, the table's blank cell, before its first knot, a failed requirement, and impossible.
ROWS = [(20.0, 16.0), (20.0, 10.0), (30.0, 10.0), (-5.0, -9.0), (20.0, 20.0), (-300.0, 0.0)]


def chain_of(*targets):
    return aerolex.plan(*targets, given=GIVEN, formulas=USER_FORMULAS).chain


def expected(target):
    inputs = dict(zip(GIVEN, np.transpose(ROWS), strict=True))
    (values,) = evaluate(chain_of(target).program, inputs).values.values()
    assert 0 < np.isnan(values).sum() <= 3
    return [NA if np.isnan(value) else pytest.approx(value, rel=1e-9) for value in values]


@pytest.mark.parametrize("target", TARGETS)
def test_as_a_named_function(target, tmp_path):
    book = Book(str(tmp_path / "own.xlsx"), "own")
    book.sheet("Sheet1")
    define_function(book, plan_bundle(chain_of(target)).routines[0], "MY_OWN")
    book.close()
    model = ironcalc.load_from_xlsx(str(tmp_path / "own.xlsx"), "en", "UTC")
    for number, row in enumerate(ROWS, 1):
        put(model, 0, number, 1, f"=MY_OWN{row}")
    model.evaluate()
    assert [model.get_cell_value(0, n + 1, 1) for n in range(len(ROWS))] == expected(target)


@pytest.mark.parametrize("target", ["chill", TARGETS[-1]])
def test_in_one_cell(target):
    formula = aerolex.plan(target, given=GIVEN, formulas=USER_FORMULAS).export("excel")
    assert in_ironcalc(formula, ROWS) == expected(target)


@pytest.mark.engine
def test_a_cell_for_each_step_in_libreoffice(tmp_path):
    path, columns = tmp_path / "own.xlsx", {name: index for index, name in enumerate(GIVEN)}
    write_live(path, chain_of(*TARGETS), GIVEN, ROWS, len(ROWS), columns, {}, ())
    cells = stored_values(*recalculated(path))["Data"]
    for column, target in enumerate(TARGETS, len(GIVEN)):
        assert [cells[row + 1, column] for row in range(len(ROWS))] == expected(target)
