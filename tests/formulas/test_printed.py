"""Each row of the table of printed values, as an `aerolex calc` call."""

import csv
import json

from support.printed import FOLDER


def test_every_printed_value(cli):
    with (FOLDER / "examples.csv").open(encoding="utf-8") as stream:
        rows = list(csv.DictReader(stream))
    assert len(rows) >= 30
    wrong = []
    for row in rows:
        using = [word for name in row["using"].split() for word in ("--using", name)]
        run = cli("calc", row["target"], *row["given"].split(), *using, "--json")
        assert run.status == 0, (row, run.err)
        (result,) = json.loads(run.out)["results"].values()
        if not abs(result["value"] - float(row["expected"])) <= float(row["tolerance"]):
            wrong.append((row, result))
    assert not wrong
