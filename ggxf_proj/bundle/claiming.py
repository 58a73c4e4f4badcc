"""Which files of a folder a new bundle may replace."""

import os
from contextlib import suppress
from pathlib import Path

from ggxf_core.errors import InputError, OutputError
from ggxf_proj.bundle.bundle import Bundle
from ggxf_proj.bundle.manifest import SUFFIX, Manifest


def claim(folder: Path, name: str, wanted: list[str], force: bool) -> list[str]:
    """The files of an earlier bundle of that name, which may go. No other may be in the way."""
    ours: list[str] = []
    with suppress(InputError):
        earlier = Bundle(folder, Manifest.read(folder / f"{name}{SUFFIX}"))
        damaged = earlier.damage()
        ours = [path.name for path in earlier.files if force or path.name not in damaged]
    for file in (folder / item for item in wanted if item not in ours):
        if file.is_dir() or (os.path.lexists(file) and not force):
            raise OutputError(
                f"{file}: it exists, and is not as ggxf-proj wrote it for {name}: "
                "choose another --name, or overwrite it with --force"
            )
    return [item for item in ours if not (folder / item).is_dir()]
