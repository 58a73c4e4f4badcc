"""Real PROJ, running a bundle's files: pyproj's, or the system's through ``cct``."""

import os
import re
import shutil
import subprocess
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pyproj

from ggxf_core.arrays import Floats
from ggxf_core.errors import OptionError
from ggxf_core.quoting import printable, quoted
from ggxf_proj.bundle.resolved import ResolvedBundle
from ggxf_proj.inputs.options import parse_version
from proj_pipelines.plan import Version

Run = Callable[[Floats, Floats, bool], Floats]
"""From three rows of coordinates, their epochs and whether to go inversely, to the results."""


class RunError(Exception):
    """PROJ would not run the pipeline."""


@dataclass(frozen=True)
class Proj:
    label: str
    release: str
    load: Callable[[ResolvedBundle, str], Run]
    """Prepares a pipeline over the files of a resolved bundle."""

    @property
    def version(self) -> Version:
        return parse_version(self.release)

    def __str__(self) -> str:
        return f"PROJ {self.release} ({self.label})"


def find_proj(runner: str) -> Proj:
    if runner == "pyproj":
        return Proj("pyproj", pyproj.proj_version_str, _load_pyproj)
    if runner != "cct":
        raise OptionError(f"--with is pyproj or cct, not {quoted(runner)}")
    release = system_release()
    if release is None:
        raise OptionError(
            "--with cct: PROJ's program cct is not on the PATH"
            ": install PROJ's programs, or use --with pyproj"
        )
    return Proj("cct", release, _load_cct)


def system_release() -> str | None:
    if shutil.which("cct") is None:
        return None
    banner = subprocess.run(["cct", "--version"], capture_output=True, text=True, check=False)
    match = re.search(r"(\d+\.\d+\.\d+)", banner.stdout + banner.stderr)
    return match[1] if match else None


def _load_pyproj(resolved: ResolvedBundle, pipeline: str) -> Run:
    try:
        transformer = pyproj.Transformer.from_pipeline(resolved.pin(pipeline))
    except pyproj.exceptions.ProjError as error:
        detail = re.search(r"Internal Proj Error: (.*)\)$", str(error), re.DOTALL)
        raise RunError(printable(detail[1] if detail else error)[:300]) from None

    def run(points: Floats, epoch: Floats, inverse: bool) -> Floats:
        x, y, z = points
        direction = "INVERSE" if inverse else "FORWARD"
        result = transformer.transform(x, y, z, epoch, direction=direction)
        return _with_epoch_kept(np.array(result), epoch)

    return run


def _load_cct(resolved: ResolvedBundle, pipeline: str) -> Run:
    words = resolved.pin(pipeline, relative=True).split()
    if not all(word.startswith("+") for word in words):
        raise RunError("the pipeline has a word that does not begin with +")

    def run(points: Floats, epoch: Floats, inverse: bool) -> Floats:
        rows = np.vstack([points, epoch]).T
        usable = np.isfinite(rows).all(axis=1)
        done = subprocess.run(
            ["cct", "-d", "14", *(["-I"] if inverse else []), *words],
            input="".join(" ".join(map(repr, row)) + "\n" for row in rows[usable].tolist()),
            capture_output=True,
            text=True,
            errors="replace",
            cwd=resolved.folder,
            env=os.environ | {"PROJ_NETWORK": "OFF"},
            check=False,
        )
        lines = [line for line in done.stdout.splitlines() if line.strip()[:1] not in ("", "(")]
        if len(lines) != usable.sum():
            raise RunError(printable(done.stderr)[:300] or "cct gave no results")
        result = np.full(rows.shape, np.nan)
        parsed = [[np.nan] * 4 if line.startswith("#") else line.split()[:4] for line in lines]
        result[usable] = np.array(parsed, dtype=float).reshape(-1, 4)
        return _with_epoch_kept(result.T, epoch)

    return run


def _with_epoch_kept(result: Floats, epoch: Floats) -> Floats:
    """The three coordinates. All are NaN if one is not finite, or if the epoch has changed."""
    with np.errstate(invalid="ignore"):
        good = np.isfinite(result).all(axis=0) & (np.abs(result[3] - epoch) < 1e-3)
    return np.where(good, result[:3], np.nan)
