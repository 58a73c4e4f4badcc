"""The groups' own GeoTIFFs, as GDAL places them, against the GGXF file's node values."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ggxf_core.arrays import Floats
from ggxf_core.encodings import gdal
from ggxf_core.evaluation.evaluator import Evaluator
from ggxf_core.location import FileLocation
from ggxf_core.model.dataset import Dataset, Group, walk
from ggxf_core.model.grid_geometry import GridGeometry
from ggxf_proj.bundle.bundle import Bundle
from ggxf_proj.verification.report import Residual, Section

_BLOCK = 8
"""Nodes along each block that is compared. A wrong origin, step or scale shows in so few."""


def check_nodes(
    dataset: Dataset, bundle: Bundle, names: list[str], evaluator: Evaluator
) -> Section:
    residuals, count, failed = [], 0, 0
    groups = {group.name: group for group in dataset.groups}
    for name in names:
        record = bundle.manifest.published[name]
        group = groups.get(record["group"])
        if group is None:
            raise FileLocation(name).error(
                f"it is for a group that {dataset.path.name} does not have"
            )
        for position, stored in _samples(dataset, bundle, name):
            wrong = np.zeros(position.shape[1], dtype=bool)
            for (parameter, scale, constant), values in zip(record["bands"], stored, strict=False):
                if parameter not in group.parameters:
                    continue
                unscaled = (values + constant) / scale
                miss, allowed = _misses(evaluator, group, parameter, position, unscaled)
                wrong |= miss > allowed
                if (miss > allowed).any():
                    worst, unit = (miss - allowed).argmax(), dataset.parameters[parameter].unit
                    place = f"{position[0, worst]:.9g} {position[1, worst]:.9g} in {name}"
                    amounts = float(miss[worst]), float(allowed[worst])
                    residuals.append(Residual(parameter, place, *amounts, unit.name))
            count, failed = count + wrong.size, failed + int(wrong.sum())
    return Section(count, failed, residuals[:20])


def _samples(dataset: Dataset, bundle: Bundle, name: str) -> Iterator[tuple[Floats, Floats]]:
    """For each subgrid, map positions and band values from two corners and the middle."""
    path, place = (bundle.directory / name).resolve(), FileLocation(name)
    with gdal.session(), gdal.failures(place):
        with gdal.open_raster(str(path), place) as first:
            subgrids = max(len(first.subdatasets), 1)
        for subgrid in range(1, subgrids + 1):
            with gdal.open_raster(f"GTIFF_DIR:{subgrid}:{path}", place) as raster:
                blocks = [_block(raster, share) for share in (0, 0.5, 1)]
            position, values = (np.hstack(part) for part in zip(*blocks, strict=True))
            if not dataset.interpolation.is_geographic:
                position = dataset.interpolation.east_first().to_canonical(position)
            yield position, np.where(np.isfinite(values), values, np.nan)


def _block(raster: Any, share: float) -> tuple[Floats, Floats]:
    (top, bottom), (left, right) = window = [
        (start := int(share * max(size - _BLOCK, 0)), min(start + _BLOCK, size))
        for size in raster.shape
    ]
    rows, columns = np.mgrid[top:bottom, left:right].reshape(2, -1) + 0.5
    t = raster.transform
    position = np.array([t.a * columns + t.b * rows + t.c, t.d * columns + t.e * rows + t.f])
    return position, raster.read(window=tuple(window)).reshape(raster.count, -1).astype(float)


def _misses(
    evaluator: Evaluator, group: Group, parameter: str, position: Floats, stored: Floats
) -> tuple[Floats, Floats]:
    """How far each value is from that of one of the group's grids there, and how far it may be."""
    best = np.full(len(stored), np.inf)
    for grid in (item.closed for item in walk(group.grids)):
        index, inside = grid.geometry.locate(position, margin=2 * grid.geometry.edge)
        if inside.any():
            index = index[:, inside]
            epsilon = 4 * grid.geometry.edge * grid.geometry.cells_per_unit[:, None]
            on_node = np.abs(index - np.rint(index)) < epsilon
            index = np.where(on_node, np.rint(index), index)
            for twin in (index, _other_end(grid.geometry, index)):
                expected = evaluator.grid(grid, parameter, "bilinear", twin)
                both_holes = np.isnan(expected) & np.isnan(stored[inside])
                miss = np.where(both_holes, 0, np.abs(expected - stored[inside]))
                best[inside] = np.fmin(best[inside], miss)
    # A 32-bit float is rounded by up to 6e-8 of its value, and may be so more than once.
    return best, np.full(len(best), 2e-7 * np.nanmax(np.abs(np.append(stored, 1e-30))))


def _other_end(geometry: GridGeometry, index: Floats) -> Floats:
    """The same nodes, but with the first and last column of a global grid exchanged."""
    axis, twin = geometry.east_axis, index.copy()
    is_global = geometry.is_geographic and geometry.bounds[2] - geometry.bounds[0] > 360 - 1e-6
    if axis is not None and is_global:
        turn = 360 / abs(geometry.steps[0, axis])
        twin[axis] += np.where(index[axis] < turn / 2, turn, -turn)
    return twin
