"""A user's formula file: what it may hold, and what is refused."""

import pytest

import aerolex
from aerolex.registry.checks import run_checks
from support.paths import USER_FORMULAS

SYMBOLS = 'symbols = { h = "height:m", p = "air_pressure:hPa" }'
DOUBLING = [f'"x{i + 1} = x{i}*x{i} + x{i}"' for i in range(40)]


def entry(equation, *more, symbols=SYMBOLS, empirical="true"):
    lines = [f"equation = '''{equation}'''", symbols, f"empirical = {empirical}", *more]
    return "\n".join(["[mine]", 'cite = "Here"', *lines])


@pytest.fixture
def write(tmp_path):
    def save(text, name="own.toml", encoding="utf-8"):
        (tmp_path / name).write_text(text, encoding)
        return tmp_path / name

    return save


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_format_1_file_opens_whole(write, encoding):
    registry = aerolex.load(write(USER_FORMULAS.read_text(), encoding=encoding))
    own = [formula for formula in registry.formulas.values() if formula.source == "own"]
    kinds = {"explicit", "piecewise", "table", "ode", "relation"}
    assert len(own) == 7 and {formula.kind for formula in own} == kinds
    outcomes = [outcome for formula in own for outcome in run_checks(registry, formula)]
    assert len(outcomes) == 7 and not [str(outcome) for outcome in outcomes if not outcome.passed]
    assert registry.sources["own"].errata and registry.sources["own"].gaps
    assert "cloud_base_from_relative_humidity" in registry.library


def test_own_formulas_chain_with_stored_ones_and_change_no_default(write):
    inputs = {"air_temperature": "12.3 degC", "vapor_pressure": "6.1070 hPa"}  # WMO: dew at 0 degC
    base = aerolex.calc("ceiling_estimate", formulas=USER_FORMULAS, **inputs)
    assert base == pytest.approx(125 * 12.3, abs=0.1)
    symbols = 'symbols = { e = "saturation_vapor_pressure:hPa", T = "air_temperature:K" }'
    rival = write(entry("e = T/10", 'preference = "default"', symbols=symbols))
    request = {"air_temperature": "12.3 degC", "formulas": rival}
    assert aerolex.calc("saturation_vapor_pressure", **request) == pytest.approx(14.295, abs=1e-3)
    assert aerolex.calc("saturation_vapor_pressure", using="own", **request) == pytest.approx(
        28.545
    )


def test_check_runs_a_users_check_values(cli, write):
    assert "own: 7 equations stored" in cli("check", USER_FORMULAS).out
    run = cli("check", write(USER_FORMULAS.read_text().replace("125 m/K", "152 m/K")))
    assert run.status == 2 and "own.spread" in run.err and "got 1216" in run.err


def test_an_edited_file_is_read_again(write):
    for factor in (2, 3):
        path = write(entry(f"h = {factor}*p"))
        assert aerolex.calc("height", air_pressure="1 hPa", formulas=path, using="own") == factor


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (entry("h = 2*q"), "unknown symbol 'q'"),
        (entry("h = log(p)"), "write ln or log10"),
        (entry("h = p^2"), r"x\*\*2"),
        (entry("h = 2 p"), "each product with"),
        (entry("h = p", empirical="false"), "differ in dimension"),
        (
            entry(
                "e = p",
                empirical="false",
                symbols=SYMBOLS.replace('h = "height:m', 'e = "vapor_pressure:Pa'),
            ),
            "factor of 100",
        ),
        (entry("h = p", symbols=SYMBOLS.replace(":m", ":kg")), "not a unit of height"),
        (entry("h = p", symbols=SYMBOLS.replace("height", "hieght")), "Did you mean height"),
        (entry("h = p", 'titel = "x"'), "Did you mean title"),
        (entry("h = p", 'valid.p = ["1 hPa", "2 hPa", "guessed"]'), "stated"),
        (entry("h = p + 1/0"), "has no value"),
        (entry("h = p").replace('cite = "Here"', ""), "`cite` is missing"),
    ],
    ids=lambda item: item if "\n" not in item else "",
)
def test_a_fault_names_the_file_the_entry_and_the_cause(write, text, cause):
    with pytest.raises(aerolex.FormulaError, match=rf"own\.toml: \[mine\]: .*{cause}"):
        aerolex.load(write(text))


def test_a_duplicate_id_names_both_files(write):
    paths = [write(f'source = "same"\n{entry("h = p")}', name) for name in ("a.toml", "b.toml")]
    with pytest.raises(aerolex.FormulaError, match=r"b\.toml.*duplicate id same\.mine.*a\.toml"):
        aerolex.load(*paths)
    with pytest.raises(aerolex.FormulaError, match="stored source"):
        aerolex.load(write(f'source = "wmo1966"\n{entry("h = p")}'))


def test_a_later_format_asks_for_an_upgrade(write):
    with pytest.raises(aerolex.FormulaError, match="upgrade aerolex"):
        aerolex.load(write(f"format = 2\n{entry('h = p')}"))


@pytest.mark.parametrize(
    "code",
    [
        "open('ran', 'w')",
        "__import__(p)",
        "exec(p)",
        "p.__class__",
        "p.real",
        "(lambda: p)()",
        "[p for p in p]",
        "p if p else p",
        "1j*p",
    ],
)
def test_a_file_cannot_run_code(write, code, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(aerolex.FormulaError):
        aerolex.load(write(entry(f"h = p + {code}")))
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    "text",
    [
        entry("h = p + 9**9**9"),
        entry("h = p**9**9"),
        entry("h = ((p**99)**99)**99"),
        entry("h = p + exp(exp(99))"),
        entry("h = p + 1e999"),
        entry("h = " + "(" * 1900 + "p" + ")" * 1900),
        entry("h = " + "-" * 3000 + "p"),
        entry("h = " + "p + " * 9000 + "p"),
        entry("h = x40", f"where = ['x0 = p', {', '.join(DOUBLING)}]"),
        entry("h = p", "newton.p = { guess = '1', steps = 1000000000 }"),
        entry("h = p", "note = " + "[" * 5000 + "]" * 5000),
        entry("h = p", "a." * 100_000 + "b = 1"),
        entry("h = p", "#" * 1_000_001),
    ],
    ids=range(13),
)
def test_an_absurd_file_is_refused_against_a_stated_limit(write, text):
    with pytest.raises(aerolex.FormulaError, match="limit"):
        aerolex.load(write(text))


def test_a_users_source_keeps_its_id_when_a_later_release_stores_one(tmp_path):
    path = tmp_path / "ashrae2017.toml"
    path.write_text(
        """[enthalpy_ip]
        cite = "My own"
        equation = "h = 0.24*t"
        empirical = true
        symbols = { h = "enthalpy_ip:Btu/lb", t = "air_temperature:degF" }

        [quantities.enthalpy_ip]
        unit = "Btu/lb"
        """
    )
    own = {"using": "ashrae2017", "formulas": path}
    assert aerolex.calc("enthalpy_ip", air_temperature="100 degF", **own) == pytest.approx(24)
    assert "ashrae2017.humidity_ratio" in aerolex.formula_ids()
