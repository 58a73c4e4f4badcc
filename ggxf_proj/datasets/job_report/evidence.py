"""What is gathered while one file is written: hashes, warnings and versions."""

import hashlib
import io
import platform
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import pyproj

from ggxf_proj.datasets.batch.records import input_digests
from ggxf_proj.datasets.workbooks.recognition import WorkbookWarning
from ggxf_proj.runtime.storage import sha256_of
from ggxf_proj.version import __version__

_LIBRARIES = "pyproj numpy netCDF4 rasterio laspy pyogrio openpyxl".split()


class Evidence:
    """``source`` and ``staged`` stand in for the job's own, so that streams are hashed as well."""

    def __init__(self, source: Any, staged: Any, stack: ExitStack) -> None:
        self.source, self.staged = source, staged
        self._warnings = stack.enter_context(_heard())
        self._read, self._written = hashlib.sha256(), hashlib.sha256()
        self._inputs: list[dict[str, Any]] | None = None
        self._read_as = "text"
        if isinstance(source, Path):
            # It is hashed first, since the output may replace it. A pipe can be read only once.
            digests = input_digests(source) if source.is_file() else {source.name: None}
            self._inputs = [_hashed(name, digest) for name, digest in digests.items()]
        elif source is not None:
            self.source = _HashedText(source, self._read.update)
        else:
            stack.callback(setattr, sys, "stdin", sys.stdin)
            if isinstance(buffer := getattr(sys.stdin, "buffer", None), io.BufferedReader):
                raw, self._read_as = _HashedBytes(buffer, self._read.update), "bytes"
                sys.stdin = io.TextIOWrapper(io.BufferedReader(raw))
            else:
                sys.stdin = _HashedText(sys.stdin, self._read.update)
        if not isinstance(staged, Path):
            self.staged = _HashedText(staged, self._written.update)

    def gathered(self) -> dict[str, Any]:
        outputs = [_hashed("stream", self._written.hexdigest(), "text")]
        if isinstance(self.staged, Path):
            paths = sorted(self.staged.parent.iterdir())
            outputs = [_hashed(path.name, sha256_of(path)) for path in paths if path.is_file()]
        return {
            "inputs": self._inputs or [_hashed("stream", self._read.hexdigest(), self._read_as)],
            "outputs": outputs,
            "warnings": list(dict.fromkeys(self._warnings)),
            "versions": _versions(),
        }


def _hashed(name: str, digest: str | None, of: str = "bytes") -> dict[str, Any]:
    return {"name": name, "sha256": digest, "of": of if digest else None}


def _versions() -> dict[str, str]:
    loaded = {name: sys.modules.get(name) for name in _LIBRARIES}
    versions = {
        "ggxf-proj": __version__,
        "PROJ": pyproj.proj_version_str,
        "EPSG": pyproj.database.get_database_metadata("EPSG.VERSION"),
        "GDAL": getattr(loaded["rasterio"], "__gdal_version__", None),
        "Python": platform.python_version(),
        **{name: getattr(module, "__version__", None) for name, module in loaded.items()},
    }
    return {name: version for name, version in versions.items() if version}


class _HashedBytes(io.RawIOBase):
    def __init__(self, stream: io.BufferedReader, update: Callable[[bytes], None]) -> None:
        self._stream, self._update = stream, update

    def readable(self) -> bool:
        return True

    def isatty(self) -> bool:
        return self._stream.isatty()

    def readinto(self, buffer: Any) -> int:
        count = self._stream.readinto1(buffer)
        self._update(buffer[:count])
        return count


class _HashedText:
    """A text stream. What is read from it or written to it is hashed as UTF-8."""

    def __init__(self, stream: Any, update: Callable[[bytes], None]) -> None:
        self._stream, self._update = stream, update
        self.isatty, self.flush = stream.isatty, stream.flush

    def _passed(self, text: str) -> str:
        self._update(text.encode("utf-8", "surrogatepass"))
        return text

    def read(self, size: int = -1) -> str:
        return self._passed(self._stream.read(size))

    def readline(self, size: int = -1) -> str:
        return self._passed(self._stream.readline(size))

    def write(self, text: str) -> None:
        self._stream.write(self._passed(text))


# Python's warnings have one handler for all threads, and a batch has a file in each thread. So the
# first file to start puts a handler in, which sorts them by thread, and the last takes it out.
_lock, _handler = threading.Lock(), ExitStack()
_by_thread: dict[int, list[str]] = {}


@contextmanager
def _heard() -> Iterator[list[str]]:
    """Yields the list of this thread's warnings, which are still shown as well."""
    with _lock:
        if not _by_thread:
            _handler.enter_context(warnings.catch_warnings())
            actions = (rule[0] for rule in warnings.filters if issubclass(WorkbookWarning, rule[2]))
            if next(actions, None) != "error":  # One that is hidden or repeated counts too.
                warnings.simplefilter("always", WorkbookWarning)
            warnings.showwarning = partial(_keep, warnings.showwarning)
        texts = _by_thread[threading.get_ident()] = []
    try:
        yield texts
    finally:
        with _lock:
            del _by_thread[threading.get_ident()]
            if not _by_thread:
                _handler.close()


def _keep(show: Callable[..., None], message: object, *details: Any, **more: Any) -> None:
    if isinstance(message, UserWarning | RuntimeWarning):  # The others are meant for programmers.
        _by_thread.get(threading.get_ident(), []).append(str(message))
    show(message, *details, **more)
