"""Chooses names that clash neither with each other nor with a language's own."""

from __future__ import annotations

from collections.abc import Iterable


def safe_names(
    names: Iterable[str], reserved: Iterable[str] = (), limit: int = 255
) -> dict[str, str]:
    """Names that avoid reserved words and each other, whatever the case, within a length limit."""
    taken = {word.lower() for word in reserved}
    return {name: claim_name(name, taken, limit) for name in dict.fromkeys(names)}


def claim_name(name: str, taken: set[str], limit: int) -> str:
    """A name, or the first free one like it. It is added, in lower case, to those ``taken``."""
    candidate, count = name[:limit], 0
    while candidate.lower() in taken:
        count += 1
        suffix = "_" if count == 1 else f"_{count}"
        candidate = name[: limit - len(suffix)] + suffix
    taken.add(candidate.lower())
    return candidate
