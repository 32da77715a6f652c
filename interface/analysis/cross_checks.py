"""Computes what a request's other inputs, or another formula, would have given."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from aerolex.registry.chain import Chain, resolve
from aerolex.registry.errors import AerolexError
from aerolex.registry.model import Slot, Target
from aerolex.registry.operations import Floats
from aerolex.registry.resolving.derivation import Answer
from aerolex.registry.resolving.sensitivity import usual_error
from aerolex.registry.runtime.numpy_kernel import evaluate

_COVERAGE = 2  # inputs agree if they are within this many usual errors, combined in quadrature


def disagreements(chain: Chain, values: Mapping[str, Any]) -> dict[str, str]:
    """By input that repeats the others: how far it is from them. One in use must disagree."""
    found = {}
    for slot, check in _check_chains(chain):
        name = slot.quantity
        given, expected = np.broadcast_arrays(values[name], _result(check, values))
        gap = np.abs(given - expected)
        if np.isnan(gap).all():
            continue
        apart = gap > _COVERAGE * _combined_error(check, slot, values, expected)
        worst = np.nanargmax(np.where(apart, gap, np.nan) if apart.any() else gap)
        unit = "" if slot.unit.text == "1" else f" {slot.unit}"
        size = f"{gap.flat[worst]:.3g}{' K' if slot.unit.text == 'degC' else unit}"
        *some, last = chain.registry.ranked(check.derivations[name].given())
        others = f"{', '.join(some)} and {last}" if some else last
        if apart.any():
            rows = f"in {apart.sum()} of {gap.size} values, by up to" if gap.size > 1 else "by"
            use = "was not used, and" if name in chain.unused else "was used, but"
            found[name] = (
                f"{name} {use} disagrees with {others} {rows} {size}: it is "
                f"{given.flat[worst]:.6g}{unit}, and would be {expected.flat[worst]:.6g}{unit}"
            )
        elif name in chain.unused:
            found[name] = f"{name} was not used; it is within {size} of its value from {others}"
    return found


def cautions(chain: Chain, values: Mapping[str, Any]) -> list[str]:
    """The chain's cautions, but for one whose other formula gives the same results."""
    lines = []
    for caution, text in chain.cautions.items():
        other = caution.unless and _again(chain, tuple(map(str, chain.targets)), caution.unless)
        if other:
            ours, theirs = (evaluate(c.program, values).values for c in (chain, other))
            if all(np.array_equal(ours[name], theirs[name], equal_nan=True) for name in ours):
                continue
        lines.append(text)
    return lines


def most_humid(chain: Chain, values: Mapping[str, Any]) -> float:
    """The highest relative humidity of the inputs in %, or 0 if they do not fix it."""
    humidity = _again(chain, ("relative_humidity:%",))
    return float(np.fmax.reduce(_result(humidity, values), None, initial=0)) if humidity else 0.0


@lru_cache(maxsize=64)
def _again(chain: Chain, targets: tuple[str, ...], *more: str) -> Chain | None:
    """Another request from the same inputs, if it can be met."""
    using = (*more, *chain.using)
    try:
        return resolve(chain.registry, targets, map(str, chain.given), using, spare=using)
    except AerolexError:
        return None


@lru_cache(maxsize=64)
def _check_chains(chain: Chain) -> list[tuple[Slot, Chain]]:
    ways = {way.quantity: way for answer in chain.answers.values() for way in answer.checks}
    found = []
    for slot in chain.given:
        if way := ways.get(name := slot.quantity):
            target = Target(name, name, slot.unit)
            check = replace(
                chain, targets=(target,), answers={name: Answer(way)}, null_out_of_range=False
            )
            try:
                _ = check.program
            except AerolexError:  # the check cannot be built, which is no fault of the result
                continue
            found.append((slot, check))
    return found


def _result(chain: Chain, values: Mapping[str, Any]) -> Floats:
    return evaluate(chain.program.only(flags=False), values).values[chain.targets[0].name]


def _combined_error(check: Chain, spare: Slot, values: Mapping[str, Any], expected: Floats) -> Any:
    """How far an input and its value from the others may differ through their usual errors."""

    def error(slot: Slot) -> Any:
        amount, share = usual_error(check.registry.quantities[slot.quantity], slot.unit)
        return amount + share * np.abs(values[slot.quantity])

    total = error(spare) ** 2
    for slot in check.given:
        if slot.quantity not in check.unused:
            moved = {**values, slot.quantity: values[slot.quantity] + error(slot)}
            total = total + np.nan_to_num(_result(check, moved) - expected) ** 2
    return np.sqrt(total)
