"""A Fortran 2008 module of elemental functions in ``real64``."""

from __future__ import annotations

import re
import textwrap
import zlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import ClassVar

from aerolex.exporters.bundle import Bundle
from aerolex.exporters.languages import comments, reserved
from aerolex.exporters.languages.language import Definitions, Language
from aerolex.exporters.languages.listing import STRICT, Function, Naming
from aerolex.exporters.layout import Block, document, marked
from aerolex.exporters.names import safe_names
from aerolex.registry.infix import PRODUCT
from aerolex.registry.program import Expr

_CELLS_A_STATEMENT = 500  # a statement may have 255 continuation lines
_USES = """\
use, intrinsic :: ieee_arithmetic, only: ieee_is_nan
use, intrinsic :: iso_fortran_env, only: int64, real64
implicit none"""
_NAN = "real(real64), parameter :: nan = transfer(9221120237041090560_int64, 1.0_real64)"
_LOCATE = """
! How many entries of a rising table are at most x.
pure function locate(table, x) result(value)
  real(real64), intent(in) :: table(:), x
  real(real64) :: value
  value = nan
  if (.not. ieee_is_nan(x)) value = real(count(table <= x), real64)
end function locate
"""
_PICK = """
! An entry of a table, counted from 0.
pure function pick(table, place) result(value)
  real(real64), intent(in) :: table(:), place
  real(real64) :: value
  value = nan
  if (.not. ieee_is_nan(place)) value = table(int(place) + 1)
end function pick
"""
_CHECK = """
subroutine check(label, got, expected, tolerance)
  character(*), intent(in) :: label
  real(real64), intent(in) :: got, expected, tolerance
  checks = checks + 1
  if (merge(ieee_is_nan(got), abs(got - expected) <= tolerance, ieee_is_nan(expected))) return
  failures = failures + 1
  print '(3a, g0, a, g0)', 'FAILED ', label, ': got ', got, ', expected ', expected
end subroutine check

subroutine check_range(label, got, expected)
  character(*), intent(in) :: label
  logical, intent(in) :: got, expected
  call check(label // ' in range', merge(1.0_real64, 0.0_real64, got), &
    merge(1.0_real64, 0.0_real64, expected), 0.0_real64)
end subroutine check_range
"""
_REPORT = """
  print '(i0, a, i0, a)', checks - failures, ' of ', checks, ' checks passed'
  if (failures > 0) error stop 1
"""


class Fortran(Language):
    """One module, whose only public names are the functions."""

    format_name, suffix, indent, remark, continuation = "fortran", ".f90", "  ", "! ", " &"
    nan, booleans = "nan", (".false.", ".true.")
    naming = Naming(reserved.FORTRAN, limit=63, shadows=False)
    helpers: ClassVar[Mapping[str, str]] = {"locate": _LOCATE, "pick": _PICK}
    operators: ClassVar[Mapping[str, str]] = {
        **Language.operators,
        "and": " .and. ",
        "or": " .or. ",
    }
    templates: ClassVar[Mapping[str, str]] = {
        **{op: f"{op}({{0}})" for op in ("abs", "sqrt", "exp", "log", "sin", "cos", "atan")},
        "select": "merge({1}, {2}, {0})",
        "require": "merge({1}, nan, {0})",
        "locate": "locate({table}, {0})",
        "pick": "pick({table}, {0})",
    }
    assign, give, call = "{name} = {value}", "value = {value}", "call {value}"
    give_unless = "value = {value}\nif (.not. {name}) return"
    table = "real(real64), parameter :: {name}({size}) = [{value}]"
    discard = "associate (unused => {name}); end associate"
    run = "gfortran {files} -o {stem} && ./{stem}"

    def __init__(self, bundle: Bundle) -> None:
        super().__init__(bundle)
        names = [routine.name for routine in bundle.routines]
        # A module cannot share its name with a function in it.
        clash = bundle.name.lower() in map(str.lower, names)
        name = f"{bundle.name[:56]}_module" if clash else bundle.name
        self.module = safe_names([name], [*self.naming.reserved, *names], self.naming.limit)[name]
        self.naming = replace(self.naming, reserved=(*self.naming.reserved, self.module))

    def number(self, value: float) -> str:
        return f"{super().number(value)}_real64"

    def print_pow(self, expr: Expr) -> tuple[str, int]:
        base, exponent = expr.args
        # Only an integer may be the exponent of a negative number.
        whole = exponent.value.is_integer() and exponent.value > 0
        power = f"{exponent.value:.0f}" if whole else self.operand(exponent)
        return f"{self.operand(base)}**{power}", PRODUCT

    def print_table(self, name: str, cells: Sequence[float]) -> list[str]:
        if len(cells) <= _CELLS_A_STATEMENT:
            return super().print_table(name, cells)
        parts = {
            f"part_{zlib.crc32(name.encode()):08x}_{start}": cells[start:][:_CELLS_A_STATEMENT]
            for start in range(0, len(cells), _CELLS_A_STATEMENT)
        }
        whole = self.table.format(name=name, size=len(cells), value=", ".join(parts))
        lines = [line for part in parts.items() for line in self.print_table(*part)]
        return lines + self.statement(whole)

    def function(self, name: str, function: Function, lines: list[str], more: str) -> list[str]:
        """An elemental function. ``more`` is the template of the private one's last argument."""
        heading = (
            f"elemental function {name}({self.parameters(function, truth=more)}) result(value)"
        )
        inputs = self.declare("real(real64), intent(in)", function.arguments)
        return [*self.statement(heading), *inputs, *lines, f"end function {name}"]

    def declare(self, kind: str, names: Iterable[str]) -> list[str]:
        """Names, on as many lines as they need."""
        rows = textwrap.wrap(", ".join(names), 92 - len(kind), break_long_words=False)
        return [f"  {kind} :: {row.rstrip(',')}" for row in rows]

    def private(self, function: Function) -> list[str]:
        steps = [function.names[step.name] for step in (*function.steps, *function.range_steps)]
        lines = self.declare("logical, intent(in)", [STRICT] if function.range_steps else [])
        lines += [*self.declare("real(real64)", ["value", *steps]), "", *self.body(function)]
        return self.function(function.private, function, lines, "{}")

    def public(self, function: Function) -> list[str]:
        def define(name: str, doc: list[str], kind: str, value: str) -> list[str]:
            lines = self.statement(f"{kind} :: value\nvalue = {value}", 1)
            return marked(doc, "!> ") + self.function(name, function, lines, "")

        doc = [*comments.summary(function), *comments.provenance(function), ""]
        doc += [*comments.inputs(function, "@param {name} {about}"), f"@return {comments.RESULT}"]
        in_range = f".not. ieee_is_nan({self.private_call(function, True)})"
        return [
            *define(function.name, doc, "real(real64)", self.private_call(function)),
            "",
            *define(function.in_range, comments.range_summary(function), "logical", in_range),
        ]

    def code(self, definitions: Definitions) -> list[Block]:
        opening = [f"module {self.module}", *self.statement(f"{_USES}\nprivate", 1)]
        opening += self.declare("public", self.listing.public)
        head: list[Block] = [opening, _nan_for(*definitions.tables, *definitions.functions)]
        return [
            *head,
            *definitions.tables,
            "contains",
            *definitions.functions,
            f"end module {self.module}",
        ]

    def in_scope(self) -> frozenset[str]:
        return frozenset()

    def checker(self, subject: list[Block], copies: Definitions, calls: list[str]) -> list[Block]:
        opening = ["program self_check", *self.statement(f"use {self.module}\n{_USES}", 1)]
        data: list[Block] = ["integer :: checks = 0, failures = 0", *copies.tables]
        data.insert(0, _nan_for(calls, *copies.tables, *copies.functions))
        ending: list[Block] = ["contains", _CHECK, *copies.functions, "end program self_check"]
        return [*subject, opening, *data, calls, _REPORT, *ending]


def _nan_for(*blocks: Block) -> str:
    """The declaration of ``nan`` if some code reads it, since an unused one draws a warning."""
    return _NAN if re.search(r"^[^!\n]*\bnan\b", document(*blocks), re.M) else ""


export = Fortran.export
