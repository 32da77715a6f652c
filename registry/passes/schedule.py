"""Cuts a graph into named steps, and reads a program back into a graph."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from aerolex.registry.errors import FormulaError
from aerolex.registry.graph import Condition, Graph, Note
from aerolex.registry.passes.faults import in_order
from aerolex.registry.program import CONDITIONS, Expr, Flag, Input, Output, Program, Step
from aerolex.registry.units import slug

_MAX_DEPTH = 16  # of one step's expression
_MAX_SIZE = 80


class Result(NamedTuple):
    """An output that is still a graph node."""

    name: str
    unit: str
    node: int
    flags: tuple[Condition, ...] = ()


def roots_of(results: Sequence[Result]) -> list[int]:
    """Every node that some results need."""
    return [node for r in results for node in (r.node, *(flag.holds for flag in r.flags))]


def remap(results: Sequence[Result], new: dict[int, int]) -> list[Result]:
    """The results, after a rewrite of their graph."""
    return [
        r._replace(
            node=new[r.node], flags=tuple(Condition(new[f.holds], f.message) for f in r.flags)
        )
        for r in results
    ]


def transform(program: Program, rewrite: Callable[[Graph, list[int]], dict[int, int]]) -> Program:
    """A program after a pass over its graph. The pass maps each root to its replacement."""
    graph, results = to_graph(program)
    results = remap(results, rewrite(graph, roots_of(results)))
    return replace(schedule(graph, program.inputs, results), faults=program.faults)


def merge(programs: Sequence[Program]) -> Program:
    """Programs with the same inputs as one. Equal operations are shared, and none is changed."""
    graph = Graph()
    results = [result for program in programs for result in _read(program, graph, named=True)]
    faults = in_order(fault for program in programs for fault in program.faults)
    return replace(schedule(graph, programs[0].inputs, results), faults=faults)


def to_graph(program: Program) -> tuple[Graph, list[Result]]:
    """The graph of a program. Steps that are a quantity's value stay named."""
    graph = Graph()
    return graph, _read(program, graph, named=False)


def _read(program: Program, graph: Graph, named: bool) -> list[Result]:
    tables = {
        name: graph.table(name.rpartition("_table")[0], values)
        for name, values in program.tables.items()
    }
    known = {item.name: graph.input(item.name) for item in program.inputs}

    def build(expr: Expr) -> int:
        if expr.op == "ref":
            return known[expr.name]
        if expr.op == "const":
            return graph.const(expr.value)
        name = tables[expr.name] if expr.op in ("locate", "pick") else expr.name
        return graph.op(expr.op, *map(build, expr.args), name=name)

    for step in program.steps:
        stem = step.quantity or step.name.rstrip("0123456789").rstrip("_")
        note = Note(stem, step.formula, step.quantity, step.unit)
        with graph.noting(note):
            known[step.name] = build(step.expr)
        if named or step.quantity:
            graph.label(known[step.name], note)
    return [
        Result(
            o.name,
            o.unit,
            known[o.step],
            tuple(Condition(build(f.holds), f.message) for f in o.flags),
        )
        for o in program.outputs
    ]


def schedule(graph: Graph, inputs: Sequence[Input], results: Sequence[Result]) -> Program:
    """Name each node that is labelled, used twice or large, so nothing is written out twice."""
    results = [
        r._replace(flags=tuple(f for f in r.flags if f.holds != graph.true)) for r in results
    ]
    order = graph.below(roots_of(results))
    if graph.missing in order:
        names = ", ".join(result.name for result in results)
        raise FormulaError(
            f"The formulas give {names} no value for any input. Check their constants."
        )
    uses = Counter(roots_of(results))
    # A condition is never a step, so each use of it prints its operands again.
    for node in reversed(order):
        for arg in graph[node].args:
            uses[arg] += uses[node] if graph[node].op in CONDITIONS else 1
    outputs = {result.node for result in results}
    namer = _Namer([*(item.name for item in inputs), *(r.name for r in results), *graph.tables])
    exprs: dict[int, Expr] = {}
    shape: dict[int, tuple[int, int]] = {}
    steps = []
    for node in order:
        op, args, value, name = graph[node]
        note = graph.notes[node]
        if op == "bool":  # only a flag that never holds is left as one
            exprs[node] = Expr("lt", (Expr("const"), Expr("const")))
        else:
            exprs[node] = Expr(
                "ref" if op == "input" else op, tuple(exprs[a] for a in args), value, name
            )
        depth = 1 + max((shape[arg][0] for arg in args), default=0)
        size = 1 + sum(shape[arg][1] for arg in args)
        shared = note.named or uses[node] > 1 or depth >= _MAX_DEPTH or size >= _MAX_SIZE
        if node in outputs or (args and shared and op not in CONDITIONS):
            step = Step(namer.name(note), exprs[node], note.formula, note.quantity, note.unit)
            steps.append(step)
            exprs[node], depth, size = Expr("ref", name=step.name), 1, 1
        shape[node] = depth, size
    finished = tuple(
        Output(
            r.name,
            r.unit,
            exprs[r.node].name,
            tuple(Flag(exprs[f.holds], f.message) for f in r.flags),
        )
        for r in results
    )
    return Program(tuple(inputs), tuple(steps), finished, graph.tables).only()


class _Namer:
    """``vapor_pressure_hPa`` for a quantity; ``e_1``, ``e_2`` for the working towards it."""

    def __init__(self, taken: Sequence[str]) -> None:
        self.taken = {name.lower() for name in taken}
        self.counts = Counter[str]()

    def name(self, note: Note) -> str:
        stem = note.stem.rstrip("_")
        name = ""
        if note.quantity:
            name = stem = f"{stem}_{'value' if note.unit == '1' else slug(note.unit)}"
        while not name or name.lower() in self.taken:
            self.counts[stem.lower()] += 1
            name = f"{stem}_{self.counts[stem.lower()]}"
        self.taken.add(name.lower())
        return name
