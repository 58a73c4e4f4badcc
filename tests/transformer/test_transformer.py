"""``Transformer``: plain pyproj's values, from threads, other processes and Dask workers."""

import os
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import dask.array as da
import dask.dataframe as dd
import distributed
import numpy as np
import pandas as pd
import pyproj
import pytest
from models import box, geoid, group, plane
from running import EXAMPLES, in_pyproj

import ggxf_proj
from ggxf_proj import Transformer

LAT, LON = np.random.default_rng(1).uniform([40, 10], [42, 13], (60_000, 2)).T
MOTION = EXAMPLES / "vale-motion.yaml"


@pytest.fixture
def transformer(save):
    return Transformer.from_ggxf(save(geoid()))


@pytest.mark.parametrize("shape", [(5, 6), (1100, 1200)])
@pytest.mark.slow
def test_the_values_order_and_shape_are_plain_pyprojs(save, shape):
    content = geoid(group(box(40, 10, 42, 13, plane, shape)))
    transformer = Transformer.from_ggxf(save(content, "model.ggxf"))
    points = [column.reshape(300, 200).T.copy() for column in (LAT, LON, LAT * 2)]
    points[0][3, 4], points[1][5, 6] = 50, np.nan
    assert isinstance(transformer, pyproj.Transformer)
    for direction in ("FORWARD", "INVERSE"):
        expected = in_pyproj(transformer.bundle).transform(*points, direction=direction)
        np.testing.assert_array_equal(transformer.transform(*points, direction=direction), expected)


def test_scalars_and_lists_come_back_as_they_went(transformer):
    assert transformer.transform(41, 11, 100) == pytest.approx((41, 11, 69.75))
    heights = transformer.transform(LAT.tolist(), LON.tolist(), [0] * len(LAT))[2]
    assert isinstance(heights, list) and heights == pytest.approx(-plane(LAT, LON), abs=1e-5)
    assert next(transformer.itransform([(41, 11, 100)])) == pytest.approx((41, 11, 69.75))
    with pytest.raises(pyproj.exceptions.ProjError):
        transformer.transform(50, 11, 0, errcheck=True)


def test_threads_share_one(transformer):
    with ThreadPoolExecutor(6) as pool:
        results = pool.map(lambda height: transformer.transform(LAT, LON, height)[2], range(12))
    for height, result in enumerate(results):
        np.testing.assert_allclose(result, height - plane(LAT, LON), atol=1e-5, rtol=0)


@pytest.mark.slow
def test_a_pickle_runs_in_another_process_after_the_cache_is_lost(save, monkeypatch, tmp_path):
    monkeypatch.setenv("GGXF_PROJ_CACHE", str(tmp_path / "cache"))
    pickled = pickle.dumps(Transformer.from_ggxf(save(geoid())))
    ggxf_proj.clear_cache()
    program = "import pickle, sys; print(pickle.load(sys.stdin.buffer).transform(41, 11, 100)[2])"
    printed = subprocess.check_output([sys.executable, "-c", program], input=pickled)
    assert float(printed) == pytest.approx(69.75)


def test_a_changed_file_of_the_same_name_gives_its_own_values(save):
    for value in (1.0, 2.0):
        grids = group(box(40, 10, 42, 13, lambda *_, v=value: [v]), method="biquadratic")
        assert Transformer.from_ggxf(save(geoid(grids))).transform(41, 11, 0)[2] == pytest.approx(
            -value
        )


def test_dask_arrays_and_series_are_lazy(transformer):
    lazy = transformer.transform(*(da.from_array(c, 7000) for c in (LAT, LON)), 0)[2]
    assert isinstance(lazy, da.Array)
    np.testing.assert_allclose(lazy.compute(), -plane(LAT, LON), atol=1e-5, rtol=0)
    frame = dd.from_pandas(pd.DataFrame({"lat": LAT, "lon": LON, "h": 0.0}), npartitions=4)
    frame["H"] = transformer.transform(frame.lat, frame.lon, frame.h)[2]
    np.testing.assert_allclose(frame.compute().H, -plane(LAT, LON), atol=1e-5, rtol=0)


@pytest.mark.slow
def test_workers_with_their_own_disk_receive_the_bundle_once(tmp_path, monkeypatch):
    monkeypatch.setenv("GGXF_PROJ_CACHE", str(tmp_path / "client"))
    transformer, theirs = Transformer.from_ggxf(MOTION), tmp_path / "workers"
    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        local_directory=str(tmp_path),
        env={"GGXF_PROJ_CACHE": str(theirs)},
    )
    with cluster, distributed.Client(cluster) as client:
        lat = da.full(4000, 36.5, chunks=250)
        first = transformer.transform(lat, -39.25, 100, 2025.0)[2]
        (tmp_path / "client").rename(tmp_path / "gone")
        frame = dd.from_pandas(pd.DataFrame({"lat": [36.5] * 40, "t": 2015.0}), npartitions=8)
        second = transformer.transform(frame.lat, -39.25, 100, frame.t)[0]
        assert len(pickle.dumps(dict(first.dask))) < 20_000  # No task carries a grid.
        np.testing.assert_allclose(first.compute(), 100.12, atol=1e-5)
        np.testing.assert_allclose(second.compute(), 36.5000004506, atol=1e-10, rtol=0)
        plugins = client.run(lambda dask_worker: [n for n in dask_worker.plugins if "ggxf" in n])
        assert [len(names) for names in plugins.values()] == [1, 1]
        assert os.getpid() not in client.run(os.getpid).values()
    assert len(list(theirs.iterdir())) == 1
