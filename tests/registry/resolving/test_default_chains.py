"""A new formula must not change what an existing request computes.

default_chains.txt records the formulas behind each request. Add lines; never change one.
"""

from pathlib import Path

import aerolex


def test_default_chains_stay_as_recorded():
    lines = Path(__file__).with_name("default_chains.txt").read_text().splitlines()
    assert len(lines) > 100
    for line in lines:
        target, given, formulas = line.split(" | ")
        assert (
            sorted(f.id for f in aerolex.plan(target, given=given).formulas) == formulas.split()
        ), line
