"""Check points made by the evaluator, with which other software can test its reading of a file."""

from typing import Any

import numpy as np

from ggxf_core.arrays import Floats
from ggxf_core.crs.axes import UP, Axes
from ggxf_core.crs.geodesy import to_map
from ggxf_core.errors import OptionError
from ggxf_core.evaluation.evaluator import Evaluator
from ggxf_core.evaluation.shift import convert
from ggxf_core.headers.header import Printed
from ggxf_core.model.dataset import Dataset
from ggxf_core.standard.conventions import GENERATED
from ggxf_proj.exchange.validating import reference_for
from ggxf_proj.verification.probes import SEED
from ggxf_proj.verification.reference import Reference

MOST = 10_000
"""Check points stand in the header, which every reader loads whole."""
_DRAWS = 40
"""Rounds of random points, after which the model is taken to be nearly all holes."""


def generate_check_points(
    dataset: Dataset, count: int, is_netcdf: bool = False
) -> list[dict[str, Any]]:
    """Header entries for seeded points, spread over the grids.

    netCDF cannot tell a tuple of one from a number, and the OGC's own reader refuses a file with
    one. So a point whose target is a lone height gives the parameters' values there instead, which
    the standard allows as well.
    """
    reference, random = reference_for(dataset), np.random.default_rng(SEED)
    points: list[dict[str, Any]] = []
    for _ in range(_DRAWS):
        position, epoch = _draw(dataset, max(2 * count, 200), random)
        if reference:
            points += _coordinates(dataset, reference, position, epoch, is_netcdf)
        else:
            points += _values(dataset, position, epoch)
        if len(points) >= count:
            return [point | {"comment": GENERATED} for point in points[:count]]
    raise OptionError(
        f"{dataset.path}: --check-points found too few places where it is defined: ask for fewer"
    )


def _draw(dataset: Dataset, count: int, random: np.random.Generator) -> tuple[Floats, Floats]:
    geometries, position = [grid.geometry for grid in dataset.grids], np.zeros((3, count))
    position[2] = np.rint(random.uniform(0, 1000, count))
    for column, chosen in enumerate(random.integers(len(geometries), size=count)):
        shape = np.array(geometries[chosen].shape)
        index = random.uniform(0.02, 0.98, len(shape)) * (shape - 1)
        position[: len(shape), column] = geometries[chosen].position(index[:, None])[:, 0]
    if dataset.interpolation.is_geographic:
        position[0] = (position[0] + 180) % 360 - 180
    first, last = dataset.time_extent
    first = first or min(2000, (last or 2030) - 30)
    last = last or max(2030, first + 30)
    if first < 2029 and last > 2001:
        first, last = max(first, 2000), min(last, 2030)
    return position, np.clip(random.uniform(first, last, count).round(2), first, last)


def _printed(values: Floats, decimals: list[int]) -> list[float]:
    return [Printed.of(value, places) for value, places in zip(values, decimals, strict=False)]


def _decimals(axes: Axes, fewer: int = 0) -> list[int]:
    """Decimals of each coordinate that show about a micrometre, less ``fewer``."""
    horizontal = (11 if axes.is_geographic else 6) - fewer
    return [horizontal, horizontal, 6 - fewer]


def _rounded(rows: Floats, decimals: list[int]) -> Floats:
    return np.array([row.round(places) for row, places in zip(rows, decimals, strict=False)])


def _coordinates(
    dataset: Dataset, reference: Reference, position: Floats, epoch: Floats, is_netcdf: bool
) -> list[dict[str, Any]]:
    operation, shift = reference.operation, reference.shift
    source = reference.place(position, epoch)
    source = reference.direct(source, epoch) if reference.starts_at_target else source
    source = _rounded(source, _decimals(operation.source, fewer=4))
    target = operation.transform(reference.evaluator, source, epoch)
    back = operation.transform(reference.evaluator, target, epoch, inverse=True)
    is_unique = (np.abs(back - source) < (1e-9 if operation.source.is_geographic else 1e-5))[:2]
    assert dataset.source is not None
    ends = dataset.source, dataset.target or dataset.source
    is_flat = all(len(end.roles) == 2 for end in ends)
    size = 2 if is_flat and UP not in shift.axes_moved and shift.space != "geocentric" else 3
    values: dict[str, Floats] = {}
    # A vertical source is a tuple of one in any case, and only coordinates show the use of rates.
    is_lone_height = ends[1].kind == "vertical" and ends[0].kind != "vertical"
    if is_netcdf and is_lone_height and not operation.needs_epoch:
        canonical = convert(operation.source.to_canonical(source), shift.source, shift.reading_axes)
        at = to_map(canonical, shift.reading_axes, dataset.interpolation)
        names = list(dict.fromkeys(t.parameter for c in shift.components for t in c.terms))
        values = dict(reference.evaluator.sample(dataset, at, None, names=names))
    points = []
    for n in np.flatnonzero(is_unique.all(axis=0)):
        given = _printed(source[:size, n], _decimals(operation.source, fewer=4))
        result = _printed(target[:size, n], _decimals(operation.target))
        point: dict[str, Any] = {"sourceCrsCoordinates": given}
        if ends[0].kind == "vertical":
            point = {"interpolationCrsCoordinates": given[:2], "sourceCrsCoordinates": given[2:]}
        if values:
            point["parameterCheckValues"] = {k: Printed.of(row[n], 9) for k, row in values.items()}
        else:
            point["targetCrsCoordinates"] = result[2:] if ends[1].kind == "vertical" else result
        if operation.needs_epoch:
            point["sourceCoordinateEpoch"] = float(epoch[n])
            point["targetCoordinateEpoch"] = operation.target_epoch or float(epoch[n])
        points.append(point)
    return points


def _values(dataset: Dataset, position: Floats, epoch: Floats) -> list[dict[str, Any]]:
    axes, decimals = dataset.interpolation, _decimals(dataset.interpolation, fewer=4)
    position[0] -= axes.meridian if axes.is_geographic else 0
    given = _rounded(axes.from_canonical(position[: dataset.dimensions]), decimals)
    is_timed = any(group.time_functions for group in dataset.groups)
    values = Evaluator().sample(dataset, axes.position(given), epoch if is_timed else None)
    return [
        {
            "interpolationCrsCoordinates": _printed(given[:, n], decimals),
            **({"interpolationCoordinateEpoch": float(epoch[n])} if is_timed else {}),
            "parameterCheckValues": {name: Printed.of(row[n], 9) for name, row in values.items()},
        }
        for n in np.flatnonzero(np.isfinite(list(values.values())).all(axis=0))
    ]
