"""A graph's values on sample rows, by which the passes that approximate it choose and check."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from aerolex.registry.graph import Graph
from aerolex.registry.operations import Floats, apply
from aerolex.registry.passes.schedule import Result
from aerolex.registry.program import Input

_ROWS = 20_000


class Sample:
    """Call it with a node, for its value on each row. ``given`` has those of some nodes."""

    def __init__(self, graph: Graph, given: Mapping[int, Floats]) -> None:
        self.graph, self.given, self.rows = graph, given, max(map(len, given.values()), default=0)
        self._known: dict[int, Any] = dict(given)

    def __call__(self, node: int) -> Any:
        graph, known = self.graph, self._known
        with np.errstate(all="ignore"):
            for current in graph.below([node], known):
                op, args, value, name = graph[current]
                if current not in known and args:
                    known[current] = apply(op, [known[a] for a in args], graph.tables.get(name, ()))
                known.setdefault(current, bool(value) if op == "bool" else value)
        return np.broadcast_to(known[node], self.rows)

    def in_range(self, results: Sequence[Result]) -> Sample:
        """The rows on which every result has a value, and none is flagged."""
        good = np.ones(self.rows, dtype=np.bool_)
        for result in results:
            good &= ~np.isnan(self(result.node))
            for flag in result.flags:
                good &= self(flag.holds)
        return Sample(self.graph, {node: values[good] for node, values in self.given.items()})


def usual_sample(graph: Graph, inputs: Sequence[Input]) -> Sample:
    """Seeded rows over the inputs' usual ranges. There are none unless each has one."""
    rows = _ROWS * all(math.isfinite(end) for item in inputs for end in item.usual)
    rng, given = np.random.default_rng(0), {}
    for item in inputs:
        # Half are crowded to the top, where most observations of pressure lie.
        shares = rng.random(rows) ** rng.choice([1, 0.3], rows)
        given[graph.input(item.name)] = np.interp(shares, (0, 1), item.usual)
    return Sample(graph, given)
