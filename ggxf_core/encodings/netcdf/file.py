"""Windows of netCDF variables, read from a file that opens on demand."""

import math
import weakref
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from ggxf_core.arrays import Floats
from ggxf_core.encodings.netcdf.packing import Packing, packing_of
from ggxf_core.forks import ForkSafeLock
from ggxf_core.location import FileLocation
from ggxf_core.quoting import quoted

LOCK = ForkSafeLock()
"""The netCDF library must not be entered by two threads at once."""

_CHUNK_CACHE = 160 * 2**20
"""The most bytes of inflated chunks that are kept, which bounds the memory of a pass."""
_abandoned: list[Any] = []
"""Open files that nothing refers to, which could not be closed at once."""


class NetcdfFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._absolute = path.resolve()
        self._open: list[Any] = []
        self._cached: Any = None
        self._packings: dict[tuple[str, str, float | None], Packing] = {}
        weakref.finalize(self, _abandon, self._open)

    @contextmanager
    def root(self, place: FileLocation) -> Iterator[Any]:
        """The root group, with the library's errors reported at ``place``."""
        with LOCK:
            try:
                if not self._open:
                    self._open.append(netCDF4.Dataset(self._absolute))
                    self._open[0].set_auto_maskandscale(False)
                yield self._open[0]
            except (OSError, RuntimeError, AttributeError, UnicodeError, LookupError) as error:
                detail = getattr(error, "strerror", None) or error
                message = f"the netCDF data is truncated or corrupt ({quoted(detail)})"
                raise place.error(message, "req/netcdf/structure") from None

    def close(self) -> None:
        self._cached = None
        with LOCK:
            _close(self._open)
            _close(_abandoned)

    def read(
        self,
        groups: tuple[str, ...],
        name: str,
        parts: Mapping[str, slice | int],
        place: FileLocation,
        no_data: float | None = None,
    ) -> Floats:
        """Part of a variable, unpacked. Its axes follow ``parts``, which is keyed by dimension."""
        with self.root(place) as group:
            for child in groups:
                group = group.groups[child]
            variable = group.variables[name]
            packing = self.packing(variable, place, no_data)
            self._cache_chunks_of(variable)
            stored = np.asarray(variable[tuple(parts[axis] for axis in variable.dimensions)])
            kept = [axis for axis in variable.dimensions if isinstance(parts[axis], slice)]
        stored = stored.transpose([kept.index(axis) for axis in parts if axis in kept])
        return packing.values(stored)

    def packing(self, variable: Any, place: FileLocation, no_data: float | None = None) -> Packing:
        """How a variable of the open file is unpacked. It is worked out once."""
        key = variable.group().path, variable.name, no_data
        if key not in self._packings:
            self._packings[key] = packing_of(variable, place.at("variable", variable.name), no_data)
        return self._packings[key]

    def _cache_chunks_of(self, variable: Any) -> None:
        """Keep a whole row or column of chunks, so that none is inflated twice in one pass."""
        chunks = variable.chunking()
        if variable is self._cached or not isinstance(chunks, list):
            return
        across = max(math.ceil(n / size) for n, size in zip(variable.shape, chunks, strict=True))
        size = (across + 1) * math.prod(chunks) * variable.dtype.itemsize
        if self._cached is not None:
            self._cached.set_var_chunk_cache(2**20)
        variable.set_var_chunk_cache(min(max(size, 16 * 2**20), _CHUNK_CACHE), 4001)
        self._cached = variable


def _abandon(files: list[Any]) -> None:
    """The collector runs on any thread, even one that the lock's holder is waiting for."""
    _abandoned.extend(files)
    LOCK.run_if_free(lambda: _close(_abandoned))


def _close(files: list[Any]) -> None:
    with suppress(OSError, RuntimeError):
        while files:
            files.pop().close()
