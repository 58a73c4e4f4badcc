"""Groups that give a result only where all of them do.

PROJ refuses a point that lacks either the horizontal or the height grid of a 3D shift. GGXF takes
a group to be zero outside its grids, but a hole in any group is a hole in the model. So each group
gets grids of holes, at the lowest priority, where another reaches beyond it.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from converters.importers.source import SourceGroup
from ggxf_core.arrays import Floats
from proj_pipelines.plan import Subgrid

_ROUNDING = 1e-9
"""Degrees by which the bounds of equal grids may differ: 0.1 mm."""


def defined_together(groups: Sequence[SourceGroup]) -> list[SourceGroup]:
    results = []
    for group in groups:
        beyond = [
            replace(subgrid, name=f"outside_{subgrid.name}", read=_holes, parent=None)
            for other in groups
            for subgrid in other.subgrids
            if not subgrid.parent and not any(covers(own, subgrid) for own in group.subgrids)
        ]
        results.append(replace(group, subgrids=(*group.subgrids, *beyond)))
    return results


def covers(outer: Subgrid, inner: Subgrid) -> bool:
    margins = (_bounds(inner) - _bounds(outer)) * [1, 1, -1, -1]
    return bool((margins > -_ROUNDING).all())


def _bounds(subgrid: Subgrid) -> Floats:
    """West, south, east and north, whichever way the rows run."""
    return np.sort(np.reshape(subgrid.box, (2, 2)), axis=0).ravel()


def _holes(band: int, rows: slice, columns: slice) -> Floats:
    return np.full((rows.stop - rows.start, columns.stop - columns.start), np.nan, np.float32)
