"""The kinds of column that ``transform`` takes, brought to those that pyproj takes."""

import sys
from collections.abc import Sequence
from typing import Any

import numpy as np
from pyproj.exceptions import ProjError

from ggxf_core.arrays import Mask
from ggxf_proj.inputs.epochs import as_epochs


def prepared(xx: Any, yy: Any, zz: Any, tt: Any, julian: bool) -> tuple[Any, ...]:
    """The columns with dates as decimal years, and a single height or epoch given to each point."""
    xx, yy, zz, tt = map(_unwrapped, (xx, yy, zz, tt))
    tt = in_years(tt, julian)
    if not isinstance(xx, float | int) and (shape := np.shape(xx)):
        zz, tt = (v if v is None or np.ndim(v) else spread(v, shape) for v in (zz, tt))
    return xx, yy, zz, tt


def in_years(epochs: Any, julian: bool) -> Any:
    """Dates as decimal years. Numbers stay as they are."""
    if epochs is None or np.asarray(epochs).dtype.kind in "fiu":
        return epochs
    years = as_epochs(epochs, julian)
    if _is_masked(epochs):
        return np.ma.array(years, mask=np.ma.getmaskarray(epochs).copy())
    return years[()]


def spread(column: Any, shape: tuple[int, ...]) -> Any:
    """A copy of the column, broadcast to the shape together with its mask."""
    values = np.broadcast_to(column, shape).copy()
    if column is np.ma.masked:
        return np.ma.array(np.full(shape, np.nan), mask=True)
    if _is_masked(column):
        return np.ma.array(values, mask=np.broadcast_to(np.ma.getmaskarray(column), shape).copy())
    return values


def writable(column: Any) -> Any:
    """The column, or a copy of a read-only array, on which pyproj's ``inplace`` would fail."""
    if hasattr(column, "__array__") and np.ndim(column):
        array = np.asanyarray(column)
        if not array.flags.writeable:
            return array.copy()
    return column


def finite_points(columns: Sequence[Any]) -> Mask:
    """Which points have every coordinate finite and unmasked, in one row."""
    finite: Any = True
    for column in columns:
        if column is not None:
            finite = finite & np.isfinite(np.asarray(column, dtype=float)).ravel()
            if _is_masked(column):
                finite = finite & ~np.ma.getmaskarray(column).ravel()
    return np.asarray(finite)


def require_results(was_finite: Mask, result: Sequence[Any]) -> None:
    """PROJ may report no error in a hole, or outside a deformation model."""
    if (was_finite & ~finite_points(result)).any():
        raise ProjError("transform error: the model is undefined at a point")


def _is_masked(column: Any) -> bool:
    """Whoever has a masked array has loaded its module, which is slow to load."""
    return "numpy.ma" in sys.modules and bool(np.ma.isMaskedArray(column))


def _unwrapped(column: Any) -> Any:
    """The array that pyproj would take from a pandas or xarray object, and so would write to.

    It is taken once, since that may compute a Dask graph. pyproj has its own way with one point.
    """
    if hasattr(column, "__array__") and not _is_masked(column) and np.size(column) > 1:
        return column.__array__()
    return column
