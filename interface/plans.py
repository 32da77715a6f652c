"""A resolved chain that can be called, read and exported."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, get_args

from aerolex.registry.chain import Chain
from aerolex.registry.errors import InputError, OutOfRangeError, OutOfRangeWarning, did_you_mean
from aerolex.registry.model import Formula

if TYPE_CHECKING:
    from sqlalchemy import ColumnElement, Select

    from aerolex.arrays import Column
    from aerolex.registry.runtime.kernel_runner import Evaluation

OutOfRange = Literal["flag", "null", "error"]


def is_uncertain(value: object) -> bool:
    """Whether an input is written with an uncertainty: ``"20+-0.05degC"``, or as a triple."""
    if isinstance(value, str):
        return "+-" in value or "+/-" in value or "±" in value
    return isinstance(value, tuple) and len(value) == 3 and isinstance(value[2], str)


class Plan:
    """Make one with ``aerolex.plan``. Call it with an array or number for each input."""

    def __init__(self, chain: Chain, out_of_range: OutOfRange = "flag") -> None:
        if out_of_range not in get_args(OutOfRange):
            raise InputError(
                f"out_of_range must be 'flag', 'null' or 'error', not {out_of_range!r}."
            )
        self.chain, self.out_of_range = chain, out_of_range

    @property
    def inputs(self) -> dict[str, str]:
        """Each input's unit, in the order given."""
        return {slot.quantity: slot.unit.text for slot in self.chain.given}

    @property
    def outputs(self) -> dict[str, str]:
        """Each result's unit."""
        return {target.name: target.unit_text for target in self.chain.targets}

    @property
    def formulas(self) -> tuple[Formula, ...]:
        """The formulas that it uses."""
        return self.chain.formulas

    @property
    def assumptions(self) -> list[str]:
        """What it takes for granted, such as the carbon dioxide content."""
        return self.chain.assumptions

    def __call__(self, /, **inputs: Any) -> dict[str, Any]:
        """Each target, by name. A bare number or array is in the unit that the plan declares.

        If an input carries an uncertainty, as in ``calc``, each result is an ``Estimate``.
        """
        if results := self._one_row(inputs):
            return results
        if any(map(is_uncertain, inputs.values())):
            return self._estimates(inputs)
        return self.run(self._columns(inputs))

    def in_range(self, /, **inputs: Any) -> dict[str, Any]:
        """For each target, where it has a value inside every validity range."""
        from aerolex.arrays import align

        evaluation = self._evaluate(align(self._columns(inputs)), masks=True)
        return {name: evaluation.in_range(name)[()] for name in evaluation.values}

    def run(self, columns: Sequence[Column]) -> dict[str, Any]:
        """The results for inputs that are already unwrapped and in the plan's units."""
        from aerolex.arrays import align, wrap

        columns = align(columns)
        evaluation = self._evaluate(columns, masks=False)
        self._report(evaluation)
        registry = self.chain.registry
        return {
            t.name: wrap(evaluation.values[t.name], t, registry, columns)
            for t in self.chain.targets
        }

    def export(self, format: str, name: str | None = None, **options: object) -> Any:
        """The plan as source text in a format, or as bytes for a workbook."""
        from aerolex.exporters.bundle import plan_bundle
        from aerolex.exporters.formats import export

        bundle = replace(plan_bundle(self._exported(), name), alone=True)
        return next(iter(export(format, bundle, **options).values()))

    def export_files(
        self, format: str, name: str | None = None, **options: object
    ) -> dict[str, str | bytes]:
        """Every file of an export, by name, the main one first."""
        from aerolex.exporters.bundle import plan_bundle
        from aerolex.exporters.formats import export

        return export(format, plan_bundle(self._exported(), name), **options)

    def expr(self, target: str | None = None) -> Any:
        """A target as a sympy expression of the inputs, where the chain has a closed form."""
        from aerolex.registry.symbolic import program_expression

        name = (
            next(iter(self.outputs)) if target is None and len(self.outputs) == 1 else str(target)
        )
        if name not in self.outputs:
            name = self.chain.registry.quantity(name).name if target else name
        if name not in self.outputs:
            raise InputError(f"Name one target of this plan: {', '.join(self.outputs)}.")
        return program_expression(self.chain.program, name)

    def select(self, source: Any, /, **columns: Any) -> Select[Any]:
        """A SQLAlchemy Select of a table, ORM entity or subquery, with a column a target added.

        Give each input as ``quantity=column``. ``in_range=True`` adds the ``_in_range`` columns.
        """
        from aerolex.observations.database.selects import select

        return select(self._exported(), source, **columns)

    def columns(self, /, **columns: Any) -> dict[str, ColumnElement[Any]]:
        """Each target as a SQLAlchemy column expression, where the chain is small."""
        from aerolex.observations.database.selects import column_expressions

        return column_expressions(self._exported(), **columns)

    def _repr_markdown_(self) -> str:
        from aerolex.exporters.typeset.notebook import chain_markdown

        return chain_markdown(self.chain)

    def __reduce__(self) -> tuple[Any, ...]:
        return Plan, (self.chain, self.out_of_range)  # without the function compiled for one row

    def __str__(self) -> str:
        from aerolex.exporters.text import explain

        return explain(self.chain)

    def __repr__(self) -> str:
        return f"<Plan of {', '.join(self.outputs)} from {', '.join(self.inputs)}>"

    def _estimates(self, inputs: dict[str, Any]) -> dict[str, Any]:
        from aerolex.analysis.plus_minus import split_uncertain
        from aerolex.analysis.uncertainty import estimates
        from aerolex.arrays import align

        quantity = self.chain.registry.quantity
        parts = {name: split_uncertain(quantity(name), value) for name, value in inputs.items()}
        columns = align(self._columns({name: part.value for name, part in parts.items()}))
        self._report(self._evaluate(columns, masks=False))
        return estimates(self.chain, columns, {quantity(n).name: p for n, p in parts.items()})

    def _exported(self) -> Chain:
        if self.out_of_range == "error":
            raise InputError(
                "Exported code and SQL cannot stop on a value out of range. Make the plan with "
                "out_of_range='null', or with 'flag' and read the _in_range companion."
            )
        return self.chain

    def _columns(self, inputs: dict[str, Any]) -> list[Column]:
        from aerolex.arrays import unwrap

        slots = {slot.quantity: slot for slot in self.chain.given}
        columns = {}
        for name, value in inputs.items():
            quantity = self.chain.registry.quantity(name)
            if quantity.name not in slots:
                hint = did_you_mean(name, slots) or f" It takes {', '.join(slots)}."
                raise InputError(f"{name} is not an input of this plan.{hint}")
            if quantity.name in columns:
                raise InputError(f"{quantity.name} is given twice. Give it once.")
            columns[quantity.name] = unwrap(quantity, value, slots[quantity.name].unit)
        missing = [
            f"{name}=... (in {slot.unit})" for name, slot in slots.items() if name not in columns
        ]
        if missing:
            raise InputError(f"An input is missing. Also pass {', '.join(missing)}.")
        return list(columns.values())

    def _evaluate(self, columns: Sequence[Column], masks: bool) -> Evaluation:
        from aerolex.registry.runtime.backends import evaluate

        inputs = {column.quantity: column.values for column in columns}
        return evaluate(self.chain.program, inputs, masks=masks)

    @cached_property
    def _one_row(self) -> Callable[[Mapping[str, Any]], dict[str, float] | None]:
        from aerolex.registry.runtime.scalar import scalar_function

        return scalar_function(self.chain.program)

    def _report(self, evaluation: Evaluation) -> None:
        """One warning, or an error, with the count of rows out of range."""
        if not evaluation.flagged_rows:
            return
        size = next(iter(evaluation.values.values())).size
        reasons = "; ".join(f"{message} [{count}]" for message, count in evaluation.counts.items())
        text = f"{evaluation.flagged_rows} of {size} values are out of range: {reasons}."
        if self.out_of_range == "error":
            raise OutOfRangeError(
                f"{text} Use out_of_range='flag' to keep them, or 'null' to blank them."
            )
        warnings.warn(text, OutOfRangeWarning, stacklevel=4)
