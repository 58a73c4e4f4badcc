"""One plain grid of geocentric translations, applied by PROJ's ``xyzgridshift``."""

from ggxf_core.evaluation.component import Component
from ggxf_core.evaluation.shift import Shift
from proj_pipelines.accuracy.storage_rounding import split_constant, storage_error
from proj_pipelines.grids.grid_space import GridSpace, is_on_map
from proj_pipelines.plan import Band
from proj_pipelines.plan_builder import STORAGE_SHARE, PlanBuilder
from proj_pipelines.step import Program, Step, pop, push, step, two_way
from proj_pipelines.steps import axes as adapters
from proj_pipelines.steps.domain_check import within_extent
from proj_pipelines.strategies.continuation import edge_paddings

_WIDEST = 170
"""Degrees: under half a turn, so that a grid and its edge padding stay far from wrapping round."""


def run_xyzgridshift(
    builder: PlanBuilder, shift: Shift, components: list[Component]
) -> Program | None:
    component, (geometry, *others) = components[0], components[0].geometries
    file = builder.standalone.get(component.group)
    if (
        len(components) > 1
        or others  # Its inverse would not notice a seam at which it fails to converge.
        or file is None
        or file.metadata.get("TYPE") != "GEOCENTRIC_TRANSLATION"
        or shift.reading_axes.meridian
        or component.group.method != "bilinear"
        or component.time_functions
        or not is_on_map([geometry])
        or geometry.bounds[2] - geometry.bounds[0] > _WIDEST
        or builder.has_holes(component)
        or storage_error(builder, component) > STORAGE_SHARE * builder.settings.tolerance
    ):
        return None
    split_constant(builder, components, axes=[])

    def translate(*grids: str) -> Step:
        plain = step("xyzgridshift", grids=",".join(grids), multiplier=component.factor)
        return adapters.on_ellipsoid(plain, shift.reading_axes)

    bands = [Band(band.name, band.unit, band.parameter, band.scale) for band in file.bands[:3]]
    space, kind = GridSpace.of(geometry), file.metadata["TYPE"]
    paddings = edge_paddings(builder, shift, components)
    continued = [builder.grid(p, "", space, "xyzgridshift", bands, kind).name for p in paddings]
    locate = adapters.to_map(shift.reading_axes, shift.dataset.interpolation)
    domain_check = [push(1, 2, 3), *locate, *within_extent(builder, components, 1), pop(1, 2, 3)]
    inverse = [translate(file.name, *continued).inverted(), *domain_check]
    return two_way([translate(file.name)], inverse)
