"""The record of a job. The geoid is ``models.plane``, so its corrections have a closed form."""

import hashlib
import io
import json
import os
import shlex
import shutil
import threading
import warnings
from pathlib import Path

import laspy
import models
import numpy as np
import openpyxl
import pyproj
import pytest
import rasterio
from running import EXAMPLES, ROOT, cli

import ggxf_proj
from ggxf_proj import OptionError, OutputError
from ggxf_proj.datasets.batch.records import BatchRecord, record_path
from ggxf_proj.datasets.job_report.page import job_page

STORED = ROOT / "tests" / "stored"
TABLE = "latitude,longitude,height\n41,11,100.0000\n40.5,12,7.0000\n"


@pytest.fixture
def geoid(save, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.csv").write_text(TABLE)
    return save(models.geoid())


def sha(path):
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()


def reported(model, source, output, **options):
    Path("r.json").unlink(missing_ok=True)
    ggxf_proj.transform(model, source, output, report="r.json", **options)
    return json.loads(Path("r.json").read_text())


def assert_lowered_by(report, heights, over="all points"):
    least, greatest = (pytest.approx(-end(heights), abs=1e-4) for end in (np.max, np.min))
    assert report["correction"] == {"up": {"least": least, "greatest": greatest, "over": over}}


def workbook(name):
    book = openpyxl.Workbook()
    for row in (["lat", "lon", "height"], [41, 11, 100], [None, None, None, "=1+1"]):
        book.active.append(row)
    book.save(name)
    return name


def test_a_table_with_a_failed_point(geoid):
    lat, lon = np.random.default_rng(1).uniform([40, 10], [42, 13], (5000, 2)).round(6).T
    rows = "".join(f"{a},{b},50.0\n" for a, b in zip(lat, lon, strict=True))
    Path("a.csv").write_text(f"lat,lon,height\n{rows}60,11,0\n40,13,x\n")
    before = sha("a.csv")
    report = reported(geoid, "a.csv", "a.csv", force=True)
    assert_lowered_by(report, models.plane(lat, lon))
    assert (report["points"], report["failures"]) == (5002, {"outside": 1, "unreadable": 1})
    (file,) = report["files"]
    assert (file["inputs"][0]["sha256"], file["outputs"][0]["sha256"]) == (before, sha("a.csv"))
    assert report["models"][0]["sha256"] == sha(geoid)
    assert report["check"]["places"] > 100
    assert file["versions"]["PROJ"] == pyproj.proj_version_str
    assert file["layers"][0]["source"]["code"] == "EPSG:4979"


def test_a_raster_in_feet_counts_no_empty_pixel(geoid):
    affine = rasterio.Affine(0.01, 0, 10.995, 0, -0.01, 41.005)
    values = np.full((1, 40, 50), 100.0)
    values[0, 0] = -9999
    with rasterio.open("a.tif", "w", "GTiff", 50, 40, 1, "EPSG:4326", affine, "float64") as file:
        file.nodata = -9999
        file.write(values)
    report = reported(geoid, "a.tif", "b.tif", height_unit="ft")
    assert_lowered_by(report, [models.plane(40.99, 11), models.plane(40.61, 11.49)])
    assert report["files"][0]["layers"][0]["target"]["units"][2] == "foot"


def test_a_point_cloud_and_a_vector_file(geoid):
    header = laspy.LasHeader(version="1.4", point_format=6)
    header.add_crs(pyproj.CRS(32632))
    header.scales, header.offsets = np.full(3, 0.001), np.array([668e3, 4540e3, 0])
    las = laspy.LasData(header)
    x, y = np.random.default_rng(1).uniform([668e3, 4540e3], [669e3, 4541e3], (3000, 2)).T
    las.x, las.y, las.z = x, y, np.full(3000, 100.0)
    las.write("a.las")
    lat, lon = pyproj.Transformer.from_crs(32632, 4326).transform(x, y)
    assert_lowered_by(reported(geoid, "a.las", "b.las"), models.plane(lat, lon))
    line = {"type": "LineString", "coordinates": [[11, 41, 5], [12, 40.5, 6]]}
    features = [{"type": "Feature", "properties": {}, "geometry": line}]
    Path("a.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    report = reported(geoid, "a.geojson", "b.shp")
    assert_lowered_by(report, [30.25, 29.75])
    outputs = {item["name"]: item["sha256"] for item in report["files"][0]["outputs"]}
    assert outputs["b.dbf"] == sha("b.dbf")


def test_a_change_of_projection_is_no_correction(geoid, save):
    shift = models.box(40, 10, 42, 13, lambda lat, lon: (1 + 0 * lat, -2 + 0 * lon))
    model = save(models.offsets(models.group(shift)), "shift.yaml")
    Path("a.csv").write_text("latitude,longitude\n41,11\n")
    correction = reported(model, "a.csv", "b.csv", to_crs=25832)["correction"]
    # One second of arc at 41 degrees, on the International ellipsoid.
    assert correction["north"]["least"] == pytest.approx(30.849, abs=0.002)
    assert correction["east"]["least"] == pytest.approx(-2 * 23.372, abs=0.003)
    assert "up" not in correction


def test_steps_and_epochs(geoid, save):
    model = save(models.geoid(source=7912, interpolation=9000), "itrf.yaml")
    options = {"from_crs": 7931, "via": "EPSG:8405", "epoch": 2020}
    report = reported(model, "a.csv", "b.csv", **options)
    frame, model = report["files"][0]["layers"][0]["steps"]
    assert (frame["code"], frame["accuracy"], model["kind"]) == ("EPSG:8405", 0, "model")
    assert report["files"][0]["layers"][0]["source"]["epoch"] == 2020
    report = reported(EXAMPLES / "vale-motion.yaml", EXAMPLES / "points.csv", "c.csv")
    epochs = report["files"][0]["layers"][0]["point_epochs"]
    assert (epochs["least"], epochs["greatest"]) == (2015, 2025)


def test_streams_are_hashed_as_they_pass(geoid):
    done = cli("transform", geoid, "--report", "r.json", stdin=TABLE, cwd=Path.cwd())
    report = json.loads(Path("r.json").read_text())
    assert shlex.split(report["command"])[1:] == ["transform", str(geoid), "--report", "r.json"]
    for found in (report, reported(geoid, io.StringIO(TABLE), io.StringIO())):
        (file,) = found["files"]
        assert file["inputs"][0]["sha256"] == hashlib.sha256(TABLE.encode()).hexdigest()
        assert file["outputs"][0]["sha256"] == hashlib.sha256(done.stdout.encode()).hexdigest()


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_has_no_hash(geoid):
    os.mkfifo("pipe")
    threading.Thread(target=Path("pipe").write_text, args=[TABLE], daemon=True).start()
    report = reported(geoid, "pipe", "b.csv")
    assert (report["points"], report["files"][0]["inputs"][0]["sha256"]) == (2, None)
    assert "a pipe is read only once" in job_page(report)


def test_the_command_from_python_does_the_same(geoid):
    options = {"columns": [1, 2, 3], "bbox": (-1, 40, 13, 42), "from_crs": pyproj.CRS(4979)}
    report = reported(geoid, "a.csv", "b c.csv", decimals=0, status=True, force=True, **options)
    Path("b c.csv").unlink()
    assert cli(*shlex.split(report["command"])[1:], cwd=Path.cwd()).returncode == 0
    assert sha("b c.csv") == report["files"][0]["outputs"][0]["sha256"]


def test_refusals_come_first_and_a_job_without_output_has_no_report(geoid, build):
    bundle = build(models.geoid())
    manifest = bundle.directory / f"{bundle.name}.manifest.json"
    shutil.copy("a.csv", "a.json")
    for report, role in (("a.json", "an input"), ("b.json", "an output"), (manifest, "a model")):
        with pytest.raises(OutputError, match=role):
            ggxf_proj.transform(manifest, "a.json", "b.json", report=report, force=True)
    with pytest.raises(OutputError, match="an output"):
        ggxf_proj.transform(geoid, ["a.json"], "out", report="out/a.json", force=True)
    with pytest.raises(OutputError, match="it exists"):
        ggxf_proj.transform(geoid, "a.csv", "b.json", report="a.json")
    with pytest.raises(OptionError, match=r"\.json or \.html"):
        ggxf_proj.transform(geoid, "a.csv", "b.json", report="r.pdf")
    with pytest.raises(ggxf_proj.InputError):
        ggxf_proj.transform(geoid, "none.csv", "b.json", report="new/r.json")
    assert ggxf_proj.transform(geoid, ["none.csv"], "out", report="new/r.json").errors
    assert not any(map(os.path.exists, ("b.json", "out", "new")))


def test_a_batch_reports_finished_and_failed_files_and_their_warnings(geoid):
    inputs = ["a.csv", workbook("b.xlsx"), "none.csv"]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        first = ggxf_proj.transform(geoid, inputs[1:], "out")
    report = reported(geoid, inputs, "out")
    assert [file["status"] for file in report["files"]] == ["written", "finished already", "failed"]
    table, book, missing = report["files"]
    assert "none.csv" in missing["error"]
    assert table["warnings"] == []
    assert "formula" in book["warnings"][0]
    assert book["outputs"][0]["sha256"] == sha("out/b.xlsx")
    assert (first.check.places, report["check"]["places"]) == (1, 3)
    assert_lowered_by(report, [30.25, 29.75], "the checked places")


def test_workers_send_their_evidence(geoid):
    distributed = pytest.importorskip("distributed")
    settings = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, processes=False, **settings) as cluster:
        report = reported(geoid, ["a.csv"], "out", scheduler=cluster.scheduler_address)
    assert_lowered_by(report, [30.25, 29.75])
    assert report["models"][0]["sha256"] == sha(geoid)


def test_a_file_is_redone_only_for_a_report_that_its_record_cannot_give(geoid):
    ggxf_proj.transform(geoid, ["a.csv"], "out")
    path = record_path(Path("out/a.csv"))
    record = json.loads(path.read_text())
    old = {key: record[key] for key in record.keys() - {"check", "evidence", "seal"}}
    for content in (old | {"format_version": 1}, record | {"evidence": {"layers": 7}}):
        path.write_text(json.dumps(content))
        assert ggxf_proj.transform(geoid, ["a.csv"], "out").skipped
        assert reported(geoid, ["a.csv"], "out")["files"][0]["status"] == "written"


def test_the_page_stands_alone_and_escapes_text(geoid, save):
    model = save(models.geoid(title="<script>&"), "odd.yaml")
    ggxf_proj.transform(model, "a.csv", "b.csv", report="r.html")
    page = Path("r.html").read_text("utf-8")
    for text in ("&lt;script&gt;&amp;", "<svg", sha("b.csv"), "-30.2500 to -29.7500, over all"):
        assert text in page
    assert "<script" not in page
    assert "http" not in page


@pytest.mark.parametrize("version", [1, 2])
def test_stored_batch_records_open(version):
    folder = STORED / f"batch-format-{version}"
    record = BatchRecord.beside(folder / "points.csv")
    assert record.unchanged(folder) == {"points.csv"}
    assert (record.tally.points, record.tally.check.places) == (3, 3 * (version - 1))


def test_the_stored_report_has_the_fields_of_a_new_one(geoid):
    def fields(item):
        if isinstance(item, dict):
            return {key: fields(value) for key, value in item.items() if key != "versions"}
        return fields(item[0]) if isinstance(item, list) and item else None

    stored = json.loads((STORED / "job-report-format-1.json").read_text())
    new = reported(EXAMPLES / "vale-geoid.yaml", EXAMPLES / "points.csv", "b.csv")
    assert fields(new) == fields(stored)
