"""Several inputs into one folder: reruns, bad files, and a real Dask cluster."""

import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import models
import numpy as np
import pytest
import rasterio
from running import cli

import ggxf_proj
from ggxf_proj import OptionError, OutputError


@pytest.fixture
def geoid(save):
    return save(models.geoid())


def table(path, height=100.0, rows=1, lat=41):
    path.parent.mkdir(exist_ok=True)
    path.write_text("latitude,longitude,height\n" + f"{lat},11,{height:.4f}\n" * rows)
    return path


def height_in(path):
    return float(path.read_text().split(",")[-1])


def raster(path):
    affine = rasterio.Affine(0.01, 0, 10.995, 0, -0.01, 41.005)  # The first pixel is at 41, 11.
    with rasterio.open(path, "w", "GTiff", 4, 4, 1, "EPSG:4326", affine, "float64") as file:
        file.write(np.full((1, 4, 4), 100.0))
    return path


def test_kinds_are_told_by_content_and_share_a_folder(geoid, tmp_path):
    inputs = [table(tmp_path / "a.csv"), raster(tmp_path / "b.tif")]
    tally = ggxf_proj.transform(geoid, inputs, tmp_path / "out", decimals=4)
    assert (tally.written, tally.errors, tally.points) == (inputs, {}, 17)
    assert height_in(tmp_path / "out/a.csv") == 100 - models.plane(41, 11)
    ggxf_proj.transform(geoid, inputs[1].rename(tmp_path / "b.csv"), tmp_path / "c.tif")
    for name in ("out/b.tif", "c.tif"):
        with rasterio.open(tmp_path / name) as file:
            assert file.read(1)[0, 0] == pytest.approx(100 - models.plane(41, 11), abs=1e-4)


def test_options_of_another_kind_are_refused(geoid, tmp_path):
    dem, out = raster(tmp_path / "dem.tif"), tmp_path / "out.tif"
    with pytest.raises(OptionError, match="--decimals is for tables"):
        ggxf_proj.transform(geoid, dem, out, decimals=0)
    with pytest.raises(OptionError, match="--drop-failed is for point clouds"):
        ggxf_proj.transform(geoid, table(tmp_path / "a.csv"), out, drop_failed=True)
    with pytest.raises(OptionError, match="name one with -o"):
        ggxf_proj.transform(geoid, dem)
    assert not out.exists()


def test_a_rerun_skips_what_is_finished_and_only_that(geoid, save, tmp_path):
    a, b, c = inputs = [table(tmp_path / f"{name}.csv") for name in "abc"]
    out = tmp_path / "out"
    ggxf_proj.transform(geoid, inputs, out)
    assert ggxf_proj.transform(geoid, inputs, out).skipped == inputs
    before = a.stat()
    os.utime(table(a, 200.0), ns=(before.st_atime_ns, before.st_mtime_ns))
    (out / "b.csv").unlink()
    tally = ggxf_proj.transform(geoid, inputs, out)
    assert (tally.written, tally.skipped, tally.points) == ([a, b], [c], 3)
    assert height_in(out / "a.csv") == 200 - models.plane(41, 11)
    assert ggxf_proj.transform(geoid, inputs, out, inverse=True).written == inputs
    save(models.geoid(models.group(models.box(40, 10, 42, 13, lambda lat, lon: 0 * lat + 7))))
    assert ggxf_proj.transform(geoid, inputs, out, inverse=True).written == inputs
    assert height_in(out / "c.csv") == 107


def test_foreign_and_edited_files_are_kept_without_force(geoid, tmp_path):
    inputs, out = [table(tmp_path / f"{name}.csv") for name in "abc"], tmp_path / "out"
    ggxf_proj.transform(geoid, [inputs[0], table(tmp_path / "other/c.csv", 5.0)], out)
    for name in ("a.csv", "b.csv"):
        (out / name).write_text("mine")
    kept = {path: path.read_bytes() for path in out.iterdir()}
    tally = ggxf_proj.transform(geoid, inputs, out)
    assert ["--force" in text for text in tally.errors.values()] == [True] * 3
    assert {path: path.read_bytes() for path in out.iterdir()} == kept
    assert ggxf_proj.transform(geoid, inputs, out, force=True).written == inputs


def test_equal_names_and_the_inputs_own_folder_are_refused(geoid, tmp_path):
    inputs = [table(tmp_path / "x/a.csv"), table(tmp_path / "y/A.csv")]
    with pytest.raises(OptionError, match="would both be written"):
        ggxf_proj.transform(geoid, inputs, tmp_path / "out")
    assert not (tmp_path / "out").exists()
    with pytest.raises(OutputError, match="this is an input"):
        ggxf_proj.transform(geoid, inputs[:1], tmp_path / "x", force=True)


def test_a_bad_file_stops_no_other_and_sets_the_exit_status(geoid, tmp_path):
    table(tmp_path / "a.csv"), table(tmp_path / "far.csv", lat=60)
    done = cli("transform", geoid, "gone.csv", "a.csv", "far.csv", "-o", "out", cwd=tmp_path)
    assert done.returncode == 2
    assert "gone.csv: no such file" in done.stderr
    assert "2 written, 0 finished already, 1 failed" in done.stderr
    again = cli("transform", geoid, "a.csv", "far.csv", "-o", "out", cwd=tmp_path)
    assert again.returncode == 1
    assert "far.csv: line 2: outside" in again.stderr


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="needs SIGKILL")
@pytest.mark.slow
def test_a_cluster_finishes_the_files_of_a_killed_worker(geoid, tmp_path):
    distributed = pytest.importorskip("distributed")
    inputs = [table(tmp_path / f"{number}.csv", number, rows=40_000) for number in range(6)]
    out, theirs = tmp_path / "out", tmp_path / "workers"
    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        local_directory=str(tmp_path),
        env={"GGXF_PROJ_CACHE": str(theirs)},
    )
    with cluster, distributed.Client(cluster) as client, ThreadPoolExecutor(1) as pool:
        address, pid = next(iter(client.run(os.getpid).items()))
        run = pool.submit(
            ggxf_proj.transform, geoid, inputs, out, scheduler=cluster.scheduler_address
        )
        # A work folder that has no owner yet is only removed after a day.
        while not (client.processing()[address] and any(out.glob(".ggxf-proj-work-*/new/*"))):
            assert not run.done(), run.result()
            time.sleep(0.005)
        os.kill(pid, signal.SIGKILL)
        tally = run.result(timeout=120)
        assert pid not in client.run(os.getpid).values()
    assert (tally.errors, tally.points) == ({}, 240_000)
    heights = [height_in(out / path.name) for path in inputs]
    assert heights == [number - models.plane(41, 11) for number in range(6)]
    assert len(list(theirs.glob("*/*.manifest.json"))) == 1
    assert not list(out.glob(".ggxf-proj-work*"))
    assert ggxf_proj.transform(geoid, inputs, out).skipped == inputs


@pytest.mark.slow
def test_a_cluster_is_checked_first_and_left_as_it_was(geoid, tmp_path):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    cluster = distributed.LocalCluster(n_workers=0, local_directory=str(tmp_path), **local)
    with cluster, distributed.Client(cluster) as client:
        job = geoid, [table(tmp_path / "a.csv", 5)], tmp_path / "out"
        with pytest.raises(ggxf_proj.OptionError, match="no workers"):
            ggxf_proj.transform(*job, scheduler=cluster.scheduler_address)
        cluster.scale(1)
        (worker,) = client.wait_for_workers(1) or client.nthreads()
        before = set(cluster.scheduler.worker_plugins)
        assert ggxf_proj.transform(*job, scheduler=cluster.scheduler_address).written
        assert set(cluster.scheduler.worker_plugins) == before
        client.run(exec, "import ggxf_proj; ggxf_proj.__version__ = '0.1.0'")
        with pytest.raises(ggxf_proj.OptionError, match=f"{worker} has ggxf-proj 0.1.0"):
            ggxf_proj.transform(*job, scheduler=cluster.scheduler_address)
