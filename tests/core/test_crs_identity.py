"""Units of length and the identity of CRSs, against the EPSG database."""

import pytest
from pyproj import CRS
from pyproj.database import get_units_map

from ggxf_core.crs import building, identity
from ggxf_core.errors import OptionError
from ggxf_core.units import FOOT, METRE, US_FOOT, height_unit_named, length_unit


def esri(code):
    """The CRS as a ``.prj`` has it: without codes, and east first."""
    return CRS(CRS.from_epsg(code).to_wkt("WKT1_ESRI"))


def test_each_unit_of_a_registered_crs_is_found_from_its_printed_size():
    for unit in get_units_map("EPSG", "linear").values():
        found = length_unit(float(f"{unit.conv_factor:.12g}"))
        assert found.metres == pytest.approx(unit.conv_factor, rel=1e-12)
        if not unit.name.startswith("Bin width"):
            assert (found.name, found.epsg_code) == (unit.name, int(unit.code))


def test_the_option_names_three_units():
    named = [height_unit_named(text, "--height-unit") for text in ("m", "ft", "us-ft")]
    assert [unit.epsg_code for unit in named] == [9001, 9002, 9003]
    with pytest.raises(OptionError, match="--height-unit is m, ft or us-ft, not"):
        height_unit_named("yd", "--height-unit")


@pytest.mark.parametrize(
    ("code", "unit", "expected"), [(5703, US_FOOT, 6360), (5703, FOOT, 8228), (6360, METRE, 5703)]
)
def test_heights_in_another_unit_are_epsg_s_own(code, unit, expected):
    crs = building.with_height_unit(CRS(f"EPSG:6539+{code}"), unit)
    assert identity.epsg_codes_of_parts(crs) == [6539, expected]
    assert f'VERTCRS["{CRS(expected).name}"' in identity.with_registered_parts(crs).to_wkt()
    assert "(ftUS)" not in crs.sub_crs_list[1].name


@pytest.mark.parametrize("code", [4167, 2193, 2180, 6539])
def test_a_prj_file_has_the_code_and_the_positions_of_its_crs(code):
    assert identity.epsg_code(esri(code), any_axis_order=True) == code
    assert identity.same_horizontal(esri(code), CRS(f"EPSG:{code}+5703"))


def test_axis_order_counts_unless_it_is_waived():
    swapped = building.with_axes_swapped(CRS(2193))
    assert identity.epsg_code(swapped) is None
    assert identity.epsg_code(swapped, any_axis_order=True) == 2193
    krovak = building.with_axes_swapped(CRS(5513))  # Southing and westing.
    assert identity.epsg_code(krovak, any_axis_order=True) is None


@pytest.mark.parametrize("pair", [(6539, 6538), (6347, 26918), (6347, 6348), (4807, 4275)])
def test_another_unit_datum_zone_or_meridian_is_another_crs(pair):
    first, second = map(CRS.from_epsg, pair)
    assert not identity.same_horizontal(first, second, or_best_match=True)
    assert not identity.same_crs(first, second)
