"""Epochs given as numbers, dates or text, one or many."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ggxf_core.arrays import Floats
from ggxf_core.model.dataset import epoch_of
from ggxf_core.standard.epochs import When

Epochs = When | Sequence[When] | ArrayLike


def as_epochs(epochs: Epochs, julian: bool) -> Floats:
    """Decimal years. ``julian`` counts dates as NAPGD2022 does. Missing or masked is NaN."""
    array = np.asarray(epochs)
    if isinstance(epochs, np.ma.MaskedArray):
        # What lies under the mask need not be a date at all.
        is_given = ~np.ma.getmaskarray(epochs)
        given = np.full(array.shape, np.nan)
        given[is_given] = as_epochs(array[is_given], julian)
        return given
    if array.dtype.kind in "fiu":
        return array.astype(float, copy=False)
    items = (array.astype("datetime64[us]") if array.dtype.kind == "M" else array).ravel().tolist()
    years = {item: epoch_of(item, julian) for item in set(items) if not _is_missing(item)}
    return np.array([years.get(item, np.nan) for item in items]).reshape(array.shape)


def _is_missing(item: object) -> bool:
    """None, NaN, NaT, or pandas' NA, whose comparisons give NA and not a truth value."""
    differs = item != item
    return item is None or not isinstance(differs, bool | np.bool_) or bool(differs)
