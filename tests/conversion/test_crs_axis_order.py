"""Bundles of models whose CRSs list their axes in the less usual order."""

import pytest
from models import box, geoid, group, plane
from pyproj import CRS, Transformer

import ggxf_proj


@pytest.mark.parametrize("code", [10312, 7084, 7035, 7133, 9777])
def test_a_longitude_first_crs_converts(build, code):
    model = geoid(
        group(box(10, 40, 13, 42, lambda lon, lat: plane(lat, lon))),
        source=CRS(code).to_3d(),
        interpolation=code,
    )
    transformer = ggxf_proj.Transformer.from_bundle(build(model))
    assert transformer.transform(11, 41, 0)[2] == pytest.approx(-plane(41, 11))


def test_a_northing_first_bundle_runs_with_x_first_until_it_is_damaged(build):
    model = geoid(group(box(51, 19, 53, 22, plane)), source=CRS(2180).to_3d(), interpolation=9702)
    bundle = build(model, always_xy=True)
    bundle.require_sound()
    x, y = Transformer.from_crs(9702, 2180, always_xy=True).transform(21, 52.2)
    result = ggxf_proj.Transformer.from_bundle(bundle).transform(x, y, 0)
    assert result == pytest.approx((x, y, -plane(52.2, 21)), abs=1e-4)
    (bundle.directory / "model.tif").unlink()
    with pytest.raises(ggxf_proj.InputError, match="it is missing: convert the model again"):
        bundle.require_sound()
