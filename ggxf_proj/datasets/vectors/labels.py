"""A CRS as each format states it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from pyproj import CRS
from pyproj.exceptions import CRSError

from ggxf_core.crs.identity import as_registered, epsg_code, epsg_codes_of_parts, same_crs
from ggxf_core.errors import OptionError
from ggxf_core.location import FileLocation
from ggxf_core.quoting import quoted
from ggxf_proj.datasets.kind import Label, Work

if TYPE_CHECKING:
    from ggxf_proj.datasets.mover import Mover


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


def read_crs(text: str, place: FileLocation) -> CRS:
    """A PROJ string is not taken, because it can name files."""
    try:
        if "[" in text:
            return CRS.from_wkt(text.strip())
        if "=" not in text:
            return CRS.from_user_input(text)
    except CRSError:
        pass
    raise place.error(f"its CRS cannot be read: {quoted(text, 80)}; correct or remove it")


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
