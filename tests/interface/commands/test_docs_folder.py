"""Where `aerolex docs` writes. The build itself is tested in test_site_in_browser.py."""

import socket

import pytest

from aerolex.exporters.site import build
from aerolex.registry.errors import ExportError


@pytest.fixture
def pages(monkeypatch):
    """The names of the pages that the next build writes."""
    names = ["index.html", "formulas/old.html"]

    def write(registry, output):
        build._write(output, dict.fromkeys(names, "page"))

    monkeypatch.setattr(build, "build", write)
    return names


def test_a_rebuild_replaces_its_own_files_and_no_others(cli, pages, tmp_path):
    assert cli("docs", "-o", tmp_path).status == 0
    (tmp_path / "CNAME").write_text("mine")
    pages[1] = "formulas/new.html"
    assert cli("docs", "-o", tmp_path).status == 0
    assert [path.name for path in (tmp_path / "formulas").iterdir()] == ["new.html"]
    assert (tmp_path / "CNAME").read_text() == "mine"


def test_a_folder_of_other_files_is_refused(cli, pages, tmp_path):
    (tmp_path / "index.html").write_text("mine")
    for output, message in ((tmp_path, "did not write"), (tmp_path / "index.html", "Cannot write")):
        run = cli("docs", "-o", output)
        assert run.status == 2 and message in run.err
    assert (tmp_path / "index.html").read_text() == "mine"


def test_a_warning_fails_the_build_and_keeps_the_last_site(cli, pages, tmp_path, monkeypatch):
    cli("docs", "-o", tmp_path)
    monkeypatch.undo()
    monkeypatch.setattr(build, "_files", lambda registry: [{"index.md": "[a](missing.md)"}])
    run = cli("docs", "-o", tmp_path)
    assert run.status == 2 and "strict mode" in run.err
    assert (tmp_path / "index.html").read_text() == "page"


def test_a_port_in_use(cli, pages):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        run = cli("docs", "--serve", "--port", taken.getsockname()[1])
    assert run.status == 2 and "--port" in run.err


def test_a_format_that_refuses_says_so_in_its_tab(monkeypatch):
    import aerolex
    from aerolex.exporters.site import formula_page

    def refuse(format_name, bundle):
        raise ExportError("It is too long for a cell.")

    monkeypatch.setattr(formula_page, "export", refuse)
    page = formula_page.formula_page(
        aerolex.load(), aerolex.formula("wmo1966.dew_point"), ["excel"]
    )
    assert "Not available in this format. It is too long for a cell." in page
