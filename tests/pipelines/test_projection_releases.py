"""The oldest PROJ accounts for projections, and too old a pyproj is refused."""

import math

import pyproj
import pytest
from pyproj import CRS

from ggxf_core.crs.axes import Axes
from ggxf_core.crs.projections import releases_needed
from ggxf_core.errors import UnsupportedError
from ggxf_core.location import FileLocation
from tests.support.models import box, geoid, group

RELEASE = tuple(map(int, pyproj.proj_version_str.split(".")[:2]))


def projection(crs):
    return Axes.from_crs(CRS(crs), FileLocation("test")).projection


def flat_geoid(crs):
    return geoid(group(box(0, 0, 4000, 5000, lambda x, y: 30 + 0 * x)), interpolation=crs)


@pytest.mark.parametrize(
    ("definition", "release"),
    [
        ("proj=ortho alpha=0 k=1 ellps=GRS80", (7, 2, 0)),
        ("proj=ortho k=0.9999 R=6371000", (9, 5, 0)),
        ("proj=ortho f=0 ellps=WGS84", None),
        ("proj=eqc ellps=WGS84", (9, 8, 0)),
        ("proj=eqc R=6371000", None),
        ("proj=merc R_C ellps=WGS84", (9, 3, 0)),
        ("proj=bonne lat_1=-40", (9, 3, 0)),
        ("proj=pipeline step proj=axisswap step inv proj=cass", (9, 1, 1)),
        ("proj=utm zone=32 ellps=GRS80", None),
    ],
)
def test_releases(definition, release):
    assert max((found for found, _ in releases_needed(definition)), default=None) == release


@pytest.mark.skipif(RELEASE < (9, 5), reason="needs PROJ 9.5")
def test_a_rotated_orthographic_needs_9_5(build):
    model = flat_geoid("+proj=ortho +lat_0=41 +lon_0=11 +alpha=28 +datum=WGS84")
    assert build(model).manifest.oldest_proj == "9.5"
    with pytest.raises(UnsupportedError, match="azimuth"):
        build(model, proj_version="9.4")


def test_the_ellipsoidal_eqc_is_right_or_refused(build):
    if RELEASE < (9, 8):
        with pytest.raises(UnsupportedError, match=r"needs PROJ 9\.8"):
            build(flat_geoid(4087))
    else:
        assert build(flat_geoid(4087)).manifest.oldest_proj == "9.8"
        # The example of IOGP's Guidance Note 7-2.
        expected = pytest.approx((1113194.91, 6097230.31), abs=0.005, rel=0)
        assert projection(4087).transform(55, 10) == expected


def test_the_spherical_eqc_is_the_same_in_every_release():
    expected = 6378137 * math.radians(10), 6378137 * math.radians(55)
    assert projection(32662).transform(55, 10) == pytest.approx(expected, abs=1e-4, rel=0)
