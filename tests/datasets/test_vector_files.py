"""Vector files. The geoid is a plane, so each height has a closed form."""

import json
import sqlite3
import struct
import sys
from contextlib import closing

import numpy as np
import pyarrow as pa
import pyogrio
import pyogrio.raw
import pytest
import shapely
from models import box, geoid, group, offsets, plane, write_yaml
from pyproj import CRS, Transformer
from running import cli, tool

import ggxf_proj
from ggxf_core.errors import GgxfError
from ggxf_proj.datasets.vectors import json_stream
from ggxf_proj.datasets.vectors.wkb import Geometries

pytestmark = pytest.mark.filterwarnings("ignore:Measured", "ignore:'crs' was not")

SUFFIXES = [".gpkg", ".shp", ".geojson", ".fgb"]
UTM = "EPSG:32632"
LINES = [
    "LINESTRING Z (700000.123456 4540000.654321 100, 710000 4550000 200.5)",
    None,
    "LINESTRING Z (650000 4500000 -3, 651000 4500000 0, 652000 4501000 7)",
]
FIELDS = {
    "name": ["Ærø", None, "c"],
    "count": pa.array([1, None, 3], pa.int32()),
    "big": [2**53 + 1, None, -5],
    "flag": [True, None, False],
    "day": pa.array([19000, None, 0], pa.date32()),
}
UNCODED = (
    'VERTCRS["NAPGD2022 height",VDATUM["North American-Pacific Geopotential Datum of 2022"],'
    'CS[vertical,1],AXIS["gravity-related height (H)",up,LENGTHUNIT["metre",1]]]'
)


def pairs(suffixes):
    """Each format to itself, and to another."""
    return [(given, suffixes[at - step]) for at, given in enumerate(suffixes) for step in (0, 1)]


def written_model(folder, content):
    write_yaml(folder / "model.yaml", content)
    return folder / "model.yaml"


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return written_model(tmp_path_factory.mktemp("geoid"), geoid())


@pytest.fixture(scope="module")
def horizontal(tmp_path_factory):
    """It adds 3.6 seconds to latitudes, and 7.2 to longitudes."""
    grid = box(40, 10, 42, 13, lambda lat, lon: (3.6 + 0 * lat, 7.2 + 0 * lon))
    return written_model(tmp_path_factory.mktemp("offsets"), offsets(group(grid)))


def write(path, shapes=LINES, fields=FIELDS, crs=UTM, kind="LineString Z", **options):
    if path.suffix == ".fgb":
        options["SPATIAL_INDEX"] = "NO"
    blobs = pa.array(shapely.to_wkb(shapely.from_wkt(shapes), flavor="iso"), pa.binary())
    table = pa.table(fields | {"geom": blobs})
    pyogrio.write_arrow(table, path, geometry_name="geom", geometry_type=kind, crs=crs, **options)
    return path


def read(path, **options):
    pyogrio.set_gdal_config_options({"OGR_FLATGEOBUF_STREAM_BASE_IMPL": True})  # For nulls.
    _, table = pyogrio.read_arrow(path, datetime_as_string=True, **options)
    pyogrio.set_gdal_config_options({"OGR_FLATGEOBUF_STREAM_BASE_IMPL": None})
    shapes = shapely.from_wkb(table.columns[-1].to_pylist())
    return shapes, table.remove_column(table.num_columns - 1).to_pydict()


def vertices(shapes):
    return shapely.get_coordinates(shapes, include_z=True)


def orthometric(shapes):
    x, y, z = vertices(shapely.from_wkt(shapes)).T
    return np.c_[x, y, z - plane(*Transformer.from_crs(UTM, 4326).transform(x, y))]


def from_csv(path, wkt, crs=UTM, *options):
    """GDAL writes what Shapely cannot."""
    text = path.with_suffix(".csv")
    text.write_text(f'id,WKT\n1,"{wkt}"\n')
    assert tool("ogr2ogr", "-a_srs", crs, *options, path, text).returncode == 0
    return path


def query(path, statement):
    with closing(sqlite3.connect(path)) as database, database:
        return database.execute(statement).fetchall()


@pytest.mark.parametrize(("given", "wanted"), pairs(SUFFIXES))
def test_every_vertex_and_attribute_arrives(model, tmp_path, given, wanted):
    source, output = write(tmp_path / f"in{given}"), tmp_path / f"out{wanted}"
    tally = ggxf_proj.transform(model, source, output)
    shapes, fields = read(output)
    assert tally.points == 5
    assert shapes[1] is None
    assert (vertices(shapes)[:, :2] == orthometric(LINES)[:, :2]).all()
    np.testing.assert_allclose(vertices(shapes), orthometric(LINES), rtol=0, atol=1e-4)
    expected = read(source)[1]
    assert str(fields.pop("day")[0]).startswith(str(expected.pop("day")[0])[:10])
    assert fields == expected
    assert CRS(pyogrio.read_info(output)["crs"]).sub_crs_list[1].name == "EGM2008 height"


@pytest.mark.parametrize("wanted", SUFFIXES)
@pytest.mark.parametrize(
    ("given", "crs", "target"),
    [(".gpkg", UTM, UNCODED), (".geojson", "EPSG:4979", UNCODED), (".gpkg", "EPSG:4979", 3855)],
    ids=["projected", "uncoded", "coded"],
)
@pytest.mark.slow
def test_a_second_run_is_refused_and_the_inverse_returns(tmp_path, crs, given, wanted, target):
    model = written_model(tmp_path, geoid(target=target))
    shapes = LINES if crs == UTM else ["LINESTRING Z (11 41 5, 12 41.5 6)"]
    source = write(tmp_path / f"in{given}", shapes, {}, crs)
    output, back = tmp_path / f"out{wanted}", tmp_path / f"back{wanted}"
    ggxf_proj.transform(model, source, output)
    assert CRS(pyogrio.read_info(output)["crs"]).is_compound
    with pytest.raises(GgxfError, match="already"):
        ggxf_proj.transform(model, output, back)
    ggxf_proj.transform(model, output, back, inverse=True)
    np.testing.assert_allclose(vertices(read(back)[0]), vertices(read(source)[0]), 0, 1e-4)
    ggxf_proj.transform(model, back, tmp_path / f"again{wanted}")


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_failed_vertex_stops_the_file_or_drops_its_feature(model, tmp_path, suffix):
    shapes = [LINES[0], "LINESTRING Z (700000 4540000 1, 700000 5540000 2)", LINES[2]]
    source, output = write(tmp_path / f"in{suffix}", shapes), tmp_path / "new" / f"out{suffix}"
    with pytest.raises(GgxfError, match=r"feature [12]: .*5540000.*--drop-failed"):
        ggxf_proj.transform(model, source, output)
    assert not output.parent.exists()
    assert ggxf_proj.transform(model, source, output, drop_failed=True).failed == 1
    shapes, fields = read(output)
    assert fields["name"] == ["Ærø", "c"]
    assert pyogrio.read_info(output, force_feature_count=True)["features"] == 2
    np.testing.assert_allclose(vertices(shapes), orthometric(LINES), rtol=0, atol=1e-4)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_flat_data_needs_a_horizontal_model(model, horizontal, tmp_path, suffix):
    source = write(tmp_path / f"in{suffix}", ["POINT (11 41)"], {}, "EPSG:4230", "Point")
    output = tmp_path / f"out{suffix}"
    ggxf_proj.transform(horizontal, source, output)
    shapes, _ = read(output, bbox=(11.0019, 41.0009, 11.0021, 41.0011))
    assert not shapes[0].has_z
    np.testing.assert_allclose(shapes[0].coords[0], (11.002, 41.001), rtol=0, atol=1e-9)
    flat = write(tmp_path / f"flat{suffix}", ["POINT (700000 4540000)"], {}, kind="Point")
    with pytest.raises(GgxfError, match=r"no Z.*-zfield"):
        ggxf_proj.transform(model, flat, tmp_path / f"no{suffix}")


@pytest.mark.parametrize(("given", "wanted"), pairs([".gpkg", ".shp", ".fgb"]))
def test_measures_are_kept_or_refused(model, tmp_path, given, wanted):
    line = "LINESTRING ZM (700000 4540000 100 7.5, 710000 4550000 200 8.5)"
    source, output = tmp_path / f"in{given}", tmp_path / f"out{wanted}"
    from_csv(source, line, UTM, "-nlt", "LINESTRINGZM")
    ggxf_proj.transform(model, source, output)
    found = shapely.get_coordinates(read(output)[0], include_z=True, include_m=True)
    np.testing.assert_allclose(found, np.c_[orthometric([line]), [7.5, 8.5]], rtol=0, atol=1e-4)
    with pytest.raises(GgxfError, match="M values"):
        ggxf_proj.transform(model, source, tmp_path / "out.geojson")


@pytest.mark.parametrize("wanted", [".gpkg", ".fgb"])
@pytest.mark.parametrize("given", [".gpkg", ".fgb"])
def test_curves_are_kept_or_refused(horizontal, tmp_path, given, wanted):
    source = from_csv(
        tmp_path / f"in{given}", "CIRCULARSTRING (11 41,11.5 41.5,12 41)", "EPSG:4230"
    )
    ggxf_proj.transform(horizontal, source, tmp_path / f"out{wanted}")
    blob = pyogrio.read_arrow(tmp_path / f"out{wanted}")[1].columns[-1][0].as_py()
    expected = (1, 8, 3, 11.002, 41.001, 11.502, 41.501, 12.002, 41.001)
    assert struct.unpack("<BII6d", blob) == pytest.approx(expected, abs=1e-9)
    with pytest.raises(GgxfError, match="curves"):
        ggxf_proj.transform(horizontal, source, tmp_path / "out.shp")


def test_mixed_geometries_keep_their_z_in_a_flatgeobuf(model, tmp_path):
    shapes = [LINES[0], "POINT Z (700000 4540000 5)"]
    source, output = write(tmp_path / "in.gpkg", shapes, {}, kind="Unknown"), tmp_path / "out.fgb"
    ggxf_proj.transform(model, source, output)
    np.testing.assert_allclose(vertices(read(output)[0]), orthometric(shapes), rtol=0, atol=1e-4)


def test_a_flatgeobuf_of_curves_keeps_its_z(model, tmp_path):
    corners = "700000 4540000 1,705000 4545000 2,710000 4540000 3"
    source, output = tmp_path / "in.fgb", tmp_path / "out.fgb"
    from_csv(source, f"CIRCULARSTRING Z ({corners})", UTM, "-nlt", "CIRCULARSTRINGZ")
    ggxf_proj.transform(model, source, output)
    found = Geometries(pyogrio.read_arrow(output)[1].columns[-1].to_pylist())
    assert found.types == {8}
    np.testing.assert_allclose(found.points.T, orthometric([f"LINESTRING Z ({corners})"]), 0, 1e-4)


def test_the_bounds_of_an_arc_hold_its_bulge():
    arc = Geometries([struct.pack(">BII6d", 0, 8, 3, -4, 3, -3, 4, 4, 3)])
    x, y, _ = arc.outline(arc.points)
    assert (x.min(), x.max(), y.min(), y.max()) == pytest.approx((-4, 4, 3, 5))


def test_a_multipatch_stays_one(model, tmp_path):
    corners = "700000 4540000 1,710000 4540000 2,700000 4550000 3,700000 4540000 1"
    source = from_csv(tmp_path / "in.shp", f"TIN Z ((({corners})))")
    ggxf_proj.transform(model, source, tmp_path / "out.shp")
    assert (tmp_path / "out.shp").read_bytes()[32] == 31
    found = Geometries(pyogrio.read_arrow(tmp_path / "out.shp")[1].columns[-1].to_pylist())
    np.testing.assert_allclose(found.points.T, orthometric([f"LINESTRING Z ({corners})"]), 0, 1e-4)


def test_a_geopackage_keeps_all_else(model, tmp_path):
    source, output = tmp_path / "in.gpkg", tmp_path / "out.gpkg"
    corners = ("-a_ullr", 0, 1, 1, 0, "-a_srs", "EPSG:4326")
    tool("gdal_create", "-outsize", 2, 2, *corners, "-co", "RASTER_TABLE=photo", source)
    write(source, fields=FIELDS | {"fid": [5, 9, 70]}, layer="roads", append=True)
    marks = ["POINT Z (11 41 100)", "POINT Z EMPTY"]
    write(source, marks, {}, "EPSG:4979", "Point Z", layer="marks", append=True)
    pyogrio.write_arrow(pa.table({"style": ["red"]}), source, layer="styles", append=True)
    query(source, "CREATE VIEW seen AS SELECT fid, geom FROM roads")
    query(source, "INSERT INTO gpkg_contents (table_name, data_type) VALUES ('seen', 'features')")
    query(source, "INSERT INTO gpkg_geometry_columns VALUES ('seen','geom','LINESTRING',32632,1,0)")
    assert "NOT transformed: 'photo'" in str(ggxf_proj.transform(model, source, output))
    schema = "SELECT sql FROM sqlite_master WHERE name != 'gpkg_spatial_ref_sys' ORDER BY name"
    for statement in (schema, "SELECT * FROM styles", "SELECT fid, name, big FROM roads"):
        assert query(output, statement) == query(source, statement)
    shapes, _ = read(output, layer="marks")
    assert shapes[0].z == pytest.approx(100 - plane(41, 11), abs=1e-4)
    assert shapes[1].is_empty
    assert CRS(pyogrio.read_info(output, layer="seen")["crs"]).is_compound
    with pytest.raises(GgxfError, match=r"only a \.gpkg output holds several"):
        ggxf_proj.transform(model, source, tmp_path / "out.fgb")


@pytest.mark.parametrize("given", [".gpkg", ".shp"])
@pytest.mark.parametrize("wanted", [".gpkg", ".fgb"])
@pytest.mark.slow
def test_a_coordinate_epoch_is_stated_and_read(model, tmp_path, given, wanted):
    source, output = write(tmp_path / f"in{given}"), tmp_path / f"out{wanted}"
    ggxf_proj.transform(model, source, output, epoch=2021.5)
    ggxf_proj.transform(model, output, tmp_path / "back.gpkg", inverse=True)
    assert (
        "Coordinate epoch: 2021.5" in tool("ogrinfo", "-al", "-so", tmp_path / "back.gpkg").stdout
    )


def test_a_shapefile_keeps_its_table_byte_for_byte(model, tmp_path):
    source = write(tmp_path / "in.shp", encoding="cp1252")
    (tmp_path / "out.qix").write_text("an old index")
    ggxf_proj.transform(model, source, tmp_path / "out.shp", force=True)
    for suffix in (".dbf", ".cpg"):
        assert (tmp_path / f"out{suffix}").read_bytes() == source.with_suffix(suffix).read_bytes()
    assert not (tmp_path / "out.qix").exists()


def test_geojson_keeps_ids_mixed_types_and_foreign_members(model, tmp_path, monkeypatch):
    monkeypatch.setattr(json_stream, "_CHUNK", 7)
    features = [
        {
            "type": "Feature",
            "id": name,
            "style": {"colour": "red"},
            "properties": {"value": value, "when": "2020-01-01T00:00:00.123456+05:45"},
            "geometry": {"type": "Point", "coordinates": [11, 41, 100, 8]},
        }
        for name, value in (("a", 1), (7, "one"), (3, [1.5, None]))
    ]
    source, output = tmp_path / "in.json", tmp_path / "out.json"
    collection = {"features": features, "type": "FeatureCollection", "bbox": [0] * 6, "year": 2020}
    source.write_text(json.dumps(collection))
    assert "GeoJSON's default" in str(ggxf_proj.transform(model, source, output))
    found, height = json.loads(output.read_text()), pytest.approx(100 - plane(41, 11), abs=1e-4)
    for feature in features:
        feature["geometry"]["coordinates"][2] = height
    assert found == collection | {"bbox": [11, 41, height] * 2, "crs": found["crs"]}


@pytest.mark.slow
def test_a_change_of_format_keeps_zones_and_ids_or_names_the_loss(model, tmp_path):
    times = ["2020-01-01T10:00:00+05:45", None, "2020-06-01T10:00:00"]
    when = pa.field("observed_when", pa.string(), metadata={"GDAL:OGR:type": "DateTime"})
    blobs = shapely.to_wkb(shapely.from_wkt(LINES))
    schema = pa.schema([("fid", pa.int64()), when, ("geom", pa.binary())])
    source = tmp_path / "in.gpkg"
    table = pa.table([[5, 9, 70], times, blobs], schema=schema)
    pyogrio.write_arrow(table, source, geometry_name="geom", geometry_type="LineString Z", crs=UTM)
    ggxf_proj.transform(model, source, tmp_path / "out.geojson")
    features = json.loads((tmp_path / "out.geojson").read_text())["features"]
    assert [item["id"] for item in features] == [5, 9, 70]
    assert [item["properties"] for item in features] == [{when.name: time} for time in times]
    ggxf_proj.transform(model, source, tmp_path / "out.fgb")
    assert read(tmp_path / "out.fgb")[1] == {when.name: times}
    assert pyogrio.read_info(tmp_path / "out.fgb")["ogr_types"] == ["OFTDateTime"]
    notes = str(ggxf_proj.transform(model, source, tmp_path / "out.shp"))
    assert "numbers its features afresh" in notes
    assert "'observed_when' (DateTime) is renamed" in notes
    long = write(tmp_path / "long.gpkg", fields={"text": ["x" * 300, "", ""]})
    with pytest.raises(GgxfError, match="would be lost"):
        ggxf_proj.transform(model, long, tmp_path / "long.shp")


@pytest.mark.parametrize("wanted", [".geojson", ".gpkg"])
def test_a_linked_crs_is_not_followed(model, tmp_path, wanted):
    (tmp_path / "crs.wkt").write_text(CRS(4979).to_wkt())
    link = {"type": "link", "properties": {"href": (tmp_path / "crs.wkt").as_uri()}}
    point = {"type": "Point", "coordinates": [11, 41, 100], "crs": link}
    source, output = tmp_path / "in.geojson", tmp_path / f"out{wanted}"
    source.write_text(json.dumps({"features": [{"geometry": point}]}))
    with pytest.raises(GgxfError, match="crs member of its own"):
        ggxf_proj.transform(model, source, output)
    source.write_text(json.dumps(point))
    with pytest.raises(GgxfError, match="never followed"):
        ggxf_proj.transform(model, source, output)
    ggxf_proj.transform(model, source, output, from_crs="EPSG:4979")
    assert read(output)[0][0].z == pytest.approx(100 - plane(41, 11), abs=1e-4)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_file_cut_short_is_refused(model, tmp_path, suffix):
    source = write(tmp_path / f"in{suffix}")
    source.write_bytes(source.read_bytes()[: -9000 if suffix == ".gpkg" else -30])
    with pytest.raises(GgxfError, match=f"in{suffix}"):
        ggxf_proj.transform(model, source, tmp_path / f"out{suffix}")


def test_the_missing_extra_is_named(model, tmp_path, monkeypatch):
    source = write(tmp_path / "in.fgb")
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(GgxfError, match=r"pip install 'ggxf-proj\[vector\]'"):
        ggxf_proj.transform(model, source, tmp_path / "out.fgb")


@pytest.mark.slow
def test_the_command_takes_odd_names_whatever_proj_data_says(model, tmp_path):
    source = write(tmp_path / "in.fgb").rename(tmp_path / "a.zip!b;c.fgb")
    output = tmp_path / "x!y.gpkg"
    done = cli("transform", model, source, "-o", output, PROJ_DATA=str(tmp_path))
    assert done.returncode == 0, done.stderr
    shapes, _ = read(output.rename(tmp_path / "out.gpkg"))
    np.testing.assert_allclose(vertices(shapes), orthometric(LINES), rtol=0, atol=1e-4)
