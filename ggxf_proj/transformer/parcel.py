"""A chain on its way to another process, with the files of its bundles."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from ggxf_core.errors import OptionError
from ggxf_core.forks import ForkSafeLock
from ggxf_proj.bundle.bundle import Bundle
from ggxf_proj.conversion import cache
from ggxf_proj.runtime.cache_folder import key_of
from ggxf_proj.transformer.loaded_chain import LoadedChain

Maker = Callable[[Sequence[Bundle]], LoadedChain]
"""Loads the chain from its bundles, wherever they have been unpacked. It must pickle."""

_received: dict[str, "Parcel"] = {}
_loaded: dict[str, LoadedChain] = {}
_lock = ForkSafeLock()


@dataclass(frozen=True)
class Parcel:
    """Pickling it packs the bundles' files, and unpickling puts them in the cache."""

    key: str
    bundles: tuple[Bundle, ...]
    make: Maker | None
    """None if only the files are wanted, by tasks that each join their own chain."""

    @classmethod
    def of(
        cls, bundles: tuple[Bundle, ...], pipeline: str = "", make: Maker | None = None
    ) -> "Parcel":
        return cls(key_of([*map(_key_of, bundles)], pipeline), bundles, make)

    def __reduce__(self) -> tuple[Any, ...]:
        packed = [(_key_of(b), {p.name: p.read_bytes() for p in b.files}) for b in self.bundles]
        return _unpack, (self.key, packed, self.make)

    def __dask_tokenize__(self) -> str:
        return self.key


def keep(parcel: Parcel, loaded: LoadedChain) -> None:
    """Let tasks that run in this process use the chain that is loaded already."""
    _loaded.setdefault(parcel.key, loaded)


def chain_for(handle: Parcel | str) -> LoadedChain:
    """The one loaded chain of this process for a parcel, or for the key of one that has come."""
    key = handle if isinstance(handle, str) else handle.key
    with _lock:
        if key not in _loaded:
            parcel = _received.get(key) if isinstance(handle, str) else handle
            if parcel is None or parcel.make is None:
                raise OptionError(
                    "this worker has no bundle: call transform once its client exists"
                )
            _loaded[key] = parcel.make(parcel.bundles)
        return _loaded[key]


def received_bundles(key: str) -> tuple[Bundle, ...]:
    """The bundles of a parcel that has come to this process."""
    if key not in _received:
        raise OptionError("this worker has not received the model: run the command again")
    return _received[key].bundles


def _key_of(bundle: Bundle) -> str:
    return key_of(bundle.name, bundle.manifest.files)


def _unpack(key: str, packed: list[tuple[str, dict[str, bytes]]], make: Maker | None) -> Parcel:
    bundles = tuple(cache.entry(entry, partial(_write, files)) for entry, files in packed)
    _received[key] = Parcel(key, bundles, make)
    return _received[key]


def _write(files: dict[str, bytes], folder: Path) -> None:
    for name, content in files.items():
        (folder / Path(name).name).write_bytes(content)
