"""Vectorised functions in base R."""

from __future__ import annotations

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import ClassVar

from aerolex.exporters.languages import comments, reserved
from aerolex.exporters.languages.language import Definitions, Language
from aerolex.exporters.languages.listing import Function, Naming
from aerolex.exporters.layout import Block, marked
from aerolex.registry.infix import PRODUCT, digits
from aerolex.registry.program import Expr

_IN_BLOCKS = """
# Runs a function over its inputs a block at a time, so that its steps take little memory.
.in_blocks <- function(compute, inputs, ...) {
  if (!all(vapply(inputs, function(x) is.numeric(x) || all(is.na(x)), TRUE))) {
    stop("The inputs must be numeric.", call. = FALSE)
  }
  sizes <- lengths(inputs)
  size <- if (any(sizes == 0)) 0 else max(sizes, 1)
  if (!all(sizes == size | sizes == 1)) {
    stop("The inputs must have the same length, or length 1.", call. = FALSE)
  }
  columns <- lapply(inputs, function(x) rep_len(as.double(x), size))
  result <- numeric(size)
  for (start in seq(1, by = 8192, length.out = ceiling(size / 8192))) {
    rows <- start:min(start + 8191, size)
    result[rows] <- do.call(compute, c(lapply(columns, function(x) x[rows]), list(...)))
  }
  result[is.na(result)] <- NaN
  like <- Find(function(x) length(x) == size, inputs)
  for (name in c("dim", "dimnames", "names")) attr(result, name) <- attr(like, name, exact = TRUE)
  result
}
"""
_ONLY_IF = """
# The value where a condition holds, and NaN (0 / 0) elsewhere.
.only_if <- function(holds, value) value * (holds / holds)
"""
_LOAD = """
.script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
.folder <- dirname(c(gsub("~+~", " ", .script, fixed = TRUE), ".")[1])
source(file.path(.folder, "{}"))
"""
_CHECK = """
checks <- 0
failures <- 0

check <- function(label, got, expected, tolerance) {
  checks <<- checks + 1
  if (!isTRUE(if (is.nan(expected)) is.nan(got) else abs(got - expected) <= tolerance)) {
    failures <<- failures + 1
    cat(sprintf("FAILED %s: got %.17g, expected %.17g\\n", label, got, expected))
  }
}

check_range <- function(label, got, expected) {
  check(paste(label, "in range"), as.double(got), as.double(expected), 0)
}
"""
_REPORT = """
cat(sprintf("%d of %d checks passed\\n", checks - failures, checks))
if (failures > 0) stop("The self-check failed.", call. = FALSE)
"""


class R(Language):
    """A script to ``source``. What is private starts with a dot, which ``ls`` hides."""

    format_name, suffix, indent, remark = "r", ".R", "  ", "# "
    booleans = ("FALSE", "TRUE")
    naming = Naming(reserved.R, private=".compute_{}", table=".{}_{digest}")
    helpers: ClassVar[Mapping[str, str]] = {"": _IN_BLOCKS, "require": _ONLY_IF}
    operators: ClassVar[Mapping[str, str]] = {**Language.operators, "and": " & ", "or": " | "}
    templates: ClassVar[Mapping[str, str]] = {
        **{op: f"{op}({{0}})" for op in ("abs", "sqrt", "exp", "log", "sin", "cos", "atan")},
        "select": "ifelse({0}, {1}, {2})",
        "require": ".only_if({0}, {1})",
        "locate": "findInterval({0}, {table})",
        "pick": "{table}[{0} + 1]",
    }
    assign, give, call = "{name} <- {value}", "{value}", "{value}"
    give_unless = "if (!{name}) return({value})"
    table = "{name} <- c({value})"
    apply = ".in_blocks({name}, list({arguments}){more})"
    run = "Rscript {test}"

    def number(self, value: float) -> str:
        """R rounds a decimal twice, so one almost midway between doubles gets more digits."""
        text = digits(value)
        if 0 < value < 1e-290:  # where R's powers of ten run out
            return f"({digits(math.ldexp(value, 200))} / 2^200)"
        gap = math.ulp(math.nextafter(value, 0))
        if abs(Fraction(text) - Fraction(value)) > Fraction(gap) * Fraction(49, 100):
            return f"{value:.18g}"
        return text.removesuffix(".0")

    def print_pow(self, expr: Expr) -> tuple[str, int]:
        return "^".join(map(self.operand, expr.args)), PRODUCT

    def private(self, function: Function) -> list[str]:
        heading = f"{function.private} <- function({self.parameters(function, truth='{}')}) {{"
        return [*self.statement(heading), *self.body(function), "}"]

    def public(self, function: Function) -> list[str]:
        def define(name: str, doc: list[str], value: str) -> list[str]:
            text = f"{name} <- function({self.parameters(function)}) {{\n  {value}\n}}"
            return marked([*doc, "@md", "@export"], "#' ") + self.statement(text)

        doc = [*comments.summary(function), *comments.provenance(function), ""]
        doc += comments.inputs(function, "@param {name} {about}")
        doc += [f"@return A numeric vector: {comments.RESULT}"]
        range_doc = [*comments.range_summary(function), "", f"@inheritParams {function.name}"]
        range_doc += ["@return A logical vector."]
        return [
            *define(function.name, doc, self.private_call(function)),
            "",
            *define(function.in_range, range_doc, f"!is.na({self.private_call(function, True)})"),
        ]

    def load(self) -> list[Block]:
        return [_LOAD.format(self.file.name)]

    def in_scope(self) -> frozenset[str]:
        return self.listing.operations

    def checker(self, subject: list[Block], copies: Definitions, calls: list[str]) -> list[Block]:
        # Rscript parses a block anew at each line, so the calls stand at the top level.
        lines = [line.removeprefix(self.indent) for line in calls]
        return [*subject, *self.code(copies), _CHECK, lines, _REPORT]


export = R.export
