"""Finds quantities, formulas and sources by any word that names or describes them.

The site ships this index, and ``assets/search.js`` ranks it by the same rule.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Literal

from aerolex.registry.catalog import Registry
from aerolex.registry.model import Formula, Quantity, Source

#: Words that say nothing in a query: "Ciddor eq. 5" is "Ciddor 5".
STOP_WORDS = (
    "a",
    "and",
    "eq",
    "eqn",
    "equation",
    "for",
    "formula",
    "from",
    "in",
    "of",
    "the",
    "to",
)
#: Spellings that are made one before words are compared.
SPELLINGS = (("vapour", "vapor"), ("metre", "meter"), ("isation", "ization"), ("ß", "ss"),
             ("ae", "a"), ("oe", "o"), ("ue", "u"), ("′", "'"))  # fmt: skip
_WORD = re.compile(r"(?:[0-9]\.(?=[0-9])|[0-9]'+|[^\W_])+")
_PROSE = 2  # the most that running text weighs. Its numbers are no citations, so are left out
WHOLE_NAME = 100  # for a query that is one of an entry's names, and nothing more


@dataclass(frozen=True)
class Hit:
    """Something found. ``name`` is what ``aerolex show`` takes."""

    kind: Literal["quantity", "formula", "source"]
    name: str
    title: str
    summary: str
    names: tuple[str, ...] = field(repr=False, compare=False)  # each as its words, with spaces
    weights: Mapping[str, int] = field(repr=False, compare=False)  # by word


def words(text: str) -> list[str]:
    """The words of a text, without case, accents or spelling variants. 4.11 is one word."""
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text)).lower()
    for spelling, common in SPELLINGS:
        plain = plain.replace(spelling, common)
    return [word for word in _WORD.findall(plain) if word not in STOP_WORDS]


def search(registry: Registry, query: str) -> list[Hit]:
    """What matches every word of a query, the best first."""
    wanted = words(query)
    scored = [(_score(hit, wanted), hit) for hit in index(registry)] if wanted else []
    return [hit for score, hit in sorted(scored, key=lambda pair: -pair[0]) if score]


def _score(hit: Hit, wanted: list[str]) -> int:
    total = WHOLE_NAME if " ".join(wanted) in hit.names else 0
    for word in wanted:
        # The start of a word counts half. That of a number must end at a point: 4 is not 45.
        start = f"{word}." if word[-1] in "0123456789" else word
        best = max(
            2 * weight if known == word else weight if known.startswith(start) else 0
            for known, weight in hit.weights.items()
        )
        if not best:
            return 0
        total += best
    return total


@lru_cache(maxsize=4)
def index(registry: Registry) -> tuple[Hit, ...]:
    """Everything that can be found, in the order that breaks a tie: the everyday things first."""
    everyday = {registry.slot(entry.target).quantity for entry in registry.library.values()}
    quantities = sorted(
        registry.quantities.values(),
        key=lambda q: (q.name not in everyday and not q.measured, len(q.name), q.name),
    )
    formulas = sorted(
        registry.formulas.values(), key=lambda f: (f.kind == "relation", len(f.title), f.id)
    )
    return (
        *map(_source, registry.sources.values()),
        *map(_quantity, quantities),
        *(_formula(registry, formula) for formula in formulas),
    )


def _weights(*groups: tuple[int, Iterable[str]]) -> dict[str, int]:
    ordered = sorted(groups, key=lambda group: group[0])
    return {
        word: weight
        for weight, texts in ordered
        for word in words(" ".join(texts))
        if weight > _PROSE or not word[0].isdigit()
    }


def _names(texts: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(" ".join(words(text)) for text in texts if text))


def _authors(source: Source) -> list[str]:
    """What a reader calls a source: "Guinn and Barry (2016)", "Guinn and Barry", "guinn"."""
    return [source.id, source.short, source.short.partition("(")[0], source.id.rstrip("0123456789")]


def _source(source: Source) -> Hit:
    weights = _weights((9, _authors(source)), (3, [source.title]), (1, [source.reference]))
    title = ": ".join(filter(None, [source.short or source.id, source.title]))
    return Hit("source", source.id, title, source.reference, _names(_authors(source)), weights)


def _quantity(quantity: Quantity) -> Hit:
    names = [quantity.name, quantity.title, quantity.cf_name, *quantity.aliases, *quantity.keywords]
    weights = _weights((10, names[:2]), (8, names[2:]), (2, [quantity.definition]))
    title = quantity.title or quantity.name
    return Hit("quantity", quantity.name, title, quantity.definition, _names(names), weights)


def _formula(registry: Registry, formula: Formula) -> Hit:
    authors = _authors(registry.sources[formula.source])
    results = [registry.quantities[name] for name in formula.outputs[:1]]
    weights = _weights(
        (7, formula.labels),
        (6, [formula.title, *authors]),
        (5, [formula.id, formula.cite]),
        (4, [name for q in results for name in (q.name, *q.aliases, *q.keywords)]),
        (1, [formula.note, formula.accuracy, *(s.quantity for s in formula.symbols.values())]),
    )
    cited = [f"{author} {label}" for author in authors for label in formula.labels]
    names = _names([formula.id, *cited])
    return Hit("formula", formula.id, formula.title, formula.citation, names, weights)
