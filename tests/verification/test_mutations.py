"""The mutation check: faults put into the converter on purpose, each of which must be caught.

A fault on the way to a TIFF must fail the read-back. One in code that the verifier shares must
fail a named test, which is run against a changed copy of the source.
"""

import json
import os
import shutil
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import rasterio
from models import box, deformation, geoid, group, model, offsets, parameter, plane
from running import ROOT

import ggxf_proj
from converters.writers import geotiff
from ggxf_proj.conversion import converting
from ggxf_proj.runtime.storage import sha256_of
from proj_pipelines.steps import bicubic


def area(field, shape=(9, 11), **more):
    return group(box(40, 10, 42, 13, field, shape), **more)


def wavy(lat, lon):
    return 0.3 * np.sin(3 * lat) * np.cos(2 * lon)


def holed(lat, lon):
    return np.where((lat == 41) & (np.abs(lon - 11.5) < 0.01), np.nan, plane(lat, lon))


def nested():
    child = box(40.5, 11, 41, 12, lambda *at: plane(*at) + 0.1, name="child")
    return geoid(group(box(40, 10, 42, 13, plane, children=[child])))


def nested_offsets():
    def field(lat, lon):
        return lat / 40, -lon / 4

    return offsets(
        group(box(40, 10, 42, 13, field, children=[box(40.5, 11, 41, 12, field, name="child")]))
    )


def velocities():
    names = [parameter(f"velocity{axis}", "mm/yr") for axis in ("East", "North", "Up")]
    return model("velocityGrid", names, [area(lambda a, b: (a, b, a - b))], 7912, 7912, 9000)


def motion():
    linear = [{"functionType": "linear", "functionReferenceEpoch": 2000.0}]
    return deformation(
        area(lambda a, b: (holed(a, b) / 900, a / 900, b / 900), timeFunctions=linear)
    )


def gravity(field=plane):
    names = [parameter("gravityAnomaly", "milligal")]
    return model("gravity", names, [area(field)], None, None)


MODELS = {
    "geoid": lambda: geoid(area(plane)),
    "tiled geoid": lambda: geoid(area(plane, (1100, 1100))),
    "holed geoid": lambda: geoid(area(holed)),
    "nested geoid": nested,
    "bicubic geoid": lambda: geoid(area(wavy, method="bicubic")),
    "offsets": lambda: offsets(area(lambda lat, lon: (lat / 40, -lon / 4))),
    "nested offsets": nested_offsets,
    "velocities": velocities,
    "motion": motion,
    "gravity": gravity,
}


def source_of(save, name):
    options = {"target_epoch": 2030} if name == "velocities" else {}
    return save(MODELS[name](), "model.ggxf"), options


def in_store(suffix, change):
    """A fault in the writer, after it has filled a window of one file."""

    def inject(monkeypatch):
        store = geotiff._store

        def faulty(out, file, *rest):
            store(out, file, *rest)
            if file.name == f"model{suffix}.tif":
                change(out)

        monkeypatch.setattr(geotiff, "_store", faulty)

    return inject


def in_plan(suffix, change):
    """A fault in the planner, which the manifest repeats and the verifier is handed too."""

    def inject(monkeypatch):
        make_plan = converting.make_plan

        def faulty(*arguments):
            plan = make_plan(*arguments)
            name = f"model{suffix}.tif"
            return replace(
                plan, grids=tuple(change(f) if f.name == name else f for f in plan.grids)
            )

        monkeypatch.setattr(converting, "make_plan", faulty)

    return inject


def in_subgrids(suffix, change):
    return in_plan(suffix, lambda file: replace(file, subgrids=tuple(map(change, file.subgrids))))


def in_read(suffix, change):
    def changed(subgrid):
        def read(*arguments):
            values = np.array(subgrid.read(*arguments))
            change(values)
            return values

        return replace(subgrid, read=read)

    return in_subgrids(suffix, changed)


def in_bands(suffix, change):
    return in_plan(suffix, lambda file: replace(file, bands=tuple(change(*file.bands))))


def zero_a_strip(values):
    values[5:7] = 0


def raise_a_node(values):
    values[-1, 1] += 1


def zero_the_holes(values):
    values[~np.isfinite(values)] = 0


def nan_at_holes(values):
    values[np.isinf(values)] = np.nan


def punch_a_hole(values):
    values[0, 0] = np.inf


def half_a_cell(subgrid):
    affine = subgrid.affine
    return replace(subgrid, affine=affine._replace(x=affine.x + affine.dx / 2))


def times(factor, band):
    return replace(band, scale=band.scale * factor)


def swapped(a, b):
    return replace(a, parameter=b.parameter), replace(b, parameter=a.parameter)


def labelled(band, **metadata):
    return replace(band, metadata=metadata)


def other_differences(monkeypatch):
    true = bicubic._second_difference
    monkeypatch.setattr(bicubic, "_second_difference", lambda grid, axes: true(grid, (0,)))


FAULTS = {
    "a strip of rows zeroed": ("tiled geoid", in_store("", zero_a_strip)),
    "a strip of rows read as zero": ("geoid", in_read("", zero_a_strip)),
    "one node raised": ("tiled geoid", in_store("", raise_a_node)),
    "holes written as 0": ("holed geoid", in_store("", zero_the_holes)),
    "holes read as 0": ("holed geoid", in_read("", zero_the_holes)),
    "holes written as NaN": ("holed geoid", in_store("", nan_at_holes)),
    "a hole where there is none": ("geoid", in_store("", punch_a_hole)),
    "longitude negated": ("offsets", in_bands("", lambda a, b: (a, times(-1, b)))),
    "two bands swapped": ("offsets", in_bands("", swapped)),
    "longitude labelled west": (
        "offsets",
        in_bands("", lambda a, b: (a, labelled(b, positive_value="west"))),
    ),
    "a constant that was not subtracted": (
        "offsets",
        in_bands("", lambda a, b: (labelled(a, constant_offset="1"), b)),
    ),
    "a band left out": ("offsets", in_bands("", lambda a, b: (a,))),
    "m/yr labelled mm/yr": ("velocities", in_bands("", lambda *all: (times(1e-3, b) for b in all))),
    "the wrong TYPE": (
        "geoid",
        in_plan("", lambda f: replace(f, metadata={"TYPE": "HORIZONTAL_OFFSET"})),
    ),
    "the wrong CRS": ("geoid", in_plan("", lambda f: replace(f, crs=f.crs.from_epsg(4230)))),
    "nodes half a cell off": ("offsets", in_subgrids("", half_a_cell)),
    "the last row left out": (
        "offsets",
        in_subgrids("", lambda s: replace(s, height=s.height - 1)),
    ),
    "a child left out": (
        "nested geoid",
        in_plan("", lambda f: replace(f, subgrids=f.subgrids[:1])),
    ),
    "a node of content without an operation": ("gravity", in_read("", raise_a_node)),
    "a working grid's node": ("nested offsets", in_read("_shift", raise_a_node)),
    "a working grid's scale": (
        "nested offsets",
        in_bands("_shift", lambda a, b: (times(1.00001, a), b)),
    ),
    "a node of edge padding": ("offsets", in_read("_apron_offsets", raise_a_node)),
    "a node of defmodel's edge padding": ("nested offsets", in_read("_apron_shift", raise_a_node)),
    "values outside the extent": ("offsets", in_read("_extent_outside", zero_the_holes)),
    "a hole in the extent": ("offsets", in_store("_extent", punch_a_hole)),
    "a mask without its holes": ("motion", in_read("_holes", zero_the_holes)),
    "a filled grid's node": ("motion", in_read("_filled_shift", raise_a_node)),
    "one count in a second difference": ("bicubic geoid", in_store("_dii", raise_a_node)),
    "a mixed difference's sign": ("bicubic geoid", in_bands("_diijj", lambda b: (times(-1, b),))),
    "differences along the wrong axis": ("bicubic geoid", other_differences),
    "a node of q": ("bicubic geoid", in_read("_qv", raise_a_node)),
}


@pytest.mark.parametrize("name", MODELS)
def test_each_model_passes_without_a_fault(save, build, name):
    path, options = source_of(save, name)
    bundle = build(path, **options)
    nodes = 0
    for file in bundle.directory.glob("*.tif"):
        with rasterio.open(file) as first:
            images = first.subdatasets or [file]
        for image in images:
            with rasterio.open(image) as raster:
                nodes += raster.width * raster.height
    assert bundle.report.nodes.count == nodes


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_in_the_converter_fails_the_read_back(save, monkeypatch, fault):
    name, inject = FAULTS[fault]
    path, options = source_of(save, name)
    inject(monkeypatch)
    report = ggxf_proj.verify(path, **options)
    assert report.nodes.failed and not report.passed


def restamp(bundle, **entries):
    content = json.loads(bundle.files[-1].read_text()) | entries
    content["files"] = {name: sha256_of(bundle.directory / name) for name in content["files"]}
    bundle.files[-1].write_text(json.dumps(content))


@pytest.mark.parametrize(
    "fault", ["one node raised", "two bands swapped", "a node of edge padding", "a node of q"]
)
@pytest.mark.slow
def test_a_stored_fault_is_found_by_its_values_whichever_release_wrote_it(
    save, build, monkeypatch, fault
):
    name, inject = FAULTS[fault]
    path, _ = source_of(save, name)
    with monkeypatch.context() as patch:
        inject(patch)
        bundle = build(path, verify=False)
    for entries in ({}, {"generator": "ggxf-proj 0.0.1"}):
        restamp(bundle, **entries)
        report = ggxf_proj.verify(path, bundle.directory)
        assert report.nodes.failed and not report.faults


def test_a_bundle_with_other_working_files_passes(save, build):
    path, _ = source_of(save, "nested offsets")
    bundle = build(path)
    (bundle.directory / "model_shift.tif").rename(bundle.directory / "model_other.tif")
    for file in bundle.directory.glob("*.json"):
        file.write_text(file.read_text().replace("model_shift.tif", "model_other.tif"))
    restamp(bundle)
    report = ggxf_proj.verify(path, bundle.directory)
    assert report.passed and "model_other.tif" in report.nodes.note


@pytest.mark.parametrize(
    ("name", "operator"),
    [
        ("geoid", "vgridshift"),
        ("offsets", "gridshift and hgridshift"),
        ("velocities", "deformation"),
        ("motion", "defmodel"),
    ],
)
def test_a_standalone_tiff_is_run_through_its_operator(save, name, operator):
    path, options = source_of(save, name)
    assert f"through {operator} alone" in ggxf_proj.verify(path, **options).nodes.note


@pytest.mark.parametrize(("east", "columns"), [(180, 9), (180, 3), (179.99, 9)])
def test_padding_round_the_globe_is_no_fault(build, east, columns):
    field = box(-60, -180, 60, east, lambda lat, lon: (lat / 60, 90 + lat / 60), (5, columns))
    report = build(offsets(group(field, method="biquadratic"))).report
    assert report.nodes.count and not report.nodes.failed


def test_right_nodes_in_the_wrong_order_fail_in_the_operator(save, monkeypatch):
    first = box(40, 10, 42, 13, lambda *_: (1, 2), name="first", gridPriority=2)
    second = box(41, 11, 43, 14, lambda *_: (3, 4), name="second", gridPriority=1)
    in_plan("", lambda file: replace(file, subgrids=file.subgrids[::-1]))(monkeypatch)
    report = ggxf_proj.verify(save(offsets(group(first, second))))
    assert not report.passed and not report.probes.failed
    assert {residual.what for residual in report.nodes.residuals} == {"hgridshift", "gridshift"}


@pytest.mark.parametrize("make", [lambda field: geoid(area(field)), gravity])
def test_a_model_of_nothing_but_holes_does_not_pass(save, make):
    report = ggxf_proj.verify(save(make(lambda lat, lon: lat * np.nan), "model.ggxf"))
    assert not report.passed and "no values" in str(report)


CONVENTIONS = "ggxf_core/standard/conventions.py"
CONTENT_TESTS = "tests/pipelines/test_content_types.py"
SHARED_FAULTS = {
    "the geoid's sign": (
        CONVENTIONS,
        ('"geoidHeight": Effect(UP, -1)', '"geoidHeight": Effect(UP, 1)'),
        "test_heights_and_depths_above_a_surface",
    ),
    "the velocity's sign": (
        "ggxf_core/evaluation/operation.py",
        ("reference=target_epoch, scale=-1.0", "reference=target_epoch, scale=1.0"),
        "test_velocities_east_north_up",
    ),
    "a half-cell shift": (
        "ggxf_core/model/grid_geometry.py",
        ("origin = rows[:, 0].copy()", "origin = rows[:, 0] + rows[:, 1] / 2"),
        "test_heights_and_depths_above_a_surface",
    ),
    "the sign of a westing": (
        CONVENTIONS,
        ('"westingOffset": Effect(EAST, -1)', '"westingOffset": Effect(EAST)'),
        "test_westing_and_southing",
    ),
}


@pytest.mark.parametrize("fault", SHARED_FAULTS)
@pytest.mark.slow
def test_a_fault_in_shared_code_fails_a_named_test(tmp_path, fault):
    file, (old, new), test = SHARED_FAULTS[fault]
    shutil.copytree(ROOT / "ggxf_core", tmp_path / "ggxf_core")
    source = (tmp_path / file).read_text("utf-8")
    assert source.count(old) == 1
    (tmp_path / file).write_text(source.replace(old, new), "utf-8")
    # ``python -m`` looks in its working folder first, and finds the changed package there.
    # The checkout's own conftest.py is left out, since pytest would put its folder before that.
    options = ["-x", "--tb=line", "-p", "no:cacheprovider", f"--basetemp={tmp_path / 'run'}"]
    options.append(f"--confcutdir={ROOT / 'tests'}")
    done = subprocess.run(
        [sys.executable, "-m", "pytest", *options, f"{ROOT / CONTENT_TESTS}::{test}"],
        cwd=tmp_path,
        env=os.environ | {"PYTEST_ADDOPTS": "", "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"},
        capture_output=True,
        text=True,
        check=False,
    )
    # The test's own closed form must be what fails: not an import, and not the verifier.
    assert done.returncode == 1 and "1 failed" in done.stdout, done.stdout
    assert "assert" in done.stdout.lower() and "VerificationError" not in done.stdout, done.stdout
