"""Coordinates changed where they lie: against GDAL's own files, and against the general reader."""

import json
import struct

import numpy as np
import pyarrow as pa
import pyogrio
import pyogrio.raw
import pytest
import shapely
from models import box, geoid, group, offsets, plane, write_yaml
from pyproj import CRS, Transformer
from pyproj.crs import ProjectedCRS
from running import EXAMPLES, command, tool

import ggxf_proj
from ggxf_core.errors import GgxfError
from ggxf_proj.datasets.vectors import shape_records
from ggxf_proj.datasets.vectors.wkb import Geometries

pytestmark = pytest.mark.filterwarnings("ignore:Measured")


@pytest.fixture(scope="module")
def models(tmp_path_factory):
    """A plane geoid, and offsets that add 0.002° to longitudes and 0.001° to latitudes."""
    folder = tmp_path_factory.mktemp("models")
    grid = box(40, 10, 42, 13, lambda lat, lon: (3.6 + 0 * lat, 7.2 + 0 * lon))
    write_yaml(folder / "offsets.yaml", offsets(group(grid)))
    write_yaml(folder / "geoid.yaml", geoid())
    return folder


def random_shapes(shape, axes, seed=0):
    """Null shapes among others of one to three parts. A polygon's parts have a hole each."""
    random = np.random.default_rng(seed)

    def text(places, is_ring=False):
        rows = np.c_[places, random.uniform(0, 99, (len(places), len(axes)))].tolist()
        return f"({','.join(' '.join(map(repr, row)) for row in rows + rows[:is_ring])})"

    def part(number):
        corner = random.uniform([11, 41], [11.1, 41.5]) + np.array([0.3 * number, 0])
        if shape == "POLYGON":
            square = np.array([[0, 0], [0, 1], [1, 1], [1, 0]])
            hole = corner + 0.02 + square[::-1] * 0.01
            return f"({text(corner + square * 0.1, True)},{text(hole, True)})"
        return text(
            corner + random.uniform(0, 0.1, (random.integers(2, 6) if shape == "ARC" else 1, 2))
        )

    name = {"ARC": "MULTILINESTRING", "POLYGON": "MULTIPOLYGON"}.get(shape, shape)
    texts = [
        f"POINT {axes} {part(0)}"
        if shape == "POINT"
        else f"{name} {axes} ({','.join(map(part, range(random.integers(1, 4))))})"
        for _ in range(30)
    ]
    return shapely.from_wkt([None if at % 7 == 1 else item for at, item in enumerate(texts)])


def write(path, shapes, kind, crs="EPSG:4230"):
    blobs = pa.array(shapely.to_wkb(shapes, flavor="iso", output_dimension=4), pa.binary())
    table = pa.table({"n": np.arange(len(shapes)), "geom": blobs})
    pyogrio.write_arrow(
        table, path, geometry_name="geom", geometry_type="Unknown", crs=crs, SHPT=kind
    )
    return path


def read(path):
    return shapely.from_wkb(pyogrio.read_arrow(path)[1].columns[-1].to_pylist())


def coordinates(shapes):
    return shapely.get_coordinates(shapes, include_z=True, include_m=True)


@pytest.mark.parametrize("axes", ["", "Z", "M", "ZM"])
@pytest.mark.parametrize("shape", ["POINT", "MULTIPOINT", "ARC", "POLYGON"])
def test_the_bytes_are_those_that_gdal_writes(models, tmp_path, monkeypatch, shape, axes):
    monkeypatch.setattr(shape_records, "BATCH_BYTES", 1500)
    monkeypatch.setattr(shape_records, "_MOST_RECORDS", 16)
    shapes, output = random_shapes(shape, axes), tmp_path / "out.shp"
    expected = coordinates(shapes)
    if axes == "Z":
        source = write(tmp_path / "in.shp", shapes, shape + axes, "EPSG:4326")
        ggxf_proj.transform(models / "geoid.yaml", source, output)
        expected[:, 2] -= plane(expected[:, 1], expected[:, 0])
    else:
        source = write(tmp_path / "in.shp", shapes, shape + axes)
        ggxf_proj.transform(models / "offsets.yaml", source, output)
        expected[:, :2] += [0.002, 0.001]
    found = coordinates(read(output))
    np.testing.assert_allclose(found[:, :2], expected[:, :2], rtol=0, atol=1e-9)
    np.testing.assert_allclose(found[:, 2:], expected[:, 2:], rtol=0, atol=1e-4)
    again = write(tmp_path / "again.shp", read(output), shape + axes)
    for suffix in (".shp", ".shx"):
        assert output.with_suffix(suffix).read_bytes() == again.with_suffix(suffix).read_bytes()


def test_holes_stay_holes_in_a_mirrored_crs(models, tmp_path):
    shapes = random_shapes("POLYGON", "ZM")
    source, output = write(tmp_path / "in.shp", shapes, "POLYGONZM"), tmp_path / "out.shp"
    ggxf_proj.transform(models / "offsets.yaml", source, tmp_path / "plain.shp")
    target = pyogrio.read_info(tmp_path / "plain.shp")["crs"]
    krovak = CRS(5513)  # Its x points south, and its y west.
    crs = ProjectedCRS(
        krovak.coordinate_operation, "Mirrored", krovak.coordinate_system, CRS(target)
    )
    ggxf_proj.transform(models / "offsets.yaml", source, output, to_crs=crs)
    found, expected = read(output), coordinates(shapely.reverse(shapes))
    assert (shapely.get_num_geometries(found) == shapely.get_num_geometries(shapes)).all()
    to_map = Transformer.from_crs(target, crs, always_xy=True)
    expected[:, :2] = np.transpose(to_map.transform(*(expected[:, :2] + [0.002, 0.001]).T))
    np.testing.assert_allclose(coordinates(found), expected, rtol=0, atol=1e-4)


def test_moved_and_deleted_records_are_followed(models, tmp_path):
    shapes = random_shapes("ARC", "Z")
    source, output = write(tmp_path / "in.shp", shapes, "ARCZ"), tmp_path / "out.shp"
    data, index = source.read_bytes(), bytearray(source.with_suffix(".shx").read_bytes())
    end = 108 + 2 * struct.unpack_from(">I", index, 104)[0]
    source.write_bytes(data[:100] + b"\xff" * (end - 100) + data[end:] + b"\0\0" + data[100:end])
    struct.pack_into(">I", index, 100, len(data) // 2 + 1)
    source.with_suffix(".shx").write_bytes(index)
    table = bytearray(source.with_suffix(".dbf").read_bytes())
    header, size = struct.unpack_from("<HH", table, 8)
    table[header + 2 * size] = ord("*")
    source.with_suffix(".dbf").write_bytes(table)
    ggxf_proj.transform(models / "offsets.yaml", source, output)
    expected = coordinates(np.delete(shapes, 2)) + np.array([0.002, 0.001, 0, 0])
    np.testing.assert_allclose(coordinates(read(output)), expected, rtol=0, atol=1e-9)
    assert pyogrio.read_arrow(output)[1]["n"].to_pylist() == [0, 1, *range(3, 30)]


@pytest.mark.parametrize("offset", [108, 144, 148, 152], ids=["type", "parts", "points", "start"])
def test_a_damaged_record_is_named(models, tmp_path, offset):
    source = write(tmp_path / "in.shp", random_shapes("ARC", ""), "ARC")
    data = bytearray(source.read_bytes())
    struct.pack_into("<i", data, offset, -2)
    source.write_bytes(data)
    with pytest.raises(GgxfError, match="feature 0: its geometry is damaged"):
        ggxf_proj.transform(models / "offsets.yaml", source, tmp_path / "out.shp")


@pytest.mark.parametrize("shapes", [[], [None, None]], ids=["empty", "null"])
def test_a_shapefile_without_vertices_is_copied(models, tmp_path, shapes):
    source = write(tmp_path / "in.shp", np.array(shapes, object), "ARC")
    ggxf_proj.transform(models / "offsets.yaml", source, tmp_path / "out.shp")
    assert (tmp_path / "out.shp").read_bytes() == source.read_bytes()


@pytest.mark.parametrize("seed", range(5))
def test_lines_found_at_once_are_those_found_one_by_one(monkeypatch, seed):
    random = np.random.default_rng(seed)
    lines = [shapely.get_parts(random_shapes("ARC", axes, seed)) for axes in ("", "Z", "M", "ZM")]
    shapes = [*np.concatenate(lines), *random_shapes("POLYGON", "Z", seed), shapely.LineString()]
    blobs = [
        shapely.to_wkb(shapes[at], flavor="iso", byte_order=int(random.random() < 0.8))
        for at in random.permutation(len(shapes))
    ]
    fast = Geometries(blobs)
    monkeypatch.setattr(Geometries, "_plain_lines", lambda *_: np.empty((0, 7), int))
    general = Geometries(blobs)
    assert len(fast._runs) < len(general._runs)
    for name in ("points", "owners", "types", "outer_types", "has_z", "has_m"):
        np.testing.assert_equal(getattr(fast, name), getattr(general, name))
    assert fast.with_points(fast.points + 1) == general.with_points(general.points + 1)


def test_the_check_reads_the_written_shapefile(models, tmp_path, monkeypatch):
    source = write(tmp_path / "in.shp", random_shapes("ARC", "Z"), "ARCZ", "EPSG:4326")
    put, millimetre = shape_records.Records.put, np.array([[0], [0], [0.001]])
    monkeypatch.setattr(shape_records.Records, "put", lambda self, new: put(self, new + millimetre))
    with pytest.raises(ggxf_proj.MismatchError):
        ggxf_proj.transform(models / "geoid.yaml", source, tmp_path / "out.shp")
    assert not list(tmp_path.glob("out.*"))


def test_the_command_changes_format_without_pandas(tmp_path):
    point = {"type": "Point", "coordinates": [-39.5, 36.5, 100]}
    feature = {"type": "Feature", "geometry": point, "properties": {"day": "2020-01-02", "n": 1}}
    source = tmp_path / "in.geojson"
    source.write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}))
    for name in ("out.gpkg", "out.fgb", "out.shp"):
        words = EXAMPLES / "vale-geoid.yaml", source, "--from", 7912, "-o", tmp_path / name
        assert tool(*command("transform", *words)).returncode == 0
        (moved,) = shapely.from_wkb(pyogrio.raw.read(tmp_path / name)[2])
        assert moved.z == pytest.approx(68.38, abs=1e-4)
