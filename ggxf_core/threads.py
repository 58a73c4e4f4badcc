"""Work on long arrays, shared among the processor's cores."""

import itertools
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

_MOST_THREADS = 16
"""Past this, threads wait for memory and for Python's lock more than they work."""
_FEWEST = 100_000
"""Points for which it pays to start a thread."""


def cores() -> int:
    """How many threads are worth running at once."""
    available = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(available or 1, _MOST_THREADS)


def slices(count: int, longest: int, multiple: int = 1) -> list[slice]:
    """Even parts of a range, none longer than ``longest``, in a multiple of some number.

    >>> [(part.start, part.stop) for part in slices(10, 4, multiple=2)]
    [(0, 2), (2, 5), (5, 7), (7, 10)]
    """
    parts = max(-(-count // (longest * multiple)), 1) * multiple
    ends = (count * number // parts for number in range(parts + 1))
    return list(itertools.starmap(slice, itertools.pairwise(ends)))


def in_parts(work: Callable[[slice], None], count: int, longest: int) -> None:
    """Call ``work`` on each part of a range of points: in threads, if there are many points."""
    threads = min(cores(), count // _FEWEST)
    if threads < 2:
        for part in slices(count, longest):
            work(part)
        return
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(work, slices(count, longest, threads)))
