"""A program with a cell for each step, check and result: their formulas, and their values.

The calculator lays these cells out down a column, and live data along each row.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from aerolex.exporters.spreadsheet import rules
from aerolex.exporters.spreadsheet.printer import CellPrinter
from aerolex.registry.errors import ExportError
from aerolex.registry.operations import Floats, Mask
from aerolex.registry.program import UNDEFINED, Expr, Output, Program, Step
from aerolex.registry.runtime.numpy_kernel import evaluate

#: What a cell holds: a number, TRUE or FALSE, text, or an error such as ``NA``.
Value = float | bool | str
NA = "#N/A"
FLAGS = "=flags"
_MOST_CAUSES = 8  # looked at for one message; a solver repeats its checks at every step


def result_key(output: Output) -> str:
    """The key of a result's cell. An input's or step's key is its name."""
    return f"=result {output.name}"


def in_range_key(output: Output) -> str:
    """The key of a result's ``_in_range`` cell."""
    return f"=in range {output.name}"


@dataclass(frozen=True)
class Check:
    """A cell that is TRUE where its message applies. The message is its key."""

    message: str
    kind: Literal["blank", "text", "impossible", "other", "range"]
    input: str = ""
    #: Conditions, each with the outputs that it bears on.
    causes: tuple[tuple[Expr, tuple[Output, ...]], ...] = ()


class Grid:
    """The cells of a program, by key."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self.inputs = [item.name for item in program.used_inputs()]
        reads = {name: {name} for name in self.inputs}
        for step in program.steps:
            reads[step.name] = set[str]().union(*(reads[name] for name in step.expr.refs()))
        for output in program.outputs:
            flags = (name for flag in output.flags for name in flag.holds.refs())
            reads[result_key(output)] = reads[output.step].union(*(reads[name] for name in flags))
        #: The inputs that blank each step and result.
        self.reads = {key: [n for n in self.inputs if n in names] for key, names in reads.items()}
        self.checks = _checks(program, self.inputs)

    def formulas(self, at: Mapping[str, str], messages: Mapping[str, str]) -> dict[str, str]:
        """Each cell's formula, given every key's and table's address, and each message's."""
        printer = CellPrinter(at, self.program.tables)
        found = {step.name: self._step(step, printer) for step in self.program.steps}
        for output in self.program.outputs:
            result, last = at[result_key(output)], at[output.step]
            value = self._unless_blank(result_key(output), f"IF(ISNUMBER({last}),{last},NA())", at)
            found[result_key(output)] = f"IFERROR({value},NA())"
            parts = dict.fromkeys(printer(p) for f in output.flags for p in f.holds.parts("and"))
            holds = f"IFERROR({_joined('AND', parts)},FALSE)" if parts else "TRUE"
            found[in_range_key(output)] = (
                f'IF(ISNUMBER({result}),{holds},IF(ISNA({result}),FALSE,""))'
            )
        found |= {check.message: self._check(check, printer) for check in self.checks}
        said = "&".join(f'IF({at[c.message]},"; "&{messages[c.message]},"")' for c in self.checks)
        found[FLAGS] = f"MID({said},3,{rules.CELL_CHARACTERS})"
        for key, formula in found.items():
            if problem := rules.excess(formula):
                raise ExportError(
                    f"The cell for {key.lstrip('=')!r} {problem}. Ask for fewer targets at once."
                )
        return found

    def values(
        self, numbers: Mapping[str, Floats], blank: Mapping[str, Mask], rows: int
    ) -> dict[str, list[Value]]:
        """What each cell comes to. An input that is NaN and not blank is text."""
        known = self._evaluate(numbers, rows)

        def blanked(key: str) -> Mask:
            return _any((blank[name] for name in self.reads[key]), rows)

        found = {s.name: _cells(known[s.name], blanked(s.name)) for s in self.program.steps}
        for key in self.reads:
            known[key] = np.where(blanked(key), np.nan, known[key])
        failed = {}
        for output in self.program.outputs:
            key = result_key(output)
            found[key] = _cells(known[key], blanked(key))
            failed[output.name] = np.isnan(known[key]) & ~blanked(key)
            bad = _any((known[flag.holds] == 0 for flag in output.flags), rows)
            fine = (~(bad | failed[output.name])).astype(object)
            found[in_range_key(output)] = np.where(blanked(key), "", fine).tolist()
        raised: dict[str, Mask] = {}
        for check in self.checks:
            hits = []
            if check.kind == "blank":
                hits = [blank[check.input]]
            elif check.kind == "text":
                hits = [np.isnan(known[check.input]) & ~blank[check.input]]
            elif check.kind == "other":
                explained = _any((raised[c.message] for c in self._explanations()), rows)
                hits = [_any(failed.values(), rows) & ~explained]
            for condition, outputs in check.causes:
                if check.kind == "range":
                    gate = _any((~np.isnan(known[result_key(o)]) for o in outputs), rows)
                else:
                    gate = _any((failed[o.name] for o in outputs), rows)
                    gate &= ~_any((np.isnan(known[name]) for name in condition.refs()), rows)
                hits.append(gate & (known[condition] == 0))
            raised[check.message] = _any(hits, rows)
            found[check.message] = raised[check.message].tolist()
        said: list[list[str]] = [[] for _ in range(rows)]
        for message, where in raised.items():
            for row in np.flatnonzero(where):
                said[row].append(message)
        found[FLAGS] = ["; ".join(messages) for messages in said]
        return found

    def _evaluate(self, numbers: Mapping[str, Floats], rows: int) -> dict[str | Expr, Floats]:
        """Every input, step and result by its key, and each condition as 1 or 0."""
        conditions = dict.fromkeys(cause for check in self.checks for cause, _ in check.causes)
        one_or_zero = Expr("const", value=1.0), Expr("const")
        extra = {
            c: Step(f"={i}", Expr("select", (c, *one_or_zero))) for i, c in enumerate(conditions)
        }
        steps = (*self.program.steps, *extra.values())
        outputs = tuple(Output(step.name, "", step.name) for step in steps)
        inputs = {i.name: numbers.get(i.name, np.zeros(rows)) for i in self.program.inputs}
        values = evaluate(replace(self.program, steps=steps, outputs=outputs), inputs).values
        known: dict[Any, Floats] = {**inputs, **values}
        known |= {condition: values[step.name] for condition, step in extra.items()}
        known |= {result_key(output): values[output.step] for output in self.program.outputs}
        return {key: np.broadcast_to(value, rows) for key, value in known.items()}

    def _unless_blank(self, key: str, formula: str, at: Mapping[str, str]) -> str:
        tests = [f'{at[name]}=""' for name in self.reads[key]]
        return f'IF({_joined("OR", tests)},"",{formula})' if tests else formula

    def _step(self, step: Step, printer: CellPrinter) -> str:
        formula = printer(step.expr)
        if read := [f"ISNUMBER({printer.name(n)})" for n in self.inputs if n in step.expr.refs()]:
            formula = f"IF({_joined('AND', read)},{formula},NA())"
        return self._unless_blank(step.name, formula, printer.names)

    def _explanations(self) -> list[Check]:
        return [check for check in self.checks if check.kind in ("text", "impossible")]

    def _check(self, check: Check, printer: CellPrinter) -> str:
        at = printer.name

        def any_result(test: str, outputs: Iterable[Output]) -> str:
            return _joined("OR", [f"{test}({at(result_key(output))})" for output in outputs])

        if check.kind == "blank":
            return f'IFERROR({at(check.input)}="",FALSE)'
        if check.kind == "text":
            return f'IF(ISNUMBER({at(check.input)}),FALSE,IFERROR({at(check.input)}<>"",TRUE))'
        if check.kind == "other":
            explained = "+".join(at(other.message) for other in self._explanations()) or "0"
            return f"AND({any_result('ISNA', self.program.outputs)},{explained}=0)"
        terms = []
        for condition, outputs in check.causes:
            gates = [any_result("ISNUMBER" if check.kind == "range" else "ISNA", outputs)]
            if check.kind == "impossible":
                gates += [f"ISNUMBER({at(name)})" for name in sorted(condition.refs())]
            terms.append(f"AND({','.join(gates)},NOT({printer.holds(condition)}))")
        return _joined("OR", terms)


def _checks(program: Program, inputs: Sequence[str]) -> list[Check]:
    Causes = dict[str, dict[Expr, dict[Output, None]]]
    impossible: Causes = {}
    ranges: Causes = {}
    for output in program.outputs:
        for step in program.only([output.name], flags=False).steps:
            for node in step.expr.walk():
                if node.op == "require" and node.name != UNDEFINED:
                    impossible.setdefault(node.name, {}).setdefault(node.args[0], {})[output] = None
        for flag in output.flags:
            ranges.setdefault(flag.message, {}).setdefault(flag.holds, {})[output] = None
    checks = [Check(f"{name} is missing", "blank", name) for name in inputs]
    checks += [Check(f"{name} is not a number", "text", name) for name in inputs]
    for message, found in impossible.items():
        causes = [(condition, tuple(outputs)) for condition, outputs in found.items()]
        if len(causes) > _MOST_CAUSES:
            causes = [causes[0], *causes[1 - _MOST_CAUSES :]]
        checks.append(Check(message, "impossible", causes=tuple(causes)))
    checks.append(Check(UNDEFINED, "other"))
    for message, found in ranges.items():
        causes = [(condition, tuple(outputs)) for condition, outputs in found.items()]
        checks.append(Check(message, "range", causes=tuple(causes)))
    taken: set[str] = set(inputs) | {step.name for step in program.steps} | set(program.tables)
    for index, check in enumerate(checks):
        while check.message in taken:  # a user's own message may be any text
            checks[index] = check = replace(check, message=f"{check.message}.")
        taken.add(check.message)
    return checks


def _joined(function: str, parts: Iterable[str]) -> str:
    first, *rest = parts
    return f"{function}({','.join([first, *rest])})" if rest else first


def _any(masks: Iterable[Mask], rows: int) -> Mask:
    found = np.zeros(rows, dtype=bool)
    for mask in masks:
        found |= mask
    return found


def _cells(values: Floats, blank: Mask) -> list[Value]:
    cells: list[Value] = values.tolist()
    for row in np.flatnonzero(blank | ~np.isfinite(values)):
        cells[row] = "" if blank[row] else NA if math.isnan(values[row]) else "#NUM!"
    return cells
