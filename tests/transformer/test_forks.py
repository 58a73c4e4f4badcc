"""Transformers and models that were in use before a fork, in real child processes."""

import gc
import multiprocessing
import os
import subprocess
import sys
import threading
from contextlib import contextmanager
from pathlib import Path

import models
import numpy as np
import pytest
import rasterio
from models import box, geoid, group, offsets
from running import EXAMPLES

import ggxf_proj
from ggxf_core.encodings.netcdf.file import LOCK
from ggxf_proj import Transformer

pytestmark = [
    pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork"),
    pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning"),
]

LAT, LON = np.random.default_rng(2).uniform([40, 10], [42, 13], (24_000, 2)).T
SHAPE = (1100, 1200)
"""Enough nodes for a tiled TIFF, which PROJ reads a piece at a time."""
PATIENCE = 60
"""Seconds after which a child is taken to be deadlocked."""


def waves(lat, lon):
    return 30 + np.sin(3 * lat) * np.cos(2 * lon)


@contextmanager
def children(work, count=3):
    """Forks at once. The children work when the yielded function is called, and must not fail."""
    context = multiprocessing.get_context("fork")
    start = context.Event()

    def run():
        start.wait()
        work()

    processes = [context.Process(target=run) for _ in range(count)]
    try:
        for process in processes:
            process.start()
        yield start.set
        start.set()
        for process in processes:
            process.join(PATIENCE)
        assert [process.exitcode for process in processes] == [0] * count
    finally:
        for process in processes:
            process.kill()


@contextmanager
def busy(work):
    """Another thread repeats the work, and so holds its locks nearly all the time."""
    stop, failures = threading.Event(), []

    def repeat():
        try:
            while not stop.is_set():
                work()
        except Exception as error:
            failures.append(error)

    thread = threading.Thread(target=repeat)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()
    assert not failures


def check(heights):
    np.testing.assert_allclose(heights, -waves(LAT, LON)[: len(heights)], atol=2e-5, rtol=0)


def every_method(transformer):
    check(transformer.transform(LAT[:60], LON[:60], 0)[2])
    check([z for *_, z in transformer.itransform(zip(LAT[:70], LON[:70], [0] * 70, strict=True))])
    check(transformer.transform(LAT, LON, 0)[2])


@pytest.mark.parametrize("route", [{}, {"from_crs": "EPSG:4979", "to_crs": "EPSG:4326+3855"}])
@pytest.mark.slow
def test_parent_and_children_transform_side_by_side(save, route):
    path = save(geoid(group(box(40, 10, 42, 13, waves, SHAPE))), "model.ggxf")
    transformer = Transformer.from_ggxf(path, **route)
    every_method(transformer)
    with busy(lambda: every_method(transformer)), children(lambda: every_method(transformer)) as go:
        go()
        every_method(transformer)
    every_method(transformer)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux shows the positions in open files")
@pytest.mark.slow
def test_a_child_never_moves_the_parents_position_in_a_grid_file(save):
    """The cause of wrong heights, which unlike them does not depend on timing."""
    path = save(geoid(group(box(40, 10, 42, 13, waves, SHAPE))), "model.ggxf")
    transformer = Transformer.from_ggxf(path)

    def positions():
        links = [link for link in Path("/proc/self/fd").iterdir() if link.is_file()]
        grids = [int(link.name) for link in links if link.readlink().suffix == ".tif"]
        return {grid: os.lseek(grid, 0, os.SEEK_CUR) for grid in grids}

    gc.collect()  # So that no earlier transformer closes its grids meanwhile.
    transformer.transform(40.1, 10.1, 0)
    before = positions()
    with children(lambda: every_method(transformer), count=1):
        pass
    assert before
    assert positions() == before


@pytest.mark.slow
def test_parent_and_children_find_the_same_bounds(save):
    grid = box(40, 10, 42, 13, lambda lat, lon: [waves(lat, lon) - 30, waves(lon, lat) - 30], SHAPE)
    path = save(offsets(group(grid)), "model.ggxf")
    transformer = Transformer.from_ggxf(path, from_crs="EPSG:23032", to_crs="EPSG:25832")
    area = (620e3, 4450e3, 810e3, 4630e3)
    before = transformer.transform_bounds(*area)
    assert before == pytest.approx(area, abs=300)

    def work():
        for _ in range(3):
            assert transformer.transform_bounds(*area) == before

    with children(work) as go:
        go()
        work()


def test_children_keep_the_files_that_the_parent_drops():
    held = [Transformer.from_ggxf(EXAMPLES / "vale-motion.yaml")]

    def work():
        assert held[0].transform(36.5, -39.25, 100, 2025.0)[2] == pytest.approx(100.12, abs=1e-5)

    with children(work):
        held.clear()
        gc.collect()


@pytest.mark.slow
def test_children_that_exit_leave_the_parent_whole_and_nothing_behind(save, tmp_path):
    program = """
import multiprocessing, os, sys, ggxf_proj
transformer = ggxf_proj.Transformer.from_ggxf(sys.argv[1])
def height(lat):
    return transformer.transform(lat, 11, 0)[2]
height(40.1)
if os.fork() == 0:
    sys.exit()
os.wait()
pool = multiprocessing.get_context("fork").Pool(2)
print(height(41.9), *pool.map(height, [41.0]))
"""
    path = save(geoid(group(box(40, 10, 42, 13, waves, SHAPE))), "model.ggxf")
    (temporary := tmp_path / "temporary").mkdir()
    printed = subprocess.check_output(
        [sys.executable, "-c", program, path], env=os.environ | {"TMPDIR": str(temporary)}
    )
    expected = -waves(np.array([41.9, 41.0]), 11)
    assert [float(word) for word in printed.split()] == pytest.approx(expected, abs=2e-5)
    assert not list(temporary.iterdir())


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
@pytest.mark.parametrize("source", ["netCDF", "GDAL"])
@pytest.mark.slow
def test_parent_and_children_sample_side_by_side(save, tmp_path, source):
    grid = box(40, 10, 42, 13, waves, SHAPE)
    if source == "GDAL":
        values = waves(*np.meshgrid(np.linspace(40, 42, SHAPE[0]), np.linspace(10, 13, SHAPE[1])))
        with rasterio.open(
            tmp_path / "grid.tif", "w", "GTiff", *SHAPE, 1, dtype="float64"
        ) as raster:
            raster.write(values, 1)
        del grid["data"]
        grid["dataSource"] = {"dataSourceType": "GDAL", "gdalSource": "grid.tif"}
    path = save(geoid(group(grid)), "model.yaml" if source == "GDAL" else "model.ggxf")
    model = ggxf_proj.open(path)
    model.sample(41, 11)

    def work():
        check(-model.sample(LAT[:100], LON[:100])["geoidHeight"])
        model.close()

    with busy(work), children(work, count=4) as go:
        go()
    work()


def test_collecting_a_model_does_not_wait_for_the_thread_that_is_in_netcdf(save):
    held = [ggxf_proj.open(save(models.geoid(), "model.ggxf"))]
    held[0].sample(41, 11)
    collector = threading.Thread(target=lambda: (held.clear(), gc.collect()), daemon=True)
    with LOCK:
        collector.start()
        collector.join(30)
        assert not collector.is_alive()
