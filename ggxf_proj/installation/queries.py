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
from ggxf_proj.inputs.finding import user_folder
from ggxf_proj.installation import pyproj_query
from ggxf_proj.installation.environment import settings_for
from ggxf_proj.installation.local_proj import Host, auxiliary_name
from ggxf_proj.verification.runners import RunError

_USING = re.compile(r"Using coordinate operation (.*)")
_NUMBER = r"(\*|-?(?:\d+\.\d+|inf|nan))"
_RESULT = re.compile(rf"{_NUMBER}\t{_NUMBER} {_NUMBER}")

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

    def run(words: list[str], text: str, with_log: bool = False) -> str:
        done = subprocess.run(
            words,
            input=text,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT if with_log else subprocess.PIPE,
            text=True,
            errors="replace",
            env=env | {"PROJ_DEBUG": "2"} if with_log else env,
            cwd=staging,
            check=False,
        )
        if done.returncode:
            raise RunError(printable(done.stderr or done.stdout)[-300:])
        return done.stdout

    def in_pyproj(questions: list[Question], authority: str | None) -> list[Answer]:
        folders = [str(folder), str(user_folder())]
        asked = [
            {"folders": folders, "crss": crss, "points": rows.T.tolist(), "authority": authority}
            for crss, rows in questions
        ]
        output = run([sys.executable, "-P", pyproj_query.__file__], json.dumps(asked))
        return list(json.loads(output))

    def in_cs2cs(crss: tuple[str, str], rows: Floats, authority: str | None) -> Answer:
        flags = ["--authority", authority] if authority else []
        lines = [" ".join(map(repr, row)) + "\n" for row in rows.T.tolist()]
        output = run(["cs2cs", "-f", "%.12f", *flags, *crss], "".join(lines), with_log=True)
        answer = _read_log(output)
        if len(answer) != len(lines):
            raise RunError(printable(output)[-300:] or "cs2cs gave no results")
        if not _USING.search(output):
            words = ["projinfo", "-s", crss[0], "-t", crss[1], "--spatial-test", "intersects"]
            words += ["--grid-check", "discard_missing"]
            summary = run([*words, *flags, "--summary"], "").splitlines()
            only = next((line.split(", ")[1] for line in summary if line.count(", ") > 1), "none")
            return [(only, result) for _, result in answer]
        return answer

    if host.label == "pyproj":
        return in_pyproj
    return lambda questions, authority: [in_cs2cs(*question, authority) for question in questions]


def _read_log(output: str) -> Answer:
    """Results and log lines of ``cs2cs``, which flushes each result and so keeps them in order.

    With several candidates, it logs each change of operation. With one it logs none.
    """
    answer: Answer = []
    name = "none"
    for line in output.splitlines():
        if using := _USING.search(line):
            name = using[1]
        elif result := _RESULT.match(line):
            answer.append((name, [np.nan if "*" in x else float(x) for x in result.groups()]))
    return answer
