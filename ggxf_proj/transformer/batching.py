"""Many points at once: ordered so that PROJ inflates each tile once, and shared among threads."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import combinations
from typing import Any

import numpy as np
from pyproj.exceptions import ProjError

from ggxf_core.arrays import Floats, Integers
from ggxf_core.threads import cores, in_parts
from ggxf_proj.bundle.manifest import OperationRecord

_FEWEST = 256
_FEWEST_FOR_THREADS = 20_000
_CHUNK = 32768
"""Points given their keys at a time, so that temporary arrays stay in the processor's cache."""
_BAND = 8
"""Rows of tiles that are visited together, column by column.

A cell on a tile's edge needs the next tile too. Row by row, each tile would be inflated twice. In a
band it is needed again within twelve others, which is as many as PROJ is sure to keep.
"""


def worth_it(columns: Sequence[Any], inplace: bool) -> bool:
    """Whether there are many points, in columns for which batches give just what pyproj would."""
    given = [column for column in columns if column is not None]
    if not all(type(column) is np.ndarray or isinstance(column, list | tuple) for column in given):
        return False
    arrays = [np.asarray(column) for column in given]
    if arrays[0].size < _FEWEST or len({array.shape for array in arrays}) > 1:
        return False
    if any(array.dtype.kind not in "fiu" for array in arrays):
        return False
    written = [column for column in given if inplace and _is_buffer(column)]
    return not any(np.may_share_memory(*pair) for pair in combinations(written, 2))


def transform(
    run: Callable[..., Sequence[Floats]],
    columns: Sequence[Any],
    record: OperationRecord,
    inverse: bool,
    inplace: bool,
) -> tuple[Any, ...]:
    """``run``'s results for each column that is not None, in the caller's order, shape and type."""
    flat = [
        None if column is None else np.asarray(column, dtype=float).ravel() for column in columns
    ]
    assert flat[0] is not None and flat[1] is not None
    order = _order(flat[0], flat[1], record, inverse)
    results = [np.empty(len(order)) for column in flat if column is not None]

    def work(part: Integers) -> None:
        done = run(
            *(None if column is None else column.take(part) for column in flat), inplace=True
        )
        for result, values in zip(results, done, strict=True):
            result[part] = values

    try:
        if len(order) < _FEWEST_FOR_THREADS:
            work(order)
        else:
            parts = np.array_split(order, max(2 * cores(), len(order) // 100_000))
            list(_pool(os.getpid()).map(work, parts))
    except ProjError:
        if not inplace:
            raise
        # pyproj writes to the caller's arrays before it raises.
        return tuple(run(*columns, inplace=True))
    given = (column for column in columns if column is not None)
    return tuple(
        _like(column, result, inplace) for column, result in zip(given, results, strict=True)
    )


def _order(first: Floats, second: Floats, record: OperationRecord, inverse: bool) -> Integers:
    """The points' indices, tile by tile. Any order gives the same results."""
    count = len(first)
    keys, bits = np.empty(count, np.int64), count.bit_length()
    bins = None if record.tiles else (_bins(first), _bins(second))

    def work(part: slice) -> None:
        with np.errstate(invalid="ignore", over="ignore"):
            if bins:
                column, row = bins[0][part], bins[1][part]
            else:
                column, row = _tiles(first[part], second[part], record, inverse)
            band, within = np.divmod(row.astype(np.int32), _BAND)
            key = (band * 2**15 + column.astype(np.int32)) * _BAND + within
        # Sorting numbers that end in the index is several times faster than ``argsort``.
        keys[part] = key.astype(np.int64) << bits | np.arange(part.start, part.stop)

    in_parts(work, count, _CHUNK)
    keys.sort()
    keys &= 2**bits - 1
    return keys


def _tiles(
    first: Floats, second: Floats, record: OperationRecord, inverse: bool
) -> tuple[Floats, Floats]:
    """Each point's column and row among the tiles of the largest grid."""
    assert record.tiles
    end = record.target if inverse else record.source
    scaled = {end.roles[0]: first * end.scales[0], end.roles[1]: second * end.scales[1]}
    west, north, width, height = record.tiles
    east = scaled[0] - west
    east -= 360 * np.floor(east / 360)
    return east / width, (scaled[1] - north) / height


def _bins(values: Floats) -> Floats:
    some = values[:: len(values) // 2000 + 1]
    some = some[np.isfinite(some)]
    count = min(np.sqrt(len(values) / 8), 1000)
    with np.errstate(invalid="ignore", over="ignore"):
        low, high = np.percentile(some, [1, 99]) if some.size else (0, 0)
        return np.asarray(np.clip((values - low) * (count / (high - low or 1)), 0, count))


def _like(column: Any, result: Floats, inplace: bool) -> Any:
    result = result.reshape(np.shape(column))
    if isinstance(column, list | tuple):
        return (tuple if isinstance(column, tuple) else list)(result.tolist())
    if inplace and _is_buffer(column):
        column[...] = result
        return column
    return result


def _is_buffer(column: Any) -> bool:
    """Whether pyproj's ``inplace`` writes to this very array, and not to a copy."""
    return isinstance(column, np.ndarray) and column.dtype == float and column.flags.c_contiguous


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """Lasting threads, since each must load the pipeline once. A forked process needs its own."""
    return ThreadPoolExecutor(cores(), f"ggxf-proj-{process}")
