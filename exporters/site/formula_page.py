"""The page of a formula: what it says, where from, how far to trust it, and its code."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import product

from aerolex.exporters.bundle import Bundle, plan_bundle
from aerolex.exporters.formats import export
from aerolex.exporters.site import markup as m
from aerolex.exporters.text import like
from aerolex.exporters.typeset.boxes import formula_box, symbol_box
from aerolex.exporters.typeset.notation import mathml
from aerolex.registry.catalog import Registry
from aerolex.registry.checks import Outcome, direction_chain, run_checks
from aerolex.registry.errors import AerolexError
from aerolex.registry.model import Formula, Table

_PHONE_WIDTH = 26  # characters of a sum before it breaks
_LONGEST_CODE = 50_000  # characters
_ORIGINS = {
    "reconstructed": "Reconstructed: the source's text cannot be read as it stands.",
    "derived": "Derived from the source, and not printed in this form.",
    "fitted": "A fit to the source, and not printed in it.",
}
_KINDS = {
    "explicit": "an equation",
    "piecewise": "an equation in pieces",
    "implicit": "an equation solved by iteration",
    "table": "a table, interpolated linearly",
    "ode": "a differential equation, integrated numerically",
    "relation": "a definition or step of a derivation, shown but never computed",
}
_TABS = {
    "numpy": "NumPy",
    "duckdb": "DuckDB",
    "postgresql": "PostgreSQL",
    "sqlite": "SQLite",
    "mysql": "MySQL",
    "clickhouse": "ClickHouse",
    "bigquery": "BigQuery",
    "excel": "Excel cell",
    "xlsx": "Workbook",
    "javascript": "JavaScript",
    "matlab": "MATLAB",
    "json": "JSON",
    "latex": "LaTeX",
    "mathml": "MathML",
}


def formula_page(registry: Registry, formula: Formula, formats: Sequence[str]) -> str:
    """With a tab of code for each of ``formats``."""
    source = registry.sources[formula.source]
    cited = m.link("source", source.id, m.text(formula.citation))
    blocks = [
        m.paragraph(f"{cited} · {m.code(formula.id)}", "byline"),
        _equation(formula),
        m.paragraph(_ORIGINS.get(formula.origin, ""), "caution"),
        m.paragraph(m.text(formula.note)),
        m.facts(_facts(registry, formula)),
        m.section("Symbols", _symbols(registry, formula), _unit_note(formula)),
        m.section("Constants", _constants(formula)),
        m.section("Table", _table(formula, formula.table) if formula.table else ""),
        m.section("Validity", *_validity(registry, formula)),
        m.section("Accuracy", m.paragraph(_accuracy(formula))),
        m.section("Errata", *map(m.erratum_card, formula.errata)),
        m.section("Check values", _checks(registry, formula)),
        m.section("Code", *_code(registry, formula, formats)),
    ]
    return m.page(formula.title, blocks)


def _symbol(name: str) -> str:
    return mathml(symbol_box(name))


def _equation(formula: Formula) -> str:
    wide, narrow = formula.mathml, mathml(formula_box(formula, _PHONE_WIDTH), block=True)
    if wide == narrow:
        return f'<div class="equation">{wide}</div>'
    return f'<div class="equation wide">{wide}</div>\n\n<div class="equation narrow">{narrow}</div>'


def _facts(registry: Registry, formula: Formula) -> list[tuple[str, str]]:
    gives = [
        m.quantity_link(registry, formula.symbols[symbol].quantity)
        + (f" (by {n.steps} Newton steps)" if (n := formula.newton.get(symbol)) else "")
        for symbol in formula.solves
    ]
    earlier = [other for other in registry.formulas.values() if formula.id in other.leads_to]
    same = registry.formulas.get(formula.same_as)
    return [
        ("Provenance", m.text(formula.provenance[:1].upper() + formula.provenance[1:])),
        ("The same equation as", m.formula_link(same) if same else ""),
        ("Kind", _KINDS[formula.kind].capitalize()),
        ("Standing", m.PREFERENCES[formula.preference].capitalize() if gives else ""),
        ("Gives", ", ".join(gives)),
        ("Follows from", "<br>".join(map(m.formula_link, earlier))),
        ("Leads to", "<br>".join(m.formula_link(registry.formulas[x]) for x in formula.leads_to)),
    ]


def _symbols(registry: Registry, formula: Formula) -> str:
    rows = [
        [_symbol(name), m.quantity_link(registry, slot.quantity), m.text(slot.unit)]
        for name, slot in formula.symbols.items()
    ]
    for name, function in formula.functions.items():
        arguments = ", ".join(
            f"{m.quantity_link(registry, slot.quantity)} [{m.text(slot.unit)}]"
            for slot in function.arguments
        )
        result = m.quantity_link(registry, function.result.quantity)
        rows.append(
            [_symbol(name), f"{result}, as a function of {arguments}", m.text(function.result.unit)]
        )
    return m.table(["Symbol", "Quantity", "Unit"], rows, "plain")


def _unit_note(formula: Formula) -> str:
    return m.paragraph("The equation holds in these units only." if formula.empirical else "")


def _constants(formula: Formula) -> str:
    rows = [[_symbol(name), m.text(value)] for name, value in formula.constants.items()]
    return m.table(["Symbol", "Value"], rows, "plain")


def _table(formula: Formula, table: Table) -> str:
    """The last axis runs across, unless it is the only one."""
    axes = list(table.axes.items())
    down, (across, knots) = (
        (axes, (formula.solves[0], ())) if len(axes) == 1 else (axes[:-1], axes[-1])
    )
    heading = [_symbol(name) for name, _ in down]
    heading += [f"{_symbol(across)} = {knot:.10g}" for knot in knots] or [_symbol(across)]
    digits = [f"{value:.12g}" for value in table.values if not math.isnan(value)]
    places = max((len(x.partition(".")[2]) for x in digits), default=0)
    style = ".12g" if any("e" in x for x in digits) else f".{places}f"
    cells = ["" if math.isnan(value) else format(value, style) for value in table.values]
    width = len(knots) or 1
    rows = [
        [*(f"<strong>{x:.10g}</strong>" for x in at), *cells[row * width : (row + 1) * width]]
        for row, at in enumerate(product(*(values for _, values in down)))
    ]
    beyond = "is extrapolated and flagged" if table.extrapolate else "is impossible"
    return (
        m.table(heading, rows, "numbers")
        + "\n\n"
        + m.paragraph(f"Past an edge, the result {beyond}.")
    )


def _validity(registry: Registry, formula: Formula) -> list[str]:
    rows = []
    for valid in (*formula.ranges, *formula.usable):
        kind, _, basis = valid.basis.partition(":")
        link = m.quantity_link(registry, valid.quantity)
        quantity = (
            f"{_symbol(valid.symbol)} {link}"
            if valid.symbol
            else f"{link}, where this formula barely moves the target"
        )
        badge = f'<span class="badge {m.text(kind)}">{m.text(kind)}</span>'
        rows.append([quantity, m.text(valid.bounds), f"{badge} {m.text(basis.strip())}"])
    needs = [
        f"{'The result is flagged' if r.only_flags else 'There is no result'} unless "
        f"<code>{m.text(r.condition.text)}</code>: otherwise {m.text(r.otherwise)}."
        for r in formula.requires
    ]
    needs += [
        f"It assumes that {m.quantity_link(registry, name)} is {m.text(value)}."
        for name, value in formula.assumes.items()
    ]
    needs += [
        f"Unless it is given, {m.quantity_link(registry, name)} is taken as {m.text(value)}."
        for name, value in formula.defaults.items()
    ]
    needs += [f"By convention, {m.text(formula.convention)}."] * bool(formula.convention)
    if rows and not formula.table:
        needs.append("Outside a range the value is still computed, and is flagged.")
    elif formula.solves and not rows:
        needs.insert(0, "It has no range of its own. Those of the formulas before it still apply.")
    return [m.table(["Quantity", "Range", "Basis"], rows), *map(m.paragraph, needs)]


def _accuracy(formula: Formula) -> str:
    return m.text(formula.accuracy) or ("None is recorded." if formula.solves else "")


def _checks(registry: Registry, formula: Formula) -> str:
    rows = [_check_row(registry, outcome) for outcome in run_checks(registry, formula)]
    table = m.table(["At", "Expected", "We compute", "From"], rows)
    return table or m.paragraph("None is stored." if formula.solves else "")


def _check_row(registry: Registry, outcome: Outcome) -> list[str]:
    check = outcome.check
    symbols = {slot.quantity: _symbol(name) for name, slot in outcome.formula.symbols.items()}

    def stated(quantity: str, value: object) -> str:
        name = symbols.get(quantity) or m.code(quantity)
        return f'{name} = <span class="value">{m.text(value)}</span>'

    ours = f'<span class="value">{m.text(like(outcome.value, check.expected))}</span>'
    ours = m.text(outcome.error) or ours
    verdict = "within" if outcome.passed else "FAILS: not within"
    badge = f'<span class="badge {"stated" if outcome.passed else "failed"}">'
    using = f", using {', '.join(map(m.code, check.using))}" if check.using else ""
    return [
        "<br>".join(stated(*item) for item in check.given.items()),
        stated(check.quantity, check.expected),
        f"{ours}<br>{badge}{verdict} {check.tolerance:.2g}</span>",
        ("Not printed: " if check.independent else "") + m.text(check.cite) + using,
    ]


def _code(registry: Registry, formula: Formula, formats: Sequence[str]) -> list[str]:
    if not formula.solves:
        return [m.tabs({"LaTeX": m.code_block(formula.latex)})]
    try:
        bundle = plan_bundle(direction_chain(registry, formula, formula.solves[0]))
        _ = bundle.routines[0].program
    except AerolexError as error:
        return [m.paragraph(m.text(error), "caution")]
    tabs = {_TABS.get(name, name.capitalize()): _tab(bundle, name) for name in formats}
    about = (
        f"This computes {_symbol(formula.solves[0])} in the units above. For other units, inputs "
        "or unknowns, change the command at the top of the tab."
    )
    return [m.paragraph(about), m.tabs(tabs)]


def _tab(bundle: Bundle, format_name: str) -> str:
    if format_name == "xlsx":
        command = m.code_block(bundle.command(format_name, "-o", f"{bundle.name}.xlsx"), True)
        return command + m.paragraph("A workbook is not text. This command writes it.")
    command = m.code_block(bundle.command(format_name), command=True)
    try:
        files = export(format_name, bundle)
    except (AerolexError, ImportError) as error:  # another package's format may lack a dependency
        return m.paragraph(f"Not available in this format. {m.text(error)}", "caution")
    if (size := sum(map(len, files.values()))) > _LONGEST_CODE:
        return command + m.paragraph(
            f"At {size // 1000} kB, it is too long to show. This command writes it."
        )
    return command + "".join(
        (m.paragraph(m.code(name)) if len(files) > 1 else "") + m.code_block(content)
        for name, content in files.items()
        if isinstance(content, str)
    )
