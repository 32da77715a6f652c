"""The helper macros that a script's own macros call.

A helper's name ends in a digest of its body. So scripts share the helpers that are equal, and
none can replace another's with a different formula.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence

from aerolex.exporters.layout import fold
from aerolex.exporters.sql.dialect import PREFIX
from aerolex.exporters.sql.printer import SqlPrinter
from aerolex.registry.cache import digest

#: Takes SQL for each parameter, and gives SQL for the result.
Call = Callable[..., str]
#: The three macros through which a long chain names its values: their parameters, their bodies,
#: and the faster bodies that DuckDB 2 can take. They must be replaced together. The list stands in
#: a struct because DuckDB 1.5 cannot create a macro that passes both its parameters straight on.
_BINDERS = {
    "start": ("x", "{l: [x]}", "x"),
    "then": ("x, f", "{l: list_transform(x.l, f)}", "invoke(f, x)"),
    "end": ("x", "x.l[1]", "x"),
}
_ABOUT_BINDERS = "Passes the values of a long chain from stage to stage."


def _macro(name: str, parameters: str, body: str, about: str, kept: bool = False) -> str:
    """It goes in ``main``, where a macro of any schema finds it."""
    create = "CREATE MACRO IF NOT EXISTS" if kept else "CREATE OR REPLACE MACRO"
    return (
        f"{create} main.{name}({parameters}) AS\n{laid_out(body)};\n"
        f"COMMENT ON MACRO main.{name} IS {SqlPrinter.string(about)};\n"
    )


def laid_out(body: str) -> str:
    """A macro's body, indented and folded. It must hold no user's text."""
    return "\n".join(part for line in body.split("\n") for part in fold(f"  {line}", "  "))


#: Statements for DuckDB 2, after which a database's long macros need its ``invoke``.
FASTER_BINDERS = "".join(
    _macro(PREFIX + name, parameters, body, _ABOUT_BINDERS)
    for name, (parameters, _, body) in _BINDERS.items()
)


class Helpers:
    """Collects a script's helpers, each once."""

    def __init__(self) -> None:
        self._names: dict[object, str] = {}
        self._new: list[str] = []
        self.has_chain = False

    def define(self, stem: str, about: str, parameters: Sequence[str], body: str) -> Call:
        """A helper, whose parameters need no quotes."""
        key = tuple(parameters), body
        if key not in self._names:
            self._names[key] = name = f"{PREFIX}{stem[:24].rstrip('_')}_{digest(key)[:6]}"
            self._new.append(_macro(name, ", ".join(parameters), body, about))
        return lambda *arguments: f"{self._names[key]}({', '.join(arguments)})"

    def chain(self, start: str, stages: Sequence[str]) -> str:
        """A struct, taken through some stages, each of which calls the one before ``s``."""
        if not self.has_chain:
            self.has_chain = True
            for name, (parameters, body, _) in _BINDERS.items():
                self._new.append(_macro(PREFIX + name, parameters, body, _ABOUT_BINDERS, True))
        calls = "".join(f"\n.{PREFIX}then(lambda s: {stage})" for stage in stages)
        return f"{PREFIX}start({start}){calls}\n.{PREFIX}end()"

    def take(self) -> list[str]:
        """The statements of the helpers that are new since the last call."""
        new, self._new = self._new, []
        return new


class Inlined(Helpers):
    """Pastes each helper in, for a statement that must stand alone."""

    def define(self, stem: str, about: str, parameters: Sequence[str], body: str) -> Call:
        def call(*arguments: str) -> str:
            given = dict(zip(parameters, arguments, strict=True))

            def value(word: re.Match[str]) -> str:
                text = given.get(word[0], word[0])
                return text if text.isidentifier() else f"({text})"

            return "(" + re.sub(r"(?<![\w.])[^\W\d]\w*\b(?![(]|: )", value, body) + ")"

        return call

    def chain(self, start: str, stages: Sequence[str]) -> str:
        calls = "".join(f",\n  lambda s: {stage})" for stage in stages)
        return f"{'list_transform(' * len(stages)}[{start}]{calls}[1]"
