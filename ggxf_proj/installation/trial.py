"""Whether a PROJ picks an installed model from its CRSs, and then gives the right number."""

import json
import math
import re
import shlex
import sys
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ggxf_core.arrays import Floats, Mask
from ggxf_core.crs.axes import Axes
from ggxf_core.quoting import printable, quoted
from ggxf_proj.installation.environment import settings_for
from ggxf_proj.installation.local_proj import Host
from ggxf_proj.installation.operation_rows import NO_RESULT, Entry, operation_name
from ggxf_proj.installation.queries import query_runner
from ggxf_proj.installation.registration import Side
from ggxf_proj.installation.trial_points import TrialPoints
from ggxf_proj.verification.runners import RunError
from ggxf_proj.verification.trips import misses

Pair = tuple[str, str]
"""The codes of a source and a target CRS."""


@dataclass(frozen=True)
class Trial:
    """What one PROJ did when ``install`` asked it to transform between the model's CRSs.

    Attributes
    ----------
    proj : str
        The PROJ that was asked.
    outcome : {"used", "outranked", "too old", "unregistered", "wrong"}
        Whether it picked the model, preferred another operation, cannot run the model, does not
        know it, or gave a wrong number.
    message : str
        The outcome in words.
    source_crs, target_crs, operation : str or None
        The CRSs that it was given, and the operation that it picked.
    worst : float or None
        The largest miss of that operation, in metres.
    command : str or None
        A command with which to try it yourself.

    Examples
    --------
    The example of ``Installation`` gets its trials from ``install``.

    >>> import ggxf_proj
    >>> trial = ggxf_proj.Trial("PROJ 7.2", "too old", "the model needs PROJ 9.1")
    >>> trial.outcome, trial.worst
    ('too old', None)
    """

    proj: str
    outcome: str
    message: str
    source_crs: str | None = None
    target_crs: str | None = None
    operation: str | None = None
    worst: float | None = None
    command: str | None = None


def try_out(
    host: Host, entry: Entry, crss: Pair, points: TrialPoints, staging: Path, folder: Path
) -> Trial:
    """The files in ``staging`` are given the place in PROJ's search that ``folder`` has."""
    how, operation, epoch = entry.registration, entry.manifest.operation, points.epoch
    assert how is not None and operation is not None
    if not epoch.size:
        return Trial(str(host), "unregistered", "it has no point at which it could be tried", *crss)
    near, far = _axes(how.source, host), _axes(how.target, host)
    ends = [(near, points.source), (far, points.target), (near, points.back)]
    for axes, canonical in ends:
        if axes.is_geographic:  # PROJ chooses among operations by areas that end at 180°.
            canonical[0] = (canonical[0] + 180) % 360 - 180
    rows = [np.vstack([axes.from_canonical(canonical), epoch]) for axes, canonical in ends]
    if not operation.needs_epoch:
        rows = [item[:3] for item in rows]
    questions = [(crss, rows[0]), (crss[::-1], rows[1])]
    ask = query_runner(host, staging, folder)
    marker = re.escape(operation_name(entry.manifest.name))

    def attempt(authority: str | None) -> Trial:
        names, miss = [], []
        answers = ask(questions, authority)
        for answer, (axes, _), right in zip(answers, ends[1:], rows[1:], strict=True):
            got = np.array([result[:3] for _, result in answer]).T
            names += [name for name, _ in answer]
            miss += misses(np.where(np.isfinite(got), got, np.nan), right[:3], axes).tolist()
        ours = np.array([bool(re.search(rf"{marker}(?![\w.-])", name)) for name in names])
        command = _command(host, folder, crss, rows[0][:, 0], rows[1][:3, 0], authority)
        trial = _judged(names, ours, np.array(miss), points.tolerance)
        start, end = crss
        return replace(trial, proj=str(host), source_crs=start, target_crs=end, command=command)

    try:
        trial = attempt(None)
    except RunError as error:
        return Trial(str(host), "wrong", f"it cannot use the registered model: {error}", *crss)
    if trial.outcome != "outranked":
        return trial
    try:
        forced = attempt("PROJ")
    except RunError:
        return replace(trial, command=None)
    return replace(trial, command=forced.command if forced.outcome == "used" else None)


def _axes(side: Side, host: Host) -> Axes:
    """``cs2cs`` takes and gives a geographic CRS in degrees, unless it is part of a compound."""
    axes = side.axes
    if host.label != "system" or len(side.parts) > 1 or not axes.is_geographic:
        return axes
    return replace(axes, scales=(*(math.copysign(1, s) for s in axes.scales[:2]), axes.scales[2]))


def _judged(names: list[str], ours: Mask, miss: Floats, tolerance: float) -> Trial:
    wrong = ours & (miss > tolerance)
    chosen = np.flatnonzero(wrong if wrong.any() else ~ours | ours.all())
    worst = int(chosen[miss[chosen].argmax()])
    name, gap = printable(names[worst]), f"{miss[worst] * 1000:.4f} mm"
    if wrong.any():
        outcome = "wrong"
        message = f"it picks the model, but misses by {gap}: does another file have a grid's name?"
    elif ours.all():
        outcome, message = "used", f"it picks the model, and is within {gap} in both directions"
    elif NO_RESULT in name or "ballpark" in name.lower():
        outcome = "outranked"
        message = (
            f"it LEAVES THE MODEL OUT at {len(chosen)} of {len(names)} points: "
            "do they lie outside the registered area of a CRS?"
        )
    else:
        outcome = "outranked"
        message = (
            f"another operation wins at {len(chosen)} of {len(names)} points: {quoted(name, 200)}, "
            + (f"which differs by up to {gap}" if np.isfinite(miss[worst]) else "with no result")
        )
    largest = float(miss[worst]) if np.isfinite(miss[worst]) else None
    return Trial("", outcome, message, operation=name, worst=largest)


def without_settings(command: str) -> str:
    """A trial's command as it is typed after ``env``.

    >>> without_settings("(export A='x; y' B=z; echo 1 | cs2cs a b)  # 2")
    'echo 1 | cs2cs a b  # 2'
    """
    return re.sub(r"""^\(export (?:'[^']*'|"'"|[^;'"])*; (.*)\)(  #.*)$""", r"\1\2", command)


def _command(
    host: Host, folder: Path, crss: Pair, point: Floats, right: Floats, authority: str | None
) -> str:
    """A shell command that brings its own settings, with the right result as a comment."""
    given = [f"{value:.10f}".rstrip("0").rstrip(".") for value in point]
    expected = " ".join(f"{value:.{9 if abs(value) < 361 else 4}f}" for value in right[:2])
    if host.label == "system":
        flags = ["--authority", "PROJ"] if authority else []
        words = ["cs2cs", "-d", "9", *flags]
        line = f"echo {' '.join(given)} | {shlex.join([*words, *crss])}"
    else:
        arguments = ", ".join(map(json.dumps, crss)) + (', authority="PROJ"' if authority else "")
        call = f"pyproj.Transformer.from_crs({arguments})"
        code = f"import pyproj; print(*{call}.transform({', '.join(given)}))"
        line = shlex.join([sys.executable, "-c", code])
    settings = (f"{key}={shlex.quote(value)}" for key, value in settings_for(host, folder).items())
    return f"(export {' '.join(settings)}; {line})  # {expected} {right[2]:.4f}"
