"""Chooses the forms of one output, for its scalar macros and for its table macro.

Where a kernel pays, it goes first, and the full program takes the rows that it leaves.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from aerolex.exporters.sql.computation import all_of
from aerolex.exporters.sql.dialect import PREFIX, lean
from aerolex.exporters.sql.duckdb.forms import FIELDS, Form
from aerolex.exporters.sql.duckdb.helpers import Helpers
from aerolex.exporters.sql.duckdb.projections import additions, projected
from aerolex.registry.passes.kernel import kernel
from aerolex.registry.passes.polynomials import Costs
from aerolex.registry.program import Program

# The most nodes to paste. Each query pays some 25 microseconds a node to plan them.
_PASTED = 8000
_BEHIND_A_KERNEL = 2500
_SHORT = 1000  # for a table macro, and for a program with branches, in which nothing is shared
_COSTS = Costs(functions=0.6, compiled=False)


class Output:
    """A program of one output. Its methods take SQL for a double for each input."""

    def __init__(self, program: Program, helpers: Helpers) -> None:
        program = lean(replace(program, inputs=program.used_inputs()))
        self.helpers, self.name = helpers, program.outputs[0].name
        self.full = Form(program, helpers)
        self.size = self.full.parts.size()
        branches = any(node.op == "select" for s in program.steps for node in s.expr.walk())
        self.fast: Form | None = None  # the kernel of the table macro
        self.first: Form | None = None  # the kernel of the scalar macros, which must be pasted
        if not program.tables and self.size > (_SHORT if branches else _PASTED):
            if self.size > _PASTED and (fitted := kernel(program, _COSTS)):
                self.fast = self.first = Form(fitted, helpers, is_kernel=True)
            elif branches and (pieces := kernel(program, None)):
                self.first = Form(pieces, helpers, is_kernel=True)
        if self.first and self.first.parts.size() > _PASTED:
            self.first = None

    @property
    def is_plain(self) -> bool:
        """Whether its value needs no lambda, which a generated column cannot have."""
        return self._is_pasted(in_range=False)

    def column(self, in_range: bool, arguments: Mapping[str, str]) -> str:
        """The value or its companion."""
        given, names = [arguments[n] for n in self.full.parameters], self.full.parameters.values()
        if self.first and self.first.parts.size(in_range) <= 2 * _PASTED:
            rest = f"CASE WHEN {self._possible(*names)}\nTHEN {self._full(in_range, *names)} END"
            body = f"coalesce({self.first.pasted(in_range)(*names)},\n{rest})"
            text = self.full.define("either", "The fast path, or else the full form.", body)(*given)
        else:
            text = self._full(in_range, *given)
        return f"coalesce({text}, false)" if in_range else text

    def query(self, source: str, arguments: Mapping[str, str]) -> str:
        """Every column of ``source``, then the value and its companion."""
        form = self.fast or self.full
        names = form.short_names(PREFIX)
        given = [names[name] for name in form.parameters]
        added = [{names[name]: arguments[name] for name in form.parameters}]
        value, in_range = (names[field] for field in FIELDS)
        if self.size <= _SHORT and self._is_pasted(in_range=True):
            added.append({value: self._full(False, *given), in_range: self._full(True, *given)})
        else:
            work = form.computation(form.parts.checks, form.parts.flags)
            added += additions(work, names, form.printer)
        if self.fast:
            rest, left = f"{PREFIX}_rest", f"{in_range} IS NULL AND {self._possible(*given)}"
            added.append({rest: f"CASE WHEN {left} THEN {self.full.staged(*given)} END"})
            value, in_range = f"coalesce({value}, {rest}.value)", f"{in_range}, {rest}.in_range"
        results = {self.name: value, f"{self.name}_in_range": f"coalesce({in_range}, false)"}
        return projected(source, added, results, self.helpers)

    def _is_pasted(self, in_range: bool) -> bool:
        limit = _BEHIND_A_KERNEL if self.first else _PASTED
        return self.size <= limit and self.full.parts.size(in_range) <= 2 * limit

    def _full(self, in_range: bool, *given: str) -> str:
        if self._is_pasted(in_range):
            return self.full.pasted(in_range)(*given)
        return f"{self.full.staged(*given)}.{FIELDS[in_range]}"

    def _possible(self, *given: str) -> str:
        """The checks on the inputs. They spare the full form the rows that are missing."""
        names = self.full.parameters
        own = [
            check
            for check in self.full.parts.checks
            if all(arg.op == "const" or arg.name in names for arg in check.args)
        ]
        body = self.full.printer(names)(all_of(own)) if own else "true"
        return self.full.define("possible", "The checks on the inputs.", body)(*given)
