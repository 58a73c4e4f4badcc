"""From a dataset and the user's settings to a plan."""

from dataclasses import replace

from ggxf_core.areas.extents import geographic_bounds
from ggxf_core.evaluation.component import Component
from ggxf_core.evaluation.operation import Operation, build_operation
from ggxf_core.evaluation.shift import Shift, in_space
from ggxf_core.model.dataset import Dataset, Group
from ggxf_core.quoting import quoted
from ggxf_core.standard.epochs import FIRST_YEAR, LAST_YEAR
from proj_pipelines.accuracy import substitution
from proj_pipelines.accuracy.stretching import charge_stretching
from proj_pipelines.accuracy.substitution import charge_substitution
from proj_pipelines.accuracy.time_fitting import fit_time
from proj_pipelines.chosen_crs import relabelled, renamed, with_chosen_axes
from proj_pipelines.content_types import CONTENT_TYPES
from proj_pipelines.grids.absurd_nodes import without_absurd_nodes
from proj_pipelines.grids.longitudes import aligned
from proj_pipelines.names import group_labels
from proj_pipelines.oldest_proj import oldest_proj
from proj_pipelines.plain.groups import gathered
from proj_pipelines.plain.labels import code_warnings, labelled
from proj_pipelines.plain.operators import plain_steps
from proj_pipelines.plain.refusals import check_grids, check_time, no_plain_form
from proj_pipelines.plan import Approximation, Plan, Settings
from proj_pipelines.plan_builder import PlanBuilder
from proj_pipelines.standalone import add_standalone_grids
from proj_pipelines.step import RADIANS, Program, assemble, forward_only, reverse, step
from proj_pipelines.steps import axes as adapters
from proj_pipelines.time_models import DEFAULT_RANGE, EXACT_RANGE, is_curved


def operation_for(dataset: Dataset, settings: Settings) -> Operation:
    """The operation that a bundle made with these settings is meant to perform."""
    return _operation(_usable(dataset, settings)[0], settings)


def _usable(dataset: Dataset, settings: Settings) -> tuple[Dataset, list[str]]:
    return without_absurd_nodes(dataset, _operation(dataset, settings).stages[0][0])


def _operation(dataset: Dataset, settings: Settings) -> Operation:
    operation = build_operation(
        substitution.substituted(dataset, settings.interpolation),
        settings.epoch,
        settings.target_epoch,
        settings.always_xy,
    )
    if settings.source_crs or settings.target_crs:
        return with_chosen_axes(operation, renamed(dataset, settings)[0], settings.always_xy)
    return operation


def make_plan(dataset: Dataset, settings: Settings) -> Plan:
    named, warnings = renamed(dataset, settings)
    plan = _plan(dataset, settings)
    grids = plan.grids
    if named is not dataset:
        grids = tuple(relabelled(file, named) for file in grids)
    if settings.plain:
        grids = tuple(labelled(file, named) for file in grids)
        warnings += code_warnings(named)
    return replace(plan, grids=grids, renamed=named, warnings=(*plan.warnings, *warnings))


def _plan(dataset: Dataset, settings: Settings) -> Plan:
    if not dataset.has_operation and dataset.dimensions == 2:
        if settings.plain:
            cause = f"PROJ has no operator for {dataset.content}"
            raise no_plain_form(dataset, cause, dataset.advice)
        builder = PlanBuilder(aligned(dataset), settings)
        add_standalone_grids(builder, None, group_labels(builder.dataset), [])
        grids = tuple(builder.grids.values())
        return Plan(dataset, settings, grids, warnings=tuple(dataset.warnings))
    dataset, dropped = _usable(dataset, settings)
    operation = _operation(aligned(dataset), settings)
    builder = PlanBuilder(operation.dataset, settings, time_range(operation, settings))
    core = (_plain_core if settings.plain else _core)(builder, dataset, operation)
    # A plain bundle states its approximations, and is not held to the tolerance.
    stated = tuple(builder.approximations.values())
    source, target = operation.source, operation.target
    steps = adapters.to_canonical(source) + core + reverse(adapters.to_canonical(target))
    in_radians = source.is_geographic and target.is_geographic
    return Plan(
        dataset=dataset,
        settings=settings,
        grids=tuple(builder.grids.values()),
        models=tuple(builder.models.values()),
        operation=_operation(dataset, settings),
        pipeline=assemble(steps),
        normal_pipeline=assemble([RADIANS, *core, RADIANS], open_ends=True) if in_radians else None,
        oldest_proj=oldest_proj(builder, core),
        time_range=builder.time_range if operation.needs_epoch else None,
        approximations=stated if settings.plain else _checked_approximations(builder),
        warnings=(*dataset.warnings, *dropped, *operation.warnings, *builder.warnings),
    )


def _core(builder: PlanBuilder, original: Dataset, operation: Operation) -> Program:
    """The steps between canonical coordinates. ``original`` has the producer's own methods."""
    labels = group_labels(builder.dataset)
    core: Program = []
    for number, (shift, inverted) in enumerate(operation.stages):
        builder.stage = "target" if number else ""
        builder.metres = shift.metres
        components = _components(shift, labels)
        if not number:
            add_standalone_grids(builder, shift, labels, components)
        steps = _shift_steps(builder, shift, components)
        core += reverse(steps) if inverted else steps
        if not shift.is_vertical:
            charge_stretching(builder, components)
        if builder.settings.interpolation:
            charge_substitution(builder, original, shift, components)
    return core


def _plain_core(builder: PlanBuilder, original: Dataset, operation: Operation) -> Program:
    """The same for a plain bundle, whose files hold the groups as PROJ expects them together."""
    check_time(operation)
    shift = operation.stages[0][0]
    builder.metres = shift.metres
    dataset, left_out = gathered(shift)
    stored = _operation(dataset, builder.settings)
    check_grids(stored.stages[0][0])
    if builder.settings.interpolation:
        components = _components(shift, group_labels(builder.dataset))
        charge_substitution(builder, original, shift, components)
    builder.dataset = stored.dataset
    builder.warnings += left_out
    shift, labels = stored.stages[0][0], group_labels(builder.dataset)
    components = _components(shift, labels)
    add_standalone_grids(builder, shift, labels, components)
    return plain_steps(builder, stored, components)


def time_range(operation: Operation, settings: Settings) -> tuple[float, float]:
    """The user's range, or the file's temporal extent, with an open end set by default."""
    if not operation.needs_epoch:
        return EXACT_RANGE
    if settings.time_range:
        return settings.time_range
    components = [c for shift, _ in operation.stages for c in shift.components]
    functions = [f for component in components for f in component.time_functions]
    first, last = DEFAULT_RANGE if any(map(is_curved, functions)) else EXACT_RANGE
    start, end = operation.dataset.time_extent
    start = start or (min(first, end - 100) if end else first)
    end = end or max(last, start + 100)
    return max(start, FIRST_YEAR), min(end, LAST_YEAR)


def _components(shift: Shift, labels: dict[Group, str]) -> list[Component]:
    sign = -1 if shift.read_at_target else 1
    components = []
    for own in shift.components:
        title = f"group {quoted(own.group.name, 100)}"
        named = replace(own, label=labels[own.group], title=title, factor=own.factor * sign)
        # Rates share a group with the values that they change, and need files of their own.
        components.append(
            named if own.defines_extent else named.with_grids("rate", own.group.grids)
        )
    return components


def _shift_steps(builder: PlanBuilder, shift: Shift, components: list[Component]) -> Program:
    """Grids that are read at the target make the inverse of a shift by their negative."""
    fit_time(builder, components)
    strategies = CONTENT_TYPES[builder.dataset.content].strategies
    attempts = (strategy(builder, shift, components) for strategy in strategies)
    steps = next(steps for steps in attempts if steps is not None)
    _, south, _, north = geographic_bounds(builder.dataset)
    if shift.space == "geographic" and not shift.is_vertical and max(-south, north) > 89:
        steps += forward_only([step("longlat", "radians", R=1)])  # It fails past a pole.
    return [
        *adapters.convert(shift.source, in_space(shift.source, shift.space)),
        *(reverse(steps) if shift.read_at_target else steps),
        *adapters.convert(in_space(shift.target, shift.space), shift.target),
    ]


def _checked_approximations(builder: PlanBuilder) -> tuple[Approximation, ...]:
    """The approximations, if their sum is within the tolerance. A chosen method is not counted."""
    items = tuple(builder.approximations.values())
    counted = [item for item in items if item.kind != "interpolation"]
    bound = sum(item.bound for item in counted)
    if not bound <= builder.settings.tolerance:
        worst = max(counted, key=lambda item: item.bound)
        is_timed = any(group.time_functions for group in builder.dataset.groups)
        hint = ". A shorter --time-range may also be enough" if is_timed else ""
        if worst.kind == "storage":
            hint += ". If a wrong value at a node is the cause, 'validate' names it"
        # Four times the bound, because each kind of approximation gets a share of about that.
        raise builder.dataset.place.unsupported(
            f"a tolerance of {builder.settings.tolerance:g} m cannot be met, because "
            f"{worst.description}. --tolerance {bound * 4:.1g} can be met{hint}"
        )
    return items
