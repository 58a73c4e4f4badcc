"""An ordinary run says each thing once, and the rest is there on request."""

import laspy
import numpy as np
import pytest
from pyproj import CRS
from running import EXAMPLES, cli

import ggxf_proj

STAND_INS = EXAMPLES / "stand-ins"
OLD, NEW = STAND_INS / "geoid18.yaml", STAND_INS / "geoid2022.yaml"
CHAIN = "--inverse", "--then", NEW, "--epoch", "2010"
EXPLANATIONS = "does not move a point in time", "read as a geoid"


@pytest.fixture
def points(tmp_path):
    path = tmp_path / "points.csv"
    path.write_text("id,easting,northing,height\n1,987000,210000,100\n")
    return path


def tile(path, crs):
    header = laspy.LasHeader(version="1.4", point_format=6)
    header.scales, header.offsets = np.full(3, 0.0001), np.array([585000.0, 4511000.0, 0.0])
    header.add_crs(CRS(crs))
    cloud = laspy.LasData(header)
    cloud.x, cloud.y, cloud.z = np.array([[585000.0], [4511000.0], [30.0]])
    cloud.write(path)
    return path


def test_a_table_in_feet_is_told_once_and_never_in_metres(points):
    job = "transform", NEW, points, "--from", "EPSG:6539", "--height-unit", "us-ft", "--epoch", 2010
    said = cli(*job).stderr
    assert len(said) < 600 and said.count("Long Island") == said.count("NAPGD2022") == 1
    assert "'height' (US ft)" in said and "metre" not in said and "Warning" not in said
    assert "EPSG:10334" in said and "Checked a second way" in said
    in_full = cli(*job, "--verbose").stderr
    assert all(text in in_full and text not in said for text in EXPLANATIONS)


def test_a_warning_stands_out_in_a_change_of_geoid(points):
    said = cli("transform", OLD, points, "--from", "EPSG:6539+6360", *CHAIN).stderr
    assert len(said) < 600 and said.count("Warning") == 1 and "come out in metres" in said


def test_five_steps_and_their_cost_are_short(tmp_path):
    source = tile(tmp_path / "harn.las", "EPSG:3748+5703")
    said = cli("transform", OLD, source, "-o", tmp_path / "out.las", *CHAIN).stderr
    assert len(said) < 600 and "  5. " in said and "mm of height" in said


def test_a_batch_names_files_once_for_each_route_and_keeps_every_note(tmp_path):
    tiles = [tile(tmp_path / f"{code}.las", f"EPSG:{code}+5703") for code in (3748, 6347)]
    said = []
    tally = ggxf_proj.transform(
        OLD, tiles, tmp_path / "out", inverse=True, then=NEW, epoch=2010, announce=said.append
    )
    steps = [line for line in "\n".join(said).splitlines() if "Stand-in for" in line]
    assert len(steps) == 4 and all(line.startswith("  ") for line in steps)
    assert all(text in str(tally.notes) and text not in str(said) for text in EXPLANATIONS)
