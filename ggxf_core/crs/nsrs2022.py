"""The CRSs of the modernized US reference system by their names, which PROJ may not know."""

import re

from pyproj import CRS
from pyproj.exceptions import CRSError

from ggxf_core.crs.datums import name_key

ITRF2020 = 9990
"""The EPSG code of its geographic CRS."""
ITRF2020_3D, ITRF2020_GEOCENTRIC = 9989, 9988
REFERENCE_EPOCH = 2020.0
"""When the frames equal ITRF2020, and for when NGS publishes coordinates in them."""

_PLATES = {
    "NATRF2022": "North American",
    "CATRF2022": "Caribbean",
    "PATRF2022": "Pacific",
    "MATRF2022": "Mariana",
}
_NATRF2022_CODES = {10966: ITRF2020_GEOCENTRIC, 10967: ITRF2020_3D, 10968: ITRF2020}
"""EPSG's CRSs on NATRF2022, which PROJ 9.5 lacks, each with ITRF2020's of the same axes."""
_NAPGD2022 = (
    'VERTCRS["NAPGD2022 height",VDATUM["North American-Pacific Geopotential Datum of 2022"],'
    'CS[vertical,1],AXIS["gravity-related height (H)",up,LENGTHUNIT["metre",1]]]'
)


def frame_crs(name: str, like: int = ITRF2020) -> CRS:
    """A CRS on the frame of this short name, with the axes of one of ITRF2020's."""
    pattern = CRS.from_epsg(like).to_json_dict()
    datum = {
        "type": "GeodeticReferenceFrame",
        "name": f"{_PLATES[name]} Terrestrial Reference Frame of 2022",
        "ellipsoid": pattern["datum"]["ellipsoid"],
    }
    kept = {key: pattern[key] for key in ("type", "coordinate_system")}
    return CRS.from_json_dict({**kept, "name": name, "datum": datum})


def short_name(name: str) -> str | None:
    """Of the frame that a datum or a CRS is named for, in short or in full.

    >>> short_name("North_American_Terrestrial_Reference_Frame_2022")
    'NATRF2022'
    """
    # EPSG has since added the frames' reference epoch to their names.
    key = re.sub(r"(epoch|e)20200*$", "", name_key(name))
    for frame, plate in _PLATES.items():
        short, full = name_key(frame), name_key(f"{plate} Terrestrial Reference Frame")
        if key in (short, f"{full}2022", f"{full}2022{short}"):
            return frame
    return None


def crs_named(text: str) -> CRS | None:
    """The CRS that a frame's name, NAPGD2022 or an EPSG code of NATRF2022 stands for."""
    if name := short_name(text):
        return frame_crs(name)
    if re.fullmatch(r"(?i)\s*NAPGD2022( height)?\s*", text):
        return CRS.from_wkt(_NAPGD2022)
    code = re.fullmatch(r"(?i)\s*(?:EPSG:)?(\d{5})\s*", text)
    if not code or int(code[1]) not in _NATRF2022_CODES:
        return None
    try:
        return CRS.from_epsg(code[1])
    except CRSError:
        return frame_crs("NATRF2022", like=_NATRF2022_CODES[int(code[1])])
