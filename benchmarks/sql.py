"""The SQL exports beside hand-written SQL and a Python UDF. Needs the `test` and `spark` extras.

    python benchmarks/sql.py [duckdb] [shortcuts] [planning] [spark]

Each figure is the best of several runs. Every query is summed, so no rows go to Python.
"""

from __future__ import annotations

import math
import os
import platform
import sys
import timeit
from collections.abc import Callable
from contextlib import closing
from functools import partial
from importlib import import_module
from pathlib import Path

import duckdb

import aerolex
from aerolex.exporters.bundle import library_bundle
from aerolex.exporters.formats import export
from aerolex.registry.loading.loader import builtin

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support import databases
from support.databases.engine import Engine

ROWS = 10_000_000
POSTGRESQL_ROWS = 300_000
UDF_ROWS = 200_000  # it takes one row a call, so its time is scaled up
STATION = ["air_temperature", "relative_humidity", "air_pressure"]
#: Statements that plan a query and do not run it. DuckDB's EXPLAIN spends its time on drawing.
EXPLAIN = {"duckdb": "PREPARE planned AS", "sqlite": "EXPLAIN QUERY PLAN"}


def best(call: Callable[[], object], repeats: int = 3) -> float:
    return min(timeit.repeat(call, number=1, repeat=repeats))


def goff_gratch(kelvin: str) -> str:
    """WMO's equation as it is printed, in hPa."""
    ratio = f"({kelvin} / 273.16e0)"
    return (
        f"pow(10, 10.79574e0 * (1 - 1 / {ratio}) - 5.028e0 * log10({ratio})"
        f" + 1.50475e-4 * (1 - pow(10, -8.2969e0 * ({ratio} - 1)))"
        f" + 0.42873e-3 * (pow(10, 4.76955e0 * (1 - 1 / {ratio})) - 1) + 0.78614e0)"
    )


def kelvin(column: str) -> str:
    return f"CASE WHEN {column} BETWEEN -253.15e0 AND 373.946e0 THEN {column} + 273.15e0 END"


def altitude(p: str) -> str:
    """The standard atmosphere's five layers, from hPa to metres."""
    return f"""CASE WHEN {p} > 1e6 THEN NULL
        WHEN {p} >= 226.320406e0 THEN 44330.76923e0 * (1 - pow({p} / 1013.25e0, 0.1902631054e0))
        WHEN {p} >= 54.7487766e0 THEN 11000 - 6341.615659e0 * ln({p} / 226.320406e0)
        WHEN {p} >= 8.68015838e0 THEN 20000 + 216650 * (pow({p} / 54.7487766e0, -0.029271247e0) - 1)
        WHEN {p} >= 1.10905785e0
            THEN 32000 + 81660.7143e0 * (pow({p} / 8.68015838e0, -0.0819594916e0) - 1)
        WHEN {p} > 0 THEN 47000 - 7922.263e0 * ln({p} / 1.10905785e0) END"""


#: The same layers, from the column h to hPa.
PRESSURE = """CASE WHEN h < -20000 THEN NULL
    WHEN h <= 11000 THEN 1013.25e0 * pow(1 - 0.0065e0 * h / 288.15e0, 5.255879735e0)
    WHEN h <= 20000 THEN 226.320406e0 * exp((11000 - h) / 6341.615659e0)
    WHEN h <= 32000 THEN 54.7487766e0 * pow(1 + (h - 20000) / 216650, -34.16321828e0)
    WHEN h <= 47000 THEN 8.68015838e0 * pow(1 + (h - 32000) / 81660.7143e0, -12.20114938e0)
    WHEN h <= 1e7 THEN 1.10905785e0 * exp((47000 - h) / 7922.263e0) END"""
ELEVATION = "CASE WHEN z BETWEEN -20000 AND 1e7 THEN z END"
#: Hyland and Wexler's equations over water and ice, from the column kd to hPa.
HYLAND_WEXLER = """exp(CASE WHEN kd >= 273.15e0
    THEN -5800.2206e0 / kd + 1.3914993e0 + 6.5459673e0 * ln(kd)
        + kd * (-0.048640239e0 + kd * (4.1764768e-5 - 1.4452093e-8 * kd))
    ELSE -5674.5359e0 / kd + 6.3925247e0 + 4.1635019e0 * ln(kd)
        + kd * (-0.009677843e0 + kd * (6.2215701e-7 + kd * (2.0747825e-9 - 9.484024e-13 * kd)))
    END) / 100"""

#: By macro call: the same equation with doubles, checked inputs and each term computed once.
BY_HAND = {
    "saturation_vapor_pressure_from_air_temperature(t)": (
        f"SELECT {goff_gratch('k')} FROM (SELECT {kelvin('t')} AS k FROM obs)"
    ),
    "relative_humidity_from_dew_point(t, td)": (
        f"SELECT 100 * {goff_gratch('kd')} / {goff_gratch('k')}"
        f" FROM (SELECT {kelvin('t')} AS k, {kelvin('td')} AS kd FROM obs)"
    ),
    "air_density_from_relative_humidity(t, rh, p)": f"""
        SELECT CASE WHEN e < p THEN 100 * (p - (1 - 0.62198e0) * e) / (287.05e0 * k) END
        FROM (SELECT k, p, rh / 100 * {goff_gratch("k")} * (
                1 + (4.884e-4 + t * (2.036e-5 + 1.877e-7 * t)) * p / (p + 10)
                + (3.92e-6 + t * (-2.456e-8 + 3.3e-10 * t)) * p) AS e
              FROM (SELECT t, {kelvin("t")} AS k, CASE WHEN rh >= 0 THEN rh END AS rh,
                           CASE WHEN p > 0 AND isfinite(p) THEN p END AS p FROM obs))""",
    "altimeter_setting_from_air_pressure(p, z)": (
        f"SELECT {PRESSURE} FROM (SELECT {altitude('p')} - {ELEVATION} AS h FROM obs)"
    ),
    "density_altitude_from_altimeter_setting(t, td, p, z)": f"""
        SELECT CASE WHEN e < p THEN 44330.76923e0
            * (1 - pow(p / 1013.25e0 * 288.15e0 / k * (1 - 0.378e0 * e / p), 0.2349691728e0)) END
        FROM (SELECT k, {PRESSURE} AS p, {HYLAND_WEXLER} AS e
              FROM (SELECT {kelvin("t")} AS k, {kelvin("td")} AS kd,
                           {altitude("p")} + {ELEVATION} AS h FROM obs))""",
}


def in_duckdb() -> None:
    connection = duckdb.connect()
    aerolex.register(connection)
    connection.execute(
        f"""SET enable_progress_bar = false; SELECT setseed(0.1);
        CREATE TABLE obs AS SELECT t, t - 20 * random() AS td, 15 + 85 * random() AS rh,
          800 + 250 * random() AS p, 2000 * random() AS z
        FROM (SELECT 45 * random() AS t FROM range({ROWS}))"""
    )

    def timed(query: str, repeats: int = 3) -> tuple[float, float]:
        means = []
        mean = f"SELECT avg(x) FROM ({query}) AS q(x)"
        return best(lambda: means.extend(*connection.sql(mean).fetchall()), repeats), means[0]

    def row(name: str, ours: tuple[float, float], peer: str, theirs: tuple[float, float]) -> None:
        (a, mean), (b, other) = ours, theirs
        print(
            f"| {name} | {a:.2f} | {peer} | {b:.2f} | {a / b:.3g} | {abs(mean / other - 1):.0e} |"
        )

    print(f"\nDuckDB {duckdb.__version__}, {ROWS:,} rows\n")
    print("| ours | s | peer | s | ours / peer | means differ by |\n" + "| --- " * 6 + "|")
    for call, by_hand in BY_HAND.items():
        ours = timed(f"SELECT {call} FROM obs", 5)
        row(call.partition("(")[0], ours, "plain SQL", timed(by_hand, 5))

    table = timed(f"SELECT wet_bulb_temperature FROM {WET_BULB}_table(obs, t, rh, p)", 2)
    for peer, hidden in (("PsychroLib UDF", {"numba": None}), ("the same with numba", {})):
        connection.create_function("udf", psychrolib_wet_bulb(hidden), ["DOUBLE"] * 3, "DOUBLE")
        seconds, mean = timed(f"SELECT udf(t, rh, p) FROM (FROM obs LIMIT {UDF_ROWS})", 2)
        connection.remove_function("udf")
        row("wet bulb, table macro", table, peer, (seconds * ROWS / UDF_ROWS, mean))


#: What people paste in place of an exact dew point and wet bulb: Magnus's formula, and Stull's.
GAMMA = "(ln(rh / 100) + 17.625e0 * t / (243.04e0 + t))"
MAGNUS = f"243.04e0 * {GAMMA} / (17.625e0 - {GAMMA})"
STULL = (
    "t * atan(0.151977e0 * sqrt(rh + 8.313659e0)) + atan(t + rh) - atan(rh - 1.676331e0)"
    " + 0.00391838e0 * power(rh, 1.5e0) * atan(0.023101e0 * rh) - 4.686035e0"
)
DEW_POINT = "dew_point_from_relative_humidity(t, rh)"
WET_BULB = "wet_bulb_temperature_from_relative_humidity"


def race(engine: Engine, title: str, pairs: dict[str, tuple[str, str]], rounds: int = 5) -> None:
    """Each query takes its turn in each round, so that a busy moment slows them alike."""
    queries = [query for pair in pairs.values() for query in pair]
    seconds = dict.fromkeys(queries, math.inf)
    for query in list(seconds) * rounds:
        run = partial(engine.rows, f"SELECT avg(x) FROM ({query}) AS q")
        seconds[query] = min(seconds[query], best(run, 1))
    for name, pair in pairs.items():
        ours, theirs = (seconds[query] for query in pair)
        print(f"| {title} | {name} | {ours:.2f} | {theirs:.3f} | {ours / theirs:.1f} |", flush=True)


def shortcuts() -> None:
    """The library's dew point and wet bulb beside the one-liners, planning included."""
    select = "SELECT {} AS x FROM obs".format
    scalars = {
        "dew point, Magnus": (select(DEW_POINT), select(MAGNUS)),
        "wet bulb, Stull": (select(f"{WET_BULB}(t, rh, p)"), select(STULL)),
    }
    table = f"SELECT wet_bulb_temperature AS x FROM {WET_BULB}_table(obs, t, rh, p)"
    macros = scalars | {"wet-bulb table macro, Stull": (table, select(STULL))}
    rows = (
        "CREATE TABLE obs AS SELECT 45 * random() AS t, 15 + 85 * random() AS rh,"
        " 800 + 250 * random() AS p FROM generate_series(1, {})"
    )
    bundle = library_bundle(builtin())
    (script,) = export("duckdb", bundle).values()
    print("\n| engine | ours, peer | s | peer's s | ours / peer |\n" + "| --- " * 5 + "|")
    for title, start in (
        ("register", databases.DuckDB),
        ("script", databases.DuckDB),
        ("1.5", databases.OlderDuckDB),
    ):
        with closing(start()) as engine:
            engine.script(f"SET enable_progress_bar = false; RESET threads; {rows.format(ROWS)}")
            loading = best(partial(engine.script, script), 1)
            if title == "register":
                aerolex.register(engine.connection)
                size = len(script.encode()) / len(bundle.routines) / 1000
                loaded = f"The script has {size:.1f} kB an entry, and loads in {loading:.1f} s."
            race(engine, f"DuckDB, {title}", macros, 5 if title == "register" else 2)
    with databases.postgresql_server() as engine:
        engine.script(*export("postgresql", bundle).values())
        engine.script(f"{rows.format(POSTGRESQL_ROWS)}; SET max_parallel_workers_per_gather = 0")
        plan = aerolex.plan("wet_bulb_temperature", given=STATION)
        columns = dict(zip(STATION, ("t", "rh", "p"), strict=True))
        engine.script(plan.export("postgresql", "x", table="obs", view="moist", columns=columns))
        race(
            engine,
            "PostgreSQL",
            scalars | {"wet-bulb view, Stull": ("SELECT x FROM moist", select(STULL))},
            3,
        )
    print(f"\nDuckDB has {ROWS:,} rows, and PostgreSQL {POSTGRESQL_ROWS:,}. {loaded}")


def psychrolib_wet_bulb(hidden: dict[str, None]) -> Callable[..., float]:
    """PsychroLib compiles itself if it can import numba."""
    sys.modules.pop("psychrolib", None)
    sys.modules.update(hidden)
    psychrolib = import_module("psychrolib")
    for name in hidden:
        del sys.modules[name]
    psychrolib.SetUnitSystem(psychrolib.SI)
    return lambda t, rh, p: float(psychrolib.GetTWetBulbFromRelHum(t, rh / 100, p * 100))


def planning() -> None:
    """The time to parse, bind and optimise."""
    plans = {
        "dew point": aerolex.plan("dew_point", given=STATION[:2]),
        "wet bulb": aerolex.plan("wet_bulb_temperature", given=STATION),
        "pseudo-adiabat": aerolex.plan(
            "pseudo_adiabat_pressure", given=["wet_bulb_potential_temperature", "air_temperature"]
        ),
    }
    engines = {
        "DuckDB": lambda: closing(databases.DuckDB()),
        "DuckDB 1.5": lambda: closing(databases.OlderDuckDB()),
        "SQLite": lambda: closing(databases.SQLite()),
        "PostgreSQL": databases.postgresql_server,
        "Spark": partial(databases.spark_session, java_options=""),
    }
    heads = (f"{name}, {len(plan.chain.program.steps)} steps" for name, plan in plans.items())
    print(f"\n| kB, s to plan | {' | '.join(heads)} |\n" + "| --- " * 4 + "|")
    for name, start in engines.items():
        cells: dict[str, list[str]] = {"query": [], "function": []}
        with start() as engine:
            for plan in plans.values():
                engine.load("observations", {quantity: [20, 30] for quantity in plan.inputs})
                query = plan.export(engine.format, table="observations")
                forms = {"query": (query, query)}
                if name not in ("SQLite", "PostgreSQL"):  # which plans inside a function as it runs
                    engine.script(script := plan.export(engine.format, "f"))
                    call = f"SELECT f({', '.join(plan.inputs)}) FROM observations"
                    forms["function"] = script, call
                for form, (text, statement) in forms.items():
                    explain = EXPLAIN.get(engine.format, "EXPLAIN")
                    # A new comment each time, since sqlite3 keeps prepared statements.
                    seconds = min(
                        best(partial(engine.rows, f"{explain} /* {run} */ {statement}"), 1)
                        for run in range(5 if len(text) < 100_000 else 1)
                    )
                    cells[form].append(f"{len(text) / 1000:.0f}, {seconds:.2f}")
        for form, found in cells.items():
            if found:
                print(f"| {name} {form} | {' | '.join(found)} |", flush=True)


def in_spark(rows: int = 200_000) -> None:
    """Wet bulb as a query and as a function, in one task."""
    plan = aerolex.plan("wet_bulb_temperature", given=STATION)
    with databases.spark_session(java_options="") as engine:
        engine.script(
            "CREATE TEMPORARY VIEW observations AS SELECT 45 * rand(1) AS air_temperature,"
            " 15 + 85 * rand(2) AS relative_humidity, 800 + 250 * rand(3) AS air_pressure"
            f" FROM range({rows});\n"
        )
        engine.script(plan.export("spark", view="moist") + plan.export("spark", "f"))
        forms = {
            "query": "SELECT avg(wet_bulb_temperature) FROM moist",
            "function": f"SELECT avg(f({', '.join(STATION)})) FROM observations",
        }
        print(f"\n| Spark, wet bulb on {rows:,} rows | s |\n| --- | --- |")
        for form, query in forms.items():
            print(f"| {form} | {best(partial(engine.rows, query), 2):.1f} |", flush=True)


if __name__ == "__main__":
    print(f"{platform.machine()}, {os.cpu_count()} processors, Python {platform.python_version()}")
    sections = {
        "duckdb": in_duckdb,
        "shortcuts": shortcuts,
        "planning": planning,
        "spark": in_spark,
    }
    for word, section in sections.items():
        if word in sys.argv[1:] or not sys.argv[1:]:
            section()
