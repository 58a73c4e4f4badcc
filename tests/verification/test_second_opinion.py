"""The mutation check of whole jobs, and the second opinion on models that are hard to agree on."""

import io
import json
import os
import shutil
from dataclasses import replace
from random import Random

import laspy
import numpy as np
import pyogrio.raw
import pyproj
import pytest
import rasterio
import shapely
from models import box, deformation, geoid, group, plane, write_yaml
from random_models import drawn_model, hard_model
from running import cli, published

import ggxf_proj
from ggxf_core.crs.axes import Axes
from ggxf_proj.bundle import writer
from ggxf_proj.conversion import converting
from ggxf_proj.datasets import parts
from ggxf_proj.datasets.point_clouds import moving
from ggxf_proj.datasets.vectors.wkb import Geometries
from ggxf_proj.inputs.opening import opened
from ggxf_proj.inputs.options import settings_of
from ggxf_proj.runtime.storage import sha256_of
from ggxf_proj.transformer.chains import joining, links
from ggxf_proj.transformer.dense import raster
from ggxf_proj.verification.reference import Reference
from proj_pipelines import planner

NORTHING_FIRST = 2180
POLAND = 48, 13, 56, 25


@pytest.fixture(autouse=True)
def own_cache(monkeypatch, tmp_path):
    monkeypatch.setenv("GGXF_PROJ_CACHE", str(tmp_path / "cache"))


@pytest.fixture
def polish(save):
    crss = {"source": 9701, "interpolation": 9702, "target": 9651}
    return save(geoid(group(box(*POLAND, plane)), **crss))


@pytest.fixture
def american(save):
    content = geoid(
        group(box(38, -80, 42, -70, plane)), source=6319, interpolation=6318, target=5703
    )
    return save(content)


def table(model, text, **options):
    output = io.StringIO()
    try:
        return ggxf_proj.transform(model, io.StringIO(text), output, **options)
    except ggxf_proj.VerificationError:
        assert output.getvalue() == ""
        raise


def dem(path, side=4, pixel=1.0):
    place = {"crs": f"EPSG:{NORTHING_FIRST}", "dtype": "float32"}
    place["transform"] = rasterio.Affine(pixel, 0, 637_000, 0, -pixel, 486_000)
    with rasterio.open(path, "w", "GTiff", side, side, 1, **place) as file:
        file.write(np.full((1, side, side), 100, "f4"))
    return path


def cloud(path, count=50):
    header = laspy.LasHeader(point_format=6, version="1.4")
    header.scales, header.offsets = [0.01] * 3, [637_000, 486_000, 0]
    header.add_crs(pyproj.CRS(NORTHING_FIRST))
    las = laspy.LasData(header)
    spread = np.random.default_rng(1).uniform(0, 5000, (3, count))
    las.x, las.y, las.z = spread + np.array([[637_000], [486_000], [0]])
    las.write(path)
    return path


def vector(path):
    line = shapely.to_wkb([shapely.LineString([(637_000, 486_000, 9), (637_500, 486_100, 8)])])
    crs = f"EPSG:{NORTHING_FIRST}"
    pyogrio.raw.write(path, line, [], [], crs=crs, geometry_type="LineString Z")
    return path


KINDS = {".tif": dem, ".las": cloud, ".laz": cloud}
KINDS |= dict.fromkeys([".gpkg", ".shp", ".geojson", ".fgb"], vector)


def assert_stopped(model, source, **options):
    output = source.parent / "out" / source.name
    with pytest.raises(ggxf_proj.MismatchError, match="fault is ours"):
        ggxf_proj.transform(model, source, output, **options)
    assert not output.parent.exists()


# A Shapefile's .prj has no axes, and so never puts the northing first.
@pytest.mark.parametrize("suffix", [suffix for suffix in KINDS if suffix != ".shp"])
@pytest.mark.slow
def test_the_swap_of_x_and_y_put_back(polish, tmp_path, monkeypatch, suffix):
    source = KINDS[suffix](tmp_path / f"in{suffix}")
    tally = ggxf_proj.transform(polish, source, tmp_path / f"right{suffix}")
    assert tally.check.places and "Checked a second way" in str(tally)
    monkeypatch.setattr(Axes, "declared", property(lambda axes: axes))
    assert_stopped(polish, source)


@pytest.mark.parametrize("suffix", [".gpkg", ".fgb"])
def test_a_writer_of_geometries_changes_them(polish, tmp_path, monkeypatch, suffix):
    write = Geometries.with_points
    monkeypatch.setattr(Geometries, "with_points", lambda self, points: write(self, points + 0.001))
    assert_stopped(polish, vector(tmp_path / f"in{suffix}"))


def test_a_stream_a_transformer_and_a_batch_are_stopped_too(polish, tmp_path, monkeypatch):
    monkeypatch.setattr(Axes, "declared", property(lambda axes: axes))
    options = {"from_crs": NORTHING_FIRST, "to_crs": NORTHING_FIRST, "always_xy": True}
    with pytest.raises(ggxf_proj.MismatchError):
        table(polish, "637000 486000 100\n", **options)
    with pytest.raises(ggxf_proj.MismatchError):
        ggxf_proj.Transformer.from_ggxf(polish, **options)
    tally = ggxf_proj.transform(polish, [dem(tmp_path / "a.tif")], tmp_path / "batch")
    assert tally.exit_status == 1 and not (tmp_path / "batch" / "a.tif").exists()


def test_the_planner_rounds_the_epoch(save, tmp_path, monkeypatch):
    drift = [{"functionType": "linear", "functionReferenceEpoch": 2000.0}]
    model = save(deformation(group(box(*POLAND, lambda *_: (0.04, 0, 0)), timeFunctions=drift)))
    build = planner.build_operation
    monkeypatch.setattr(
        planner, "build_operation", lambda data, epoch, *rest: build(data, round(epoch, 1), *rest)
    )
    with pytest.raises(ggxf_proj.VerificationError, match=r"0\.001[56]\d* m from"):
        ggxf_proj.convert(model, tmp_path / "out", epoch=2020.04)
    with pytest.raises(ggxf_proj.VerificationError):
        table(model, "52 19 100\n", epoch=2020.04)


def test_the_planner_drops_the_unit_of_the_target_crs(american, monkeypatch):
    assert ggxf_proj.verify(american, target_crs=6360).passed
    monkeypatch.setattr(planner, "with_chosen_axes", lambda operation, *_: operation)
    assert not ggxf_proj.verify(american, target_crs=6360).passed


def test_the_manifests_target_gets_the_sources_axes(save, monkeypatch):
    model = save(geoid(source=6319, interpolation=6318, target=6360))
    make = writer.operation_record

    def faulty(*arguments):
        record = make(*arguments)
        return replace(record, target=replace(record.target, scales=record.source.scales))

    monkeypatch.setattr(writer, "operation_record", faulty)
    assert not ggxf_proj.verify(model).passed
    monkeypatch.setattr(converting, "bundle_faults", lambda *_: [])
    with pytest.raises(ggxf_proj.MismatchError):
        table(model, "41 11 100\n", to_crs=5703)


def test_a_change_of_frame_moves_orthometric_heights(american, monkeypatch):
    options = {"to_crs": "EPSG:9990+5703", "epoch": 2020}
    assert table(american, "40 -75 100\n", **options).check.places == 1
    monkeypatch.setattr(links, "_change", lambda path, _: links.steps_of(path))
    with pytest.raises(ggxf_proj.MismatchError, match=r"is 1\.2\d* m from"):
        table(american, "40 -75 100\n", **options)


def test_the_feet_of_the_target_are_ignored(american, monkeypatch):
    user_end = joining.user_end

    def in_metres(*arguments):
        end = user_end(*arguments)
        return replace(end, axes=end.axes.with_height(1.0))

    monkeypatch.setattr(joining, "user_end", in_metres)
    with pytest.raises(ggxf_proj.MismatchError):
        table(american, "40 -75 100\n", to_crs="EPSG:6360")


def test_a_cached_part_of_another_model_is_reused(save, monkeypatch):
    def raised_by(metres):
        grid = box(30, 0, 50, 20, lambda *at: plane(*at) + metres, shape=(41, 41))
        return save(geoid(group(grid)), f"{metres}.ggxf")

    monkeypatch.setattr(parts, "BIG_MODEL", 0)
    table(raised_by(0.05), "41.5 11.5 100\n")
    other = ggxf_proj.Bundle.open(ggxf_proj.list_cache()[0].directory)
    monkeypatch.setattr(parts, "covering_bundle", lambda *_: other)
    with pytest.raises(ggxf_proj.MismatchError, match=r"0\.0(5|499\d) m from"):
        table(raised_by(0), "41.5 11.5 100\n")


@pytest.mark.slow
def test_a_cached_grid_is_raised_and_its_hash_renewed(american, tmp_path):
    bundle = ggxf_proj.Transformer.from_ggxf(american).bundle
    higher = geoid(
        group(box(38, -80, 42, -70, lambda *at: plane(*at) + 0.05)),
        source=6319,
        interpolation=6318,
        target=5703,
    )
    ggxf_proj.convert(write_yaml(tmp_path / "higher.yaml", higher), tmp_path / "b", name="model")
    (bundle.directory / "model.tif").unlink()
    shutil.copy(tmp_path / "b" / "model.tif", bundle.directory)
    manifest = json.loads(bundle.files[-1].read_text())
    manifest["files"]["model.tif"] = sha256_of(bundle.directory / "model.tif")
    bundle.files[-1].write_text(json.dumps(manifest))
    done = cli("transform", american, 40, -75, 100)
    assert (done.returncode, done.stdout) == (1, "") and "fault is ours" in done.stderr
    assert "`ggxf-proj cache clear`" in done.stderr
    assert cli("cache", "clear").returncode == 0
    assert cli("transform", american, 40, -75, 100).returncode == 0


def test_the_rasters_lattice_is_half_a_pixel_off(polish, tmp_path, monkeypatch):
    source = dem(tmp_path / "in.tif", side=256, pixel=500.0)
    centres = raster._centres
    monkeypatch.setattr(raster, "_centres", lambda a, row, col: centres(a, row - 0.5, col - 0.5))
    assert_stopped(polish, source)


def test_las_truncates_where_it_should_round(polish, tmp_path, monkeypatch):
    class Truncating:
        rint = staticmethod(np.floor)

        def __getattr__(self, name):
            return getattr(np, name)

    monkeypatch.setattr(moving, "np", Truncating())
    assert_stopped(polish, cloud(tmp_path / "in.las"))


def test_points_are_found_again_in_a_cloud_from_which_some_were_dropped(polish, tmp_path):
    las = laspy.read(cloud(tmp_path / "in.las", 120_000))
    las.Y[::7] += 90_000_000
    las.write(tmp_path / "in.laz")
    tally = ggxf_proj.transform(polish, tmp_path / "in.laz", tmp_path / "out.laz", drop_failed=True)
    assert tally.failed == 17_143 and tally.check.places > 100


def assert_no_false_alarm(path, **options):
    """At the verifier's probes, which seek out holes, seams, jumps, edges and poles."""
    with opened(path, options) as (_, dataset):
        operation = planner.operation_for(dataset, settings_of(dataset, options))
        reference = Reference(operation, (1995.0, 2030.0), 1e-4)
        sides = reference.grid_side, reference.other_side
        epochs = reference.probes.epoch
    checked = 0
    for points, inverse in zip(sides, (reference.starts_at_target, None), strict=True):
        inverse = not reference.starts_at_target if inverse is None else inverse
        rows = np.vstack([points, epochs]).T
        rows = rows[np.isfinite(rows).all(axis=1)]
        text = "".join(" ".join(f"{value:.13f}" for value in row) + "\n" for row in rows)
        checked += table(path, text, inverse=inverse, columns=[1, 2, 3, 4], **options).check.places
    assert checked


@pytest.fixture
def every_row_is_checked(monkeypatch):
    every = lambda points, most=0: np.arange(points.shape[1])  # noqa: E731
    monkeypatch.setattr("ggxf_proj.datasets.tables.table_file.places_among", every)
    monkeypatch.setattr("ggxf_proj.verification.second_opinion.comparison.places_among", every)


@pytest.mark.parametrize("number", range(int(os.environ.get("GGXF_PROJ_EXAMPLES", "8"))))
@pytest.mark.slow
def test_no_false_alarm_on_a_random_model(save, every_row_is_checked, number):
    content, options = drawn_model(Random(number))
    assert_no_false_alarm(save(content), **options)


@pytest.mark.parametrize("number", [5169, 5185, 5262, 1_000_000_000])
@pytest.mark.slow
def test_no_false_alarm_on_a_hard_model(save, every_row_is_checked, number):
    content, options = hard_model(number)
    assert_no_false_alarm(save(content), **options)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("annex-e/GGXFspec-E1.ggxf", {}),
        ("south-africa/SAGeoid2010_Dataset.ggxf", {}),
        ("puerto-rico/PRGEOID18.ggxf", {}),
        ("alaska/alaska_velocity.ggxf", {"target_epoch": 2030}),
        ("new-zealand/nzgd2000-20180701.ggxf", {}),
    ],
)
@pytest.mark.slow
def test_no_false_alarm_on_a_published_model(every_row_is_checked, name, options):
    assert_no_false_alarm(published(f"ogc/{name}"), **options)
