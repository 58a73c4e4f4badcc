"""The verifier can fail: each test damages one thing."""

import json
import shutil

import pytest
import rasterio
from models import box, geoid, group, offsets, plane
from running import EXAMPLES, cli, tool

import ggxf_proj
from ggxf_proj.runtime.storage import sha256_of

GEOID, MOTION = EXAMPLES / "vale-geoid.yaml", EXAMPLES / "vale-motion.yaml"


def edited(source, target, old, new):
    text = source.read_text()
    assert old in text
    target.write_text(text.replace(old, new))
    return target


def rehash(bundle):
    """Hide the damage from the manifest, so that only PROJ's numbers can show it."""
    path = bundle.files[-1]
    content = json.loads(path.read_text())
    content["files"] = {name: sha256_of(bundle.directory / name) for name in content["files"]}
    path.write_text(json.dumps(content))


@pytest.mark.slow
def test_the_two_kinds_are_reported_apart():
    report = json.loads(cli("verify", MOTION, "--json").stdout)
    assert report["passed"] and report["check_points"]["count"] == 2
    kinds = {residual["what"] for residual in report["probes"]["residuals"]}
    for kind in ("interior", "node", "corner", "edge", "just outside", "event"):
        assert {f"forward, {kind}", f"inverse, {kind}"} <= kinds
    assert (
        report["probes"]["worst"]["unit"] == "mm" and " in " in report["probes"]["worst"]["place"]
    )


def test_it_says_when_there_are_no_check_points(save):
    done = cli("verify", save(geoid()))
    assert done.returncode == 0 and "Check points: none in this file" in done.stdout


@pytest.mark.parametrize(
    ("source", "old", "new"),
    [
        (GEOID, "68.6050]", "68.6100]"),
        (MOTION, "36.5000004506", "36.5000004956"),
        (MOTION, "-39.2499921867, 100.1200", "-39.2499921867, 100.1250"),
    ],
)
@pytest.mark.slow
def test_a_check_point_moved_by_5_mm(tmp_path, source, old, new):
    path = edited(source, tmp_path / "moved.yaml", old, new)
    done = cli("verify", path, "--json")
    report = json.loads(done.stdout)
    assert (done.returncode, report["check_points"]["failed"], report["probes"]["failed"]) == (
        1,
        1,
        0,
    )
    assert report["worst_mm"] == pytest.approx(5, abs=0.05)
    assert cli("convert", path, "-o", tmp_path / "out").returncode == 1
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(("stated", "passes"), [(30.25, True), (30.255, False)])
def test_a_parameter_check_value(save, stated, passes):
    values = {"geoidHeight": stated}
    point = {"interpolationCrsCoordinates": [41.0, 11.0], "parameterCheckValues": values}
    assert ggxf_proj.verify(save(geoid(checkPoints=[point]))).passed == passes


def test_a_grid_replaced_by_one_2_mm_off(save, build):
    path = save(geoid())
    bundle = build(path)
    other = save(geoid(group(box(40, 10, 42, 13, lambda *at: plane(*at) + 0.002))), "other.yaml")
    shutil.copy(build(other, name="model").directory / "model.tif", bundle.directory)
    assert cli("verify", path, "--bundle", bundle.directory).returncode == 1
    rehash(bundle)
    report = ggxf_proj.verify(path, bundle.directory)
    assert not report.passed and report.worst == pytest.approx(0.002, abs=1e-5)


def one_node(raster):
    values = raster.read(1)
    values[1, 2] += 0.002
    raster.write(values, 1)


def other_sign(raster):
    raster.write(-raster.read())


def half_a_pixel(raster):
    a, b, c, d, e, f = raster.transform[:6]
    raster.transform = rasterio.Affine(a, b, c + a / 2, d, e, f)


@pytest.mark.parametrize("damage", [one_node, other_sign, half_a_pixel])
def test_a_damaged_grid(build, damage):
    bundle = build(GEOID)
    with rasterio.open(bundle.directory / "vale-geoid.tif", "r+") as raster:
        damage(raster)
    rehash(bundle)
    report = ggxf_proj.verify(GEOID, bundle.directory)
    assert report.probes.failed and not report.faults and not report.passed


def test_a_damaged_grid_that_the_pipeline_does_not_read(save, build):
    path = save(offsets(group(box(40, 10, 42, 13, lambda lat, lon: (lat / 40, lon / 10)))))
    bundle = build(path)
    with rasterio.open(bundle.directory / "model.tif", "r+") as raster:
        other_sign(raster)
    rehash(bundle)
    report = ggxf_proj.verify(path, bundle.directory)
    assert report.nodes.failed and not report.passed


@pytest.mark.parametrize(
    ("source", "name", "old", "new"),
    [
        (GEOID, "vale-geoid.pipeline", "multiplier=-1", "multiplier=1"),
        (GEOID, "vale-geoid.pipeline", "vale-geoid.tif", "vale-geoid.tif,null"),
        (MOTION, "vale-motion.json", "2018-06-01", "2018-06-02"),
    ],
)
def test_a_damaged_text_file(build, source, name, old, new):
    bundle = build(source)
    edited(bundle.directory / name, bundle.directory / name, old, new)
    rehash(bundle)
    assert ggxf_proj.verify(source, bundle.directory).probes.failed


@pytest.mark.parametrize("name", ["vale-geoid.tif", "vale-geoid.pipeline"])
def test_a_missing_file(build, name):
    bundle = build(GEOID)
    (bundle.directory / name).unlink()
    done = cli("verify", GEOID, "--bundle", bundle.directory)
    assert done.returncode == 1 and f"{name} is missing" in done.stdout


@pytest.mark.slow
def test_the_systems_proj_can_be_checked():

    release = tool("cct", "--version").stdout.split("Rel. ")[1].split(",")[0]
    done = cli("verify", MOTION, "--with", "cct")
    assert done.returncode == 0 and f"PROJ {release} (cct)" in done.stdout
