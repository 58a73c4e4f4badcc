"""The four plate-fixed frames of the modernized US reference system, which PROJ cannot reach.

Each equals ITRF2020 at 2020.0, and turns with its plate from then on.
"""

from dataclasses import dataclass

from pyproj import CRS

from ggxf_core.crs.nsrs2022 import ITRF2020_GEOCENTRIC, REFERENCE_EPOCH, frame_crs, short_name
from proj_pipelines.step import Step, step


@dataclass(frozen=True)
class PlateFrame:
    name: str
    plate: str
    rates: tuple[float, float, float]
    """NGS's beta rates of rotation from ITRF2020 about X, Y and Z, in milliarc-seconds a year and
    in the coordinate-frame convention."""
    operation: str | None = None
    """The code that EPSG has given those rates."""

    def crs(self) -> CRS:
        return frame_crs(self.name)

    def helmert(self) -> Step:
        """From geocentric ITRF2020 coordinates. PROJ takes the rates in arc-seconds a year."""
        x, y, z = (f"{rate / 1000:.6f}" for rate in self.rates)
        return step(
            "helmert", drx=x, dry=y, drz=z, t_epoch=REFERENCE_EPOCH, convention="coordinate_frame"
        )

    def rotation(self) -> dict[str, object]:
        """``helmert`` as the PROJJSON of an operation."""
        return {
            "type": "Transformation",
            "name": f"ITRF2020 to {self.name}",
            "source_crs": CRS.from_epsg(ITRF2020_GEOCENTRIC).to_json_dict(),
            "target_crs": frame_crs(self.name, like=ITRF2020_GEOCENTRIC).to_json_dict(),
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
    """The frame that a datum or a CRS is named for."""
    short = short_name(name)
    return next((frame for frame in PLATE_FRAMES if frame.name == short), None)
