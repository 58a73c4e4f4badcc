"""Telling the work folder of a running process from one that a killed process has left."""

import os
import platform
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_LOCK = "owner.lock"
_LONGEST_PAUSE = 24 * 3600
"""Seconds. Where no lock can tell, work that has rested for longer is taken to be abandoned."""


@contextmanager
def in_use(work: Path) -> Iterator[None]:
    """Hold a lock in the folder, which the system drops however the process ends.

    On Windows the open file is the lock. The machine's name is written once the lock is held,
    because some shared file systems show a lock only to the machine that took it.
    """
    with (work / _LOCK).open("wb", buffering=0) as lock:
        with suppress(OSError):  # Some file systems have no locks.
            if sys.platform != "win32":
                import fcntl

                fcntl.flock(lock, fcntl.LOCK_EX)
            lock.write(_machine())
        yield


def is_abandoned(work: Path) -> bool:
    try:
        if (work / _LOCK).read_bytes() == _machine():
            return _is_free(work / _LOCK)
    except OSError:
        pass
    try:
        changed = max(path.lstat().st_mtime for path in (work, *work.rglob("*")))
    except OSError:
        return False
    return time.time() - changed > _LONGEST_PAUSE


def _is_free(lock: Path) -> bool:
    try:
        if sys.platform == "win32":
            lock.unlink()
        else:
            import fcntl

            with lock.open("rb+") as stream:
                fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return False
    return True


def _machine() -> bytes:
    return os.fsencode(platform.node()) + b"\n"
