"""NGS's deformation model IFDM2022: plain netCDF files, one of velocities and one per earthquake.

Their headers give the frame in a global attribute ``crs``, and neither the dates of the
earthquakes nor the confidence level of the uncertainties.
"""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from pyproj import CRS

from converters.importers.formats.cf.units import unit_name
from converters.importers.source import ForeignFile
from ggxf_core.location import FileLocation
from ggxf_core.quoting import quoted
from ggxf_core.standard.units import find_unit
from proj_pipelines.plan import Band

_REFERENCE_EPOCH = 2020.0
"""The epoch at which NGS publishes coordinates in its 2022 frames, and they equal ITRF2020."""

_NO_DATA = -99999.0
"""GGXF demands a flag where these files have NaN. No ground moves this far, in metres or mm/yr."""

_DIRECTIONS = {"e": "East", "n": "North", "u": "Up"}


def _parameters(letter: str, quantity: str) -> dict[str, str]:
    values = {letter + key: quantity + way for key, way in _DIRECTIONS.items()}
    return values | {f"s{key}": f"{quantity}{way}Uncertainty" for key, way in _DIRECTIONS.items()}


_VELOCITIES, _EARTHQUAKE = _parameters("v", "velocity"), _parameters("d", "displacement")


def interpreted(
    source: ForeignFile, attributes: Mapping[str, Any], names: Collection[str], crs: CRS | None
) -> ForeignFile:
    """The source with its content, parameters and CRSs, if it is one of IFDM2022's files.

    ``attributes`` are the file's global ones, ``names`` those of all its variables, and ``crs``
    the CRS that it states.
    """
    kinds = [kind for kind in (_VELOCITIES, _EARTHQUAKE) if kind.keys() <= set(names)]
    is_titled = "IFDM" in str(attributes.get("title", "")).upper()
    (group,) = source.groups
    if len(kinds) != 1 or not (is_titled or "crs" in attributes):
        return source
    (parameters,) = kinds
    if any(band.name not in parameters for band in group.bands):
        return source
    units = _listed_units(str(attributes.get("units", "")))
    bands = [
        replace(
            band,
            parameter=parameters[band.name],
            unit=_unit(band, units, FileLocation(source.path)),
            metadata={"noDataFlag": _NO_DATA},
        )
        for band in group.bands
    ]
    is_earthquake = parameters is _EARTHQUAKE
    return replace(
        source,
        format="NGS IFDM2022",
        groups=(replace(group, bands=tuple(bands)),),
        content="deformationModel" if is_earthquake else "velocityGrid",
        crss={"interpolation": crs, "source": crs} if crs else {},
        lies_on_source=crs is None,
        motion="earthquake" if is_earthquake else "velocities",
        reference_epoch=_REFERENCE_EPOCH,
    )


def _listed_units(text: str) -> dict[str, str]:
    """The global attribute ``units``, by variable.

    >>> _listed_units("lat = decimal degrees | de, se = meters")
    {'lat': 'degree', 'de': 'meters', 'se': 'meters'}
    """
    return {
        name.strip(): unit_name(unit)
        for names, unit in re.findall(r"(?:^|\|)([^|=]+)=([^|]+)", text)
        for name in names.split(",")
    }


def _unit(band: Band, listed: Mapping[str, str], place: FileLocation) -> str:
    other = listed.get(band.name, "")
    if band.unit and other and find_unit(other) not in (None, find_unit(band.unit)):
        raise place.at("variable", band.name).error(
            f"its unit is {quoted(band.unit)}, but the file's header says {quoted(other)}"
        )
    return band.unit or other
