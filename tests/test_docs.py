"""Runs the manual's examples, and those in docstrings.

A page runs from top to bottom in a folder that holds a copy of examples/. A block with
title="NAME" is saved as that file. In a `console` block each `$` line must succeed (unless it
shows an `aerolex:` error) and print what follows it; `...` matches anything, and a command that
shows no output may print any. `pycon` blocks are doctests and `python` blocks are run.
"""

import doctest
import os
import re
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

import aerolex
from support.paths import ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="([^"]+)")?\n(.*?)^```', re.M | re.S)
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def run_console(block):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for command, shown in re.findall(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", block, re.M):
        done = subprocess.run(
            ["bash", "-o", "pipefail", "-c", command],
            env={**os.environ, "PATH": path, "PYTHONUNBUFFERED": "1"},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        assert done.returncode == (2 if shown.startswith("aerolex:") else 0), done.stdout
        assert not shown or doctest.OutputChecker().check_output(shown, done.stdout, FLAGS), (
            done.stdout
        )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
@pytest.mark.slow
def test_page(page, tmp_path, monkeypatch):
    text = page.read_text("utf-8")
    prose = BLOCK.sub("", text)
    for link in re.findall(r"\]\((?!https?:|#)([^)#]+)", prose):
        assert (page.parent / link).exists(), link
    for path in re.findall(
        r"\b(?:tests|registry|exporters|interface|benchmarks)/[\w/.]*[\w/]", prose
    ):
        assert (ROOT / path).exists(), path
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    names = {"__name__": "example"}
    for language, title, block in BLOCK.findall(text):
        if title:
            Path(title).write_text(block, "utf-8")
        elif language == "console":
            run_console(block)
        elif language == "python":
            exec(block, names)
        elif language == "pycon":
            test = doctest.DocTestParser().get_doctest(block, names, page.name, None, 0)
            assert not doctest.DocTestRunner(optionflags=FLAGS).run(test, clear_globs=False).failed
            names = test.globs


def modules_with_examples():
    for folder in ("interface", "registry", "exporters"):
        for path in sorted((ROOT / folder).rglob("*.py")):
            if ">>> " in path.read_text("utf-8"):
                parts = ["aerolex", *path.relative_to(ROOT).with_suffix("").parts]
                yield ".".join(part for part in parts if part not in ("interface", "__init__"))


@pytest.mark.parametrize("module", list(modules_with_examples()))
def test_docstrings(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"aerolex": aerolex}
    result = doctest.testmod(import_module(module), extraglobs=names, optionflags=FLAGS)
    assert result.attempted and not result.failed
