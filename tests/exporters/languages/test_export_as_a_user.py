"""``aerolex export`` and ``plan.export``, used as a programmer in each language would."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pint
import pytest

import aerolex
from aerolex.exporters.bundle import library_bundle
from support.engines import (
    CC,
    CXX,
    ENGINES,
    FC,
    OCTAVE,
    RSCRIPT,
    RUSTC,
    each_engine,
    run_self_check,
    save,
    start,
)
from support.paths import ROOT

pytestmark = pytest.mark.engine

GIVEN = ["relative_humidity", "air_temperature"]  # not in alphabetical order
PLAN = ["dew_point", "--from", ",".join(GIVEN)]
TWO = ["dew_point", "vapor_pressure", *PLAN[1:]]
PRINTED = pytest.approx(-47.5, abs=0.05)  # WMO Table 4.21.2, at 55 % and -42 degC
MANUAL = ROOT / "docs" / "generated-code.md"
#: By format: the file that the text is saved as, a program that calls it, and how to run that.
CALLERS = {
    "c": (
        "x.c",
        "#include <stdio.h>\ndouble dew_point(double, double);\n"
        'int main(void) { printf("%f", dew_point(55, -42)); return 0; }\n',
        [[*CC, "x.c", "main.c", "-lm"], ["./a.out"]],
    ),
    "fortran": (
        "x.f90",
        "use dew_point_module\nprint *, dew_point(55d0, -42d0)\nend\n",
        [[*FC, "x.f90", "main.f90"], ["./a.out"]],
    ),
    "javascript": (
        "x.mjs",
        'import { dew_point } from "./x.mjs"; console.log(dew_point(55, -42));',
        [["node", "main.mjs"]],
    ),
    "rust": (
        "x.rs",
        'include!("x.rs");\nfn main() { println!("{}", dew_point(55.0, -42.0)); }',
        [[*RUSTC, "main.rs"], ["./main"]],
    ),
    "r": ("x.R", 'source("x.R"); cat(dew_point(55L, -42L))', [[*RSCRIPT, "main.R"]]),
    "matlab": ("dew_point.m", "disp(dew_point(int8(55), -42))", [[*OCTAVE, "main.m"]]),
    "numpy": ("x.py", "import x; print(x.dew_point(55, -42))", [[sys.executable, "main.py"]]),
}


@pytest.fixture
def export(cli, tmp_path, monkeypatch):
    """Runs a command that must succeed, in the test's folder."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        done = cli("export", *words)
        assert done.status == 0, done.err
        return done.out

    return run


def numbers(done):
    return [float(word) for word in done.stdout.split()]


@each_engine
def test_output_file_and_plan_give_one_text_that_works_alone(engine, export, tmp_path):
    name, caller, commands = CALLERS[engine.name]
    text = export(engine.name, *PLAN)
    export(engine.name, *PLAN, "-o", name)
    assert (
        text == Path(name).read_text() == aerolex.plan("dew_point", given=GIVEN).export(engine.name)
    )
    (alone := tmp_path / "alone").mkdir()
    save({name: text, f"main{engine.language.suffix}": caller}, alone)
    assert numbers([start(alone, *command) for command in commands][-1]) == [PRINTED]


@each_engine
def test_it_documents_itself_and_its_command_writes_the_same_bytes(engine, export):
    request = ["wet_bulb:degF", "--from", "temp:K,rh,air_pressure:lbf / in^2", "--name", "wet"]
    text = export(engine.name, *request, "--using", "wmo1966.goff_gratch_water")
    for fact in ("in degF", "in lbf / in^2", "Introduction 4.6/7 (a)", "-50 degC to 100 degC"):
        assert fact in text
    assert export(*shlex.split(re.search(r"aerolex export (.*)", text)[1])) == text


@each_engine
def test_no_name_of_the_library_has_to_change(engine):
    registry = aerolex.load()
    public = engine.language(library_bundle(registry)).listing.public
    assert public == [name + ending for name in registry.library for ending in ("", "_in_range")]


@each_engine
def test_a_function_of_no_inputs(engine, export, tmp_path):
    export(engine.name, "co2_fraction", "--with-tests", "-o", ".")
    assert run_self_check(engine, tmp_path).stdout == "2 of 2 checks passed\n"


def test_another_process_writes_the_same_bytes(export, tmp_path):
    formats = [*ENGINES, "json"]
    requests = [[name, *TWO, *["--with-tests"] * (name != "json")] for name in formats]
    script = f"""
from aerolex.cli import build_app
for words in {requests}: build_app("export")(["export", *words], standalone_mode=False)
"""
    environment = {**os.environ, "PYTHONHASHSEED": "7", "AEROLEX_CACHE_DIR": ""}
    other = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    assert other == "".join(export(*words) for words in requests)


def test_c_links_to_cplusplus_through_its_header_and_allocates_nothing(export, tmp_path):
    export("c", "-o", "moist air.c")
    call = 'printf("%f", dew_point_from_relative_humidity(-42, 55));'
    include = '#include "moist air.h"\n'
    save({"main.cpp": f"#include <cstdio>\n{include * 2}int main() {{ {call} }}\n"}, tmp_path)
    start(tmp_path, *CC, "-O2", "-c", "moist air.c", "-o", "code.o")
    start(tmp_path, *CXX, "-fsyntax-only", "-x", "c++", "moist air.c")
    start(tmp_path, *CXX, "main.cpp", "code.o")
    assert numbers(start(tmp_path, "./a.out")) == [PRINTED]
    needed = set(start(tmp_path, "nm", "-u", "-j", "code.o").stdout.split())
    assert needed <= {
        "atan",
        "cos",
        "exp",
        "log",
        "pow",
        "sin",
        "sincos",
        "sqrt",
        "_GLOBAL_OFFSET_TABLE_",
    }


def test_c_refuses_a_flag_that_would_remove_its_nan_checks(export, tmp_path):
    export("c", *PLAN, "-o", "x.c")
    done = start(tmp_path, "gcc", "-Ofast", "-c", "x.c", check=False)
    assert done.returncode and "-fno-finite-math-only" in done.stderr
    start(tmp_path, "gcc", "-Ofast", "-fno-finite-math-only", "-c", "x.c")


def test_javascript_takes_what_is_not_a_number_as_missing(export, tmp_path):
    export("javascript", *PLAN, "-o", "x.mjs")
    script = """import * as x from "./x.mjs";
    for (const t of [null, undefined, "", "20", Infinity]) console.log(x.dew_point(50, t));"""
    save({"main.mjs": script}, tmp_path)
    assert start(tmp_path, "node", "main.mjs").stdout.split() == ["NaN"] * 5
    declared = re.findall(r"export function (\w+)\(([^)]*)\): (\w+);", Path("x.d.mts").read_text())
    assert [(name, re.findall(r"(\w+):", given), kind) for name, given, kind in declared] == [
        ("dew_point", GIVEN, "number"),
        ("dew_point_in_range", GIVEN, "boolean"),
    ]


def test_r_keeps_shapes_and_refuses_what_it_would_misread(export, tmp_path):
    export("r", *PLAN, "-o", "x.R")
    script = """source("x.R")
    fails <- function(x) inherits(try(x, silent = TRUE), "try-error")
    t <- seq(-40, 40, length.out = 20000)
    stopifnot(
      identical(ls(), c("dew_point", "dew_point_in_range", "fails", "t")),
      max(abs(dew_point(100, t) - t)) < 1e-9,
      identical(dim(dew_point(50, matrix(1:6, 2))), 2:3),
      identical(names(dew_point(c(a = 50, b = 60), 20)), c("a", "b")),
      identical(dew_point(numeric(0), 20), numeric(0)),
      is.nan(dew_point(NA, 20)), is.nan(dew_point(c(50, NA), 20)[2]),
      identical(dew_point_in_range(c(50, NA, 120), 20), c(TRUE, FALSE, FALSE)),
      fails(dew_point(1:2, 1:4)), fails(dew_point("50", 20)), fails(dew_point(factor(50), 20))
    )"""
    save({"main.R": script}, tmp_path)
    start(tmp_path, *RSCRIPT, "main.R")


def test_matlab_is_element_wise_and_callable_under_any_file_name(export, tmp_path):
    export("matlab", *PLAN, "-o", ".")
    export("matlab", *PLAN, "-o", "dp.m")
    export("matlab", *TWO, "-o", "both.m")
    save({"aerolex_plan.m": export("matlab", *TWO)}, tmp_path)
    script = """t = linspace(-40, 40, 20000);
    assert(dew_point(100, t), t, 1e-9);
    assert(size(dew_point([50; 60], [1, 2, 3])), [2, 3]);
    assert(size(dew_point(zeros(0, 3), 20)), [0, 3]);
    assert(dew_point_in_range([50, NaN, 120], 20), [true, false, false]);
    assert(dp_in_range(50, 20));
    fail("dew_point('50', 20)", 'real numbers');
    f = both(); g = aerolex_plan();
    assert(f.vapor_pressure(100, 12.3), 14.295, 0.001);
    printf('%f ', dp(55, -42), f.dew_point(55, -42), g.dew_point(55, -42));
    """
    save({"main.m": script}, tmp_path)
    assert numbers(start(tmp_path, *OCTAVE, "main.m")) == [PRINTED] * 3


def test_numpy_broadcasts_and_takes_a_masked_value_as_missing(export):
    exec(export("numpy", *PLAN), module := {})
    dew_point, t = module["dew_point"], np.linspace(-40, 40, 20000).reshape(100, 200).T
    np.testing.assert_allclose(dew_point(100, t), t, atol=1e-9)
    assert dew_point([[50], [60]], [1, 2, 3]).shape == (2, 3) and dew_point([], 20).shape == (0,)
    assert np.isnan(dew_point(np.ma.array([50, 50], mask=[0, 1]), 20)).tolist() == [False, True]
    assert isinstance(dew_point(55, -42), float)
    with pytest.raises(TypeError, match="bare numbers"):
        dew_point(50, pint.Quantity(300.0, "K"))


def test_a_file_that_aerolex_did_not_write_is_never_replaced_unasked(export, cli):
    Path("x.h").write_text("mine")
    run = cli("export", "c", *PLAN, "-o", "x.c")
    assert run.status == 2 and "x.h" in run.err
    assert Path("x.h").read_text() == "mine" and not Path("x.c").exists()
    for _ in range(2):
        export("c", *PLAN, "-o", "new/folder/")
    assert sorted(os.listdir("new/folder")) == ["dew_point.c", "dew_point.h"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["fortan"], "Did you mean fortran"),
        (["c", "--from", "air_temperature"], "needs a target"),
        (["c", *PLAN, "--classic"], "--classic does not apply to c"),
        (["json", "--with-tests"], "--with-tests does not apply to json"),
        (["c", *PLAN, "--name", "a b"], "letters, digits"),
        (["c", *PLAN, "-o", "x.h"], "Write to x.c"),
        (["c", *PLAN, "-o", "absent/x.c"], "Cannot write"),
        (["c", *PLAN, "--with-tests", "-o", 'a"b.c'], "plain name"),
        (["matlab", *PLAN, "-o", "dew-point.m"], "by its file's name"),
        (["matlab", *PLAN, "-o", "exp.m"], "by its file's name"),
    ],
)
def test_a_bad_request_says_why_and_writes_nothing(words, message, export, cli):
    run = cli("export", *words)
    assert (run.status, run.out, os.listdir()) == (2, "", []) and message in run.err


def test_another_package_adds_the_manuals_language(export, cli, tmp_path, monkeypatch):
    manual = MANUAL.read_text("utf-8")
    printer = re.search(r'title="plain_python.py"\n(.*?)```', manual, re.S)[1]
    group, entry = re.search(r'entry-points\."(.*)"\]\n(.*)', manual).groups()
    entries = f"[{group}]\n{entry}\nbroken = absent_module:export\n".replace('"', "")
    (info := tmp_path / "plain_python-1.dist-info").mkdir()
    save({"METADATA": "Name: plain-python\nVersion: 1\n", "entry_points.txt": entries}, info)
    save({"plain_python.py": printer}, tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    exec(export("python"), module := {})
    assert module["dew_point_from_relative_humidity"](-42, 55) == PRINTED
    assert module["dew_point_from_relative_humidity_in_range"](20, 120) is False
    assert "has no self-check" in cli("export", "python", *PLAN, "--with-tests").err
    assert "absent_module:export, which fails to load" in cli("export", "broken").err
