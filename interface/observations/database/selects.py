"""A plan as SQLAlchemy constructs, which become each database's own SQL when they are compiled."""

from __future__ import annotations

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import sqlalchemy as sa
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql import visitors
from sqlalchemy.sql.compiler import SQLCompiler
from sqlalchemy.sql.functions import FunctionElement

from aerolex.exporters.sql.computation import Wanted
from aerolex.exporters.sql.dialect import RowWise
from aerolex.observations.database.engines import dialect_named
from aerolex.registry.chain import Chain
from aerolex.registry.errors import InputError, did_you_mean
from aerolex.registry.units import slug

_AGGREGATES = frozenset({"avg", "count", "max", "min", "sum", "total"})


class _Derived(FunctionElement[Any]):
    """One target of a chain, or its companion, as a function of the chain's inputs."""

    name = "aerolex"
    inherit_cache = True
    _traverse_internals = [  # noqa: RUF012
        *FunctionElement._traverse_internals,
        *(
            (name, visitors.InternalTraversal.dp_plain_obj)
            for name in ("chain", "target", "checks")
        ),
    ]

    def __init__(self, chain: Chain, target: str, checks: bool, *inputs: Any) -> None:
        super().__init__(*inputs)
        self.chain, self.target, self.checks = chain, target, checks
        self.type = sa.Boolean() if checks else sa.Double()


@compiles(_Derived)
def _compile(element: _Derived, compiler: SQLCompiler, **options: Any) -> str:
    name = compiler.dialect.name  # str(statement) has no database in mind
    dialect = dialect_named("postgresql" if name == "default" else name)
    arguments = {}
    for slot, clause in zip(element.chain.given, element.clauses, strict=True):
        if isinstance(dialect, RowWise) and any(map(_spans_rows, visitors.iterate(clause))):
            raise InputError(
                f"On {name}, {slot.quantity} cannot be an aggregate or a window function. "
                "Compute it in a subquery, and pass that subquery's column."
            )
        arguments[slot.quantity] = f"({compiler.process(clause, **options)})"
    wanted = Wanted.one(element.target, element.checks)
    return f"({dialect.column(element.chain.program, wanted, arguments)})"


def _spans_rows(node: Any) -> bool:
    """The inputs go into a subquery of one row, which such a function would take for its table."""
    aggregate = isinstance(node, FunctionElement) and str(node.name).lower() in _AGGREGATES
    return aggregate or isinstance(node, sa.Over)


def column_expressions(
    chain: Chain, /, in_range: bool = False, **columns: Any
) -> dict[str, sa.ColumnElement[Any]]:
    """Each target, and with ``in_range`` each companion, as a labelled expression.

    An input is a column, an expression or a number, in the unit that the plan declares.
    """
    found = _expressions(chain, _inputs(chain, columns, None), in_range)
    return {name: expression.label(name) for name, expression in found.items()}


def select(chain: Chain, source: Any, /, in_range: bool = False, **columns: Any) -> sa.Select[Any]:
    """A source with the targets added. Its own columns still serve to filter and join it.

    An input may also be a column's name, and defaults to the column named as its quantity.
    A target whose name the source already has is called ``<quantity>_<unit>``.
    """
    if isinstance(source, sa.SelectBase):
        raise InputError("Pass a table, an ORM entity or a subquery: call .subquery() on a select.")
    entity = sa.inspect(source, raiseerr=False)
    if isinstance(source, sa.FromClause):
        own = dict(source.c.items())
    elif hasattr(entity, "selectable") and hasattr(entity, "mapper"):
        own = {key: getattr(source, key) for key in entity.mapper.column_attrs.keys()}  # noqa: SIM118
    else:
        raise InputError(f"Pass a table, an ORM entity or a subquery, not {type(source).__name__}.")
    found = _expressions(chain, _inputs(chain, columns, own), in_range)
    labels = {t.name: f"{t.name}_{slug(t.unit_text)}" for t in chain.targets if t.name in own}
    return sa.select(source, *(value.label(labels.get(n, n)) for n, value in found.items()))


def _expressions(chain: Chain, inputs: list[Any], in_range: bool) -> dict[str, _Derived]:
    return {
        target.name + "_in_range" * checks: _Derived(chain, target.name, checks, *inputs)
        for checks in ((False, True) if in_range else (False,))
        for target in chain.targets
    }


def _inputs(chain: Chain, columns: Mapping[str, Any], own: Mapping[str, Any] | None) -> list[Any]:
    """An expression for each input, in the chain's order."""
    units, given = {slot.quantity: slot.unit for slot in chain.given}, {}
    for name, value in columns.items():
        quantity = chain.registry.quantity(name).name
        if quantity not in units:
            raise InputError(f"{name} is not an input of this plan. It takes {', '.join(units)}.")
        if quantity in given:
            raise InputError(f"{quantity} is given twice. Give it once.")
        given[quantity] = _input(quantity, value, own)
    given = {**(own or {}), **given}
    missing = [f"{name}=... (in {unit})" for name, unit in units.items() if name not in given]
    if missing:
        raise InputError(f"An input is missing. Also pass {', '.join(missing)}.")
    return [given[name] for name in units]


def _input(quantity: str, value: Any, own: Mapping[str, Any] | None) -> Any:
    if isinstance(value, str) and own is not None:
        if value not in own:
            raise InputError(f"The source has no column {value!r}.{did_you_mean(value, own)}")
        return own[value]
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
        return sa.cast(sa.literal(number) if math.isfinite(number) else sa.null(), sa.Double)
    if isinstance(value, sa.ColumnElement) or hasattr(value, "__clause_element__"):
        return value
    raise InputError(
        f"{quantity} must be a column, such as table.c.name, or a number in the plan's unit, "
        f"not {type(value).__name__}."
    )
