"""The four plate-fixed frames of the modernized US reference system, which PROJ cannot reach.

Each equals ITRF2020 at 2020.0, and turns with its plate from then on.
"""

import re
from dataclasses import dataclass

from pyproj import CRS

from ggxf_core.crs.datums import name_key
from proj_pipelines.step import Step, step

ITRF2020 = 9990
"""The EPSG code of its geographic CRS."""

_GEOCENTRIC = 9988
_ALIGNED = 2020.0
_NATRF2022_CODES = {10966: _GEOCENTRIC, 10967: 9989, 10968: ITRF2020}
"""EPSG's CRSs on NATRF2022, which PROJ 9.5 lacks, each with ITRF2020's of the same axes."""


@dataclass(frozen=True)
class PlateFrame:
    name: str
    plate: str
    rates: tuple[float, float, float]
    """NGS's beta rates of rotation from ITRF2020 about X, Y and Z, in milliarc-seconds a year and
    in the coordinate-frame convention."""
    operation: str | None = None
    """The code that EPSG has given those rates."""

    def crs(self, like: int = ITRF2020) -> CRS:
        """A CRS on this frame, with the axes of one of ITRF2020's."""
        pattern = CRS.from_epsg(like).to_json_dict()
        datum = {
            "type": "GeodeticReferenceFrame",
            "name": f"{self.plate} Terrestrial Reference Frame of 2022",
            "ellipsoid": pattern["datum"]["ellipsoid"],
        }
        kept = {key: pattern[key] for key in ("type", "coordinate_system")}
        return CRS.from_json_dict({**kept, "name": self.name, "datum": datum})

    def helmert(self) -> Step:
        """From geocentric ITRF2020 coordinates. PROJ takes the rates in arc-seconds a year."""
        x, y, z = (f"{rate / 1000:.6f}" for rate in self.rates)
        return step("helmert", drx=x, dry=y, drz=z, t_epoch=_ALIGNED, convention="coordinate_frame")

    def rotation(self) -> dict[str, object]:
        """``helmert`` as the PROJJSON of an operation."""
        return {
            "type": "Transformation",
            "name": f"ITRF2020 to {self.name}",
            "source_crs": CRS.from_epsg(_GEOCENTRIC).to_json_dict(),
            "target_crs": self.crs(like=_GEOCENTRIC).to_json_dict(),
            "method": {"name": f"PROJ-based operation method: +proj=pipeline {self.helmert()}"},
            "parameters": [],
        }


PLATE_FRAMES = (
    PlateFrame("NATRF2022", "North American", (0.046, -0.704, -0.047), "EPSG:11485"),
    PlateFrame("CATRF2022", "Caribbean", (-0.056, -0.957, 0.589)),
    PlateFrame("PATRF2022", "Pacific", (-0.409, 1.063, -2.188)),
    PlateFrame("MATRF2022", "Mariana", (-8.089, 5.937, 2.159)),
)


def frame_named(name: str) -> PlateFrame | None:
    """The frame that a datum or a CRS is named for, in short or in full.

    >>> frame_named("North_American_Terrestrial_Reference_Frame_2022").name
    'NATRF2022'
    """
    # EPSG has since added the frames' reference epoch to their names.
    key = re.sub(r"(epoch|e)20200*$", "", name_key(name))
    for frame in PLATE_FRAMES:
        short, full = name_key(frame.name), name_key(f"{frame.plate} Terrestrial Reference Frame")
        if key in (short, f"{full}2022", f"{full}2022{short}"):
            return frame
    return None


def crs_named(text: str) -> CRS | None:
    """The CRS that a frame's name or an EPSG code of NATRF2022 stands for, in any PROJ."""
    if frame := frame_named(text):
        return frame.crs()
    code = re.fullmatch(r"(?i)\s*(?:EPSG:)?(\d{5})\s*", text)
    if code and int(code[1]) in _NATRF2022_CODES:
        return PLATE_FRAMES[0].crs(like=_NATRF2022_CODES[int(code[1])])
    return None
