"""NGS's grids from NAD83 to the frames of 2022, the frames' names, and repeated options."""

import struct

import numpy as np
import pyproj
import pytest
from running import EXAMPLES, cli

import ggxf_proj
from ggxf_core.errors import GgxfError

STAND_INS = EXAMPLES / "stand-ins"
NAME = "nad83_2011.natrf2022_2020.conus.{}.trn.20260731.b"
OFFSETS = {"lats": 0.035, "lons": -0.02, "ehtm": -1.25}
MOVED = (40.5 + 0.035 / 3600, -73.5 - 0.02 / 3600, 8.75)
PARAMETERS = ["latitudeOffset", "longitudeOffset", "ellipsoidalHeightOffset"]


def grids(folder, name=NAME, height_nodes=7):
    """Constant offsets from 39 to 42 degrees north and from 285 to 288 degrees east."""
    for part, value in OFFSETS.items():
        count = height_nodes if part == "ehtm" else 4
        step = 3 / (count - 1)
        records = [struct.pack(">4d3i", 39, 285, step, step, count, count, 1)]
        records += [np.full(count, value, ">f4").tobytes()] * count
        marks = [struct.pack(">i", len(record)) for record in records]
        content = b"".join(m + record + m for m, record in zip(marks, records, strict=True))
        (folder / name.format(part)).write_bytes(content)
    return [folder / name.format(part) for part in OFFSETS]


def assert_moves(model):
    found = [float(word) for word in cli("transform", model, 40.5, -73.5, 10).stdout.split()]
    assert found[:2] == pytest.approx(MOVED[:2], abs=1e-9, rel=0)
    assert found[2] == pytest.approx(MOVED[2], abs=1e-4)


@pytest.mark.parametrize(("given", "height_nodes"), [(slice(3), 7), (slice(2, 3), 4)])
@pytest.mark.slow
def test_the_names_say_everything(tmp_path, given, height_nodes):
    ggxf_proj.import_grid(grids(tmp_path, NAME, height_nodes)[given], tmp_path / "a.ggxf")
    assert_moves(tmp_path / "a.ggxf")


def test_a_missing_height_grid_is_named(tmp_path):
    paths = grids(tmp_path)
    paths[2].unlink()
    with pytest.raises(GgxfError, match=r"ehtm.* must be beside it"):
        ggxf_proj.import_grid(paths[0], tmp_path / "a.ggxf")


def test_a_height_grid_of_another_area_is_refused(tmp_path):
    paths = grids(tmp_path)
    paths[2].write_bytes(
        paths[2].read_bytes().replace(struct.pack(">d", 39), struct.pack(">d", 40))
    )
    with pytest.raises(GgxfError, match="its area is not that of"):
        ggxf_proj.import_grid(paths[0], tmp_path / "a.ggxf")


@pytest.mark.slow
def test_each_band_has_its_unit_and_the_frame_its_name(tmp_path):
    paths, output = grids(tmp_path, "{}.b", 4), tmp_path / "a.ggxf"
    words = ["import", *paths, "-o", output, "--content", "geographic3dOffsets"]
    words += ["--source-crs", "EPSG:6319", "--target-crs", "NATRF2022"]
    words += [f"--parameter={name}" for name in PARAMETERS] + ["--unit=arc-second"] * 2
    assert "3 band(s), but --unit is given 2 times" in cli(*words).stderr
    assert cli(*words, "--unit=metre").returncode == 0
    assert_moves(output)


def test_an_option_with_two_values_is_refused():
    words = ["transform", STAND_INS / "geoid2022.yaml", 40.5, -73.5, 10, "--epoch", 2010]
    done = cli(*words, "--epoch=2020")
    assert done.returncode == 2 and "--epoch is given more than once" in done.stderr
    assert cli(*words, "--epoch", 2010, "--inverse", "--inverse").returncode == 0


def in_zone(latitude, longitude):
    """The stand-in zone in feet, by the formulas of EPSG's method 9801."""
    a, e = 6378137, np.sqrt(1 - (1 - 1 / 298.257222101) ** 2)
    origin, phi = np.radians([40.8, latitude])
    first, own = (np.arcsinh(np.tan(p)) - e * np.arctanh(e * np.sin(p)) for p in (origin, phi))
    cone = np.sin(origin)
    start = a / np.sqrt(1 - (e * cone) ** 2) / np.tan(origin) / 0.3048
    radius, angle = start * np.exp(cone * (first - own)), cone * np.radians(longitude + 73.2)
    return 1_500_000 + radius * np.sin(angle), 500_000 + start - radius * np.cos(angle)


def chain(nadcon, *options):
    east, north = pyproj.Transformer.from_crs(6318, 6539).transform(40.5, -73.5)
    words = ["transform", STAND_INS / "geoid18.yaml", f"{east:.6f}", f"{north:.6f}", 100]
    words += ["--inverse", "--then", nadcon, "--then", STAND_INS / "geoid2022.yaml"]
    done = cli(*words, "--from", "EPSG:6539+5703", *options)
    assert done.returncode == 0, done.stderr
    return [float(word) for word in done.stdout.split()[:3]], done.stderr


@pytest.mark.parametrize("by_name", [False, True])
@pytest.mark.slow
def test_state_plane_and_navd88_go_to_spcs2022_and_napgd2022(tmp_path, by_name):
    nadcon = grids(tmp_path)[1] if by_name else STAND_INS / "nadcon.yaml"
    zone = (STAND_INS / "spcs2022.wkt").read_text()
    found, said = chain(nadcon, "--to", zone, "--to-height-unit", "ft", "--epoch", 2020)
    # The two stand-in geoids are parallel planes, 0.9 m apart.
    expected = (*in_zone(*MOVED[:2]), (100 - 1.25 + 0.9) / 0.3048)
    assert found == pytest.approx(expected, abs=3e-4, rel=0)
    assert "Warning" not in said


@pytest.mark.slow
def test_a_compound_of_names_and_a_warning_of_the_old_epoch():
    found, said = chain(STAND_INS / "nadcon.yaml", "--to", "NATRF2022+NAPGD2022", "--epoch", 2010)
    assert found[:2] == pytest.approx(MOVED[:2], abs=1e-9, rel=0)
    assert "give --epoch 2020" in said and "by way of ITRF2020" not in said
