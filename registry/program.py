"""The lowered program: the one thing that every exporter prints.

A program is a list of named steps. Each value is a finite double or *missing* (NaN, NULL, or a
spreadsheet error), and an operation on a missing value gives a missing value.

======================  ==============================================================
``const``, ``ref``      the number ``value``; the input or step ``name``
``add sub mul div``     arithmetic on two doubles
``neg abs sqrt exp``    one argument. ``exp`` may underflow, and must then give 0
``log sin cos atan``    one argument. ``log`` is natural, and angles are radians
``pow``                 its second argument is a ``const``
``lt le``               comparisons, false on a missing value
``and or``              of two conditions. A condition is never a step of its own
``select(c, a, b)``     ``a`` if ``c`` holds, else ``b``
``require(c, x)``       ``x`` if ``c`` holds, else missing; ``name`` says why
``locate(x)``           how many entries of the table ``name`` are at most ``x``
``pick(i)``             entry ``i``, from 0, of the table ``name``; a blank is NaN
======================  ==============================================================

Lowering guarantees what engines disagree on. No ``div``, ``sqrt``, ``log`` or ``pow`` meets an
argument outside its domain and no ``exp`` overflows: a ``require`` stands before each one that
interval analysis cannot clear. A ``select`` whose condition reads a missing value is missing,
whichever way the engine takes that condition. Every input and output passes a ``require`` that
NaN and infinity fail.

A program also lists its *faults*: every reason that it can give for a result that is missing or
flagged. ``passes/faults.py`` says when each applies.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import TypeVar

CONDITIONS = frozenset({"lt", "le", "and", "or"})
#: The reason on a ``require`` that only protects the operation after it.
UNDEFINED = "the equation has no value for these inputs"
#: The reason on a ``require`` that only passes a missing value on.
NEEDED = "a value that the formula needs is missing"
#: The reason on a ``require`` that an inverse, or a Newton step, fails.
NO_SOLUTION = "the equation has no solution for these inputs"
#: The start of the reason on a ``require`` that ends a run of Newton steps.
NOT_CONVERGED = "no solution was found"
#: The start of the reason on a ``require`` that real air can fail, where a method gives out.
BEYOND = "beyond the method"

_Arg = TypeVar("_Arg")


def sure_args(op: str, args: tuple[_Arg, ...]) -> tuple[_Arg, ...]:
    """The arguments that are sure to make an operation missing, or false, when they are.

    Either branch of a ``select`` may be the one not taken, and so may either side of an ``or``.
    """
    return args[:1] if op == "select" else () if op == "or" else args


@dataclass(frozen=True)
class Expr:
    """One operation on constants, inputs and earlier steps."""

    op: str
    args: tuple[Expr, ...] = ()
    value: float = 0.0
    name: str = ""

    def walk(self) -> Iterator[Expr]:
        """This node and all below it."""
        yield self
        for arg in self.args:
            yield from arg.walk()

    def parts(self, op: str) -> list[Expr]:
        """What a run of one operation joins: for "and", the conditions that must all hold."""
        return [p for arg in self.args for p in arg.parts(op)] if self.op == op else [self]

    def refs(self) -> set[str]:
        """The inputs and steps that it reads."""
        return {node.name for node in self.walk() if node.op == "ref"}


@dataclass(frozen=True)
class Input:
    """An argument. Its name is its quantity's."""

    name: str
    unit: str
    usual: tuple[float, float] = (-math.inf, math.inf)  # what observations hold: a hint for speed


@dataclass(frozen=True)
class Step:
    """A named value. Names are ASCII, and unique whatever their case."""

    name: str
    expr: Expr
    formula: str = ""  # the id of the formula that it belongs to
    quantity: str = ""  # set, with ``unit``, where it is the value of a quantity
    unit: str = ""


@dataclass(frozen=True)
class Flag:
    """A validity range: ``message`` applies to a result where ``holds`` is false."""

    holds: Expr
    message: str


@dataclass(frozen=True)
class Output:
    """A result. It is in range where it is not missing and every flag holds."""

    name: str
    unit: str
    step: str
    flags: tuple[Flag, ...] = ()


class Code(StrEnum):
    """The kinds of fault, in the order in which a row reports them."""

    MISSING = "missing"  # an input is blank, or holds a marker of a missing value
    NOT_A_NUMBER = "not_a_number"  # an input holds other text
    IMPOSSIBLE = "impossible"  # a value is one that cannot be, or breaks a formula's condition
    NO_SOLUTION = "no_solution"  # a solver or a table has no answer
    OUT_OF_RANGE = "out_of_range"  # outside a validity range, supersaturated, or ill-conditioned
    UNDEFINED = "undefined"  # there is no result, and no other fault says why


@dataclass(frozen=True)
class Fault:
    """A reason for a missing or flagged result. No two of a program have the same message."""

    code: Code
    message: str
    input: str = ""  # the one that is missing, or is not a number


@dataclass(frozen=True)
class Program:
    """Inputs in the caller's order (used or not), steps in an order that works, and outputs."""

    inputs: tuple[Input, ...]
    steps: tuple[Step, ...]
    outputs: tuple[Output, ...]
    tables: Mapping[str, tuple[float, ...]]
    faults: tuple[Fault, ...] = ()  # in the order in which a row reports them

    def only(self, names: Iterable[str] | None = None, flags: bool = True) -> Program:
        """The part that some outputs need (all by default), with or without their flags."""
        by_name = {output.name: output for output in self.outputs}
        outputs = tuple(by_name[name] for name in (by_name if names is None else names))
        if not flags:
            outputs = tuple(replace(output, flags=()) for output in outputs)
        exprs = [flag.holds for output in outputs for flag in output.flags]
        needed = {output.step for output in outputs}.union(*(expr.refs() for expr in exprs))
        steps = []
        for step in reversed(self.steps):
            if step.name in needed:
                steps.append(step)
                exprs.append(step.expr)
                needed |= step.expr.refs()
        used = {
            node.name for expr in exprs for node in expr.walk() if node.op in ("locate", "pick")
        }
        tables = {name: table for name, table in self.tables.items() if name in used}
        return Program(self.inputs, tuple(reversed(steps)), outputs, tables, self.faults)

    def used_inputs(self) -> tuple[Input, ...]:
        """The inputs that some step reads."""
        read = set[str]().union(*(step.expr.refs() for step in self.steps))
        return tuple(item for item in self.inputs if item.name in read)

    def stages(self) -> list[list[Step]]:
        """The steps in groups, where each reads only inputs and earlier groups."""
        level: dict[str, int] = {}
        groups: list[list[Step]] = []
        for step in self.steps:
            level[step.name] = 1 + max(
                (level.get(name, -1) for name in step.expr.refs()), default=-1
            )
            if level[step.name] == len(groups):
                groups.append([])
            groups[level[step.name]].append(step)
        return groups
