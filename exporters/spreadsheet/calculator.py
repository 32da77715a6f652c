"""The calculator workbook: inputs, results, then a row for each step. Classic functions only."""

from __future__ import annotations

from collections.abc import Mapping

from aerolex.exporters.bundle import Bundle
from aerolex.exporters.spreadsheet import rules
from aerolex.exporters.spreadsheet.book import Book, Formula, Page, table_ranges, write_tables
from aerolex.exporters.spreadsheet.examples import example_inputs, number_format
from aerolex.exporters.spreadsheet.grid import FLAGS, Grid, in_range_key, result_key
from aerolex.exporters.spreadsheet.printer import CellPrinter
from aerolex.exporters.spreadsheet.sources import (
    citation,
    input_hint,
    ranges,
    unit_label,
    validate,
    write_sources,
)
from aerolex.registry.chain import Chain

_WIDTHS = (42, 15, 12, 42, 70)
_SECTION_ROWS = 3  # a gap, a heading and a header
_FLAGS_SHOWN = 5  # the longest messages that the flags row has room for


def write_calculator(book: Book, bundle: Bundle, chain: Chain) -> None:
    """The Calculator and Sources sheets, and Tables if a formula interpolates."""
    program, grid = chain.program, Grid(chain.program)
    page = Page(book, "Calculator", _WIDTHS)
    page.across(", ".join(routine.title or routine.name for routine in bundle.routines), "title")
    page.across(
        "Type in the yellow cells. A blank input gives a blank result; text or an impossible "
        "value gives #N/A. A result outside a validity range turns orange."
    )
    for assumption in chain.assumptions:
        page.across(f"Assumption: {assumption}")
    rows = _rows(grid, page.row)
    at = {key: f"B{row}" for key, row in rows.items()} | table_ranges(program.tables)
    formulas = grid.formulas(at, {key: f"A{row}" for key, row in rows.items()})
    example = example_inputs(chain)
    values = grid.values({name: [value] for name, value in example.items()}, 1)
    cells = {key: Formula(text, values[key][0]) for key, text in formulas.items()}

    _inputs(page, chain, example)
    _results(page, bundle, chain, grid, cells, at)
    _working(page, chain, grid, cells)
    named = {slot.quantity: slot.quantity for slot in chain.given}
    for output in program.outputs:
        name = f"{output.name}_result" if output.name in named else output.name
        named |= {name: result_key(output), f"{output.name}_in_range": in_range_key(output)}
    for name, legal in rules.legal_names(named).items():
        book.define_name(legal, f"=Calculator!$B${rows[named[name]]}")
    write_sources(book, [chain], [("Written by", bundle.command("xlsx"))])
    write_tables(book, program.tables)


def _rows(grid: Grid, used: int) -> dict[str, int]:
    """The row of each cell, counted from 1, below the rows already used."""
    program = grid.program
    rows: dict[str, int] = {}
    for keys in (
        [item.name for item in program.inputs],
        [*map(result_key, program.outputs), FLAGS],
        [step.name for step in program.steps],
        [*map(in_range_key, program.outputs), *(check.name for check in grid.checks)],
    ):
        rows |= {key: used + _SECTION_ROWS + number for number, key in enumerate(keys, 1)}
        used += _SECTION_ROWS + len(keys)
    return rows


def _inputs(page: Page, chain: Chain, example: Mapping[str, float]) -> None:
    page.section("Inputs", ("Quantity", "Value", "Unit", "Valid for", "What to type"), right=[1])
    page.sheet.set_selection(*(page.row, 1) * 2)
    valid = ranges(chain)
    for slot in chain.given:
        quantity = chain.registry.quantities[slot.quantity]
        hint = f"{input_hint(slot)} {quantity.definition}"
        validate(page, 1, quantity, slot)
        page.add(
            (quantity.title or quantity.name, "strong"),
            (example[slot.quantity], "input"),
            (unit_label(slot.unit.text), "text"),
            (valid.get(slot.quantity, ""), "quiet"),
            ("Not used by these results." if slot.quantity in chain.unused else hint, "quiet"),
        )


def _results(
    page: Page,
    bundle: Bundle,
    chain: Chain,
    grid: Grid,
    cells: Mapping[str, Formula],
    at: Mapping[str, str],
) -> None:
    book, valid = page.book, ranges(chain)
    page.section("Results", ("Quantity", "Value", "Unit", "Valid for", "What it is"), right=[1])
    for routine, target, output in zip(
        bundle.routines, chain.targets, chain.program.outputs, strict=True
    ):
        result, fine = at[result_key(output)], at[in_range_key(output)]
        definition = "" if target.by else chain.registry.quantities[target.quantity].definition
        style = book.style("result", num_format=number_format(chain, target))
        book.highlight(page.sheet, result, f"ISNA({result})", "no value")
        book.highlight(page.sheet, result, f"AND(ISNUMBER({result}),{fine}=FALSE)", "out of range")
        page.add(
            (routine.title or routine.name, "strong"),
            (cells[result_key(output)], style),
            (unit_label(output.unit), "text"),
            (valid.get(target.name, ""), "quiet"),
            (definition, "quiet"),
        )
    longest = sorted((fault.message for fault in chain.program.faults), key=len)[-_FLAGS_SHOWN:]
    warning = book.style("text", font_color="#B45309")
    page.add(("Flags", "text"), (cells[FLAGS], warning), tallest="; ".join(longest))


def _working(page: Page, chain: Chain, grid: Grid, cells: Mapping[str, Formula]) -> None:
    program = chain.program
    in_words = CellPrinter({}, program.tables)
    page.section("Steps", ("Step", "Value", "Unit", "Citation", "Calculation"), right=[1])
    for step in program.steps:
        formula = chain.registry.formulas.get(step.formula)
        page.add(
            (step.name, "strong" if step.quantity else "text"),
            (cells[step.name], "number"),
            (unit_label(step.unit), "text"),
            (citation(formula) if formula else "your input", "text"),
            (in_words(step.expr).replace(",", ", "), "quiet"),
        )
    page.section("Checks", ("Flag", "Raised"), right=[1])
    for output in program.outputs:
        companion = cells[in_range_key(output)]
        page.add((f"{output.name}_in_range", "strong"), (companion, "truth"), ("", "text"))
    for check in grid.checks:
        page.add((check.label, "text"), (cells[check.name], "truth"), ("", "text"))
