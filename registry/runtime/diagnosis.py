"""Finds which of a program's faults apply to some rows."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from aerolex.registry.operations import Mask
from aerolex.registry.passes.faults import as_program, fault_tests, text_input
from aerolex.registry.program import Fault, Output, Program
from aerolex.registry.runtime.numpy_kernel import evaluate


class Diagnosis:
    """Runs a program's fault tests on numpy. That is slow, so give it the rows with no value.

    ``texts`` marks, by input, the rows whose NaN stands for text and not for a blank.
    """

    def __init__(self, program: Program) -> None:
        self.tests = fault_tests(program)
        self._inputs = [item.name for item in program.inputs]
        self._program = as_program(program, self.tests, texts=True)

    def outcomes(
        self, inputs: Mapping[str, ArrayLike], texts: Mapping[str, Mask] | None = None
    ) -> dict[str, Mask]:
        """Where each test is true, by its name."""
        marks = {
            text_input(name): np.where((texts or {}).get(name, False), 1.0, np.nan)
            for name in self._inputs
        }
        values = evaluate(self._program, {**inputs, **marks}).values
        return {name: found == 1 for name, found in values.items()}

    def faults(
        self, inputs: Mapping[str, ArrayLike], texts: Mapping[str, Mask] | None = None
    ) -> dict[Fault, Mask]:
        """Each fault that applies to some row, in the program's order, with those rows."""
        found = self.outcomes(inputs, texts)
        return {t.fault: found[t.name] for t in self.tests if t.fault and found[t.name].any()}


def input_checks(program: Program) -> Program:
    """The part of a program that checks its inputs, with each checked input as an output.

    For a result that lacks an input, this has the same faults as the whole, and is far quicker.
    """
    names = {item.name for item in program.inputs}
    steps = [step for step in program.only(flags=False).steps if step.expr.refs() <= names]
    return replace(program, outputs=tuple(Output(s.name, s.unit, s.name) for s in steps)).only()


def why_missing(program: Program, output: str, inputs: Mapping[str, ArrayLike]) -> list[str]:
    """The message of each fault that leaves an output with no value in some row."""
    faults = Diagnosis(program.only([output], flags=False)).faults(inputs)
    return [fault.message for fault in faults]
