"""One plain grid of geocentric translations, applied by PROJ's ``xyzgridshift``."""

from __future__ import annotations

from ggxf_core.evaluation.shift import Shift
from proj_pipelines.accuracy.storage_rounding import split_constant, storage_error
from proj_pipelines.grids.components import Layer
from proj_pipelines.grids.grid_space import Frame, is_on_map
from proj_pipelines.plan import Band
from proj_pipelines.plan_builder import STORAGE_SHARE, Draft
from proj_pipelines.steps import axes as adapters
from proj_pipelines.steps.domain_check import within_extent
from proj_pipelines.steps.step import Program, Step, pop, push, step, two_way
from proj_pipelines.strategies.continuation import aprons


def run_xyzgridshift(draft: Draft, shift: Shift, layers: list[Layer]) -> Program | None:
    layer, (geometry, *others) = layers[0], layers[0].geometries
    file = draft.published.get(layer.group) if layer.group else None
    if (
        len(layers) > 1
        or others  # Its inverse would not notice a seam at which it fails to converge.
        or file is None
        or file.metadata.get("TYPE") != "GEOCENTRIC_TRANSLATION"
        or shift.reading_axes.meridian
        or layer.method != "bilinear"
        or layer.time_functions
        or not is_on_map([geometry])
        or geometry.bounds[2] - geometry.bounds[0] > 170
        or draft.has_holes(layer)
        or storage_error(draft, layer) > STORAGE_SHARE * draft.settings.tolerance
    ):
        return None
    split_constant(draft, layers, axes=[])

    def translate(*grids: str) -> Step:
        plain = step("xyzgridshift", grids=",".join(grids), multiplier=layer.factor)
        return adapters.on_ellipsoid(plain, shift.reading_axes)

    bands = [Band(band.name, band.unit, band.parameter, band.size) for band in file.bands[:3]]
    continued = [
        draft.grid(
            apron, "", Frame.of(geometry), "xyzgridshift", bands, "GEOCENTRIC_TRANSLATION"
        ).name
        for apron in aprons(draft, shift, layers)
    ]
    locate = adapters.to_map(shift.reading_axes, shift.dataset.interpolation)
    guard = [push(1, 2, 3), *locate, *within_extent(draft, layers, 1), pop(1, 2, 3)]
    return two_way([translate(file.name)], [translate(file.name, *continued).inverted(), *guard])
