"""What coordinates mean at one place in a chain: their axes, frame and kind of height."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

from pyproj import CRS

from ggxf_core.crs.axes import UP, Axes, in_3d, vertical_part
from ggxf_core.crs.building import compound, with_height_unit
from ggxf_core.crs.identity import same_vertical_datum
from ggxf_core.location import FileLocation
from ggxf_core.quoting import printable
from ggxf_core.units import length_unit
from ggxf_proj.bundle.manifest import OperationRecord
from ggxf_proj.inputs.options import parse_user_crs
from ggxf_proj.transformer.frames.frame import Frame

UserCrs = str | int | CRS


@dataclass(frozen=True)
class Heights:
    """Heights in a vertical CRS or, without one, above the ellipsoid of the position's frame."""

    vertical: CRS | None = None

    @classmethod
    def of(cls, crs: CRS) -> Heights | None:
        """None for a CRS that says nothing of heights."""
        if vertical := vertical_part(crs):
            return cls(vertical)
        return cls() if len(crs.axis_info) == 3 else None

    def fit(self, other: Heights) -> bool:
        if self.vertical and other.vertical:
            return same_vertical_datum(self.vertical, other.vertical)
        return self.vertical is None and other.vertical is None

    def __str__(self) -> str:
        if self.vertical is None:
            return "ellipsoidal heights"
        noun = "depths" if self.vertical.axis_info[0].direction == "down" else "heights"
        name = self.vertical.name.replace(f" {noun[:-1]}", "")
        return printable(f"{name} {noun}")


ELLIPSOIDAL = Heights()


@dataclass(frozen=True)
class ChainEnd:
    """``axes`` always has three. ``name`` is that of the CRS as the user or the file gave it."""

    name: str
    axes: Axes
    heights: Heights | None

    @cached_property
    def frame(self) -> Frame:
        return Frame.of(self.axes.crs)

    @property
    def height_unit(self) -> str:
        return length_unit(self.axes.scales[2]).name

    @cached_property
    def crs(self) -> CRS:
        """The CRS that is true of the coordinates, heights included, in its own axis order."""
        position = self.axes.horizontal
        if self.heights is None or self.axes.kind == "geocentric":
            return position
        unit = length_unit(self.axes.scales[2])
        if self.heights.vertical is None:
            return with_height_unit(in_3d(position), unit)
        return compound(position, with_height_unit(self.heights.vertical, unit))

    @property
    def without_unit(self) -> str:
        return str(self).removesuffix(f" ({self.height_unit})")

    def __str__(self) -> str:
        position = printable(self.axes.horizontal.name)
        if self.heights is None or self.axes.kind == "geocentric":
            return position
        return f"{position} with {self.heights} ({self.height_unit})"


def model_ends(record: OperationRecord) -> tuple[ChainEnd, ChainEnd]:
    """The source and target of a model's pipeline. A vertical CRS gains the position's."""
    source = CRS.from_wkt(record.source.wkt)
    position = CRS.from_wkt(record.interpolation_wkt) if len(source.axis_info) == 1 else source
    ends = []
    for end in (record.source, record.target):
        crs = CRS.from_wkt(end.wkt)
        axes = Axes.from_crs(position if len(crs.axis_info) == 1 else crs)
        axes = replace(axes, roles=tuple(end.roles), scales=tuple(end.scales))
        heights = Heights.of(crs)
        if heights is None and record.moves_heights:
            heights = ELLIPSOIDAL
        ends.append(ChainEnd(crs.name, axes, heights))
    return ends[0], ends[1]


def user_crs(given: UserCrs, flag: str) -> CRS:
    return parse_user_crs(given, flag)


def user_end(given: UserCrs | None, flag: str, model: ChainEnd, always_xy: bool) -> ChainEnd:
    """The CRS of ``--from`` or ``--to``. The position or heights that it lacks are the model's."""
    end = model
    if given is not None:
        crs = user_crs(given, flag)
        axes = Axes.from_crs(crs, FileLocation(flag))
        if axes.kind == "vertical":
            axes = model.axes.with_height(axes.scales[0])
        elif UP not in axes.roles:
            axes = axes.with_height(model.axes.scales[2])
        end = ChainEnd(crs.name, axes, Heights.of(crs))
    return replace(end, axes=end.axes.east_first()) if always_xy else end
