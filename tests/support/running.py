"""Real PROJ and the real command, as tests use them."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import command_server
import numpy as np
import pyproj
import pytest

ROOT = Path(__file__).parents[2]
DATA = Path(os.environ.get("GGXF_PROJ_DATA") or ROOT.parent / "shared" / "data").absolute()
EXAMPLES = ROOT / "examples"
SYSTEM_PROJ = Path("/usr/share/proj")
DEGREE = 111_700
TENTH_MM = 1e-4
LEFT_OUT = []
"""What the running test lacked for a part of its checks. It runs the rest, and ends as a skip."""


def need(available, what):
    """Skip for want of something, except in CI, which must have it."""
    if not available:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")


def published(name):
    path = DATA / name
    need(
        path.exists(),
        f"the published {name} in GGXF_PROJ_DATA (see docs/internals/contributing.md)",
    )
    return path


def tool(name, *arguments, stdin="", cwd=None, **env):
    need(shutil.which(name), f"the program {name}")
    return subprocess.run(
        [name, *map(str, arguments)],
        input=stdin,
        capture_output=True,
        text=True,
        cwd=cwd,
        env=os.environ | env,
        check=False,
    )


def command(*arguments):
    return [sys.executable, "-m", "ggxf_proj", *map(str, arguments)]


def cli(*arguments, stdin="", cwd=None, **env):
    if command_server.can_run(os.environ | env):
        done = command_server.run([*map(str, arguments)], stdin, cwd, os.environ | env)
    else:
        done = tool(*command(*arguments), stdin=stdin, cwd=cwd, **env)
    assert "Traceback" not in done.stderr, done.stderr
    return done


def in_pyproj(bundle):
    """Plain pyproj on a bundle's pipeline file.

    PROJ remembers grids by name, so each bundle's names are made absolute in a copy of it.
    """
    folder = Path(tempfile.mkdtemp(dir=bundle.directory.parent))
    names = [path.name for path in bundle.files]
    for path in bundle.files:
        if path.suffix in (".json", ".pipeline"):
            text = path.read_text()
            for name in names:
                for before in ("=", ",", '"'):
                    text = text.replace(before + name, f"{before}{folder / name}")
            (folder / path.name).write_text(text)
        else:
            (folder / path.name).symlink_to(path.resolve())
    return pyproj.Transformer.from_pipeline((folder / f"{bundle.name}.pipeline").read_text())


def in_radians(steps):
    """Plain pyproj on PROJ's own steps, taking and giving latitude and longitude in degrees."""
    return pyproj.Transformer.from_pipeline(
        "+proj=pipeline +step +proj=axisswap +order=2,1"
        f" +step +proj=unitconvert +xy_in=deg +xy_out=rad +step {steps}"
        " +step +proj=unitconvert +xy_in=rad +xy_out=deg +step +proj=axisswap +order=2,1"
    )


def in_cct(bundle, points, inverse=False):
    """The system's PROJ, finding the files as a user's would. Failed points are infinite."""
    text = "".join(" ".join(map(repr, row)) + "\n" for row in np.transpose(points).tolist())
    flags = ["-d", "12", *["-I"] * inverse]
    done = tool(
        "cct",
        *flags,
        *bundle.pipeline.split(),
        stdin=text,
        PROJ_USER_WRITABLE_DIRECTORY=str(bundle.directory),
    )
    lines = [line for line in done.stdout.splitlines() if line.strip()[:1] not in ("", "(")]
    assert len(lines) == len(points[0]), done.stderr
    return np.array(
        [["inf"] * 4 if line[0] == "#" else line.split()[:4] for line in lines], float
    ).T


def system_can_run(bundle):
    need(shutil.which("cct"), "the program cct")
    banner = tool("cct", "--version")
    release = (banner.stdout + banner.stderr).split("Rel. ")[1].split(".")[:2]
    return [*map(int, release)] >= [*map(int, bundle.manifest.oldest_proj.split("."))]


def assert_close(got, expected, metres=(DEGREE, DEGREE, 1), tolerance=TENTH_MM):
    """``metres`` is the length of one unit of each coordinate."""
    pairs = zip(got, expected, metres, strict=False)
    miss = np.sqrt(sum(((np.asarray(one) - other) * size) ** 2 for one, other, size in pairs))
    assert np.all(miss <= tolerance), f"missed by up to {np.max(miss) * 1000:.4f} mm"


def assert_transforms(
    bundle, source, target, metres=(DEGREE, DEGREE, 1), back=None, tolerance=TENTH_MM
):
    """Forward and inverse in pyproj, and in cct if new enough. ``source`` may end in epochs."""
    x, y, z, t = np.broadcast_arrays(*map(np.atleast_1d, (*source, 2020.0)[:4]))
    source = np.array([x, y, z, t], float)
    target = np.array(np.broadcast_arrays(*target[:3], t), float)
    transformer = in_pyproj(bundle)
    ways = [
        lambda points, inverse: transformer.transform(
            *points, direction="INVERSE" if inverse else "FORWARD"
        )
    ]
    if not (shutil.which("cct") or os.environ.get("CI")):
        LEFT_OUT.append("the program cct")
    elif system_can_run(bundle):
        ways.append(lambda points, inverse: in_cct(bundle, points, inverse))
    else:
        LEFT_OUT.append(f"cct of PROJ {bundle.manifest.oldest_proj}")
    for run in ways:
        result = run(source, False)
        assert_close(result, target, metres, tolerance)
        assert np.abs(result[3] - t).max() < 1e-3
        assert_close(run(result, True), source, back or metres, tolerance)


def is_defined(result):
    return np.isfinite(result[:3]).all(axis=0)
