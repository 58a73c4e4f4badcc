"""Where the standard allows several forms, the one that the OGC's own reader takes."""

import netCDF4
import pytest
from running import EXAMPLES, published

import ggxf_proj


def test_generated_points_of_a_geoid_have_no_tuple_of_one(tmp_path):
    path = tmp_path / "a.ggxf"
    ggxf_proj.export(EXAMPLES / "vale-geoid.yaml", path, check_points=2)
    with netCDF4.Dataset(path) as root:
        assert "checkPoints.3.targetCrsCoordinates" not in root.ncattrs()
        lat, lon, _ = root.getncattr("checkPoints.3.sourceCrsCoordinates")
        stated = root.getncattr("checkPoints.3.parameterCheckValues.geoidHeight")
    model = ggxf_proj.open(EXAMPLES / "vale-geoid.yaml")
    assert stated == pytest.approx(model.sample(lat, lon)["geoidHeight"], abs=1e-8)
    assert ggxf_proj.verify(path).passed


def test_a_tuple_of_one_is_read(tmp_path):
    ggxf_proj.export(EXAMPLES / "vale-geoid.yaml", tmp_path / "a.yaml", check_points=2)
    ggxf_proj.export(tmp_path / "a.yaml", tmp_path / "a.ggxf")
    with netCDF4.Dataset(tmp_path / "a.ggxf") as root:
        assert root.getncattr("checkPoints.3.targetCrsCoordinates").shape == ()
    report = ggxf_proj.verify(tmp_path / "a.ggxf")
    assert report.passed and report.check_points.count == 5


@pytest.mark.slow
def test_each_group_of_nadcon5_holds_every_offset(tmp_path):
    source = published("proj-awkward/us_noaa_nadcon5_nad83_2007_nad83_2011_alaska_extract.tif")
    ggxf_proj.import_grid(source, tmp_path / "a.ggxf")
    with netCDF4.Dataset(tmp_path / "a.ggxf") as root:
        held = [set(group.gridParameters) for group in root.groups.values()]
    assert held == [{"latitudeOffset", "longitudeOffset", "ellipsoidalHeightOffset"}] * 2
    assert ggxf_proj.verify(tmp_path / "a.ggxf").passed
