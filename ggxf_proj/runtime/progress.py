"""A progress bar for long work, shown only on a terminal."""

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
