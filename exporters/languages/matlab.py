"""Element-wise MATLAB that also runs in Octave.

MATLAB calls only a file's first function, and by the file's name. So with one target that is the
function, and its companion gets a file of its own. With several, it returns a struct of handles.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import PurePath
from typing import ClassVar

from aerolex.exporters.bundle import Bundle, Files
from aerolex.exporters.languages import comments, reserved
from aerolex.exporters.languages.language import Definitions, Language
from aerolex.exporters.languages.listing import Function, Naming
from aerolex.exporters.layout import Block, document, indented, marked
from aerolex.exporters.names import safe_names
from aerolex.registry.errors import ExportError
from aerolex.registry.infix import PRODUCT
from aerolex.registry.program import Expr

_LONGEST_STEM = 63 - len("_in_range")
_IN_BLOCKS = """
function value = in_blocks(compute, inputs, varargin)
    % Runs a function over its inputs a block at a time, so that its steps take little memory.
    value = 0;
    for k = 1:numel(inputs)
        if ~isnumeric(inputs{k}) || ~isreal(inputs{k})
            error('aerolex:input', 'The inputs must be real numbers.');
        end
        value = value + zeros(size(inputs{k}));
    end
    for k = 1:numel(inputs)
        inputs{k} = reshape(double(full(inputs{k})) + value, [], 1);
    end
    for start = 1:8192:numel(value)
        rows = start:min(start + 8191, numel(value));
        block = cellfun(@(column) column(rows), inputs, 'UniformOutput', false);
        value(rows) = compute(block{:}, varargin{:});
    end
end
"""
_ONLY_IF = """
function value = only_if(holds, value)
    % The value where a condition holds, and NaN (0 / 0) elsewhere.
    value = value .* (holds ./ holds);
end
"""
_CHOOSE = """
function value = choose(holds, yes, no)
    yes = yes + zeros(size(holds));
    value = no + zeros(size(holds));
    value(holds) = yes(holds);
end
"""
_LOCATE = """
function count = locate(entries, x)
    % How many entries of a rising table are at most x.
    count = 0 * x;
    for entry = entries
        count = count + (entry <= x);
    end
end
"""
_PICK = """
function value = pick(entries, index)
    % Entries of a table, counted from 0.
    value = index;
    known = ~isnan(index);
    value(known) = entries(index(known) + 1);
end
"""
_CHECK = """
function counts = check(label, got, expected, tolerance)
    % Counts a check. With no arguments, it returns the checks and failures so far, and starts anew.
    persistent tally
    counts = [tally, 0, 0];
    counts = counts(1:2);
    tally = [];
    if nargin > 0
        failed = ~(abs(got - expected) <= tolerance || (isnan(got) && isnan(expected)));
        if failed
            fprintf('FAILED %s: got %.17g, expected %.17g\\n', label, got, expected);
        end
        tally = counts + [1, failed];
    end
end

function check_range(label, got, expected)
    check([label, ' in range'], double(got), double(expected), 0);
end
"""
_REPORT = """\
    checks = check();
    fprintf('%d of %d checks passed\\n', checks(1) - checks(2), checks(1));
    if checks(2) > 0
        error('aerolex:check', 'The self-check failed.');
    end
end"""


class Matlab(Language):
    """A function file."""

    format_name, suffix, remark, continuation, string = "matlab", ".m", "% ", " ...", "'{}'"
    naming = Naming(reserved.MATLAB, limit=63, table="{}_{digest}", shadows=False)
    helpers: ClassVar[Mapping[str, str]] = {
        "": _IN_BLOCKS,
        "require": _ONLY_IF,
        "select": _CHOOSE,
        "locate": _LOCATE,
        "pick": _PICK,
    }
    operators: ClassVar[Mapping[str, str]] = {
        **Language.operators,
        "mul": " .* ",
        "div": " ./ ",
        "and": " & ",
        "or": " | ",
    }
    templates: ClassVar[Mapping[str, str]] = {
        **{op: f"{op}({{0}})" for op in ("abs", "sqrt", "exp", "log", "sin", "cos", "atan")},
        "select": "choose({0}, {1}, {2})",
        "require": "only_if({0}, {1})",
        "locate": "locate({table}(), {0})",
        "pick": "pick({table}(), {0})",
    }
    assign, give = "{name} = {value};", "value = {value};"
    give_unless = "value = {value};\nif ~{name}\n    return\nend"
    table = "function value = {name}()\n    value = [{value}];\nend"
    apply = "in_blocks(@{name}, {{{arguments}}}{more})"
    run = "octave -H --eval {stem}"

    def __init__(self, bundle: Bundle) -> None:
        super().__init__(bundle)
        self.single = len(bundle.routines) == 1 and bundle.chain is not None
        if not bundle.file:
            taken = [*self.naming.reserved, *self.listing.names]
            whole = safe_names([bundle.name], taken, _LONGEST_STEM)[bundle.name]
            self.file = PurePath((self.listing.public[0] if self.single else whole) + self.suffix)
        self.entry = self.file.stem
        self.renamed = not self.single or self.entry != self.listing.public[0]
        taken = [*self.naming.reserved, *self.listing.names]
        if self.renamed and (
            self.entry in taken or not re.fullmatch(r"[A-Za-z]\w{0,53}", self.entry, re.A)
        ):
            raise ExportError(
                f"MATLAB calls a function by its file's name, and cannot call {self.file.name!r}. "
                f"Use letters, digits and _, and no name that the code needs, as in moist_air.m."
            )

    @cached_property
    def range_entry(self) -> str:
        """With one target, the name that its companion is called by."""
        return f"{self.entry}_in_range" if self.renamed else self.listing.public[1]

    def number(self, value: float) -> str:
        return super().number(value).removesuffix(".0")

    def print_pow(self, expr: Expr) -> tuple[str, int]:
        return " .^ ".join(map(self.operand, expr.args)), PRODUCT

    def function(self, signature: str, doc: Sequence[str], *statements: str) -> list[str]:
        """A function, with its help."""
        lines = self.statement("\n".join(statements), 1)
        help_lines = indented(marked(doc, "% "), self.indent)
        return [*self.statement(f"function {signature}"), *help_lines, *lines, "end"]

    def private(self, function: Function) -> list[str]:
        parameters = self.parameters(function, truth="{}")
        heading = self.statement(f"function value = {function.private}({parameters})")
        return [*heading, *self.body(function), "end"]

    def public(self, function: Function) -> list[str]:
        in_range = f"in_range = ~isnan({self.private_call(function, True)});"
        signature = f"in_range = {function.in_range}({self.parameters(function)})"
        doc = comments.range_summary(function)
        companion = self.function(signature, doc, in_range)
        if self.single and not self.renamed:  # it opens the file instead
            return companion
        return [*self.both(function, function.name), "", *companion]

    def both(self, function: Function, name: str) -> list[str]:
        """The function under a name. Its second result is its companion's."""
        parameters = self.parameters(function)
        doc = [*comments.safe([" ".join([name.upper(), *comments.summary(function)])]), ""]
        doc += comments.inputs(function, "{name}: {about}")
        doc += [f"value: {comments.RESULT}", "in_range: Whether it is inside every validity range."]
        return self.function(
            f"[value, in_range] = {name}({parameters})",
            doc + comments.provenance(function),
            f"value = {self.private_call(function)};",
            f"if nargout > 1\n    in_range = {function.in_range}({parameters});\nend",
        )

    def code(self, definitions: Definitions) -> list[Block]:
        if self.single:
            first = self.both(self.listing.functions[0], self.entry)
        else:
            doc = [f"{self.entry.upper()} The functions of this file, as a struct of handles."]
            doc += ["", f"f = {self.entry}();", f"f.{self.listing.public[0]}(...)"]
            handles = [f"exported.{name} = @{name};" for name in self.listing.public]
            first = self.function(f"exported = {self.entry}()", doc, *handles)
        return [first, *definitions.functions, *definitions.tables]

    def heading(self, *options: str, about: Sequence[str] = (), run: str = "") -> list[str]:
        named = ("-o", self.file.name) if self.bundle.file and self.renamed else ()
        return super().heading(*(options or named), about=about, run=run)

    def companions(self) -> Files:
        if not self.single:
            return {}
        function = self.listing.functions[0]
        parameters = self.parameters(function)
        definition = self.function(
            f"in_range = {self.range_entry}({parameters})",
            [],
            f"[~, in_range] = {self.entry}({parameters});",
        )
        heading = self.heading("-o", self.file.name, about=comments.range_summary(function))
        return {f"{self.range_entry}.m": document(heading, definition)}

    def reach(self, name: str) -> str:
        if self.bundle.alone:
            return name
        if self.single:
            return self.entry if name == self.listing.public[0] else self.range_entry
        return f"exported.{name}"

    def checker(self, subject: list[Block], copies: Definitions, calls: list[str]) -> list[Block]:
        main = [f"function {self.entry[:58]}_test()", "    check();"]
        if not (self.single or self.bundle.alone):
            main.append(f"    exported = {self.entry}();")
        return [[*main, *calls, _REPORT], _CHECK, *subject, *copies.functions, *copies.tables]


export = Matlab.export
