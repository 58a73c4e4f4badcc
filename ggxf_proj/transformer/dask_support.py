"""Dask arrays and dataframes, transformed lazily by workers that need not share a disk."""

from collections.abc import Sequence
from dataclasses import dataclass
from operator import getitem
from typing import Any

import numpy as np

from ggxf_core.errors import OptionError
from ggxf_proj.transformer.columns import spread
from ggxf_proj.transformer.parcel import Parcel, chain_for


def any_lazy(*columns: Any) -> bool:
    return any(type(column).__module__.startswith("dask") for column in columns)


def transform(parcel: Parcel, columns: Sequence[Any], options: dict[str, Any]) -> Any:
    """Lazy results of the inputs' kind, for each column that is not None."""
    import dask.array as da

    given = [column for column in columns if column is not None]
    task = _Task([column is not None for column in columns], options)
    handle = _handle(parcel)
    series = [column for column in given if any_lazy(column) and not isinstance(column, da.Array)]
    if series:
        import dask.dataframe as dd

        if any(np.ndim(c) for c in given if not any(c is s for s in series)):
            raise OptionError(
                "Dask series go with other series of the same frame, or single values"
            )
        meta = dict.fromkeys(map(str, range(len(given))), "f8")
        table = dd.map_partitions(task.on_partition, series[0], handle, *given, meta=meta)
        names = (getattr(column, "name", None) for column in given)
        return tuple(table[key].rename(name) for key, name in zip(meta, names, strict=True))
    arrays = [da.asanyarray(c if any_lazy(c) else np.asanyarray(c)) for c in given]
    # Axes are numbered from the last, as NumPy broadcasts. Dask's own broadcasting drops masks.
    axes = [tuple(reversed(range(array.ndim))) for array in arrays]
    every_axis = max(axes, key=len)
    indexed = [item for pair in zip(arrays, axes, strict=True) for item in pair]
    empty = np.empty((0,) * len(every_axis))
    # Each block of this array is the tuple of all the results.
    tuples = da.blockwise(task.on_block, every_axis, handle, None, *indexed, meta=empty)
    metas = (np.ma.array(empty) if np.ma.isMaskedArray(a._meta) else empty for a in arrays)
    return tuple(tuples.map_blocks(getitem, row, meta=meta) for row, meta in enumerate(metas))


def _handle(parcel: Parcel) -> Any:
    """What tasks carry to find the bundles: their key once a cluster has them, or the parcel."""
    import dask

    try:
        import distributed

        client = distributed.default_client()
    except (ImportError, ValueError):
        return dask.delayed(parcel, name=f"ggxf-proj-{parcel.key}", traverse=False)
    from ggxf_proj.transformer.worker_plugin import deliver

    deliver(client, parcel)
    return parcel.key


@dataclass(frozen=True)
class _Task:
    is_given: list[bool]
    """For each of x, y, z and t."""
    options: dict[str, Any]
    """The keywords of ``transform``, but for ``inplace``: a task must not change its inputs."""

    def on_block(self, handle: Parcel | str, *columns: Any) -> tuple[Any, ...]:
        shape = np.broadcast_shapes(*map(np.shape, columns))
        values = (c if np.shape(c) == shape else spread(c, shape) for c in columns)
        rows = [np.asanyarray(column).reshape(-1) for column in values]
        # A lone point is doubled, since pyproj may take it for a number and drop its mask.
        padded = iter(row.repeat(2) if row.size == 1 else row for row in rows)
        point = [next(padded) if is_given else None for is_given in self.is_given]
        run: Any = chain_for(handle).transform
        return tuple(row[: rows[0].size].reshape(shape) for row in run(*point, **self.options))

    def on_partition(self, first: Any, handle: Parcel | str, *columns: Any) -> Any:
        import pandas as pd

        arrays = (np.broadcast_to(np.asarray(column), len(first)) for column in columns)
        rows = self.on_block(handle, *arrays) if len(first) else np.empty((len(columns), 0))
        return pd.DataFrame({str(n): row for n, row in enumerate(rows)}, index=first.index)
