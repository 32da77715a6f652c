"""``aerolex calc``."""

from __future__ import annotations

import json
import math
from typing import Annotated, Any

import typer

from aerolex.analysis.review import implausible, review
from aerolex.api import names_of, registry_of
from aerolex.commands.options import (
    FormulaPaths,
    Json,
    OutOfRangeChoice,
    OutOfRangeOption,
    Using,
    assignments,
    note,
)
from aerolex.exporters.text import number
from aerolex.plans import is_uncertain
from aerolex.registry.chain import Chain, resolve
from aerolex.registry.errors import InputError, OutOfRangeError
from aerolex.registry.program import BEYOND, Code
from aerolex.registry.runtime.scalar import scalar_function


def command(
    words: Annotated[list[str], typer.Argument(metavar="TARGET... NAME=VALUE...")],
    using: Using = None,
    as_json: Json = False,
    out_of_range: OutOfRangeOption = OutOfRangeChoice.flag,
    formulas: FormulaPaths = None,
) -> None:
    """Compute quantities from single values.

    Example: aerolex calc dew_point:degF air_temperature=20degC relative_humidity=50%

    With no target, it prints the everyday quantities that the inputs fix.

    A value with a standard uncertainty, as air_temperature=20+-0.05degC, adds a budget.
    """
    registry = registry_of(formulas)
    texts = assignments(registry, (word for word in words if "=" in word), "air_temperature=20degC")
    parts = {}
    if any(map(is_uncertain, texts.values())):
        from aerolex.analysis.plus_minus import split_uncertain

        parts = {n: split_uncertain(registry.quantities[n], text) for n, text in texts.items()}
        texts = {name: part.value for name, part in parts.items()}
    given = {name: registry.quantities[name].parse_value(text) for name, text in texts.items()}
    targets = list(names_of(word for word in words if "=" not in word))
    slots = [f"{name}:{measure.unit}" for name, measure in given.items()]
    inputs = {name: float(measure) for name, measure in given.items()}
    remarks: list[str] = []
    if not targets:
        from aerolex.analysis.everyday import everyday_targets

        targets, remarks = everyday_targets(registry, slots, names_of(using), inputs)
    chain = resolve(registry, targets, slots, names_of(using))
    values = _evaluate(chain, inputs)
    results: dict[str, dict[str, Any]] = {}
    warnings: list[str] = []
    for target in chain.targets:
        value, flags = values[target.name]
        if flags and out_of_range == "error":
            raise OutOfRangeError(
                f"{'; '.join(flags)}. Use --out-of-range flag to get the value anyway."
            )
        results[target.name] = {
            "value": None if flags and out_of_range == "null" else value,
            "unit": target.unit_text,
        }
        warnings += [flag for flag in flags if flag not in warnings]
    budgets = {}
    if parts:
        from aerolex.commands.budgets import add_budgets

        budgets = add_budgets(chain, parts, results, warnings)
    warnings += review(chain, inputs)
    if as_json:
        steps = [
            {
                "quantity": s.quantity,
                "formula": s.formula.id,
                "citation": s.formula.citation,
                "equation": "; ".join(s.formula.printed),
            }
            for s in chain.steps
            if s.formula
        ]
        print(
            json.dumps(
                {
                    "results": results,
                    "steps": steps,
                    "assumptions": chain.conventions,
                    "warnings": warnings,
                    **({"notes": remarks} if remarks else {}),
                },
                indent=2,
            )
        )
        return
    for name, result in results.items():
        print(budgets.get(name) or f"{name} = {_shown(result['value'], result['unit'])}")
    for line in (
        *(f"assumption: {a}" for a in chain.conventions),
        *(f"warning: {w}" for w in warnings),
        *(f"note: {remark}" for remark in remarks),
    ):
        note(line)


def _evaluate(chain: Chain, inputs: dict[str, float]) -> dict[str, tuple[float, list[str]]]:
    """Each result with its flags. numpy is slow to load, so it waits for something to explain."""
    program = chain.program
    plain = scalar_function(program)(inputs)
    if plain and not any(map(math.isnan, plain.values())):
        return {name: (value + 0.0, []) for name, value in plain.items()}  # never a minus zero
    from aerolex.registry.runtime.diagnosis import why_missing
    from aerolex.registry.runtime.numpy_kernel import evaluate

    evaluation = evaluate(program, inputs)
    for name, value in evaluation.values.items():
        if math.isnan(value):
            reasons = why_missing(program, name, inputs)
            codes = {fault.code for fault in program.faults if fault.message in reasons}
            if codes == {Code.NO_SOLUTION} or (codes == {Code.UNDEFINED} and chain.solved):
                why = "; ".join(reason.removeprefix(f"{BEYOND}: ") for reason in reasons)
                text = f"{name} is {BEYOND} for these inputs: {why}. They may still be real air."
            else:
                text = f"{name} is impossible for these inputs: {'; '.join(reasons)}."
            doubts = "".join(f"\n  {line}" for line in implausible(chain, inputs))
            raise InputError(f"{text} Check each value and its unit.{doubts}")
    return {
        name: (float(value) + 0.0, list(evaluation.flagged[name]))
        for name, value in evaluation.values.items()
    }


def _shown(value: object, unit: str) -> str:
    if not isinstance(value, float):
        return "(out of range)"
    return number(value, unit) + ("" if unit == "1" else f" {unit}")
