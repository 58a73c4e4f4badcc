"""Big models are converted only where the points are, until points turn up elsewhere."""

from __future__ import annotations

import math
import threading
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ggxf_core.areas.cropping import area_of
from ggxf_core.areas.regions import Box, width_of
from ggxf_core.arrays import Floats
from ggxf_core.crs.axes import Axes
from ggxf_core.errors import GgxfError
from ggxf_core.location import FileLocation
from ggxf_proj.bundle.bundle import Bundle
from ggxf_proj.conversion.cache import cached_bundle, covering_bundle, holds_box
from ggxf_proj.inputs.opening import opened
from ggxf_proj.inputs.options import Options
from ggxf_proj.transformer.chains.chain import ChainStage
from ggxf_proj.transformer.chains.joining import Route, join
from ggxf_proj.transformer.chains.loading import ModelSource, ggxf_path, stage_of
from ggxf_proj.transformer.transformer import Transformer, _bundle_of, _origin

BIG_MODEL = 4_000_000
"""Nodes. A smaller model converts in about the time that a part of it would take."""
_MOST_OF_A_MODEL = 0.25
"""The share of a model's area beyond which a part saves too little to be worth keeping."""
_MOST_PARTS = 3
"""Points that have left this many boxes will probably go on doing so."""
_MARGIN = 0.02
"""Degrees of latitude around the points, some 2 km: more than any two datums differ by."""


@dataclass(frozen=True)
class Part:
    """Bundles that give the models' results within ``box``, or everywhere if it is None."""

    models: Models
    bundles: tuple[Bundle, ...]
    box: Box | None

    @cached_property
    def stages(self) -> list[ChainStage]:
        """Each has the whole model's area, since a change of frame is chosen by that."""
        stages = [stage_of(bundle) for bundle in self.bundles]
        for number, area in self.models.big_areas.items():
            record = replace(stages[number].record, area=list(area))
            stages[number] = replace(stages[number], record=record)
        return stages

    def transformer(self, route: Route, epoch: float | None) -> Transformer:
        route = replace(route, epoch=epoch)
        chain = join(self.stages, route)
        origins = [] if self.box else [_origin(*model) for model in self.models.sources]
        if self.box is None:
            return Transformer._of(self.bundles, chain, origins)
        transformer = _Widening._of(self.bundles, chain)
        assert isinstance(transformer, _Widening)
        transformer.start(self, route)
        return transformer


@dataclass(frozen=True)
class Models:
    """The models of a chain. ``converted`` are their whole bundles, if those are at hand."""

    sources: Sequence[tuple[ModelSource, Options]]
    converted: tuple[Bundle, ...] = ()

    @cached_property
    def big_areas(self) -> dict[int, Box]:
        """The area of each model that is worth cutting, by its place in the chain."""
        areas = {}
        for number, (model, options) in enumerate(() if self.converted else self.sources):
            if (path := ggxf_path(model)) is None or options.get("bbox") is not None:
                continue
            with opened(path, options) as (_, dataset):
                nodes = sum(math.prod(grid.geometry.shape) for grid in dataset.grids)
                if nodes >= BIG_MODEL and dataset.interpolation.is_geographic:
                    areas[number] = area_of(dataset)
        return areas

    @property
    def has_big(self) -> bool:
        return bool(self.big_areas)

    def covering(self, box: Box | None) -> Part:
        """The bundles for a box of degrees, or for anywhere."""
        bundles = self.converted or tuple(self._bundle(n, box) for n in range(len(self.sources)))
        is_cut = any(bundles[number].manifest.options.get("bbox") for number in self.big_areas)
        return Part(self, bundles, box if is_cut else None)

    def _bundle(self, number: int, box: Box | None) -> Bundle:
        model, options = self.sources[number]
        path, area = ggxf_path(model), self.big_areas.get(number)
        if path is None or area is None or box is None:
            return _bundle_of(model, options)
        if bundle := covering_bundle(path, options, box):
            return bundle
        if _size(box) <= _MOST_OF_A_MODEL * _size(area):
            try:
                return cached_bundle(path, options | {"bbox": box})
            except GgxfError:
                pass  # The box misses the grids, or the fault is the model's, and is raised below.
        return cached_bundle(path, options)


class _Widening(Transformer):
    """Runs a part, and converts a wider one when a point that fails lies outside its box."""

    def start(self, part: Part, route: Route) -> None:
        self._part, self._route, self._parts = part, route, 1
        self._wider: Transformer | None = None
        self._lock = threading.Lock()

    def transform(  # type: ignore[override]
        self, xx: Any, yy: Any, zz: Any = None, tt: Any = None, *more: Any, **options: Any
    ) -> Any:
        options["inplace"] = False  # The points may be needed again.
        used = self._wider
        result = (used or super()).transform(xx, yy, zz, tt, *more, **options)
        failed = ~np.isfinite(np.array(result[:3], dtype=float)).all(axis=0)
        if not failed.any():
            return result
        points = np.array(np.broadcast_arrays(xx, yy, 0.0 if zz is None else zz), dtype=float)
        self._widen(points[:, failed & np.isfinite(points).all(axis=0)])
        if self._wider is None or self._wider is used:
            return result
        return self._wider.transform(xx, yy, zz, tt, *more, **options)

    def _widen(self, points: Floats) -> None:
        with self._lock:
            box, models = self._part.box, self._part.models
            if box is None:
                return
            places = _degrees(self._chain.source.axes, points)
            # A point that lies outside every big model fails with the whole models too.
            near = [_inside(_grown(area), places) for area in models.big_areas.values()]
            needed = _snapped(places[:, np.any(near, axis=0)])
            if needed is None or holds_box(box, needed):
                return
            self._parts += 1
            wider = _union(box, needed) if self._parts <= _MOST_PARTS else None
            self._part = models.covering(wider)
            chain = join(self._part.stages, self._route)
            self._wider = Transformer._of(self._part.bundles, chain)


def widest(transformer: Transformer) -> Transformer:
    """The transformer that has given the results so far."""
    wider = transformer._wider if isinstance(transformer, _Widening) else None
    return wider or transformer


def box_around(axes: Axes, bounds: Sequence[float] | None) -> Box | None:
    """The box of whole degrees around a file's bounds, which have x first."""
    if bounds is None or axes.kind == "geocentric" or not np.isfinite(bounds).all():
        return None
    sides = np.linspace(bounds[:2], bounds[2:], 21).T
    return box_of_points(axes.east_first(), np.reshape(np.meshgrid(*sides), (2, -1)))


def box_of_points(axes: Axes, points: Floats) -> Box | None:
    """The box of whole degrees around rows of coordinates, or None if none is a place."""
    return _snapped(_degrees(axes, points))


def _degrees(axes: Axes, points: Floats) -> Floats:
    """Longitudes from Greenwich and latitudes, on the points' own datum."""
    if axes.kind == "geocentric":
        x, y, z = axes.to_canonical(points)
        major, minor = axes.ellipsoid
        # This latitude is exact on the ellipsoid, and within 0.001 degrees at any mountain top.
        latitude = np.arctan2(z * (major / minor) ** 2, np.hypot(x, y))
        places = np.degrees([np.arctan2(y, x), latitude])
    elif axes.is_geographic:
        places = axes.to_canonical(points[:2])
    elif axes.horizontal.geodetic_crs is None:
        return np.empty((2, 0))
    else:
        # ``axes`` may have been turned to put x first, and the projection has the CRS's own order.
        own = Axes.from_crs(axes.horizontal, FileLocation(axes.crs.name))
        first, second = own.from_canonical(axes.to_canonical(points[:2]))
        angles = own.projection.transform(first, second, direction="INVERSE")
        places = own.base.to_canonical(np.array(angles))
    places[0] += axes.meridian
    return np.asarray(places[:, np.isfinite(places[0]) & (np.abs(places[1]) <= 90)])


def _snapped(places: Floats) -> Box | None:
    """Whole degrees, so that neighbouring files share a box."""
    if not places.size:
        return None
    longitudes = min(((places[0] + 180) % 360 - 180, places[0] % 360), key=np.ptp)
    box = longitudes.min(), places[1].min(), longitudes.max(), places[1].max()
    west, south, east, north = _grown(box)
    return _box(math.floor(west), math.floor(south), math.ceil(east), math.ceil(north))


def _grown(box: Box) -> Box:
    """The box with its margin. Its east is never less than its west."""
    west, south, _, north = box
    margin = _MARGIN / max(math.cos(math.radians(max(-south, north))), 1e-4)
    east = west + width_of(box) + margin
    return west - margin, max(south - _MARGIN, -90), east, min(north + _MARGIN, 90)


def _box(west: float, south: float, east: float, north: float) -> Box:
    if east - west >= 360:
        return -180, south, 180, north
    return (west + 180) % 360 - 180, south, 180 - (180 - east) % 360, north


def _union(first: Box, second: Box) -> Box:
    spans = [
        (max(width_of(one), (other[0] - one[0]) % 360 + width_of(other)), one[0])
        for one, other in ((first, second), (second, first))
    ]
    width, west = min(spans)
    return _box(west, min(first[1], second[1]), west + width, max(first[3], second[3]))


def _inside(box: Box, places: Floats) -> Any:
    across = (places[0] - box[0]) % 360 <= width_of(box)
    return across & (places[1] >= box[1]) & (places[1] <= box[3])


def _size(box: Box) -> float:
    return width_of(box) * (box[3] - box[1])
