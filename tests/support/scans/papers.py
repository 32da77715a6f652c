"""Reads the four papers in place."""

from functools import cache


@cache
def paper(shared, source):
    """A paper's text, as scanned."""
    return (shared / "sources" / f"{source}.txt").read_text("utf-8")


def between(shared, source, start, end=None):
    """The lines that are not blank, after the text `start` and before the text `end`."""
    _, found, text = paper(shared, source).partition(start)
    assert found and (end is None or end in text), f"{source} has lost {start!r} or {end!r}"
    return [line for line in (text.partition(end)[0] if end else text).split("\n") if line.strip()]
