"""A bundle made ready for PROJ to run, wherever its folder is."""

import json
import os
import re
import shutil
import sys
import tempfile
import weakref
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from ggxf_proj.bundle.bundle import Bundle
from ggxf_proj.runtime.forked_folder import hold
from ggxf_proj.runtime.interruption import CLEAN_UPS
from ggxf_proj.runtime.proj_paths import make_nameable_folder, quoted_if_needed
from ggxf_proj.runtime.storage import writing

READ_BY_PROJ = (".tif", ".json")


class ResolvedBundle:
    """A bundle's pipeline with absolute paths, so that PROJ reads these very files.

    PROJ would search its own folders first, remembers grids by name, and cannot take every path.
    So the files are linked into a new temporary folder, which goes with this object.
    """

    def __init__(self, bundle: Bundle) -> None:
        with writing(tempfile.gettempdir()):
            self.folder = make_nameable_folder()
            CLEAN_UPS[self.folder] = weakref.finalize(self, _remove, self.folder, hold(self.folder))
            for source in bundle.files:
                if source.suffix in READ_BY_PROJ and source.is_file():
                    _place(source, self.folder, self.folder, (os.link, os.symlink))
        self.pipeline = self.pin(bundle.pipeline or "")

    def pin(self, pipeline: str, relative: bool = False) -> str:
        """The pipeline with full paths, or with ones for a process that runs in the folder."""
        return pinned(None if relative else self.folder, pipeline)

    def copy_to(self, staging: Path, folder: Path) -> None:
        """Write files that outlast the bundle into ``staging``, for PROJ to read in ``folder``."""
        for source in self.folder.iterdir():
            _place(source, staging, folder, (os.link,))


def pinned(folder: Path | None, pipeline: str) -> str:
    """The pipeline with its files in a folder, or in the current one."""

    def path(name: str) -> str:
        return f"./{Path(name).name}" if folder is None else _path(folder, name)

    def absolute(match: re.Match[str]) -> str:
        paths = ",".join(name if name == "null" else path(name) for name in match[2].split(","))
        return f"{match[1]}={quoted_if_needed(paths)}"

    return re.sub(r"(\b\w*grids|\bmodel|\bfile|\binit)=(\S+)", absolute, pipeline)


def _path(folder: Path, name: str) -> str:
    return (folder / Path(name).name).as_posix()


def _place(
    source: Path, staging: Path, folder: Path, links: Sequence[Callable[[Path, Path], None]]
) -> None:
    """Put a file into ``staging`` by the first of the links that works, or else as a copy."""
    target = staging / source.name
    if source.suffix == ".json":
        text = re.sub(
            r'("filename"\s*:\s*)("(?:[^"\\]|\\.)*")',
            lambda match: match[1] + json.dumps(_path(folder, match[2][1:-1])),
            source.read_text("utf-8", "replace"),
        )
        target.write_text(text, "utf-8")
        return
    # A hard link outlives a cache that is cleared meanwhile. But on Windows, a grid that PROJ has
    # open through a link could be neither renamed nor removed under its own name.
    if sys.platform != "win32":
        for link in links:
            with suppress(OSError):
                return link(source.resolve(), target)
    shutil.copyfile(source, target)


def _remove(folder: Path, let_go: Callable[[], None]) -> None:
    CLEAN_UPS.pop(folder, None)
    let_go()
