"""Finding the ggxf-proj program and running it, with its messages and progress shown in QGIS."""

from __future__ import annotations

import os
import re
import shlex
import shutil
import subprocess
import threading
from pathlib import Path
from queue import Empty, Queue
from typing import IO

from processing.core.ProcessingConfig import ProcessingConfig
from qgis.core import QgsProcessingException, QgsProcessingFeedback

SETTING = "GGXF_PROJ_PROGRAM"
_PROGRESS = re.compile(r"progress: (\d+)% (.*)")
_HOW_TO_INSTALL = (
    "Install it outside QGIS, with Python 3.11 or later: run pip install '.[all]' in its source "
    "folder. Then give its path in Settings > Options > Processing > Providers > ggxf-proj."
)


def find() -> str:
    named = ProcessingConfig.getSetting(SETTING) or "ggxf-proj"
    found = shutil.which(Path(named).expanduser().as_posix())
    if not found:
        raise QgsProcessingException(f"The program {named} was not found. {_HOW_TO_INSTALL}")
    if found.lower().endswith((".bat", ".cmd")):
        # Windows would hand it, and our arguments, to a shell.
        raise QgsProcessingException(f"{found} is a batch file. Give the path of ggxf-proj.exe.")
    return found


def environment() -> dict[str, str]:
    """QGIS's settings would lead the program to QGIS's Python, and its PROJ and GDAL data."""
    kept = {
        name: value
        for name, value in os.environ.items()
        if not name.upper().startswith(("PYTHON", "PROJ_", "GDAL_"))
    }
    return kept | {"GGXF_PROJ_PROGRESS": "lines", "PYTHONIOENCODING": "utf-8"}


def run(arguments: list[str], feedback: QgsProcessingFeedback) -> tuple[int, str]:
    """Gives the exit status and the messages. A cancelled run raises, to stop a model too."""
    command = [find(), *arguments]
    feedback.pushCommandInfo(shlex.join(command))
    try:
        process = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env=environment(),
            encoding="utf-8",
            errors="replace",
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except OSError as error:
        raise QgsProcessingException(
            f"{command[0]} does not start: {error.strerror}. {_HOW_TO_INSTALL}"
        ) from None
    with process:
        messages = _follow(process, feedback)
    if feedback.isCanceled() and process.returncode != 0:
        raise QgsProcessingException("Cancelled.")
    return process.returncode, "\n".join(messages)


def _follow(process: subprocess.Popen[str], feedback: QgsProcessingFeedback) -> list[str]:
    # A thread reads, so that a silent program can be cancelled. Windows cannot poll a pipe.
    lines: Queue[str | None] = Queue()
    threading.Thread(target=_read, args=(process.stdout, lines), daemon=True).start()
    messages: list[str] = []
    stage, is_stopping = "", False
    while True:
        if feedback.isCanceled() and not is_stopping:
            process.terminate()  # On this signal the program removes its unfinished files.
            is_stopping = True
        try:
            line = lines.get(timeout=0.1)
        except Empty:
            continue
        if line is None:
            return messages
        if progress := _PROGRESS.fullmatch(line):
            if progress[2] != stage:
                stage = progress[2]
                feedback.setProgressText(stage)
            feedback.setProgress(int(progress[1]))
        elif line:
            messages.append(line)
            is_warning = line.lower().removeprefix("ggxf-proj: ").startswith("warning")
            (feedback.pushWarning if is_warning else feedback.pushInfo)(line)


def _read(stream: IO[str], lines: Queue[str | None]) -> None:
    try:
        for line in stream:
            lines.put(line.rstrip())
    finally:
        lines.put(None)
