"""Steps between a CRS's own axes, canonical coordinates, and the map in which grids lie.

In a pipeline, canonical and map coordinates have their angles in radians.
"""

import math
import re
from dataclasses import replace

from ggxf_core.crs.axes import Axes
from ggxf_core.crs.identity import same_map
from ggxf_core.location import FileLocation
from ggxf_core.quoting import quoted
from ggxf_core.units import COMMON_UNITS
from proj_pipelines.step import Program, Step, Units, affine, axisswap, parse, reverse, step

_LENGTHS = {unit.metres: unit.proj_name for unit in COMMON_UNITS if unit.proj_name}

_PARIS = 2 + 20 / 60 + 14.025 / 3600
"""The meridian in degrees, as PROJ computes with it. EPSG's 2.5969213 grads are 0.25 mm off."""


def to_canonical(axes: Axes, count: int = 3) -> Program:
    """From the CRS's order, directions and units, for its first ``count`` axes."""
    order = sorted(range(count), key=lambda axis: axes.roles[axis])
    swaps = [axis + 1 if axes.scales[axis] > 0 else -axis - 1 for axis in order]
    east, north, up = (*(abs(axes.scales[axis]) for axis in order), 1.0)[:3]
    steps = []
    if swaps != list(range(1, count + 1)):
        steps.append(
            replace(
                axisswap(*(swaps[:2] if swaps[2:] == [3] else swaps)), left="free", right="free"
            )
        )
    if east != north:
        steps.append(affine(s22=north / east))
    units: dict[str, str | float] = {}
    if axes.is_geographic:
        # An epsilon less than the exact ratio, or 100 grads would pass the pole and be refused.
        units |= {
            "xy_in": "deg" if east == 1 else math.radians(east) * (1 - 3e-16),
            "xy_out": "rad",
        }
    elif east != 1:
        units |= {"xy_in": _LENGTHS.get(east, east), "xy_out": "m"}
    if up != 1:
        units |= {"z_in": _LENGTHS.get(up, up), "z_out": "m"}
    if units:
        convert = step("unitconvert", "free", **units)
        steps.append(replace(convert, right="radians") if axes.is_geographic else convert)
    return steps


def on_ellipsoid(item: Step, axes: Axes) -> Step:
    a, b = axes.ellipsoid
    return replace(item, arguments=(*item.arguments, f"a={a!r}", f"b={b!r}"))


def to_geodetic(axes: Axes) -> Program:
    """From canonical coordinates to longitude from Greenwich, latitude and height, as PROJ goes.

    This is for joining two CRSs. A model's own steps keep the meridian that its file states,
    since that places its grids.
    """
    is_paris = abs(axes.meridian - _PARIS) < 5e-9
    return _to_geodetic(axes, _PARIS if is_paris else axes.meridian)


def _to_geodetic(axes: Axes, meridian: float) -> Program:
    steps: Program = []
    if axes.kind == "geocentric":
        cart = on_ellipsoid(step("cart"), axes)
        steps = [replace(cart, left="radians", wraps=True).inverted()]
    elif axes.kind == "projected":
        steps = reverse(_projection(axes))
    if meridian:
        steps.append(step("affine", "any", xoff=math.radians(meridian)))
    return steps


def _between(start: Axes, end: Axes) -> Program:
    return _to_geodetic(start, start.meridian) + reverse(_to_geodetic(end, end.meridian))


def convert(start: Axes, end: Axes) -> Program:
    """Between geographic and geocentric coordinates on one datum."""
    return [] if start.kind == end.kind else _between(start, end)


def to_map(axes: Axes, interpolation: Axes) -> Program:
    """From canonical coordinates to the place among the grids. Only geocentric ones change z."""
    if interpolation.is_geographic:
        return _to_geodetic(axes, axes.meridian)
    if same_map(axes, interpolation):
        return []
    if axes.is_geographic and axes.meridian == interpolation.meridian:
        return _projection(interpolation)
    return _between(axes, interpolation)


def _projection(axes: Axes) -> Program:
    """PROJ's own steps for a map projection, from radians to canonical coordinates."""
    steps: Program = []
    projected = False
    for item in parse(axes.projection.definition):
        if item.operator in ("axisswap", "unitconvert") and not steps:
            continue
        if not all(re.fullmatch(r"\w+(=[\w.,+-]+)?", word) for word in item.arguments):
            raise FileLocation(f"CRS {quoted(axes.crs.name)}").unsupported(
                "its projection is not plain"
            )
        left: Units = "free" if projected else "radians"
        projected |= item.operator != "longlat"
        steps.append(replace(item, left=left, right="free" if projected else "radians", wraps=True))
    return steps + to_canonical(axes.declared, count=2)
