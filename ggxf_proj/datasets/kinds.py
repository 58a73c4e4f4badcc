"""The kinds of input, told by content, and the options that apply to each."""

import re
from collections.abc import Collection
from dataclasses import dataclass, fields
from importlib import import_module
from pathlib import Path
from typing import Any

from ggxf_core.errors import OptionError
from ggxf_core.quoting import printable
from ggxf_proj.datasets.foreign import refuse_foreign
from ggxf_proj.datasets.kind import DataOptions


@dataclass(frozen=True)
class Kind:
    """``options`` are those of ``DataOptions`` that it heeds, besides the unit of heights."""

    name: str
    package: str
    options: str = ""

    @property
    def module(self) -> Any:
        """It has the functions that ``kind.py`` lists, and loads its library only to open."""
        return import_module(f"ggxf_proj.datasets.{self.package}")


TABLE = Kind(
    "table",
    "tables.table_file",
    "columns order angles west_positive append decimals status uncertainty encoding sheet",
)
_OTHERS = (
    Kind("point cloud", "point_clouds", "drop_failed"),
    Kind("vector file", "vectors", "drop_failed layers"),
    Kind("raster", "rasters", "dtype band"),
)
_TEXT_SUFFIXES = ("", ".csv", ".tsv", ".txt", ".dat", ".xyz")
"""Some rasters have no signature and are known by their extension, but never by one of these."""
_HEAD = 4096
"""Bytes, enough for every signature and for the first members of a GeoJSON file."""


def kind_of(path: Path, may_refuse: bool = True) -> Kind:
    """Whatever is nothing else is a table, whose reader says what is wrong with it.

    A format that is known but not taken is refused, unless a batch is only looking over its files.
    """
    head = b""
    try:
        if path.is_file():
            with path.open("rb") as stream:
                head = stream.read(_HEAD)
        elif not path.is_dir():  # What is read from a pipe would be lost.
            return TABLE
    except OSError:
        return TABLE
    if may_refuse:
        refuse_foreign(path, head)
    if path.is_dir() or _is_plainly_table(path, head):
        return TABLE
    return next((kind for kind in _OTHERS if kind.module.recognises(path, head)), TABLE)


def _is_plainly_table(path: Path, head: bytes) -> bool:
    """A quick answer for most point files, which saves them the 50 ms of loading the other kinds.

    Those are binary, JSON or XML, or text grids whose first line is a keyword and a number.
    """
    if path.suffix.lower() not in _TEXT_SUFFIXES or re.search(rb"[\0{<]", head):
        return False
    first_line = b"".join(head.strip().splitlines()[:1])
    return len(first_line.split()) > 2 or bool(re.match(rb"[-+#\d]|.*[,;]", first_line))


def refuse_unused(options: DataOptions, kinds: Collection[Kind], name: str) -> None:
    """Refuse an option that applies to none of the inputs, which ``name`` stands for."""
    for option in fields(options):
        heeding = [kind for kind in (TABLE, *_OTHERS) if option.name in kind.options.split()]
        value = getattr(options, option.name)
        is_given = value is not None and value is not False
        if is_given and heeding and not set(heeding) & set(kinds):
            flag = "--" + option.name.replace("_", "-").replace("layers", "layer")
            meant = " and ".join(f"{kind.name}s" for kind in heeding)
            found = " or ".join(sorted(f"a {kind.name}" for kind in kinds))
            raise OptionError(printable(f"{name}: {flag} is for {meant}, not for {found}"))
