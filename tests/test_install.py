"""The package works away from the checkout."""

import shutil
from pathlib import Path

import pytest

from support.install import copy_source, install, run
from support.paths import ROOT

pytestmark = pytest.mark.slow

CALC = "calc", "saturation_vapor_pressure", "air_temperature=12.3degC"
PRINTED = "saturation_vapor_pressure = 14.29"  # WMO Introduction 4.10 has 14.295


def package_of(command, cwd):
    where = "import aerolex; print(aerolex.__path__[0])"
    return Path(run(command.with_name("python"), "-c", where, cwd=cwd).strip())


def test_from_a_wheel(installed, tmp_path):
    assert package_of(installed, tmp_path).is_relative_to(installed.parents[1])
    assert run(installed, *CALC, cwd=tmp_path).startswith(PRINTED)
    python = installed.with_name("python")
    assert run(python, "-m", "aerolex", *CALC, cwd=tmp_path).startswith(PRINTED)
    table = run(installed, "derive", ROOT / "examples/station.csv", "dew_point", cwd=tmp_path)
    assert "dew_point_degC" in table


def test_the_wheel_holds_every_source_and_data_file(installed, tmp_path):
    package, source = package_of(installed, tmp_path), copy_source(tmp_path / "source")
    for path in source.glob("*/**/*.*"):
        parts = path.relative_to(source).parts
        assert package.joinpath(*parts[parts[0] == "interface" :]).exists(), path


def test_from_a_git_url(tmp_path):
    if not shutil.which("git"):
        pytest.skip("needs git")
    source = copy_source(tmp_path / "source")
    git = "git", "-c", "user.name=test", "-c", "user.email=test@example.invalid"
    for words in (["init", "-q"], ["add", "."], ["commit", "-q", "--no-gpg-sign", "-m", "Source"]):
        run(*git, *words, cwd=source)
    command = install(f"git+{source.as_uri()}", tmp_path / "venv")
    shutil.rmtree(source)
    assert run(command, *CALC, cwd=tmp_path).startswith(PRINTED)
