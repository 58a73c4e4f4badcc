"""A component: one of the sets of grids that a shift adds up."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from ggxf_core.crs.axes import UP
from ggxf_core.model.dataset import Grid, Group, walk
from ggxf_core.model.grid_geometry import GridGeometry
from ggxf_core.standard.time_functions import TimeFunction, total


@dataclass(frozen=True)
class Term:
    """A parameter, times ``scale``, is added to one canonical coordinate."""

    parameter: str
    axis: int
    scale: float


UNIT = (Term("value", UP, 1.0),)
"""The terms of a component whose one value is added to z as it is."""


@dataclass(frozen=True, eq=False)
class Component:
    """What one group adds: its terms, times ``factor``, times the sum of its time functions.

    ``group`` is the dataset's own only while the values are: a derived component has a new one.
    In a bundle, ``label`` goes into file names and ``title`` into descriptions.
    """

    group: Group
    terms: tuple[Term, ...] = UNIT
    time_functions: tuple[TimeFunction, ...] = ()
    factor: float = 1.0
    defines_extent: bool = True
    label: str = ""
    title: str = ""
    counts_in_budget: bool = True
    """False if the component adds nothing within the model."""

    @classmethod
    def of(cls, label: str, title: str, *grids: Grid) -> Component:
        """Bilinear grids that belong to no dataset."""
        return cls(Group(label, ("value",), "bilinear", grids), label=label, title=title)

    @property
    def geometries(self) -> list[GridGeometry]:
        return [grid.closed.geometry for grid in walk(self.group.grids)]

    def with_grids(self, suffix: str, grids: Iterable[Grid]) -> Component:
        """The same terms, read from other grids, under a label that ends in ``suffix``."""
        label = "_".join(filter(None, (self.label, suffix)))
        return replace(self, label=label, group=replace(self.group, grids=tuple(grids)))

    def derived(self, suffix: str, change: Callable[[Grid], Grid]) -> Component:
        """A component of the same structure with each grid changed."""
        return self.with_grids(suffix, mapped(self.group.grids, change))

    def frozen(self, epoch: float) -> Component:
        factor = self.factor * float(total(self.time_functions, epoch))
        return replace(self, time_functions=(), factor=factor)

    def steady(self) -> Component:
        """The values alone, without their factor in time."""
        return replace(self, time_functions=(), factor=1.0)


def mapped(grids: Iterable[Grid], change: Callable[[Grid], Grid]) -> tuple[Grid, ...]:
    return tuple(replace(change(grid), children=mapped(grid.children, change)) for grid in grids)
