"""The computed tables of WMO's parts 2, 3 and 6, cell by cell."""

import csv
import re
from collections import Counter
from pathlib import Path

import pytest

from support.paths import ROOT
from support.wmo_dynamics import READERS, comparisons
from support.wmo_tables import assert_listed

LISTED = Path(__file__).with_name("dynamics_disagreeing.csv")
PAGE = ROOT / "docs" / "sources-wmo-dynamics.md"


@pytest.mark.parametrize("table", READERS)
def test_every_cell_agrees_or_is_listed(shared, table):
    parts = comparisons(shared, table)
    assert all(part.cells for part in parts)
    assert_listed(LISTED, table, [found for part in parts for found in part.disagreeing()])


def test_the_manual_counts_the_cells(shared):
    """Each row of its table covers the printed tables whose numbers start as it says."""
    read = {t: sum(len(part.cells) for part in comparisons(shared, t)) for t in READERS}
    with LISTED.open(encoding="utf-8") as file:
        listed = Counter(entry["table"] for entry in csv.DictReader(file))
    assert read.keys() >= listed.keys()
    assert sum(read.values()) - listed.total() > 30_000

    rows = re.findall(
        r"^\| (all|\d[\d., ]*) \|.*\| ([\d,]+) \| (\d+) \|", PAGE.read_text("utf-8"), re.M
    )
    covered = []
    for numbers, cells, disagreeing in rows:
        starts = tuple(f"{number}." for number in numbers.split(", "))
        tables = [t for t in read if numbers == "all" or (t.rstrip("'") + ".").startswith(starts)]
        assert f"{sum(read[t] for t in tables):,}" == cells, numbers
        assert sum(listed[t] for t in tables) == int(disagreeing), numbers
        covered += tables
    assert sorted(covered) == sorted([*read, *read])  # once in its row, and once in the total
