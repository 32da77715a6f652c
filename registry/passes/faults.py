"""Answers "why has this row no value?", once, for files, databases, workbooks and the site.

With a temperature of -300 degC and a blank humidity, each of them says "relative_humidity is
missing; air_temperature must be 20 K to 647.096 K". A row reports every fault of ``Program.faults``
that applies to it, in that order:

1. Each input that is missing, is not a number, or is impossible.
2. For a result that has all its inputs and no value, each ``require`` on its way that fails of
   itself. One that reads a missing value does not count, nor does one in a piece that is not taken.
3. For a result that has a value, each validity range that it is outside.
4. ``UNDEFINED``, for a result with no value that nothing above explains.

``fault_tests`` writes those rules as conditions, which an engine has only to print. They use the
program's own operations and four more, none of which is ever missing:

==============  ======================================================
``present(x)``  ``x`` is a number
``text(x)``     the input ``x`` holds text that is not a number
``not(c)``      ``c`` is false, or reads a missing value
``raised``      the earlier test whose ``name`` this has is true
==============  ======================================================
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

from aerolex.registry.program import (
    BEYOND,
    NEEDED,
    NO_SOLUTION,
    NOT_CONVERGED,
    UNDEFINED,
    Code,
    Expr,
    Fault,
    Input,
    Output,
    Program,
    Step,
)

#: How much of an input's text follows "is not a number: ".
SHOWN_CHARACTERS = 40
_BLANK_CELL = "the table has no value here"
_MOST_NODES = 250  # of one condition, so that it fits in a cell. A longer one is cut into parts
_MOST_BRANCHES = 8  # around a check. Only the innermost are tested


class FaultTest(NamedTuple):
    """A condition that is true where ``fault`` applies. With no fault, later tests read it."""

    name: str  # unlike that of any input or step
    label: str
    condition: Expr
    fault: Fault | None


def list_faults(program: Program, ranges: Collection[str]) -> tuple[Fault, ...]:
    """The faults of a new program. ``ranges`` holds the messages of its validity ranges."""
    faults = [Fault(Code.UNDEFINED, UNDEFINED)]
    for name in (item.name for item in program.only(flags=False).used_inputs()):
        faults.append(Fault(Code.MISSING, f"{name} is missing", name))
        faults.append(Fault(Code.NOT_A_NUMBER, f"{name} is not a number", name))
    messages = [_reason(program, node) for step in program.steps for node in step.expr.walk()]
    messages += [flag.message for output in program.outputs for flag in output.flags]
    for message in filter(None, messages):
        unsolved = message.startswith((NO_SOLUTION, NOT_CONVERGED, BEYOND, _BLANK_CELL))
        if message not in ranges:
            faults.append(Fault(Code.NO_SOLUTION if unsolved else Code.IMPOSSIBLE, message))
    return in_order([*faults, *(Fault(Code.OUT_OF_RANGE, m) for m in ranges if m in messages)])


def in_order(faults: Iterable[Fault]) -> tuple[Fault, ...]:
    """Faults by their codes, with each message once."""
    first: dict[str, Fault] = {}
    for fault in faults:
        first.setdefault(fault.message, fault)
    return tuple(sorted(first.values(), key=lambda fault: list(Code).index(fault.code)))


def lacks_an_input(program: Program, output: Output) -> Expr:
    """True where an input of a result is missing, or is not a number."""
    inputs = program.only([output.name], flags=False).used_inputs()
    return _not(_all(_present(item.name) for item in inputs))


def is_flagged(output: Output) -> Expr:
    """True where a result has a value outside some validity range."""
    return _all([_present(output.step), _not(_all(flag.holds for flag in output.flags))])


def fault_tests(program: Program) -> list[FaultTest]:
    """A test for each fault that can apply, in the program's order, among the tests they read."""
    return _Tests(program).tests


def text_input(name: str) -> str:
    """The name of a further input, which is present where the input ``name`` holds text."""
    return f"_text_{name}"


def as_program(program: Program, tests: Sequence[FaultTest], texts: bool) -> Program:
    """Some tests as outputs of 1 or 0, for an engine in which a missing value is NaN.

    With ``texts``, each input is followed by its ``text_input``.
    """
    zero, one = Expr("const"), Expr("const", value=1.0)

    def plain(expr: Expr) -> Expr:
        args = tuple(map(plain, expr.args))
        match expr.op:
            case "present":
                return Expr("le", args * 2)
            case "text":
                return plain(_present(text_input(args[0].name))) if texts else _any([])
            case "not":
                return Expr("lt", (Expr("select", (args[0], one, zero)), one))
            case "raised":
                return Expr("lt", (zero, Expr("ref", name=expr.name)))
        return replace(expr, args=args)

    steps = (Step(test.name, Expr("select", (plain(test.condition), one, zero))) for test in tests)
    more = (Input(text_input(item.name), "1") for item in program.inputs if texts)
    outputs = tuple(Output(test.name, "1", test.name) for test in tests)
    return Program((*program.inputs, *more), (*program.steps, *steps), outputs, program.tables)


class _Tests:
    def __init__(self, program: Program) -> None:
        self.program = program
        self.tests: list[FaultTest] = []
        self.codes = {fault.message: fault.code for fault in program.faults}
        self.used = {item.name for item in program.used_inputs()}
        self.steps = {step.name: step.expr for step in program.steps}
        #: By message: conditions that raise it as they stand, and conditions that raise it only
        #: where one of the outputs beside them has failed.
        self.direct: dict[str, dict[Expr, None]] = {}
        self.causes: dict[str, dict[Expr, dict[str, None]]] = {}
        self.explaining: dict[str, set[str]] = {}  # by output: what may say why it has no value
        self.failed: dict[str, Expr] = {}  # by output: it has all its inputs, and no value
        for output in program.outputs:
            self._collect(output)
            condition = _all([_not(lacks_an_input(program, output)), _not(_present(output.step))])
            label = f"{output.name} has its inputs but no value"
            self.failed[output.name] = self._add(label, condition, None)
        raised: dict[str, Expr] = {}
        for fault in program.faults:
            terms = (
                self._unexplained(raised) if fault.code == Code.UNDEFINED else self._terms(fault)
            )
            if terms:
                raised[fault.message] = self._add_parts(fault, terms)

    def _collect(self, output: Output) -> None:
        inputs = {item.name for item in self.program.inputs}
        self.explaining[output.name] = set()
        for node, branches in _checks(self.program.only([output.name], flags=False)):
            message, first = _reason(self.program, node), node.args[0]
            self.explaining[output.name].add(message)
            if self.codes.get(message) == Code.OUT_OF_RANGE:  # a range that blanks the result
                cause = _all([Expr("present", (self._unblanked(node),)), _not(first)])
                self.direct.setdefault(message, {})[cause] = None
            elif node.op == "require" and set() < first.refs() <= inputs:
                cause = _all([*map(_present, sorted(first.refs())), _negated(first)])
                self.direct.setdefault(message, {})[cause] = None
            else:
                blank = [Expr("present", (first,)), _not(Expr("present", (node,)))]
                fails = [_negated(first)] if node.op == "require" else blank
                cause = _all([*branches[-_MOST_BRANCHES:], *fails])
                self.causes.setdefault(message, {}).setdefault(cause, {})[output.name] = None
        for flag in output.flags:
            cause = _all([_present(output.step), _not(flag.holds)])
            self.direct.setdefault(flag.message, {})[cause] = None

    def _unblanked(self, expr: Expr) -> Expr:
        """A result as it is before any validity range blanks it."""
        while True:
            inner = self.steps.get(expr.name, expr) if expr.op == "ref" else expr
            if inner.op != "require" or self.codes.get(inner.name) != Code.OUT_OF_RANGE:
                return expr
            expr = inner.args[1]

    def _terms(self, fault: Fault) -> list[Expr]:
        """Conditions, any one of which raises a fault."""
        if fault.input and fault.input not in self.used:
            return []
        if fault.input:
            text = Expr("text", (Expr("ref", name=fault.input),))
            blank = _all([_not(_present(fault.input)), _not(text)])
            return [blank if fault.code == Code.MISSING else text]
        by_outputs: dict[tuple[str, ...], list[Expr]] = {}
        for cause, outputs in self.causes.get(fault.message, {}).items():
            by_outputs.setdefault(tuple(outputs), []).append(cause)
        return list(self.direct.get(fault.message, ())) + [
            _all([_any(self.failed[name] for name in outputs), _any(some)])
            for outputs, causes in by_outputs.items()
            for some in _runs(causes)
        ]

    def _unexplained(self, raised: dict[str, Expr]) -> list[Expr]:
        """For each output, the condition that it has failed and none of its faults is raised."""
        return [
            _all([self.failed[name], _not(_any(raised[m] for m in raised if m in messages))])
            for name, messages in self.explaining.items()
        ]

    def _add_parts(self, fault: Fault, terms: Sequence[Expr]) -> Expr:
        *earlier, last = _runs(terms)
        before: list[Expr] = []
        for number, some in enumerate(earlier, 1):
            before = [self._add(f"{fault.message} (part {number})", _any([*before, *some]), None)]
        return self._add(fault.message, _any([*before, *last]), fault)

    def _add(self, label: str, condition: Expr, fault: Fault | None) -> Expr:
        self.tests.append(FaultTest(f"_fault_{len(self.tests)}", label, condition, fault))
        return Expr("raised", name=self.tests[-1].name)


def _reason(program: Program, node: Expr) -> str:
    """What to say where an operation is the first with no value. Most have nothing to say."""
    if node.op == "pick" and any(cell != cell for cell in program.tables[node.name]):
        return _BLANK_CELL
    return node.name if node.op == "require" and node.name not in (UNDEFINED, NEEDED) else ""


def _checks(program: Program) -> list[tuple[Expr, tuple[Expr, ...]]]:
    """Each operation with a reason, and the branch conditions that hold wherever it is needed."""
    found = []
    needed: dict[str, tuple[Expr, ...]] = {output.step: () for output in program.outputs}
    for step in reversed(program.steps):
        stack = [(step.expr, needed[step.name])]
        while stack:
            node, branches = stack.pop()
            if node.op == "ref":  # of a step with several readers, keep what all of them share
                earlier = needed.get(node.name, branches)
                needed[node.name] = tuple(branch for branch in earlier if branch in branches)
                continue
            if _reason(program, node):
                found.append((node, branches))
            only_if: list[list[Expr]] = [[] for _ in node.args]
            if node.op in ("select", "or"):
                only_if[-1] = _negated(node.args[0]).parts("and")
            if node.op == "select":
                only_if[1] = node.args[0].parts("and")
            stack += [(a, (*branches, *more)) for a, more in zip(node.args, only_if, strict=True)]
    return found[::-1]


def _runs(conditions: Iterable[Expr]) -> Iterator[list[Expr]]:
    """Conditions in runs of up to ``_MOST_NODES`` nodes."""
    run: list[Expr] = []
    total = 0
    for condition in conditions:
        size = sum(1 for _ in condition.walk())
        if run and total + size > _MOST_NODES:
            yield run
            run, total = [], 0
        run.append(condition)
        total += size
    yield run


def _negated(condition: Expr) -> Expr:
    """True where a condition is false for a reason other than a missing value."""
    if condition.op in ("and", "or"):
        return Expr("or" if condition.op == "and" else "and", tuple(map(_negated, condition.args)))
    return Expr("le" if condition.op == "lt" else "lt", condition.args[::-1])


def _present(name: str) -> Expr:
    return Expr("present", (Expr("ref", name=name),))


def _not(condition: Expr) -> Expr:
    return condition.args[0] if condition.op == "not" else Expr("not", (condition,))


def _all(conditions: Iterable[Expr]) -> Expr:
    always = Expr("le", (Expr("const"), Expr("const")))
    return reduce(lambda a, b: Expr("and", (a, b)), list(conditions) or [always])


def _any(conditions: Iterable[Expr]) -> Expr:
    never = Expr("lt", (Expr("const"), Expr("const")))
    return reduce(lambda a, b: Expr("or", (a, b)), list(conditions) or [never])
