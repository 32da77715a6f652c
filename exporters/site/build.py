"""Builds the reference site with mkdocs-material, in strict mode."""

from __future__ import annotations

import json
import multiprocessing
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

from aerolex.exporters.bundle import Files
from aerolex.exporters.formats import format_names
from aerolex.exporters.site import markup
from aerolex.exporters.site.formula_page import formula_page
from aerolex.exporters.site.overview_pages import everyday_quantities, overview_pages
from aerolex.exporters.site.quantity_page import quantity_files
from aerolex.registry import search
from aerolex.registry.catalog import Registry
from aerolex.registry.errors import ExportError

_ASSETS = Path(__file__).with_name("assets")
_MAX_PROCESSES = 6


def build(registry: Registry, output: Path) -> None:
    """Write the site into a folder, which mkdocs empties first."""
    with tempfile.TemporaryDirectory(prefix="aerolex-site-") as scratch:
        docs = Path(scratch, "docs")
        shutil.copytree(_ASSETS, docs / "assets" / "aerolex")
        for files in _files(registry):
            _write(docs, files)
        _write(Path(scratch), {"mkdocs.yml": json.dumps(_config(registry), ensure_ascii=False)})
        # Not --quiet, which hides the warnings from --strict too.
        command = [sys.executable, "-m", "mkdocs", "build", "--strict", "-d", str(output.resolve())]
        done = subprocess.run(
            command, cwd=scratch, capture_output=True, text=True, errors="replace", check=False
        )
    if done.returncode:
        said = "\n".join((done.stderr + done.stdout).splitlines()[-20:])
        raise ExportError(f"mkdocs could not build the site:\n{said}")
    index = json.dumps(_search_index(registry), separators=(",", ":"))
    # A page opened from a file may load a script, but not JSON.
    _write(
        output / "search", {"search_index.json": index, "search_index.js": f"var __index={index}"}
    )


def _files(registry: Registry) -> Iterator[Files]:
    """Every page and plot, a share of them from each processor."""
    yield {**overview_pages(registry)}
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    shares = min(cores or 1, _MAX_PROCESSES)
    if shares == 1:
        yield _share(registry, 0, 1)
        return
    with ProcessPoolExecutor(shares - 1, multiprocessing.get_context("spawn")) as pool:
        others = [pool.submit(_share, registry, first, shares) for first in range(1, shares)]
        yield _share(registry, 0, shares)
        yield from (other.result() for other in others)


def _share(registry: Registry, first: int, every: int) -> Files:
    formats, files = format_names(), Files()
    for formula in list(registry.formulas.values())[first::every]:
        files[f"formulas/{formula.id}.md"] = formula_page(registry, formula, formats)
    for quantity in list(registry.quantities.values())[first::every]:
        files |= quantity_files(registry, quantity)
    return files


def _write(folder: Path, files: Files) -> None:
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)


def _config(registry: Registry) -> dict[str, Any]:
    """Every page repeats the navigation, so it names only the pages that lead to the rest."""
    calculators = [f"quantities/{name}.md" for name in everyday_quantities(registry)]
    palette = [
        {
            "media": f"(prefers-color-scheme: {mode})",
            "scheme": scheme,
            "toggle": {"icon": "material/theme-light-dark", "name": "Light or dark"},
        }
        for mode, scheme in (("light", "default"), ("dark", "slate"))
    ]
    return {
        "site_name": "aerolex",
        "copyright": "Built by <code>aerolex docs</code> from the registry.",
        "use_directory_urls": False,
        "theme": {
            "name": "material",
            "font": False,
            "palette": palette,
            "icon": {"logo": "material/weather-windy"},
            "features": ["content.code.copy", "content.tabs.link", "navigation.prune"],
        },
        "nav": [
            {"Home": "index.md"},
            {"Calculators": calculators},
            "quantities.md",
            "formulas.md",
            {"Sources": [f"sources/{name}.md" for name in registry.sources]},
            "errata.md",
        ],
        "not_in_nav": "/formulas/\n/quantities/",
        "markdown_extensions": [{"toc": {"permalink": True}}],
        "extra": {"generator": False, "polyfills": ["assets/aerolex/search.js"]},
        "extra_css": ["assets/aerolex/site.css"],
        "extra_javascript": ["assets/aerolex/calculator.js", "assets/aerolex/equations.js"],
    }


def _search_index(registry: Registry) -> dict[str, Any]:
    """What ``aerolex search`` ranks, in the form that the theme hands to its search worker."""
    docs = [
        {
            "location": f"{markup.FOLDERS[hit.kind]}/{hit.name}.html",
            "title": markup.text(hit.title),
            "text": f"<p>{hit.kind.capitalize()} <code>{hit.name}</code></p>"
            f"<p>{markup.text(hit.summary)}</p>",
            "names": hit.names,
            "weights": hit.weights,
        }
        for hit in search.index(registry)
    ]
    rules = {"stop": search.STOP_WORDS, "spellings": search.SPELLINGS, "whole": search.WHOLE_NAME}
    return {"config": rules, "docs": docs}
