"""From a dataset and the user's settings to a plan."""

from __future__ import annotations

from itertools import pairwise

from ggxf_core.areas.extents import geographic_bounds
from ggxf_core.errors import quoted
from ggxf_core.evaluation.operation import Operation, build_operation
from ggxf_core.evaluation.shift import Shift, in_space
from ggxf_core.model.dataset import Dataset, Group
from ggxf_core.standard.epochs import FIRST_YEAR, LAST_YEAR
from proj_pipelines.accuracy import substitution
from proj_pipelines.accuracy.storage_rounding import fit_time
from proj_pipelines.accuracy.time_models import DEFAULT_RANGE, EXACT_RANGE, is_curved
from proj_pipelines.content_types import RECIPES
from proj_pipelines.grids.components import Layer
from proj_pipelines.grids.longitudes import aligned
from proj_pipelines.names import safe_name
from proj_pipelines.plan import Approximation, Plan, Settings, Version
from proj_pipelines.plan_builder import Draft
from proj_pipelines.standalone import publish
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
        draft = Draft(aligned(dataset), settings)
        publish(draft, None, _labels(draft.dataset), [])
        return Plan(
            dataset, settings, tuple(draft.grids.values()), warnings=tuple(dataset.warnings)
        )
    operation = operation_for(aligned(dataset), settings)
    draft = Draft(operation.dataset, settings, time_range(operation, settings))
    labels = _labels(draft.dataset)
    core: Program = []
    for number, (shift, inverted) in enumerate(operation.stages):
        draft.stage = "target" if number else ""
        draft.metres = shift.metres
        layers = _layers(shift, labels)
        if not number:
            publish(draft, shift, labels, layers)
        steps = _shift_steps(draft, shift, layers)
        core += reverse(steps) if inverted else steps
        if settings.interpolation:
            _charge_substitution(draft, dataset, shift, layers)
    source, target = operation.source, operation.target
    return Plan(
        dataset,
        settings,
        tuple(draft.grids.values()),
        tuple(draft.models.values()),
        operation_for(dataset, settings),
        assemble(adapters.to_canonical(source) + core + reverse(adapters.to_canonical(target))),
        assemble([RADIANS, *core, RADIANS], open_ends=True)
        if source.is_geographic and target.is_geographic
        else None,
        _oldest_proj(draft, core),
        draft.time_range if operation.needs_epoch else None,
        _approximations(draft),
        (*dataset.warnings, *operation.warnings, *draft.warnings),
    )


def time_range(operation: Operation, settings: Settings) -> tuple[float, float]:
    """The user's range, or the file's temporal extent, with an open end set by default."""
    if not operation.needs_epoch:
        return EXACT_RANGE
    if settings.time_range:
        return settings.time_range
    functions = [
        f for shift, _ in operation.stages for e in shift.elements for f in e.time_functions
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


def _layers(shift: Shift, labels: dict[Group, str]) -> list[Layer]:
    sign = -1 if shift.read_at_target else 1
    return [
        Layer(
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
        for e in shift.elements
    ]


def _shift_steps(draft: Draft, shift: Shift, layers: list[Layer]) -> Program:
    """Grids that are read at the target make the inverse of a shift by their negative."""
    fit_time(draft, layers)
    attempts = (engine(draft, shift, layers) for engine in RECIPES[draft.dataset.content].engines)
    steps = next(steps for steps in attempts if steps is not None)
    _, south, _, north = geographic_bounds(draft.dataset)
    if shift.space == "geographic" and not shift.is_vertical and max(-south, north) > 89:
        steps += forward_only([step("longlat", "radians", R=1)])  # It fails past a pole.
    return [
        *adapters.convert(shift.source, in_space(shift.source, shift.space)),
        *(reverse(steps) if shift.read_at_target else steps),
        *adapters.convert(in_space(shift.target, shift.space), shift.target),
    ]


def _charge_substitution(
    draft: Draft, original: Dataset, shift: Shift, layers: list[Layer]
) -> None:
    methods = {
        new: old.method for new, old in zip(draft.dataset.groups, original.groups, strict=True)
    }
    for element, layer in zip(shift.elements, layers, strict=True):
        method = methods[element.group]
        if cost := substitution.cost(draft, layer, method, layer.method):
            text = f"{layer.title} is read {layer.method}, not {method} as its producer prescribes"
            if layer.time_functions:
                text += " (over {:g} to {:g})".format(*draft.time_range)
            draft.approximate("interpolation", layer.label, text, cost)
            draft.warnings.append(f"{text}: measured cost up to {cost * 1000:.2f} mm")


def _oldest_proj(draft: Draft, steps: Program) -> Version:
    needs = [(_GEOTIFF, "GeoTIFF grids")]
    needs += [
        (_INTRODUCED[s.operator], f"its {s.operator} operator")
        for s in steps
        if s.operator in _INTRODUCED
    ]
    if len(assemble(steps)) > 90_000:
        needs.append(((9, 2), "a pipeline so long that it crashes an earlier cct"))
    version, reason = max(needs)
    limit = draft.settings.proj_version
    if limit and limit < version:
        hint = "; --interpolation bilinear avoids it at a measured cost" * ("gridshift" in reason)
        raise draft.dataset.place.unsupported(
            f"this needs PROJ {version[0]}.{version[1]} or later for {reason}, "
            f"not {limit[0]}.{limit[1]}{hint}"
        )
    return version


def _approximations(draft: Draft) -> tuple[Approximation, ...]:
    """The approximations, if their sum is within the tolerance. A chosen method is not counted."""
    items = tuple(draft.approximations.values())
    counted = [item for item in items if item.kind != "interpolation"]
    bound = sum(item.bound for item in counted)
    if not bound <= draft.settings.tolerance:
        worst = max(counted, key=lambda item: item.bound)
        raise draft.dataset.place.unsupported(
            f"a tolerance of {draft.settings.tolerance:g} m cannot be met, because "
            f"{worst.description}. --tolerance {bound * 4:.1g} can"
            + "; a shorter --time-range may"
            * any(group.time_functions for group in draft.dataset.groups)
        )
    return items
