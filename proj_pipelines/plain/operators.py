"""The one step that reads a plain bundle's files."""

from dataclasses import replace

from ggxf_core.crs.axes import Kind
from ggxf_core.evaluation.component import Component
from ggxf_core.evaluation.operation import Operation
from ggxf_core.evaluation.shift import in_space
from proj_pipelines.accuracy.storage_rounding import split_constant
from proj_pipelines.accuracy.time_fitting import fit_time, timing_of
from proj_pipelines.grids.components import extent_of
from proj_pipelines.grids.longitudes import bounds_of
from proj_pipelines.plain.refusals import no_plain_form
from proj_pipelines.plan import Box, GridFile, ModelComponent
from proj_pipelines.plan_builder import PlanBuilder
from proj_pipelines.step import Program, Step, Units, axisswap, reverse, step
from proj_pipelines.steps import axes as adapters

_GEOCENTRIC = ("xyzgridshift", "deformation")
"""The operators that take X, Y and Z."""
_CLEARANCE = 200
"""Edge tolerances around a component's grids. Near its box, ``defmodel`` clamps points onto it."""


def plain_steps(builder: PlanBuilder, operation: Operation, components: list[Component]) -> Program:
    """The step, between canonical coordinates. ``builder`` holds each group's TIFF already."""
    shift, dataset = operation.stages[0][0], builder.dataset
    if not all("TYPE" in file.metadata for file in builder.standalone.values()):
        raise no_plain_form(dataset, f"PROJ has no type of grid for {dataset.content} in its units")
    split_constant(builder, components, axes=[])  # It splits nothing, and states the rounding.
    if dataset.content == "deformationModel":
        own = _defmodel(builder, operation, components)
    else:
        own = _grid_step(_one_file(builder), operation, components[0].group.method)
    space: Kind = "geocentric" if own.operator in _GEOCENTRIC else shift.space
    before = []
    if space == "geographic":  # The grids count longitude from Greenwich.
        before = adapters.to_map(shift.reading_axes, dataset.interpolation)
    builder.warnings.append(
        f"this is a plain bundle: PROJ's {own.operator} alone may depart from the standard at "
        "edges, seams and holes, and in the inverse. 'verify' measures by how much"
    )
    if own.operator == "deformation":
        builder.warnings.append(
            "the inverse of PROJ's deformation can miss by far more than the motion. To go back, "
            "convert with the two epochs exchanged, or without --plain"
        )
        if operation.epoch is None:
            before = [axisswap(1, 2, 3, -4)]
    return [
        *adapters.convert(shift.source, in_space(shift.source, space)),
        *before,
        own,
        *reverse(before),
        *adapters.convert(in_space(shift.target, space), shift.target),
    ]


def _one_file(builder: PlanBuilder) -> GridFile:
    """The groups in one TIFF, with positions before heights as in NADCON5's."""
    files = builder.standalone.values()
    first, *others = sorted(files, key=lambda file: file.metadata["TYPE"] != "HORIZONTAL_OFFSET")
    name, title = builder.file_name(".tif"), builder.dataset.title
    file = replace(first, name=name, description=title, appended=tuple(others))
    builder.grids = {name: file}
    return file


def _grid_step(file: GridFile, operation: Operation, method: str) -> Step:
    shift, kind = operation.stages[0][0], file.metadata["TYPE"]
    if kind == "GEOCENTRIC_TRANSLATION":
        side = {"grid_ref": "output_crs"} if shift.read_at_target else {}
        translate = step("xyzgridshift", "free", grids=file.name, **side)
        return adapters.on_ellipsoid(translate, shift.reading_axes)
    if kind == "VELOCITY":
        return adapters.on_ellipsoid(_deformation(file, operation), shift.reading_axes)
    units: Units = "radians" if shift.space == "geographic" else "free"
    subtracts = kind == "VERTICAL_OFFSET_GEOGRAPHIC_TO_VERTICAL"
    # Where they serve, the older operators are used: every release since 7.0 has them.
    if method == "bilinear" and units == "radians" and not file.appended:
        if kind.startswith("VERTICAL_OFFSET"):
            return step("vgridshift", units, grids=file.name, multiplier=-1 if subtracts else 1)
        if kind == "HORIZONTAL_OFFSET":
            return step("hgridshift", units, grids=file.name)
    adding = step("gridshift", units, grids=file.name)  # It takes its method from the file.
    return adding.inverted() if subtracts else adding


def _deformation(file: GridFile, operation: Operation) -> Step:
    assert operation.target_epoch is not None
    if operation.epoch is not None:
        return step("deformation", grids=file.name, dt=operation.target_epoch - operation.epoch)
    # It moves a point by its epoch less ``t_epoch``, which is the wrong way round. Its inverse
    # does not converge, so the time axis is reversed instead of the step.
    return step("deformation", grids=file.name, t_epoch=-operation.target_epoch)


def _defmodel(builder: PlanBuilder, operation: Operation, components: list[Component]) -> Step:
    shift, extent = operation.stages[0][0], extent_of(components)
    fit_time(builder, components)
    edge = extent[0].edge
    box = _padded(bounds_of(extent), edge)
    parts = []
    for component in components:
        west, south, east, north = _padded(bounds_of(component.geometries), _CLEARANCE * edge)
        own = max(west, box[0]), max(south, box[1]), min(east, box[2]), min(north, box[3])
        grid = builder.standalone[component.group]
        times = timing_of(builder, component)
        parts += [ModelComponent(component.group.name, grid, own, time) for time in times]
    abstract = builder.dataset.text("abstract")
    model = builder.model((), abstract, box, parts, builder.time_range, is_in_source_crs=True)
    if shift.space == "projected":
        return replace(model, left="free", right="free")
    return adapters.on_ellipsoid(model, shift.reading_axes) if shift.on_ellipsoid else model


def _padded(box: Box, margin: float) -> Box:
    return box[0] - margin, box[1] - margin, box[2] + margin, box[3] + margin
