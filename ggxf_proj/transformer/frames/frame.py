"""Reference frames: which one a CRS is on, and where it is used."""

from __future__ import annotations

from dataclasses import dataclass

from pyproj import CRS

from ggxf_core.areas.boxes import Box, area_of
from ggxf_core.crs.axes import Axes
from ggxf_core.crs.datums import registered_crs, registered_datum
from ggxf_core.crs.identity import same_crs, same_datum
from ggxf_proj.transformer.frames.nsrs2022 import PlateFrame, frame_named

ETRS89 = 6258
"""The EPSG code of the ensemble."""


@dataclass(frozen=True, eq=False)
class Frame:
    """The reference frame of a CRS.

    ``axes`` are those of a two-dimensional geographic CRS on it: EPSG's if EPSG has the datum, so
    that PROJ finds its operations.
    """

    axes: Axes
    datum_code: int | None = None
    plate_frame: PlateFrame | None = None

    @classmethod
    def of(cls, crs: CRS) -> Frame:
        own = Axes.from_crs(crs)
        geodetic = own.horizontal if own.is_geographic else own.horizontal.geodetic_crs
        if geodetic is None or geodetic.datum is None:
            return cls(own)  # An engineering CRS is tied to nothing.
        if geodetic.is_derived:
            return cls(Axes.from_crs(geodetic))  # PROJ undoes a rotated pole as part of the change.
        code = registered_datum(geodetic)
        plate_frame = frame_named(geodetic.datum.name)
        if plate_frame is None and code is None:
            plate_frame = frame_named(geodetic.name)
        if plate_frame:
            return cls(Axes.from_crs(plate_frame.crs()), plate_frame=plate_frame)
        known = registered_crs(code, "geographic 2D") if code else None
        return cls(Axes.from_crs(known or geodetic), code)

    @property
    def name(self) -> str:
        return self.axes.crs.name

    @property
    def area(self) -> Box | None:
        return area_of(self.axes.crs)

    def crs(self, with_heights: bool) -> CRS:
        if not with_heights:
            return self.axes.crs
        known = registered_crs(self.datum_code, "geographic 3D") if self.datum_code else None
        return known or self.axes.crs.to_3d()

    def is_same(self, other: Frame) -> bool:
        ours, theirs = self.axes, other.axes
        if self.plate_frame or other.plate_frame:
            return self.plate_frame == other.plate_frame
        if ours.crs.is_derived or theirs.crs.is_derived or ours.crs.is_engineering:
            return same_crs(ours.crs, theirs.crs)
        if same_datum(ours, theirs):
            return True
        both_known = self.datum_code is not None and other.datum_code is not None
        return not both_known and same_datum(ours, theirs, by_crs_name=True)
