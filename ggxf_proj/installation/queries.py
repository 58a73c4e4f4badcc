"""Questions to a PROJ, in a process of its own with the settings that a user would have."""

import json
import os
import re
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ggxf_core.arrays import Floats
from ggxf_core.quoting import printable
from ggxf_proj.installation import pyproj_query
from ggxf_proj.installation.environment import settings_for
from ggxf_proj.installation.local_proj import Host, auxiliary_name
from ggxf_proj.verification.runners import RunError

_USING = re.compile(r"Using coordinate operation (.*)")

Question = tuple[tuple[str, str], Floats]
"""Two CRSs, and rows of coordinates and epochs."""

Answer = list[tuple[str, list[float]]]
"""For each point, the operation's name and the result."""

Ask = Callable[[list[Question], str | None], list[Answer]]


def query_runner(host: Host, staging: Path, folder: Path) -> Ask:
    """A function that queries the host as if the files in ``staging`` were in ``folder``."""
    settings = settings_for(host, folder)
    databases = settings["PROJ_AUX_DB"].split(os.pathsep)
    databases[0] = str(staging / auxiliary_name(host.label))
    env = os.environ | settings | {"PROJ_AUX_DB": os.pathsep.join(databases), "PROJ_NETWORK": "OFF"}
    if "PROJ_DATA" in settings:
        env["PROJ_DATA"] = os.pathsep.join([str(staging), env["PROJ_DATA"]])
    else:
        env["PROJ_USER_WRITABLE_DIRECTORY"] = str(staging)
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
            cwd=staging,
            check=False,
        )
        if done.returncode:
            raise RunError(printable(done.stderr)[-300:])
        return done.stdout, done.stderr

    def in_pyproj(questions: list[Question], authority: str | None) -> list[Answer]:
        asked = [
            {"folder": str(folder), "crss": crss, "points": rows.T.tolist(), "authority": authority}
            for crss, rows in questions
        ]
        output = run([sys.executable, "-P", pyproj_query.__file__], json.dumps(asked))[0]
        return list(json.loads(output))

    def in_cs2cs(crss: tuple[str, str], rows: Floats, authority: str | None) -> Answer:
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
