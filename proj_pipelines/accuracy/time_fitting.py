"""The time functions of all components, fitted within their share of the tolerance."""

from collections.abc import Sequence

from ggxf_core.evaluation.component import Component
from ggxf_core.quoting import quoted
from proj_pipelines.accuracy.storage_rounding import amplitude
from proj_pipelines.plan import TimeModel
from proj_pipelines.plan_builder import TIME_SHARE, PlanBuilder
from proj_pipelines.time_models import MOST_KNOTS, is_curved, time_models


def fit_time(builder: PlanBuilder, components: Sequence[Component]) -> None:
    """Settle each component's time functions, sharing the tolerance among those that are curved."""
    curved = [c for c in components if any(map(is_curved, c.time_functions))]
    share = TIME_SHARE * builder.settings.tolerance / max(len(curved), 1)
    # Components with the same functions share one fit, which the largest of them decides.
    largest: dict[tuple[object, ...], float] = {}
    for c in curved:
        largest[_key(c)] = max(largest.get(_key(c), 1e-12), amplitude(builder, c))
    knots, span = 0, builder.time_range
    for component in components:
        allowed = share / largest.get(_key(component), 1.0)
        timing = time_models(component.time_functions, component.factor, span, allowed)
        builder.timings[_key(component)] = timing
        knots += timing.knots
        if timing.error:
            first, last = builder.time_range
            text = f"{component.title} follows a piecewise time function from {first:g} to {last:g}"
            bound = timing.error * amplitude(builder, component)
            builder.approximate("time", component.label, text, bound)
        if timing.moves_a_jump:
            text = f"a step of {component.title} comes up to 1 s early"
            text += ": PROJ's dates are whole seconds"
            builder.approximate("event time", component.label, text, 0.0)
        if knots > MOST_KNOTS:
            raise builder.dataset.place.unsupported(
                f"the time functions up to {quoted(component.title)} need more than {MOST_KNOTS:,} "
                "knots, which PROJ will not load: shorten --time-range or raise --tolerance"
            )


def timing_of(builder: PlanBuilder, component: Component) -> tuple[TimeModel, ...]:
    """The fitted functions of a component, or of one derived from it."""
    return builder.timings[_key(component)].models


def _key(component: Component) -> tuple[object, ...]:
    return id(component.time_functions), component.factor
