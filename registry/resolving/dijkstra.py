"""Dijkstra's shortest path, in Knuth's form for steps that need several inputs at once."""

from __future__ import annotations

import heapq
from collections.abc import Callable, Mapping, Sequence

from aerolex.registry.resolving.derivation import Cost, Derivation
from aerolex.registry.resolving.rules import Rule


def cheapest(
    goal: str,
    rules: Sequence[Rule],
    own: Sequence[Cost],
    entering: Mapping[int, Derivation | None],
    done: dict[str, Derivation],
    expand: Callable[[int, Mapping[str, Derivation]], Derivation | None],
) -> Derivation | None:
    """Settle the cheapest quantity next, until that is the goal. ``done`` holds those settled.

    A rule is known by its place in ``rules``. ``own`` has its cost alone, and ``expand`` gives its
    derivation from what is settled. One that is in ``entering`` has its derivation already.
    Of equal costs, the shallower derivation wins, and then the earlier rule.
    """
    # A rule whose inputs are settled enters the heap with only its own cost, and None. When it
    # reaches the top it is expanded, and goes back in with its whole cost.
    heap: list[tuple[Cost, int, int, Derivation | None]] = []
    waiting: dict[str, list[int]] = {}
    for index, rule in enumerate(rules):
        if index in entering:
            if found := entering[index]:
                heapq.heappush(heap, (found.cost, found.depth, index, found))
        elif rule.inputs <= done.keys():
            heapq.heappush(heap, (own[index], 0, index, None))
        else:
            for name in rule.inputs:
                waiting.setdefault(name, []).append(index)
    while heap:
        _, _, index, derivation = heapq.heappop(heap)
        output = rules[index].output
        if output in done:
            continue
        if derivation is None:
            derivation = expand(index, done)
            if derivation:
                heapq.heappush(heap, (derivation.cost, derivation.depth, index, derivation))
            continue
        if output == goal:
            return derivation
        done[output] = derivation
        for ready in waiting.get(output, ()):
            if rules[ready].inputs <= done.keys():
                heapq.heappush(heap, (own[ready], 0, ready, None))
    return None
