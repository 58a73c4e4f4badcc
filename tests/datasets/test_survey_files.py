"""Point files as surveyors have them. The geoid is 30.25 m at 41°N, 11°E, so 100 m is 69.75 m."""

import io

import models
import pyproj
import pytest
from running import EXAMPLES
from text_grids import GEOID

import ggxf_proj
from ggxf_core.encodings.cells.headings import parse_heading

MOTION = EXAMPLES / "vale-motion.yaml"
UTM = {"from_crs": "EPSG:32632", "to_crs": "EPSG:32632"}
UTM_FEET = dict.fromkeys(UTM, "+proj=utm +zone=32 +datum=WGS84 +units=us-ft")
EAST, NORTH = pyproj.Proj("EPSG:32632")(11, 41)
US_FOOT = 1200 / 3937


@pytest.fixture
def geoid(save):
    return save(models.geoid())


def through(path, text, function=ggxf_proj.transform, **options):
    output = io.StringIO()
    tally = function(path, io.StringIO(text), output, **{"decimals": 3} | options)
    return output.getvalue(), tally


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("Ellipsoid Height (Global)", ("height", "ellipsoidal", "")),
        ("WGS84 Ellip. Height [m]", ("height", "ellipsoidal", "m")),
        ("ELLIPSOID_ELEVATION_M", ("height", "ellipsoidal", "m")),
        ("ellipsoidalheight", ("height", "ellipsoidal", "")),
        ("EL HGT", ("height", "ellipsoidal", "")),
        ("ELEVATION_MSL", ("height", "orthometric", "")),
        ("NAVD 88 Elev (ftUS)", ("height", "orthometric", "US ft")),
        ("Height (U.S. Survey Feet)", ("height", "", "US ft")),
        ("height_mm", ("height", "", "mm")),
        ("Z (ift)", ("z", "", "intl ft")),
        ("Northing (Y) [meters]", ("northing", "", "m")),
        ("x-ecef(m)", ("x", "", "m")),
        ("node_latitude", ("latitude", "", "")),
        ("LAT_DD", ("latitude", "", "deg")),
        ("Antenna height", ("", "", "")),
        ("Elevation RMS", ("", "", "")),
        ("Geoid height", ("", "", "")),
    ],
)
def test_a_heading_has_a_quantity_a_kind_and_a_unit(text, meaning):
    heading = parse_heading(text)
    assert (heading.quantity, heading.kind, heading.unit, heading.unknown) == (*meaning, ())


@pytest.mark.parametrize(
    ("header", "row", "result", "options"),
    [
        ("lat,lon,Height [ft]\n", "41,11,{}", ("1000", "900.755"), {}),
        ("lat,lon,height_mm\n", "41,11,{}", ("100000", "69750.0"), {"decimals": 1}),
        ("lat,lon,h\n", "41,11,{}", ("1000 ft", "900.755 ft"), {}),
        ("lat,lon,h\n", "41,11,{}", ("1000", "900.755"), {"height_unit": "ft"}),
        ("lat,lon,h\ndeg,deg,ft\n", "41,11,{}", ("1000", "900.755"), {}),
        ("Lat Lon Height (US ft) Code\n", "41 11 {} 7", ("1000", "900.755"), {}),
        ("Point ID Latitude Longitude Height Code\n", "7 41 11 {} 23", None, {}),
        ("Name Lat Lon Height\n", '"BM 1" 41 11 {}', None, {}),
        ("Point,Lat,Lon,Height\n", "#1,41,11,{}", None, {}),
        ("Breite,Länge,Höhe [ft]\n", "41,11,{}", ("1000", "900.755"), {}),
        ("# lon lat height\n\n# more\n", "11 41 {}", None, {}),
        ("# lon and lat are swapped below\n# more\n", "41 11 {}", None, {}),
        ("# lon lat height\n", "11 41 {}", None, {}),
        ("Lat (DD.MMSS),Lon (DD.MMSS),h\n", "40.59599999,10.59599999,{}", None, {}),
        ("Lat (DDMM.MMMM),N/S,Lon (DDMM.MMMM),E/W,h\n", "4100.0,N,01100.0,E,{}", None, {}),
        ("LatD,LatM,LatS,LonD,LonM,LonS,h\n", "40,59,59.9999,10,59,59.9999,{}", None, {}),
        ("LAT,W LON,h\n", "41 00 00.0,349 00 00.0,{}", ("100(m)", "69.750(m)"), {}),
        ("", "40.59599999 -10.59599999 {}", None, {"angles": "packed", "west_positive": True}),
        ("", f"#1,{NORTH},{EAST},{{}},IP", None, {"order": "PNEZD", **UTM}),
        ("N,E,Z\n", f"{NORTH},{EAST},{{}}", None, {"columns": ["N", "E", "Z"], **UTM}),
        ("E (US ft),N (US ft),Z (m)\n", f"{EAST / US_FOOT},{NORTH / US_FOOT},{{}}", None, UTM),
        ("E (ft),N (ft),Z (m)\n", f"{EAST / US_FOOT},{NORTH / US_FOOT},{{}}", None, UTM_FEET),
        ("Lat,Lon,Ortho Height,Height\n", "41,11,5,{}", None, {}),
        ("Lat,Lon,HAE,Elevation\n", "41,11,5,{}", ("69.75", "100.000"), {"inverse": True}),
    ],
)
def test_what_a_file_says_is_used(geoid, header, row, result, options):
    before, after = result or ("100", "69.750")
    output, tally = through(geoid, header + row.format(before) + "\n", **options)
    assert output == header + row.format(after) + "\n"
    assert not tally.failed and "Warning" not in str(tally)


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("Lat,Lon,Orthometric height\n41,11,100", {}, "--inverse"),
        ("Lat,Lon,Ellipsoidal height\n41,11,100", {"inverse": True}, "--inverse"),
        ("Lat,Lon,Depth\n41,11,100", {}, "does not hold"),
        ("Lat,Lon,Height (cubits)\n41,11,100", {}, "'cubits'"),
        ("Lat,Lon,Height (m)\n41,11,100", {"height_unit": "ft"}, "--height-unit"),
        (f"1,{NORTH},{EAST},100.0,IP", UTM, "--order"),
        ("41,41.00000,11.00000,100.0", {}, "--order"),
        (f"E (ft),N (ft),Z\n{EAST},{NORTH},100", UTM, "which foot"),
        ("Name Lat Lon Height\nBM 41 11.0 11.0 100", {}, "line 2: its cells do not match"),
        ("Survey Mark Lat Lon Height Code\n7 41.0 11.0 100.0 23", {}, "do not match"),
        ("Name,Lat,Lon,Height,Code\n41.0,41.0,11.0,23", {}, "do not match"),
        ("41 11 100", {"order": "PNZ"}, "N and E"),
    ],
)
def test_what_could_be_misread_is_refused(geoid, text, options, cause):
    with pytest.raises(ggxf_proj.GgxfError, match=cause):
        through(geoid, text + "\n", **options)


@pytest.mark.parametrize(
    "header",
    [
        "Länge,Breite,h",
        "Länge [Grad],Breite [Grad],Höhe",
        "lengte,breedte,hoogte",
        "λ,φ,h",
        "Longitud,Latitud,Altura",
        "L,B,h",
        "# Länge,Breite,h",
        "# L,B,h",
    ],
)
def test_point_files_know_the_headings_that_import_knows(tmp_path, header):
    nodes = [f"{lon},{lat},{lat - lon / 10}\n" for lat in (0, 60) for lon in (0, 60)]
    (tmp_path / "nodes.csv").write_text(f"{header}\n{''.join(nodes)}", encoding="utf-8")
    model = tmp_path / "plane.ggxf"
    ggxf_proj.import_grid(tmp_path / "nodes.csv", model, **GEOID)
    # The geoid is 49 m high at 50°N 10°E, and 5 m at 10°N 50°E.
    assert through(model, f"{header}\n10,50,100\n")[0] == f"{header}\n10,50,51.000\n"


@pytest.mark.parametrize(
    ("header", "row", "options"),
    [
        ("lat,lon,h,omega,phi,kappa", "41,11,{},1,2,3", {}),
        ("x,y,z,R,G,B", "11,41,{},1,2,3", {}),
        ("x,y,z,Länge", "11,41,{},3", {}),
        ("lat,lon,h,lat2,lon2,dLat", "41,11,{},1,2,3", {}),
        ("A,B,C", "41,11,{}", {"columns": ["A", "B", "C"]}),
    ],
)
def test_a_word_with_another_meaning_is_no_coordinate(geoid, header, row, options):
    output, _ = through(geoid, f"{header}\n{row.format(100)}\n", **options)
    assert output == f"{header}\n{row.format('69.750')}\n"


def test_a_chosen_column_of_another_thing_keeps_its_unit(geoid):
    output, _ = through(geoid, "lat,lon,Target height (ft)\n41,11,1000\n", columns=[1, 2, 3])
    assert output.endswith("41,11,900.755\n")


def test_a_heading_of_the_old_kind_is_corrected_and_reads_back(geoid):
    given = "Lat,Lon,Ellipsoidal height (m),Elevation\n41,11,100.000,5\n"
    output, _ = through(geoid, given)
    assert output == "Lat,Lon,EGM2008 height (m),Elevation\n41,11,69.750,5\n"
    assert through(geoid, output, inverse=True)[0] == given


def test_append_keeps_the_input(geoid):
    output, _ = through(geoid, "Lat,Lon,Height\n41,11,100\n", append=True)
    assert output == "Lat,Lon,Height,EGM2008 height\n41,11,100,69.750\n"


@pytest.mark.parametrize(
    ("names", "cells"),
    [
        ("latitude(deg) longitude(deg)", "41.000000000 11.000000000"),
        ("latitude(d'\") longitude(d'\")", "41 00 00.00000 11 00 00.00000"),
    ],
)
@pytest.mark.parametrize("time", ["2023/05/01 10:00:00.000", "2260 122400.000"])
def test_rtklib_solutions(geoid, names, cells, time):
    text = "% (lat/lon/height=WGS84/{},Q=1:fix,2:float)\n"
    text += f"%  GPST {names} height(m) Q ns\n{time} {cells} {{}} 1 12\n"
    output, _ = through(geoid, text.format("ellipsoidal", "100.0000"))
    assert output == text.format("geodetic", "69.750")
    with pytest.raises(ggxf_proj.OptionError, match="--inverse"):
        through(geoid, output)


@pytest.mark.parametrize(
    ("header", "given", "expected"),
    [
        # The point moves to 36.4999990988, -39.2499921867: 36°29'59.99676", 39°14'59.97187" W.
        ("Lat (DD.MMSS),Lon (DD.MMSS)", "36.3,-39.15", "36.2959997,-39.1459972"),
        ("Lat,W Lon", "36 30 00,39 15 00", "36 29 59.997,39 14 59.972"),
        ("Lat,Lon", "N36°30'00\",39d15'0\"W", "N36°29'59.997\",39d14'59.972\"W"),
        ("Lat D,Lat M,Lat S,Lon D,Min,Sec", "36,30,0,-39,15,0", "36,29,59.997,-39,14,59.972"),
        ("Lat,Lon", "36.5,320.75", "36.500,320.750"),
    ],
)
def test_positions_keep_their_notation_and_sign(header, given, expected):
    output, _ = through(MOTION, f"{header},h,t\n{given},100,2025\n")
    assert output == f"{header},h,t\n{expected},100.120,2025\n"


def test_a_moved_epoch_is_corrected_in_its_own_notation():
    epochs = {"2015": "2020", "2015.50": "2020.00", "2015-03-04": "2020-01-01"}
    text = "lat,lon,h,epoch\n" + "".join(f"36.5,-39.25,100,{epoch}\n" for epoch in epochs)
    output, _ = through(MOTION, text, target_epoch=2020)
    assert [line.split(",")[3] for line in output.splitlines()[1:]] == list(epochs.values())


@pytest.mark.parametrize("function", [ggxf_proj.transform, ggxf_proj.sample_points])
def test_what_was_understood_comes_before_the_first_row(geoid, tmp_path, function):
    points, output, said = tmp_path / "points.csv", io.StringIO(), []
    points.write_bytes("Name,Lat,Lon,h\nCôte,41,11,100\n".encode("cp1252"))
    tally = function(geoid, points, output, announce=lambda n: said.append((n, output.tell())))
    assert said == [(note, 0) for note in tally.notes] and str(tally) == str(tally.check)
    assert "latitude from 'Lat' (deg)" in tally.notes[-2] and "Windows-1252" in tally.notes[-1]


def test_heights_without_a_unit_get_a_warning_beside_feet(geoid):
    text = f"E,N,Z\n{EAST / US_FOOT},{NORTH / US_FOOT},100\n"
    assert "heights are in metres" in str(through(geoid, text, **UTM_FEET)[1])
    assert "Warning" not in str(through(geoid, text, height_unit="m", **UTM_FEET)[1])


def test_no_point_passes_unnoticed(geoid):
    assert through(geoid, "41 1l 100\n41 11 100\n")[1].failures == {"unreadable": 1}
    assert "line 2 is one with coordinates" in str(through(geoid, "41 11 100\n# 41 11 0\n")[1])
