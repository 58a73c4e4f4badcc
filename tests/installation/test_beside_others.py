"""Installed models beside EPSG's operations, fetched grids, each other and earlier releases."""

import json
import os
import shutil
import sys

import models
import numpy as np
import pytest
from running import EXAMPLES, ROOT, assert_close, cli, need, published, tool

import ggxf_proj

FROM_CRS = """
import json, sys, pyproj
source, target, points = json.load(sys.stdin)
found = pyproj.Transformer.from_crs(source, target)
print(json.dumps([found.transform(*point)[:3] for point in points]))
"""


def transform(proj, folder, source, target, *points):
    """Without any flag. A point that fails is infinite."""
    settings = ggxf_proj.env(proj, dir=folder) if folder else {}
    if proj == "pyproj":
        question = json.dumps([source, target, points])
        done = tool(sys.executable, "-c", FROM_CRS, stdin=question, **settings)
        assert done.returncode == 0, done.stderr
        return np.array(json.loads(done.stdout))
    text = "".join(" ".join(map(str, point)) + "\n" for point in points)
    done = tool("cs2cs", "-d", 11, source, target, stdin=text, **settings)
    assert done.returncode == 0 and not done.stderr, done.stderr
    lines = done.stdout.replace("*", "inf").splitlines()
    return np.array([line.split()[:3] for line in lines], float)


def geoid(south, west, height, method="bilinear", **more):
    field = models.box(south, west, south + 2, west + 2, lambda lat, lon: lat * 0 + height)
    crss = {"source": 6319, "interpolation": 6318, "target": 5703, "operationAccuracy": 0.001}
    return models.geoid(models.group(field, method=method), **crss | more)


def shift(south, **more):
    field = models.box(south, 10, south + 2, 13, lambda lat, lon: [lat - 39, 10 - lon])
    return models.offsets(models.group(field), **more)


@pytest.fixture(scope="module")
def crowded(tmp_path_factory):
    """Two geoids between one pair of CRSs, and two shifts between another."""
    need(shutil.which("cs2cs"), "the program cs2cs")
    home = tmp_path_factory.mktemp("crowded")
    contents = {
        "west": geoid(38, -106, -20),
        "east": geoid(38, -103.5, -25, operationAccuracy=0.5),
        "south": shift(40, operationAccuracy=0.01),
        "north": shift(44),
    }
    folder = home / "odd #1; why?"
    return folder, {
        name: ggxf_proj.install(models.write_yaml(home / f"{name}.yaml", content), dir=folder)
        for name, content in contents.items()
    }


@pytest.mark.parametrize("proj", ["system", "pyproj"])
@pytest.mark.parametrize("target", ["EPSG:6318+5703", "EPSG:6342+5703"])
@pytest.mark.slow
def test_each_geoid_serves_its_area_and_points_outside_fail(crowded, proj, target):
    points = (39, -105, 100), (39, -103, 100), (35, -104, 100)
    heights = transform(proj, crowded[0], "EPSG:6319", target, *points)[:, 2]
    assert heights == pytest.approx([120, 125, np.inf], abs=1e-4)


@pytest.mark.parametrize("proj", ["system", "pyproj"])
@pytest.mark.slow
def test_epsgs_operations_keep_their_points_and_the_rest_fail(crowded, proj):
    crss, madrid = ("EPSG:4230", "EPSG:4258"), (40, -4, 0)
    found = transform(proj, crowded[0], *crss, (41, 11, 0), (45, 11, 0), madrid, (0, 0, 0))
    assert_close(found[0], (41 + 2 / 3600, 11 - 1 / 3600))
    assert_close(found[1], (45 + 6 / 3600, 11 - 1 / 3600))
    assert_close(found[2], transform(proj, None, *crss, madrid)[0])
    assert found[2, 0] != 40 and np.isinf(found[3, 0])


@pytest.mark.slow
def test_the_report_ends_with_the_next_step_and_is_short(crowded):
    lines = str(crowded[1]["west"]).splitlines()
    assert lines[0].startswith("Installed") and lines[-4].startswith("Next") and len(lines) <= 10
    path = f'ggxf_proj() {{ "{sys.executable}" -m ggxf_proj "$@"; }}'
    script = "\n".join([path, lines[-3].replace("ggxf-proj", "ggxf_proj", 1), lines[-1]])
    assert float(tool("sh", "-c", script).stdout.split()[2]) == pytest.approx(120, abs=1e-4)


@pytest.mark.slow
def test_it_warns_of_a_better_grid_that_proj_could_download(crowded):
    """GEOID18 states 0.015 m, between the accuracies of the two geoids."""
    assert "PROJ_NETWORK=ON, PROJ can download EPSG:9229" in str(crowded[1]["east"])
    assert "PROJ_NETWORK" not in str(crowded[1]["west"])


@pytest.mark.slow
def test_it_tells_of_a_model_outside_the_area_of_its_crs(save, tmp_path):
    need(shutil.which("cs2cs"), "the program cs2cs")
    done = ggxf_proj.install(save(geoid(40, 10, 30)), dir=tmp_path / "data")
    assert "outside the registered area of EPSG:5703" in str(done)
    for proj, trial in zip(("pyproj", "system"), done.trials, strict=True):
        crss = trial.source_crs, trial.target_crs
        height = transform(proj, tmp_path / "data", *crss, (41, 11, 100))[0, 2]
        is_used = height == pytest.approx(70, abs=1e-4)
        assert (trial.outcome == "used") == is_used
        assert ("LEAVES THE MODEL OUT" in trial.message) != is_used


@pytest.mark.parametrize("proj", ["system", "pyproj"])
@pytest.mark.slow
def test_a_folder_of_release_0_1_works_and_fails_without_an_epoch(tmp_path, proj):
    folder = shutil.copytree(ROOT / "tests/stored/format-1", tmp_path / "data")
    crss = "GGXF:Vale_2010_06bf47", "EPSG:7912"
    need(shutil.which("cs2cs"), "the program cs2cs")
    assert ggxf_proj.list_installed(dir=folder)[0].crss[proj] == crss
    points = (36.5, -39.25, 100, 2025), (36.5, -39.25, 100), (0, 0, 100, 2025)
    found = transform(proj, folder, *crss, *points)
    assert_close(found[0], (36.4999990988, -39.2499921867, 100.12))
    assert np.isinf(found[1:, 0]).all()
    assert ggxf_proj.uninstall("vale-motion", dir=folder) == []
    assert not ggxf_proj.list_installed(dir=folder)


@pytest.mark.slow
def test_puerto_rico_has_epsgs_codes_and_keeps_those_of_release_0_1(tmp_path):
    done = ggxf_proj.install(published("ogc/puerto-rico/PRGEOID18.ggxf"), dir=tmp_path / "data")
    natural = done.trials[0].source_crs, done.trials[0].target_crs
    assert natural == ("EPSG:6319", "EPSG:6318+6641")
    expected = ggxf_proj.Transformer.from_bundle(done.bundle).transform(18.2, -66.5, 0)
    for crss in (natural, ("GGXF:NAD83_2011_0aa619", "GGXF:NAD83_2011_fd6da8+EPSG:6641")):
        assert_close(transform("pyproj", tmp_path / "data", *crss, (18.2, -66.5, 0))[0], expected)


@pytest.mark.slow
def test_cs2cs_prints_no_errors_about_projs_own_model_of_new_zealand(save, tmp_path):
    need(shutil.which("cs2cs"), "the program cs2cs")
    field = models.box(-42, 173, -40, 175, lambda lat, lon: [lat * 0 + 3.6, lon * 0])
    crss = {"source": 4959, "target": 7907, "interpolation": 4167, "operationAccuracy": 0.01}
    ggxf_proj.install(save(models.offsets(models.group(field), **crss)), dir=tmp_path / "data")
    found = transform("system", tmp_path / "data", "EPSG:4959", "EPSG:7907", (-41, 174, 0, 2020))
    assert_close(found[0], (-40.999, 174, 0))


@pytest.mark.slow
def test_fetched_grids_stay_in_sight(save, tmp_path, monkeypatch):
    need(shutil.which("cs2cs"), "the program cs2cs")
    user, folder = tmp_path / "user", tmp_path / "data"
    ggxf_proj.convert(save(geoid(38, -106, -20)), tmp_path / "made", name="grid")
    user.mkdir()
    fetched = shutil.copy(tmp_path / "made/grid.tif", user / "us_noaa_g2018u0.tif")
    monkeypatch.setenv("PROJ_USER_WRITABLE_DIRECTORY", str(user))
    ggxf_proj.install(EXAMPLES / "vale-geoid.yaml", dir=folder)
    for proj in ("system", "pyproj"):
        found = transform(proj, folder, "EPSG:6319", "EPSG:6318+5703", (39, -105, 100))
        assert found[0, 2] == pytest.approx(120, abs=1e-4)
    ggxf_proj.uninstall("vale-geoid", dir=folder)
    assert fetched.is_file() and not list(folder.glob("*.tif"))


@pytest.mark.slow
def test_a_folder_that_proj_cannot_name_is_refused(tmp_path):
    done = cli("install", EXAMPLES / "vale-geoid.yaml", "--dir", tmp_path / f"a{os.pathsep}b")
    assert done.returncode == 2 and "search paths cannot hold this name" in done.stderr
    assert not list(tmp_path.iterdir())
