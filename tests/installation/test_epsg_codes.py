"""The EPSG codes of CRSs that carry no identifier and spell their names their own way."""

import pytest
from pyproj import CRS

from ggxf_core.crs.identity import epsg_code

NGS = "North American Datum 1983 (2011) epoch 2010.00"
GRS80, CLARKE = "6378137,298.2572221", "6378206.4,294.9786982"
LAT_LON, LON_LAT = 'AXIS["Lat",north],AXIS["Lon",east]', 'AXIS["Lon",east],AXIS["Lat",north]'


def geographic(name, datum, ellipsoid=GRS80, axes=LAT_LON, unit=0.0174532925199433):
    return CRS(
        f'GEOGCRS["{name}",DATUM["{datum}",ELLIPSOID["e",{ellipsoid}]],CS[ellipsoidal,2],{axes},'
        f'ANGLEUNIT["unit",{unit}]]'
    )


def vertical(name, datum, direction="up", unit=1):
    return CRS(
        f'VERTCRS["{name}",VDATUM["{datum}"],CS[vertical,1],AXIS["H",{direction}],'
        f'LENGTHUNIT["unit",{unit}]]'
    )


@pytest.mark.parametrize(
    ("crs", "code"),
    [
        (geographic("NAD83 (2011)", NGS), 6318),
        (geographic("NAD83 (2011)", NGS).to_3d(), 6319),
        (geographic("Ours", "D_NAD_1983_2011"), 6318),
        (vertical("PRVD02", "Puerto Rico Vertical Datum of 2002"), 6641),
        (vertical("Ours", "NAVD88", unit=1200 / 3937), 6360),
        (vertical("Ours", "NAVD88", "down"), 6357),
        (geographic("NAD83 (2011)", NGS, CLARKE), None),
        (geographic("NAD83 (2011)", NGS, axes=LON_LAT), None),
        (geographic("NAD83 (2011)", NGS, unit=0.015707963267949), None),
        (geographic("NAD83 (2011)", "The county's adjustment"), None),
        (geographic("ITRF2014", "International Terrestrial Reference Frame 2014 epoch 2020"), None),
        (vertical("PRVD02", "unknown"), None),
    ],
    ids=lambda value: str(getattr(value, "name", value)),
)
def test_a_crs_is_matched_by_datum_ellipsoid_and_axes(crs, code):
    assert epsg_code(crs) == code


def test_a_projected_crs_is_matched_through_its_base():
    content = CRS(6342).to_json_dict() | {
        "base_crs": geographic("NAD83 (2011)", NGS).to_json_dict()
    }
    del content["id"]
    assert epsg_code(CRS.from_json_dict(content)) == 6342
