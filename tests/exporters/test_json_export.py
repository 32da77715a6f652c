"""The JSON export: its schema, reading it back, and a stored version-1 document."""

import json
import math
import re

import jsonschema
import numpy as np
import pytest

import aerolex
from aerolex.exporters.bundle import library_bundle
from aerolex.exporters.formats import export
from aerolex.exporters.json_import import load, loads
from aerolex.registry.loading.syntax import parse_equation, parse_expression
from support.cases import all_cases, bundle_of
from support.paths import SAMPLES

SAMPLE = SAMPLES / "export_v1.json"


@pytest.fixture(scope="module")
def schema():
    (text,) = export("json", bundle_of([]), schema=True).values()
    jsonschema.Draft202012Validator.check_schema(json.loads(text))
    return json.loads(text)


@pytest.fixture(scope="module")
def document():
    (text,) = export("json", library_bundle(aerolex.load())).values()
    return json.loads(text, parse_constant=pytest.fail)


def closed(schema):
    """The schema, refusing any key that it does not describe."""
    if isinstance(schema, list):
        return [closed(item) for item in schema]
    if not isinstance(schema, dict):
        return schema
    listed = schema.get("type") == "object" and "properties" in schema and "allOf" not in schema
    return {key: closed(item) for key, item in schema.items()} | (
        {"additionalProperties": False} if listed else {}
    )


def test_the_schema_describes_every_key_of_the_registry_and_of_a_plan(schema, document):
    validator = jsonschema.Draft202012Validator(closed(schema))
    validator.validate({**document, "functions": document["functions"][::10]})
    given = ["air_temperature", "dew_point", "air_pressure"]
    plan = aerolex.plan("air_density", given=given, using=["wmo1966.enhancement_water_table"])
    validator.validate(one := json.loads(plan.export("json")))
    assert one["kind"] == "plan" and set(one["formulas"]) == {f.id for f in plan.formulas}
    one["functions"][0]["steps"][0]["expr"]["args"].pop()
    assert not validator.is_valid(one)


def test_the_registry_is_whole_and_its_equations_parse_back(document):
    registry = aerolex.load()
    assert document["kind"] == "registry"
    assert [function["name"] for function in document["functions"]] == list(registry.library)
    for key in ("formulas", "quantities", "sources"):
        assert set(document[key]) == set(getattr(registry, key))
    for formula in registry.formulas.values():
        stored = document["formulas"][formula.id]
        equations = [parse_equation(piece["equation"]) for piece in stored["pieces"]]
        assert equations == [piece.equation for piece in formula.pieces]
        for symbol, newton in formula.newton.items():
            assert parse_expression(stored["newton"][symbol]["guess"]) == newton.guess
    assert document["units"]["degC"] == {"scale": "1", "offset": "5463/20"}  # 273.15


@pytest.mark.slow
def test_every_case_reads_back_as_the_same_program():
    (text,) = export("json", bundle_of(all_cases())).values()
    functions = loads(text)
    for case in all_cases():
        ours, theirs = case.program, functions[case.routine.name].program
        assert (theirs.steps, theirs.outputs) == (ours.steps, ours.outputs), case.id
        assert repr(theirs.tables) == repr(dict(ours.tables)), case.id


def test_the_version_1_sample_still_validates_and_computes(schema):
    jsonschema.validate(json.loads(SAMPLE.read_text()), schema)
    functions = load(SAMPLE)
    saturation, factor = functions["saturation_vapor_pressure"], functions["enhancement_factor"]
    assert saturation(12.3, 960) == pytest.approx(14.295, abs=0.001)  # WMO Introduction 4.10
    assert factor(12.3, 960) == pytest.approx(1.0042, abs=0.0001)
    assert np.isnan(saturation([-300, math.nan], 960)).all()
    assert saturation.in_range([20, -60, -300], 960).tolist() == [True, False, False]
    with pytest.raises(aerolex.InputError, match=r"air_temperature \[degC\], air_pressure"):
        saturation(20)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_it_reads_what_windows_saves(encoding):
    assert loads(SAMPLE.read_text().encode(encoding)).keys() == load(SAMPLE).keys()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 2', "Upgrade aerolex"),
        ('"format": "aerolex"', '"format": "other"', "not an aerolex export"),
        ('"op": "exp"', '"op": "eval"', "no operation 'eval'"),
        ('"op": "le"', '"op": "add"', "changed places"),
        ('"step": "', '"step": "x', "damaged: it lacks"),
        ('"table": "', '"table": "x', "damaged: it lacks"),
        ('"steps": [', '"steps": ', "damaged"),
    ],
)
def test_a_damaged_or_newer_document_is_refused(old, new, message):
    with pytest.raises(aerolex.InputError, match=re.escape(message)):
        loads(SAMPLE.read_text().replace(old, new, 1))
