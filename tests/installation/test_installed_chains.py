"""Installed chains, and the refusal of a name that would stand in for one."""

import json
import shutil
import sys

import models
import numpy as np
import pyproj
import pytest
import rasterio
from running import EXAMPLES, ROOT, cli, need, tool

import ggxf_proj

GEOID18, GEOID2022 = (EXAMPLES / f"stand-ins/geoid{year}.yaml" for year in (18, 2022))


def in_both(folder, source, target, *points):
    """The heights that cs2cs and pyproj give, which are not finite where they fail."""
    text = "".join(" ".join(map(str, point)) + "\n" for point in points)
    done = tool("cs2cs", "-d", 6, source, target, stdin=text, **ggxf_proj.env(dir=folder))
    system = [float(line.split()[2].replace("*", "inf")) for line in done.stdout.splitlines()]
    code = f"import pyproj; t = pyproj.Transformer.from_crs({source!r}, {target!r})\n"
    code += f"print(*(t.transform(*point)[2] for point in {points!r}))"
    done = tool(sys.executable, "-c", code, **ggxf_proj.env("pyproj", dir=folder))
    return np.array([system, [float(word) for word in done.stdout.split()]])


@pytest.mark.slow
def test_the_advice_for_another_datum_installs_the_chain(tmp_path):
    need(shutil.which("cs2cs"), "the program cs2cs")
    folder = tmp_path / "data"
    with pytest.raises(ggxf_proj.OptionError, match="as --from instead"):
        ggxf_proj.install(GEOID2022, dir=folder, epoch=2010, source_crs=6319)
    assert not folder.exists()
    done = cli("install", GEOID2022, "--dir", folder, "--epoch", 2010, "--from", 6319, "--json")
    trials = json.loads(done.stdout)["trials"]
    assert [trial["outcome"] for trial in trials] == ["used", "used"]
    target = trials[0]["target_crs"]
    assert target.startswith("EPSG:6318+")
    heights = in_both(folder, "EPSG:6319", target, (40.8, -73.5, 100), (35, -90, 100))
    assert heights[:, 0] == pytest.approx(130.961, abs=5e-4)
    assert not np.isfinite(heights[:, 1]).any()
    heights = in_both(folder, "EPSG:6319", target.replace("6318", "9990"), (40.8, -73.5, 100))
    assert heights[:, 0] == pytest.approx(130.961, abs=5e-4)

    # A second chain has the same model, and outlives the first.
    ggxf_proj.install(GEOID18, dir=folder, inverse=True, then=GEOID2022, epoch=2010)
    ggxf_proj.uninstall("geoid2022", dir=folder)
    (listed,) = ggxf_proj.list_installed(dir=folder)
    assert (listed.crss["system"], listed.problems) == (("EPSG:6318+5703", target), [])
    points = (626630, 4517637, 100 * 3937 / 1200), (200000, 3900000, 100)
    heights = in_both(folder, "EPSG:6347+6360", target.replace("6318", "6347"), *points)
    # The place is 40.8°N 73.5°W again, where the plane of GEOID18's stand-in is at -31.31 m.
    assert heights[:, 0] == pytest.approx(130.961 - 31.31, abs=5e-4)
    assert not np.isfinite(heights[:, 1]).any()
    ggxf_proj.uninstall(listed.name, dir=folder)
    assert {path.suffix for path in folder.iterdir()} == {".db"}


@pytest.mark.parametrize("is_from_navd88", [False, True])
@pytest.mark.slow
def test_gdalwarp_gives_what_transform_gives(tmp_path, is_from_navd88):
    need(shutil.which("gdalwarp"), "the program gdalwarp")
    model, source, chain = GEOID2022, "EPSG:6319", {"from_crs": 6319}
    if is_from_navd88:
        model, source, chain = GEOID18, "EPSG:6318+5703", {"inverse": True, "then": GEOID2022}
    folder, dem, warped = tmp_path / "data", tmp_path / "in.tif", tmp_path / "warped.tif"
    target = ggxf_proj.install(model, dir=folder, epoch=2010, **chain).trials[-1].target_crs
    place = {"crs": source, "transform": rasterio.Affine(0.001, 0, -73.5, 0, -0.001, 40.8)}
    with rasterio.open(dem, "w", "GTiff", 4, 4, 1, dtype="float64", **place) as raster:
        raster.write(np.full((1, 4, 4), 100.0))
    ggxf_proj.transform(model, dem, tmp_path / "out.tif", epoch=2010, **chain)
    words = "-et", 0, "-s_srs", source, "-t_srs", target, dem, warped
    assert tool("gdalwarp", *words, **ggxf_proj.env(dir=folder)).returncode == 0
    with rasterio.open(warped) as theirs, rasterio.open(tmp_path / "out.tif") as ours:
        assert theirs.read(1) == pytest.approx(ours.read(1), abs=1e-4)
        assert abs(ours.read(1) - 100).min() > 0.3


@pytest.mark.slow
def test_a_stored_chain_still_runs(tmp_path):
    need(shutil.which("cs2cs"), "the program cs2cs")
    folder = shutil.copytree(ROOT / "tests/stored/installed-chain", tmp_path / "data")
    (listed,) = ggxf_proj.list_installed(dir=folder)
    heights = in_both(folder, *listed.crss["pyproj"], (40.8, -73.5, 100))
    assert heights[:, 0] == pytest.approx(130.961, abs=5e-4)


@pytest.mark.parametrize(
    ("own", "chosen", "option"),
    [
        (9989, {"source_crs": 4979}, "--from"),
        (9989, {"source_crs": 7912}, "--from"),
        (6319, {"target_crs": 3855}, "--to"),
        (6319, {"target_crs": "EPSG:6318+5702"}, "--to"),
    ],
)
def test_another_known_datum_is_refused(save, tmp_path, own, chosen, option):
    path = save(models.geoid(source=own, interpolation=pyproj.CRS(own).to_2d(), target=5703))
    with pytest.raises(ggxf_proj.OptionError, match=f"not on the datum.* as {option}"):
        ggxf_proj.install(path, dir=tmp_path / "data", **chosen)


def test_napgd2022_is_known_by_its_name(tmp_path):
    with pytest.raises(ggxf_proj.OptionError, match="not on the datum of the model's 'NAPGD2022'"):
        ggxf_proj.install(GEOID2022, dir=tmp_path / "data", epoch=2010, target_crs=5703)


def test_a_folder_with_a_name_on_another_datum_opens_with_a_warning(tmp_path):
    folder = shutil.copytree(ROOT / "tests/stored/format-1", tmp_path / "data")
    record = {"format_version": 1, "source_crs": None, "target_crs": pyproj.CRS(6319).to_wkt()}
    (folder / "vale-motion.install.json").write_text(json.dumps(record))
    (listed,) = ggxf_proj.list_installed(dir=folder)
    assert listed.crss["pyproj"][1] == "EPSG:6319"
    assert "is not on the datum" in listed.problems[0]


@pytest.mark.slow
def test_env_warns_where_it_hides_rasterios_database(tmp_path):
    need(shutil.which("cs2cs"), "the program cs2cs")
    folder = shutil.copytree(ROOT / "tests/stored/format-1", tmp_path / "data")
    assert "rasterio" in cli("env", "--dir", folder).stderr
    done = cli("env", "--dir", folder, "--for", "pyproj", "--json")
    assert "rasterio" not in done.stderr
    code = "import rasterio; rasterio.CRS.from_epsg(6319)"
    assert tool(sys.executable, "-c", code, **json.loads(done.stdout)).returncode == 0
