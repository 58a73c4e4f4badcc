"""From a dataset and the user's settings to a plan."""

from __future__ import annotations

from itertools import pairwise

from ggxf_core.areas.extents import geographic_bounds
from ggxf_core.evaluation.operation import Operation, build_operation
from ggxf_core.evaluation.shift import Shift, in_space
from ggxf_core.model.dataset import Dataset, Group
from ggxf_core.quoting import quoted
from ggxf_core.standard.epochs import FIRST_YEAR, LAST_YEAR
from proj_pipelines.accuracy import substitution
from proj_pipelines.accuracy.storage_rounding import fit_time
from proj_pipelines.accuracy.time_models import DEFAULT_RANGE, EXACT_RANGE, is_curved
from proj_pipelines.content_types import CONTENT_TYPES
from proj_pipelines.grids.components import Component
from proj_pipelines.grids.longitudes import aligned
from proj_pipelines.names import safe_name
from proj_pipelines.plan import Approximation, Plan, Settings, Version
from proj_pipelines.plan_builder import PlanBuilder
from proj_pipelines.standalone import add_standalone_grids
from proj_pipelines.steps import axes as adapters
from proj_pipelines.steps.step import RADIANS, Program, assemble, forward_only, reverse, step

_GEOTIFF: Version = (7, 0)
_INTRODUCED: dict[str, Version] = {
    "defmodel": (7, 1),
    "col_urban": (7, 2),
    "s2": (8, 2),
    "gridshift": (9, 2),
    "som": (9, 2),
    "mod_krovak": (9, 4),
    "airocean": (9, 6),
    "spilhaus": (9, 6),
}


def operation_for(dataset: Dataset, settings: Settings) -> Operation:
    """The operation that a bundle made with these settings is meant to perform."""
    return build_operation(
        substitution.substituted(dataset, settings.interpolation),
        settings.epoch,
        settings.target_epoch,
        settings.always_xy,
    )


def make_plan(dataset: Dataset, settings: Settings) -> Plan:
    if not dataset.has_operation and dataset.dimensions == 2:
        builder = PlanBuilder(aligned(dataset), settings)
        add_standalone_grids(builder, None, _labels(builder.dataset), [])
        return Plan(
            dataset, settings, tuple(builder.grids.values()), warnings=tuple(dataset.warnings)
        )
    operation = operation_for(aligned(dataset), settings)
    builder = PlanBuilder(operation.dataset, settings, time_range(operation, settings))
    labels = _labels(builder.dataset)
    core: Program = []
    for number, (shift, inverted) in enumerate(operation.stages):
        builder.stage = "target" if number else ""
        builder.metres = shift.metres
        components = _components(shift, labels)
        if not number:
            add_standalone_grids(builder, shift, labels, components)
        steps = _shift_steps(builder, shift, components)
        core += reverse(steps) if inverted else steps
        if settings.interpolation:
            _charge_substitution(builder, dataset, shift, components)
    source, target = operation.source, operation.target
    return Plan(
        dataset,
        settings,
        tuple(builder.grids.values()),
        tuple(builder.models.values()),
        operation_for(dataset, settings),
        assemble(adapters.to_canonical(source) + core + reverse(adapters.to_canonical(target))),
        assemble([RADIANS, *core, RADIANS], open_ends=True)
        if source.is_geographic and target.is_geographic
        else None,
        _oldest_proj(builder, core),
        builder.time_range if operation.needs_epoch else None,
        _approximations(builder),
        (*dataset.warnings, *operation.warnings, *builder.warnings),
    )


def time_range(operation: Operation, settings: Settings) -> tuple[float, float]:
    """The user's range, or the file's temporal extent, with an open end set by default."""
    if not operation.needs_epoch:
        return EXACT_RANGE
    if settings.time_range:
        return settings.time_range
    functions = [
        f for shift, _ in operation.stages for e in shift.components for f in e.time_functions
    ]
    first, last = DEFAULT_RANGE if any(map(is_curved, functions)) else EXACT_RANGE
    start, end = operation.dataset.time_extent
    start = start or (min(first, end - 100) if end else first)
    end = end or max(last, start + 100)
    return max(start, FIRST_YEAR), min(end, LAST_YEAR)


def _labels(dataset: Dataset) -> dict[Group, str]:
    """Each group's part of a file name, distinct even where case is ignored."""
    if len(dataset.groups) == 1:
        return {dataset.groups[0]: ""}
    names = [safe_name(group.name) for group in dataset.groups]
    lower = sorted(f"{name.lower()}_" for name in names)
    reserved = tuple("extent zero identity converged eastward northward target inverse".split())
    clash = any(b.startswith(a) for a, b in pairwise(lower))
    if clash or any(name.startswith(reserved) for name in lower):
        names = [f"{number}-{name}" for number, name in enumerate(names, start=1)]
    return dict(zip(dataset.groups, names, strict=True))


def _components(shift: Shift, labels: dict[Group, str]) -> list[Component]:
    sign = -1 if shift.read_at_target else 1
    return [
        Component(
            labels[e.group] if e.defines_extent else f"{labels[e.group]}_rate".lstrip("_"),
            f"group {quoted(e.group.name, 100)}",
            e.group.grids,
            e.group.method,
            e.terms,
            e.time_functions,
            e.factor * sign,
            e.defines_extent,
            e.group if e.defines_extent else None,
        )
        for e in shift.components
    ]


def _shift_steps(builder: PlanBuilder, shift: Shift, components: list[Component]) -> Program:
    """Grids that are read at the target make the inverse of a shift by their negative."""
    fit_time(builder, components)
    attempts = (
        strategy(builder, shift, components)
        for strategy in CONTENT_TYPES[builder.dataset.content].strategies
    )
    steps = next(steps for steps in attempts if steps is not None)
    _, south, _, north = geographic_bounds(builder.dataset)
    if shift.space == "geographic" and not shift.is_vertical and max(-south, north) > 89:
        steps += forward_only([step("longlat", "radians", R=1)])  # It fails past a pole.
    return [
        *adapters.convert(shift.source, in_space(shift.source, shift.space)),
        *(reverse(steps) if shift.read_at_target else steps),
        *adapters.convert(in_space(shift.target, shift.space), shift.target),
    ]


def _charge_substitution(
    builder: PlanBuilder, original: Dataset, shift: Shift, components: list[Component]
) -> None:
    methods = {
        new: old.method for new, old in zip(builder.dataset.groups, original.groups, strict=True)
    }
    for original_component, component in zip(shift.components, components, strict=True):
        method = methods[original_component.group]
        if cost := substitution.cost(builder, component, method, component.method):
            text = f"{component.title} is read {component.method}, not {method} as its producer prescribes"
            if component.time_functions:
                text += " (over {:g} to {:g})".format(*builder.time_range)
            builder.approximate("interpolation", component.label, text, cost)
            builder.warnings.append(f"{text}: measured cost up to {cost * 1000:.2f} mm")


def _oldest_proj(builder: PlanBuilder, steps: Program) -> Version:
    needs = [(_GEOTIFF, "GeoTIFF grids")]
    needs += [
        (_INTRODUCED[s.operator], f"its {s.operator} operator")
        for s in steps
        if s.operator in _INTRODUCED
    ]
    if len(assemble(steps)) > 90_000:
        needs.append(((9, 2), "a pipeline so long that it crashes an earlier cct"))
    version, reason = max(needs)
    limit = builder.settings.proj_version
    if limit and limit < version:
        hint = "; --interpolation bilinear avoids it at a measured cost" * ("gridshift" in reason)
        raise builder.dataset.place.unsupported(
            f"this needs PROJ {version[0]}.{version[1]} or later for {reason}, "
            f"not {limit[0]}.{limit[1]}{hint}"
        )
    return version


def _approximations(builder: PlanBuilder) -> tuple[Approximation, ...]:
    """The approximations, if their sum is within the tolerance. A chosen method is not counted."""
    items = tuple(builder.approximations.values())
    counted = [item for item in items if item.kind != "interpolation"]
    bound = sum(item.bound for item in counted)
    if not bound <= builder.settings.tolerance:
        worst = max(counted, key=lambda item: item.bound)
        raise builder.dataset.place.unsupported(
            f"a tolerance of {builder.settings.tolerance:g} m cannot be met, because "
            f"{worst.description}. --tolerance {bound * 4:.1g} can"
            + "; a shorter --time-range may"
            * any(group.time_functions for group in builder.dataset.groups)
        )
    return items
