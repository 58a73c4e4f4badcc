"""Ways to make PROJ apply a sum of components, from the shortest to the most general.

Each takes canonical coordinates on the side where the grids are read, and gives those of the other
side. One that cannot keep the promise for a model returns None.
"""

from collections.abc import Callable

from ggxf_core.evaluation.component import Component
from ggxf_core.evaluation.shift import Shift
from proj_pipelines.plan_builder import PlanBuilder
from proj_pipelines.step import Program

Strategy = Callable[[PlanBuilder, Shift, list[Component]], Program | None]
