"""Excel workbooks in and out. The example geoid is 31.395 m high at the harbour."""

import csv
import io
import re
import sys
import zipfile
from datetime import datetime

import openpyxl
import pytest
from openpyxl.chart import BarChart, Reference
from openpyxl.styles import Font
from openpyxl.workbook.defined_name import DefinedName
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


def calculated(path):
    return patched(path, b' fullCalcOnLoad="1"', b"")


def part(path, name):
    with zipfile.ZipFile(path) as archive:
        return archive.read(name).decode()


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
    with pytest.warns(WorkbookWarning, match="D2, have no calculated result"):
        assert ggxf_proj.transform(GEOID, path, io.StringIO()).failures == {"unreadable": 1}
    patched(path, b"99+1</f><v />", b"99+1</f><v>100</v>")
    with (
        pytest.warns(WorkbookWarning, match="no calculated result"),
        pytest.raises(ggxf_proj.GgxfError, match=r"cell D2.*not calculated"),
    ):
        ggxf_proj.transform(GEOID, path, tmp_path / "o.xlsx")
    calculated(path)
    with pytest.warns(WorkbookWarning, match="replaced 1 formula"):
        ggxf_proj.transform(GEOID, path, tmp_path / "o.xlsx")
    assert values(tmp_path / "o.xlsx")[1][3] == HEIGHT


@pytest.mark.slow
def test_no_sheet_of_points_passes_in_silence(tmp_path):
    path = workbook(tmp_path / "in.xlsx", A=[HEADER, HARBOUR], B=[HEADER, HARBOUR])
    out = tmp_path / "o.xlsx"
    with pytest.raises(ggxf_proj.OptionError, match=r"'A', 'B' hold points.*--sheet"):
        ggxf_proj.transform(GEOID, path, out)
    assert not out.exists()
    done = cli("transform", GEOID, path, "--sheet", "B", "-o", out)
    assert done.returncode == 0 and "sheet 'A' may hold points too" in done.stderr
    assert (values(out, 0)[1][3], values(out, 1)[1][3]) == (100, HEIGHT)


def test_a_table_follows_its_heading_and_a_chart_is_kept(tmp_path):
    def dress(sheet):
        sheet.add_table(Table(displayName="T", ref="A1:D2"))
        chart = BarChart()
        chart.add_data(Reference(sheet, 4, 1, 4, 2))
        sheet.add_chart(chart)

    rows = [[*HEADER[:3], "Ellipsoidal height"], HARBOUR]
    path = workbook(tmp_path / "in.xlsx", dress, Points=rows)
    ggxf_proj.transform(GEOID, path, tmp_path / "o.xlsx")
    assert part(tmp_path / "o.xlsx", "xl/charts/chart1.xml") == part(path, "xl/charts/chart1.xml")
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


@pytest.mark.parametrize(
    "code", ['0.00 "ft"', "0.00'", r"0.0\'", '0"ftUS"', 'General" ft"', '"ft "0']
)
def test_a_unit_in_the_number_format_is_read(tmp_path, code):
    def in_feet(sheet):
        sheet["D2"].number_format = code

    path = workbook(tmp_path / "in.xlsx", in_feet, Points=[HEADER, HARBOUR])
    ggxf_proj.transform(GEOID, path, tmp_path / "o.xlsx", append=True)
    feet = pytest.approx(100 - 31.395 / (1200 / 3937 if "US" in code else 0.3048), abs=1e-4)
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


def formatted(**codes):
    def change(sheet):
        for name, code in codes.items():
            sheet[name].number_format = code

    return change


def test_an_unknown_unit_in_the_number_format_is_no_metre(tmp_path):
    path = workbook(tmp_path / "in.xlsx", formatted(D2='0.0 "yd"'), P=[HEADER, HARBOUR])
    assert ggxf_proj.transform(GEOID, path, io.StringIO()).failures == {"unreadable": 1}


def test_formats_may_mark_the_parts_of_an_angle(tmp_path):
    rows = [["lat deg", "lat min", "lat sec", "lon", "height"], [36, 15, 0, 39.75, 100]]
    change = formatted(A2="0°", B2="00\\'", C2='00.0\\"', D2='0.00"°W"')
    ggxf_proj.transform(GEOID, workbook(tmp_path / "in.xlsx", change, P=rows), tmp_path / "o.xlsx")
    assert values(tmp_path / "o.xlsx")[1] == [*rows[1][:4], HEIGHT]


@pytest.mark.parametrize("columns", [None, [2, 3, 4]])
@pytest.mark.parametrize(
    ("rows", "merged"),
    [
        ([[None, "Position", None, "Feet"], HEADER], "B1:C1"),
        ([["Heights (ft)"], HEADER], "A1:D1"),
        ([HEADER, [None, None, None, "feet"]], "A1:A2"),
    ],
)
def test_a_unit_in_another_row_of_the_header_is_read(tmp_path, rows, merged, columns):
    path = workbook(tmp_path / "in.xlsx", lambda s: s.merge_cells(merged), P=[*rows, HARBOUR])
    ggxf_proj.transform(GEOID, path, tmp_path / "o.xlsx", columns=columns)
    assert values(tmp_path / "o.xlsx")[2][3] == pytest.approx(100 - 31.395 / 0.3048, abs=1e-4)


@pytest.mark.parametrize(
    "rows",
    [
        [["All in feet"], HEADER],
        [HEADER, [None, None, None, "ft (2011)"]],
        [[None, None, None, "Feet"], [*HEADER[:3], "height (m)"]],
    ],
)
def test_a_doubtful_unit_in_the_header_is_refused(tmp_path, rows):
    with pytest.raises(ggxf_proj.GgxfError, match="may give the unit"):
        ggxf_proj.transform(GEOID, workbook(tmp_path / "a", P=[*rows, HARBOUR]), io.StringIO())


def test_angles_stored_as_times_keep_their_digits(tmp_path):
    rows = [HEADER, ["A", (36.25 + 0.12345 / 3600) / 24, 39.75 / 24, 100]]
    change = formatted(B2="[h]°mm\\'ss.000", C2='[h]:mm:ss" W"')
    path, text = workbook(tmp_path / "in.xlsx", change, P=rows), io.StringIO()
    ggxf_proj.transform(GEOID, path, text)
    assert 'A,36:15:00.12345,"39:45:00 W",68.60' in text.getvalue()
    ggxf_proj.transform(GEOID, path, tmp_path / "o.xlsx")
    before, after = (part(p, "xl/worksheets/sheet1.xml") for p in (path, tmp_path / "o.xlsx"))
    assert re.search('<c r="B2".*?</c>', before)[0] in after


@pytest.mark.filterwarnings("ignore::ggxf_proj.datasets.workbooks.recognition.WorkbookWarning")
def test_results_are_dropped_only_where_they_may_be_stale(tmp_path):
    sheets = {"A": [HEADER, HARBOUR], "B": [HEADER, [*HARBOUR[:3], "=99+1"]], "C": [["=A!D2"]]}
    path = patched(calculated(workbook(tmp_path / "in.xlsx", **sheets)), b"<v />", b"<v>100</v>")
    ggxf_proj.transform(GEOID, path, tmp_path / "a.xlsx", sheet="A")
    ggxf_proj.transform(GEOID, tmp_path / "a.xlsx", tmp_path / "b.xlsx", sheet="B")
    book = openpyxl.load_workbook(tmp_path / "b.xlsx", data_only=True)
    assert [book["A"]["D2"].value, book["B"]["D2"].value] == [HEIGHT, HEIGHT]
    assert book["C"]["A1"].value is None and values(tmp_path / "b.xlsx", 2) == [["=A!D2"]]


def test_a_shared_formula_outlives_the_cell_that_held_it(tmp_path):
    rows = [[*HEADER, "next"], [*HARBOUR[:3], "=F2+100", "=1"]]
    path = patched(calculated(workbook(tmp_path / "in.xlsx", P=rows)), b"<v />", b"<v>100</v>")
    patched(path, b"<f>F2", b'<f t="shared" ref="D2:E2" si="0">F2')
    patched(path, b"<f>1</f>", b'<f t="shared" si="0"/>')
    with pytest.warns(WorkbookWarning, match="formula"):
        ggxf_proj.transform(GEOID, path, tmp_path / "o.xlsx")
    assert values(tmp_path / "o.xlsx")[1][3:] == [HEIGHT, "=G2+100"]


def test_references_follow_a_heading_and_totals_are_no_point(tmp_path):
    old = "Ellipsoidal height"

    def dress(sheet):
        sheet.add_table(Table(displayName="T", ref="A1:E3", totalsRowCount=1))
        sheet.parent.defined_names["top"] = DefinedName("top", attr_text=f"MAX(T[{old}])")

    rows = [[*HEADER[:3], old, "twice"], [*HARBOUR, f"=2*T[[#This Row],[{old}]]"]]
    totals = ["Mean", 36.25, -39.75, f"=SUBTOTAL(101,[{old}])", None]
    other = [[f"=SUM(t[{old}])+U[{old}]"]]
    path = workbook(tmp_path / "in.xlsx", dress, P=[*rows, totals], Q=other)
    with pytest.warns(WorkbookWarning):
        tally = ggxf_proj.transform(GEOID, path, tmp_path / "o.xlsx")
    assert tally.points == 1 and not tally.failures
    book = openpyxl.load_workbook(tmp_path / "o.xlsx")
    new = book["P"]["D1"].value
    assert new != old and book["P"].tables["T"].column_names[3] == new
    assert book["P"]["E2"].value == f"=2*T[[#This Row],[{new}]]"
    assert book["P"]["D3"].value == f"=SUBTOTAL(101,[{new}])"
    assert book["Q"]["A1"].value == f"=SUM(t[{new}])+U[{old}]"
    assert book.defined_names["top"].attr_text == f"MAX(T[{new}])"


def test_text_cannot_become_a_formula_in_csv(tmp_path):
    notes = ["=1+1", "+A1", "-2+3", "@SUM(1, 2)", " =1"]

    def as_text(sheet):
        sheet["E2"].data_type = "s"

    rows = [[*HEADER, *"pqrstu"], [*HARBOUR, *notes, "-5"]]
    text = io.StringIO()
    ggxf_proj.transform(GEOID, workbook(tmp_path / "in.xlsx", as_text, P=rows), text)
    row = list(csv.reader(text.getvalue().splitlines()))[1]
    assert row[2] == "-39.75" and row[4:] == [*(f"'{note}" for note in notes), "-5"]


def test_prefixed_and_unnumbered_cells_are_read(tmp_path):
    path = workbook(tmp_path / "in.xlsx", P=[HEADER, HARBOUR])
    old = part(path, "xl/worksheets/sheet1.xml")
    new = re.sub(r"<(/?)(?=\w)", r"<\1x:", re.sub(r' r="\w+"', "", old))
    patched(path, old.encode(), new.replace("xmlns=", "xmlns:x=").encode())
    ggxf_proj.transform(GEOID, path, tmp_path / "o.xlsx", append=True)
    assert values(tmp_path / "o.xlsx")[1] == [*HARBOUR, HEIGHT]


def test_a_unit_over_an_unknown_heading_is_read(tmp_path):
    rows = [[None, None, None, "Feet"], ["name", "one", "two", "three"], HARBOUR]
    path = workbook(tmp_path / "in.xlsx", P=rows)
    ggxf_proj.transform(GEOID, path, tmp_path / "o.xlsx", columns=[2, 3, 4])
    assert values(tmp_path / "o.xlsx")[2][3] == pytest.approx(100 - 31.395 / 0.3048, abs=1e-4)
