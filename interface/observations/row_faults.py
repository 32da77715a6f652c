"""Finds the faults of a batch of rows, doing no more work than each row needs."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from aerolex.observations.numbers import Numbers
from aerolex.registry.operations import Floats, Mask
from aerolex.registry.program import UNDEFINED, Code, Fault, Program
from aerolex.registry.runtime.diagnosis import Diagnosis, input_checks
from aerolex.registry.runtime.kernel_runner import Evaluation


class RowFaults:
    """An evaluation has already found the ranges, so only a row with no value is diagnosed."""

    def __init__(self, program: Program) -> None:
        self._faults = {fault.message: fault for fault in program.faults}
        self._reads = [program.only([o.name], flags=False).used_inputs() for o in program.outputs]
        self._whole, self._inputs_only = Diagnosis(program), Diagnosis(input_checks(program))

    def lacking(self, inputs: Mapping[str, Floats], sound: Mask) -> list[Mask]:
        """For each output, the rows that lack one of its inputs, or are not ``sound``."""
        return [
            np.logical_or.reduce([~sound, *(np.isnan(inputs[item.name]) for item in used)])
            for used in self._reads
        ]

    def raised(
        self,
        evaluation: Evaluation,
        inputs: Mapping[str, Floats],
        numbers: Mapping[str, Numbers],
        lacking: Sequence[Mask],
    ) -> dict[Fault, Mask]:
        """The rows of each fault that occurs, in the program's order."""
        pairs = zip(evaluation.values.values(), lacking, strict=True)
        failed = np.logical_or.reduce([np.isnan(values) & ~lacks for values, lacks in pairs])
        only_lacking = np.logical_or.reduce(lacking) & ~failed
        raised: defaultdict[str, Mask] = defaultdict(lambda: np.zeros_like(failed))
        for diagnosis, which in ((self._whole, failed), (self._inputs_only, only_lacking)):
            if not (rows := np.flatnonzero(which)).size:
                continue
            texts = {key: n.unread[rows] >= 0 for key, n in numbers.items() if n.unread is not None}
            some = {name: values[rows] for name, values in inputs.items()}
            for fault, where in diagnosis.faults(some, texts).items():
                if fault.code != Code.OUT_OF_RANGE:
                    raised[fault.message][rows] = where
        # At the very edge of a condition, machine code may round to no value where numpy has one.
        explained = np.logical_or.reduce([raised[UNDEFINED], *raised.values()])
        raised[UNDEFINED] |= failed & ~explained
        for flagged in evaluation.flagged.values():
            for message, where in flagged.items():
                raised[message] |= where
        return {fault: raised[text] for text, fault in self._faults.items() if text in raised}
