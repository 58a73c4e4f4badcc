"""Forks, held back while another thread is inside PROJ, netCDF or GDAL, and counted.

A child has only the thread that forked. A lock that another thread held, ours or a library's,
would stay locked in the child for ever, and what it guards would stay half changed.
"""

import logging  # noqa: F401  (see the end of the file)
import os
import threading
import time
from collections.abc import Callable


class _Gate(threading.local):
    """A ``with`` block that forks wait for. Many threads may be in one at once, and blocks nest."""

    depth = 0

    def __enter__(self) -> None:
        # An inner block must not wait for a fork that is waiting for the outer one.
        if self.depth == 0:
            with _turn:
                _inside.add(threading.get_ident())
        self.depth += 1

    def __exit__(self, *error: object) -> None:
        self.depth -= 1
        if self.depth == 0:
            _inside.discard(threading.get_ident())


class ForkSafeLock:
    """A re-entrant lock that no other thread holds at the moment of a fork."""

    def __init__(self) -> None:
        self._lock = threading.RLock()

    def __enter__(self) -> None:
        between_forks.__enter__()
        try:
            self._lock.acquire()
        except BaseException:
            between_forks.__exit__()
            raise

    def run_if_free(self, work: Callable[[], None]) -> None:
        """Do the work under the lock, or not at all if another thread holds it."""
        with between_forks:
            if self._lock.acquire(blocking=False):
                try:
                    work()
                finally:
                    self._lock.release()

    def __exit__(self, *error: object) -> None:
        self._lock.release()
        between_forks.__exit__()


between_forks = _Gate()
_inside: set[int] = set()
_turn = threading.RLock()
"""Held throughout a fork, so that no thread enters a block meanwhile."""
_forks = 0
_POLL = 0.001
"""Seconds between a waiting fork's looks at the other threads: about the cost of a fork."""


def fork_count() -> int:
    """A number that changes at each fork, in the parent and in the child."""
    return _forks


def _before() -> None:
    global _forks
    _turn.acquire()
    while _inside - {threading.get_ident()}:
        time.sleep(_POLL)
    _forks += 1


if hasattr(os, "register_at_fork"):
    # The last hook to be registered runs first. This one must run before that of ``logging``,
    # which takes a lock that the threads we wait for may need.
    os.register_at_fork(before=_before, after_in_parent=_turn.release, after_in_child=_turn.release)
