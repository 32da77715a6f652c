"""``aerolex derive --live``, recalculated by LibreOffice after its cells are changed."""

import csv
import datetime as dt
import io
from decimal import Decimal

import ironcalc
import openpyxl
import pandas as pd
import pytest
from openpyxl.formula.translate import Translator

import aerolex
from aerolex.cli import main
from aerolex.exporters.spreadsheet import live, rules
from aerolex.exporters.spreadsheet.live import write_live
from support.spreadsheets import NA, put, recalculated, stored_formulas, stored_values

STATION = """\
station,T,RH,note
007,20,50,=1+1
007,-60,50,cold
007,20,101,fog
007,20,,
007,20,M,
007,-9999,50,
007,warm,50,
007,-300,50,
007,20,0,dry
"""
REQUEST = "dew_point", "air_density", "--map=air_temperature=T:degC", "--map=rh=RH:%"
REQUEST += "--set=air_pressure=1000hPa", "--missing=M", "--missing=-9999"
RESULTS = ["dew_point_degC", "air_density_kg_m3"]
GIVEN = ["air_temperature", "relative_humidity", "air_pressure"]


def table(path):
    """The Data sheet's stored values, as a dict a row."""
    cells = stored_values(path)["Data"]
    header = {column: name for (row, column), name in cells.items() if row == 0}
    count = max(row for row, _ in cells)
    return [{n: cells.get((row + 1, c)) for c, n in header.items()} for row in range(count)]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    folder = tmp_path_factory.mktemp("live")
    (folder / "station.csv").write_text(STATION)
    with pytest.raises(SystemExit) as stop:
        main(["derive", f"{folder}/station.csv", *REQUEST, "--live", "-o", f"{folder}/live.xlsx"])
    assert not stop.value.code
    return folder / "live.xlsx"


@pytest.fixture(scope="module")
def after(path):
    """The rows recalculated: as written, and after a user has changed and added some."""
    book = openpyxl.load_workbook(path)
    sheet = book["Data"]
    sheet["B2"], sheet["C3"], book["Constants"]["B5"] = 31.5, None, 850
    for row, (temperature, humidity) in enumerate(
        [(5, 80), (-9999, 80), ("=1/0", 80), (5, 80)], 11
    ):
        sheet[f"B{row}"], sheet[f"C{row}"] = temperature, humidity
        for cell in sheet[10][4 : 7 if row == 14 else None]:  # the last without its helpers
            below = f"{cell.column_letter}{row}"
            sheet[below] = Translator(cell.value, cell.coordinate).translate_formula(below)
    book.save(path.with_stem("edited"))
    return list(map(table, recalculated(path, path.with_stem("edited"))))


def test_stored_results_are_those_of_plain_derive(cli, path):
    plain = csv.DictReader(io.StringIO(cli("derive", path.with_name("station.csv"), *REQUEST).out))
    for number, (ours, theirs) in enumerate(zip(table(path), plain, strict=True)):
        for name in RESULTS:
            nothing = "" if number in (3, 4, 5) else NA
            assert ours[name] == (pytest.approx(float(theirs[name])) if theirs[name] else nothing)
        assert ours["flags"] == theirs["flags"]


def test_flags_and_companions_say_what_is_wrong(path):
    rows = table(path)
    assert [row["dew_point_in_range"] for row in rows] == [
        True,
        *[False] * 2,
        *[""] * 3,
        *[False] * 3,
    ]
    assert "air_temperature is outside the range of wmo1966.goff_gratch_water" in rows[1]["flags"]
    assert [row["flags"] for row in rows[2:]] == [
        "supersaturated: relative_humidity is above 100 %",
        "relative_humidity is missing",
        "relative_humidity is missing",
        "air_temperature is missing",
        "air_temperature is not a number: warm",
        "air_temperature must be 20 K to 647.096 K",
        "dry air has no dew point",
    ]


@pytest.mark.engine
def test_every_cell_stores_its_value(path, after):
    assert after[0] == [
        {n: pytest.approx(v, rel=1e-9, abs=1e-9) if isinstance(v, float) else v for n, v in items}
        for items in map(dict.items, table(path))
    ]


@pytest.mark.engine
def test_results_follow_cells_and_constants_and_fill_down(after):
    plan, rows = aerolex.plan("dew_point", "air_density", given=GIVEN), after[1]
    found = [[row[name] for name in RESULTS] for row in rows]
    for row, inputs in ((0, (31.5, 50, 850)), (9, (5, 80, 850))):
        expected = plan(**dict(zip(GIVEN, inputs, strict=True))).values()
        assert found[row] == pytest.approx(list(expected), rel=1e-9)
    assert found[1] == found[10] == found[12] == ["", ""]
    assert found[11] == [NA, NA]


def test_pandas_reads_numbers_and_the_users_cells(path):
    frame = pd.read_excel(path, dtype={"station": str}, engine="openpyxl")
    assert list(frame.columns[:7]) == ["station", "T", "RH", "note", *RESULTS, "flags"]
    assert frame.dew_point_degC.dtype == float and frame.dew_point_degC.count() == 3
    assert (frame.station[0], frame.note[0], frame.RH[4]) == ("007", "=1+1", "M")


@pytest.mark.engine
def test_header_is_frozen_helpers_are_grouped_and_rows_highlighted(path):
    book = openpyxl.load_workbook(path)
    sheet = book["Data"]
    assert book.sheetnames == ["Data", "Constants", "Sources"] and sheet.freeze_panes == "A2"
    grouped = [d for d in sheet.column_dimensions.values() if d.outlineLevel == 1 and d.hidden]
    columns = {column for group in grouped for column in range(group.min, group.max + 1)}
    assert columns == set(range(8, sheet.max_column - 1))
    assert "WMO (1966), Introduction 4.6/7 (a)" in stored_values(path)["Sources"].values()
    # Put each colour's rule in a column, to see which rows it takes.
    (area,) = sheet.conditional_formatting
    first = sheet.max_column + 1
    for column, rule in enumerate(area.rules, first):
        sheet.cell(1, column, rule.dxf.fill.bgColor.rgb)
        for row in range(2, 11):
            sheet.cell(
                row, column, Translator(f"={rule.formula[0]}", "A2").translate_formula(f"A{row}")
            )
    book.save(path.with_stem("rules"))
    rows = table(*recalculated(path.with_stem("rules")))
    assert [number for number, row in enumerate(rows) if row["FFFFD8A8"]] == [1, 2]
    assert [number for number, row in enumerate(rows) if row["FFF8CFCF"]] == [6, 7, 8]


@pytest.mark.slow
def test_a_real_station_file_matches_its_publisher(cli, shared, tmp_path):
    source = shared / "observations/jena_mpi_roof_2024.csv"
    maps = "--map=air_temperature=T (degC):degC", "--map=relative_humidity=rh (%):%"
    run = cli("derive", source, "dew_point", *maps, "--live", "-o", tmp_path / "jena.xlsx")
    assert run.status == 0, run.err
    frame = pd.read_excel(tmp_path / "jena.xlsx", engine="calamine")
    assert frame.dew_point_degC.count() == len(frame) == 2231
    assert (frame.dew_point_degC - frame["Tdew (degC)"]).abs().max() <= 0.03


@pytest.fixture
def write(tmp_path):
    """Writes rows whose first cell is a dew point."""
    chain = aerolex.plan("vapor_pressure", given=["dew_point"]).chain

    def run(header, rows, count=None, missing=()):
        path, count = tmp_path / "out.xlsx", len(rows) if count is None else count
        write_live(path, chain, header, rows, count, {"dew_point": 0}, {}, missing)
        return path

    return run


def test_too_much_is_refused_before_anything_is_written(write, tmp_path):
    with pytest.raises(aerolex.AerolexError, match="1,048,576 rows, and a sheet holds 1,048,575"):
        write(["Td"], map(pytest.fail, ["a row was read"]), 1_048_576)
    with pytest.raises(aerolex.AerolexError, match="16,384"):
        write([f"c{number}" for number in range(16_380)], [])
    with pytest.raises(aerolex.AerolexError, match="Cell B2 has more than the 32,767"):
        write(["Td", "note"], [[1.0, "x" * 32_768]])
    assert not list(tmp_path.iterdir())


def test_the_command_leaves_an_earlier_file_when_it_refuses(cli, path, tmp_path, monkeypatch):
    monkeypatch.setattr(rules, "ROWS", 9)
    (tmp_path / "out.xlsx").write_text("earlier")
    station = path.with_name("station.csv")
    run = cli("derive", station, *REQUEST, "--live", "-o", tmp_path / "out.xlsx")
    assert run.status == 2 and "9 rows" in run.err
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]


def test_no_row_is_lost_between_blocks(write, monkeypatch):
    monkeypatch.setattr(live, "_BLOCK_CELLS", 1)
    dew_points = [number / 10 for number in range(251)]
    path = write(["Td"], [[value] for value in dew_points])
    expected = aerolex.calc("vapor_pressure", dew_point=(dew_points, "degC"))
    assert [row["vapor_pressure_hPa"] for row in table(path)] == pytest.approx(expected, rel=1e-12)
    model = ironcalc.load_from_xlsx(str(path), "en", "UTC")
    for row, value in enumerate(reversed(dew_points), 2):
        put(model, 0, row, 1, value)
    model.evaluate()
    found = [model.get_cell_value(0, row, 2) for row in range(2, 253)]
    assert found == pytest.approx(expected[::-1], rel=1e-9)
    assert table(write(["Td"], [])) == []


def test_the_users_cells_are_kept(write):
    noon = dt.datetime(2024, 5, 1, 12)
    kept = ["=A1", "{=A1}", "http://example.org", "<r>x</r>", " 5 ", "#N/A", True, noon, 0.1 + 0.2]
    kept.append(dt.timedelta(hours=30))
    as_text = [
        2**60,
        Decimal("0.12345678901234567"),
        dt.date(1880, 1, 2),
        noon.replace(tzinfo=dt.UTC),
    ]
    header = ["=Td", "flags", "vapor_pressure_hPa"]
    path = write(header, [[10.0, cell] for cell in kept + as_text])
    first, *rows = openpyxl.load_workbook(path, data_only=True)["Data"].values
    assert list(first[:5]) == [*header, "vapor_pressure_hPa_2", "flags_2"]
    texts = [
        "1152921504606846976",
        "0.12345678901234567",
        "1880-01-02",
        "2024-05-01T12:00:00+00:00",
    ]
    assert [row[1] for row in rows] == kept + texts
    assert not {"A1", "Td"} & set(stored_formulas(path))


@pytest.mark.engine
def test_a_marker_stays_text_in_a_formula(write):
    markers = ['"&1/0&"', "$$", "n  a"]
    path = write(["Td"], [[cell] for cell in (*markers, "N A", 10.0)], missing=markers)
    for rows in (table(path), table(*recalculated(path))):
        found = [row["vapor_pressure_hPa"] for row in rows]
        assert found == ["", "", "", NA, pytest.approx(12.271, abs=0.001)]  # WMO's Table 4.6
