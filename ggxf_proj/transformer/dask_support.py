"""Dask arrays and dataframes, transformed lazily by workers that need not share a disk."""

from __future__ import annotations

import threading
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ggxf_core.arrays import Floats
from ggxf_core.errors import OptionError
from ggxf_proj.bundle.bundle import Bundle
from ggxf_proj.conversion import cache
from ggxf_proj.transformer.chains.chain import Chain

if TYPE_CHECKING:
    from ggxf_proj.transformer.transformer import Transformer

_received: dict[str, Parcel] = {}
_transformers: dict[str, Transformer] = {}
_lock = threading.Lock()


@dataclass(frozen=True)
class Parcel:
    """A chain that carries its bundles' files when it is pickled, and unpacks into the cache."""

    key: str
    bundles: tuple[Bundle, ...]
    chain: Chain

    def __reduce__(self) -> tuple[Any, ...]:
        files = {
            _key_of(bundle): {path.name: path.read_bytes() for path in bundle.files}
            for bundle in self.bundles
        }
        return _unpack, (self.key, [*map(_key_of, self.bundles)], files, self.chain)

    def __dask_tokenize__(self) -> str:
        return self.key


def _key_of(bundle: Bundle) -> str:
    return cache.key_of(bundle.name, bundle.manifest.files)


def _unpack(
    key: str, entries: list[str], files: dict[str, dict[str, bytes]], chain: Chain
) -> Parcel:
    def fill(entry: str, staging: Path) -> None:
        for name, content in files[entry].items():
            (staging / Path(name).name).write_bytes(content)

    bundles = tuple(cache.entry(entry, partial(fill, entry)) for entry in entries)
    _received[key] = Parcel(key, bundles, chain)
    return _received[key]


def any_lazy(*columns: Any) -> bool:
    return any(type(column).__module__.startswith("dask") for column in columns)


def transform(
    transformer: Transformer, columns: Sequence[Any], direction: Any, errcheck: bool
) -> tuple[Any, ...]:
    """Lazy results of the inputs' kind, for each column that is not None."""
    import dask.array as da

    slots = [column is not None for column in columns]
    given = [column for column in columns if column is not None]
    task = _Task(slots, direction, errcheck)
    ticket = _ticket(transformer)
    series = [column for column in given if any_lazy(column) and not isinstance(column, da.Array)]
    if series:
        import dask.dataframe as dd

        if any(np.ndim(c) for c in given if not any(c is s for s in series)):
            raise OptionError(
                "Dask series go with other series of the same frame, or single values"
            )
        meta = dict.fromkeys(map(str, range(len(given))), "f8")
        frame = dd.map_partitions(task.on_partition, series[0], ticket, *given, meta=meta)
        names = (getattr(column, "name", None) for column in given)
        return tuple(frame[key].rename(name) for key, name in zip(meta, names, strict=True))
    arrays = da.broadcast_arrays(*(da.asarray(c if any_lazy(c) else np.asarray(c)) for c in given))
    stacked = da.map_blocks(
        task.on_block,
        ticket,
        *arrays,
        new_axis=0,
        chunks=((len(given),), *arrays[0].chunks),
        meta=np.empty((0,) * (arrays[0].ndim + 1)),
    )
    return tuple(stacked[row] for row in range(len(given)))


def _ticket(transformer: Transformer) -> Any:
    """What tasks carry to find the bundle: its key once a cluster has it, or else the parcel."""
    import dask

    bundles, chain = transformer.bundles, transformer._chain
    parcel = Parcel(cache.key_of([*map(_key_of, bundles)], chain.pipeline()), bundles, chain)
    _transformers.setdefault(parcel.key, transformer)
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
    slots: list[bool]
    direction: Any
    errcheck: bool

    def on_block(self, ticket: Parcel | str, *columns: Any) -> Floats:
        values = iter(columns)
        x, y, z, t = (next(values) if used else None for used in self.slots)
        transformer = _transformer_for(ticket)
        return np.stack(
            transformer.transform(x, y, z, t, direction=self.direction, errcheck=self.errcheck)
        )

    def on_partition(self, first: Any, ticket: Parcel | str, *columns: Any) -> Any:
        import pandas as pd

        arrays = (np.broadcast_to(np.asarray(column), len(first)) for column in columns)
        rows = self.on_block(ticket, *arrays) if len(first) else np.empty((len(columns), 0))
        return pd.DataFrame({str(n): row for n, row in enumerate(rows)}, index=first.index)


def _transformer_for(ticket: Parcel | str) -> Transformer:
    from ggxf_proj.transformer.transformer import Transformer

    key = ticket if isinstance(ticket, str) else ticket.key
    with _lock:
        if key not in _transformers:
            if isinstance(ticket, str) and key not in _received:
                raise OptionError(
                    "this worker has no bundle: call transform once its client exists"
                )
            parcel = _received[key] if isinstance(ticket, str) else ticket
            _transformers[key] = Transformer._of(parcel.bundles, parcel.chain)
        return _transformers[key]
