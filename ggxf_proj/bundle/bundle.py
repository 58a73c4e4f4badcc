"""A bundle on disk."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from ggxf_core.errors import OptionError
from ggxf_core.evaluation.operation import no_operation
from ggxf_core.location import FileLocation, reading
from ggxf_core.quoting import quoted
from ggxf_proj.bundle.manifest import SUFFIX, Manifest, OperationRecord
from ggxf_proj.inputs.options import AnyPath
from ggxf_proj.runtime.storage import settle, sha256_of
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
            listed = quoted(", ".join(names), 200)
            raise OptionError(f"{path}: it holds {listed}: pick one with --name")
        if not names or (name and safe_name(name) not in names):
            named = f" named {quoted(name)}" if name else ""
            raise FileLocation(path).error(f"it holds no bundle{named}")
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
