"""A quantity's calculator: the exported JavaScript, and what ``assets/calculator.js`` needs."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from aerolex.exporters.bundle import Routine, plan_bundle
from aerolex.exporters.formats import export
from aerolex.exporters.site import markup
from aerolex.exporters.site.scenarios import Scenario
from aerolex.registry.catalog import Registry
from aerolex.registry.chain import Chain
from aerolex.registry.errors import UnitError
from aerolex.registry.passes.faults import as_program, fault_tests
from aerolex.registry.program import Code, Expr, Output, Program, Step
from aerolex.registry.units import Unit, conversion

#: The units on offer for a quantity whose default unit is among them.
_CHOICES = (
    ("degC", "degF", "K"),
    ("hPa", "Pa", "kPa", "inHg", "mmHg", "psi"),
    ("m", "ft", "km"),
    ("nm", "um", "angstrom"),
    ("m/s", "knot", "km/h", "mph"),
    ("g/kg", "kg/kg", "grain/lb"),
    ("g/m3", "kg/m3", "lb/ft3", "slug/ft3", "grain/ft3"),
    ("%", "fraction"),
    ("deg", "rad"),
    ("J/kg", "kJ/kg"),
    ("m/s2", "Gal", "ft/s2"),
    ("1", "ppm"),
)
_SIGNS = {"degC": "°C", "degF": "°F", "deg": "°", "um": "µm", "angstrom": "Å", "1": ""}
_BITS = 52  # as many as a double holds


@dataclass(frozen=True)
class _RaisedFaults(Routine):
    """A routine that gives a bit for each of some fault tests, the first lowest."""

    tests: Program  # with an output for each

    @property
    def program(self) -> Program:
        steps, total = list(self.tests.steps), Expr("const")
        for bit, test in enumerate(self.tests.outputs):
            raised = Expr("mul", (Expr("const", value=2.0**bit), Expr("ref", name=test.step)))
            steps.append(Step(f"_bits_{bit}", Expr("add", (total, raised))))
            total = Expr("ref", name=steps[-1].name)
        return replace(
            self.tests, steps=tuple(steps), outputs=(Output(self.name, "1", total.name),)
        )


def calculator(scenarios: Sequence[Scenario]) -> str:
    """The element that the script fills, with a form for each set of inputs."""
    data = json.dumps([_form(scenario) for scenario in scenarios], allow_nan=False)
    safe = data.replace("<", "\\u003c").replace("&", "\\u0026")
    chains = "".join(
        f'<div class="chain"{" hidden" * bool(place)}>{_chain(scenario.chain)}</div>'
        for place, scenario in enumerate(scenarios)
    )
    return (
        f'<div class="calculator"><script type="application/json">{safe}</script>'
        "<noscript><p>The calculator needs JavaScript.</p></noscript>"
        f"<form></form>{chains}</div>"
    )


def _chain(chain: Chain) -> str:
    steps = (
        f"{markup.formula_link(formula)} <small>{markup.text(formula.citation)}</small>"
        for formula in chain.formulas
    )
    return markup.paragraph("<strong>The chain</strong>") + markup.listing(steps, "ol")


def _form(scenario: Scenario) -> dict[str, Any]:
    chain, registry = scenario.chain, scenario.chain.registry
    target = chain.targets[0]
    bundle = plan_bundle(chain, "calculate")
    tests = fault_tests(chain.program)
    every = as_program(chain.program, tests, texts=False)
    # A number box holds no text.
    faults = {t.name: t.fault for t in tests if t.fault and t.fault.code != Code.NOT_A_NUMBER}
    groups = {
        f"faults_{start}": list(faults)[start : start + _BITS]
        for start in range(0, len(faults), _BITS)
    }
    routines = (
        _RaisedFaults(name, "The faults that apply, as bits", chain, every.only(group))
        for name, group in groups.items()
    )
    module = export("javascript", replace(bundle, routines=(*bundle.routines, *routines)))
    options = [f"--using {name}" for name in chain.using]
    own = not all(registry.sources[formula.source].builtin for formula in chain.formulas)
    return {
        "module": next(iter(module.values())),
        "result": _field(registry, target.quantity, target.unit),
        "inputs": [
            _field(registry, slot.quantity, slot.unit) | {"value": scenario.values[slot.quantity]}
            for slot in chain.given
        ],
        "faults": {
            name: [[faults[test].code, faults[test].message] for test in group]
            for name, group in groups.items()
        },
        "options": options + ["--formulas PATH"] * own,
    }


def _field(registry: Registry, name: str, unit: Unit) -> dict[str, Any]:
    quantity = registry.quantities[name]
    units = [unit]
    for choice in next((family for family in _CHOICES if unit.text in family), ()):
        try:
            units += [quantity.parse_unit(choice)] if choice != unit.text else []
        except UnitError:
            continue
    default = quantity.default
    return {
        "name": name,
        "title": markup.title_of(registry, name),
        "units": [
            {
                "name": other.text,
                "label": _SIGNS.get(other.text, other.text.replace("3", "³").replace("2", "²"))
                if any(other.text in family for family in _CHOICES)
                else other.text,
                "toProgram": [float(x) for x in conversion(other, unit)],
                "fromProgram": [float(x) for x in conversion(unit, other)],
            }
            for other in units
        ],
        "note": f"{default} unless you say otherwise: {quantity.default_basis}" if default else "",
    }
