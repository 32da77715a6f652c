"""What a reader sees must be the stored equation: same value, same digits."""

import html
import random
import re
import shutil
import subprocess
from xml.etree import ElementTree

import mpmath
import pytest
from markdown import markdown

import aerolex
from aerolex.exporters.bundle import Bundle, Routine
from aerolex.exporters.formats import export
from aerolex.exporters.typeset.boxes import formula_box, symbol_box, term_box
from aerolex.exporters.typeset.notation import latex, mathml
from aerolex.registry.checks import direction_chain
from aerolex.registry.loading.syntax import CALCULUS, FUNCTIONS, parse_condition, parse_expression
from support.typeset import from_latex, from_mathml

FORMULAS = list(aerolex.load().formulas.values())
NOTATIONS = {
    "latex": lambda box: from_latex(latex(box)),
    "mathml": lambda box: from_mathml(mathml(box)),
}
BUILT_IN = {name: getattr(mpmath, name, None) for name in FUNCTIONS}
BUILT_IN |= {"abs": abs, "min": lambda a, b: a + 2 * b, "max": lambda a, b: a + 3 * b}
BUILT_IN |= {f"arc{name}": BUILT_IN[f"a{name}"] for name in ("sin", "cos", "tan")}
BUILT_IN |= {"log_10": mpmath.log10}
ODD = """
[quantities.odd]
unit = "1"
[rule]
title = 'Costs $5 & 50% of <b>a_b</b> {x} \\input{no} ^ ~ # [y](z) *w*'
cite = "p. 3 <i>"
equation = "y = 2*T"
empirical = true
symbols = { y = "odd:1", T = "air_temperature:K" }
"""


def terms(equations):
    return [side for equation in equations for side in (equation.left, equation.right)]


def equations_of(formula):
    return [*(piece.equation for piece in formula.pieces), *formula.where]


def assert_reads_as(read, shown, written, names):
    """Both are Python. Each symbol takes a random value, and each function is a random line."""
    rng, stored, typeset = random.Random(0), dict(BUILT_IN), dict(BUILT_IN)
    for name, is_function in sorted(names):
        value = mpmath.mpf(rng.uniform(1.1, 1.9))
        line = lambda *xs, k=value: k * sum((n + 2) * x for n, x in enumerate(xs))  # noqa: E731
        look = read(symbol_box(name))
        assert look not in typeset, f"{name} looks like another symbol"
        stored[name] = typeset[look] = line if is_function else value
    for got, wanted in zip(shown, written, strict=True):
        seen, meant = eval(got, typeset), eval(wanted.strip(), stored)
        assert str(seen) == str(meant) or mpmath.almosteq(seen, meant, 1e-11), (got, wanted)


def names_in(sides):
    calls = {name for side in sides for name in side.names("call")} - set(FUNCTIONS)
    return {(name, False) for side in sides for name in side.names()} | {(c, True) for c in calls}


@pytest.mark.parametrize("notation", NOTATIONS)
@pytest.mark.parametrize("width", [56, 26])
def test_every_equation_reads_back_to_its_value(notation, width):
    read, count = NOTATIONS[notation], 0
    for formula in FORMULAS:
        sides = terms(equations_of(formula))
        if formula.table or any(side.names("call") & set(CALCULUS) for side in sides):
            continue
        written = [side for equation in equations_of(formula) for side in equation.text.split("=")]
        if len(formula.pieces) == 1 and not formula.pieces[0].when:
            shown = re.split("[;=]", read(formula_box(formula, width)))
        else:
            shown = [read(term_box(side)) for side in sides]
        assert_reads_as(read, shown, written, names_in(sides))
        count += 1
    assert count > 200


@pytest.mark.parametrize("notation", NOTATIONS)
def test_random_expressions_keep_their_grouping(notation):
    rng = random.Random(1)

    def expression(depth):
        if not depth:
            return rng.choice(["a", "T_1", "e_prime", "rho", "Delta_t", "2", "1.50", "3e-1", "1e1"])
        shape = rng.choice(["{}+{}", "{}-{}", "{}*{}", "{}/{}", "{}**{}", "-{}", "ln{}", "sqrt{}"])
        inner = [f"({expression(rng.randrange(depth))})" for _ in range(2)]
        return shape.format(inner[0], f"({expression(0)}/9)" if "**" in shape else inner[1])

    for _ in range(500):
        term = parse_expression(text := expression(4))
        try:
            shown = NOTATIONS[notation](term_box(term))
            assert_reads_as(NOTATIONS[notation], [shown], [text], names_in([term]))
        except ZeroDivisionError:
            continue


def test_every_digit_and_condition_of_the_source_is_shown():
    for formula in FORMULAS:
        conditions = [piece.when.term for piece in formula.pieces if piece.when]
        numbers = [
            term.text.lower().partition("e")[0]
            for side in (*terms(equations_of(formula)), *conditions)
            for term in side.walk()
            if term.op == "number" and not term.text.lower().startswith("1e")
        ]
        shown = {node.text for node in ElementTree.fromstring(formula.mathml).findall(".//{*}mn")}
        assert set(numbers) <= shown, formula.id
        assert all(number in formula.latex for number in numbers), formula.id
        assert all(latex(term_box(condition)) in formula.latex for condition in conditions)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("lambda_vac", r"\lambda_{\mathrm{vac}}"),
        ("e_prime_w**2", r"{e_{w}^{\prime}}^{2}"),
        ("1.50e-4", r"1.50 \times 10^{- 4}"),
        ("p/p_o*T_o/T", r"\frac{p}{p_{o}} \cdot \frac{T_{o}}{T}"),
        ("diff(p, T)", r"\frac{\mathrm{d} p}{\mathrm{d} T}"),
        ("integral(g, z, 0, Z)", r"\int_{0}^{Z} g \, \mathrm{d} z"),
    ],
)
def test_notation(text, expected):
    assert latex(term_box(parse_expression(text))) == expected


def test_a_differential_equation_shows_its_start():
    start = r"p = p_{0} \text{ at } T = \theta_{w}"
    assert start in aerolex.formula("wmo1966.pseudo_adiabat").latex


def test_comparisons_run_together():
    assert latex(term_box(parse_condition("0 <= e and e < p").term)) == r"0 \le e < p"


def test_jupyter_is_given_maths():
    formula = aerolex.formula("wmo1966.specific_humidity")
    assert formula._repr_latex_() == r"$$q = \frac{r}{1 + r}$$"
    plan = aerolex.plan("refractivity", given="temp, rh, pressure, vacuum_wavelength")
    shown = plan._repr_markdown_()
    assert re.findall(r"^\$\$(.*)\$\$$", shown, re.M) == [s.formula.latex for s in plan.chain.steps]
    assert "co2_fraction = 450 ppm is assumed" in shown


@pytest.fixture
def odd(tmp_path):
    (tmp_path / "mine.toml").write_text(ODD)
    return aerolex.plan("odd", given="air_temperature", formulas=tmp_path / "mine.toml")


def test_a_users_words_stay_words(odd):
    title = odd.formulas[0].title
    assert ElementTree.fromstring(odd.export("mathml")).find(".//h2").text == title
    rendered = markdown(odd._repr_markdown_())
    assert title in html.unescape(re.sub(r"<[^>]+>", "", rendered))


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.engine
def test_latex_compiles_every_formula(odd, tmp_path):
    registry = aerolex.load()
    chains = [direction_chain(registry, f, f.solves[0]) for f in FORMULAS if f.solves]
    routines = tuple(Routine("f", "", chain) for chain in (*chains, odd.chain))
    (document,) = export("latex", Bundle("all", routines, registry, None, ())).values()
    relations = "".join(f"\\[ {f.latex} \\]\n" for f in FORMULAS if not f.solves)
    document = document.replace(r"\end{document}", relations + r"\end{document}")
    (tmp_path / "all.tex").write_text(document, "utf-8")
    command = ["pdflatex", "-draftmode", "-halt-on-error", "-interaction=nonstopmode", "all.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-1500:]
    assert "Missing character" not in (tmp_path / "all.log").read_text(errors="replace")
