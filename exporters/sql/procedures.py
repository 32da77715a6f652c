"""The body of a stored function, for engines that have variables and run a row at a time."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from aerolex.exporters.sql.computation import Wanted, computation
from aerolex.exporters.sql.dialect import PREFIX, Dialect, working_names
from aerolex.exporters.sql.stages import Merging, merged
from aerolex.registry.passes.kernel import kernel
from aerolex.registry.passes.polynomials import Costs
from aerolex.registry.program import NOT_CONVERGED, Program

#: Here an exponential costs as little as two multiplications, so only an iteration can be beaten.
_COSTS = Costs(functions=0.1, compiled=False)
_MERGING = Merging(depth=40, repeats=5)  # a variable costs a few operations


class Language(NamedTuple):
    """Templates: of a variable, by ``name``, ``type`` and ``value``; and of a block."""

    variable: str
    block: str  # of ``variables`` and ``statement``
    double: str


def bodies(
    dialect: Dialect, language: Language, program: Program, arguments: Mapping[str, str]
) -> dict[bool, str]:
    """Blocks that return the value, and (under True) its companion, from doubles.

    A kernel goes first, and returns unless its result is NULL.
    """
    iterates = any(
        node.name.startswith(NOT_CONVERGED) for step in program.steps for node in step.expr.walk()
    )
    fast = kernel(program, _COSTS) if iterates else None
    forms = [dialect.prepared(form) for form in (fast, program) if form]
    found = dict.fromkeys((False, True), "")
    for in_range, form in ((in_range, form) for in_range in found for form in forms):
        work = computation(form, Wanted.one(program.outputs[0].name, in_range))
        printer = dialect.printer({**working_names(work), **arguments}, work.tables)
        steps, results = merged(work, _MERGING)
        values = {printer.name(name): (language.double, printer(e)) for name, e in steps.items()}
        result = printer(*results.values())
        statement = f"RETURN {result};"
        if form is not forms[-1]:
            values[name := f"{PREFIX}_fast"] = "boolean" if in_range else language.double, result
            statement = f"IF {name}{'' if in_range else ' IS NOT NULL'} THEN RETURN {name}; END IF;"
        variables = "".join(
            f"  {language.variable.format(name=name, type=kind, value=value)}\n"
            for name, (kind, value) in values.items()
        )
        found[in_range] += language.block.format(variables=variables, statement=statement)
    return found
