"""The uncertainty budgets of ``aerolex calc``, which loads this only for a value with ``+-``."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

from aerolex.analysis.plus_minus import Uncertain
from aerolex.analysis.uncertainty import estimates
from aerolex.arrays import unwrap
from aerolex.registry.chain import Chain
from aerolex.registry.errors import InputError


def add_budgets(
    chain: Chain,
    inputs: Mapping[str, Uncertain],
    results: dict[str, dict[str, Any]],
    warnings: list[str],
) -> dict[str, str]:
    """Add to the results and warnings, and give the text to print for each target."""
    columns = [unwrap(chain.registry.quantities[n], part.value) for n, part in inputs.items()]
    texts = {}
    for name, estimate in estimates(chain, columns, inputs).items():
        if results[name]["value"] is None:
            results[name] |= {"uncertainty": None, "budget": {}}
            continue
        if not math.isfinite(estimate.uncertainty):
            raise InputError(
                f"{name} has no finite derivative at these inputs, so no first-order uncertainty. "
                "Leave out +-, and compute it at each end of the interval."
            )
        budget = {key: asdict(line) for key, line in estimate.budget.items()}
        results[name] |= {"uncertainty": estimate.uncertainty, "budget": budget}
        warnings += estimate.warnings
        texts[name] = str(replace(estimate, warnings=()))
    return texts
