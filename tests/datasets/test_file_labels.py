"""What a file states, settled against the options and the models."""

import json

import laspy
import models
import numpy as np
import pytest
import rasterio
from pyproj import CRS

import ggxf_proj
from ggxf_proj import EpochError, OptionError

US_FOOT = 1200 / 3937


@pytest.fixture
def run(tmp_path):
    """Transforms a raster of one pixel at 11°E 41°N. Gives the output's CRS and its height."""

    def transform(model, crs, unit=None, **options):
        place = {"crs": crs, "transform": rasterio.Affine(1, 0, 10.5, 0, -1, 41.5)}
        with rasterio.open(
            tmp_path / "in.tif", "w", "GTiff", 1, 1, 1, dtype="float64", **place
        ) as dem:
            dem.write(np.full((1, 1, 1), 500.0))
            dem.units = [unit]
        ggxf_proj.transform(model, tmp_path / "in.tif", tmp_path / "out.tif", **options)
        with rasterio.open(tmp_path / "out.tif") as dem:
            return CRS(dem.crs.to_wkt()), dem.read(1).item()

    return transform


def in_geojson(path, crs, *position):
    label = {"type": "name", "properties": {"name": crs}}
    path.write_text(json.dumps({"type": "Point", "coordinates": position, "crs": label}))
    return path


@pytest.fixture
def geoid(save):
    return save(models.geoid(source=6319, target=5703, interpolation=6318))


@pytest.fixture
def shift(save):
    field = lambda lat, lon: [0 * lat + 1, 0 * lat + 2]  # noqa: E731
    return save(models.offsets(models.group(models.box(40, 8, 42, 13, field))))


def test_heights_keep_their_unit_and_get_epsgs_label(geoid, run):
    crs, height = run(geoid, "EPSG:6318", "US survey foot")
    assert [part.to_epsg() for part in crs.sub_crs_list] == [6318, 6360]
    assert height == pytest.approx(500 - models.plane(41, 11) / US_FOOT, abs=1e-4)


@pytest.mark.parametrize("from_crs", [None, "EPSG:6319"])
def test_a_second_run_is_refused(geoid, run, from_crs):
    with pytest.raises(OptionError, match="transformed already"):
        run(geoid, "EPSG:6318+6360", from_crs=from_crs)


@pytest.mark.parametrize(
    ("crs", "unit", "options", "remedy"),
    [
        (None, None, {}, "--from"),
        ("EPSG:6539", None, {}, "--height-unit"),
        ("EPSG:6318", "foot", {"from_crs": 6319}, "settle"),
    ],
)
def test_what_is_missing_or_in_doubt_names_its_remedy(geoid, run, crs, unit, options, remedy):
    with pytest.raises(OptionError, match=remedy):
        run(geoid, crs, unit, **options)


def test_a_projection_is_kept_on_the_new_datum_where_it_is_in_use(shift, tmp_path):
    source = in_geojson(tmp_path / "in.geojson", "EPSG:23032", 600_000, 4_540_000)
    output, again = tmp_path / "out.geojson", tmp_path / "again.geojson"
    tally = ggxf_proj.transform(shift, source, output)
    assert json.loads(output.read_text())["crs"]["properties"]["name"].endswith("EPSG::25832")
    assert any("keeps the projection" in note for note in tally.notes)
    with pytest.raises(OptionError, match="transformed already"):
        ggxf_proj.transform(shift, output, again, from_crs=23032)
    with pytest.raises(OptionError, match="--to"):  # ED50 / SPBA LCC has no twin on ETRS89.
        ggxf_proj.transform(shift, in_geojson(source, "EPSG:5643", 0, 0), again)


def test_the_files_epoch_serves_as_the_option_does(save, run, tmp_path):
    rise = models.box(40, 10, 42, 13, lambda lat, lon: 0 * lat + 0.01)
    drift = [{"functionType": "linear", "functionReferenceEpoch": 2020.0}]
    groups = [models.group(rise, timeFunctions=drift)]
    model = save(models.deformation(*groups, parameters=["displacementUp"], target=4979))
    points = in_geojson(tmp_path / "in.geojson", "EPSG:4979", 11, 41, 500)
    with pytest.raises(EpochError, match="--epoch"):
        ggxf_proj.transform(model, points, tmp_path / "out.geojson")
    cloud = laspy.LasData(laspy.LasHeader(point_format=6, version="1.4"))
    cloud.header.scales = [1e-7, 1e-7, 1e-4]
    wkt = f"COORDINATEMETADATA[{CRS(4979).to_wkt()},EPOCH[2025.0]]"
    cloud.header.vlrs.append(laspy.vlrs.known.WktCoordinateSystemVlr(wkt))
    cloud.x, cloud.y, cloud.z = np.array([[11], [41], [500]])
    cloud.write(tmp_path / "in.las")
    ggxf_proj.transform(model, tmp_path / "in.las", tmp_path / "out.las")
    assert laspy.read(tmp_path / "out.las").z[0] == pytest.approx(500.05, abs=1e-4)
