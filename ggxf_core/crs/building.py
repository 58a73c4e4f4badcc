"""CRSs made from others: with heights, or in another unit or order."""

import json
import re
from functools import lru_cache
from typing import Any

from pyproj import CRS

from ggxf_core.crs.axes import unbound
from ggxf_core.units import LengthUnit, length_unit

_UNIT_IN_NAME = re.compile(r" \((m|ft|ftUS)\)$")


def compound(horizontal: CRS, vertical: CRS) -> CRS:
    """The two as one CRS, under both their names.

    >>> compound(CRS("EPSG:6318"), CRS("EPSG:5703")).name
    'NAD83(2011) + NAVD88 height'
    """
    name = f"{horizontal.name} + {vertical.name}".replace('"', '""')
    # By way of PROJJSON, the units would lose their codes.
    return _parsed(f'COMPOUNDCRS["{name}",{horizontal.to_wkt()},{vertical.to_wkt()}]')


def with_height_unit(crs: CRS, unit: LengthUnit) -> CRS:
    """A vertical, compound or 3D CRS with its heights in a unit, which has its EPSG name and code.

    Without a code for the unit or for the CRS, GDAL would label heights in feet as metres.
    """
    axis = crs.axis_info[-1]
    is_in_unit = length_unit(axis.unit_conversion_factor) == unit
    if is_in_unit and (axis.unit_code == str(unit.epsg_code) or has_identifier(crs)):
        return crs
    crs = unbound(crs)
    if crs.is_compound:
        horizontal, vertical = crs.sub_crs_list
        return compound(horizontal, with_height_unit(vertical, unit))
    content = _anonymous(crs)
    content["coordinate_system"]["axis"][-1]["unit"] = unit.to_json_dict()
    if crs.is_vertical and not is_in_unit:
        content["name"] = _UNIT_IN_NAME.sub("", crs.name)
        if crs.datum and "datum" in content:
            # PROJ leaves the datum's code out of a CRS that has one, and this one loses its own.
            content["datum"] = crs.datum.to_json_dict()
    return _built(content)


def with_axes_swapped(crs: CRS, name: str | None = None) -> CRS:
    """A CRS that is not compound, with its first two axes the other way round."""
    content = _anonymous(crs)
    axes = content.get("source_crs", content)["coordinate_system"]["axis"]
    axes[:2] = axes[1::-1]
    return _built(content | {"name": name or crs.name})


def on_base(projected: CRS, base: CRS) -> CRS:
    """The same projection and axes, on another geographic CRS."""
    content = _anonymous(projected)
    for key in ("usages", "scope", "area", "bbox", "remarks"):
        content.pop(key, None)
    name = f"{base.name} / {content['conversion']['name']}"
    return _built(content | {"base_crs": base.to_json_dict(), "name": name})


def has_identifier(crs: CRS) -> bool:
    return "id" in crs.to_json_dict()


def _anonymous(crs: CRS) -> dict[str, Any]:
    """PROJJSON without identifiers, which would not be true of a changed CRS."""
    return {key: value for key, value in crs.to_json_dict().items() if key not in ("id", "ids")}


def _built(content: dict[str, Any]) -> CRS:
    return _parsed(json.dumps(content))


@lru_cache(maxsize=64)
def _parsed(definition: str) -> CRS:
    """Remembered, since PROJ takes some 25 ms to read one, and many files share their CRSs."""
    return CRS(definition)
