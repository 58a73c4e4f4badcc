"""The sum of a plan's approximations, held to the user's tolerance."""

from proj_pipelines.plan import Approximation
from proj_pipelines.plan_builder import PlanBuilder


def checked_approximations(builder: PlanBuilder) -> tuple[Approximation, ...]:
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
