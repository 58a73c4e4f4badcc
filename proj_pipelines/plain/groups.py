"""A model's groups, gathered as PROJ's files hold them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ggxf_core.arrays import Floats, Window
from ggxf_core.evaluation.component import mapped
from ggxf_core.evaluation.shift import Shift
from ggxf_core.model.dataset import Dataset, Grid, Group, walk
from ggxf_core.quoting import printable, quoted
from proj_pipelines.names import safe_name


def gathered(shift: Shift) -> tuple[Dataset, list[str]]:
    """The model with groups on the same nodes made one, and a warning for each that is left out.

    A group that moves no coordinate has no place unless it can join one that does.
    """
    dataset, moving = shift.dataset, {component.group for component in shift.components}
    groups: list[Group] = []
    warnings = []
    for group in sorted(dataset.groups, key=lambda group: group not in moving):
        moves, own = group in moving, _without_zeros(group, dataset)
        if host := next((item for item in groups if _can_join(item, own, moves)), None):
            groups[groups.index(host)] = _joined(host, own)
        elif moves:
            groups.append(own)
        else:
            text = (
                f"{dataset.path}: group {quoted(group.name)} moves no coordinate and has nodes of "
                "its own, so a plain bundle leaves it out. Without --plain it gets a TIFF"
            )
            warnings.append(printable(text))
    if dataset.content != "deformationModel":
        groups = _with_distinct_grid_names(groups)
    return replace(dataset, groups=tuple(groups)), warnings


def _without_zeros(group: Group, dataset: Dataset) -> Group:
    """A group of 3D offsets without the zeros that stand for another group's values."""
    if dataset.content != "geographic3dOffsets":
        return group
    others = [other for other in dataset.groups if other is not group]
    zeros = {
        name
        for name in group.parameters
        if any(name in other.parameters and not _is_zero(other, name) for other in others)
        and _is_zero(group, name)
    }
    if zeros == set(group.parameters):
        return group
    return replace(
        group,
        grid_parameters=tuple(name for name in group.grid_parameters if name not in zeros),
        constants={name: value for name, value in group.constants.items() if name not in zeros},
    )


def _is_zero(group: Group, name: str) -> bool:
    """Whether a parameter is zero at every node. A hole is not."""
    blocks = ((grid, window) for grid in walk(group.grids) for window in grid.geometry.blocks())
    return not any(grid.read(name, window).any() for grid, window in blocks)


def _can_join(host: Group, guest: Group, moves: bool) -> bool:
    return (
        set(host.parameters).isdisjoint(guest.parameters)
        and host.time_functions == guest.time_functions
        and (host.method == guest.method or not moves)
        and _same_nodes(host.grids, guest.grids)
    )


def _same_nodes(first: Sequence[Grid], second: Sequence[Grid]) -> bool:
    return len(first) == len(second) and all(
        (one.geometry.shape, one.priority) == (other.geometry.shape, other.priority)
        and np.array_equal(one.geometry.corners, other.geometry.corners)
        and _same_nodes(one.children, other.children)
        for one, other in zip(first, second, strict=True)
    )


def _joined(host: Group, guest: Group) -> Group:
    def join(one: Grid, other: Grid) -> Grid:
        def read(name: str, window: Window) -> Floats:
            return (other if name in guest.parameters else one).read(name, window)

        return replace(one, read=read, children=tuple(map(join, one.children, other.children)))

    methods = {name: guest.method_of(name) for name in guest.parameters}
    own_methods = {name: method for name, method in methods.items() if method != host.method}
    return replace(
        host,
        grid_parameters=host.grid_parameters + guest.grid_parameters,
        constants={**host.constants, **guest.constants},
        parameter_methods={**host.parameter_methods, **own_methods},
        grids=tuple(map(join, host.grids, guest.grids)),
    )


def _with_distinct_grid_names(groups: list[Group]) -> list[Group]:
    """Groups that share a file must not share the name of a grid."""
    names = [{safe_name(grid.name) for grid in walk(group.grids)} for group in groups]
    if sum(map(len, names)) == len(set().union(*names)):
        return groups

    def renamed(group: Group, number: int) -> Group:
        grids = mapped(group.grids, lambda grid: replace(grid, name=f"{grid.name}_{number}"))
        return replace(group, grids=grids)

    return [renamed(group, number) for number, group in enumerate(groups, start=1)]
