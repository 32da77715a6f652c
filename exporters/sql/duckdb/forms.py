"""Writes a program as helper macros of its inputs, in one of two forms: a macro has no variables.

A short one is *pasted*: each step stands wherever it is read, and DuckDB computes equal parts once.
A long one is *staged*: a struct of values passes through a lambda for each stage. Neither is a
subquery, which could reorder the rows, and would take a window function among its arguments for
its own.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import pairwise

from aerolex.exporters.names import claim_name
from aerolex.exporters.sql.computation import Computation, all_of, op, ref, substitute
from aerolex.exporters.sql.dialect import indexed
from aerolex.exporters.sql.duckdb.helpers import Call, Helpers
from aerolex.exporters.sql.duckdb.printer import HelperPrinter, Printer
from aerolex.exporters.sql.single_expression import unchecked, written_out
from aerolex.exporters.sql.stages import Merging, Stage, stages
from aerolex.registry.program import CONDITIONS, Expr, Program

FIELDS = ("value", "in_range")
_TESTS = ("ok", "valid")  # the checks so far, and the flags
_BEFORE_A_LAMBDA = 600  # nodes
_NESTED_STAGES = 60  # the time to bind nested lambdas grows as the square of their number
_SPENT_FIELDS = 4  # a struct keeps so many that nothing reads again, to save listing the others
_MERGING = Merging(depth=80, repeats=6)


class Form:
    """A program of one output. Its ``in_range`` is NULL where it has no value, or cannot tell."""

    def __init__(self, program: Program, helpers: Helpers, is_kernel: bool = False) -> None:
        self.helpers, self.tables, name = helpers, program.tables, program.outputs[0].name
        self.parts = unchecked(program, every=is_kernel)
        self.stem = "fast_" * is_kernel + name
        self.about = f"The fast path of {name}." if is_kernel else f"{name}, checked."
        taken = {*FIELDS}
        self.parameters = {i.name: claim_name(_initials(i.name), taken, 99) for i in program.inputs}
        self.steps = {step.name: step for step in self.parts.steps}
        reads = [*(step.expr for step in self.parts.steps), *self.parts.checks, *self.parts.flags]
        uses = Counter(node.name for expr in reads for node in expr.walk() if node.op == "ref")
        self.marked = {
            name: Expr("step", (s.expr,), name=name) if s.quantity or uses[name] > 1 else s.expr
            for name, s in self.steps.items()
        }

    def define(self, stem: str, about: str, body: str) -> Call:
        """A helper of the inputs."""
        return self.helpers.define(stem, about, [*self.parameters.values()], body)

    def printer(self, names: Mapping[str, str], whole: bool = False) -> HelperPrinter:
        """A printer of its steps, given SQL for the values that they read."""
        return HelperPrinter(names, self.tables, self.steps, self.helpers, whole)

    def short_names(self, prefix: str = "") -> dict[str, str]:
        """A name for each value that a stage may hold, which is no parameter's."""
        names = {name: f"in{place}" for place, name in enumerate(self.parameters, 1)}
        taken = {*names.values(), *self.parameters.values()}
        names |= {name: claim_name(name, taken, 99) for name in (*FIELDS, *_TESTS)}
        for name, step in self.steps.items():
            # A quantity is passed on through many stages, so it goes by its initials.
            names[name] = claim_name(_initials(step.quantity) if step.quantity else name, taken, 99)
        return {name: prefix + short for name, short in names.items()}

    def pasted(self, in_range: bool) -> Call:
        """The value or its companion, with no lambda."""
        printer, parts = self.printer(self.parameters, whole=True), self.parts
        value, *checks = written_out(self.marked, [parts.value, *parts.checks])
        body = f"{printer(value)}\n+ [0e0][{printer.bits(checks)}]"
        call = self.define(self.stem, self.about, body)
        if not in_range:
            return call
        flags = printer.bits(written_out(self.marked, parts.flags))
        body = f"({flags})\n+ 0e0 * {call(*self.parameters.values())} = 1"
        return self.define("in_range", "Its validity ranges.", body)

    @cached_property
    def staged(self) -> Call:
        """A struct of ``FIELDS``."""
        cut = self._stages()
        if len(cut) > _NESTED_STAGES:
            return self.define(self.stem, self.about, self._folded(cut))
        # What stands before the first lambda runs fastest, so it takes all the stages that it can.
        start = {name: ref(name) for name in self.parameters}
        while cut[1:]:
            joined = {name: substitute(expr, start) for name, expr in cut[0].items()}
            if sum(1 for expr in joined.values() for _ in expr.walk()) > _BEFORE_A_LAMBDA:
                break
            start, cut = joined, cut[1:]
        start = {n: op("every", e) if e.op in CONDITIONS else e for n, e in start.items()}
        fields = self.short_names()
        first = _struct(start, fields, self.printer(self.parameters, whole=True))
        later, held = [], {*start}
        for before, stage in pairwise([start, *cut]):
            printer = self.printer({name: f"s.{fields[name]}" for name in before})
            if stage is cut[-1] or len(held - {*stage}) > _SPENT_FIELDS:
                later.append(_struct(stage, fields, printer))
                held = {*stage}
            else:
                new = (f",\n {fields[n]} := {printer(e)}" for n, e in stage.items() if e != ref(n))
                later.append(f"struct_update(s{''.join(new)})")
                held |= {*stage}
        return self.define(self.stem, self.about, self.helpers.chain(first, later))

    def computation(self, checks: Sequence[Expr], flags: Sequence[Expr]) -> Computation:
        """``FIELDS``, given conditions that stand for its checks and its flags."""
        value = op("require", all_of(checks), self.parts.value) if checks else self.parts.value
        present = op("present", ref(FIELDS[0]))
        in_range = op("require", present, all_of(flags or [present]))
        results = dict(zip(FIELDS, (ref(FIELDS[0]), in_range), strict=True))
        steps = self.marked | {FIELDS[0]: value}
        return Computation(tuple(self.parameters), steps, results, self.tables).only(FIELDS)

    def _stages(self) -> list[Stage]:
        """Each field slows a lambda, so a condition is tested early and joins one of two fields."""
        found = dict(zip(_TESTS, (self.parts.checks, self.parts.flags), strict=True))
        tests = {kind: {f"{kind} {i}": c for i, c in enumerate(found[kind])} for kind in _TESTS}
        steps = self.marked | tests["ok"] | tests["valid"]
        named = [self.parts.value.name, *tests["ok"], *tests["valid"]]
        work = Computation(tuple(self.parameters), steps, {n: ref(n) for n in named}, self.tables)
        *cut, _ = stages(work.only(named), _MERGING, named)
        held: dict[str, list[Expr]] = {kind: [] for kind in _TESTS}
        for stage in cut:
            for kind, names in tests.items():
                new = [e for name in names if (e := stage.pop(name, ref(name))) != ref(name)]
                if held[kind] or new:
                    stage[kind], held[kind] = all_of(held[kind] + new), [ref(kind)]
        last = self.computation(held["ok"], held["valid"])
        value = {FIELDS[0]: last.steps[FIELDS[0]]}
        return [*cut, {name: substitute(expr, value) for name, expr in last.results.items()}]

    def _folded(self, cut: list[Stage]) -> str:
        """A list of doubles, which one lambda takes through the stages by their numbers."""
        work = Computation(tuple(self.parameters), {}, {}, self.tables)
        truth = {kind: Expr("lt", (Expr("const"), ref(kind))) for kind in _TESTS}
        cut = [
            {
                n: op("bit", substitute(e, truth)) if n in _TESTS else substitute(e, truth)
                for n, e in stage.items()
            }
            for stage in cut
        ]
        *bodies, results = indexed(Printer, work, cut, "s[{1}]")

        def choice(start: int, end: int) -> str:
            middle = (start + end) // 2
            if middle == start:
                return f"\n[{', '.join(bodies[start])}]"
            first, second = choice(start, middle), choice(middle, end)
            return f"CASE WHEN x[1] < {middle} THEN {first} ELSE {second} END"

        numbers = f"list_transform(range({len(bodies)}), lambda x: [x::DOUBLE])"
        given = ", ".join(self.parameters.values())
        fold = f"list_reduce({numbers}, lambda s, x: {choice(0, len(bodies))}, [{given}])"
        struct = ", ".join(f"{name}: {text}" for name, text in zip(FIELDS, results, strict=True))
        return f"list_transform([{fold}], lambda s: {{{struct}}})[1]"


def _initials(name: str) -> str:
    """A short parameter, which is no keyword: ``a_t`` for air_temperature."""
    words = [word for word in name.split("_") if word]
    return "_".join(word[0] for word in words) if words[1:] else f"{name}_"


def _struct(stage: Stage, fields: Mapping[str, str], printer: Printer) -> str:
    """The values that are only passed on share a line."""
    items = {name: f"{fields[name]}: {printer(expr)}" for name, expr in stage.items()}
    passed = [items.pop(name) for name, expr in stage.items() if expr.op == "ref"]
    lines = [", ".join(passed)] * bool(passed) + [*items.values()]
    return "{" + (",\n ".join(lines) or "nothing: 0") + "}"
