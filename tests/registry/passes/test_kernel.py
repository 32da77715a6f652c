"""A kernel has the full program's value or none, and dropping checks changes no result."""

import numpy as np
import pytest

import aerolex
from aerolex.registry.passes.guards import drop_implied
from aerolex.registry.passes.kernel import kernel
from aerolex.registry.passes.polynomials import Costs
from aerolex.registry.passes.schedule import transform
from aerolex.registry.runtime.numpy_kernel import evaluate
from support.cases import seeded

VECTORISED, BY_ROW = Costs(0.6, compiled=False), Costs(0.1, compiled=False)
T, RH, P = "air_temperature", "relative_humidity", "air_pressure"


def program_of(target, *given):
    return aerolex.plan(target, given=given).chain.program


def values(program, rows):
    (found,) = evaluate(program, rows).values.values()
    return found


def operations(program, *kinds):
    return sum(node.op in kinds for step in program.steps for node in step.expr.walk())


def beyond_the_usual(program, count=100_000):
    """Rows that the kernel has not seen. They reach a fifth past each end of the usual ranges."""
    rng, rows = seeded(program.outputs[0].name), {}
    for item in program.inputs:
        low, high = item.usual
        rows[item.name] = rng.uniform(low - 0.2 * (high - low), high + 0.2 * (high - low), count)
        rows[item.name][:2000] = rng.choice([low, high, 0, 100, np.nan], 2000)
    return rows


@pytest.mark.parametrize(
    ("request_", "costs"),
    [
        (("dew_point", T, RH), VECTORISED),
        (("dew_point", T, RH), BY_ROW),
        (("dew_point:degF", f"{T}:K", f"{RH}:1"), VECTORISED),
        (("frost_point", "dew_point"), VECTORISED),
        (("wet_bulb_temperature", T, RH, P), VECTORISED),
        (("wet_bulb_temperature", T, "dew_point", P), VECTORISED),
        (("ice_bulb_temperature", T, RH, P), VECTORISED),
        (("altimeter_setting", P, "elevation"), None),
    ],
)
def test_a_kernel_agrees_wherever_it_has_a_value(request_, costs):
    full = program_of(*request_)
    fast, rows = kernel(full, costs), beyond_the_usual(full)
    found, right = values(fast, rows), values(full, rows)
    taken = ~np.isnan(found)
    assert 5000 < taken.sum() < (~np.isnan(right)).sum()
    np.testing.assert_allclose(found[taken], right[taken], rtol=0, atol=1e-9)
    assert operations(fast, "exp", "log", "pow") < operations(full, "exp", "log", "pow")


def test_the_kernel_takes_ordinary_air():
    rng, ranges = seeded("air"), {T: (-40, 50), RH: (2, 100), P: (600, 1080)}
    rows = {name: rng.uniform(*ends, 10_000) for name, ends in ranges.items()}
    for target in ("dew_point", "wet_bulb_temperature"):
        assert np.isnan(values(kernel(program_of(target, *rows), VECTORISED), rows)).mean() < 0.03


def test_a_printed_dew_point():
    """WMO's Table 4.6 has 23.371 hPa at 20 degC."""
    fast = kernel(program_of("dew_point", "vapor_pressure"), VECTORISED)
    assert values(fast, {"vapor_pressure": [23.371]}) == pytest.approx(20, abs=5e-4)


def test_no_kernel_where_later_steps_magnify_its_error(tmp_path):
    own = tmp_path / "own.toml"
    own.write_text(
        """format = 1
        [source]
        id = "own"
        title = "Own"
        [quantities.excess]
        unit = "1"
        [constants]
        k = "1e6 1/K"
        [excess]
        title = "A fast ripple"
        cite = "Eq. 1"
        equation = "x = sin(k*t_d)"
        symbols = { x = "excess:1", t_d = "dew_point:K" }
        """
    )
    plan = aerolex.plan("excess", given=[T, RH], formulas=own)
    assert kernel(plan.chain.program, VECTORISED) is None


@pytest.mark.parametrize("request_", [(RH, T, "dew_point"), ("lcl_pressure", T, "dew_point", P)])
def test_implied_checks_go_and_every_result_stays(request_):
    full = program_of(*request_)
    short, rows = transform(full, drop_implied), beyond_the_usual(full)
    rows[T][-2000:] = np.linspace(-280, 400, 2000)
    assert operations(short, "lt", "le") < operations(full, "lt", "le")
    np.testing.assert_array_equal(values(short, rows), values(full, rows))
