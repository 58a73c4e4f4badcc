"""Warnings of what a conforming file can hold that makes coordinates wrong."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from ggxf_core.areas.extents import geographic_bounds, map_to_geographic
from ggxf_core.arrays import Floats
from ggxf_core.crs.axes import EAST, NORTH
from ggxf_core.crs.geodesy import metres_per_degree
from ggxf_core.errors import GgxfError
from ggxf_core.evaluation.evaluator import Evaluator
from ggxf_core.location import Finding
from ggxf_core.model.dataset import Dataset, Group, walk
from ggxf_core.model.grid_geometry import GridGeometry
from ggxf_core.model.roles import axis_conflicts, parameter_roles
from ggxf_core.quoting import quoted
from ggxf_core.standard.conventions import EFFECTS
from ggxf_core.standard.time_functions import total

_JUMP = 1e-4
"""Metres. OGC Topic 24 calls closer results identical."""
_ROUNDED_EXTENT = 0.01
"""Degrees. Stated extents are commonly rounded to two decimals, as in EPSG."""
_EPOCHS = (2000.0, 2025.0)
"""The years of present use, at which a group is weighed besides its own events."""
_SAMPLES = 200_000
"""Points along all edges together, which bounds the time on a model of many grids."""


def check(dataset: Dataset) -> Iterator[Finding]:
    yield from _extent(dataset)
    yield from _areas_of_use(dataset)
    try:
        roles = parameter_roles(dataset) if dataset.has_operation else {}
    except GgxfError:
        return
    for name, text in axis_conflicts(dataset, roles):
        place = dataset.place.at("parameter", name)
        yield Finding("req/core/param/sourceCrsAxis", place, text, is_error=False)
    if roles and dataset.dimensions == 2:
        yield from _jumps(dataset, roles)


def _extent(dataset: Dataset) -> Iterator[Finding]:
    if dataset.bounding_box is None:
        return
    west, south, east, north = dataset.bounding_box
    left, bottom, right, top = bounds = geographic_bounds(dataset)
    ends = (west, east), (left, right)
    width, room = (0 if a == b else (b - a) % 360 or 360 for a, b in ends)
    start = (west - left + _ROUNDED_EXTENT) % 360
    fits = room == 360 or start + width <= room + 2 * _ROUNDED_EXTENT
    if not fits or max(bottom - south, north - top) > _ROUNDED_EXTENT:
        stated = _spans(*dataset.bounding_box)
        message = f"the grids span {_spans(*bounds)}, short of the stated {stated}"
        yield Finding("req/core/geogExtent", dataset.place, message, is_error=False)


def _areas_of_use(dataset: Dataset) -> Iterator[Finding]:
    """Grids that lie wholly outside the area of one of their CRSs are most likely misplaced."""
    west, south, east, north = bounds = geographic_bounds(dataset)
    crss = [axes.crs for axes in (dataset.interpolation, dataset.source, dataset.target) if axes]
    for crs in (part for whole in crss for part in (whole, *whole.sub_crs_list)):
        if crs.area_of_use is None or _meet(bounds, area := crs.area_of_use.bounds):
            continue
        advice = "check the CRSs, and the order and signs of the coordinates"
        if _meet((south, west, north, east), area):
            advice = "latitude and longitude may be swapped, which import's --columns settles"
        elif _meet((-east, south, -west, north), area):
            advice = "longitudes may count westward, which import's --west-positive settles"
        message = (
            f"the grids, at {_spans(*bounds)}, miss the area of use of {quoted(crs.name)}, "
            f"{_spans(*area)}: {advice}"
        )
        yield Finding("req/core/geogExtent", dataset.place, message, is_error=False)
        return


def _meet(one: Sequence[float], other: Sequence[float]) -> bool:
    """Whether two boxes share a point. In one that crosses 180°, west exceeds east."""

    def starts_in(box: Sequence[float], outer: Sequence[float]) -> bool:
        width = outer[2] - outer[0]
        return (box[0] - outer[0]) % 360 <= (width if width >= 0 else width + 360)

    shares_latitudes = one[1] <= other[3] and other[1] <= one[3]
    return shares_latitudes and (starts_in(one, other) or starts_in(other, one))


def _spans(west: float, south: float, east: float, north: float) -> str:
    return f"longitude {west:g} to {east:g}, latitude {south:g} to {north:g}"


def _jumps(dataset: Dataset, roles: dict[str, str]) -> Iterator[Finding]:
    """The whole model on both sides of each grid's edge, when that grid's group weighs most."""
    grids = [(group, grid) for group in dataset.groups for grid in walk(group.grids)]
    sides = [_sides(grid.closed.geometry, max(_SAMPLES // len(grids) // 4, 5)) for _, grid in grids]
    counts = [side.shape[2] for side in sides]
    inner, outer = np.concatenate(sides, axis=2)
    is_timed = any(group.time_functions for group in dataset.groups)
    epochs = np.repeat([_weightiest(group) for group, _ in grids], counts)
    evaluator = Evaluator()
    first, second = (
        evaluator.sample(dataset, position, epochs if is_timed else None, names=list(roles))
        for position in (inner, outer)
    )
    latitude = map_to_geographic(dataset, inner)[1]
    squares = sum(
        ((first[name] - second[name]) * _metres(dataset, name, role, latitude)) ** 2
        for name, role in roles.items()
    )
    jump = np.nan_to_num(np.sqrt(squares))
    unit = "mm a year" if dataset.moves_to_epoch else "mm"
    for (group, grid), end, count in zip(grids, itertools.accumulate(counts), counts, strict=True):
        worst = end - count + int(jump[end - count : end].argmax())
        if jump[worst] > _JUMP:
            is_seam = evaluator.group(group, [], outer[:, [worst]])[1][0]
            where = f"east {inner[0, worst]:.7g}, north {inner[1, worst]:.7g}"
            if group.time_functions:
                where += f", epoch {epochs[worst]:g}"
            edge = "a seam with another grid" if is_seam else "the edge of this patch"
            message = f"the model jumps by up to {jump[worst] * 1000:,.1f} {unit} at {edge}"
            place = dataset.place.at("group", group.name).at("grid", grid.name)
            requirement = "req/core/nestedGrid" if is_seam else "req/core/grid"
            yield Finding(requirement, place, f"{message}, at {where}", is_error=False)


def _sides(geometry: GridGeometry, most: int) -> Floats:
    """Positions at the nodes and half cells of the edge: just inside it, and just outside."""
    last, epsilon = np.array(geometry.shape) - 1.0, 3 * geometry.edge * geometry.cells_per_unit
    pairs = []
    for axis, end in itertools.product((0, 1), repeat=2):
        along = np.linspace(0, last[1 - axis], min(int(2 * last[1 - axis]) + 1, most))
        index = np.empty((2, 2, len(along)))
        index[:, 1 - axis] = np.clip(along, epsilon[1 - axis], (last - epsilon)[1 - axis])
        index[:, axis] = end * last[axis] + (2 * end - 1) * epsilon[axis] * np.array([[-1], [1]])
        pairs.append([geometry.position(side) for side in index])
    return np.concatenate(pairs, axis=2)


def _weightiest(group: Group) -> float:
    breaks = [at for function in group.time_functions for at in function.breaks]
    epochs = np.array([*_EPOCHS[::-1], *(at + lapse for at in breaks for lapse in (-1e-3, 1e-3))])
    return float(epochs[np.abs(total(group.time_functions, epochs)).argmax()])


def _metres(dataset: Dataset, name: str, role: str, latitude: Floats) -> Floats | float:
    unit, effect = dataset.parameters[name].unit, EFFECTS[role]
    is_rate = dataset.moves_to_epoch
    quantity = effect.quantity if unit.quantity == "unknown" else unit.quantity
    if quantity != "angle" or effect.axis not in (EAST, NORTH):
        return unit.scale("length", is_rate)
    lengths = metres_per_degree(latitude, dataset.interpolation.ellipsoid)
    return lengths[effect.axis] * unit.scale("angle", is_rate)
