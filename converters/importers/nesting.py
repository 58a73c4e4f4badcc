"""Imported sheets as GGXF grids: placed in the interpolation CRS, nested, ranked and named."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from converters.importers.source import Layer, Source, Subgrid
from ggxf_core import limits
from ggxf_core.arrays import Floats, Window
from ggxf_core.crs.axes import Axes
from ggxf_core.errors import OptionError
from ggxf_core.location import FileLocation
from ggxf_core.model.document import GridRecord, Request
from ggxf_core.model.grid_geometry import GridGeometry
from ggxf_core.model.values import Reader, unpack
from ggxf_core.quoting import quoted


def identifier(text: str, taken: set[str]) -> str:
    """A name that the standard allows, and that is not yet ``taken``."""
    stem = "".join(c if f"_{c}".isidentifier() else "_" for c in text.strip())[:60]
    stem = (
        stem if re.match(r"[^\W\d_]", stem) and stem.isidentifier() else f"grid_{stem}".rstrip("_")
    )
    name = stem if stem not in taken else f"{stem}_{len(taken) + 1}"
    while name in taken:
        name += "_"
    taken.add(name)
    return name


def affine_of(subgrid: Subgrid, source: Source, axes: Axes) -> list[float]:
    """The ``affineCoeffs``, with i along the sheet's rows and j along its columns."""
    rows, gis = np.reshape(np.array(subgrid.nodes, dtype=float), (2, 3)), axes.east_first()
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
    placed: Sequence[tuple[Subgrid, Source]], layer: Layer, axes: Axes, taken: set[str]
) -> tuple[GridRecord, ...]:
    roots: list[_Node] = []
    nodes = []
    for subgrid, source in placed:
        affine = affine_of(subgrid, source, axes)
        if min(subgrid.shape) < 2 or not np.linalg.det(np.reshape(affine, (2, 3))[:, 1:]):
            raise FileLocation(source.path).error(
                "a grid needs two rows and two columns, set apart"
            )
        nodes.append(_Node(subgrid, affine, GridGeometry.from_affine(affine, subgrid.shape, axes)))
    by_name = {
        (source.path, n.subgrid.name): n for n, (_, source) in zip(nodes, placed, strict=True)
    }
    for node, (subgrid, source) in zip(nodes, placed, strict=True):
        siblings = roots
        if subgrid.parent:
            parent = by_name.get((source.path, subgrid.parent))
            if parent is None or not parent.geometry.encloses(node.geometry):
                raise (
                    FileLocation(source.path)
                    .at("grid", subgrid.name)
                    .error(
                        f"its parent {quoted(subgrid.parent)} is missing, or does not contain it"
                    )
                )
            siblings = parent.children
        while subgrid.parent == "" and (
            around := [n for n in siblings if n.geometry.encloses(node.geometry)]
        ):
            siblings = around[0].children
        siblings.append(node)
    before, place = len(taken), FileLocation(placed[0][1].path)
    records = _records(roots, layer, taken, place, 1)
    if len(taken) - before != len(nodes):
        raise place.error("its grids are each other's parents")
    return records


def _records(
    siblings: Sequence[_Node], layer: Layer, taken: set[str], place: FileLocation, depth: int
) -> tuple[GridRecord, ...]:
    if siblings and depth > limits.NESTING:
        raise place.error(f"grids are nested past the limit of {limits.NESTING}")
    records = []
    for number, node in enumerate(siblings):
        rows, columns = node.subgrid.shape
        entries: dict[str, object] = {
            "affineCoeffs": node.affine,
            "iNodeCount": rows,
            "jNodeCount": columns,
        }
        if len(siblings) > 1:
            entries["gridPriority"] = len(siblings) - number
        name = identifier(node.subgrid.name, taken)
        children = _records(node.children, layer, taken, place, depth + 1)
        records.append(GridRecord(name, entries, _opener(node.subgrid, layer), children))
    return tuple(records)


def _opener(subgrid: Subgrid, layer: Layer) -> Callable[[Request], Reader]:
    numbers = {band.parameter: number for number, band in enumerate(layer.bands)}

    def open_subgrid(request: Request) -> Reader:
        flags = {
            item.name: [] if item.no_data is None else [item.no_data] for item in request.parameters
        }

        def read(name: str, window: Window) -> Floats:
            band = layer.bands[numbers[name]]
            values = unpack(subgrid.read(numbers[name], window[0], window[1]), flags[name])
            values = -values if band.sign < 0 else values
            return values.astype(float) + band.constant if band.constant else values

        return read

    return open_subgrid
