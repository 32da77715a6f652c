"""Each direction of a formula as a rule from inputs to a result, and what rules can reach."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations

from aerolex.registry.catalog import Registry
from aerolex.registry.model import Formula

_MAX_TRIALS = 20_000  # sets of inputs tried for one error message


@dataclass(frozen=True, eq=False)
class Rule:
    """A formula, solved for one of its symbols."""

    formula: Formula
    symbol: str
    output: str
    inputs: frozenset[str]


@lru_cache(maxsize=16)
def all_rules(registry: Registry) -> tuple[Rule, ...]:
    """Every direction of every formula, in an order that does not depend on the files'."""
    rules = []
    for _, formula in sorted(registry.formulas.items()):
        quantities = frozenset(slot.quantity for slot in formula.symbols.values())
        for symbol, output in zip(formula.solves, formula.outputs, strict=True):
            rules.append(Rule(formula, symbol, output, quantities - {output}))
    return tuple(rules)


def reachable(rules: Sequence[Rule], given: Iterable[str]) -> set[str]:
    """The given quantities, and all that the rules lead to from them."""
    known, waiting = set(given), rules
    while True:
        size, rest = len(known), []
        for rule in waiting:
            if rule.inputs <= known:
                known.add(rule.output)
            elif rule.output not in known:
                rest.append(rule)
        if len(known) == size:
            return known
        waiting = rest


def leading_to(rules: Sequence[Rule], goal: str) -> list[Rule]:
    """The rules that could take part in deriving ``goal``."""
    by_output: dict[str, list[Rule]] = {}
    for rule in rules:
        if goal not in rule.inputs:
            by_output.setdefault(rule.output, []).append(rule)
    wanted, queue = {goal}, [goal]
    while queue:
        for rule in by_output.get(queue.pop(), ()):
            queue += rule.inputs - wanted
            wanted |= rule.inputs
    return [rule for rule in rules if rule.output in wanted and goal not in rule.inputs]


def smallest_additions(
    registry: Registry, rules: Sequence[Rule], goal: str, given: frozenset[str]
) -> list[tuple[str, ...]]:
    """The smallest sets of further inputs that reach ``goal``, of those an observer measures."""
    rules = leading_to(rules, goal)
    derived = {rule.output for rule in rules}
    inputs = {name for rule in rules for name in rule.inputs} - reachable(rules, given)
    ordered = [name for name in registry.quantities if name in inputs]
    measured = [name for name in ordered if registry.quantities[name].measured]
    leaves = [name for name in ordered if name in measured or name not in derived]

    def reaches(extra: Iterable[str]) -> bool:
        return goal in reachable(rules, given.union(extra))

    pool = next((pool for pool in (measured, leaves, ordered) if reaches(pool)), None)
    if pool is None:
        return []
    essential = [name for name in pool if not reaches(set(pool) - {name})]
    optional = [name for name in pool if name not in essential]
    for batch in _by_size(optional):
        found = [(*essential, *extra) for extra in batch if reaches((*essential, *extra))]
        if found:
            return found
    for name in reversed(optional):  # too many sets to try, so drop what can be spared
        if reaches(set(pool) - {name}):
            pool = [other for other in pool if other != name]
    return [tuple(pool)]


def describe_options(options: Sequence[tuple[str, ...]]) -> str:
    """Sets of inputs in few words: names that can stand for each other are joined by "or"."""
    groups: dict[frozenset[frozenset[str]], list[str]] = {}
    for name in dict.fromkeys(name for option in options for name in option):
        rests = frozenset(frozenset(option) - {name} for option in options if name in option)
        groups.setdefault(rests, []).append(name)
    text = {name: " or ".join(group) for group in groups.values() for name in group}
    sets = {frozenset(map(text.get, option)): [text[name] for name in option] for option in options}
    return ";\n  or else ".join(
        " and ".join(f"({part})" if " " in part and len(parts) > 1 else part for part in parts)
        for parts in sets.values()
    )


def _by_size(names: Sequence[str]) -> Iterator[Iterable[tuple[str, ...]]]:
    for size in range(len(names) + 1):
        if math.comb(len(names), size) > _MAX_TRIALS:
            return
        yield combinations(names, size)
