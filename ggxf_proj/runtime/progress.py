"""A progress bar for long work, shown only on a terminal.

A program that draws its own bar, as the QGIS plugin does, sets GGXF_PROJ_PROGRESS=lines and reads
lines such as "progress: 40% Transforming" from standard error.
"""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_LONG = 3_000_000
"""Values or bytes. Less work is over before a bar could be read."""
_is_hidden = ContextVar("is_hidden", default=False)


@contextmanager
def hidden_bars() -> Iterator[None]:
    """No bars for this thread's work, which is part of something that has its own."""
    token = _is_hidden.set(True)
    try:
        yield
    finally:
        _is_hidden.reset(token)


@contextmanager
def progress_bar(description: str, total: int | None) -> Iterator[Callable[[int], None]]:
    """Yields a function to call with each amount done. ``total`` counts values or bytes."""
    if total and not _is_hidden.get() and os.environ.get("GGXF_PROJ_PROGRESS") == "lines":
        yield _progress_lines(description, total)
        return
    is_short = total is not None and total < _LONG
    if is_short or _is_hidden.get() or not (sys.stderr and sys.stderr.isatty()):
        yield lambda _: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(
        console=Console(stderr=True), transient=True, redirect_stdout=False, redirect_stderr=True
    ) as bar:
        task = bar.add_task(description, total=total)
        yield lambda amount: bar.advance(task, amount)


def _progress_lines(description: str, total: int) -> Callable[[int], None]:
    done, shown = 0, -1

    def advance(amount: int) -> None:
        nonlocal done, shown
        done += amount
        percent = min(100, 100 * done // total)
        if percent > shown:
            shown = percent
            sys.stderr.write(f"progress: {percent}% {description}\n")

    advance(0)
    return advance
