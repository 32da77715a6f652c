"""Installs the package outside the checkout, as a user would."""

import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

from support.paths import ROOT

_SOURCE = ("pyproject.toml", "README.md", "interface", "registry", "exporters", "formulas")


def run(*words, cwd=None):
    done = subprocess.run([*map(str, words)], cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def copy_source(folder):
    """The files that a build reads, with nothing left over from an earlier one."""
    folder.mkdir()
    for name in _SOURCE:
        if (ROOT / name).is_dir():
            leftovers = shutil.ignore_patterns("__pycache__", "*.egg-info")
            shutil.copytree(ROOT / name, folder / name, ignore=leftovers)
        else:
            shutil.copy(ROOT / name, folder)
    return folder


def install(requirement, folder):
    """The `aerolex` command of a new environment, which borrows this one's dependencies."""
    venv.create(folder, symlinks=True)
    borrowed = [path for path in sys.path if path.endswith("-packages")]
    own = sysconfig.get_path("purelib", "venv", {"base": str(folder)})
    Path(own, "dependencies.pth").write_text("\n".join(borrowed))
    options = "--no-deps", "--no-index", "--no-build-isolation", "--ignore-installed"
    run(folder / "bin" / "python", "-m", "pip", "install", *options, requirement)
    return folder / "bin" / "aerolex"


def install_wheel(folder):
    """Build a wheel by way of a source archive, and install it."""
    source = copy_source(folder / "source")
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder / "dist", source)
    shutil.rmtree(source)
    (wheel,) = (folder / "dist").glob("*.whl")
    return install(wheel, folder / "venv")
