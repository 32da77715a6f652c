"""The site, built once by an installed wheel with a user's formulas, and read in Chromium."""

import html
import json
import os
import re
import shlex
import subprocess
from dataclasses import dataclass
from pathlib import Path

import pytest
from selenium.webdriver import Keys
from selenium.webdriver.support.ui import Select, WebDriverWait

import aerolex
from aerolex.exporters.formats import format_names
from aerolex.exporters.site.overview_pages import everyday_quantities
from support.browser import chromium, resize

pytestmark = pytest.mark.engine

WORDS = "</script><b id=odd>*a* [b](c.md) `d` {{ e }} &amp; <!-- */ ```"
MINE = f"""
source = {{ id = "mine", short = '{WORDS}', title = '{WORDS}' }}
[quantities.cloud_base]
unit = "m"
title = 'Wolkenuntergrenze {WORDS}'
definition = '{WORDS}'
[library.cloud_base_from_dew_point]
target = "cloud_base"
given = ["air_temperature", "dew_point"]
[spread_rule]
title = '{WORDS}'
cite = '{WORDS}'
note = '{WORDS}'
equation = "h = k*(T - T_d)"
symbols = {{ h = "cloud_base:m", T = "air_temperature:degC", T_d = "dew_point:degC" }}
constants = {{ k = "125 m/K" }}
valid.T = ["-10 degC", "40 degC", 'inferred: {WORDS}']
checks = [{{ T = "20 degC", T_d = "12 degC", h = "1200 m", independent = "wrong on purpose" }}]
errata = [{{ text = '{WORDS}', used = '{WORDS}', evidence = '{WORDS}' }}]
"""


@dataclass
class Site:
    folder: Path
    url: str
    registry: aerolex.Registry


@pytest.fixture(scope="module")
def site(installed, tmp_path_factory):
    work = tmp_path_factory.mktemp("site")
    (work / "mine.toml").write_text(MINE, "utf-8")
    command = [installed, "docs", "-o", "out", "--formulas", "mine.toml", "--serve", "--port", "0"]
    with subprocess.Popen(command, cwd=work, stderr=subprocess.PIPE, text=True) as server:
        try:
            said = ""
            for line in server.stderr:
                said += line
                if line.startswith("Serving"):
                    break
            url = re.search(r"http://127\.0\.0\.1:\d+/", said)
            assert url and len(said.splitlines()) == 3, said
            yield Site(work / "out", url[0], aerolex.load(work / "mine.toml"))
        finally:
            server.terminate()


@pytest.fixture(scope="module")
def session(site, tmp_path_factory):
    with chromium(tmp_path_factory.mktemp("profile")) as session:
        yield session


@pytest.fixture
def browser(session):
    resize(session, 1280)
    yield session
    assert not session.get_log("browser")


def find(browser, selector):
    return WebDriverWait(browser, 30, 0.02).until(
        lambda b: b.find_element("css selector", selector)
    )


def texts(browser, selector):
    script = "return [...document.querySelectorAll(arguments[0])].map(e => e.textContent)"
    return browser.execute_script(script, selector)


def search(browser, query, expected):
    """Types a query, and waits until the first hits are these."""
    box = find(browser, ".md-search__input")
    box.click()
    box.send_keys(Keys.CONTROL, "a")
    box.send_keys(query)
    wait = WebDriverWait(browser, 30, 0.02)
    wait.until(lambda b: texts(b, ".md-search-result__link code")[:10] == expected[:10], query)


def enter(browser, name, value, unit=None):
    box = find(browser, f"input[name={name}]")
    box.send_keys(Keys.CONTROL, "a")
    box.send_keys(str(value) or Keys.DELETE)
    if unit:
        Select(find(browser, f"select[name={name}_unit]")).select_by_value(unit)


def choose(browser, inputs):
    find(browser, "output[data-value]")
    Select(find(browser, "select[name=inputs]")).select_by_visible_text(inputs)
    wait = WebDriverWait(browser, 30, 0.02)
    labels = "[...document.querySelectorAll('.row:has(input) label')].map(e => e.firstChild.data)"
    wait.until(lambda b: b.execute_script(f"return {labels}.join(', ')") == inputs)


def result(browser):
    return float(find(browser, "output[data-value]").get_attribute("data-value"))


@pytest.mark.parametrize("scheme", ["http", "file"])
def test_search_read_and_calculate(site, browser, scheme):
    top = site.url if scheme == "http" else f"{site.folder.as_uri()}/"
    browser.get(f"{top}index.html")
    for query in ("QNH", "Taupunkt", "vapour", "Dichtehöhe", "WMO 3.11(1')", "Ciddor 5"):
        search(browser, query, [hit.name for hit in aerolex.search(query, site.registry)])
    find(browser, ".md-search-result__link").click()
    above, below = find(browser, ".equation mfrac").find_elements("xpath", "*")
    assert browser.current_url == f"{top}formulas/ciddor1996.refractivity.html"
    assert above.rect["y"] + above.rect["height"] <= below.rect["y"] + 1  # typeset, not run on
    fonts = "return document.fonts.ready.then(all => [...all].map(font => font.status))"
    assert browser.execute_script(fonts) == ["loaded"]

    browser.get(f"{top}quantities/density_altitude.html")
    choose(browser, "Air temperature, Dew point, Air pressure")
    enter(browser, "air_temperature", 95, "degF")
    enter(browser, "dew_point", 75, "degF")
    enter(browser, "air_pressure", 29.92, "inHg")
    Select(find(browser, "select[name=density_altitude_unit]")).select_by_value("ft")
    expected = aerolex.calc(
        "density_altitude:ft", temp="95degF", dew_point="75degF", pressure="29.92inHg"
    )
    assert result(browser) == pytest.approx(expected, rel=1e-10)
    assert find(browser, "output").text == f"{expected:.7g}"
    assert "Virtual temperature from dew point" in find(browser, ".chain:not([hidden])").text
    assert not texts(browser, ".warnings li")
    loaded = browser.execute_script("return performance.getEntries().map(entry => entry.name)")
    assert all(name.startswith(top) for name in loaded if "://" in name)


def test_the_calculator_says_what_is_wrong(site, browser, cli):
    browser.get(f"{site.url}quantities/dew_point.html")
    enter(browser, "air_temperature", -60)
    enter(browser, "relative_humidity", 120)
    answer = json.loads(cli("calc", "dew_point", "temp=-60degC", "rh=120%", "--json").out)
    assert len(answer["warnings"]) == 3
    assert texts(browser, ".warnings li") == [f"Warning: {text}." for text in answer["warnings"]]
    for value, why in ((0, "dry air has no dew point"), (-5, "must be 0 %"), ("", "is missing")):
        enter(browser, "relative_humidity", value)
        assert find(browser, "output").text == "no result"
        assert why in find(browser, ".warnings").text
    enter(browser, "air_temperature", -300)
    assert texts(browser, ".warnings li") == [
        "relative_humidity is missing.",
        "air_temperature must be 20 K to 647.096 K.",
    ]


def test_an_example_follows_its_unit(site, browser):
    browser.get(f"{site.url}quantities/dew_point.html")
    before = result(browser)
    Select(find(browser, "select[name=air_temperature_unit]")).select_by_value("degF")
    assert find(browser, "input[name=air_temperature]").get_attribute("value") == "68"
    assert result(browser) == pytest.approx(before)


def test_each_everyday_calculator_agrees_with_the_command_it_shows(site, browser, cli):
    resize(browser, 360)
    for name in everyday_quantities(aerolex.load()):
        browser.get(f"{site.url}quantities/{name}.html")
        find(browser, "output[data-value]")
        if others := texts(browser, "select[name=inputs] option"):
            choose(browser, others[-1])
        answer = json.loads(cli(*shlex.split(texts(browser, "code.command")[0])[1:], "--json").out)
        assert result(browser) == pytest.approx(answer["results"][name]["value"], rel=1e-9), name
        assert not answer["warnings"] and not texts(browser, ".warnings li"), name
        assert texts(browser, "svg.diagram rect.target"), name
        assert not too_wide(browser), name


def too_wide(browser):
    return browser.execute_script(
        "const page = document.documentElement; return page.scrollWidth > page.clientWidth"
    )


@pytest.mark.parametrize(
    "page",
    [
        *("index", "quantities", "formulas", "errata", "sources/wmo1966"),
        *("formulas/jones1981.refractivity_from_density", "formulas/jones1981.compressibility"),
    ],
)
def test_a_phone_scrolls_only_down(site, browser, page):
    resize(browser, 360)
    browser.get(f"{site.url}{page}.html")
    assert not too_wide(browser)


def test_a_formula_has_its_evidence_and_the_code_of_each_export(site, browser, cli):
    browser.get(f"{site.url}formulas/wmo1966.goff_gratch_water.html")
    page = find(browser, "article").text
    for fact in ("273.16 K", "stated", "0.1 % at 0 degC", "Introduction 4.6/7 (a)"):
        assert fact in page
    assert re.search(r"14\.295 hPa\s+14\.295\d\d hPa\s+within", page)
    mine = site.folder.with_name("mine.toml")
    labels = browser.find_elements("css selector", ".tabbed-labels label")
    blocks = browser.find_elements("css selector", ".tabbed-block")
    for name, label, block in zip(format_names(), labels, blocks, strict=True):
        label.click()
        assert block.find_element("css selector", "button").is_displayed(), name
        command, *files = (
            code.get_attribute("textContent")
            for code in block.find_elements("css selector", "pre code")
        )
        assert command.startswith(f"aerolex export {name} ")
        if name != "xlsx":
            words = [mine if word == "PATH" else word for word in shlex.split(command)[1:]]
            assert files[0] == cli(*words).out.rstrip("\n"), name


def test_a_users_formulas_are_there_and_their_words_stay_words(site, browser):
    for page in ("formulas/mine.spread_rule", "sources/mine", "errata", "quantities/cloud_base"):
        browser.get(f"{site.url}{page}.html")
        assert WORDS in find(browser, "article").text, page
        assert ("FAILS" in find(browser, "article").text) == page.startswith("formulas")
    assert result(browser) == 1250
    search(browser, "Wolkenuntergrenze", ["cloud_base"])
    assert WORDS in find(browser, ".md-search-result__link").text
    assert not browser.find_elements("css selector", "#odd")


def test_every_page_is_there_and_every_link_stays_in_the_site(site):
    files = {str(path) for path in site.folder.rglob("*")}
    for folder in ("formulas", "quantities", "sources"):
        pages = {path.stem for path in (site.folder / folder).iterdir()}
        assert pages == set(getattr(site.registry, folder))
    for path in set(site.folder.rglob("*.html")) - {site.folder / "404.html"}:
        page = path.read_text("utf-8")
        assert "<b id=odd>" not in page and "No module named" not in page, path
        bare = re.sub(r"<pre>.*?</pre>|<script type.*?</script>", "", page, flags=re.S)
        for link in set(re.findall(r'(?:href|src)="([^"#?]+)', bare)):
            assert os.path.normpath(path.parent / link) in files, (path, link)
    for path in site.folder.rglob("*.css"):
        assert not re.search(r"url\(.?(https?:)?//|@import", path.read_text("utf-8")), path
    assert sum(os.path.getsize(path) for path in files) < 80e6


def test_the_errata_page_has_every_erratum(site):
    page = html.unescape((site.folder / "errata.html").read_text("utf-8"))
    for owner in (*site.registry.sources.values(), *site.registry.formulas.values()):
        assert all(erratum.evidence in page for erratum in owner.errata), owner.id


def test_a_quantity_lists_and_plots_its_methods(site, browser):
    browser.get(f"{site.url}quantities/saturation_vapor_pressure.html")
    methods = site.registry.methods("saturation_vapor_pressure")
    assert set(texts(browser, ".methods strong a")) == {f.title for f in methods}
    decoded = "const i = arguments[0]; i.scrollIntoView(); return i.decode().then(() => i.width)"
    assert browser.execute_script(decoded, find(browser, "img.plot")) > 300
    plot = (site.folder / "plots/saturation_vapor_pressure.svg").read_text("utf-8")
    assert "ciddor1996.saturation" in plot and "grote1980.saturation" in plot
