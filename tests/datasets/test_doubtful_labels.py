"""Geoids' names, implausible coordinates, the output's unit, and what an output may replace."""

import io

import models
import numpy as np
import pandas
import pytest
import rasterio
from pyproj import CRS
from running import EXAMPLES, cli

import ggxf_proj
from ggxf_proj import OptionError, OutputError

US_FOOT = 1200 / 3937
N = models.plane(41, 11)


def dem(path, crs, height=500.0, corner=(10.5, 41.5)):
    place = {"crs": crs, "transform": rasterio.Affine(1, 0, corner[0], 0, -1, corner[1])}
    with rasterio.open(path, "w", "GTiff", 1, 1, 1, dtype="float64", **place) as raster:
        raster.write(np.full((1, 1, 1), height))
    return path


def height_in(path):
    with rasterio.open(path) as raster:
        return raster.read(1).item()


def warnings_of(tally):
    return " ".join(note for note in tally.notes if note.startswith("Warning"))


@pytest.fixture
def italian(save):
    return save(models.geoid(source=6705, target=5214, interpolation=6706))


@pytest.fixture
def run(italian, tmp_path):
    def transform(*raster, **options):
        source = dem(tmp_path / "in.tif", *raster)
        return ggxf_proj.transform(italian, source, tmp_path / "out.tif", force=True, **options)

    return transform


@pytest.mark.parametrize("title", ["GEOID18 for Puerto Rico", "us_noaa_g2018p0"])
def test_another_geoid_than_the_labels_is_refused_unless_overridden(save, tmp_path, title):
    laspy = pytest.importorskip("laspy")
    model = save(models.geoid(source=6319, target=5703, interpolation=6318) | {"title": title})
    wkt = CRS("EPSG:6318+5703").to_wkt("WKT1_GDAL")
    header = laspy.LasHeader(version="1.4", point_format=6)
    named = wkt.replace('VERT_CS["NAVD88 height"', 'VERT_CS["NAVD88 height - Geoid12B"')
    header.vlrs.append(laspy.vlrs.known.WktCoordinateSystemVlr(named))
    header.scales = [1e-7, 1e-7, 1e-4]
    cloud = laspy.LasData(header)
    cloud.xyz = np.array([[11.0, 41.0, 100.0]])
    cloud.write(tmp_path / "in.las")
    files = tmp_path / "in.las", tmp_path / "out.las"
    with pytest.raises(OptionError, match=r"made with GEOID12B.* is GEOID18.*--from"):
        ggxf_proj.transform(model, *files, inverse=True)
    tally = ggxf_proj.transform(model, *files, inverse=True, from_crs="EPSG:6318+5703")
    assert "names GEOID12B, not GEOID18" in warnings_of(tally)
    assert laspy.read(files[1]).z[0] == pytest.approx(100 + N, abs=1e-4)


def test_a_heading_that_names_another_geoid_is_refused(save):
    model = save(models.geoid(source=6319, target=5703, interpolation=6318) | {"title": "GEOID18"})
    table = io.StringIO("lat,lon,Height GEOID12B\n41,11,100\n")
    with pytest.raises(OptionError, match="made with GEOID12B"):
        ggxf_proj.transform(model, table, io.StringIO(), inverse=True)


def test_an_ordinary_file_gets_no_warning(run):
    assert not warnings_of(run("EPSG:6706"))


@pytest.mark.parametrize("height", [-9999.0, -32768.0, 52_000.0])
def test_an_absurd_height_gets_a_warning(run, height):
    assert f"a height of {height:g}" in warnings_of(run("EPSG:6706", height))


def test_points_far_from_their_crs_get_a_warning(save, tmp_path):
    model = save(models.geoid(source=6319, target=5703, interpolation=6318))
    tally = ggxf_proj.transform(model, dem(tmp_path / "in.tif", "EPSG:6318"), tmp_path / "o.tif")
    assert "far outside the area of NAD83(2011)" in warnings_of(tally)


def test_an_unnamed_datum_is_not_taken_for_the_models_in_silence(italian):
    wkt = (
        'GEOGCS["Site",DATUM["unknown",SPHEROID["GRS 1980",6378137,298.257222101]],'
        'PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433]]'
    )
    tally = ggxf_proj.transform(italian, io.StringIO("11 41 5\n"), io.StringIO(), from_crs=wkt)
    assert "has no name" in warnings_of(tally)


def test_feet_that_become_metres_get_a_warning_unless_that_was_asked_for(run, tmp_path):
    tally = run("EPSG:6706", height_unit="us-ft", to_crs="EPSG:6706+5214")
    assert "come out in metres" in warnings_of(tally)
    assert not warnings_of(run("EPSG:6706", height_unit="us-ft", to_height_unit="m"))
    assert height_in(tmp_path / "out.tif") == pytest.approx(500 * US_FOOT - N, abs=1e-4)
    run("EPSG:6706", to_height_unit="us-ft")
    assert height_in(tmp_path / "out.tif") == pytest.approx((500 - N) / US_FOOT, abs=1e-4)


@pytest.mark.parametrize(
    ("table", "options", "heading", "height"),
    [
        ("lat,lon,h (ft)\n41,11,500", {"to_height_unit": "m"}, "(m)", 500 * 0.3048 - N),
        ("lat,lon,h (m)\n41,11,500", {"to_height_unit": "ft"}, "ft)", (500 - N) / 0.3048),
        ("lat,lon,h\n41,11,500", {"to_height_unit": "us-ft"}, "ft)", (500 - N) / US_FOOT),
        ("lat,lon,h\n41,11,500", {"height_unit": "ft", "to_height_unit": "m"}, "", 152.4 - N),
    ],
)
def test_a_tables_heights_come_out_in_the_unit_asked_for(italian, table, options, heading, height):
    output = io.StringIO()
    ggxf_proj.transform(italian, io.StringIO(table + "\n"), output, **options)
    header, row = output.getvalue().splitlines()
    assert heading in header
    assert float(row.split(",")[2]) == pytest.approx(height, abs=1e-4)


def test_a_slash_makes_the_folder(tmp_path):
    files = EXAMPLES / "vale-geoid.yaml", EXAMPLES / "points.csv"
    assert cli("transform", *files, "-o", f"{tmp_path}/new/").returncode == 0
    assert (tmp_path / "new" / "points.csv").is_file()


@pytest.mark.parametrize("function", [ggxf_proj.transform, ggxf_proj.sample_points])
def test_force_overwrites_no_model(italian, function):
    before = italian.read_bytes()
    with pytest.raises(OutputError, match="this is a model"):
        function(italian, io.StringIO("41 11 5\n"), italian, force=True)
    assert italian.read_bytes() == before


def test_a_data_frame_is_named_as_such(italian):
    with pytest.raises(OptionError, match="takes files, not a DataFrame"):
        ggxf_proj.transform(italian, pandas.DataFrame({"x": [1]}), "out.csv")
