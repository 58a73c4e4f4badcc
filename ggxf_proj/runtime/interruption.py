"""Leaving at once on a signal, with nothing temporary left behind.

An exception would not do: one that is raised within a callback from GDAL is lost, and the work
goes on.
"""

import os
import signal
from collections.abc import Callable
from contextlib import suppress

CLEAN_UPS: dict[object, Callable[[], object]] = {}
"""What to undo if the process is told to stop. Each owner removes its own entry."""


def leave_on_signals() -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _leave)


def _leave(number: int, frame: object) -> None:
    for clean_up in reversed(list(CLEAN_UPS.values())):
        with suppress(OSError):
            clean_up()
    if os.isatty(2):
        os.write(2, b"\x1b[?25h\n")  # A progress bar hides the cursor.
    os._exit(128 + number)
