"""A bundle made ready for PROJ to run, wherever its folder is."""

import json
import os
import re
import shutil
import tempfile
import weakref
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from ggxf_core.errors import OutputError
from ggxf_proj.bundle.bundle import Bundle
from ggxf_proj.runtime.forked_folder import hold
from ggxf_proj.runtime.interruption import CLEAN_UPS
from ggxf_proj.runtime.storage import writing


class ResolvedBundle:
    """A bundle's pipeline with absolute paths, so that PROJ reads these very files.

    PROJ would search its own folders first, remembers grids by name, and cannot take a path with
    a comma. So the files are linked into a new temporary folder, which goes with this object.
    """

    def __init__(self, bundle: Bundle) -> None:
        with writing(tempfile.gettempdir()):
            self.folder = Path(tempfile.mkdtemp(prefix="ggxf-proj-"))
            CLEAN_UPS[self.folder] = weakref.finalize(self, _remove, self.folder, hold(self.folder))
            if re.search(r'[,"]', str(self.folder)):
                raise OutputError(
                    f"{self.folder}: PROJ cannot read this path: set TMPDIR to a plain one"
                )
            for source in bundle.files:
                if source.suffix in (".tif", ".json") and source.is_file():
                    self._link(source)
        self.pipeline = self.pin(bundle.pipeline or "")

    def pin(self, pipeline: str, relative: bool = False) -> str:
        """The pipeline with full paths, or with ones for a process that runs in the folder."""

        def path(name: str) -> str:
            return f"./{Path(name).name}" if relative else self._path(name)

        def absolute(match: re.Match[str]) -> str:
            paths = ",".join(name if name == "null" else path(name) for name in match[2].split(","))
            return f'{match[1]}="{paths}"' if " " in paths else f"{match[1]}={paths}"

        return re.sub(r"(\b\w*grids|\bmodel|\bfile|\binit)=(\S+)", absolute, pipeline)

    def _path(self, name: str) -> str:
        return (self.folder / Path(name).name).as_posix()

    def _link(self, source: Path) -> None:
        target = self.folder / source.name
        if source.suffix == ".json":
            text = re.sub(
                r'("filename"\s*:\s*)"([^"]*)"',
                lambda match: match[1] + json.dumps(self._path(match[2])),
                source.read_text("utf-8", "replace"),
            )
            target.write_text(text, "utf-8")
            return
        # A hard link outlives a cache that is cleared meanwhile.
        for link in (os.link, os.symlink):
            with suppress(OSError):
                return link(source.resolve(), target)
        shutil.copyfile(source, target)


def _remove(folder: Path, let_go: Callable[[], None]) -> None:
    CLEAN_UPS.pop(folder, None)
    let_go()
