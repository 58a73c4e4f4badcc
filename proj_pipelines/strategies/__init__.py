"""Ways to make PROJ apply a sum of layers, from the shortest to the most general.

Each takes normal coordinates on the side where the grids are read, and gives those of the other
side. One that cannot keep the promise for a model returns None.
"""

from collections.abc import Callable

from ggxf_core.evaluation.shift import Shift
from proj_pipelines.grids.components import Component
from proj_pipelines.plan_builder import PlanBuilder
from proj_pipelines.step import Program

Strategy = Callable[[PlanBuilder, Shift, list[Component]], Program | None]
