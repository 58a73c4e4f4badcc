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
    """The files that PROJ needs to run one model, as ``convert`` and ``install`` write them.

    Attributes
    ----------
    directory : pathlib.Path
        The folder that holds the files.
    manifest : Manifest
        The record of the source file, the options, and each file's checksum.
    report : Report or None
        The result of the verification, if the files have just been verified.

    Examples
    --------
    >>> import ggxf_proj
    >>> bundle = ggxf_proj.convert("examples/vale-geoid.yaml", "out")
    >>> bundle.name, bundle.warnings, bundle.operation.needs_epoch
    ('vale-geoid', [], False)
    >>> all(path.exists() for path in bundle.files), "vgridshift" in bundle.pipeline
    (True, True)
    >>> bundle.damage(), bundle.require_sound()
    ({}, None)
    """

    directory: Path
    manifest: Manifest = field(repr=False)
    report: Report | None = field(default=None, repr=False)

    @classmethod
    def open(cls, path: AnyPath, name: str | None = None) -> Bundle:
        """Open a bundle that was written earlier.

        Parameters
        ----------
        path : str or path-like
            The bundle's folder, its manifest or its ``.pipeline`` file.
        name : str, optional
            The bundle to take, if the folder holds several.

        Returns
        -------
        Bundle
            The bundle, without a ``report``.

        Raises
        ------
        InputError
            If there is no such bundle, or its manifest is damaged.
        OptionError
            If the folder holds several bundles and ``name`` is not given.

        Examples
        --------
        >>> import ggxf_proj
        >>> written = ggxf_proj.convert("examples/vale-geoid.yaml", "out")
        >>> ggxf_proj.Bundle.open("out").name
        'vale-geoid'
        """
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
        """The name with which the bundle's files begin."""
        return self.manifest.name

    @property
    def files(self) -> list[Path]:
        """The path of each of the bundle's files, with the manifest last."""
        return [self.directory / name for name in (*self.manifest.files, self.name + SUFFIX)]

    @property
    def pipeline(self) -> str | None:
        """The PROJ pipeline as its file has it, or None if the model transforms no coordinates."""
        if self.manifest.operation is None:
            return None
        path = self.directory / f"{self.name}.pipeline"
        with reading(path):
            return " ".join(path.read_text("utf-8-sig", "replace").split())

    @property
    def warnings(self) -> list[str]:
        """What you should know about the model and its conversion, as a list of sentences."""
        return self.manifest.warnings

    @property
    def operation(self) -> OperationRecord:
        """The manifest's record of the operation, such as its ``area`` and ``needs_epoch``.

        It raises a ``GgxfError`` if the model transforms no coordinates.
        """
        if self.manifest.operation is None:
            raise no_operation(FileLocation(self.name), self.manifest.content)
        return self.manifest.operation

    def damage(self) -> dict[str, str]:
        """Compare the files with the checksums that were taken when they were written.

        Returns
        -------
        dict of str to str
            The name of each missing or changed file, with what is wrong.
        """
        found = {}
        for name, digest in self.manifest.files.items():
            try:
                if sha256_of(self.directory / name) != digest:
                    found[name] = "differs from the file that was written"
            except OSError:
                found[name] = "is missing"
        return found

    def require_sound(self) -> None:
        """Refuse a bundle that must not be run.

        Raises
        ------
        InputError
            If one of its files is missing or has changed.
        """
        if damage := self.damage():
            file, how = next(iter(damage.items()))
            raise FileLocation(self.directory / file).error(f"it {how}: convert the model again")


def bundle_names(folder: Path) -> list[str]:
    return sorted(path.name.removesuffix(SUFFIX) for path in folder.glob(f"[!.]*{SUFFIX}"))


def is_bundle(path: AnyPath) -> bool:
    return Path(path).is_dir() or Path(path).name.endswith((SUFFIX, ".pipeline"))
