"""Chooses the inputs, and example values of them, with which a quantity's page computes."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from aerolex.registry.catalog import Registry
from aerolex.registry.chain import Chain, resolve
from aerolex.registry.comparison import MethodResults, Variant, compare_methods, variants
from aerolex.registry.errors import AerolexError
from aerolex.registry.model import Formula, Measure, Quantity, Slot, limits_of
from aerolex.registry.operations import Floats
from aerolex.registry.resolving.meanings import within_reach
from aerolex.registry.resolving.rules import Rule, all_rules
from aerolex.registry.runtime.numpy_kernel import evaluate

_OBSERVED = (
    "air_temperature",
    "relative_humidity",
    "air_pressure",
    "vacuum_wavelength",
    "latitude",
)
_PREFERENCE = ("default", "definition", "source", "alternative", "approximation")
_TRIALS, _POINTS = 200, 150
_FEW_LINES = 6  # past this, a plot takes only the quantity's own formulas


@dataclass(frozen=True)
class Scenario:
    """A chain with one target, and a value for each of its inputs."""

    chain: Chain
    values: dict[str, float]
    everyday: bool = False


def scenarios(registry: Registry, quantity: str) -> list[Scenario]:
    """The everyday library's ways to a quantity, or else that of its preferred formula."""
    entries = [e for e in registry.library.values() if registry.slot(e.target).quantity == quantity]
    if entries:
        found = [_scenario(registry, e.target, e.given, e.using, everyday=True) for e in entries]
        return [scenario for scenario in found if scenario]
    ways = {rule: _inputs(registry, rule) for rule in _rules(registry, quantity)}
    for rule in sorted(ways, key=lambda rule: not _independent(registry, ways[rule])):
        needed = [rule.formula.id] if rule.formula.preference == "approximation" else []
        if scenario := _scenario(registry, quantity, ways[rule], needed):
            return [scenario]
    return []


def method_sweep(registry: Registry, quantity: str, found: list[Scenario]) -> MethodResults | None:
    """The methods over one input's range, from the inputs to which the most of them apply."""
    rules, everyday = _rules(registry, quantity), found[0].everyday
    others = [rule for rule in all_rules(registry) if rule.output != quantity]

    def applying(given: tuple[str, ...]) -> int:
        within = within_reach(others, {*given, *_assumed(registry)})
        return sum(rule.inputs <= within for rule in rules)

    known = {tuple(scenario.values): scenario for scenario in found}
    familiar = [given for given in known if set(given) <= set(_OBSERVED)]
    choices = [
        next(iter(known)),
        *(familiar if everyday else (_inputs(registry, r) for r in rules)),
    ]
    given = max((x for x in choices if _independent(registry, x)), key=applying, default=())
    if not given or (applying(given) < 2 and not everyday):
        return None
    scenario = known.get(given) or _scenario(registry, quantity, given, ())
    chosen = list(_plotted(scenario.chain, everyday)) if scenario else []
    if not (scenario and chosen):
        return None
    sweep = max((_sweep(scenario, slot, chosen) for slot in scenario.chain.given), key=_interest)
    methods = (sweep.methods[0], *(m for m in sweep.methods[1:] if m.in_range.any()))
    return replace(sweep, methods=methods) if len(methods) > 1 else None


def _independent(registry: Registry, given: tuple[str, ...]) -> bool:
    """Whether no input follows from the others.

    If one did, their example values would contradict each other, and methods that read different
    inputs would seem to differ for that reason alone.
    """
    exact = [rule for rule in all_rules(registry) if rule.formula.preference != "approximation"]
    return not any(name in within_reach(exact, set(given) - {name}) for name in given)


def _plotted(default: Chain, everyday: bool) -> Iterator[Variant]:
    """The target's own formulas and, for an everyday quantity, a few from further up its chain."""
    quantity, count = default.targets[0].quantity, 0

    def wanted(replaces: str) -> bool:
        return replaces == quantity or (everyday and count < _FEW_LINES)

    for variant in variants(default, wanted):
        count += 1
        yield variant


def _rules(registry: Registry, quantity: str) -> list[Rule]:
    """The directions that yield a quantity: the usual ones first, then by preference."""
    return sorted(
        (rule for rule in all_rules(registry) if rule.output == quantity),
        key=lambda rule: (
            rule.formula.preference == "approximation",
            rule.symbol != rule.formula.solves[0],
            _PREFERENCE.index(rule.formula.preference),
        ),
    )


def _assumed(registry: Registry) -> set[str]:
    return {name for name, quantity in registry.quantities.items() if quantity.default}


def _inputs(registry: Registry, rule: Rule) -> tuple[str, ...]:
    """A rule's inputs, with observations for those that they yield, and none to spare."""
    rules = [
        other
        for other in all_rules(registry)
        if other.output != rule.output and other.formula.preference != "approximation"
    ]
    own = [slot.quantity for slot in rule.formula.symbols.values() if slot.quantity in rule.inputs]
    given = [name for name in dict.fromkeys([*_OBSERVED, *own]) if name != rule.output]
    for name in sorted(given, key=lambda name: (name in _OBSERVED, name in own)):
        rest = [other for other in given if other != name]
        if rule.inputs <= within_reach(rules, {*rest, *_assumed(registry)}):
            given = rest
    return tuple(given)


def _scenario(
    registry: Registry,
    target: str,
    given: Iterable[str],
    using: Iterable[str],
    everyday: bool = False,
) -> Scenario | None:
    try:
        chain = resolve(registry, [target], given, using)
        if chain.assumed or (chain.unused and not everyday):  # a reader may change an assumption
            slots = [str(slot) for slot in chain.given if slot.quantity not in chain.unused]
            chain = resolve(registry, [target], [*slots, *(q.name for q in chain.assumed)], using)
        rows = list(_candidate_rows(chain))
        result = evaluate(chain.program, {name: [row[name] for row in rows] for name in rows[0]})
    except AerolexError:
        return None
    name, unit = chain.targets[0].name, chain.targets[0].unit
    value, (low, high) = result.values[name], limits_of(registry.quantities[name].plausible, unit)
    natural = np.arange(len(rows)) < len(rows) - _TRIALS
    best = np.argmax(4 * result.in_range(name) + 2 * natural + ((low <= value) & (value <= high)))
    return Scenario(chain, rows[best], everyday) if chain.given and chain.formulas else None


def _candidate_rows(chain: Chain) -> Iterator[dict[str, float]]:
    """Values for the inputs, the most natural first."""
    examples = _values(chain, lambda quantity: quantity.default or quantity.example)
    checked = [row for formula in reversed(chain.formulas) for row in _checked(formula, chain)]
    extents = {slot.quantity: _extent(chain, slot) for slot in chain.given}
    base = {name: float(f"{(low + high) / 2:.3g}") for name, (low, high) in extents.items()}
    for row in reversed(checked):
        base |= row
    # A check value that holds an input with no example is kept whole, so that its values agree.
    yield from (base | examples | row for row in checked if row.keys() - examples.keys())
    yield base | examples
    yield base | examples | _values(chain, lambda quantity: quantity.cold_example)
    yield from (base | examples | row for row in checked)
    random = np.random.default_rng(0)
    for _ in range(_TRIALS):
        yield {name: float(f"{random.uniform(*ends):.3g}") for name, ends in extents.items()}


def _values(chain: Chain, pick: Callable[[Quantity], Measure | None]) -> dict[str, float]:
    """A stored value of each input that has one, in the chain's units."""
    stored = {slot: pick(chain.registry.quantities[slot.quantity]) for slot in chain.given}
    return {slot.quantity: value.to(slot.unit) for slot, value in stored.items() if value}


def _checked(formula: Formula, chain: Chain) -> Iterator[dict[str, float]]:
    for check in formula.checks:
        known = {**check.given, check.quantity: check.expected}
        yield {
            slot.quantity: float(f"{known[slot.quantity].to(slot.unit):.6g}")
            for slot in chain.given
            if slot.quantity in known
        }


def _extent(chain: Chain, slot: Slot) -> tuple[float, float]:
    """The values that an input plausibly takes. A user's quantity may not say."""
    quantity = chain.registry.quantities[slot.quantity]
    ranges = [r.bounds for f in chain.formulas for r in f.ranges if r.quantity == slot.quantity]
    for bounds in (quantity.plausible, *ranges, quantity.possible):
        if np.isfinite(ends := limits_of(bounds, slot.unit)).all():
            return ends
    return 0.0, 2.0


def _sweep(scenario: Scenario, slot: Slot, others: list[Variant]) -> MethodResults:
    """Over the part of an input's extent where the default and another method are in range."""
    x = np.linspace(*_extent(scenario.chain, slot), _POINTS)
    wide = compare_methods(scenario.chain, {**scenario.values, slot.quantity: x}, others)
    inside = x[np.sum([method.in_range for method in wide], axis=0) > 1]
    if inside.size < 2:
        return wide
    margin = 0.05 * (inside[-1] - inside[0])
    x = _round_grid(max(x[0], inside[0] - margin), min(x[-1], inside[-1] + margin))
    return compare_methods(scenario.chain, {**scenario.values, slot.quantity: x}, others)


def _round_grid(low: float, high: float) -> Floats:
    """Some hundreds of round numbers, on which the ends of ranges mostly fall."""
    power = 10.0 ** np.floor(np.log10((high - low) / _POINTS))
    step = max(size * power for size in (1, 2, 5) if size * power <= (high - low) / _POINTS * 1.001)
    counts = np.arange(np.ceil(low / step / 10) * 10, np.floor(high / step / 10) * 10 + 1)
    return np.array([float(f"{count * step:.12g}") for count in counts])


def _interest(sweep: MethodResults) -> tuple[bool, bool]:
    """A sweep says most where the differences vary along it, and then by temperature."""
    size = np.max(np.abs(np.nan_to_num(sweep.methods[0].value)))
    spans = [
        np.ptp(x) for m in sweep if (x := m.difference[m.in_range & ~np.isnan(m.difference)]).size
    ]
    return bool(max(spans, default=0) > 1e-13 * size), sweep.swept == "air_temperature"
