"""Grid values, read lazily by window."""

from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import NDArray

from ggxf_core import limits
from ggxf_core.arrays import Floats, Window

Reader = Callable[[str, Window], Floats]
"""Returns one parameter over a window, in the file's unit, with NaN at holes.

The array is 32-bit only if that is exact, and the caller must not change it.
"""


def from_arrays(load: Callable[[], Mapping[str, Floats]]) -> Reader:
    """A reader of whole arrays that are loaded when first needed."""
    arrays: dict[str, Floats] = {}

    def read(name: str, window: Window) -> Floats:
        if not arrays:
            arrays.update(load())
        return arrays[name][window]

    return read


def with_constants(read: Reader, constants: Mapping[str, float]) -> Reader:
    """A reader that has each constant parameter at every node."""

    def read_all(name: str, window: Window) -> Floats:
        if name in constants:
            return np.full(window_shape(window), float(constants[name]))
        return read(name, window)

    return read_all


def gathered(read: Reader, nodes: tuple[NDArray[np.intp], ...]) -> Reader:
    """A reader whose node ``n`` along each axis is the original's ``nodes[axis][n]``."""

    def read_gathered(name: str, window: Window) -> Floats:
        wanted = [axis[part] for axis, part in zip(nodes, window, strict=True)]
        block = read(name, tuple(slice(int(axis.min()), int(axis.max()) + 1) for axis in wanted))
        for position, axis in enumerate(wanted):
            if (np.diff(axis) != 1).any():
                block = block.take(axis - axis.min(), axis=position)
        return block

    return read_gathered


def unpack(
    stored: NDArray[np.generic], flags: list[float], scale: float = 1.0, offset: float = 0.0
) -> Floats:
    """Stored numbers as values: flagged and absurd ones become NaN, and packing is undone."""
    exact = stored.dtype.kind == "f" and stored.dtype.itemsize == 4 and (scale, offset) == (1, 0)
    with np.errstate(all="ignore"):
        values: Floats = stored.astype(np.float32 if exact else np.float64, copy=False)
        if not values.size:
            return values
        low, high = values.min(), values.max()
        if stored.dtype.kind == "f":
            flags = [float(np.array(flag).astype(stored.dtype)) for flag in flags]
        for flag in flags:
            if not (flag < low or flag > high):
                values = np.where(values == flag, np.nan, values)
        if (scale, offset) != (1, 0):
            values = values * scale + offset
        if (scale, offset) != (1, 0) or not -limits.MAGNITUDE < low <= high < limits.MAGNITUDE:
            values = np.where(np.abs(values) < limits.MAGNITUDE, values, np.nan)
        return values


def window_shape(window: Window) -> tuple[int, ...]:
    return tuple(axis.stop - axis.start for axis in window)


def grown(window: Window, nodes: int, shape: tuple[int, ...]) -> Window:
    """The window with that many more nodes on each side, as far as the grid goes."""
    return tuple(
        slice(max(axis.start - nodes, 0), min(axis.stop + nodes, count))
        for axis, count in zip(window, shape, strict=True)
    )


def within(window: Window, outer: Window) -> Window:
    """Where a window lies in the array that was read for a larger one."""
    pairs = zip(window, outer, strict=True)
    return tuple(slice(axis.start - base.start, axis.stop - base.start) for axis, base in pairs)
