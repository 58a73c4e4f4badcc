"""What vector files say of themselves, and what their outputs say. The geoid is a plane."""

import json
import struct

import numpy as np
import pyogrio
import pytest
from models import box, deformation, geoid, group, moved, plane
from pyproj import CRS, Transformer
from running import cli, tool
from test_vector_files import UTM, from_csv, query, read, vertices, write, written_model

import ggxf_proj
from ggxf_core.errors import GgxfError
from ggxf_core.location import FileLocation
from ggxf_proj.datasets.vectors import geopackage

pytestmark = pytest.mark.filterwarnings("ignore:'crs' was not")

US_FOOT = 1200 / 3937
MARK = ["POINT Z (700000 4540000 100)"]
SEPARATION = plane(*Transformer.from_crs(UTM, 4326).transform(700000, 4540000))
EGM2008 = 'VERT_CS["EGM2008 height",VERT_DATUM["EGM2008 geoid",2005],UNIT["{}",{}]]'


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return written_model(tmp_path_factory.mktemp("geoid"), geoid())


def mark(path, wkt=None, **options):
    write(path, MARK, {}, kind="Point Z", **options)
    if wkt and path.suffix == ".shp":
        path.with_suffix(".prj").write_text(wkt)
    elif wkt:
        query(path, f"UPDATE gpkg_spatial_ref_sys SET definition = '{wkt}' WHERE srs_id = 32632")
    return path


def nested(vertical):
    return f"{CRS(UTM).to_wkt('WKT1_GDAL')[:-1]},{vertical}]"


def in_gdal(path):
    text = tool("ogrinfo", "-al", "-so", path).stdout
    return CRS(text.split("Layer SRS WKT:")[1].split("Data axis")[0].split("Coordinate epoch")[0])


@pytest.mark.parametrize("suffix", [".shp", ".gpkg"])
@pytest.mark.slow
def test_a_vertical_crs_inside_the_horizontal_one_is_believed(model, tmp_path, suffix):
    source = mark(tmp_path / f"in{suffix}", nested(EGM2008.format("US survey foot", US_FOOT)))
    output = tmp_path / f"out{suffix}"
    with pytest.raises(GgxfError, match="already"):
        ggxf_proj.transform(model, source, output)
    ggxf_proj.transform(model, source, output, inverse=True)
    assert read(output)[0][0].z == pytest.approx(100 + SEPARATION / US_FOOT, abs=1e-4)
    for crs in (in_gdal(output), CRS(pyogrio.read_info(output)["crs"])):
        assert crs.to_2d().to_epsg() == 32632
        assert crs.axis_info[2].unit_name == "US survey foot"
        assert crs.axis_info[2].name.lower() == "ellipsoidal height"


@pytest.mark.parametrize(
    ("suffix", "wkt", "cause", "remedy"),
    [
        (".shp", nested(EGM2008.format("foot", 1)), "--height-unit", {"height_unit": "m"}),
        (".gpkg", nested(EGM2008.format("foot", 1)), "--height-unit", {"height_unit": "m"}),
        (".gpkg", CRS(32633).to_wkt("WKT1_GDAL"), "different CRSs", {"from_crs": UTM}),
        (".shp", "Projection UTM\nZone 32\nZunits METERS\n", "--from", {"from_crs": UTM}),
        (
            ".shp",
            CRS(f"{UTM}+3855").to_wkt("WKT1_ESRI").replace('Shift",0.0', 'Shift",2.5'),
            "Vertical_Shift",
            {"from_crs": f"{UTM}+3855"},
        ),
    ],
    ids=["unit in .prj", "unit in .gpkg", "code against WKT", "ArcInfo", "shift"],
)
def test_a_doubtful_label_is_refused_until_settled(model, tmp_path, suffix, wkt, cause, remedy):
    source, output = mark(tmp_path / f"in{suffix}", wkt), tmp_path / f"out{suffix}"
    with pytest.raises(GgxfError, match=cause):
        ggxf_proj.transform(model, source, output, inverse=True)
    ggxf_proj.transform(model, source, output, inverse=True, **remedy)
    assert read(output)[0][0].z == pytest.approx(100 + SEPARATION, abs=1e-4)


@pytest.mark.parametrize("code", [2065, 2053, 2193, 3857, 4807, 7415, 31467])
def test_the_wkt_that_gdal_writes_agrees_with_its_code(tmp_path, code):
    source = from_csv(tmp_path / "in.gpkg", MARK[0], f"EPSG:{code}")
    with geopackage.opened(source, FileLocation(source)) as database:
        label = geopackage.stated_label(database, "in", FileLocation(source))
    assert (label.crs, label.crs_fault, label.unit_fault) == (CRS(code), None, None)


@pytest.mark.slow
def test_a_prj_of_a_north_first_crs_with_ellipsoidal_heights_reads_in_gdal(tmp_path):
    model = written_model(tmp_path, geoid(source=4937, interpolation=4258))
    source, output = mark(tmp_path / "in.shp", crs="EPSG:3044+3855"), tmp_path / "out.shp"
    ggxf_proj.transform(model, source, output, inverse=True)
    assert "ETRS89" in in_gdal(output).name
    assert len(in_gdal(output).axis_info) == 3


@pytest.mark.parametrize(
    ("given", "wanted"), [(".shp", ".gpkg"), (".shp", ".fgb"), (".gpkg", ".gpkg")]
)
@pytest.mark.slow
def test_a_static_crs_gets_no_epoch(tmp_path, given, wanted):
    model = written_model(tmp_path, geoid(source=4937, interpolation=4258))
    source, output = mark(tmp_path / f"in{given}", crs="EPSG:25832"), tmp_path / f"out{wanted}"
    ggxf_proj.transform(model, source, output, epoch=2010)
    assert "Coordinate epoch" not in tool("ogrinfo", "-al", "-so", output).stdout
    assert read(output)[0][0].z == pytest.approx(100 - SEPARATION, abs=1e-4)


def test_a_bbox_across_180_degrees_and_a_foreign_place_are_kept(tmp_path):
    world = box(-90, -180, 90, 180, lambda lat, lon: 30 + 0 * lat)
    model = written_model(tmp_path, geoid(group(world)))
    corners = [[177.1, -20, 100], [-178.3, -16, 100], [179.9, -18, 100], [-179.9, -18, 100]]
    bbox, place = [177.1, -20, -178.3, -16], {"name": "Fiji", "type": "country"}
    geometry = {"type": "MultiPoint", "coordinates": corners}
    feature = {"type": "Feature", "bbox": bbox, "place": place, "geometry": geometry}
    collection = {"type": "FeatureCollection", "bbox": [170, -21, -170, -15], "features": [feature]}
    source, output = tmp_path / "in.geojson", tmp_path / "out.geojson"
    source.write_text(json.dumps(collection))
    ggxf_proj.transform(model, source, output)
    found = json.loads(output.read_text())
    assert found["bbox"] == found["features"][0]["bbox"] == bbox
    assert found["features"][0]["place"] == place
    feature["place"] = geometry
    source.write_text(json.dumps(collection))
    with pytest.raises(GgxfError, match="JSON-FG"):
        ggxf_proj.transform(model, source, output, force=True)


def patch(points):
    """A strip, a fan, and a first ring with another, of four vertices each, and with measures."""
    x, y, z = points.T
    counts = struct.pack("<i4d2i", 31, x.min(), y.min(), x.max(), y.max(), 4, 16)
    parts = struct.pack("<8i", 0, 4, 8, 12, 0, 1, 4, 5)
    numbers = np.r_[points[:, :2].ravel(), z.min(), z.max(), z, 0, 15, np.arange(16)]
    return counts + parts + numbers.astype("<f8").tobytes()


def test_a_multipatch_keeps_its_parts(model, tmp_path):
    square, ring = [(0, 0), (0, 9), (9, 0), (9, 9)], [(0, 0), (0, 9), (9, 0), (0, 0)]
    points = np.c_[np.add(square * 2 + ring * 2, (700000, 4540000)), np.full(16, 100.0)]
    source = write(tmp_path / "in.shp", [None] * 3, {"n": [1, 2, 3]}, kind="Point Z")
    shapes, index = b"", b""
    records = [patch(points + np.array([0, 1e6, 0])), bytes(4), patch(points)]
    for number, content in enumerate(records, 1):
        index += struct.pack(">2i", 50 + len(shapes) // 2, len(content) // 2)
        shapes += struct.pack(">2i", number, len(content) // 2) + content
    for suffix, body in ((".shp", shapes), (".shx", index)):
        header = struct.pack(">i20xi", 9994, 50 + len(body) // 2) + struct.pack("<2i64x", 1000, 31)
        source.with_suffix(suffix).write_bytes(header + body)
    output = tmp_path / "out.shp"
    ggxf_proj.transform(model, source, output, drop_failed=True)
    points[:, 2] -= plane(*Transformer.from_crs(UTM, 4326).transform(*points.T[:2]))
    found, expected = output.read_bytes()[120:], patch(points)
    assert found[:76] == expected[:76]
    np.testing.assert_allclose(np.frombuffer(found[76:]), np.frombuffer(expected[76:]), 0, 1e-4)
    assert list(pyogrio.read_arrow(output)[1]["n"].to_pylist()) == [2, 3]


@pytest.mark.slow
def test_only_the_named_layers_are_transformed(model, tmp_path):
    source, output = mark(tmp_path / "in.gpkg", layer="marks"), tmp_path / "out.gpkg"
    write(source, ["POINT (1 2)"], {}, "EPSG:4326", "Point", layer="flat", append=True)
    with pytest.raises(GgxfError, match=r"no Z.*--layer"):
        ggxf_proj.transform(model, source, output)
    with pytest.raises(GgxfError, match=r"no layer 'mark' .*'flat', 'marks'"):
        ggxf_proj.transform(model, source, output, layer="mark")
    assert cli("transform", model, source, "-o", output, "--layer", "marks").returncode == 0
    assert read(output, layer="marks")[0][0].z == pytest.approx(100 - SEPARATION, abs=1e-4)
    assert query(output, "SELECT * FROM flat") == query(source, "SELECT * FROM flat")
    assert pyogrio.read_info(output, layer="flat")["crs"] == "EPSG:4326"
    write(source, ["POINT Z (700000 4540000 7)"], {}, kind="Point Z", layer="last", append=True)
    tally = ggxf_proj.transform(model, source, tmp_path / "out.shp", layer=["last"])
    assert "only a .gpkg output keeps 'marks', 'flat'" in str(tally)
    assert read(tmp_path / "out.shp")[0][0].z == pytest.approx(7 - SEPARATION, abs=1e-4)


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".geojson", ".fgb"])
@pytest.mark.slow
def test_flat_features_go_through_a_deformation_model_horizontally(tmp_path, suffix):
    grid = box(40, 10, 42, 13, lambda lat, lon: (1 + 0 * lat, 2 + 0 * lat, 3 + 0 * lat))
    step = [{"functionType": "step", "eventEpoch": 2010.0}]
    content = deformation(group(grid, timeFunctions=step), source=4937, interpolation=4258)
    source = write(tmp_path / f"in{suffix}", ["POINT (11 41)"], {}, "EPSG:4258", "Point")
    output = tmp_path / f"out{suffix}"
    tally = ggxf_proj.transform(written_model(tmp_path, content), source, output, epoch=2020)
    assert "without Z, moved horizontally" in str(tally)
    shapes = read(output)[0]
    assert not shapes[0].has_z
    np.testing.assert_allclose(vertices(shapes)[0, 1::-1], moved(41, 11, 1, 2), 0, 1e-9)
    assert in_gdal(output).to_epsg() == 9000


def test_features_whose_ids_are_out_of_order_go_into_a_geopackage(model, tmp_path):
    features = [
        {"type": "Feature", "id": fid, "geometry": {"type": "Point", "coordinates": [11, 41, fid]}}
        for fid in (9, 2, 5)
    ]
    source, output = tmp_path / "in.geojson", tmp_path / "out.gpkg"
    source.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    ggxf_proj.transform(model, source, output)
    heights = vertices(read(output)[0])[:, 2]
    np.testing.assert_allclose(heights, np.array([2, 5, 9]) - plane(41, 11), 0, 1e-4)


@pytest.mark.parametrize("name", ["out.csv", "out.kml", "out.shp.zip"])
def test_an_extension_of_another_format_is_refused(model, tmp_path, name):
    source = from_csv(tmp_path / "in.geojson", MARK[0])
    with pytest.raises(GgxfError, match=r"must end in \.gpkg"):
        ggxf_proj.transform(model, source, tmp_path / name)
    assert not (tmp_path / name).exists()
