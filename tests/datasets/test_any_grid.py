"""Grids of other formats as models, and the models that join a file to its chain."""

import re
import shlex
import shutil
import struct

import laspy
import models
import numpy as np
import pytest
from pyproj import CRS, Transformer
from running import EXAMPLES, cli, published

import ggxf_proj
from ggxf_proj import OptionError

GEOID2022 = EXAMPLES / "stand-ins" / "geoid2022.yaml"
PLACE = (-73.5, 40.8)


def flat_gtx(path, value):
    """An NGS geoid of one value around Long Island. proj.db knows it by its name."""
    header = struct.pack(">4d2i", 40, -75, 0.5, 0.5, 5, 7)
    path.write_bytes(header + np.full(35, value, ">f4").tobytes())
    return path


@pytest.fixture
def grids(tmp_path, monkeypatch):
    """PROJ's user folder, with GEOID18 at -31 m."""
    folder = tmp_path / "proj"
    folder.mkdir()
    monkeypatch.setenv("PROJ_USER_WRITABLE_DIRECTORY", str(folder))
    monkeypatch.chdir(tmp_path)
    flat_gtx(folder / "us_noaa_g2018u0.tif", -31)
    return folder


def tile(path, name="NAVD88 height"):
    wkt = CRS("EPSG:6318+5703").to_wkt("WKT1_GDAL")
    header = laspy.LasHeader(version="1.4", point_format=6)
    named = wkt.replace('VERT_CS["NAVD88 height"', f'VERT_CS["{name}"')
    header.vlrs.append(laspy.vlrs.known.WktCoordinateSystemVlr(named))
    header.scales = [1e-7, 1e-7, 1e-4]
    cloud = laspy.LasData(header)
    cloud.xyz = np.array([[*PLACE, 100.0]])
    cloud.write(path)
    return path


def from_ellipsoid(height):
    chain = ggxf_proj.Transformer.from_ggxf(GEOID2022, from_crs="EPSG:6319", epoch=2010)
    return chain.transform(*PLACE[::-1], height)[2]


@pytest.mark.slow
def test_a_published_grid_is_a_model_by_its_name(grids):
    (source,) = published("proj").parent.glob("proj*/pl_gugik_*.tif")
    shutil.copy(source, grids)
    expected = Transformer.from_pipeline(f"+proj=vgridshift +grids={source}").transform(21, 52, 100)
    got = ggxf_proj.Transformer.from_ggxf(source.name).transform(52, 21, 100)
    assert got[2] == pytest.approx(expected[2], abs=1e-4)
    assert ggxf_proj.convert(source.name, "out").report.passed


@pytest.mark.slow
def test_an_installed_grid_does_not_take_the_place_of_its_source(grids):
    (source,) = published("proj").parent.glob("proj*/pl_gugik_*.tif")
    shutil.copy(source, grids)
    assert ggxf_proj.install(source.name).bundle.name == f"{source.stem}_ggxf"
    assert (grids / source.name).read_bytes() == source.read_bytes()


def test_a_changed_grid_is_imported_again(grids):
    for value in (-31, -32):
        flat_gtx(grids / "us_noaa_g2018u0.tif", value)
        assert ggxf_proj.sample("us_noaa_g2018u0.tif", 40.8, -73.5)["geoidHeight"] == value


def test_a_grid_that_needs_options_is_refused_with_its_command(tmp_path):
    with pytest.raises(OptionError) as refusal:
        ggxf_proj.Transformer.from_ggxf(flat_gtx(tmp_path / "site.gtx", 5))
    command = str(refusal.value).splitlines()[-1].replace("TYPE", "geoidModel")
    command = command.replace("CRS", "EPSG:6319", 1).replace("CRS", "EPSG:5703")
    assert cli(*shlex.split(command)[1:], cwd=tmp_path).returncode == 0
    assert ggxf_proj.sample(tmp_path / "site.ggxf", 41, -74)["geoidHeight"] == 5


def test_the_geoid_that_a_label_names_is_used(grids):
    tally = ggxf_proj.transform(GEOID2022, tile("a.las", "NAVD88 - Geoid18"), "b.las", epoch=2010)
    assert "names GEOID18, so us_noaa_g2018u0.tif is applied first" in tally.notes[0]
    assert laspy.read("b.las").z[0] == pytest.approx(from_ellipsoid(69), abs=1e-4)


def test_an_absent_geoid_is_not_replaced_by_another(grids):
    with pytest.raises(OptionError) as refusal:
        ggxf_proj.transform(GEOID2022, tile("a.las", "NAVD88 - Geoid12B"), "b.las", epoch=2010)
    assert re.findall(r"projsync --file (\S+)", str(refusal.value)) == ["us_noaa_g2012bu0.tif"]
    assert "g2018" not in str(refusal.value)


@pytest.mark.slow
def test_without_a_name_each_candidate_is_a_command_that_works(grids, save):
    own = models.group(models.box(40, -75, 42, -72, lambda lat, lon: 0 * lat - 33))
    model = save(models.geoid(own, source=6319, target=5703, interpolation=6318))
    ggxf_proj.install(model)
    with pytest.raises(OptionError, match="Choose") as refusal:
        ggxf_proj.transform(GEOID2022, tile("a.las"), "b.las", epoch=2010, force=True)
    text = str(refusal.value)
    assert "projsync --file us_noaa_g2012bu0.tif" in text and "file us_noaa_g2018" not in text
    flat_gtx(grids / "us_noaa_g2012bu0.tif", -32)
    for name, height in (("g2018u0", 69), ("g2012bu0", 68), ("manifest", 67)):
        (command,) = re.findall(rf"ggxf-proj (transform \S*{name}.*)", text)
        done = cli(*shlex.split(command), PROJ_USER_WRITABLE_DIRECTORY=str(grids), cwd=grids.parent)
        assert done.returncode == 0, done.stderr
        assert laspy.read("b.las").z[0] == pytest.approx(from_ellipsoid(height), abs=1e-4)
