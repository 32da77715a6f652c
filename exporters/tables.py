"""Rows of text as a table, for a terminal or a notebook."""

from __future__ import annotations

import re
from collections.abc import Sequence

Rows = Sequence[Sequence[str]]


def text_table(rows: Rows) -> list[str]:
    """A line a row, with the columns aligned."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
        for row in rows
    ]


def markdown_table(rows: Rows) -> str:
    """A table whose first row is its heading."""
    heading, *body = ([plain_markdown(cell) for cell in row] for row in rows)
    return "\n".join(f"| {' | '.join(row)} |" for row in (heading, [":--"] * len(heading), *body))


def plain_markdown(text: str) -> str:
    """Words that neither Markdown nor the maths typesetter acts on."""
    plain = re.sub(r"[\\`*\[\]<>&~|]|(?<!\w)_|_(?!\w)", lambda m: f"&#{ord(m[0])};", text)
    return plain.replace("$", "<span>&#36;</span>")  # MathJax pairs dollars within one element
