"""The coordinate operation that a file describes (Table B.3), forward and inverse."""

from dataclasses import dataclass, replace

import numpy as np

from ggxf_core.arrays import Floats
from ggxf_core.crs.axes import UP, Axes, Kind
from ggxf_core.crs.identity import same_datum, same_map
from ggxf_core.errors import EpochError, OptionError, UnsupportedError
from ggxf_core.evaluation.component import Component, Term
from ggxf_core.evaluation.evaluator import Evaluator
from ggxf_core.evaluation.shift import Shift
from ggxf_core.location import FileLocation
from ggxf_core.model.dataset import Dataset, Group
from ggxf_core.model.roles import axis_conflicts, parameter_roles, quantity_of
from ggxf_core.quoting import quoted
from ggxf_core.standard.conventions import EFFECTS, Effect
from ggxf_core.standard.napgd2022 import rate_of
from ggxf_core.standard.time_functions import TimeFunction


@dataclass(frozen=True, eq=False)
class Operation:
    """Shifts in sequence, each with whether it is applied inversely.

    ``source`` and ``target`` always have three axes: a missing one passes through.
    """

    dataset: Dataset
    source: Axes
    target: Axes
    stages: tuple[tuple[Shift, bool], ...]
    epoch: float | None = None
    target_epoch: float | None = None
    warnings: tuple[str, ...] = ()

    @property
    def needs_epoch(self) -> bool:
        return any(shift.needs_epoch for shift, _ in self.stages)

    def transform(
        self, evaluator: Evaluator, points: Floats, epoch: Floats, inverse: bool = False
    ) -> Floats:
        """Three rows of coordinates on the other side, with NaN where undefined."""
        start, end = (self.target, self.source) if inverse else (self.source, self.target)
        canonical = start.to_canonical(np.asarray(points, dtype=float))
        for shift, inverted in reversed(self.stages) if inverse else self.stages:
            canonical = shift.apply(evaluator, canonical, epoch, inverted != inverse)
        return end.from_canonical(canonical)


def no_operation(place: FileLocation, content: str, advice: str = "") -> UnsupportedError:
    """``advice`` is the dataset's own, where one is at hand."""
    cause = f"{content} has no coordinate operation: use 'sample' for its values"
    return place.unsupported(f"{cause}. {advice}" if advice else cause)


def build_operation(
    dataset: Dataset,
    epoch: float | None = None,
    target_epoch: float | None = None,
    always_xy: bool = False,
) -> Operation:
    """The file's operation, frozen at ``epoch`` or moving points to ``target_epoch`` if given."""
    if dataset.dimensions == 3:
        raise dataset.place.unsupported(
            "its grids are three-dimensional, which PROJ cannot run: use 'sample' for their values"
        )
    if not dataset.has_operation:
        raise no_operation(dataset.place, dataset.content, dataset.advice)
    if dataset.own_method:
        place, key = dataset.own_method
        raise place.unsupported(
            f"{key} states a method of the producer's own, which cannot be run. If it is the "
            f"standard formula, give --content {dataset.content}; 'sample' gives the values"
        )
    roles = parameter_roles(dataset)
    shift = _shift(dataset, roles, target_epoch)
    own = shift if epoch is None else shift.frozen(epoch)
    stages: tuple[tuple[Shift, bool], ...] = ((own, False),)
    source, target = shift.source, shift.target
    if target_epoch is not None and not dataset.moves_to_epoch:
        if not shift.needs_epoch:
            raise OptionError(
                f"{dataset.path}: --target-epoch needs a model that depends on time: leave it out"
            )
        stages, source = ((own, True), (shift.frozen(target_epoch), False)), target
    if always_xy:
        source, target = source.east_first(), target.east_first()
    warnings = (
        *_warnings(shift, roles),
        *dataset.epoch_warnings("--epoch", epoch),
        *dataset.epoch_warnings("--target-epoch", target_epoch),
    )
    return Operation(dataset, source, target, stages, epoch, target_epoch, warnings)


def _shift(dataset: Dataset, roles: dict[str, str], target_epoch: float | None) -> Shift:
    effects = [EFFECTS[role] for role in roles.values()]
    if len({effect.is_geocentric for effect in effects}) > 1:
        raise dataset.place.unsupported("it mixes geocentric and local components")
    for group in dataset.groups:
        axes = [EFFECTS[roles[name]].axis for name in group.parameters if name in roles]
        if len(set(axes)) < len(axes):
            raise dataset.place.at("group", group.name).unsupported(
                "two of its parameters apply to the same axis"
            )
    source, target = _ends(dataset, effects)
    space: Kind = "geographic" if source.kind == "geocentric" else source.kind
    if effects[0].is_geocentric:
        space = "geocentric"
    for end in (source, target):
        is_unconvertible = "projected" in (end.kind, space) or np.isnan(end.ellipsoid).any()
        if end.kind != space and is_unconvertible:
            raise dataset.place.unsupported(
                f"{dataset.content} cannot lead from the {source.kind} CRS "
                f"{quoted(source.crs.name)} to the {target.kind} CRS {quoted(target.crs.name)}"
            )
    quantities = {name: quantity_of(dataset, name, role, space) for name, role in roles.items()}
    horizontal = {quantities[name] for name, role in roles.items() if EFFECTS[role].axis != UP}
    if len(horizontal) > 1:
        raise dataset.place.unsupported("its horizontal parameters mix angles and lengths")
    components: tuple[Component, ...] = ()
    for group in dataset.groups:
        components += tuple(_components(dataset, group, roles, quantities, target_epoch))
    on_ellipsoid = space == "geographic" and horizontal == {"length"}
    at_target = _is_read_at_target(dataset, source, target)
    if at_target and all(effect.axis == UP and not effect.is_geocentric for effect in effects):
        at_target = False  # The horizontal position is the same on both sides.
    return Shift(dataset, source, target, components, space, on_ellipsoid, at_target)


def _ends(dataset: Dataset, effects: list[Effect]) -> tuple[Axes, Axes]:
    vertical_only = all(effect.axis == UP for effect in effects)
    source, target = dataset.source, dataset.target
    if target is None and dataset.moves_to_epoch:
        target = source
    if source is None or target is None:
        key = "sourceCrsWkt" if source is None else "targetCrsWkt"
        raise dataset.place.error(f"{key} is missing", "req/core/sourceTargetCrs")
    if "vertical" in (source.kind, target.kind) and not vertical_only:
        raise dataset.place.unsupported("horizontal offsets cannot apply to a vertical CRS")
    if dataset.content in ("geoidModel", "hydroidModel"):
        if source.kind == "vertical" or not target.crs.is_vertical:
            raise dataset.place.unsupported(
                f"a {dataset.content} leads from ellipsoidal heights to a vertical CRS, but this "
                f"one leads from {quoted(source.crs.name)} to {quoted(target.crs.name)}"
            )
        if source.kind == "geocentric":
            raise dataset.place.unsupported(f"the source of a {dataset.content} is geocentric")
    heights = [end.scales[-1] for end in (source, target) if UP in end.roles] or [1.0]
    if any(effect.axis == UP or effect.is_geocentric for effect in effects):
        # A 2D CRS then stands for its 3D form: ellipsoidal heights, in metres and positive up.
        # Only a height that passes through unchanged takes the other side's unit and direction.
        heights = [end.scales[-1] if UP in end.roles else 1.0 for end in (source, target)]
    source = dataset.interpolation if source.kind == "vertical" else source
    source = source.with_height(heights[0])
    target = (source if target.kind == "vertical" else target).with_height(heights[-1])
    return source, target


def _components(
    dataset: Dataset,
    group: Group,
    roles: dict[str, str],
    quantities: dict[str, str],
    target_epoch: float | None,
) -> list[Component]:
    def term(name: str, like: str, per_year: bool) -> Term:
        effect, unit = EFFECTS[roles[like]], dataset.parameters[name].unit
        scale = unit.scale("angle" if quantities[like] == "angle" else "length", per_year)
        return Term(name, effect.axis, effect.sign * scale)

    functions = group.time_functions
    if dataset.moves_to_epoch:
        if target_epoch is None:
            raise EpochError(
                f"{dataset.path}: a velocity grid moves points from their own epoch to another: "
                "name it with --target-epoch"
            )
        if functions:
            raise dataset.place.at("group", group.name).unsupported(
                "the standard gives no meaning to time functions on velocities"
            )
        functions = (TimeFunction("linear", reference=target_epoch, scale=-1.0),)
    by_role = {role: name for name, role in roles.items()}
    values = [
        term(name, name, dataset.moves_to_epoch) for name in group.parameters if name in roles
    ]
    rates = [
        term(name, by_role[base], unit.is_rate or unit.quantity == "unknown")
        for name in group.parameters
        if (base := rate_of(name)) in by_role and base
        for unit in [dataset.parameters[name].unit]
    ]
    components = [Component(group, tuple(sorted(values, key=lambda t: t.axis)), functions)]
    if rates:
        rate = Component(group, tuple(rates), dataset.rate_functions(group))
        components.append(replace(rate, defines_extent=False))
    return [component for component in components if component.terms]


def _is_read_at_target(dataset: Dataset, source: Axes, target: Axes) -> bool:
    grids = dataset.interpolation

    def on_grid_datum(end: Axes, by_crs_name: bool) -> bool:
        rotated_pole = any(a.is_geographic and a.horizontal.is_derived for a in (end, grids))
        return not rotated_pole and same_datum(end, grids, by_crs_name)

    if grids.kind == "geocentric":
        raise dataset.place.unsupported("a 2D grid cannot lie in a geocentric interpolation CRS")
    for at_source, at_target in (
        (same_map(source, grids), same_map(target, grids)),
        (on_grid_datum(source, False), on_grid_datum(target, False)),
        (on_grid_datum(source, True), on_grid_datum(target, True)),
    ):
        if at_source or at_target:
            return not at_source
    raise dataset.place.unsupported(
        f"the interpolation CRS {quoted(grids.crs.name)} stands on the datum of neither the source "
        "nor the target CRS, so a point cannot be placed in the grids without guessing"
        ". 'sample' gives the values at positions in that CRS"
    )


def _warnings(shift: Shift, roles: dict[str, str]) -> tuple[str, ...]:
    dataset = shift.dataset
    warnings = [
        f"{dataset.place.at('parameter', name)}: {text}"
        for name, text in axis_conflicts(dataset, roles)
    ]
    for side, stated in (("source", dataset.source), ("target", dataset.target)):
        if stated and UP not in stated.roles and shift.source.scales[2] != shift.target.scales[2]:
            warnings.append(
                f"{dataset.path}: the {side} CRS has no height axis, so its heights are taken as "
                "ellipsoidal, in metres and positive up"
            )
    for name, direction in (("longitudeOffset", "east"), ("latitudeOffset", "north")):
        if name in roles and shift.source.scales[shift.source.roles.index(EFFECTS[name].axis)] < 0:
            warnings.append(
                f"{dataset.place.at('parameter', name)}: it is taken as positive {direction}, "
                "though the source CRS's axis points the other way"
            )
    if shift.space == "geographic" and shift.source.meridian != shift.target.meridian:
        warnings.append(
            f"{dataset.path}: the source and target CRS have different prime meridians. As the "
            "standard defines them, the longitude offsets must include that difference"
        )
    return tuple(warnings)
