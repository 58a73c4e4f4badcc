"""No row is lost, and every column is heeded. 100 m at 41°N, 11°E becomes 69.75 m."""

import io
import random

import models
import openpyxl
import pytest
from running import EXAMPLES

import ggxf_proj
from ggxf_core.encodings.cells.numbers import angle, parses
from ggxf_core.location import FileLocation
from ggxf_proj.datasets.tables import table as tables

MOTION = EXAMPLES / "vale-motion.yaml"
STRAY = ["NAIL", '"', '"X CUT', '1/2" PIPE', '12"', "", '5" 6"']
QUOTED = ['"a\nb"', '"a, b"', '"a\n\n# b, c\nd"', '"5"" pipe"', '"a\n"']


@pytest.fixture
def geoid(save):
    return save(models.geoid())


def through(path, text, **options):
    output = io.StringIO()
    tally = ggxf_proj.transform(path, io.StringIO(text), output, **{"decimals": 3} | options)
    return output.getvalue(), " ".join([*tally.messages, *tally.notes])


@pytest.mark.parametrize("words", [STRAY, QUOTED, STRAY + QUOTED])
@pytest.mark.slow
def test_every_record_with_a_point_is_a_row_or_is_reported(words, monkeypatch):
    monkeypatch.setattr(tables, "_SMALL_CHUNK", 40)
    for seed in range(300):
        draw = random.Random(seed)
        mark, has_header = draw.choice(",;\t"), draw.random() < 0.5
        heights = [f"{100 + n}.5" for n in range(draw.randint(1, 6))]
        rows = [["lat", "lon", "h"]] * has_header + [["41.5", "11.5", h] for h in heights]
        text = "".join(
            mark.join([draw.choice(words), *row, draw.choice(words), draw.choice(words)]) + "\n"
            for row in rows
        )
        try:
            table = tables.Table(
                io.StringIO(text), FileLocation("points"), lambda cells: "lat" in cells, [1, 2]
            )
            table.expect([1, 2, 3], [1, 2], [])
            found = [
                ["".join(cell or "" for cell in row), *row]
                for chunk in table.chunks(False)
                for row in zip(*chunk.columns, strict=True)
            ]
        except ggxf_proj.InputError:
            assert words is not QUOTED, text
            continue
        # Each point has a row of its own: in the right cells, or else seen to be unreadable.
        own = [row for row in found if any(height in row[0] for height in heights)]
        assert len(own) == len(heights), text
        for height, (_, _, *cells) in zip(heights, own, strict=True):
            is_read = cells[:3] == ["41.5", "11.5", height]
            assert is_read or not all(parses(angle, cell or "") for cell in cells[:2]), text
            assert is_read or words is not QUOTED, text


CSRS = "HDR GRP SURVEY\nDIR FRAME STN YEAR-MM-DD HR:MN:SS.SS DLAT(m) DLON(m) DHGT(m) "
CSRS_ROW = "\nBWD IGS14 A 2019-04-07 11:35:25.00 0.1 0.2 0.3 0.4 0.5 41 0 0.0 11 0 0.0 {} 7.5\n"
TENV3 = (
    "site YYMMMDD yyyy.yyyy __MJD week d reflon _e0(m) __east(m) ____n0(m) _north(m) u0(m) "
    "____up(m) _ant(m) sig_e(m) __corr_en _latitude(deg) _longitude(deg) __height(m)\n"
    "VALE 20JUL02 2020.5000 59032 2112 4 11.0 45 0.1 23 0.5 34 0.7 0.0 0.001 -0.03 "
)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ('1,41,11,{},"IRON PIN\nby the gate"\n2,41,11,{},NAIL\n', {"order": "PNEZD"}),
        ("1,41,11,{},PIPE 3 4\n", {"order": "PNEZD"}),
        ('P,lat,lon,h,Code\n1,41,11,{},"\n2,41,11,{},"\n3,41,11,{},"X\n4,41,11,{},1" P\n', {}),
        ('"Point\nname",lat,lon,"Height\n(m)"\n"a\nb",41,11,{}\n', {}),
        (
            CSRS
            + "SDLAT(95%) SDHGT(95%) "
            + "LATDD LATMN LATSS LONDD LONMN LONSS HGT(m) H:CGVD28(m)"
            + CSRS_ROW,
            {},
        ),
        (
            CSRS
            + "SLAT(m) SLON(m) LAT(d) LAT(m) LAT(s) LON(d) LON(m) LON(s) HGT(m) NORTHING(m)"
            + CSRS_ROW,
            {},
        ),
        (TENV3 + "41.0 -349.0 {}\n", {}),
        (
            "%  GPST , latitude(deg),longitude(deg),height(m),Q\n2312,295200.0, 41.0, 11.0,{},1\n",
            {},
        ),
        (
            "%  UTC ,latitude(d'\"),longitude(d'\"),height(m)\n2312,2.0,41,00,00.0,11,00,00.0,{}\n",
            {},
        ),
        ("NS,Lat,EW,Lon,h\nN,41,E,11,{}\n", {}),
        ("LatD,LonD,LatM,LonM,h\n40,10,60,60,{}\n", {}),
        ("Länge,Breite,h\n11,41,{}\n", {}),
    ],
)
def test_layouts(geoid, text, options):
    output, _ = through(geoid, text.replace("{}", "100.0"), **options)
    assert output == text.replace("{}", "69.750")


@pytest.mark.parametrize(
    ("names", "cells", "moved"),
    [
        ("decimal_hour,day_of_year,year", "12.0,184,2020", "0,1,2010"),
        ("Year,Day", "2020,184.5", "2010,1"),
        ("Year,Month,Day,Hour", "2020,Jul,2,12", "2010,01,1,0"),
        ("GPS Week,GPS Seconds", "2112,388800", "1564,432000"),
        ("Year,Date,Time", "2020,2020-07-02,12:00:00", "2020,2010-01-01,00:00:00"),
        ("YEAR-MM-DD,HR:MN:SS.SS", "2020-07-02,12:00:00.00", "2010-01-01,00:00:00"),
        ("Year,MJD", "2020,59032.5", "2020,55197"),
        ("JST", "2020/07/02 21:00:00", "2010/01/01T09:00:00"),
    ],
)
@pytest.mark.slow
def test_an_epoch_is_put_together(names, cells, moved):
    options = {"target_epoch": 2010, "decimals": 11}
    whole, _ = through(MOTION, "lat,lon,h,epoch\n36.25,-39.75,9,2020-07-02T12:00\n", **options)
    output, _ = through(MOTION, f"lat,lon,h,{names}\n36.25,-39.75,9,{cells}\n", **options)
    assert output.splitlines()[1] == whole.splitlines()[1].rsplit(",", 1)[0] + f",{moved}"


def test_ditto_marks_do_not_join_the_rows_of_a_workbook(geoid, tmp_path):
    text = io.StringIO('lat,lon,h,Code\n41,11,100,"\n41,11,101,"\n')
    ggxf_proj.transform(geoid, text, tmp_path / "out.xlsx")
    rows = list(openpyxl.load_workbook(tmp_path / "out.xlsx").active.values)
    assert rows[1:] == [(41, 11, 69.75, '"'), (41, 11, 70.75, '"')]


def test_rtklib_geocentric_solutions():
    xyz = "3959293.0 -3292911.0 3750647.0"
    options = {"from_crs": "EPSG:7789", "to_crs": "EPSG:7789", "target_epoch": 2010}
    plain, _ = through(MOTION, f"{xyz} 2020.5\n", **options)
    text = f"%  GPST  x-ecef(m)  y-ecef(m)  z-ecef(m)  Q\n2112 388800.000 {xyz} 1\n"
    assert through(MOTION, text, **options)[0].split()[-4:-1] == plain.split()[:3] != xyz.split()


def test_doubtful_epochs():
    with pytest.raises(ggxf_proj.OptionError, match="alone is not the epoch"):
        through(MOTION, "lat,lon,h,Year,Week\n36.25,-39.75,9,2020,12\n")
    assert (
        "'366' is out of range"
        in through(MOTION, "lat,lon,h,year,doy\n36.25,-39.75,9,2021,366\n")[1]
    )
    assert "2648 is far from the present" in through(MOTION, "36.25 -39.75 9 2648 2147\n")[1]
    assert "epoch from 'yyyy.yyyy'" in through(MOTION, TENV3 + "36.25 -39.75 9\n")[1]


@pytest.mark.parametrize("header", ["", "%  GPST , latitude(deg),longitude(deg), height(m)\n"])
def test_rtklib_geodetic_heights_are_above_the_geoid(geoid, header):
    text = "% (lat/lon/height=WGS84/{},Q=1:fix)\n" + header + "2312,295200.0,41.0,11.0,{}\n"
    with pytest.raises(ggxf_proj.OptionError, match="--inverse"):
        through(geoid, text.format("geodetic", 69.75), columns=[3, 4, 5])
    output, _ = through(geoid, text.format("geodetic", 69.75), columns=[3, 4, 5], inverse=True)
    assert output == text.format("ellipsoidal", "100.000")


@pytest.mark.parametrize(
    ("name", "cell"),
    [("Antenna height units", "ft"), ("CS name", "Vale (ftUS)"), ("Rod (ft)", "6")],
)
def test_feet_in_other_columns(geoid, name, cell):
    text = f"lat,lon,h,{name}\n41,11,1000,{cell}\n"
    with pytest.raises(ggxf_proj.OptionError, match="--height-unit"):
        through(geoid, text)
    assert ",900.755," in through(geoid, text, height_unit="ft")[0]


def test_a_row_in_another_unit_is_reported(geoid):
    output, _ = through(geoid, "lat,lon,h,Units\n41,11,100,m\n41,11,100,ft\n")
    assert output.splitlines()[1:] == ["41,11,69.750,m", "41,11,nan,ft"]


def test_notes_on_a_strange_header_and_on_stale_columns(geoid):
    assert "is not understood" in through(geoid, "szer,dlug,wys\n41,11,100\n")[1]
    _, notes = through(geoid, "lat,lon,Ellipsoid height,MSL height,Easting\n41,11,100,70,5\n")
    assert notes.endswith("results: 'MSL height'.")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("lat,lon,Height (ft)\n41,11,1000\n", "lat,lon,Height (m)\n41,11,274.550\n"),
        ("lat,lon,h\n41,11,1000 ft\n", "lat,lon,h (m)\n41,11,274.550m\n"),
        ("lat,lon,h\ndeg,deg,ft\n41,11,1000\n", "lat,lon,h (m)\ndeg,deg,m\n41,11,274.550\n"),
        ("lat,lon,h (ft),h unit\n41,11,1000,ft\n", "lat,lon,h (m),h unit\n41,11,274.550,m\n"),
    ],
)
def test_headings_and_cells_follow_the_unit_of_the_results(geoid, text, expected):
    assert through(geoid, text, to_height_unit="m")[0] == expected


def test_outdated_headings_are_corrected(geoid):
    text = "UTM Easting,Northing (X),Height GEOID12B\n668000,4540000,70\n"
    output, _ = through(geoid, text, inverse=True, from_crs="EPSG:32632", to_crs="EPSG:3857")
    assert output.splitlines()[0] == "easting,northing,Ellipsoidal height"


@pytest.mark.parametrize("name", ["out.shp", "out.GPKG", "out.csv.gz", "out.ods"])
def test_text_is_not_written_under_the_name_of_another_format(geoid, tmp_path, name):
    with pytest.raises(ggxf_proj.OptionError, match=r"\.csv"):
        ggxf_proj.transform(geoid, io.StringIO("41 11 100\n"), tmp_path / name)
    assert not (tmp_path / name).exists()
