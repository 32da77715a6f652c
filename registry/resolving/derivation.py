"""How a quantity is obtained: a tree of formulas, and what it costs."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from aerolex.registry.model import Formula

#: A derivation's steps, inputs first. Each names its inputs and calls by their place in the list.
Outline = list[tuple[str, str, str, dict[str, int], dict[str, int], bool]]


class Cost(NamedTuple):
    """How many formulas of a derivation have each drawback. ``resolver.py`` has an example.

    Costs compare as tuples do, so one more of an earlier count outweighs any number of later ones.
    """

    #: It yields a quantity for which ``using`` names another formula.
    overridden: int = 0
    #: Its preference is "approximation".
    approximations: int = 0
    #: It is from a user's own source, which ``using`` does not name. So loading a formula file
    #: never changes a result that the stored formulas can reach.
    unrequested: int = 0
    #: Its preference is "alternative".
    alternatives: int = 0
    #: Its preference is "source", and that source is not in the context.
    borrowed: int = 0
    #: A source that stands earlier in the context has its own formula for this quantity.
    foreign: int = 0
    #: Every formula counts here, so that of otherwise equal ways the shortest wins.
    length: int = 0
    #: Its source is not in the context. This only settles a tie in length.
    outside: int = 0


@dataclass(frozen=True, eq=False)
class Derivation:
    """How one quantity is obtained.

    With no formula and no inputs, it is given or assumed. With inputs and no formula, it is
    *solved for*: it has the value at which its two ``calls``, which read it and the inputs, agree.
    """

    quantity: str
    formula: Formula | None = None
    symbol: str = ""
    inputs: Mapping[str, Derivation] = field(default_factory=dict)  # by the formula's symbol
    calls: Mapping[str, Derivation] = field(default_factory=dict)  # by the formula's function
    assumed: bool = False
    cost: Cost = field(default_factory=Cost)
    depth: int = 0

    @property
    def is_solved(self) -> bool:
        """Whether a chain is solved for it."""
        return self.formula is None and bool(self.inputs)

    @cached_property
    def passed(self) -> frozenset[str]:
        """Its own quantity, and each that it comes from outside functions."""
        return frozenset([self.quantity]).union(*(step.passed for step in self.inputs.values()))

    def walk(self, calls: bool = True) -> Iterator[Derivation]:
        """Each derivation once, inputs first. ``calls`` includes those inside functions."""
        return _walk(self, calls, set())

    def outline(self) -> Outline:
        """Plain data that is equal for two derivations only if they compute alike."""
        number = {step: index for index, step in enumerate(self.walk())}
        return [
            (
                d.quantity,
                d.formula.id if d.formula else "",
                d.symbol,
                {symbol: number[child] for symbol, child in d.inputs.items()},
                {name: number[child] for name, child in d.calls.items()},
                d.assumed,
            )
            for d in number
        ]

    def leaves(self) -> list[Derivation]:
        """The given and assumed quantities that it uses."""
        return list({d.quantity: d for d in self.walk(calls=False) if not d.inputs}.values())

    def given(self) -> set[str]:
        """The names of the given quantities that it uses."""
        return {leaf.quantity for leaf in self.leaves() if not leaf.assumed}

    def formulas(self) -> set[Formula]:
        """Each formula that it uses, in functions too."""
        return {step.formula for step in self.walk() if step.formula}

    def own_formulas(self) -> list[Formula]:
        """The formula of each step outside functions, inputs first."""
        return [step.formula for step in self.walk(calls=False) if step.formula]

    def grafted(self, parts: Mapping[str, Derivation]) -> Derivation:
        """The same, with some of its quantities obtained in other ways."""
        new: dict[Derivation, Derivation] = {}
        for step in self.walk(calls=False):
            inputs = {symbol: new[source] for symbol, source in step.inputs.items()}
            same = inputs == step.inputs
            new[step] = parts.get(step.quantity) or (step if same else replace(step, inputs=inputs))
        return new[self]


class Answer(NamedTuple):
    """What the resolver makes of one target."""

    root: Derivation
    #: Ways to quantities that serve only to flag the result, such as a relative humidity.
    watched: tuple[Derivation, ...] = ()
    #: For each input that repeats the others, the way to it from those.
    checks: tuple[Derivation, ...] = ()


def _walk(derivation: Derivation, calls: bool, seen: set[Derivation]) -> Iterator[Derivation]:
    if derivation not in seen:
        seen.add(derivation)
        for child in (*derivation.inputs.values(), *(derivation.calls.values() if calls else ())):
            yield from _walk(child, calls, seen)
        yield derivation


def from_outlines(outlines: Iterable[Outline], formulas: Mapping[str, Formula]) -> list[Derivation]:
    """The derivations that have some outlines, without their costs. Equal parts are one object."""
    shared: dict[object, Derivation] = {}
    roots = []
    for outline in outlines:
        steps: list[Derivation] = []
        for quantity, formula, symbol, input_places, call_places, assumed in outline:
            inputs = {name: steps[place] for name, place in input_places.items()}
            calls = {name: steps[place] for name, place in call_places.items()}
            step = Derivation(quantity, formulas.get(formula), symbol, inputs, calls, assumed)
            key = quantity, formula, assumed, *inputs.values(), *calls.values()
            steps.append(shared.setdefault(key, step))
        roots.append(steps[-1])
    return roots
