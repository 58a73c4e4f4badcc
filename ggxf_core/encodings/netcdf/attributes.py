"""Header entries as netCDF attributes: structure (6.3.4) and ACDD names (Table B.14)."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ggxf_core import limits
from ggxf_core.location import FileLocation
from ggxf_core.quoting import quoted
from ggxf_core.standard.units import Unit, find_unit

_EXTENT = "contentApplicabilityExtent"

VARIABLE_ATTRIBUTES = "variableAttributes"
"""The grid entry that carries the labels of netCDF variables, for which GGXF has no place."""

ACDD_NAMES = {
    "ggxfVersion": "Conventions",
    "abstract": "summary",
    "electronicMailAddress": "creator_email",
    "filename": "source_file",
    "onlineResourceLinkage": "publisher_url",
    "partyName": "institution",
    "publicationDate": "date_issued",
    "version": "product_version",
    f"{_EXTENT}.boundingBox.eastBoundLongitude": "geospatial_lon_max",
    f"{_EXTENT}.boundingBox.northBoundLatitude": "geospatial_lat_max",
    f"{_EXTENT}.boundingBox.southBoundLatitude": "geospatial_lat_min",
    f"{_EXTENT}.boundingBox.westBoundLongitude": "geospatial_lon_min",
    f"{_EXTENT}.boundingPolygon": "geospatial_bounds",
    f"{_EXTENT}.extentDescription": "extentDescription",
    f"{_EXTENT}.extentTemporal.endDate": "time_coverage_end",
    f"{_EXTENT}.extentTemporal.startDate": "time_coverage_start",
    f"{_EXTENT}.extentVertical.extentVerticalCrsWkt": "extentVerticalCrsWkt",
    f"{_EXTENT}.extentVertical.extentVerticalMaximum": "geospatial_vertical_max",
    f"{_EXTENT}.extentVertical.extentVerticalMinimum": "geospatial_vertical_min",
}
GGXF_NAMES = {acdd: ggxf for ggxf, acdd in ACDD_NAMES.items()}
GGXF_NAMES["extent_description"] = f"{_EXTENT}.extent_description"


def plain(value: Any) -> Any:
    """A netCDF attribute as Python values. A 32-bit number keeps the digits that were meant."""
    if isinstance(value, np.ndarray | list):
        return [plain(item) for item in value]
    if isinstance(value, np.float32):
        return float(str(value))
    if isinstance(value, bytes):
        return value.decode("utf-8", "replace")
    return value.item() if isinstance(value, np.generic) else value


def structured(flat: Mapping[str, Any], place: FileLocation) -> dict[str, Any]:
    """Attributes with dotted names, as nested blocks and lists.

    >>> structured({"a.count": 1, "a.0.b": 2.5}, FileLocation("example"))
    {'a': [{'b': 2.5}]}
    """
    root: dict[str, Any] = {}
    for name, value in flat.items():
        *parents, last = name.split(".", limits.YAML_DEPTH)
        block = root
        for parent in parents:
            block = block.setdefault(parent, {})
            if not isinstance(block, dict):
                root[name] = value
                break
        else:
            block[last] = value
    return {key: _lists(value, key, place) for key, value in root.items()}


def _lists(block: Any, name: str, place: FileLocation) -> Any:
    if not isinstance(block, dict):
        return block
    items = {key: _lists(value, f"{name}.{key}", place) for key, value in block.items()}
    numbered = items.keys() - {"count"}
    if not all(key.isdecimal() for key in numbered) or (not numbered and items.get("count") != 0):
        return items
    count = items.get("count", len(numbered))
    if count != len(numbered) or numbered != {str(number) for number in range(len(numbered))}:
        raise place.error(
            f"{quoted(name + '.count')} is {quoted(count)}, but the items are numbered "
            f"{quoted(', '.join(sorted(numbered)))}",
            "req/netcdf/attributes",
        )
    return [items[str(number)] for number in range(len(numbered))]


def flattened(entries: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """The inverse of ``structured``, with values that netCDF can hold."""
    for key, value in entries.items():
        name = f"{prefix}{key}"
        if isinstance(value, Mapping):
            yield from flattened(value, f"{name}.")
        elif not isinstance(value, list | tuple):
            yield name, _storable(value)
        elif len(value) > 1 and all(isinstance(item, str) for item in value):
            yield name, list(value)
        elif len(value) > 1 and all(isinstance(_storable(item), int | float) for item in value):
            yield name, np.array(value)
        elif key in ("gridParameters", "targetCrsCoordinates", "sourceCrsCoordinates") and value:
            yield name, _storable(value[0])
        else:
            yield f"{name}.count", len(value)
            yield from flattened(dict(enumerate(value)), f"{name}.")


def _storable(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return float(value)
    if isinstance(value, int) and abs(value) < 2**63:
        return value
    return "" if value is None else str(value)


def contradicts(units: object, unit: Unit) -> bool:
    """Whether a variable's ``units`` names a known unit of another size than the header's."""
    own = find_unit(str(units))
    # A word such as "feet" or "year" leaves the last digits of the ratio to the header.
    return own is not None and not math.isclose(own.si_ratio, unit.si_ratio, rel_tol=1e-3)


def attributes_of(node: Any) -> dict[str, Any]:
    """The attributes of a netCDF group or variable, as plain Python values."""
    return {key: plain(node.getncattr(key)) for key in node.ncattrs()}
