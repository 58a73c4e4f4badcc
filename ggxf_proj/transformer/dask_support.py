"""Dask arrays and dataframes, transformed lazily by workers that need not share a disk."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ggxf_core.arrays import Floats
from ggxf_core.errors import OptionError
from ggxf_proj.transformer.parcel import Parcel, transformer_for


def any_lazy(*columns: Any) -> bool:
    return any(type(column).__module__.startswith("dask") for column in columns)


def transform(parcel: Parcel, columns: Sequence[Any], direction: Any, errcheck: bool) -> Any:
    """Lazy results of the inputs' kind, for each column that is not None."""
    import dask.array as da

    given = [column for column in columns if column is not None]
    task = _Task([column is not None for column in columns], direction, errcheck)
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
    arrays = da.broadcast_arrays(*(da.asarray(c if any_lazy(c) else np.asarray(c)) for c in given))
    chunks, meta_array = ((len(given),), *arrays[0].chunks), np.empty((0,) * (arrays[0].ndim + 1))
    rows = da.map_blocks(task.on_block, handle, *arrays, new_axis=0, chunks=chunks, meta=meta_array)
    return tuple(rows[row] for row in range(len(given)))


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
    direction: Any
    errcheck: bool

    def on_block(self, handle: Parcel | str, *columns: Any) -> Floats:
        values = iter(columns)
        point = [next(values) if is_given else None for is_given in self.is_given]
        run: Any = transformer_for(handle).transform
        return np.stack(run(*point, direction=self.direction, errcheck=self.errcheck))

    def on_partition(self, first: Any, handle: Parcel | str, *columns: Any) -> Any:
        import pandas as pd

        arrays = (np.broadcast_to(np.asarray(column), len(first)) for column in columns)
        rows = self.on_block(handle, *arrays) if len(first) else np.empty((len(columns), 0))
        return pd.DataFrame({str(n): row for n, row in enumerate(rows)}, index=first.index)
