"""What WKT and citations say beyond what PROJ keeps."""

import pytest
from pyproj import CRS

from ggxf_core.location import FileLocation
from ggxf_proj.datasets.kind import Label
from ggxf_proj.datasets.statements import label_of_wkt, stated_unit, with_citation

PLACE = FileLocation("tile")
US_FOOT = 1200 / 3937
NAVD88 = "North American Vertical Datum 1988"


def wkt(code):
    return CRS(code).to_wkt("WKT1_GDAL")


def vertical(name, unit='"metre",1', datum=NAVD88):
    return f'VERT_CS["{name}",VERT_DATUM["{datum}",2005],UNIT[{unit}],AXIS["Up",UP]]'


def label_with(node):
    return label_of_wkt(f'COMPD_CS["tile",{wkt(6539)},{node}]', PLACE)


@pytest.mark.parametrize(
    "node",
    [
        vertical("NAVD88"),
        vertical("NAVD88").replace("VERT_CS", "VERTCS"),
        CRS(5703).to_wkt("WKT1_ESRI"),
    ],
)
def test_a_vertical_crs_inside_the_horizontal_one_is_kept(node):
    label = label_of_wkt(f"{wkt(6347)[:-1]},{node}]", PLACE)
    horizontal, heights = label.crs.sub_crs_list
    assert (horizontal.to_epsg(), heights.datum.name) == (6347, NAVD88)


@pytest.mark.parametrize(
    "code",
    [
        "3857",
        "6539+6360",
        "2994+8228",
        "6539+5703",
        "6347+6360",
        "2314",
        "29371",
        "8023",
        "4675",
        "4979",
    ],
)
def test_what_epsg_defines_has_no_conflict(code):
    crs = CRS(f"EPSG:{code}")
    for text in [crs.to_wkt()] + ([] if code == "4979" else [crs.to_wkt("WKT1_GDAL")]):
        label = label_of_wkt(text, PLACE)
        assert (label.crs_fault, label.unit_fault, label.geoid) == (None, None, "")
        assert label.crs == CRS(text)


def test_a_grid_beside_the_null_one_is_refused():
    label = label_of_wkt(wkt(3857).replace("@null", "@null,mine.gsb"), PLACE)
    assert "names files" in str(label.crs_fault)


@pytest.mark.parametrize(
    ("name", "unit"),
    [
        ("NAVD88", '"US survey foot",1.0'),
        ("NAVD88", '"Meter",0.3048'),
        ("NAVD88", '"unknown",1,AUTHORITY["EPSG","9003"]'),
        ("NAVD88 height (ftUS)", '"metre",1'),
        ("NAVD88 - Geoid12B (m)", '"foot",0.3048'),
    ],
)
def test_a_unit_of_height_that_contradicts_itself_is_a_fault(name, unit):
    label = label_with(vertical(name, unit))
    assert "--height-unit" in str(label.unit_fault)
    assert label.crs_fault is None


def test_a_horizontal_unit_that_contradicts_itself_is_a_fault():
    label = label_of_wkt(wkt(6347).replace('"metre"', '"Foot_US"'), PLACE)
    assert "Foot_US" in str(label.crs_fault)


def test_a_name_gives_the_datum_and_the_geoid():
    node = vertical("NAVD88 height - Geoid12B (ftUS)", f'"Foot_US",{US_FOOT}', "unknown")
    label = label_with(node)
    assert (label.geoid, label.crs.sub_crs_list[1].datum.name) == ("GEOID12B", NAVD88)
    assert (label.crs_fault, label.unit_fault) == (None, None)


@pytest.mark.parametrize(
    ("text", "unit"),
    [("NAVD88 - Geoid18 (Feet)", US_FOOT), ("NAD83 / Long Island (ftUS) + NAVD88 (m)", 1)],
)
def test_a_citation_gives_heights_to_a_horizontal_crs(text, unit):
    label = with_citation(Label(place=PLACE, crs=CRS(6539)), text)
    assert label.crs.sub_crs_list[1].datum.name == NAVD88
    assert stated_unit(label) == pytest.approx(unit, rel=1e-12)


@pytest.mark.parametrize("text", ["NGVD29", "Ellipsoidal height", "Geoid12B|Geoid18"])
def test_a_citation_of_other_heights_is_a_fault(text):
    assert with_citation(Label(place=PLACE, crs=CRS("EPSG:6347+5703")), text).crs_fault


def test_a_height_model_names_the_geoid():
    node = vertical("NAVD88")[:-1] + ',HEIGHT_MODEL["US Geoid Model of 2012 B"]]'
    assert label_with(node).geoid == "GEOID12B"
