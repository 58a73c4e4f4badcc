"""The kinds of input, told by content, and the options that apply to each."""

import re
from collections.abc import Callable, Collection
from dataclasses import asdict, replace
from functools import cache
from importlib import import_module
from pathlib import Path
from types import ModuleType

from ggxf_core.errors import OptionError
from ggxf_core.quoting import printable
from ggxf_proj.datasets.driver import Job
from ggxf_proj.datasets.parts import MOST_PARTS, Models, OutgrownError
from ggxf_proj.datasets.tables.table_file import TableOptions, transform_table
from ggxf_proj.datasets.tally import Tally

TABLE = "table"
_PACKAGES = {"point cloud": "point_clouds", "vector file": "vectors", "raster": "rasters"}
"""Each has ``recognises`` and ``transform_file``, and imports its library only to transform."""
_CAN_DROP = ("point cloud", "vector file")
_TEXT_SUFFIXES = ("", ".csv", ".tsv", ".txt", ".dat", ".xyz")
"""Some rasters have no signature and are known by their extension, but never by one of these."""
_HEAD = 4096
"""Bytes, enough for every signature and for the first members of a GeoJSON file."""


def kind_of(path: Path) -> str:
    """Whatever is nothing else is a table, whose reader says what is wrong with it."""
    try:
        if not path.is_file():  # What is read from a pipe would be lost.
            return TABLE
        with path.open("rb") as stream:
            head = stream.read(_HEAD)
    except OSError:
        return TABLE
    if _is_plainly_table(path, head):
        return TABLE
    return next((kind for kind in _PACKAGES if _package(kind).recognises(path, head)), TABLE)


def _is_plainly_table(path: Path, head: bytes) -> bool:
    """A quick answer for most point files, which saves them the 50 ms of loading the other kinds.

    Those are binary, JSON or XML, or text grids whose first line is a keyword and a number.
    """
    if path.suffix.lower() not in _TEXT_SUFFIXES or re.search(rb"[\0{<]", head):
        return False
    first_line = b"".join(head.strip().splitlines()[:1])
    return len(first_line.split()) > 2 or bool(re.match(rb"[-+#\d]|.*[,;]", first_line))


def refuse_unused(job: Job, table: TableOptions, kinds: Collection[str], name: str) -> None:
    """Refuse an option that applies to none of the inputs, which ``name`` stands for."""
    found = " or ".join(f"a {kind}" for kind in sorted(kinds))
    given = [
        key for key, value in asdict(table).items() if value is not None and value is not False
    ]
    if given and TABLE not in kinds:
        flag = "--" + given[0].replace("_", "-")
        raise OptionError(printable(f"{name}: {flag} is for tables of points, not for {found}"))
    if job.drop_failed and not any(kind in _CAN_DROP for kind in kinds):
        raise OptionError(
            printable(
                f"{name}: --drop-failed is for point clouds and vector files, not for {found}, "
                "in which what fails is marked"
            )
        )


def transform_file(job: Job, table: TableOptions, kind: str, source: Path, output: Path) -> Tally:
    if kind == TABLE:
        return transform_table(job, table, source, output)
    run: Callable[[Job, Path, Path], Tally] = _package(kind).transform_file
    if job.announce is not None:
        job = replace(job, announce=cache(job.announce))  # A new start repeats no note.
    for _ in range(MOST_PARTS):
        try:
            return run(job, source, output)
        except OutgrownError as error:
            job = replace(job, box=error.box)
    return run(replace(job, bundles=Models(job.models).covering(None).bundles), source, output)


def _package(kind: str) -> ModuleType:
    return import_module(f"ggxf_proj.datasets.{_PACKAGES[kind]}")
