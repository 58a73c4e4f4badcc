"""Epochs given as numbers, dates or text, one or many."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ggxf_core.arrays import Floats
from ggxf_core.model.dataset import epoch_of
from ggxf_core.standard.epochs import When

Epochs = When | Sequence[When] | ArrayLike


def as_epochs(epochs: Epochs, julian: bool) -> Floats:
    """Decimal years. ``julian`` counts dates as NAPGD2022 does. A missing date becomes NaN."""
    array = np.asarray(epochs)
    if array.dtype.kind in "fiu":
        return array.astype(float, copy=False)
    items = (array.astype("datetime64[us]") if array.dtype.kind == "M" else array).ravel().tolist()
    years = {
        item: np.nan if item is None or item != item else epoch_of(item, julian)
        for item in set(items)
    }
    return np.array([years.get(item, np.nan) for item in items]).reshape(array.shape)
