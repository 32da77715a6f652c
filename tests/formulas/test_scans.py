"""The printed numbers that the tests store are those of the source documents."""

from dataclasses import replace

import numpy as np
import pytest

from support import printed
from support.scans import extract

pytestmark = pytest.mark.slow


def test_each_stored_file_is_what_its_scan_gives(shared):
    stored = {path: path.read_text("utf-8") for path in printed.FOLDER.glob("*/*")}
    expected = extract.files(shared)
    assert stored.keys() == expected.keys()
    assert [path.name for path in stored if stored[path] != expected[path]] == []


def test_the_compact_form_loses_nothing(shared):
    for path, parts in extract.tables(shared).items():
        for both in zip(parts, printed.parse(path.read_text("utf-8")), strict=True):
            scanned, stored = ([replace(c, arguments=[*c.arguments]) for c in p] for p in both)
            assert stored == scanned, path.name
            scanned, stored = ([[*c.arguments.values()] for c in part] for part in both)
            np.testing.assert_allclose(stored, scanned, rtol=1e-11, err_msg=path.name)


def test_every_worked_example_is_stored(shared):
    folders = shared / "checks" / "printed.csv", printed.FOLDER / "examples.csv"
    given, stored = (set(path.read_text("utf-8").splitlines()) for path in folders)
    assert given <= stored
