"""Runs a request both on the command line and in Python, and requires the same of each."""

import json
import warnings
from typing import NamedTuple

import pytest

import aerolex


class Reply(NamedTuple):
    values: dict
    flags: list  # on the results
    warnings: list  # on the inputs
    assumptions: list

    @property
    def value(self):
        (value,) = self.values.values()
        return value


def words(text):
    """A request as it is typed. A ~ stands for a space inside a value."""
    return [word.replace("~", " ") for word in text.split()]


def _in_python(text, **options):
    request, *using = text.split(" --using ")
    inputs = dict(word.split("=") for word in words(request) if "=" in word)
    targets = [word for word in words(request) if "=" not in word]
    found = aerolex.calc(*targets, using=using, **options, **inputs)
    return found if isinstance(found, dict) else {targets[0].split(":")[0]: found}


def ask(cli, text, formulas=None):
    run = cli("calc", *words(text), "--json", *(["--formulas", formulas] if formulas else []))
    assert run.status == 0, run.err
    document = json.loads(run.out)
    values = {name: result["value"] for name, result in document["results"].items()}
    with warnings.catch_warnings(record=True, action="always") as caught:
        ours = _in_python(text, formulas=formulas)
    assert list(ours.values()) == pytest.approx(list(values.values()), rel=1e-12, abs=1e-12)
    on_inputs = [str(w.message) for w in caught if w.category is aerolex.InputWarning]
    on_results = " ".join(str(w.message) for w in caught if w.category is not aerolex.InputWarning)
    flags = [line for line in document["warnings"] if line not in on_inputs]
    assert set(on_inputs) <= set(document["warnings"])
    assert all(flag in on_results for flag in flags) and bool(flags) == bool(on_results)
    return Reply(values, flags, on_inputs, document["assumptions"])


def refusal(cli, text, formulas=None):
    """The message of a request that has no chain, or an input that cannot be read."""
    run = cli("calc", *words(text), *(["--formulas", formulas] if formulas else []))
    with pytest.raises(aerolex.AerolexError) as error:
        _in_python(text, formulas=formulas)
    assert (run.status, run.out) == (2, "") and str(error.value) in run.err
    return str(error.value)
