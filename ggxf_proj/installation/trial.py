"""Asking a PROJ, as a user would, which operation it picks and what number it gives."""

from __future__ import annotations

import json
import math
import os
import re
import shlex
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ggxf_core.arrays import Floats, Mask
from ggxf_core.crs import Axes
from ggxf_core.errors import printable, quoted
from ggxf_proj.installation import pyproj_question
from ggxf_proj.installation.database import Entry, operation_name
from ggxf_proj.installation.environment import settings_for
from ggxf_proj.installation.hosts import Host, auxiliary_name
from ggxf_proj.installation.registration import Side
from ggxf_proj.verification.probe_check import misses
from ggxf_proj.verification.reference import Reference
from ggxf_proj.verification.runners import RunError

_PROBES = 40
_USING = re.compile(r"Using coordinate operation (.*)")

_Question = tuple[tuple[str, str], Floats]
"""Two CRSs, and rows of coordinates and epochs."""
_Answer = list[tuple[str, list[float]]]
"""For each point, the operation's name and the result."""
_Ask = Callable[[list[_Question], str | None], list[_Answer]]


@dataclass(frozen=True)
class Trial:
    """What one PROJ does with an installed model.

    ``outcome`` is "used", "outranked", "too old", "unregistered" or "wrong". ``worst`` is the
    largest miss in metres of whatever PROJ picked, and ``command`` is one to try.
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
    host: Host, entry: Entry, crss: tuple[str, str], reference: Reference, stage: Path, folder: Path
) -> Trial:
    """The files in ``stage`` are given the place in PROJ's search that ``folder`` has."""
    how = entry.registration
    assert how is not None
    source, target, epoch = reference.pairs(_PROBES)
    if example := reference.example():
        sides = reference.operation.source, reference.operation.target
        source, target = (
            np.hstack([side.to_normal(point[:3, None]), rows])
            for side, point, rows in zip(sides, example, (source, target), strict=True)
        )
        epoch = np.append(example[0][3], epoch)
    if not epoch.size:
        return Trial(str(host), "unregistered", "it has no point at which it could be tried", *crss)
    ends = [(_axes(how.source, host), source), (_axes(how.target, host), target)]
    for axes, normal in ends:
        if axes.is_geographic:  # PROJ chooses among operations by areas that end at 180°.
            normal[0] = (normal[0] + 180) % 360 - 180
    rows = [np.vstack([axes.from_normal(normal), epoch]) for axes, normal in ends]
    if not reference.operation.needs_epoch:
        rows = [item[:3] for item in rows]
    questions = [(crss, rows[0]), (crss[::-1], rows[1])]
    ask, marker = _asker(host, stage, folder), re.escape(operation_name(entry.manifest.name))

    def attempt(authority: str | None) -> Trial:
        names, miss = [], []
        for answer, (axes, _), right in zip(
            ask(questions, authority), ends[::-1], rows[::-1], strict=True
        ):
            got = np.array([result[:3] for _, result in answer]).T
            names += [name for name, _ in answer]
            miss += misses(np.where(np.isfinite(got), got, np.nan), right[:3], axes).tolist()
        ours = np.array([bool(re.search(rf"{marker}(?![\w.-])", name)) for name in names])
        command = _command(host, folder, crss, rows[0][:, 0], rows[1][:3, 0], authority)
        trial = _judged(names, ours, np.array(miss), reference.tolerance)
        return replace(
            trial, proj=str(host), source_crs=crss[0], target_crs=crss[1], command=command
        )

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
    name, size = printable(names[worst]), f"{miss[worst] * 1000:.4f} mm"
    if wrong.any():
        outcome = "wrong"
        message = f"it picks the model, but misses by {size}: does another file have a grid's name?"
    elif ours.all():
        outcome, message = "used", f"it picks the model, and is within {size} in both directions"
    else:
        outcome = "outranked"
        message = (
            f"another operation wins at {len(chosen)} of {len(names)} points: {quoted(name, 200)}, "
            + (f"which differs by up to {size}" if np.isfinite(miss[worst]) else "with no result")
        )
    largest = float(miss[worst]) if np.isfinite(miss[worst]) else None
    return Trial("", outcome, message, operation=name, worst=largest)


def _asker(host: Host, stage: Path, folder: Path) -> _Ask:
    settings = settings_for(host, folder)
    databases = settings["PROJ_AUX_DB"].split(os.pathsep)
    databases[0] = str(stage / auxiliary_name(host.label))
    env = os.environ | settings | {"PROJ_AUX_DB": os.pathsep.join(databases), "PROJ_NETWORK": "OFF"}
    if "PROJ_DATA" in settings:
        env["PROJ_DATA"] = os.pathsep.join([str(stage), env["PROJ_DATA"]])
    else:
        env["PROJ_USER_WRITABLE_DIRECTORY"] = str(stage)
        if host.label == "system":
            listed = (folder, os.environ.get("PROJ_DATA"), host.database.parent)
            env["PROJ_DATA"] = os.pathsep.join(map(str, filter(None, listed)))

    def run(words: list[str], text: str, **more: str) -> tuple[str, str]:
        done = subprocess.run(
            words,
            input=text,
            capture_output=True,
            text=True,
            errors="replace",
            env=env | more,
            cwd=stage,
            check=False,
        )
        if done.returncode:
            raise RunError(printable(done.stderr)[-300:])
        return done.stdout, done.stderr

    def in_pyproj(questions: list[_Question], authority: str | None) -> list[_Answer]:
        asked = [
            {"folder": str(folder), "crss": crss, "points": rows.T.tolist(), "authority": authority}
            for crss, rows in questions
        ]
        output = run([sys.executable, "-P", pyproj_question.__file__], json.dumps(asked))[0]
        return list(json.loads(output))

    def in_cs2cs(crss: tuple[str, str], rows: Floats, authority: str | None) -> _Answer:
        flags = ["--authority", authority] if authority else []
        lines = [" ".join(map(repr, row)) + "\n" for row in rows.T.tolist()]
        # With several candidates, cs2cs logs each change of operation. With one it logs none.
        output, log = run(["cs2cs", "-f", "%.12f", *flags, *crss], "".join(lines), PROJ_DEBUG="2")
        results = [
            [np.nan if "*" in word else float(word) for word in line.split()[:3]]
            for line in output.splitlines()
        ]
        if len(results) != len(lines):
            raise RunError(printable(log)[-300:] or "cs2cs gave no results")
        used = set(_USING.findall(log))
        if not used:
            words = ["projinfo", "-s", crss[0], "-t", crss[1], "--spatial-test", "intersects"]
            words += ["--grid-check", "discard_missing"]
            summary = run([*words, *flags, "--summary"], "")[0].splitlines()
            used = {next((line.split(", ")[1] for line in summary if line.count(", ") > 1), "none")}
        if len(used) == 1:
            return [(next(iter(used)), result) for result in results]
        logs = (run(["cs2cs", *flags, *crss], line, PROJ_DEBUG="2")[1] for line in lines)
        names = [(_USING.findall(text) or ["none"])[-1] for text in logs]
        return list(zip(names, results, strict=True))

    if host.label == "pyproj":
        return in_pyproj
    return lambda questions, authority: [in_cs2cs(*question, authority) for question in questions]


def _command(
    host: Host,
    folder: Path,
    crss: tuple[str, str],
    point: Floats,
    right: Floats,
    authority: str | None,
) -> str:
    """Without ballpark steps, a point outside the model fails instead of passing unchanged."""
    given = [f"{value:.10f}".rstrip("0").rstrip(".") for value in point]
    expected = " ".join(f"{value:.{9 if abs(value) < 361 else 4}f}" for value in right[:2])
    if host.label == "system":
        words = ["cs2cs", "-d", "9", "--no-ballpark", *["--authority", "PROJ"] * bool(authority)]
        line = f"echo {' '.join(given)} | {shlex.join([*words, *crss])}"
    else:
        arguments = ", ".join(map(json.dumps, crss)) + ', authority="PROJ"' * bool(authority)
        call = f"pyproj.Transformer.from_crs({arguments}, allow_ballpark=False)"
        code = f"import pyproj; print(*{call}.transform({', '.join(given)}))"
        line = shlex.join([sys.executable, "-c", code])
    settings = (f"{key}={shlex.quote(value)}" for key, value in settings_for(host, folder).items())
    return f"(export {' '.join(settings)}; {line})  # {expected} {right[2]:.4f}"
