"""The conformance cases: every formula in every direction, every library entry, every known fault.

Each case has seeded rows that are valid, on a boundary, impossible and missing, with what the
numpy evaluator makes of them. That is a second check: the first is each formula's check values.
"""

import zlib
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from aerolex.exporters.bundle import Bundle, Routine, library_bundle
from aerolex.exporters.languages.check_vectors import usual_interval
from aerolex.registry.chain import resolve
from aerolex.registry.checks import direction_chain
from aerolex.registry.loading.loader import builtin
from aerolex.registry.model import Slot
from aerolex.registry.runtime.numpy_kernel import evaluate
from aerolex.registry.units import conversion
from support.faults import FAULTS

VALID_ROWS = 12


def seeded(name):
    return np.random.default_rng(zlib.crc32(name.encode()))


def valid_rows(chain, rng, count, trials=4000):
    """Random inputs for which a chain's one target has a value: in range, if any rows are."""
    rows = {}
    for slot in chain.given:
        low, high = usual_interval(chain, slot)
        # Half are crowded to the low end, where quantities that span decades mostly lie.
        rows[slot.quantity] = low + (high - low) * rng.random(trials) ** rng.choice([1, 4], trials)
    name, result = chain.targets[0].name, evaluate(chain.program, rows)
    rank = 2 - result.in_range(name).astype(int) - ~np.isnan(result.values[name])
    best = np.argsort(rank, kind="stable")[:count]
    return {quantity: values[best] for quantity, values in rows.items()}


def forward_rows(formula, rng, count, registry=None):
    """Values of all a formula's symbols that satisfy it, by quantity, in its own units."""
    chain = direction_chain(registry or builtin(), formula, formula.solves[0])
    rows = valid_rows(chain, rng, count, max(4000, 4 * count))
    return rows | evaluate(chain.program, rows).values


@dataclass(frozen=True, eq=False)
class Case:
    id: str  # such as "wmo1966.dew_point:T_d" or "library:air_density_from_dew_point"
    routine: Routine
    formula: object = None
    last_rows: tuple = ()  # further rows, by quantity

    @property
    def program(self):
        return self.routine.program

    @cached_property
    def inputs(self):
        """Equal-length arrays, in argument order. NaN is missing; nothing is infinite."""
        chain, rng = self.routine.chain, seeded(self.id)
        valid = (
            forward_rows(self.formula, rng, VALID_ROWS)
            if self.formula
            else valid_rows(chain, rng, VALID_ROWS)
        )
        rows = [
            {slot.quantity: valid[slot.quantity][i] for slot in chain.given}
            for i in range(VALID_ROWS)
        ]
        for slot in chain.given:
            low, high = usual_interval(chain, slot)
            beyond = high + 0.37 * (high - low)
            odd = [low, high, beyond, 0.0, _absolute_zero(slot), -999.0, 999.0, 1e35, np.nan]
            rows += [{**rows[0], slot.quantity: value} for value in dict.fromkeys(odd)]
        rows += self.last_rows
        return {
            slot.quantity: np.array([row[slot.quantity] for row in rows]) for slot in chain.given
        }

    @cached_property
    def _evaluation(self):
        return evaluate(self.program, self.inputs)

    @property
    def expected(self):
        return self._evaluation.values[self.program.outputs[0].name]

    @property
    def in_range(self):
        return self._evaluation.in_range(self.program.outputs[0].name)

    def assert_agrees(self, got, tolerance=1e-9, expected=None):
        """The same rows missing (None or NaN), and the rest equal to a relative tolerance.

        A result near zero, such as 0.001 degC, is held to the size of the case's usual results.
        """
        expected = self.expected if expected is None else expected
        got = np.array([np.nan if value is None else value for value in got], dtype=float)
        assert got.shape == expected.shape, self.id
        usual = np.nanmedian(np.abs(self.expected[:VALID_ROWS]))
        close = np.abs(got - expected) <= tolerance * np.maximum(np.abs(expected), usual)
        for row in np.flatnonzero(~(close | (np.isnan(got) & np.isnan(expected))))[:1]:
            inputs = {name: float(values[row]) for name, values in self.inputs.items()}
            raise AssertionError(
                f"{self.id} at {inputs}: got {got[row]!r}, expected {expected[row]!r}"
            )


def _absolute_zero(slot: Slot):
    return float(conversion(replace(slot.unit, offset=0), slot.unit)[1])


@cache
def all_cases():
    """Every case. A routine's name is unique, and short enough for any engine."""
    registry, cases = builtin(), []
    for formula in registry.formulas.values():
        for symbol in formula.solves:
            name = f"f{len(cases)}_{formula.id.partition('.')[2]}"[:50]
            routine = Routine(name, formula.title, direction_chain(registry, formula, symbol))
            cases.append(Case(f"{formula.id}:{symbol}", routine, formula))
    cases += [Case(f"library:{r.name}", r) for r in library_bundle(registry).routines]
    requests = {}
    for fault in FAULTS:
        row = {name.partition(":")[0]: value for name, value in fault.inputs.items()}
        requests.setdefault((fault.target, *fault.inputs), []).append(row)
    for index, ((target, *given), rows) in enumerate(requests.items()):
        routine = Routine(f"fault{index}", "A known fault", resolve(registry, [target], given))
        cases.append(Case(f"fault:{index}:{target}", routine, last_rows=tuple(rows)))
    return tuple(cases)


def bundle_of(cases, name="conformance"):
    """Some cases as one export, so that an engine is started or a compiler run once."""
    return Bundle(name, tuple(case.routine for case in cases), builtin(), None, ())
