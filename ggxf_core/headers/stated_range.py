"""A parameter's stated least and greatest value, as a guard against undeclared flags."""

from collections.abc import Sequence

import numpy as np

from ggxf_core.arrays import Floats, Window
from ggxf_core.location import FileLocation
from ggxf_core.model.dataset import Parameter
from ggxf_core.model.values import Reader


def guarded(read: Reader, parameters: Sequence[Parameter], place: FileLocation) -> Reader:
    """A reader that refuses values which lie far outside the range that the header states."""
    limits = {item.name: found for item in parameters if (found := _limits(item))}
    if not limits:
        return read

    def checked(name: str, window: Window) -> Floats:
        values = read(name, window)
        if name in limits:
            low, high = limits[name]
            outside = values[(values < low) | (values > high)]
            if outside.size:
                raise place.error(
                    f"{name} holds {outside[0]:g}, far outside its parameterMinimumValue and "
                    "parameterMaximumValue: if that marks a hole, declare it as noDataFlag",
                    "req/core/param/attributes",
                )
        return values

    return checked


def _limits(parameter: Parameter) -> tuple[float, float] | None:
    """The stated range, widened by its own size, since producers round it or let it go stale."""
    least, greatest = parameter.minimum, parameter.maximum
    stated = [value for value in (least, greatest) if value is not None]
    if not stated:
        return None
    margin = max(*map(abs, stated), max(stated) - min(stated))
    if margin == 0:  # Zero alone gives no measure of what is far.
        return None
    return (
        -np.inf if least is None else least - margin,
        np.inf if greatest is None else greatest + margin,
    )
