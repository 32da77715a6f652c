"""A file, each database and a live workbook give the same reasons for a row, and the same counts.

The site's calculator is held to the same reasons in test_site_in_browser.py.
"""

import csv
import io
from contextlib import closing

import pytest

from support import databases
from support.databases.mariadb import mariadb_server
from support.spreadsheets import recalculated, stored_values

T, RH = "air_temperature", "relative_humidity"
TOO_COLD = f"{T} must be 20 K to 647.096 K"
SUPERSATURATED = f"supersaturated: {RH} is above 100 %"
#: Temperature, humidity and pressure as text, and what the row must say.
ROWS = {
    ("20", "50", "1000"): "",
    ("-300", "", "1000"): f"{RH} is missing; {TOO_COLD}",
    ("", "", "1000"): f"{T} is missing; {RH} is missing",
    ("-300", "-5", "1000"): f"{TOO_COLD}; {RH} must be 0 % to 1e6 %",
    ("warm", "M", "1000"): f"{RH} is missing; {T} is not a number: warm",
    ("20", "---", "n/a"): f"{RH} is missing; air_pressure is missing",
    ("20", "err", "1000"): f"{RH} is missing",
    ("20", "0", "1000"): "dry air has no dew point",
    ("20", "0", ""): "air_pressure is missing; dry air has no dew point",
    ("20", "104", "1000"): SUPERSATURATED,
    ("20", "104", "it's $5%"): f"air_pressure is not a number: it's $5%; {SUPERSATURATED}",
    ("", "104", "1000"): f"{T} is missing",
    ("20", "50", "5"): "the vapour pressure reaches the air pressure",
}
REQUEST = "dew_point", "air_density", "--missing=err"
REQUEST += f"--map={T}=t:degC", "--map=rh=rh:%", "--map=air_pressure=p:hPa"
COUNTS = {
    "flag": [
        "dew_point_degC: 4 computed, 6 missing, 3 impossible, 2 out of range",
        "air_density_kg_m3: 3 computed, 8 missing, 2 impossible, 1 out of range",
    ],
    "null": [
        "dew_point_degC: 2 computed, 6 missing, 3 impossible, 2 out of range",
        "air_density_kg_m3: 2 computed, 8 missing, 2 impossible, 1 out of range",
    ],
}


@pytest.fixture(params=COUNTS)
def mode(request):
    return request.param


@pytest.fixture
def derive(cli, mode):
    def run(source, *words):
        done = cli("derive", source, *REQUEST, f"--out-of-range={mode}", *words)
        assert done.status == 0, done.err
        return done

    return run


@pytest.fixture
def file(tmp_path):
    with (tmp_path / "a.csv").open("w", newline="") as stream:
        csv.writer(stream).writerows(
            [("n", "t", "rh", "p"), *((n, *r) for n, r in enumerate(ROWS))]
        )
    return tmp_path / "a.csv"


SERVERS = {"postgresql": databases.postgresql_server, "mariadb": mariadb_server}


@pytest.fixture(
    params=["duckdb", "sqlite", *(pytest.param(name, marks=pytest.mark.engine) for name in SERVERS)]
)
def url(request, tmp_path):
    quoted = (", ".join("'" + cell.replace("'", "''") + "'" for cell in row) for row in ROWS)
    rows = ", ".join(f"({n}, {row})" for n, row in enumerate(quoted))
    script = f"CREATE TABLE a (n int, t text, rh text, p text); INSERT INTO a VALUES {rows};"
    if request.param in SERVERS:
        with SERVERS[request.param]() as server:
            server.script(script)
            yield server.url
    else:
        kind = databases.DuckDB if request.param == "duckdb" else databases.SQLite
        with closing(kind(tmp_path / "a.db")) as engine:
            engine.script(script)
        yield f"{request.param}:///{tmp_path}/a.db"


def flags(run, column="flags"):
    rows = sorted(csv.DictReader(io.StringIO(run.out)), key=lambda row: int(row["n"]))
    return [row[column] for row in rows]


def sheet_flags(path):
    cells = stored_values(path)["Data"]
    (column,) = (x for (y, x), name in cells.items() if y == 0 and name == "flags")
    return [cells[y + 1, column] for y in range(len(ROWS))]


def test_a_file(derive, file, mode):
    run = derive(file)
    assert flags(run) == list(ROWS.values())
    assert run.err.splitlines()[-2:] == COUNTS[mode]


def test_a_table_and_its_view(derive, url, mode):
    run = derive(url, "--table=a")
    assert flags(run) == list(ROWS.values())
    assert run.err.splitlines()[-2:] == COUNTS[mode]
    derive(url, "--table=a", "--view=v")
    assert flags(derive(url, "--table=v"), "flags_input") == list(ROWS.values())


def test_a_live_workbook_as_stored(derive, file):
    derive(file, "--live", "-o", path := file.with_suffix(".xlsx"))
    assert sheet_flags(path) == list(ROWS.values())


@pytest.mark.engine
def test_a_live_workbook_recalculated(derive, file):
    derive(file, "--live", "-o", path := file.with_suffix(".xlsx"))
    assert sheet_flags(*recalculated(path)) == list(ROWS.values())


def test_counts_do_not_read_the_words_of_a_flag(cli, tmp_path):
    """One input's name ends in another's, so a search for the second's message finds both."""
    with closing(databases.SQLite(tmp_path / "a.db")) as engine:
        engine.script("CREATE TABLE a (t, s, td); INSERT INTO a VALUES (20, NULL, -300);")
    maps = "--map=air_temperature=t:degC", "--map=dew_point=td:degC"
    maps += "--map=sensor_dew_point=s:degC", "--set=sensor_pressure=2bar", "--set=pressure=1bar"
    targets = "dew_point_depression", "dew_point"
    run = cli("derive", f"sqlite:///{tmp_path}/a.db", *targets, "--table=a", *maps)
    assert "dew_point_depression_K: 0 computed, 0 missing, 1 impossible" in run.err
    assert "dew_point_degC: 0 computed, 1 missing, 0 impossible" in run.err
