"""A program with the columns that a query returns: values, ``_in_range`` and ``flags``.

Steps are doubles. A result may also be a condition or text, by these further operations:

======================  ==============================================================
``present``             whether a value is not NULL
``fails(c)``            ``c`` is false, and not merely unknown
``holds(c)``            ``c``, and false where it is unknown
``notes(n, ...)``       the ``name`` of each ``note(c)`` that holds, joined by semicolons
``note(c, x)``          such a note, followed by the text ``x``
``marked(c, ..., x)``   a 1 or a 0 for each condition, followed by the text ``x``
======================  ==============================================================
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from aerolex.registry.passes.faults import fault_tests, is_flagged, lacks_an_input, text_input
from aerolex.registry.program import Code, Expr, Program


def ref(name: str) -> Expr:
    """An input or a step."""
    return Expr("ref", name=name)


def const(value: float) -> Expr:
    """A number."""
    return Expr("const", value=float(value))


def op(name: str, *args: Expr) -> Expr:
    """An operation."""
    return Expr(name, args)


def all_of(conditions: Sequence[Expr]) -> Expr:
    """Every one of some conditions, as a shallow tree."""
    half = len(conditions) // 2
    return (
        op("and", all_of(conditions[:half]), all_of(conditions[half:])) if half else conditions[0]
    )


@dataclass(frozen=True)
class Computation:
    """Steps in an order that works, and results by column name."""

    inputs: tuple[str, ...]
    steps: Mapping[str, Expr]
    results: Mapping[str, Expr]
    tables: Mapping[str, tuple[float, ...]]

    def only(self, names: Iterable[str]) -> Computation:
        """The part that some results need."""
        results = {name: self.results[name] for name in names}
        needed = set[str]().union(*(expr.refs() for expr in results.values()))
        for name in reversed(list(self.steps)):
            if name in needed:
                needed |= self.steps[name].refs()
        steps = {name: expr for name, expr in self.steps.items() if name in needed}
        return Computation(
            tuple(n for n in self.inputs if n in needed), steps, results, self.tables
        )


@dataclass(frozen=True)
class Wanted:
    """The columns to return. Each mapping is from a column's name to an output's."""

    values: Mapping[str, str]
    in_range: Mapping[str, str]
    flags: str = ""  # the column that says why a value is NULL or out of range
    #: Whether that column starts with two digits an output: it lacks an input; it is flagged.
    #: They share the column because SQLite runs the whole chain again for each one.
    marked: bool = False

    @classmethod
    def one(cls, name: str, in_range: bool = False) -> Wanted:
        """The value of one output, or its companion."""
        return cls({}, {"result": name}) if in_range else cls({"result": name}, {})

    @classmethod
    def paired(cls, values: Mapping[str, str]) -> Wanted:
        """Some values, each with its companion."""
        return cls(values, {f"{column}_in_range": name for column, name in values.items()})


def computation(program: Program, wanted: Wanted) -> Computation:
    """The steps of a program that some columns need."""
    steps = {step.name: step.expr for step in program.steps}
    outputs = {output.name: output for output in program.outputs}
    results = {column: ref(outputs[name].step) for column, name in wanted.values.items()}
    for column, name in wanted.in_range.items():
        conditions = [op("present", ref(outputs[name].step))]
        conditions += [flag.holds for flag in outputs[name].flags]
        results[column] = op("holds", all_of(conditions))
    if wanted.flags:
        results[wanted.flags] = _flags(program, steps, wanted.marked)
    inputs = tuple(name for item in program.inputs for name in (item.name, text_input(item.name)))
    return Computation(inputs, steps, results, program.tables).only(results)


def substitute(expr: Expr, values: Mapping[str, Expr]) -> Expr:
    """An expression with some of its references replaced."""
    if expr.op == "ref":
        return values.get(expr.name, expr)
    return replace(expr, args=tuple(substitute(arg, values) for arg in expr.args))


def _flags(program: Program, steps: dict[str, Expr], marked: bool) -> Expr:
    """The text of the flags column. Each fault test is added to ``steps``, as 1 or NULL."""
    notes = []
    for test in fault_tests(program):
        steps[test.name] = op("require", _in_sql(test.condition), const(1))
        if fault := test.fault:
            quoted = [ref(text_input(fault.input))] if fault.code == Code.NOT_A_NUMBER else []
            notes.append(Expr("note", (op("present", ref(test.name)), *quoted), name=fault.message))
    if not marked:
        return op("notes", *notes)
    marks = (c for o in program.outputs for c in (lacks_an_input(program, o), is_flagged(o)))
    return op("marked", *map(_in_sql, marks), op("notes", *notes))


def _in_sql(condition: Expr) -> Expr:
    """A condition of ``passes/faults.py`` in the operations above."""
    args = tuple(map(_in_sql, condition.args))
    match condition.op:
        case "text":
            return op("present", ref(text_input(args[0].name)))
        case "not":
            return op("fails", op("holds", *args))
        case "raised":
            return op("present", ref(condition.name))
    return replace(condition, args=args)
