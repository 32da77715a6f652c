"""A JavaScript ES module, with TypeScript declarations."""

from __future__ import annotations

from collections.abc import Mapping
from typing import ClassVar
from urllib.parse import quote

from aerolex.exporters.bundle import Files
from aerolex.exporters.languages import comments, reserved
from aerolex.exporters.languages.language import CurlyLanguage, Definitions
from aerolex.exporters.languages.listing import Function, Naming
from aerolex.exporters.layout import Block, document

_AS_NUMBER = """
// JavaScript would read null and "" as 0, so all that is not a number is missing.
function as_number(x) {
  return typeof x === "number" ? x : NaN;
}
"""
_LOCATE = """
// How many entries of a rising table are at most x.
function locate(table, x) {
  if (Number.isNaN(x)) return NaN;
  let count = 0;
  while (count < table.length && table[count] <= x) count++;
  return count;
}
"""
_PICK = """
function pick(table, index) {
  return Number.isNaN(index) ? NaN : table[index];
}
"""
_CHECK = """
let checks = 0;
let failures = 0;

function check(label, got, expected, tolerance) {
  checks++;
  if (Number.isNaN(expected) ? Number.isNaN(got) : Math.abs(got - expected) <= tolerance) return;
  failures++;
  console.log(`FAILED ${label}: got ${got}, expected ${expected}`);
}

function check_range(label, got, expected) {
  check(`${label} in range`, Number(got), Number(expected), 0);
}
"""
_REPORT = """
console.log(`${checks - failures} of ${checks} checks passed`);
if (failures) throw new Error("The self-check failed.");
"""


class JavaScript(CurlyLanguage):
    """Functions of numbers."""

    format_name, suffix, indent = "javascript", ".mjs", "  "
    naming = Naming(reserved.JAVASCRIPT)
    helpers: ClassVar[Mapping[str, str]] = {"": _AS_NUMBER, "locate": _LOCATE, "pick": _PICK}
    templates: ClassVar[Mapping[str, str]] = {
        **{op: f"Math.{op}({{0}})" for op in ("abs", "sqrt", "exp", "log", "sin", "cos", "atan")},
        "pow": "Math.pow({0}, {1})",
        "locate": "locate({table}, {0})",
        "pick": "pick({table}, {0})",
    }
    assign = "const {name} = {value};"
    table = "const {name} = [{value}];"
    run = "node {test}"

    def private(self, function: Function) -> list[str]:
        heading = f"function {function.private}({self.parameters(function, truth='{}')}) {{"
        opening = [f"{name} = as_number({name});" for name in function.arguments]
        return [*self.statement(heading), *self.body(function, opening), "}"]

    def public(self, function: Function) -> list[str]:
        def define(name: str, value: str) -> list[str]:
            heading = f"export function {name}({self.parameters(function)}) {{"
            return [*self.statement(heading), *self.statement(f"return {value};", 1), "}"]

        value_doc, range_doc = self.docs(function, typed=True)
        value = define(function.name, self.private_call(function))
        in_range = define(function.in_range, f"!Number.isNaN({self.private_call(function, True)})")
        return [*value_doc, *value, "", *range_doc, *in_range]

    def declarations(self, function: Function) -> list[str]:
        """The two functions in TypeScript."""
        value_doc, range_doc = self.docs(function, typed=False)
        parameters = self.parameters(function, "{}: number | null | undefined")
        value = self.statement(f"export function {function.name}({parameters}): number;")
        in_range = self.statement(f"export function {function.in_range}({parameters}): boolean;")
        return [*value_doc, *value, "", *range_doc, *in_range]

    def docs(self, function: Function, typed: bool) -> tuple[list[str], list[str]]:
        """JSDoc for the two functions."""
        inputs = comments.inputs(function, "@param " + "{{?number}} " * typed + "{name} {about}")
        value = [*comments.summary(function), *comments.provenance(function), "", *inputs]
        in_range = comments.range_summary(function)
        return (
            self.block([*value, "@returns " + "{number} " * typed + comments.RESULT]),
            self.block([*in_range, "", *inputs, "@returns {boolean}"] if typed else in_range),
        )

    def companions(self) -> Files:
        about = [f"TypeScript declarations for {self.file.name}."]
        return {
            self.companion(".d.mts" if self.file.suffix == ".mjs" else ".d.ts"): document(
                self.heading("-o", self.file.name, about=about),
                *map(self.declarations, self.listing.functions),
            )
        }

    def load(self) -> list[Block]:
        names = ", ".join(self.listing.public)
        return [self.statement(f'import {{ {names} }} from "./{quote(self.file.name)}";')]

    def checker(self, subject: list[Block], copies: Definitions, calls: list[str]) -> list[Block]:
        return [*subject, *self.code(copies), _CHECK, ["{", *calls, "}"], _REPORT]


export = JavaScript.export
