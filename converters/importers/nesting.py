"""Imported subgrids as GGXF grids: placed in the interpolation CRS, nested, ranked and named."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from converters.importers.source import ForeignFile, SourceGroup
from ggxf_core import limits
from ggxf_core.arrays import Floats, Window
from ggxf_core.crs.axes import Axes
from ggxf_core.errors import OptionError
from ggxf_core.location import FileLocation
from ggxf_core.model.document import GridRecord, Request
from ggxf_core.model.grid_geometry import GridGeometry
from ggxf_core.model.values import Reader, unpack
from ggxf_core.quoting import quoted
from proj_pipelines.plan import Subgrid


def identifier(text: str, taken: set[str]) -> str:
    """A name that the standard allows, and that is not yet ``taken``."""
    stem = "".join(c if f"_{c}".isidentifier() else "_" for c in text.strip())[:60]
    if not (re.match(r"[^\W\d_]", stem) and stem.isidentifier()):
        stem = f"grid_{stem}".rstrip("_")
    name = stem if stem not in taken else f"{stem}_{len(taken) + 1}"
    while name in taken:
        name += "_"
    taken.add(name)
    return name


def affine_of(subgrid: Subgrid, source: ForeignFile, axes: Axes) -> list[float]:
    """The ``affineCoeffs``, with i along the subgrid's rows and j along its columns."""
    x, y, dx, dy, x_per_row, y_per_column = subgrid.affine
    rows, gis = np.array([[x, x_per_row, dx], [y, dy, y_per_column]], float), axes.east_first()
    if not (np.abs(rows) < 1e12).all():
        raise FileLocation(source.path).error("its georeferencing is too large for any CRS")
    if source.coordinate_units is not None:
        if axes.kind not in source.coordinate_units:
            kinds = " or ".join(source.coordinate_units)
            raise OptionError(f"{source.path}: its coordinates need a {kinds} --interpolation-crs")
        rows *= source.coordinate_units[axes.kind] / np.abs(gis.scales[:2])[:, None]
    if source.lies_on_source and axes.meridian:
        raise OptionError(
            f"{source.path}: its longitudes count from Greenwich, and those of "
            f"{quoted(axes.crs.name)} do not: give CRSs on the Greenwich meridian"
        )
    # Fifteen digits drop the noise of GDAL's shift by half a pixel.
    return [float(f"{value:.15g}") + 0.0 for value in (rows if gis == axes else rows[::-1]).ravel()]


@dataclass
class _Node:
    subgrid: Subgrid
    affine: list[float]
    geometry: GridGeometry
    children: list[_Node] = field(default_factory=list)


def grid_records(
    placed: Sequence[tuple[Subgrid, ForeignFile]], group: SourceGroup, axes: Axes, taken: set[str]
) -> tuple[GridRecord, ...]:
    roots: list[_Node] = []
    nodes, by_name = [], {}
    for subgrid, source in placed:
        affine, shape = affine_of(subgrid, source, axes), (subgrid.height, subgrid.width)
        if min(shape) < 2 or not np.linalg.det(np.reshape(affine, (2, 3))[:, 1:]):
            place = FileLocation(source.path)
            raise place.error("a grid needs two rows and two columns, set apart")
        nodes.append(_Node(subgrid, affine, GridGeometry.from_affine(affine, shape, axes)))
        by_name[source.path, subgrid.name] = nodes[-1]
    for node, (subgrid, source) in zip(nodes, placed, strict=True):
        siblings = roots
        if subgrid.parent:
            parent = by_name.get((source.path, subgrid.parent))
            if parent is None or not parent.geometry.encloses(node.geometry):
                cause = f"its parent {quoted(subgrid.parent)} is missing, or does not contain it"
                raise FileLocation(source.path).at("grid", subgrid.name).error(cause)
            siblings = parent.children
        while subgrid.parent == "" and (
            around := [n for n in siblings if n.geometry.encloses(node.geometry)]
        ):
            siblings = around[0].children
        siblings.append(node)
    before, place = len(taken), FileLocation(placed[0][1].path)
    records = _records(roots, group, taken, place, 1)
    if len(taken) - before != len(nodes):
        raise place.error("its grids are each other's parents")
    return records


def _records(
    siblings: Sequence[_Node], group: SourceGroup, taken: set[str], place: FileLocation, depth: int
) -> tuple[GridRecord, ...]:
    if siblings and depth > limits.NESTING:
        raise place.error(f"grids are nested past the limit of {limits.NESTING}")
    records = []
    for number, node in enumerate(siblings):
        entries: dict[str, object] = {"affineCoeffs": node.affine}
        entries |= {"iNodeCount": node.subgrid.height, "jNodeCount": node.subgrid.width}
        if len(siblings) > 1:
            entries["gridPriority"] = len(siblings) - number
        name = identifier(node.subgrid.name, taken)
        children = _records(node.children, group, taken, place, depth + 1)
        records.append(GridRecord(name, entries, _opener(node.subgrid, group), children))
    return tuple(records)


def _opener(subgrid: Subgrid, group: SourceGroup) -> Callable[[Request], Reader]:
    numbers = {band.parameter: number for number, band in enumerate(group.bands)}

    def open_subgrid(request: Request) -> Reader:
        flags = {item.name: item.no_data_flags for item in request.parameters}

        def read(name: str, window: Window) -> Floats:
            band = group.bands[numbers[name]]
            values = unpack(subgrid.read(numbers[name], window[0], window[1]), flags[name])
            # An imported scale is 1 or -1, and so its own inverse.
            values = -values if band.scale < 0 else values
            return values.astype(float) + band.scale * band.constant if band.constant else values

        return read

    return open_subgrid
