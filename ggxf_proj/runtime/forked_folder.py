"""A temporary folder that lasts until its maker and all its forked children are done with it."""

import os
import shutil
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

_ABANDONED = "abandoned"
"""Marks a folder that Windows would not remove, because PROJ still had a grid in it open."""


def hold(folder: Path) -> Callable[[], None]:
    """Keep the folder, and return the function that lets go of it. The last to do so removes it.

    The hold is a shared lock, which children inherit and the system drops however they end.
    """
    owner = os.getpid()
    descriptor = None
    if sys.platform == "win32":
        for marker in list(folder.parent.glob(f"ggxf-proj-*/{_ABANDONED}")):
            _remove(marker.parent)
    else:
        import fcntl

        descriptor = os.open(folder, os.O_RDONLY)
        with suppress(OSError):  # Some file systems have no locks.
            fcntl.flock(descriptor, fcntl.LOCK_SH)
    return partial(_let_go, folder, descriptor, owner)


def _let_go(folder: Path, descriptor: int | None, owner: int) -> None:
    if descriptor is not None:
        os.close(descriptor)
    if not _remove_if_free(folder, owner):
        from multiprocessing.util import Finalize

        # A pool's workers end without cleaning up. With a negative priority this runs at exit,
        # after they have been joined.
        Finalize(None, _remove_if_free, (folder, owner), exitpriority=-1)


def _remove_if_free(folder: Path, owner: int) -> bool:
    """False if another process holds the folder."""
    if sys.platform != "win32":
        import fcntl

        try:
            descriptor = os.open(folder, os.O_RDONLY)
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            finally:
                os.close(descriptor)
        except BlockingIOError:
            return False
        except OSError:
            # Without locks, only the maker may remove it.
            if os.getpid() != owner:
                return True
    _remove(folder)
    return True


def _remove(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    with suppress(OSError):  # As a rule the folder is gone.
        (folder / _ABANDONED).touch()
