import json
import re

import pytest

import aerolex


@pytest.mark.parametrize(
    ("query", "first"),
    [
        ("QNH", "altimeter_setting"),
        ("Taupunkt", "dew_point"),
        ("taup", "dew_point"),
        ("vapour", "vapor_pressure"),
        ("Ciddor 5", "ciddor1996.refractivity"),
        ("ciddor, eq. (5)", "ciddor1996.refractivity"),
        ("Jones 22", "jones1981.refractivity"),
        ("guinn b1", "guinn2016.hyland_wexler_water"),
        ("WMO 4.6(b)", "wmo1966.goff_gratch_ice"),
        ("Guinn", "guinn2016"),
        ("wet-bulb", "wet_bulb_temperature"),
        ("Dichtehoehe", "density_altitude"),
        ("point de rosee", "dew_point"),
        ("humidity_mixing_ratio", "mixing_ratio"),
    ],
)
def test_the_best_hit(query, first):
    assert aerolex.search(query)[0].name == first


@pytest.mark.slow
def test_a_name_or_a_citation_finds_its_own_entry_first():
    registry = aerolex.load()
    for name in (*registry.quantities, *registry.formulas)[::3]:
        assert aerolex.search(name)[0].name == name
    for formula in registry.formulas.values():
        for label in formula.labels[:1]:
            hits = aerolex.search(f"{formula.source} {label}")
            assert label in registry.formulas[hits[0].name].labels, (formula.id, label)


def test_a_number_is_not_the_start_of_another():
    assert "jones1981.refractivity" not in [hit.name for hit in aerolex.search("Jones eq. 1")]


def test_search_command(cli):
    run = cli("search", "vapour", "--limit", 3)
    assert len(run.out.splitlines()) == 3 and "more" in run.err
    assert json.loads(cli("search", "Ciddor", "5", "--json").out)[0]["kind"] == "formula"
    for nothing in ("xyzzy", "", "(*"):
        run = cli("search", nothing)
        assert (run.status, run.out) == (0, "") and "Nothing matches" in run.err


@pytest.mark.parametrize(
    ("words", "start"),
    [
        ("QNH", "altimeter_setting:"),
        ("Taupunkt", "dew_point:"),
        ("vapour pressure", "vapor_pressure:"),
        ("Ciddor 5", "ciddor1996.refractivity:"),
        ("wmo1966.goff_gratch_ice", "wmo1966.goff_gratch_ice:"),
        ("jones", "jones1981:"),
    ],
)
def test_show(cli, words, start):
    assert cli("show", *words.split()).out.startswith(start)


def test_show_never_guesses(cli):
    run = cli("show", "vapour")
    assert run.status == 2 and "Did you mean vapor_pressure" in run.err


def test_show_puts_our_result_beside_a_check_value(cli):
    assert re.search(r"14\.295 hPa .*we get 14\.295", cli("show", "wmo1966.goff_gratch_water").out)


def test_a_source_lists_its_equations_in_order_and_its_errata(cli):
    out = cli("show", "jones1981").out
    numbers = [int(number) for number in re.findall(r"^  eq\. (\d+)", out, re.M)]
    assert numbers == sorted(numbers) and set(numbers) == set(range(1, 27))
    assert "the text has (n-1)_s" in out
