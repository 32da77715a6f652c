"""Lays out source text, and folds long statements to the width of a page."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence

#: Text, or its lines.
Block = str | Sequence[str]
WIDTH = 100
#: A line may end after a comma or an operator, which suits every language. Loosest first.
_LEVELS = (", = <-", "? :", "|| | .or. OR", "&& & .and. AND", "< <=", "+ -", "* / .* ./")
_BINDING = {token: level for level, tokens in enumerate(_LEVELS) for token in tokens.split()}
_TOKEN = re.compile(r"[(\[{)\]}]|,(?= )|(?<= )(?:[-+*/<=?:|&.]+|\.and\.|\.or\.|AND|OR)(?= )")
_LONE_NAN = re.compile(r" (?:NAN|NaN|np\.nan)[;)]")  # is not worth a line


def fold(line: str, indent: str, continuation: str = "", depth: int = 0) -> list[str]:
    """A statement as lines, broken where it is least nested. Later lines gain ``indent``.

    No break is made inside fewer than ``depth`` brackets.
    """
    if len(line) <= WIDTH:
        return [line]
    margin = " " * (len(line) - len(line.lstrip())) + indent
    breaks = [item for item in _breaks(line) if item[1] >= depth]
    lines, start, prefix = [], 0, ""
    while len(prefix) + len(line) - start > WIDTH:
        while breaks and breaks[0][0] <= start:
            del breaks[0]
        if not breaks:
            break
        end = start + WIDTH - len(prefix) - len(continuation)
        fitting = [item for item in breaks[:WIDTH] if item[0] <= end] or breaks[:1]
        late = [item for item in fitting if item[0] > end - WIDTH * 0.75] or fitting[-1:]
        stop = min(reversed(late), key=lambda item: item[1:])[0]
        lines.append(prefix + line[start:stop] + continuation)
        start, prefix = stop + 1, margin
    return [*lines, prefix + line[start:]]


def _breaks(line: str) -> Iterator[tuple[int, int, int]]:
    """Each place where a line may end, with its depth of brackets and how tightly it binds."""
    depth = 0
    for token in _TOKEN.finditer(line):
        depth += (token[0] in "([{") - (token[0] in ")]}")
        if token[0] in _BINDING and not _LONE_NAN.match(line, token.end()):
            yield token.end(), depth, _BINDING[token[0]]


def indented(lines: Iterable[str], indent: str) -> list[str]:
    """The lines, moved right. Empty ones stay empty."""
    return [line and indent + line for line in lines]


def marked(lines: Iterable[str], mark: str) -> list[str]:
    """Lines, each after a comment mark."""
    return [(mark + line).rstrip() for line in lines]


def document(*blocks: Block, gap: int = 1) -> str:
    """A file of blocks, with ``gap`` empty lines between them."""
    texts = (block.strip("\n") if isinstance(block, str) else "\n".join(block) for block in blocks)
    return ("\n" * (gap + 1)).join(filter(None, texts)) + "\n"
