"""Names for the array types that are passed around."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Integers = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]

Window = tuple[slice, ...]
"""A block of nodes: one slice for each grid axis, with explicit start and stop."""
