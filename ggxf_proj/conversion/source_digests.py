"""The digests of big models, remembered between runs.

Hashing GEOID2022 takes longer than transforming a tile with it. As git does, a file is taken to be
unchanged while its inode, its size and its times of modification and of change are the same. No
program can set the time of change back.
"""

import json
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from ggxf_core.location import reading
from ggxf_core.model.document import Document
from ggxf_proj.bundle.writer import source_record
from ggxf_proj.runtime.storage import WORTH_REMEMBERING

FILE_NAME = "digests.json"

_SETTLED = 2.0
"""Seconds. A file that is younger could change again within one tick of a coarse clock."""
_MOST = 100


def remembered_source(document: Document, cache: Path) -> dict[str, Any]:
    """The model's source record without its file name, which does not change a result."""
    with reading(document.path):
        status = document.path.stat()
    # Windows reports the time of creation in place of that of change.
    can_tell = sys.platform != "win32" and time.time() - status.st_ctime > _SETTLED
    if not can_tell or status.st_size < WORTH_REMEMBERING or document.data_files():
        return source_record(document) | {"file": ""}
    state = _state(document.path)
    known: dict[str, str] = {}
    with suppress(OSError, ValueError, TypeError):
        known = dict(json.loads((cache / FILE_NAME).read_bytes()))
    if state not in known:
        known[state] = source_record(document)["sha256"]
        if _state(document.path) != state:  # The digest may be that of the file's successor.
            return source_record(document) | {"file": ""}
        with suppress(OSError):  # A list that is lost or torn only costs the time of hashing.
            cache.mkdir(parents=True, exist_ok=True)
            (cache / FILE_NAME).write_text(json.dumps(list(known.items())[-_MOST:]))
    return {"file": "", "sha256": known[state], "data_files": []}


def _state(path: Path) -> str:
    with reading(path):
        status = path.stat()
    times = status.st_mtime_ns, status.st_ctime_ns
    return json.dumps([str(path.resolve()), status.st_ino, status.st_size, *times])
