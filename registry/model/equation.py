"""An equation as a tree that keeps its printed form."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass


@dataclass(frozen=True)
class Term:
    """A node of an equation.

    ``op`` is ``number`` (``text`` holds the digits as printed), ``symbol`` or ``call`` (``text``
    holds the name), ``neg``, one of ``+ - * / **``, one of ``< <= > >=``, or ``and``.
    """

    op: str
    args: tuple[Term, ...] = ()
    text: str = ""

    def walk(self) -> Iterator[Term]:
        """This node and all below it."""
        yield self
        for arg in self.args:
            yield from arg.walk()

    def names(self, op: str = "symbol") -> set[str]:
        """The symbols below this node, or with ``"call"`` the functions."""
        return {term.text for term in self.walk() if term.op == op}


@dataclass(frozen=True)
class Equation:
    """``left = right``, with the text it was read from."""

    text: str
    left: Term
    right: Term


@dataclass(frozen=True)
class Condition:
    """Comparisons joined by ``and``, with the text they were read from."""

    text: str
    term: Term
