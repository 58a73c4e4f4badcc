"""The groups' own GeoTIFFs, as GDAL places them, against the GGXF file's node values."""

from __future__ import annotations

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
            for (parameter, size, constant), values in zip(record["bands"], stored, strict=False):
                if parameter in group.parameters:
                    miss, allowed = _misses(
                        evaluator, group, parameter, position, (values + constant) / size
                    )
                    wrong |= miss > allowed
                    if (miss > allowed).any():
                        worst, unit = (miss - allowed).argmax(), dataset.parameters[parameter].unit
                        place = f"{position[0, worst]:.9g} {position[1, worst]:.9g} in {name}"
                        residuals.append(
                            Residual(
                                parameter,
                                place,
                                float(miss[worst]),
                                float(allowed[worst]),
                                unit.name,
                            )
                        )
            count, failed = count + wrong.size, failed + int(wrong.sum())
    return Section(count, failed, residuals[:20])


def _samples(dataset: Dataset, bundle: Bundle, name: str) -> Iterator[tuple[Floats, Floats]]:
    """For each sheet, map positions and band values from two corners and the middle."""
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
            on_node = (
                np.abs(index - np.rint(index))
                < 4 * grid.geometry.edge * grid.geometry.cells_per_unit[:, None]
            )
            index = np.where(on_node, np.rint(index), index)
            for twin in (index, _other_end(grid.geometry, index)):
                expected = evaluator.grid(grid, parameter, "bilinear", twin)
                both_holes = np.isnan(expected) & np.isnan(stored[inside])
                miss = np.where(both_holes, 0, np.abs(expected - stored[inside]))
                best[inside] = np.fmin(best[inside], miss)
    return best, np.full(len(best), 2e-7 * np.nanmax(np.abs(np.append(stored, 1e-30))))


def _other_end(geometry: GridGeometry, index: Floats) -> Floats:
    """The same nodes, but with the first and last column of a global grid exchanged."""
    axis, twin = geometry.east_axis, index.copy()
    if (
        axis is not None
        and geometry.is_geographic
        and geometry.bounds[2] - geometry.bounds[0] > 360 - 1e-6
    ):
        turn = 360 / abs(geometry.steps[0, axis])
        twin[axis] += np.where(index[axis] < turn / 2, turn, -turn)
    return twin
