"""The scans of the four papers, and the tables of Ciddor, Jones and Guinn."""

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


def numbers(rows):
    return [[float(word) for word in row] for row in rows]


def _is_numeric(row):
    return "".join(row).replace(".", "").isdigit()


def ciddor(shared):
    def table(start, end, columns):
        rows = map(str.split, between(shared, "ciddor1996", start, end))
        return numbers(row for row in rows if len(row) == columns and _is_numeric(row))

    return {
        "1": table("Table 1. Phase", "laboratory. The", 4),
        "2": table("Table 2. Phase", "apw is", 7),
        "3": table("Table 3. Comparison", "aSee footnote", 7),
    }


def jones(shared):
    """A row of Table 1 is a temperature, a pressure, then a value for each humidity."""

    def rows(start, end=None):
        lines = between(shared, "jones1981", start, end)
        split = (line.replace(" ", "").split("\t") for line in lines)
        return [row for row in split if _is_numeric(row) and len(row) > 4]

    first, temperatures = [], [None, None]
    for row in rows("TABLE 1.", "TABLE 2."):
        for side, (t, pascals, mm_hg, *values) in enumerate((row[:8], row[8:])):
            temperatures[side] = t or temperatures[side]
            p = float(pascals) * (10 if float(pascals) <= 10000 else 1)  # the erratum
            assert round(p * 760 / 101325, 1) == float(mm_hg)
            first.append([temperatures[side], p, *values])
    degrees, *body = rows("TABLE 3.")
    return {
        "1": numbers(first),
        "2": numbers(rows("TABLE 2.", "TABLE 3.")[1:]),
        "3": numbers([degrees[1:], *body]),
    }


def guinn(shared):
    lines = between(shared, "guinn2016", "RMSE(Mean) (feet)", "Figure 7. Absolute")
    assert [line.split()[0] for line in lines] == ["0", "3,000", "6,000", "9,000", "Mean"]
    return {"2": numbers(line.split()[1:] for line in lines)}
