from pathlib import Path

import pytest

from support.observations import Derived


@pytest.fixture
def derive(cli, tmp_path, monkeypatch):
    """Runs `derive` in an empty folder, on a path or on content that it saves as `input`."""
    monkeypatch.chdir(tmp_path)

    def run(source, *words):
        if not isinstance(source, Path):
            Path("input").write_bytes(source.encode() if isinstance(source, str) else source)
            source = "input"
        done = cli("derive", source, *words)
        return Derived(done.status, done.out, done.err)

    return run
