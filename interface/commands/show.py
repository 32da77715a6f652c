"""``aerolex show``."""

from __future__ import annotations

from typing import Annotated

import typer

from aerolex.api import registry_of
from aerolex.commands.options import FormulaPaths
from aerolex.exporters.text import show_formula, show_quantity, show_source
from aerolex.registry.catalog import Registry, name_key
from aerolex.registry.errors import UnknownNameError, did_you_mean
from aerolex.registry.search import search, words


def command(
    name: Annotated[list[str], typer.Argument(metavar="ID_OR_QUANTITY")],
    formulas: FormulaPaths = None,
) -> None:
    """Show a formula, a quantity or a source. A citation such as Ciddor 5 also names a formula.

    Example: aerolex show wmo1966.goff_gratch_water
    """
    registry = registry_of(formulas)
    print("\n\n".join(_account(registry, found) for found in _meant(registry, " ".join(name))))


def _meant(registry: Registry, text: str) -> list[str]:
    """The id or name itself, or else those of all that go by these very words."""
    if text in registry.formulas or text in registry.sources or name_key(text) in registry.names:
        return [text]
    hits = search(registry, text)
    if named := [hit.name for hit in hits if " ".join(words(text)) in hit.names]:
        return named
    known = [*registry.quantities, *registry.formulas, *registry.sources]
    hint = did_you_mean(text, known)
    if hits:
        hint = f" Did you mean {' or '.join(hit.name for hit in hits[:3])}?"
    raise UnknownNameError(
        f"Unknown formula, quantity or source {text[:80]!r}.{hint} `aerolex search` finds them."
    )


def _account(registry: Registry, name: str) -> str:
    if name in registry.formulas:
        from aerolex.registry.checks import run_checks

        formula = registry.formulas[name]
        return show_formula(formula, [outcome.value for outcome in run_checks(registry, formula)])
    if name in registry.sources:
        return show_source(registry, registry.sources[name])
    return show_quantity(registry, registry.quantity(name))
