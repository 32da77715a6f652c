"""Cuts a program into projections, since SQL has no variables.

Each stage reads only the one before it, and passes on only what is still needed. So the text
grows linearly with the program, and no engine meets its limit on columns.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Container, Mapping
from typing import NamedTuple

from aerolex.exporters.sql.computation import Computation, ref, substitute
from aerolex.registry.program import Expr

#: Column name to its expression over the columns of the stage before.
Stage = dict[str, Expr]

_COSTLY = frozenset({"exp", "log", "try_log", "pow", "sin", "cos", "atan", "locate", "pick"})


class Merging(NamedTuple):
    """When a step is written into those that read it."""

    depth: int = 9  # at most: SQLite's parser holds 100 tokens
    repeats: int = 12  # operations that may be done again to save a column, and perhaps a stage


def stages(
    work: Computation, merging: Merging | None = None, named: Container[str] = ()
) -> list[Stage]:
    """The first stage reads the inputs, and the last is the results."""
    steps, results = merged(work, merging, named)
    reads = {name: sorted(expr.refs()) for name, expr in steps.items()}
    final = sorted(set[str]().union(*(expr.refs() for expr in results.values())))
    level, last_read = _levels(reads, final, named)
    computed: defaultdict[int, Stage] = defaultdict(dict)
    for name, expr in steps.items():
        computed[level[name]][name] = expr
    live, cut = list(work.inputs), []
    for number in sorted(computed):
        cut.append({name: ref(name) for name in live if last_read[name] > number})
        cut[-1].update(computed[number])
        live = list(cut[-1])
    return [*cut, results]


def merged(
    work: Computation, merging: Merging | None = None, named: Container[str] = ()
) -> tuple[Stage, Stage]:
    """The steps that are ``named`` or worth a name, and the results, with the others written in."""
    depth, repeats = merging or Merging()
    uses = Counter[str]()
    for expr in (*work.steps.values(), *work.results.values()):
        for node in expr.walk():
            if node.op == "ref":
                uses[node.name] += 1
            elif node.op == "locate":  # it prints its argument once a knot
                uses.update(dict.fromkeys(node.refs(), repeats + 1))
    kept: Stage = {}
    written_in: Stage = {}
    for name, step in work.steps.items():
        expr = substitute(step, written_in)
        cost = sum(repeats + 1 if n.op in _COSTLY else 1 for n in expr.walk() if n.args)
        cheap = _depth(expr) <= depth and cost * (uses[name] - 1) <= repeats
        (written_in if cheap and name not in named else kept)[name] = expr
    return kept, {name: substitute(expr, written_in) for name, expr in work.results.items()}


def _depth(expr: Expr) -> int:
    return 1 + max(map(_depth, expr.args), default=0)


def _levels(
    reads: Mapping[str, list[str]], final: list[str], early: Container[str]
) -> tuple[dict[str, int], dict[str, int]]:
    """The stage that computes each step, and the last stage that reads each value.

    The results are stage 0, and earlier stages are negative. Every live value is a column, so a
    step is put off until just before its first reader. The exception is a step that is the last to
    read some value: taking it sooner lets that value's column go.
    """
    level: dict[str, int] = {"": 0}
    readers: defaultdict[str, list[str]] = defaultdict(list, {name: [""] for name in final})
    for name in reversed(list(reads)):
        level[name] = min(level[reader] for reader in readers[name]) - 1
        for read in reads[name]:
            readers[read].append(name)
    first = min(level.values())
    for name, needs in reads.items():
        soonest = max((level[read] + 1 for read in needs if read in level), default=first)
        frees = min(
            (max((level[r] for r in readers[read] if r != name), default=first) for read in needs),
            default=0,
        )
        level[name] = min(level[name], soonest if name in early else max(soonest, frees))
    return level, {name: max(level[r] for r in found) for name, found in readers.items()}
