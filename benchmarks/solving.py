"""The dry bulb from two other properties beside CoolProp, and how long requests take to resolve.

Each speed is the best of several passes over the same seeded rows, in processor time.
"""

from __future__ import annotations

import os
import random
import time
import timeit
import warnings
from functools import partial

import numpy as np
from CoolProp.CoolProp import HAPropsSI

import aerolex

ROWS, PEER_ROWS, REQUESTS = 20_000, 200, 2_000
PROPERTIES = {"wet_bulb_temperature:K": "B", "enthalpy:J/kg": "H"}
AIR = """air_temperature dew_point relative_humidity wet_bulb_temperature mixing_ratio enthalpy
    specific_humidity vapor_pressure absolute_humidity virtual_temperature dew_point_depression
    air_density saturation_mixing_ratio frost_point density_altitude""".split()  # noqa: SIM905


def solving() -> None:
    """Microseconds a row, on numpy."""
    rng = np.random.default_rng(0)
    state = {"rh": rng.uniform(0.2, 0.95, ROWS), "air_pressure": rng.uniform(8e4, 1.05e5, ROWS)}
    given = ["rh:fraction", "air_pressure:Pa"]
    for slot, key in PROPERTIES.items():
        forward = aerolex.plan(slot, given=["air_temperature", *given])
        known = state | forward(air_temperature=rng.uniform(10, 45, ROWS), **state)
        back = partial(aerolex.plan("air_temperature", given=[slot, *given]), **known)
        rh, pressure, other = (values[:PEER_ROWS] for values in known.values())
        peer = partial(HAPropsSI, "T", key, other, "R", rh, "P", pressure)
        ours, theirs = (
            1e6 * min(timeit.repeat(call, timer=time.process_time, number=1, repeat=5)) / rows
            for call, rows in ((back, ROWS), (peer, PEER_ROWS))
        )
        print(f"from {slot} and RH: {ours:.2g} us, CoolProp {theirs:.3g} us, {theirs / ours:.0f}x")


def resolving() -> None:
    """Random requests with no cache, of which 40 % name a source or up to two formulas."""
    rng, registry, seconds = random.Random(0), aerolex.load(), []
    every = sorted(registry.quantities)
    methods = [*registry.sources, *(f.id for f in registry.formulas.values() if f.solves)]
    for _ in range(REQUESTS):
        pool = rng.choice([AIR, AIR, every])
        target, *given = rng.sample(pool, rng.randint(2, 5))
        given = sorted({*given, "air_pressure", rng.choice(every)} - {target})
        using = rng.sample(methods, rng.choice([0, 0, 0, 1, 2]))
        start = time.process_time()
        try:
            aerolex.plan(target, given=given, using=using)
        except aerolex.ResolveError as error:
            if "past the limit" in str(error):
                raise
        seconds.append(time.process_time() - start)
    median, high, most = np.percentile(seconds, [50, 99, 100])
    print(f"{REQUESTS} requests: median {median:.3f} s, 99 % {high:.2f} s, slowest {most:.2f} s")


if __name__ == "__main__":
    os.environ |= {"AEROLEX_CACHE_DIR": "", "AEROLEX_BACKEND": "numpy"}
    warnings.simplefilter("ignore", aerolex.OutOfRangeWarning)
    solving()
    resolving()
