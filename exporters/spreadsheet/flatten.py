"""Shortens a program for a single formula, by taking its checks out of the arithmetic.

``IF(low<=x, x, NA())`` writes ``x`` twice. A check whose failure always loses the result can be
made once, at the end. One that only guards a division, logarithm or root is not needed at all:
a spreadsheet raises its own error there.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

from aerolex.exporters.spreadsheet.printer import ZERO
from aerolex.registry.program import UNDEFINED, Expr, Program, Step, sure_args
from aerolex.registry.units import slug


@dataclass(frozen=True)
class Flat:
    """One output. It is missing where ``result`` is an error, or a condition is not true."""

    inputs: Mapping[str, str]  # every input, in order, to a readable name with its unit
    used: tuple[str, ...]  # the inputs that it reads
    items: tuple[Step | Expr, ...]  # steps, and each condition after the steps that it reads
    labels: Mapping[str, str]  # a step's name to a more readable one
    result: Expr
    flags: tuple[Expr, ...] | None  # given for the ``_in_range`` companion
    tables: Mapping[str, tuple[float, ...]]


def flatten(program: Program, in_range: bool = False) -> Flat:
    """The first output of a program, or its companion."""
    program = program.only([program.outputs[0].name], flags=in_range)
    output = program.outputs[0]
    native = _native_guards(program)
    hoisted = _certain_checks(program) - native
    aliases: dict[str, Expr] = {}
    labels: dict[str, str] = {}
    items: list[Step | Expr] = []
    seen: set[Expr] = set()

    def strip(expr: Expr) -> Expr:
        if expr.op == "ref":
            return aliases.get(expr.name, expr)
        if expr.op == "require" and expr in native:
            return strip(expr.args[1])
        args = tuple(map(strip, expr.args))
        if expr.op != "require" or expr not in hoisted:
            return replace(expr, args=args)
        for part in args[0].parts("and"):
            if part not in seen:
                seen.add(part)
                items.append(part)
        return args[1]

    for step in program.steps:
        expr = strip(step.expr)
        if expr.op == "ref":
            aliases[step.name] = expr
            if step.quantity:
                labels[expr.name] = step.name
        else:
            items.append(replace(step, expr=expr))
    inputs = {
        item.name: item.name if item.unit == "1" else f"{item.name}_{slug(item.unit)}"
        for item in program.inputs
    }
    flags = tuple(strip(flag.holds) for flag in output.flags) if in_range else None
    used = tuple(item.name for item in program.used_inputs())
    result = strip(Expr("ref", name=output.step))
    return Flat(inputs, used, tuple(items), labels, result, flags, program.tables)


def _native_guards(program: Program) -> set[Expr]:
    """Guards at 0, but for a power's: POWER(-8, 1/3) is -2, not an error."""
    exprs = {step.name: step.expr for step in program.steps}
    roots = [*exprs.values(), *(flag.holds for flag in program.outputs[0].flags)]
    nodes = [node for root in roots for node in root.walk()]
    guards = {
        node
        for node in nodes
        if node.op == "require" and node.name == UNDEFINED and node.args[0].args[0] == ZERO
    }
    bases = (node.args[0] for node in nodes if node.op == "pow")
    return guards - {exprs.get(base.name, base) if base.op == "ref" else base for base in bases}


def _certain_checks(program: Program) -> set[Expr]:
    """Each ``require`` whose failure is sure to lose the result."""
    needed, checks = {program.outputs[0].step}, set()
    for step in reversed(program.steps):
        queue = [step.expr] if step.name in needed else []
        while queue:
            node = queue.pop()
            if node.op == "ref":
                needed.add(node.name)
            elif node.op == "require":
                checks.add(node)
            queue += sure_args(node.op, node.args)
    return checks
