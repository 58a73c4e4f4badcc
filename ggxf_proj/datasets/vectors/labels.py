"""A CRS as each format states it."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from pyproj import CRS
from pyproj.exceptions import CRSError

from ggxf_core.crs.axes import Axes, unbound, vertical_part
from ggxf_core.crs.building import with_height_unit
from ggxf_core.crs.identity import (
    as_registered,
    epsg_code,
    epsg_codes_of_parts,
    same_crs,
    same_horizontal,
    same_map,
    same_vertical_datum,
)
from ggxf_core.errors import OptionError
from ggxf_core.location import FileLocation
from ggxf_core.quoting import quoted
from ggxf_core.units import length_unit
from ggxf_proj.datasets.kind import Label, Work
from ggxf_proj.datasets.statements import (
    label_of_wkt,
    with_citation,
    with_fault,
    with_geoid,
)

if TYPE_CHECKING:
    from ggxf_proj.datasets.mover import Mover

_VERTICAL_SHIFT = re.compile(r'(?i)"Vertical_Shift"\s*,\s*([-+]?\d*\.?\d+)')
"""ESRI's offset of a vertical CRS from its datum, which PROJ drops."""
_ARCINFO_UNIT = re.compile(r"(?im)^Zunits\s+(FEET|METERS)")
"""In a .prj from before WKT. ``--from`` may replace its CRS, and this still holds."""


def chosen_layers(names: Sequence[str], work: Work) -> list[str]:
    """Those of a file's layers that ``--layer`` names, or all of them."""
    for name in work.options.layers or ():
        if name not in names:
            raise OptionError(
                f"{work.place}: it has no layer {quoted(name)} to transform: --layer takes "
                + ", ".join(map(quoted, names))
            )
    return [name for name in names if name in (work.options.layers or names)]


def is_dynamic(crs: CRS) -> bool:
    """As in GDAL, the ensemble WGS 84 counts. WKT 1 does not say, so EPSG is asked."""
    datum = as_registered(crs.geodetic_crs).datum if crs.geodetic_crs else None
    if datum is None:
        return False
    return "Dynamic" in datum.type_name or datum.name.startswith("World Geodetic System 1984")


def epoch_to_state(mover: Mover, label: Label) -> float | None:
    """On a static CRS, an epoch that only served a model or a change of frame would mislead.

    It is stated there only if the points were moved to it, or had it and stay on their datum.
    """
    stays = label.epoch is not None and mover.source.frame.is_same(mover.target.frame)
    is_meant = stays or mover.arrival_epoch is not None or is_dynamic(mover.target_crs)
    return mover.epoch if is_meant else None


def label_of_text(text: str, place: FileLocation) -> Label:
    """All that WKT or a code says. A PROJ string is not taken, because it can name files."""
    if "[" in text:
        label = label_of_wkt(text, place)
        shift = _VERTICAL_SHIFT.search(text)
        if shift and float(shift[1]):
            return with_fault(label, f"its heights have a Vertical_Shift of {shift[1]}")
        return label
    if "=" not in text:
        with suppress(CRSError):
            return Label(place=place, crs=CRS.from_user_input(text))
    label = with_fault(Label(place=place), f"its CRS cannot be read: {quoted(text, 80)}")
    unit = _ARCINFO_UNIT.search(text)
    return with_citation(label, unit[1]) if unit else label


def agreed(label: Label, other: Label, what: str) -> Label:
    """Two statements of one CRS, which ``what`` names. Either may say more of the heights."""
    if label.crs is None or other.crs is None:
        return other if other.crs and not label.crs_fault else label
    one, two = unbound(label.crs), unbound(other.crs)
    if not (_positions_agree(one, two) and _heights_agree(one, two)):
        names = f"{quoted(label.crs.name)} and {quoted(other.crs.name)}"
        return with_fault(label, f"{what} define different CRSs, under the names {names}")
    return replace(
        with_geoid(label, other.geoid),
        crs=other.crs if len(other.crs.axis_info) > len(label.crs.axis_info) else label.crs,
        height_unit=label.height_unit or other.height_unit,
        unit_fault=label.unit_fault or other.unit_fault,
    )


def _positions_agree(one: CRS, other: CRS) -> bool:
    if one.is_projected and one.axis_info[0].direction == "south":
        # GDAL's WKT 1 of Krovak leaves out its axes, and so reads back as the mirrored CRS.
        return same_map(Axes.from_crs(one), Axes.from_crs(other))
    return same_horizontal(one, other, or_best_match=True)


def _heights_agree(one: CRS, other: CRS) -> bool:
    if len(one.axis_info) < 3 or len(other.axis_info) < 3:
        return True
    first, second = vertical_part(one), vertical_part(other)
    up, other_up = one.axis_info[2], other.axis_info[2]
    return (
        (same_vertical_datum(first, second) if first and second else first is second)
        and up.direction == other_up.direction
        and math.isclose(up.unit_conversion_factor, other_up.unit_conversion_factor, rel_tol=1e-7)
    )


def crs_to_state(mover: Mover, is_flat: bool) -> CRS:
    """Without heights for a layer that has none, and built on EPSG's own projected CRS."""
    crs = mover.target_crs
    if is_flat and mover.changes_heights and not mover.needs_heights:
        return as_registered(crs.to_2d())
    is_promoted = crs.is_projected and not crs.is_compound and len(crs.axis_info) == 3
    if is_promoted and (code := epsg_code(crs.to_2d())):
        unit = length_unit(crs.axis_info[2].unit_conversion_factor)
        return with_height_unit(CRS.from_epsg(code).to_3d(), unit)
    return crs


def faithful_wkt(crs: CRS, *versions: str) -> str | None:
    """The first of these versions of WKT that reads back as the same CRS."""
    for version in versions:
        try:
            text = crs.to_wkt(version)
            if text and same_crs(CRS.from_wkt(text), crs):
                return text
        except CRSError:
            continue
    return None


def geojson_member(crs: CRS) -> dict[str, object]:
    """The ``crs`` member of GeoJSON 2008. GDAL takes WKT for a name where there is no code."""
    if code := epsg_code(crs, any_axis_order=True):
        name = f"urn:ogc:def:crs:EPSG::{code}"
    elif parts := epsg_codes_of_parts(crs, any_axis_order=True):
        name = ",".join(["urn:ogc:def:crs", *(f"crs:EPSG::{part}" for part in parts)])
    else:
        name = crs.to_wkt()
    return {"type": "name", "properties": {"name": name}}
