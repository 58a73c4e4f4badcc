"""Tables of nodes, ICGEM, Gravsoft and NGS ASCII. Every grid is a plane, known in closed form."""

import random

import numpy as np
import pytest
import rasterio
from text_grids import FORMATS, GEOID, ICGEM_HEADER, LATITUDES, NODES, height, rows, table

import ggxf_proj
from converters.importers.formats import text

LAT, LON = np.array([56.1, 56.9, 56.3]), np.array([24.2, 25.4, 25.1])
SHIFTS = (
    "Point_ID,ETRS89_Easting,ETRS89_Northing,OSGB36_EShift,OSGB36_NShift,Datum_Flag\n"
    + "".join(
        f"{3 * j + i + 1},{400000 + 1000 * i},{300000 + 1000 * j},{96 + i / 100},{j / 100 - 76},1\n"
        for j in range(3)
        for i in range(3)
    )
)
PLANE = {"content": "Cartesian2dOffsets", "source_crs": 27700, "target_crs": 27700}
PLANE |= {"interpolation_crs": 27700}


@pytest.fixture
def read(tmp_path):
    def run(content, encoding="utf-8", /, **options):
        (tmp_path / "grid").write_bytes(content.encode(encoding))
        written = ggxf_proj.import_grid(
            tmp_path / "grid", tmp_path / "a.ggxf", force=True, **GEOID | options
        )
        run.said = " ".join(written.warnings)
        return tmp_path / "a.ggxf"

    return run


def geoid(path, lat=LAT, lon=LON):
    return ggxf_proj.sample(path, lat, lon)["geoidHeight"]


def assert_plane(path):
    assert geoid(path) == pytest.approx(height(LAT, LON), abs=1e-9)


SAME = FORMATS | {
    "latitude first": table("Latitude,Longitude,N", ","),
    "shuffled": table("lat lon N", nodes=random.Random(1).sample(NODES, len(NODES))),
    "repeated": table("lat lon N", nodes=NODES + NODES[:2]),
    "value first": table("N\tLat\tLon", "\t", "{n} {lat} {lon}"),
    "decimal commas": table("Breite;Länge;N", ";").replace(".", ","),
    "commas and spaces": table("lat lon N").replace(".", ","),
    "comma and space": table("lat, lon, N", ", "),
    "quoted": table('"lat","lon","N"', ",", '"{lat}" "{lon}" "{n}"'),
    "quoted commas": table("lat,lon,N", ",", '"{lat}" "{lon}" "{n}"').replace(".", ","),
    "titles": table("Slope geoid, 2020\n\n# 12 nodes\nlat [deg] lon [deg] Geoid height") + "# end",
    "heading in a comment": table("# columns: lat lon N"),
    "spreadsheet": table("Slope,,,\nlat,lon,N,", ",", "{lat} {lon} {n} ") + ",,,\n",
    "names": table("Name,Lat,Lon,N,Sigma", ",", "P{id} {lat} {lon} {n} 0.01"),
    "headings with spaces": table("Point no lat lon N", row="{id} {lat} {lon} {n}"),
    "headings run together": table("nodelatitude nodelongitude N"),
    "numbered headings": table("lat84 lon84 N"),
    "another thing's coordinates": table("geoid_lat geoid_lon N"),
    "symbols": table("B L N"),
    "german degrees": table("Breite [Grad];Länge [Grad];N", ";"),
    "german line of units": table("Breite Länge N\nGrad Grad m"),
    "west negative": table("Lat (DD.DDD),Lon (west negative),N", ","),
    "hemispheres": table("lat lon N", row="{lat}N {lon}E {n}"),
    "gravsoft in two lines": "56 57 24 25.5\n0.5 0.5\n" + rows(LATITUDES[::-1]),
    "gravsoft six to a line": "56 57 24 25.5 0.5 0.5\n"
    + "22 22.25 22.5 22.75 21 21.25\n21.5 21.75 20 20.25 20.5 20.75\n",
    "ngs with exponents": "56.0 24.0 0.5D+00 0.5D+00 3 4 1\n" + rows(LATITUDES),
}


@pytest.mark.parametrize("form", SAME)
def test_every_form_gives_the_same_grid(read, form):
    assert_plane(read(SAME[form]))


@pytest.mark.parametrize("form", ["decimal commas", "icgem", "gravsoft"])
@pytest.mark.parametrize(("encoding", "end"), [("utf-16", "\r\n"), ("cp1252", "\r")])
def test_encodings_and_line_ends(read, form, encoding, end):
    assert_plane(read(SAME[form].replace("\n", end), encoding))


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("", [1, 2, 3]),
        ("", [1, 2]),
        ("", ["lat", "lon", "value"]),
        ("a b c", ["a", "b", "c"]),
        ("Latitude Longitude N", ["longitude", "latitude", "n"]),
        ("Latitude Longitude N", ["N", "Longitude", "Latitude"]),
        ("Latitude Longitude N", [2, 1, 3]),
        ("Latitude Longitude N", ["lon", "lat", "value"]),
    ],
)
def test_columns(read, header, columns):
    assert_plane(read(table(header), columns=columns))
    assert "assumed" not in read.said


def test_a_file_without_headings_is_read_as_gdal_reads_it(read, tmp_path):
    path = read(table(row="{lon} {lat} {n} 0.01"))
    assert "longitude from column 1" in read.said and "assumed" in read.said
    assert "Not used: column 4" in read.said
    with rasterio.open(tmp_path / "grid", driver="XYZ") as raster:
        lon, lat = raster.xy(*np.indices(raster.shape).reshape(2, -1))
        assert geoid(path, lat, lon).tolist() == raster.read(1).ravel().tolist()


def test_rounded_minutes_are_whole_minutes(read):
    nodes = [(56 + j / 60, 24 + i / 60) for j in range(1, 9) for i in range(2, 7)]
    path = read(table(row="{lon:.4f} {lat:.4f} {n:.12f}", nodes=nodes))
    assert geoid(path, 56.1, 24.05) == pytest.approx(height(56.1, 24.05), abs=1e-9)
    assert "rounded" in read.said


@pytest.mark.parametrize("row", ["", "57,24,\n", "57,24,NaN\n", "57,24,#N/A\n"])
def test_a_missing_node_is_a_hole(read, row):
    path = read(table("lat,lon,N", ",", nodes=[n for n in NODES if n != (57, 24)]) + row)
    assert_plane(path)
    assert np.isnan(geoid(path, 56.9, 24.1))


def test_a_flag_in_a_comment_is_a_hole(read):
    path = read(table("# NODATA_value = -99\nlat lon N").replace("22.000", "-99"))
    assert np.isnan(geoid(path, 56.9, 24.1))


@pytest.mark.parametrize(("form", "flag"), [("icgem", "999.0"), ("gravsoft", "9999.99")])
def test_a_formats_own_flag_is_a_hole(read, form, flag):
    path = read(FORMATS[form].replace("22.000", flag).replace("22.0\n", flag + "\n"))
    assert_plane(path)
    assert np.isnan(geoid(path, 56.9, 24.1))


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (FORMATS["xyz"], {"west_positive": True}),
        (table("Latitude,Longitude (W),N", ","), {}),
        (table("lat lon N", row="{lat} {lon}W {n}"), {"west_positive": True}),
    ],
)
def test_west_positive(read, content, options):
    assert geoid(read(content, **options), LAT, -LON) == pytest.approx(height(LAT, LON))


@pytest.mark.parametrize(("written", "lon"), [((179, 180, -179), -179.5), ((359, 0, 1), 0.5)])
def test_longitudes_that_jump(read, written, lon):
    content = "".join(f"{x} {y} {n}\n" for y in (1, 2) for n, x in enumerate(written))
    assert geoid(read(content), 1.5, lon) == pytest.approx(1.5)


@pytest.mark.parametrize(
    "columns", [None, ["ETRS89_Northing", "ETRS89_Easting", "OSGB36_NShift", "OSGB36_EShift"]]
)
def test_shifts_are_known_by_their_headings(read, columns):
    found = ggxf_proj.sample(read(SHIFTS, columns=columns, **PLANE), 401000, 301000)
    assert (found["eastingOffset"], found["northingOffset"]) == pytest.approx((96.01, -75.99))


def test_units_and_the_tide_system_are_kept(read):
    for header in ("lat lon N_cm", "lat lon N\ndeg deg cm", "# Units: cm\nlat lon N"):
        transformer = ggxf_proj.Transformer.from_ggxf(read(table(header), unit=None))
        assert transformer.transform(56.5, 24.5, 100)[2] == pytest.approx(100 - 0.2125, abs=1e-5)
    path = read(FORMATS["icgem"], content=None, unit=None)
    ggxf_proj.export(path, path.with_suffix(".yaml"))
    assert "tideSystem: zeroTide" in path.with_suffix(".yaml").read_text()


@pytest.mark.parametrize(("unit", "metres"), [("U.S. Survey Feet", 1200 / 3937), ("ift", 0.3048)])
def test_feet_are_spelled_as_in_point_files(read, unit, metres):
    path = read(table(f"lat,lon,N ({unit})", ","), unit=None)
    result = ggxf_proj.Transformer.from_ggxf(path).transform(56.5, 24.5, 100)
    assert result[2] == pytest.approx(100 - 21.25 * metres, abs=2e-6)


def test_icgem_on_the_terrain_has_its_value_last(read):
    header = ICGEM_HEADER.replace("latitude     geoid", "latitude h_over_geoid height_anomaly")
    assert_plane(read(table(header.replace("[meter]", "[meter] [meter]"), row="{lon} {lat} 9 {n}")))


@pytest.mark.parametrize(
    ("content", "lon"),
    [
        (table("lat lon dlat dlon", row="{lat} {lon} 1 2"), 24.5),
        (table("lat lon(W) dlat dlon", row="{lat} {lon} 1 2"), -24.5),
        ("56 57 24 25 1 1\n1 2 1 2\n1 2 1 2\n", 24.5),
    ],
    ids=["table", "table in west longitudes", "gravsoft"],
)
def test_west_positive_shifts(read, content, lon):
    options = {"content": "geographic2dOffsets", "source_crs": 9000, "target_crs": 4326}
    options |= {"unit": "arc-second", "parameters": ["latitudeOffset", "longitudeOffset"]}
    found = ggxf_proj.sample(read(content, west_positive=True, **options), 56.5, lon)
    assert (found["latitudeOffset"], found["longitudeOffset"]) == (1, -2)


def test_gravsoft_in_utm(read):
    content = "6200000 6201000 500000 502000 1000 1000\n1 32\n4 5 6\n1 2 3\n"
    assert geoid(read(content, interpolation_crs=25832, source_crs=4937), 501500, 6200000) == 2.5
    with pytest.raises(ggxf_proj.GgxfError, match="UTM zone 32"):
        read(content, interpolation_crs=25833, source_crs=4937)


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (table("lat,lon,N", ",", "{lat} {lon} "), {}, "holds no values"),
        (table("lat(packed) lon(packed) N"), {}, "not one for the coordinates"),
        (table("lat lon E/W N", row="{lat} {lon} W {n}"), {}, "holds the hemisphere"),
        (table("lat lon N[cm]"), {}, "centimetre"),
        (table("lat lon N") + "57 25.5 1\n", {}, "given twice"),
        (table("lat lon N") + "57 25.5\n", {}, "line 14: it has 2 cell"),
        (table("lat lon N").replace("20.000", "2O.000"), {}, "line 2: '2O.000' is not a number"),
        (table("lat lon N").replace("24.500", "24.600"), {}, "not evenly spaced"),
        (table("lat lon N").replace("21.250", "21,250"), {}, "could mark thousands"),
        (table("lat lon N"), {"interpolation_crs": 25835}, "check --interpolation-crs"),
        (table("lat lon N"), {"columns": ["lat", "lon", "sigma"]}, "no column is named 'sigma'"),
        (table("lat lon geoid height", row="{lat} {lon} {n} 5"), {}, "could each hold values"),
        (table("Survey mark lat lon N", row="{id} {lat} {lon} {n}"), {}, "does not match"),
        (table(row="{lat} 1{lon} {n}"), {}, "no latitude"),
        (FORMATS["icgem"].replace("    geoid", " gravity_anomaly"), {}, "no height of a geoid"),
        (FORMATS["icgem"].removesuffix("25.5 57 22.75\n"), {}, "header says 12"),
        (FORMATS["gravsoft"][:-8], {}, "which need 12"),
        (SHIFTS, PLANE | {"parameters": ["northingOffset", "eastingOffset"]}, "by its heading"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_refusals(read, content, options, cause):
    with pytest.raises(ggxf_proj.GgxfError, match=cause):
        read(content, **options)


@pytest.mark.parametrize(
    "header",
    [
        "ncols 3\nnrows 3\nxllcorner 0\nyllcorner 0\ncellsize 1",
        "NCOLS 3\nNROWS 3\nXLLCENTER 0\nYLLCENTER 0\nDX 1\nDY 2",
        "north: 3\nsouth: 0\neast: 3\nwest: 0\nrows: 3\ncols: 3",
        "DSAA\n3 3\n0 2\n0 2\n1 9",
        "! made up\n@slope, GRID, 3\n15, -99, , 4, 1\n3, 3, 0, 2, 0, 2\n0, 0, 0\n@",
        "begin_of_head ===\nnrows = 3\nend_of_head ===",
        "#POINTS\n3\n#ROWS\n3\n#GRID",
    ],
)
def test_other_text_formats_are_not_tables(header):
    assert not text.recognises(f"{header}\n1 2 3\n4 5 6\n7 8 9\n".encode())


def test_japans_label_has_a_version_and_999_is_a_hole(tmp_path):
    text = "34.00000 139.00000 0.016667 0.025000 3 3 1 ver2.2\n40 41 42 43\n44 45 46 47 999.0000\n"
    (tmp_path / "a.asc").write_text(text)
    crss = {"source_crs": 6667, "target_crs": 6695}
    ggxf_proj.import_grid(tmp_path / "a.asc", tmp_path / "a.ggxf", content="geoidModel", **crss)
    found = ggxf_proj.sample(tmp_path / "a.ggxf", [34 + 1 / 120, 34.03], [139.0125, 139.04])
    assert found["geoidHeight"] == pytest.approx([42, np.nan], nan_ok=True)
