"""Chooses the formulas that lead from the given quantities to a target.

Take vapour pressure from temperature and relative humidity. The definition of relative humidity
gives it from the saturation pressure, and five sources each have a formula for that. Every way gets
a ``Cost``, which counts its drawbacks, the worst kind first. The cheapest way is taken:

>>> def show(goal, given, *using):
...     found = Resolver(aerolex.load(), using).resolve(goal, given)
...     print(*(step.formula.id for step in found.walk() if step.formula))
>>> air = ["air_temperature", "relative_humidity"]
>>> show("vapor_pressure", air)
wmo1966.goff_gratch_water wmo1966.relative_humidity
>>> show("vapor_pressure", air, "grote1980")
grote1980.saturation wmo1966.relative_humidity
>>> show("vapor_pressure", air, "jones1981.saturation")
jones1981.saturation wmo1966.relative_humidity

Each way has two formulas, so length does not decide. These counts do:

====================  ===========  ====================  =================
``using``             Goff-Gratch  Grote's               Jones's
====================  ===========  ====================  =================
nothing               (wins)       borrowed              borrowed
grote1980             foreign      (wins)                borrowed, foreign
jones1981.saturation  overridden   overridden, borrowed  (wins)
====================  ===========  ====================  =================

A formula is at home in the *context* of a search, which is a list of sources: those that ``using``
names, then those of the formulas between here and the target. So the inputs of Ciddor's refractive
index are searched with Ciddor in the context, and take his saturation pressure.

The search is Dijkstra's shortest path, in Knuth's form for steps that need several inputs at once.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from aerolex.registry import limits
from aerolex.registry.catalog import Registry
from aerolex.registry.errors import ResolveError
from aerolex.registry.model import Preference
from aerolex.registry.resolving.derivation import Cost, Derivation
from aerolex.registry.resolving.lower_bounds import LowerBounds
from aerolex.registry.resolving.rules import (
    Rule,
    all_rules,
    describe_options,
    leading_to,
    reachable,
    smallest_additions,
)

#: Has the key (source, quantity) where that source has a usual formula for that quantity. The value
#: is true if the formula is written for the quantity, and false if it must be solved backwards.
_Offers = dict[tuple[str, str], bool]


class _Problem(NamedTuple):
    """One search. Equal problems are solved once."""

    goal: str
    given: frozenset[str]
    context: tuple[str, ...]
    banned: frozenset[str] = frozenset()  # what this search is an input of, so must not derive
    calling: frozenset[str] = frozenset()  # the results of the functions that it is inside
    claimed: frozenset[str] = frozenset()  # see `Resolver.find`


class Resolver:
    """Resolves targets, each on its own, under one ``using``."""

    def __init__(self, registry: Registry, using: Iterable[str] = ()) -> None:
        self.registry = registry
        using = tuple(dict.fromkeys(using))
        self.sources = tuple(name for name in using if name in registry.sources)
        self.pinned = {registry.formula(name) for name in using if name not in registry.sources}
        self.rules = [
            rule
            for rule in all_rules(registry)
            if rule.formula.preference != "approximation"
            or rule.formula in self.pinned
            or rule.formula.source in self.sources
        ]
        self._has_usual = {
            (rule.formula.source, rule.output)
            for rule in self.rules
            if rule.formula.preference not in ("alternative", "approximation")
        }
        self._barred = {name for rule in self.rules for name in rule.formula.never_gives}
        self.defaults = frozenset(name for name, q in registry.quantities.items() if q.default)
        self._solved: dict[_Problem, Derivation | None] = {}
        self._search_limit = limits.SEARCHES
        self._lower_bounds = LowerBounds(self.rules, self.pinned)
        self._usable: dict[tuple[frozenset[str], bool], list[Rule]] = {}

    def find(
        self, goal: str, given: Iterable[str], context: Sequence[str] = ()
    ) -> Derivation | None:
        """The best derivation, if there is one. ``context`` adds sources to prefer.

        To bring in a formula that ``using`` names, we *claim* a quantity for it: any other formula
        that yields that quantity then counts as overridden. Which quantity to claim is not always
        plain. The linear altimeter formula usually yields the altimeter setting. Asked for the
        pressure from a given setting, claiming the setting changes nothing, but claiming the
        pressure too brings the formula in, solved backwards:

        >>> resolver = Resolver(aerolex.load(), ["wmo1966.altimeter_setting_linear"])
        >>> resolver.find("air_pressure", ["altimeter_setting", "elevation"]).formula.id
        'wmo1966.altimeter_setting_linear'

        So the claims are tried in turn, until every named formula takes part: first their usual
        results, then all that they can be solved for, then each of those alone. The last is needed
        because a wide claim can push the search onto a route that avoids those quantities, and so
        avoids the named formula too. The attempt that uses the most named formulas is kept.
        """
        sources = tuple(dict.fromkeys((*self.sources, *context)))
        problem = _Problem(goal, frozenset(given), sources)
        self._search_limit = len(self._solved) + limits.SEARCHES
        plain = self._solve(problem)
        if plain is None or not self.pinned:
            return plain
        usual = frozenset(output for formula in self.pinned for output in formula.outputs[:1])
        every = frozenset(output for formula in self.pinned for output in formula.outputs)
        found = []
        for claimed in (usual, every, *(frozenset([output]) for output in sorted(every))):
            try:
                found.append(self._solve(problem._replace(claimed=claimed)) or plain)
            except ResolveError:  # past a limit, so only a long detour could use the named formula
                break
            if self._pins_used(found[-1]) == len(self.pinned):
                break
        best = max([*found, plain], key=self._pins_used)
        return best if self._pins_used(best) else plain

    def _pins_used(self, derivation: Derivation) -> int:
        return len(self.pinned & {step.formula for step in derivation.walk()})

    def resolve(self, goal: str, given: Iterable[str]) -> Derivation:
        """The best derivation, or an error that says which inputs would reach the goal."""
        given = frozenset(given)
        found = self.find(goal, given)
        if found is None:
            raise ResolveError(self._unreachable(goal, given))
        return found

    def _solve(self, problem: _Problem) -> Derivation | None:
        """Search once for each problem, and stop at the limits."""
        if problem not in self._solved:
            nested = (
                len(problem.calling) > limits.CALL_DEPTH
                or len(problem.context) > limits.CHAIN_DEPTH
            )
            if nested or len(self._solved) > self._search_limit:
                raise ResolveError(
                    f"Resolving {problem.goal} is past the limit of {limits.CALL_DEPTH} nested "
                    f"functions or {limits.SEARCHES} searches. Load fewer formulas."
                )
            self._solved[problem] = self._search(problem)
        return self._solved[problem]

    def _avoiding(self, problem: _Problem, banned: frozenset[str]) -> Derivation | None:
        """Solve a problem without deriving a ``banned`` quantity, which would make a circle.

        Each set of bans is a new problem to solve. So we start with none, which other callers have
        probably solved already, and add only those that the answer turns out to break.
        """
        met: frozenset[str] = frozenset()
        while found := self._solve(problem._replace(banned=met)):
            used = banned & {step.quantity for step in found.walk(calls=False) if step.formula}
            if not used:
                break
            met |= used
        return found

    def _candidates(self, problem: _Problem, known: frozenset[str]) -> list[Rule]:
        """The rules whose inputs can be reached, and which lead to the goal without a circle."""
        key = problem.given, bool(problem.calling)
        if key not in self._usable:
            within = reachable(self.rules, known)
            self._usable[key] = [
                r for r in self.rules if r.inputs <= within and r.output not in known
            ]
        rules = [
            rule
            for rule in self._usable[key]
            if rule.output not in problem.banned
            and not any(
                f.result.quantity in problem.calling for f in rule.formula.functions.values()
            )
        ]
        rules = [rule for rule in rules if problem.goal not in rule.inputs]
        within = reachable(rules, known)
        return leading_to([rule for rule in rules if rule.inputs <= within], problem.goal)

    def _search(self, problem: _Problem) -> Derivation | None:
        # No default is assumed inside a function. It sees only its arguments, so it would take the
        # default CO2 even where the user has given another.
        assumed = frozenset() if problem.calling else self.defaults - problem.given
        done = {name: Derivation(name, assumed=name in assumed) for name in problem.given | assumed}
        if problem.goal in done:
            return done[problem.goal]
        rules = self._candidates(problem, frozenset(done))
        offered = self._offered(rules)
        own = [self._own_cost(rule, problem, offered) for rule in rules]
        # A rule of a source that is new to the context needs a new search for each of its inputs,
        # and most such rules lose anyway. So each starts as a placeholder with the least cost that
        # it could have. Only if the winner holds a placeholder do we work it out, and go again.
        least = self._lower_bounds.costs(frozenset(done), problem.claimed)
        entering: dict[int, Derivation | None] = {}
        placeholders: dict[Derivation, int] = {}
        for index, rule in enumerate(rules):
            if self._context(rule, problem) != problem.context:
                cost = Cost(*map(max, own[index], least[rule]))
                placeholder = Derivation(rule.output, cost=cost)
                entering[index], placeholders[placeholder] = placeholder, index
        while best := self._cheapest(problem, rules, own, entering, dict(done)):
            pending = [placeholders[s] for s in best.walk(calls=False) if s in placeholders]
            if not pending:
                break
            for index in pending:
                entering[index] = self._expand(rules[index], own[index], problem, done)
        return best

    def _cheapest(
        self,
        problem: _Problem,
        rules: Sequence[Rule],
        own: Sequence[Cost],
        entering: Mapping[int, Derivation | None],
        done: dict[str, Derivation],
    ) -> Derivation | None:
        """Dijkstra's loop: settle the cheapest quantity next, until that is the goal.

        Of equal costs, the shallower derivation wins, and then the formula whose id is first.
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
                derivation = self._expand(rules[index], own[index], problem, done)
                if derivation:
                    heapq.heappush(heap, (derivation.cost, derivation.depth, index, derivation))
                continue
            if output == problem.goal:
                return derivation
            done[output] = derivation
            for ready in waiting.get(output, ()):
                if rules[ready].inputs <= done.keys():
                    heapq.heappush(heap, (own[ready], 0, ready, None))
        return None

    @staticmethod
    def _context(rule: Rule, problem: _Problem) -> tuple[str, ...]:
        """The context in which the inputs of a rule are searched. A definition adds no source."""
        formula = rule.formula
        if formula.preference == "definition" or formula.source in problem.context:
            return problem.context
        return (*problem.context, formula.source)

    def _expand(
        self, rule: Rule, own: Cost, problem: _Problem, done: Mapping[str, Derivation]
    ) -> Derivation | None:
        """A derivation that ends in ``rule``, with its inputs and its functions found."""
        formula, context = rule.formula, self._context(rule, problem)
        inputs, calls = {}, {}
        for symbol, slot in formula.symbols.items():
            if symbol == rule.symbol:
                continue
            found = done.get(slot.quantity)
            if context != problem.context and (found is None or found.formula):
                found = self._avoiding(
                    problem._replace(goal=slot.quantity, context=context),
                    problem.banned | {problem.goal, rule.output},
                )
            if found is None or self._is_barred(rule.output, found):
                return None
            inputs[symbol] = found
        # A named formula may call its own quantity as a function, in order to correct it. That call
        # has to use another formula, so the claim is lifted for it.
        claimed = problem.claimed - {rule.output} if formula in self.pinned else problem.claimed
        for name, function in formula.functions.items():
            goal = function.result.quantity
            arguments = frozenset(slot.quantity for slot in function.arguments)
            found = self._solve(
                _Problem(goal, arguments, context, frozenset(), problem.calling | {goal}, claimed)
            )
            if found is None:
                return None
            calls[name] = found
        parts = [*inputs.values(), *calls.values()]
        cost = Cost(*map(sum, zip(own, *(part.cost for part in parts), strict=True)))
        depth = 1 + max(part.depth for part in parts)
        if depth > limits.CHAIN_DEPTH:
            raise ResolveError(
                f"The chain to {rule.output} is past the limit of {limits.CHAIN_DEPTH} formulas."
            )
        return Derivation(rule.output, formula, rule.symbol, inputs, calls, cost=cost, depth=depth)

    def _is_barred(self, quantity: str, source: Derivation) -> bool:
        """Whether a formula in ``source`` has ``quantity`` in its ``never_gives``."""
        return quantity in self._barred and any(
            step.formula and quantity in step.formula.never_gives for step in source.walk()
        )

    def _preference(self, rule: Rule) -> Preference:
        """A formula's preference, under this ``using``.

        A user who names a source wants its method. So where that source has only an "alternative"
        for a quantity, the alternative counts as its usual formula.
        """
        formula = rule.formula
        requested = formula.preference == "alternative" and formula.source in self.sources
        only = (formula.source, rule.output) not in self._has_usual
        return "source" if requested and only else formula.preference

    def _offered(self, rules: Iterable[Rule]) -> _Offers:
        offers: _Offers = {}
        for rule in rules:
            if self._preference(rule) in ("default", "source"):
                key = rule.formula.source, rule.output
                offers[key] = offers.get(key) or rule.symbol == rule.formula.solves[0]
        return offers

    def _own_cost(self, rule: Rule, problem: _Problem, offered: _Offers) -> Cost:
        """What one formula adds to a derivation's cost, apart from its inputs and functions."""
        formula, context, preference = rule.formula, problem.context, self._preference(rule)
        if formula in self.pinned:
            return Cost(length=1)
        at_home = formula.source in context
        # `foreign` counts the sources ahead of this formula's own that have a formula for the same
        # quantity. A definition holds in every source, so it gives way only to a source that
        # `using` names, and only to a formula that is written for this quantity.
        rivals = self.sources if preference == "definition" else context
        ahead = rivals[: rivals.index(formula.source)] if formula.source in rivals else rivals
        own = [offered[key] for source in ahead if (key := (source, rule.output)) in offered]
        return Cost(
            overridden=rule.output in problem.claimed,
            approximations=preference == "approximation",
            unrequested=not (at_home or self.registry.sources[formula.source].builtin),
            alternatives=preference == "alternative",
            borrowed=preference == "source" and not at_home,
            foreign=sum(own) if preference == "definition" else len(own),
            length=1,
            outside=not at_home,
        )

    def _unreachable(self, goal: str, given: frozenset[str]) -> str:
        have = ", ".join(sorted(given)) or "no inputs"
        message = f"Cannot compute {goal} from {have}."
        known = given | self.defaults
        options = smallest_additions(self.registry, self.rules, goal, known)
        if options == [()]:
            within = reachable(self.rules, known)
            for rule in leading_to(self.rules, goal):
                if rule.formula.never_gives and rule.inputs <= within:
                    return (
                        f"{message} The result of {rule.formula.id} would give a wrong "
                        f"{' or '.join(rule.formula.never_gives)}. Give that, or other inputs."
                    )
            return f"{message} Its formula uses a function that its own arguments do not reach."
        if options:
            message += f" Also give {describe_options(options)}."
        else:
            message += f" No formula yields it: give {goal} as an input."
        for rule in all_rules(self.registry):
            approximates = rule.formula.preference == "approximation" and rule.output == goal
            if approximates and rule.inputs <= reachable(self.rules, known):
                return f"{message} Or accept an approximation: --using {rule.formula.id}"
        return message
