"""A big model is converted only where the points are, with the whole model's results."""

import io
import struct

import models
import numpy as np
import pytest
from pyproj import CRS

import ggxf_proj
from ggxf_proj.datasets import parts
from ggxf_proj.datasets.tables import table


@pytest.fixture(autouse=True)
def every_model_is_big(monkeypatch, tmp_path):
    monkeypatch.setattr(parts, "BIG_MODEL", 0)
    monkeypatch.setenv("GGXF_PROJ_CACHE", str(tmp_path / "cache"))


@pytest.fixture
def geoid(save):
    def field(lat, lon):
        return np.where((lat == 45) & (lon == 15), np.nan, models.plane(lat, lon))

    grid = models.box(30, 0, 50, 20, field, shape=(41, 41))
    return save(models.geoid(models.group(grid)), "model.ggxf")


def boxes():
    bundles = (ggxf_proj.Bundle.open(entry.directory) for entry in ggxf_proj.list_cache())
    return sorted(bundle.manifest.options["bbox"] or [] for bundle in bundles)


def run(model, *points):
    given = "".join(f"{lat} {lon} 100\n" for lat, lon in points)
    output = io.StringIO()
    ggxf_proj.transform(model, io.StringIO(given), output, status=True, decimals=4)
    return output.getvalue()


def test_neighbours_share_a_box_of_whole_degrees(geoid):
    assert run(geoid, (41.5, 11.5), (70, 70)).split()[2] == f"{100 - models.plane(41.5, 11.5):.4f}"
    run(geoid, (41.2, 11.9))
    assert boxes() == [[11, 41, 12, 42]]


def test_scattered_points_get_the_whole_model_which_then_serves_all(geoid):
    run(geoid, (31, 1), (49, 19))
    run(geoid, (41.5, 11.5))
    assert boxes() == [[]]


@pytest.mark.slow
def test_a_stream_that_keeps_leaving_gives_the_whole_models_answers(geoid, monkeypatch):
    monkeypatch.setattr(table, "_LARGE_CHUNK", 1)
    points = [(41.5, 11.5)] * 300 + [(45.1, 15.1), (60, 11), (39.5, 11.5), (31, 1), (49, 19)]
    in_parts = run(geoid, *points)
    assert len(boxes()) > 2
    assert [] in boxes()
    monkeypatch.setattr(parts, "BIG_MODEL", np.inf)
    assert in_parts == run(geoid, *points)
    assert [line.split()[-1] for line in in_parts.splitlines()[-5:-2]] == ["hole", "outside", "ok"]


def test_wrong_bounds_of_a_file_change_no_result(geoid, tmp_path):
    laspy = pytest.importorskip("laspy")
    header = laspy.LasHeader(point_format=6, version="1.4")
    header.scales, header.offsets = [0.001, 0.001, 0.0001], [500_000, 4_400_000, 0]
    header.add_crs(CRS(32632))
    cloud = laspy.LasData(header)
    cloud.x, cloud.y, cloud.z = np.array([[500_000], [4_427_757.219], [100]])  # 40°N, 9°E.
    cloud.write(source := tmp_path / "in.las")
    with source.open("rb+") as stream:
        stream.seek(179)  # The greatest and least x, then y.
        stream.write(struct.pack("<4d", 701_000, 700_000, 4_591_000, 4_590_000))
    ggxf_proj.transform(geoid, source, tmp_path / "out.las")
    assert boxes() == [[8, 39, 12, 42], [11, 41, 12, 42]]
    height = laspy.read(tmp_path / "out.las").z[0]
    assert height == pytest.approx(100 - models.plane(40, 9), abs=1e-4)
