"""Excel workbooks in and out. The example geoid is 31.395 m high at the harbour."""

import io
import sys
import zipfile
from datetime import datetime

import openpyxl
import pytest
from openpyxl.chart import BarChart, Reference
from openpyxl.styles import Font
from openpyxl.worksheet.table import Table
from running import EXAMPLES, cli

import ggxf_proj
from ggxf_proj.datasets.workbooks import recognition
from ggxf_proj.datasets.workbooks.recognition import WorkbookWarning

GEOID, MOTION = EXAMPLES / "vale-geoid.yaml", EXAMPLES / "vale-motion.yaml"
HEADER, HARBOUR = ["name", "lat", "lon", "height"], ["007", 36.25, -39.75, 100]
HEIGHT = pytest.approx(68.605, abs=1e-5)


def workbook(path, change=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    if change:
        change(book.worksheets[0])
    book.save(path)
    return path


def patched(path, old, new):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert any(old in content for content in parts.values())
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content.replace(old, new))
    return path


def values(path, sheet=0):
    return [list(row) for row in openpyxl.load_workbook(path).worksheets[sheet].values]


def test_only_results_change_and_messages_name_rows(tmp_path):
    def dress(sheet):
        sheet["D4"].font, sheet["D4"].number_format = Font(bold=True), "0.000"
        sheet.merge_cells("A1:D1")

    rows = [
        ["Survey of\nthe Vale"],
        [],
        [*HEADER, "note", "sum"],
        [*HARBOUR, 'a, "b"\nc', "=D4+1"],
        [],
        ["#5", 10, 10, 5, "-5", 0.125],
    ]
    path = workbook(tmp_path / "in.dat", dress, Points=rows, About=[["Read me"]])
    patched(path, b"0.125", b"0.30000000000000004")
    with pytest.warns(WorkbookWarning, match="formula"):
        tally = ggxf_proj.transform(GEOID, path, tmp_path / "out.xlsx")
    assert "sheet 'Points'" in tally.messages[0] and "line 6: outside" in tally.messages[0]
    got = values(tmp_path / "out.xlsx")
    assert got[0][0] == "Survey of\nthe Vale"
    assert got[3] == [*HARBOUR[:3], HEIGHT, 'a, "b"\nc', "=D4+1"]
    assert got[5] == ["#5", 10, 10, "#N/A", "-5", 0.1 + 0.2]
    assert values(tmp_path / "out.xlsx", 1) == [["Read me"]]
    cell = openpyxl.load_workbook(tmp_path / "out.xlsx")["Points"]["D4"]
    assert cell.font.bold and cell.number_format == "0.000"


def test_a_date_is_an_epoch_and_samples_are_numbers(tmp_path):
    rows = [["lat", "lon", "date"], [36.25, -39.75, datetime(2025, 1, 1)]]
    path = workbook(tmp_path / "in.xlsx", Points=rows)
    ggxf_proj.sample_points(MOTION, path, tmp_path / "o.xlsx", parameters=["displacementEast"])
    assert values(tmp_path / "o.xlsx")[1] == [*rows[1], 0.28125]


def test_a_sheet_as_csv_has_full_precision(tmp_path):
    rows = [[*HEADER, "note"], ["007", 36.2500000000001, -39.75, 100, "a\nb"]]
    path, text = workbook(tmp_path / "in.xlsx", Points=rows), io.StringIO()
    ggxf_proj.transform(GEOID, path, text)
    assert text.getvalue().endswith('\n007,36.2500000000001,-39.75,68.60500,"a\nb"\n')


@pytest.mark.parametrize(("gap", "mark"), [(",", "."), (";", ","), ("\t", "."), (" ", ".")])
def test_text_stays_text_in_a_new_workbook(tmp_path, gap, mark):
    lines = ["name lat lon height note", "007 36.25 -39.75 100 =1+1", "1.10 36.25 -39.75 100 -5"]
    text = "\n".join(lines).replace(" ", gap).replace(".", mark)
    ggxf_proj.transform(GEOID, io.StringIO(text), tmp_path / "o.xlsx")
    assert values(tmp_path / "o.xlsx")[1:] == [
        ["007", 36.25, -39.75, HEIGHT, "=1+1"],
        [f"1{mark}10", 36.25, -39.75, HEIGHT, "-5"],
    ]
    assert openpyxl.load_workbook(tmp_path / "o.xlsx").active["E2"].data_type == "s"


def test_a_formula_gives_its_saved_result_or_fails(tmp_path):
    path = workbook(tmp_path / "in.xlsx", Points=[HEADER, [*HARBOUR[:3], "=99+1"]])
    with pytest.warns(WorkbookWarning, match="D2, have no saved result"):
        assert ggxf_proj.transform(GEOID, path, io.StringIO()).failures == {"unreadable": 1}
    patched(path, b"99+1</f>", b"99+1</f><v>100</v>")
    with pytest.warns(WorkbookWarning, match="replaced 1 formula"):
        ggxf_proj.transform(GEOID, path, tmp_path / "o.xlsx")
    assert values(tmp_path / "o.xlsx")[1][3] == HEIGHT


def test_no_sheet_of_points_passes_in_silence(tmp_path):
    path = workbook(tmp_path / "in.xlsx", A=[HEADER, HARBOUR], B=[HEADER, HARBOUR])
    out = tmp_path / "o.xlsx"
    with pytest.raises(ggxf_proj.OptionError, match=r"'A', 'B' hold points.*--sheet"):
        ggxf_proj.transform(GEOID, path, out)
    assert not out.exists()
    done = cli("transform", GEOID, path, "--sheet", "B", "-o", out)
    assert done.returncode == 0 and "sheet 'A' may hold points too" in done.stderr
    assert (values(out, 0)[1][3], values(out, 1)[1][3]) == (100, HEIGHT)


def test_a_table_follows_its_heading_and_a_chart_is_warned_of(tmp_path):
    def dress(sheet):
        sheet.add_table(Table(displayName="T", ref="A1:D2"))
        chart = BarChart()
        chart.add_data(Reference(sheet, 4, 1, 4, 2))
        sheet.add_chart(chart)

    rows = [[*HEADER[:3], "Ellipsoidal height"], HARBOUR]
    path = workbook(tmp_path / "in.xlsx", dress, Points=rows)
    with pytest.warns(WorkbookWarning, match="charts"):
        ggxf_proj.transform(GEOID, path, tmp_path / "o.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "o.xlsx").active
    assert sheet.tables["T"].column_names == [cell.value for cell in sheet[1]]


def test_refusals_name_the_remedy_and_write_nothing(tmp_path, monkeypatch):
    def refused(path, message, output="o.xlsx"):
        with pytest.raises(ggxf_proj.GgxfError, match=message):
            ggxf_proj.transform(GEOID, path, tmp_path / output)
        assert not (tmp_path / output).exists()

    good, bad = workbook(tmp_path / "in.xlsx", P=[HEADER, HARBOUR]), tmp_path / "bad"
    bad.write_bytes(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600))
    refused(bad, "save it as .xlsx")
    bad.write_bytes(good.read_bytes()[:900])
    refused(bad, "cut short")
    refused(patched(workbook(bad, P=[HEADER]), b"</sheetData>", b""), "damaged")
    refused(workbook(bad, lambda sheet: sheet.cell(10**6, 10**4, 1), P=[HEADER]), "stray cells")
    refused(good, "name it .xlsx", "o.xls")
    with monkeypatch.context() as patch:
        patch.setattr(recognition, "UNPACKED_BYTES", good.stat().st_size)
        refused(good, "unpacks to more")
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    refused(good, r"ggxf-proj\[excel\]")


def test_a_unit_in_the_number_format_is_read(tmp_path):
    def in_feet(sheet):
        sheet["D2"].number_format = '0.00 "ft"'

    path = workbook(tmp_path / "in.xlsx", in_feet, Points=[HEADER, HARBOUR])
    ggxf_proj.transform(GEOID, path, tmp_path / "o.xlsx", append=True)
    feet = pytest.approx(100 - 31.395 / 0.3048, abs=1e-4)
    assert values(tmp_path / "o.xlsx")[1] == [*HARBOUR, feet]


def test_a_sheet_without_a_header_takes_an_order(tmp_path):
    path = workbook(tmp_path / "in.xlsx", Points=[[1, 36.25, -39.75, 100, "iron pin, found"]])
    ggxf_proj.transform(GEOID, path, tmp_path / "o.xlsx", order="PNEZD")
    assert values(tmp_path / "o.xlsx") == [[1, 36.25, -39.75, HEIGHT, "iron pin, found"]]


def test_point_names_stay_text_without_a_header(tmp_path):
    text = io.StringIO("1.10,36.25,-39.75,100\n007,36.25,-39.75,100\n")
    ggxf_proj.transform(GEOID, text, tmp_path / "o.xlsx", order="PNEZ")
    assert values(tmp_path / "o.xlsx") == [
        [name, 36.25, -39.75, HEIGHT] for name in ("1.10", "007")
    ]
