"""Runs the check values stored with each formula."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

from aerolex.registry.catalog import Registry
from aerolex.registry.chain import Chain, resolve
from aerolex.registry.errors import AerolexError
from aerolex.registry.model import Check, Formula
from aerolex.registry.runtime.numpy_kernel import evaluate


@dataclass(frozen=True)
class Outcome:
    """A check value beside what the formula gives, in the same unit."""

    formula: Formula
    check: Check
    value: float
    error: str = ""  # why it could not be computed

    @property
    def passed(self) -> bool:
        """Whether the two agree within the check's tolerance."""
        expected = float(self.check.expected)
        return abs(self.value - expected) <= self.check.tolerance + 4 * math.ulp(expected)

    def __str__(self) -> str:
        check = self.check
        given = ", ".join(f"{name}={value}" for name, value in check.given.items())
        got = self.error or f"got {self.value:.10g}"
        wanted = f"{check.expected} +- {check.tolerance:.3g}"
        return f"{check.quantity} at {given}: {check.cite} has {wanted}, {got}"


def check_chain(registry: Registry, formula: Formula, check: Check) -> Chain:
    """The chain that computes a check value."""
    given = [f"{name}:{value.unit}" for name, value in check.given.items()]
    target = f"{check.quantity}:{check.expected.unit}"
    return resolve(registry, [target], given, [formula.id, *check.using])


def run_checks(registry: Registry, formula: Formula) -> Iterator[Outcome]:
    """Each check value of a formula, computed."""
    chains: dict[str, Chain] = {}
    for check in formula.checks:
        key = repr(
            (
                check.quantity,
                check.expected.unit,
                [(n, v.unit) for n, v in check.given.items()],
                check.using,
            )
        )
        try:
            if key not in chains:
                chains[key] = check_chain(registry, formula, check)
            inputs = {name: float(value) for name, value in check.given.items()}
            value = float(evaluate(chains[key].program, inputs).values[check.quantity])
            yield Outcome(formula, check, value)
        except AerolexError as error:
            yield Outcome(formula, check, math.nan, str(error))


def direction_chain(registry: Registry, formula: Formula, symbol: str) -> Chain:
    """A formula solved for one symbol from its others, all in its own units."""
    given = [str(slot) for name, slot in formula.symbols.items() if name != symbol]
    return resolve(registry, [str(formula.symbols[symbol])], given, [formula.id])


def lowering_errors(registry: Registry, formula: Formula) -> list[str]:
    """Why any direction that a formula declares cannot be computed."""
    errors = []
    for symbol in formula.solves:
        try:
            _ = direction_chain(registry, formula, symbol).program
        except AerolexError as error:
            errors.append(str(error))
    return errors
