"""The example files, as ``examples`` hands them out."""

import laspy
import pytest
import rasterio

import ggxf_proj


def test_a_changed_copy_is_kept_unless_forced(tmp_path):
    ggxf_proj.examples(tmp_path)
    ggxf_proj.examples(tmp_path)
    (tmp_path / "points.csv").write_text("mine")
    with pytest.raises(ggxf_proj.OutputError, match="--force"):
        ggxf_proj.examples(tmp_path)
    assert (tmp_path / "points.csv").read_text() == "mine"
    ggxf_proj.examples(tmp_path, force=True)
    assert "Harbour" in (tmp_path / "points.csv").read_text()


def test_the_dem_and_the_lidar_tile_start_at_the_harbour(tmp_path):
    """There the ground is 100 m above the ellipsoid, and the geoid 31.395 m."""
    ggxf_proj.examples(tmp_path)
    for name in ("vale-dem.tif", "vale-lidar.las"):
        tally = ggxf_proj.transform(
            tmp_path / "vale-geoid.yaml", tmp_path / name, tmp_path / f"new-{name}"
        )
        assert not tally.failed and "Warning" not in str(tally)
    with rasterio.open(tmp_path / "new-vale-dem.tif") as dem:
        assert dem.read(1)[0, 0] == pytest.approx(68.605, abs=1e-4)
    assert laspy.read(tmp_path / "new-vale-lidar.las").z[0] == pytest.approx(68.605, abs=1e-4)
