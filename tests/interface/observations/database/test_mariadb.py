"""`aerolex derive URL` on what only MariaDB has: its types, character sets and logins."""

import csv
import io
from datetime import UTC, date, datetime

import numpy as np
import pyarrow.parquet as pq
import pytest
import sqlalchemy as sa

import aerolex
from aerolex.observations.database import batches
from aerolex.observations.database.connections import connected, read_url
from aerolex.observations.database.tables import open_table
from support.databases.mariadb import mariadb_server

pytestmark = [pytest.mark.slow, pytest.mark.engine]

CELSIUS = "--map=air_temperature=t:degC"
PRESSURE = "saturation_vapor_pressure", CELSIUS
#: A column's type, a value as SQL, and what comes out.
KINDS = [
    ("DECIMAL(30, 20)", "20.00000000000000000001", "20.00000000000000000001"),
    ("DECIMAL(15, 2)", "1234567890123.45", 1234567890123.45),
    ("BIGINT UNSIGNED", "18446744073709551615", 2**64 - 1),
    ("BIGINT", "-9223372036854775808", -(2**63)),
    ("INT(5) ZEROFILL", "20", 20),
    ("FLOAT", "1013.2512", float(np.float32(1013.2512))),
    ("DOUBLE", "-1.2345678901234568e-15", -1.2345678901234568e-15),
    ("BIT(64)", "0x8000000000000001", 2**63 + 1),
    ("YEAR", "2020", 2020),
    ("DATE", "'2020-02-29'", date(2020, 2, 29)),
    ("DATE", "'0000-00-00'", "0000-00-00"),
    ("DATE", "'2020-02-31'", "2020-02-31"),
    ("DATETIME(6)", "'2020-02-29 01:02:03.000004'", datetime(2020, 2, 29, 1, 2, 3, 4)),
    ("DATETIME", "'2020-00-00 01:02:03'", "2020-00-00 01:02:03"),
    ("TIMESTAMP(6) NULL", "'2020-02-29 05:00:00.000004'", datetime(2020, 2, 29, 0, 0, 0, 4, UTC)),
    ("TIMESTAMP NULL", "0", "0000-00-00 00:00:00"),
    ("TIME(1)", "'-838:59:58.5'", "-838:59:58.5"),
    ("BLOB", "X'FF00'", b"\xff\0"),
    ("JSON", """'{"a": 1}'""", '{"a": 1}'),
    ("ENUM('blob', 'int')", "'int'", "int"),
    ("SET('a', 'b')", "'a,b'", "a,b"),
    ("TEXT CHARACTER SET utf16", "'\U0001f321'", "\U0001f321"),
    ("TEXT CHARACTER SET latin1 COLLATE latin1_bin", "'°'", "°"),
]


@pytest.fixture(scope="module")
def server():
    with mariadb_server() as started:
        started.rows("SET GLOBAL sql_mode = 'ANSI,TRADITIONAL,NO_BACKSLASH_ESCAPES'")
        yield started


def rows_of(run):
    assert run.status == 0, run.err
    return list(csv.DictReader(io.StringIO(run.out)))


def test_every_type_comes_through_whole(cli, server, tmp_path):
    types = ", ".join(f"k{n} {kind}" for n, (kind, _, _) in enumerate(KINDS))
    server.script(
        f"""SET sql_mode = ALLOW_INVALID_DATES, time_zone = '+05:00';
        CREATE TABLE kinds ({types}, t INT, hidden INT INVISIBLE);
        INSERT INTO kinds VALUES ({", ".join(sql for _, sql, _ in KINDS)}, 20);
        INSERT INTO kinds (t) VALUES (NULL);"""
    )
    run = cli("derive", server.url, *PRESSURE, "--table=kinds", "-o", tmp_path / "o.parquet")
    assert run.status == 0, run.err
    full, blank = (list(row.values()) for row in pq.read_table(tmp_path / "o.parquet").to_pylist())
    assert full[:-2] == [*(value for _, _, value in KINDS), 20]
    assert full[-2] == pytest.approx(23.371, abs=5e-4)  # WMO's Table 4.6
    assert blank == [*[None] * (len(KINDS) + 2), "air_temperature is missing"]


@pytest.mark.parametrize("kind", ["CHARACTER SET cp1250", "COLLATE utf16_unicode_ci"])
def test_states_kept_as_text_in_any_character_set(cli, server, kind):
    server.script(
        f"""CREATE OR REPLACE TABLE states (t VARCHAR(255) {kind}); DROP VIEW IF EXISTS v;
        INSERT INTO states VALUES ('20'), ('unavailable'), ('—'), ('20 °C'), ('ná'), ('"a"');"""
    )
    url = server.url.replace("mysql", "mariadb+pymysql") + "?charset=latin1"
    rows = rows_of(cli("derive", url, *PRESSURE, "--table=states", "--missing=unavailable"))
    missing, text = "air_temperature is missing", "air_temperature is not a number: "
    flags = ["", missing, missing, f"{text}20 °C", f"{text}ná", f'{text}"a"']
    assert [row["flags"] for row in rows] == flags
    words = "--table=states", "--missing=unavailable", "--view=v"
    assert cli("derive", url, *PRESSURE, *words).status == 0
    assert server.column("SELECT flags FROM v") == flags


def test_a_chain_too_long_for_one_join(cli, server):
    server.script("CREATE TABLE tall AS SELECT 20 AS t, 50 AS u, 990 AS p UNION SELECT 5, 'x', 900")
    target, using = "wet_bulb_temperature", "wmo1966.wet_bulb_first_approximation"
    plan = aerolex.plan(target, given="air_temperature,rh,air_pressure", using=using)
    assert plan.export("mysql", table="tall").count("JSON_TABLE") > 61
    words = CELSIUS, "--map=rh=u:%", "--map=air_pressure=p:hPa", f"--using={using}"
    good, bad = rows_of(cli("derive", server.url, target, *words, "--table=tall"))
    expected = plan(air_temperature=20, rh=50, air_pressure=990)["wet_bulb_temperature"]
    assert float(good["wet_bulb_temperature_degC"]) == pytest.approx(expected, rel=1e-9)
    assert bad["flags"] == "relative_humidity is not a number: x"


@pytest.mark.filterwarnings("error")
def test_a_reader_that_stops_early_does_not_wait_for_the_rest(server, monkeypatch, caplog):
    """The rest would never end."""
    monkeypatch.setattr(batches, "ROWS", 2)
    server.view("endless", "SELECT seq AS t FROM seq_1_to_1000000000000")
    chain = aerolex.plan("air_temperature:K", given="air_temperature").chain
    with open_table(server.url, "endless") as table:
        assert len(next(table.batches(chain, {"air_temperature": "t"}, {}))) == 2
    assert not caplog.records


def test_a_connection_cannot_write(server):
    with (
        pytest.raises(aerolex.AerolexError, match="READ ONLY"),
        connected(read_url(server.url)) as connection,
    ):
        batches.run(connection, "CREATE TABLE written (x INT)")


def test_a_reader_needs_only_select_and_may_have_any_password(cli, server):
    server.script(
        """CREATE TABLE one AS SELECT 20 AS t; CREATE USER reader@'127.0.0.1' IDENTIFIED BY 'é€';
        GRANT SELECT ON one TO reader@'127.0.0.1';"""
    )
    url = sa.make_url(server.url).set(username="reader", password="é€").render_as_string(False)
    assert len(rows_of(cli("derive", url, *PRESSURE, "--table=one"))) == 1
    refused = cli("derive", url, *PRESSURE, "--table=one", "--view=no")
    assert refused.status == 2 and "denied" in refused.err


@pytest.mark.parametrize(
    ("address", "message"),
    [
        ("mysql://tester:hunter2@{place}/weather", "says: Access denied"),
        ("mariadb://tester@{place}/weather?password=hunter2", "says: Access denied"),
        ("mysql://tester:x@hunter2@{place}/weather", "%40"),
        ("mysql://tester:hunter2@{place}", "names no database"),
        ("mysql://tester:hunter2@{place}/weather?colour=red", "colour"),
        ("mysql://tester:hunter2@{place}/weather?connect_timeout=soon", "soon"),
        ("mysql+cymysql://tester:hunter2@{place}/weather", "aerolex[mysql]"),
    ],
)
def test_a_bad_url_is_explained_without_its_password(cli, server, address, message):
    run = cli("derive", address.format(place=f"127.0.0.1:{server.port}"), *PRESSURE, "--table=t")
    assert run.status == 2 and message in run.err and "hunter2" not in run.out + run.err
