"""Folders that a PROJ string can name."""

import os
import re
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

from ggxf_core.errors import OutputError
from ggxf_core.quoting import printable


def is_nameable(folder: Path) -> bool:
    """Even within quotes, PROJ splits a path at a comma and takes ``#`` for a comment.

    A quote or a semicolon does not survive every way in which it parses and prints a pipeline.
    """
    return not re.search(r'[,"#;]', str(folder))


def quoted_if_needed(paths: str) -> str:
    return f'"{paths}"' if re.search(r"\s", paths) else paths


def make_nameable_folder() -> Path:
    """A new private folder in the temporary one or, if PROJ cannot name that, in the system's."""
    usual = Path(tempfile.gettempdir())
    if is_nameable(usual):
        return Path(tempfile.mkdtemp(prefix="ggxf-proj-"))
    for parent in filter(is_nameable, _system_folders()):
        with suppress(OSError):
            return Path(tempfile.mkdtemp(prefix="ggxf-proj-", dir=parent))
    raise OutputError(printable(f"{usual}: PROJ cannot read this path: set TMPDIR to a plain one"))


def _system_folders() -> list[Path]:
    """Places that any user may write to, and whose paths do not hold the user's name."""
    if sys.platform == "win32" and "PROGRAMDATA" in os.environ:
        return [Path(os.environ["PROGRAMDATA"])]
    return [Path("/tmp"), Path("/var/tmp")]
