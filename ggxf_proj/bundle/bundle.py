"""A bundle on disk."""

from __future__ import annotations

import json
import os
import re
import shutil
import tempfile
import weakref
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from ggxf_core.errors import InputError, OptionError, OutputError
from ggxf_core.evaluation.operation import no_operation
from ggxf_core.location import FileLocation, reading
from ggxf_core.quoting import quoted
from ggxf_proj.bundle.manifest import SUFFIX, Manifest, OperationRecord
from ggxf_proj.inputs.options import AnyPath
from ggxf_proj.runtime.interruption import CLEAN_UPS
from ggxf_proj.runtime.storage import settle, sha256_of, writing
from proj_pipelines.names import safe_name

if TYPE_CHECKING:
    from ggxf_proj.verification.report import Report


@dataclass(frozen=True)
class Bundle:
    """The files that PROJ needs for one model. ``report`` is set if they were just verified."""

    directory: Path
    manifest: Manifest = field(repr=False)
    report: Report | None = field(default=None, repr=False)

    @classmethod
    def open(cls, path: AnyPath, name: str | None = None) -> Bundle:
        """The bundle in a folder, or the one whose manifest or pipeline file is given."""
        path = Path(path)
        if path.name.endswith((SUFFIX, ".pipeline")) and not path.is_dir():
            path, name = path.parent, path.name.removesuffix(SUFFIX).removesuffix(".pipeline")
        if not path.is_dir():
            raise FileLocation(path).error("no such folder")
        settle(path)
        names = bundle_names(path)
        if name is None and len(names) > 1:
            raise OptionError(
                f"{path}: it holds {quoted(', '.join(names), 200)}: pick one with --name"
            )
        if not names or (name and safe_name(name) not in names):
            raise FileLocation(path).error(
                f"it holds no bundle{f' named {quoted(name)}' if name else ''}"
            )
        return cls(path, Manifest.read(path / f"{safe_name(name) if name else names[0]}{SUFFIX}"))

    @property
    def name(self) -> str:
        return self.manifest.name

    @property
    def files(self) -> list[Path]:
        return [self.directory / name for name in (*self.manifest.files, self.name + SUFFIX)]

    @property
    def pipeline(self) -> str | None:
        """The pipeline as its file has it, or None if the content has no operation."""
        if self.manifest.operation is None:
            return None
        path = self.directory / f"{self.name}.pipeline"
        with reading(path):
            return " ".join(path.read_text("utf-8-sig", "replace").split())

    @property
    def warnings(self) -> list[str]:
        return self.manifest.warnings

    @property
    def operation(self) -> OperationRecord:
        if self.manifest.operation is None:
            raise no_operation(FileLocation(self.name), self.manifest.content)
        return self.manifest.operation

    def damage(self) -> dict[str, str]:
        """Each file that is not as it was written, with how."""
        found = {}
        for name, digest in self.manifest.files.items():
            try:
                if sha256_of(self.directory / name) != digest:
                    found[name] = "differs from the file that was written"
            except OSError:
                found[name] = "is missing"
        return found


def bundle_names(folder: Path) -> list[str]:
    return sorted(path.name.removesuffix(SUFFIX) for path in folder.glob(f"[!.]*{SUFFIX}"))


def is_bundle(path: AnyPath) -> bool:
    return Path(path).is_dir() or Path(path).name.endswith((SUFFIX, ".pipeline"))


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


class ResolvedBundle:
    """A bundle's pipeline with absolute paths, so that PROJ reads these very files.

    PROJ would search its own folders first, remembers grids by name, and cannot take a path with
    a comma. So the files are linked into a new temporary folder, which goes with this object.
    """

    def __init__(self, bundle: Bundle) -> None:
        with writing(tempfile.gettempdir()):
            self.folder = Path(tempfile.mkdtemp(prefix="ggxf-proj-"))
            CLEAN_UPS[self.folder] = weakref.finalize(self, _remove, self.folder, os.getpid())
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


def _remove(folder: Path, owner: int) -> None:
    CLEAN_UPS.pop(folder, None)
    if os.getpid() == owner:
        shutil.rmtree(folder, ignore_errors=True)
