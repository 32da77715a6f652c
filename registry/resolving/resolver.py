"""Finds the cheapest derivation of a quantity from the given ones.

This is Knuth's generalisation of Dijkstra's algorithm to AND/OR graphs. A search runs in a
*context*: the sources met on the way down from the target, outermost first. A formula whose
source is new to the context has its inputs searched in the longer context, which is how
Ciddor's index comes to use Ciddor's saturation pressure.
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
from aerolex.registry.resolving.lower_bounds import Floors
from aerolex.registry.resolving.rules import (
    Rule,
    all_rules,
    describe_options,
    leading_to,
    reachable,
    smallest_additions,
)

#: The sources and quantities that have a usual formula, and whether as more than an inverse.
_Offers = dict[tuple[str, str], bool]


class _Problem(NamedTuple):
    goal: str
    given: frozenset[str]
    context: tuple[str, ...]
    banned: frozenset[str] = frozenset()  # being derived further up
    calling: frozenset[str] = frozenset()  # the functions that enclose this search
    claimed: frozenset[str] = frozenset()  # to come from a formula named in `using`, if they can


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
        self._floors = Floors(self.rules, self.pinned)
        self._usable: dict[tuple[frozenset[str], bool], list[Rule]] = {}

    def find(
        self, goal: str, given: Iterable[str], context: Sequence[str] = ()
    ) -> Derivation | None:
        """The best derivation, if there is one."""
        sources = tuple(dict.fromkeys((*self.sources, *context)))
        problem = _Problem(goal, frozenset(given), sources)
        self._search_limit = len(self._solved) + limits.SEARCHES
        plain = self._solve(problem)
        if plain is None or not self.pinned:
            return plain
        # Make other formulas give way where a named one yields its usual result, then wherever it
        # yields any, then at each result alone. Giving way can also drive the search off the named
        # one, so count what it used.
        usual = frozenset(output for formula in self.pinned for output in formula.outputs[:1])
        every = frozenset(output for formula in self.pinned for output in formula.outputs)
        found = []
        for claimed in (usual, every, *(frozenset([output]) for output in sorted(every))):
            try:
                found.append(self._solve(problem._replace(claimed=claimed)) or plain)
            except ResolveError:  # past a limit: only a long detour could take the named one in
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
        """Ban only what an answer turns out to use, so that most searches are shared."""
        met: frozenset[str] = frozenset()
        while found := self._solve(problem._replace(banned=met)):
            used = banned & {step.quantity for step in found.walk(calls=False) if step.formula}
            if not used:
                break
            met |= used
        return found

    def _candidates(self, problem: _Problem, known: frozenset[str]) -> list[Rule]:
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
        # A function sees its arguments alone: a default there would override a given value.
        assumed = frozenset() if problem.calling else self.defaults - problem.given
        done = {name: Derivation(name, assumed=name in assumed) for name in problem.given | assumed}
        if problem.goal in done:
            return done[problem.goal]
        rules = self._candidates(problem, frozenset(done))
        offered = self._offered(rules)
        own = [self._own_cost(rule, problem, offered) for rule in rules]
        # A rule that enters another source needs searches of its own. It stands in at a lower
        # bound of its cost, and is expanded only once the best derivation runs through it.
        floors = self._floors.costs(frozenset(done), problem.claimed)
        entering: dict[int, Derivation | None] = {}
        bounds: dict[Derivation, int] = {}
        for index, rule in enumerate(rules):
            if self._context(rule, problem) != problem.context:
                floor = Cost(*map(max, own[index], floors[rule]))
                bound = Derivation(rule.output, cost=floor)
                entering[index], bounds[bound] = bound, index
        while best := self._cheapest(problem, rules, own, entering, dict(done)):
            pending = [bounds[step] for step in best.walk(calls=False) if step in bounds]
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
        """Dijkstra's loop. Equal costs go to the shallower derivation, then to the first id."""
        # An entry with no derivation yet is built only if it reaches the top.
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
        formula = rule.formula
        if formula.preference == "definition" or formula.source in problem.context:
            return problem.context
        return (*problem.context, formula.source)

    def _expand(
        self, rule: Rule, own: Cost, problem: _Problem, done: Mapping[str, Derivation]
    ) -> Derivation | None:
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
        # A named formula that refines its own quantity starts from the usual method for it.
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
        return quantity in self._barred and any(
            step.formula and quantity in step.formula.never_gives for step in source.walk()
        )

    def _preference(self, rule: Rule) -> Preference:
        """A requested source's alternative is its usual formula, if it has no other."""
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
        formula, context, preference = rule.formula, problem.context, self._preference(rule)
        if formula in self.pinned:
            return Cost(length=1)
        at_home = formula.source in context
        # A definition holds in every source: only a requested source's direct formula outranks it.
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
