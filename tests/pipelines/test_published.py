"""The OGC's example files, against their published values and LINZ's own PROJ model."""

import csv
import json

import jsonschema
import numpy as np
import pyproj
import pytest
import rasterio
from models import moved
from running import (
    DEGREE,
    SYSTEM_PROJ,
    assert_close,
    assert_transforms,
    in_pyproj,
    in_radians,
    need,
    published,
    system_can_run,
    tool,
)

import ggxf_proj

FILES = {
    "annex-e": ("GGXFspec-E1", None),
    "south-africa": ("SAGeoid2010_Dataset", None),
    "puerto-rico": ("PRGEOID18", None),
    "alaska": ("alaska_velocity", "grids"),
    "new-zealand": ("nzgd2000-20180701", "nzdm"),
    "deflections": ("PRVI_DOV18", None),
}
OPERATIONS = list(FILES)[:-1]
QUAKES = """2003-08-21 2004-12-23 2007-10-16 2009-07-15 2010-09-04 2011-02-22 2011-06-13
2011-12-23 2013-07-21 2013-08-16 2016-02-14 2016-11-14""".split()


def locate(model, suffix=".ggxf"):
    stem, grids = FILES[model]
    folder = published(f"ogc/{model}")
    return folder / f"{stem}{suffix}", {"grid_dir": grids and folder / grids}


def table(model):
    return np.genfromtxt(published(f"expected/{model}.csv"), delimiter=",", names=True)


@pytest.fixture(scope="module")
def bundle_of(tmp_path_factory):
    made = {}

    def convert(model, suffix=".ggxf"):
        if (model, suffix) not in made:
            path, options = locate(model, suffix)
            options |= {"target_epoch": 2030} if model == "alaska" else {}
            folder = tmp_path_factory.mktemp(model) / "bundle"
            made[model, suffix] = ggxf_proj.convert(path, folder, **options)
        return made[model, suffix]

    return convert


def expected_pairs(model):
    rows = table(model)
    lat, lon, height = rows["latitude"], rows["longitude"], 100.0
    if model == "annex-e":
        shifted = lat + rows["latitudeOffset"] / 3600, lon + rows["longitudeOffset"] / 3600
        return (lat, lon, height), (*shifted, height)
    if "geoidHeight" in rows.dtype.names:
        return (lat, lon, height), (lat, lon, height - rows["geoidHeight"])
    prefix, years, epoch = (
        ("velocity", 20, 2010.0) if model == "alaska" else ("displacement", 1, rows["epoch"])
    )
    east, north, up = (rows[prefix + axis] * years for axis in ("East", "North", "Up"))
    return (lat, lon, height, epoch), (*moved(lat, lon, east, north), height + up)


@pytest.mark.parametrize("suffix", [".ggxf", ".yaml"])
@pytest.mark.parametrize("model", OPERATIONS)
@pytest.mark.slow
def test_proj_gives_the_expected_values_and_returns(bundle_of, model, suffix):
    assert_transforms(bundle_of(model, suffix), *expected_pairs(model))


@pytest.mark.parametrize("suffix", [".ggxf", ".yaml"])
@pytest.mark.parametrize("model", FILES)
def test_sample_gives_the_expected_values(model, suffix):
    (path, options), rows = locate(model, suffix), table(model)
    epoch = rows["epoch"] if "epoch" in rows.dtype.names else None
    values = ggxf_proj.sample(path, rows["latitude"], rows["longitude"], epoch=epoch, **options)
    for name, column in values.items():
        np.testing.assert_allclose(column, rows[name], rtol=0, atol=5e-6)


@pytest.mark.parametrize("model", [name for name in FILES if name != "annex-e"])
def test_sample_gives_the_values_of_the_chk_files(model):
    path, _ = locate(model)
    (chk,) = path.parent.glob("*.chk")
    header, *rows = csv.reader(chk.read_text().splitlines())
    lat, lon = (
        np.array([row[header.index(name)] for row in rows], float)
        for name in ("nodeLatitude", "nodeLongitude")
    )
    # New Zealand's file names no epoch, and lacks some commas. Its values are those of 2015.0.
    epoch = 2015.0 if model == "new-zealand" else None
    for name, column in ggxf_proj.sample(path, lat, lon, epoch=epoch).items():
        expected = [float(row[header.index(name) - len(header)]) for row in rows]
        np.testing.assert_allclose(column, expected, rtol=0, atol=5.1e-5)


def test_the_standards_worked_examples(bundle_of):
    lat, lon = 39 + 58 / 60, 7 + 42 / 60
    result = in_pyproj(bundle_of("annex-e")).transform(lat, lon)
    assert np.subtract(result, (lat, lon)) * 3600 == pytest.approx([1.450, -2.410], abs=5e-4)
    height = in_pyproj(bundle_of("south-africa")).transform(-25.9, 27.7, 1450)[2]
    assert height == pytest.approx(1424.474, abs=5e-4)


def test_annex_e_from_csv_files(build):
    assert_transforms(
        build(published("ogc/annex-e/GGXFspec-E1.3.yaml")), *expected_pairs("annex-e")
    )


@pytest.mark.slow
def test_new_zealand_passes_its_check_points(bundle_of):
    points = bundle_of("new-zealand").report.check_points
    assert (points.count, points.failed) == (2, 0)


@pytest.mark.parametrize("suffix", [".ggxf", ".yaml"])
@pytest.mark.slow
def test_new_zealand_matches_linz_at_each_earthquake_and_across_180(bundle_of, suffix):
    pyproj.datadir.append_data_dir(published("ogc/new-zealand/nzdm"))
    linz = in_radians("+proj=defmodel +model=nz_linz_nzgd2000-20180701.json +ellps=GRS80")
    random, ours = np.random.default_rng(1), in_pyproj(bundle_of("new-zealand", suffix))
    lat, lon = random.uniform([-47.5, 165.5], [-40, 176], (400, 2)).T
    lat, lon = np.r_[lat, [-44] * 4], np.r_[lon, 179.999999, 180, -179.999999, -176.5]
    for day in np.array(QUAKES, "datetime64[D]"):
        year = day.astype("datetime64[Y]")
        event = (
            1970
            + year.astype(int)
            + (day - year) / ((year + np.timedelta64(1, "Y")).astype(day.dtype) - year)
        )
        for lapse in (-1e-4, 1e-4, 0.1):
            points = lat, lon, lat * 0, lat * 0 + event + lapse
            got, expected = np.array(ours.transform(*points)), np.array(linz.transform(*points))
            expected[1] += 360 * np.rint((got[1] - expected[1]) / 360)
            assert_close(got, expected, (DEGREE, DEGREE, 1))


@pytest.mark.parametrize("model", OPERATIONS)
def test_the_gie_file_passes(bundle_of, model):
    bundle = bundle_of(model)
    if not system_can_run(bundle):
        assert (model, bundle.manifest.oldest_proj) == ("puerto-rico", "9.2")
        pytest.skip("the system's gie is older than PROJ 9.2")
    folder = str(bundle.directory)
    done = tool("gie", f"{bundle.name}.gie", cwd=folder, PROJ_USER_WRITABLE_DIRECTORY=folder)
    assert done.returncode == 0, done.stdout[-2000:]
    assert int(done.stdout.split("total:")[-1].split()[0]) > 200


@pytest.mark.parametrize("model", ["annex-e", "alaska", "new-zealand"])
def test_master_files_are_valid_against_projs_schema(bundle_of, model):
    path = SYSTEM_PROJ / "deformation_model.schema.json"
    need(path.exists(), "PROJ's data files")
    masters = [f for f in bundle_of(model).files if f.suffixes[-1:] == [".json"]]
    masters = [f for f in masters if not f.name.endswith(".manifest.json")]
    assert masters
    for master in masters:
        jsonschema.validate(json.loads(master.read_text()), json.loads(path.read_text()))


def test_the_geoid_tiff_has_the_nodes_and_labels_of_projs_own(bundle_of):
    ours = bundle_of("puerto-rico").directory / "PRGEOID18.tif"
    with rasterio.open(ours) as one, rasterio.open(published("proj/us_noaa_g2018p0.tif")) as other:
        shift = np.array([0, 0, 360 * round((other.transform.c - one.transform.c) / 360), 0, 0, 0])
        np.testing.assert_allclose(
            one.transform[:6] + shift, other.transform[:6], atol=1e-8, rtol=0
        )
        np.testing.assert_allclose(one.read(), other.read(), atol=5e-6, rtol=0)
        assert (one.descriptions, one.units) == (other.descriptions, other.units)
        assert one.tags()["TYPE"] == other.tags()["TYPE"]
        assert "National Geodetic Survey" in one.tags()["TIFFTAG_COPYRIGHT"]


def test_the_velocity_tiff_runs_in_projs_deformation(bundle_of):
    grid = bundle_of("alaska").directory / "alaska_velocity.tif"
    plain = in_radians(
        f"+proj=cart +ellps=GRS80 +step +proj=deformation +grids={grid} +dt=20 +ellps=GRS80"
        " +step +inv +proj=cart +ellps=GRS80"
    )
    (lat, lon, height, _), target = expected_pairs("alaska")
    assert_close(plain.transform(lat, lon, lat * 0 + height), target)


def test_a_velocity_grid_asks_for_the_target_epoch(tmp_path):
    with pytest.raises(ggxf_proj.EpochError, match="--target-epoch"):
        ggxf_proj.convert(locate("alaska")[0], tmp_path)


def test_deflections_get_a_labelled_tiff_and_no_pipeline(bundle_of):
    bundle = bundle_of("deflections")
    assert bundle.pipeline is None and bundle.report.nodes.count
    with rasterio.open(bundle.files[0]) as raster:
        assert set(raster.descriptions) == {"deviationEast", "deviationNorth"}
        assert raster.units == ("arc-second",) * 2
    with pytest.raises(ggxf_proj.UnsupportedError, match="no coordinate operation"):
        ggxf_proj.pipeline(locate("deflections")[0])


@pytest.mark.slow
def test_early_drafts(build):
    draft = build(published("ogc/early-drafts/alaska_velocity.ggxf"), target_epoch=2030)
    assert_transforms(draft, *expected_pairs("alaska"))
    i, j = np.array([0, 1, 0.5]), np.array([0, 2, 1.25])
    values = ggxf_proj.sample(published("ogc/early-drafts/test_geoid.ggxf"), 22.5 + 0.7 * j, i - 69)
    np.testing.assert_allclose(values["geoidHeight"], -10.5 - 10 * i - j, atol=1e-6)


def test_every_header_is_read():
    contents = {
        path.stem: ggxf_proj.info(path)["content"]
        for path in published("ogc/headers-only").glob("*.yaml")
    }
    assert len(contents) == 7
    assert contents["ca_ntv2"] == "geographic2dOffsets"
    assert contents["GGXFspec-E5_no-data"] == "deformationModel"


def test_the_same_input_gives_the_same_bytes(bundle_of, build):
    first, second = bundle_of("annex-e"), build(locate("annex-e")[0])
    assert [f.read_bytes() for f in first.files] == [f.read_bytes() for f in second.files]
