"""Rust functions of ``f64``, for ``mod``, ``include!`` or a crate of their own."""

from __future__ import annotations

from collections.abc import Mapping
from typing import ClassVar

from aerolex.exporters.languages import comments, reserved
from aerolex.exporters.languages.language import CurlyLanguage, Definitions, Language
from aerolex.exporters.languages.listing import Function, Naming
from aerolex.exporters.layout import Block, marked

_ONLY_IF = """
fn only_if(holds: bool, value: f64) -> f64 {
    if holds { value } else { f64::NAN }
}
"""
_SELECT = """
fn select(holds: bool, yes: f64, no: f64) -> f64 {
    if holds { yes } else { no }
}
"""
_LOCATE = """
/// How many entries of a rising table are at most `x`.
fn locate(table: &[f64], x: f64) -> f64 {
    if x.is_nan() { x } else { table.partition_point(|&entry| entry <= x) as f64 }
}
"""
_PICK = """
fn pick(table: &[f64], index: f64) -> f64 {
    if index.is_nan() { index } else { table[index as usize] }
}
"""
_CHECK = """
use std::sync::atomic::{AtomicUsize, Ordering};

static CHECKS: AtomicUsize = AtomicUsize::new(0);
static FAILURES: AtomicUsize = AtomicUsize::new(0);

fn check(label: &str, got: f64, expected: f64, tolerance: f64) {
    CHECKS.fetch_add(1, Ordering::Relaxed);
    let passed = if expected.is_nan() { got.is_nan() } else { (got - expected).abs() <= tolerance };
    if !passed {
        FAILURES.fetch_add(1, Ordering::Relaxed);
        println!("FAILED {}: got {}, expected {}", label, got, expected);
    }
}

fn check_range(label: &str, got: bool, expected: bool) {
    check(&format!("{} in range", label), u8::from(got).into(), u8::from(expected).into(), 0.0);
}
"""
_REPORT = """\
    let (checks, failures) = (CHECKS.load(Ordering::Relaxed), FAILURES.load(Ordering::Relaxed));
    println!("{} of {} checks passed", checks - failures, checks);
    std::process::exit(i32::from(failures > 0));
}"""


class Rust(Language):
    """Free functions. The file has no inner attribute, which ``include!`` would refuse."""

    format_name, suffix, nan = "rust", ".rs", "f64::NAN"
    naming = Naming(reserved.RUST, upper_case_tables=True)
    helpers: ClassVar[Mapping[str, str]] = {
        "require": _ONLY_IF,
        "select": _SELECT,
        "locate": _LOCATE,
        "pick": _PICK,
    }
    operators = CurlyLanguage.operators
    templates: ClassVar[Mapping[str, str]] = {
        **{op: f"f64::{op}({{0}})" for op in ("abs", "sqrt", "exp", "sin", "cos", "atan")},
        "log": "f64::ln({0})",
        "pow": "f64::powf({0}, {1})",
        "select": "select({0}, {1}, {2})",
        "require": "only_if({0}, {1})",
        "locate": "locate(&{table}, {0})",
        "pick": "pick(&{table}, {0})",
    }
    assign, give, discard = "let {name} = {value};", "{value}", "let _ = {name};"
    give_unless = "if !{name} {{\n    return {value};\n}}"
    table = "#[allow(clippy::approx_constant)]\nstatic {name}: [f64; {size}] = [{value}];"
    run = "rustc {test} && ./{stem}"

    def private(self, function: Function) -> list[str]:
        parameters = self.parameters(function, "{}: f64", "{}: bool")
        heading = self.statement(f"fn {function.private}({parameters}) -> f64 {{")
        # Steps keep their source's symbols and digits.
        return ["#[allow(non_snake_case, clippy::all)]", *heading, *self.body(function), "}"]

    def public(self, function: Function) -> list[str]:
        def define(name: str, doc: list[str], kind: str, value: str) -> list[str]:
            allowed = ["dead_code"]
            if any("__" in word or word != word.lower() for word in (name, *function.arguments)):
                allowed.append("non_snake_case")
            if len(function.arguments) > 7:
                allowed.append("clippy::too_many_arguments")
            text = f"pub fn {name}({self.parameters(function, '{}: f64')}) -> {kind} {{"
            text = f"#[allow({', '.join(allowed)})]\n{text}\n    {value}\n}}"
            return marked(doc, "/// ") + self.statement(text)

        inputs = comments.inputs(function, "* `{name}`: {about}")
        doc = [*comments.summary(function), "", comments.RESULT]
        doc += ["", "# Arguments", "", *inputs] if inputs else []
        doc += ["", "# Sources", *sources] if (sources := comments.provenance(function)) else []
        in_range = f"!{self.private_call(function, True)}.is_nan()"
        return [
            *define(function.name, doc, "f64", self.private_call(function)),
            "",
            *define(function.in_range, comments.range_summary(function), "bool", in_range),
        ]

    def load(self) -> list[Block]:
        return [[f'#[path = "{self.file.name}"]', "mod exported;", "use exported::*;"]]

    def checker(self, subject: list[Block], copies: Definitions, calls: list[str]) -> list[Block]:
        return [*subject, *self.code(copies), _CHECK, ["fn main() {", *calls, _REPORT]]


export = Rust.export
