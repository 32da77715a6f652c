"""A cache in any state costs time, and never a result."""

import gc
import os
import subprocess
import sys
from importlib.util import find_spec

import pytest

from aerolex.registry.cache import cached

SCRIPT = """
import aerolex
plan = aerolex.plan("saturation_vapor_pressure", given=["air_temperature"])
print(*plan(air_temperature=[12.3])["saturation_vapor_pressure"].round(3))
"""
PRINTED = "14.295\n"  # WMO Introduction 4.10


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("AEROLEX_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


def at_once(count):
    environment = {**os.environ, "AEROLEX_BACKEND": "numba" if find_spec("numba") else "numpy"}
    options = {"env": environment, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    runs = [subprocess.Popen([sys.executable, "-c", SCRIPT], **options) for _ in range(count)]
    return [run.communicate()[0].decode() for run in runs]


@pytest.mark.slow
def test_processes_share_a_cache_and_replace_what_is_corrupt(folder):
    assert at_once(2) == [PRINTED] * 2
    written = {path: path.stat().st_mtime_ns for path in folder.iterdir()}
    assert {"registry", "answer", "program"} <= {path.name.split("-")[0] for path in written}
    assert at_once(1) == [PRINTED]
    assert written == {path: path.stat().st_mtime_ns for path in folder.iterdir()}
    for path in written:
        content = bytearray(path.read_bytes())
        content[len(content) // 2] ^= 1
        path.write_bytes(content)
    assert at_once(1) == [PRINTED]


@pytest.mark.parametrize(
    "damage",
    [
        lambda path, other: path.write_bytes(b""),
        lambda path, other: path.write_bytes(path.read_bytes()[:-3]),
        lambda path, other: path.write_bytes(path.read_bytes().replace(b"first", b"wrong")),
        lambda path, other: path.write_bytes(other.read_bytes()),
        lambda path, other: path.chmod(0o666),
        lambda path, other: (path.unlink(), path.mkdir()),
    ],
    ids=["empty", "cut", "altered", "swapped", "writable by others", "a folder"],
)
def test_a_damaged_entry_is_made_again(folder, damage):
    cached("a", "key", lambda: "first")
    cached("b", "key", lambda: "other")
    assert cached("a", "key", lambda: "again") == "first"
    damage(*sorted(folder.iterdir()))
    assert cached("a", "key", lambda: "again") == "again"


def test_a_cache_that_cannot_be_written_is_passed_over(folder):
    folder.write_text("a file, which stops even root")
    assert [cached("a", "key", lambda n=n: n) for n in (1, 2)] == [1, 2]


def test_a_full_disk_leaves_no_part_behind(folder, monkeypatch):
    def refuse(*_):
        raise OSError("No space left on device")

    monkeypatch.setattr("pathlib.Path.replace", refuse)
    assert cached("a", "key", lambda: 1) == 1
    assert not list(folder.iterdir())


@pytest.mark.parametrize("collecting", [True, False])
def test_reading_leaves_the_garbage_collector_as_it_was(folder, collecting):
    cached("a", "key", lambda: "first")
    (gc.enable if collecting else gc.disable)()
    try:
        assert cached("a", "key", lambda: "again") == "first"
        assert gc.isenabled() == collecting
    finally:
        gc.enable()
