"""``plot`` and the HTML report."""

import re
from xml.etree import ElementTree

import models
import numpy as np
import pytest
from matplotlib.image import imread
from running import EXAMPLES, cli

import ggxf_proj
from ggxf_proj.inputs.opening import opened
from ggxf_proj.plotting.scene import compose
from ggxf_proj.verification.report import Residual, Section


def scene_of(path, parameter=None, epoch=None):
    with opened(path, {}) as (_, dataset):
        return compose(dataset, parameter, epoch)


@pytest.mark.parametrize(
    ("name", "magic"), [("a.png", b"\x89PNG"), ("a.svg", b"<?xml"), ("a.PDF", b"%PDF")]
)
@pytest.mark.slow
def test_each_format_is_written(tmp_path, name, magic):
    assert cli("plot", EXAMPLES / "vale-motion.yaml", "-o", tmp_path / name).returncode == 0
    assert (tmp_path / name).read_bytes().startswith(magic)


@pytest.mark.slow
def test_the_picture_shows_holes_and_check_points(save, tmp_path):
    field = models.box(40, 10, 42, 13, lambda lat, lon: np.where(lat + lon > 54, np.nan, lat))
    path = save(
        models.geoid(models.group(field), checkPoints=[{"sourceCrsCoordinates": [41, 11, 0]}])
    )
    pixels = imread(ggxf_proj.plot(path, tmp_path / "map.png"))[..., :3]
    assert (np.abs(pixels - 0.7).max(axis=-1) < 0.01).mean() > 0.03
    assert (pixels == [1, 0, 0]).all(axis=-1).sum() > 30
    scene = scene_of(path)
    assert scene.holes[-1, -1] and not scene.holes[0, 0]
    assert scene.values[[0, -1], 0] == pytest.approx([40, 42], abs=0.01)
    assert scene.check_points.ravel().tolist() == [11, 41]


def test_arrows_point_the_way_that_points_move(save):
    names = ["westingOffset", "northingOffset"]
    field = models.box(0, 0, 1000, 2000, [3.0, 4.0])
    path = save(
        models.model("Cartesian2dOffsets", names, [models.group(field)], 32631, 25831, 32631)
    )
    scene = scene_of(path)
    assert scene.vectors[:, 5, 5] == pytest.approx([-3, 4]) and scene.values[5, 5] == pytest.approx(
        5
    )
    assert scene_of(path, "westingOffset").values[5, 5] == pytest.approx(3)


def test_a_map_across_180_degrees_is_whole(save):
    scene = scene_of(save(models.geoid(models.group(models.box(0, -190, 5, -170, models.plane)))))
    assert scene.box == (170, 190, 0, 5) and np.isfinite(scene.values).all()
    assert scene.outlines[0][0].min() == 170


@pytest.mark.slow
def test_bad_requests_are_named(tmp_path):
    model = EXAMPLES / "vale-geoid.yaml"
    assert ".png, .svg or .pdf" in cli("plot", model, "-o", tmp_path / "a.gif").stderr
    assert (
        "it has 'geoidHeight'"
        in cli("plot", model, "-o", tmp_path / "a.png", "--parameter", "x").stderr
    )
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("height", "verdict"), [(69.75, "PASSED"), (69.755, "FAILED")])
def test_the_report_is_one_page_with_verdict_tables_and_map(save, tmp_path, height, verdict):
    point = {"sourceCrsCoordinates": [41, 11, 100], "targetCrsCoordinates": [height + 1e-5]}
    done = cli("verify", save(models.geoid(checkPoints=[point])), "--report", tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text()
    assert done.returncode == (verdict == "FAILED") and f">{verdict}" in page
    assert "check point 1" in page and "forward, interior" in page
    assert not re.search(r"(?i)src=|href=|<script|@import|url\(", page)
    svg = ElementTree.fromstring(re.search("<svg.*</svg>", page)[0])
    assert sum(path.get("d").count("h0") for path in svg.iter("path")) > 500


@pytest.mark.slow
def test_a_model_of_many_events_names_each_curve_and_outlines_few_grids(save, tmp_path):
    years = [*range(2001, 2011), 2010]
    groups = [
        models.group(
            models.box(40, 10, 42, 11 + number, [0.1, 0.2]),
            name=f"agency-quake{number}",
            timeFunctions=[{"functionType": "step", "eventEpoch": year}],
        )
        for number, year in enumerate(years)
    ]
    names = ["displacementEast", "displacementNorth"]
    path = save(models.model("deformationModel", names, groups, 7912, 4937, 4258))
    picture = ggxf_proj.plot(path, tmp_path / "map.svg").read_text()
    assert all(f"<!-- quake{number}: 0 to 1 -->" in picture for number in range(9))
    assert "quake9 and 1 more: 0 to 1" in picture
    assert "the 8 largest of 11 grids" in picture


@pytest.mark.parametrize(("miss", "is_shown"), [(3e-6, False), (5e-5, True), (2e-4, True)])
def test_a_far_epoch_is_shown_only_if_it_is_much_worse(miss, is_shown):
    present = Residual("forward, edge", "epoch 2020", 1e-6, 1e-4)
    far = Residual("forward, edge", "epoch 2751", miss, 1e-4)
    section = Section(count=2, residuals=[present, far], worst_at_present=present)
    assert section.notable == ([present, far] if is_shown else [present])
    assert re.search(r"epoch (\d+)", str(section.to_dict()))[1] == "2020"
