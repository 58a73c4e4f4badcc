"""A grid of another format as a model. It is imported into the cache when it is first used."""

import json
import os
import re
import shlex
from contextlib import suppress
from dataclasses import replace
from glob import escape
from pathlib import Path
from typing import Any

import pyproj

from ggxf_core.encodings import read_document
from ggxf_core.errors import GgxfError, OptionError
from ggxf_core.location import FileLocation, Finding, reading
from ggxf_core.model.document import Document
from ggxf_core.quoting import printable
from ggxf_proj.runtime.cache_folder import cache_directory, key_of
from ggxf_proj.runtime.storage import sha256_of, transaction
from ggxf_proj.version import __version__

IMPORTS = "imports"
_MODEL, _RECORD = "model.ggxf", "import.json"
_SIDE_CARS = (".prj", ".hdr", ".tfw", ".wld", ".aux.xml", ".msk")
_PLACEHOLDERS = {"--content": "TYPE", "--unit": "UNIT", "--parameters": "NAMES"}
_PLACEHOLDERS |= dict.fromkeys(("--source-crs", "--target-crs", "--interpolation-crs"), "CRS")


def imported_document(path: Path, allow_outside: bool) -> Document:
    """The document bears the grid's own path, so that messages and hashes are of that file."""
    with reading(path):
        beside = sorted(path.parent.glob(escape(path.stem) + ".*"))
        side_cars = [item for item in beside if item.name.lower().endswith(_SIDE_CARS)]
        digests = _digests([path, *side_cars])
    # proj.db knows a grid by its name, so both shape the import.
    key = key_of(__version__, pyproj.proj_version_str, digests, allow_outside)
    folder = cache_directory() / IMPORTS / key
    if not (record := _intact(folder, path)):
        with transaction(folder) as change:
            if not (record := _intact(folder, path)):
                record = _import(path, change.staging, allow_outside)
                change.commit()
    document = read_document(folder / _MODEL)
    companions = [path.parent / name for name, digest in record["companions"].items() if digest]
    findings = [
        Finding("req/core/conventions", FileLocation(path), text, False, affects_results=True)
        for text in record["warnings"]
    ]
    return replace(
        document, path=path, findings=tuple(findings), data_files=lambda: side_cars + companions
    )


def _digests(paths: list[Path], folder: Path | None = None) -> dict[str, str | None]:
    return {
        os.path.relpath(path, folder or path.parent): sha256_of(path) if path.is_file() else None
        for path in paths
    }


def _intact(folder: Path, path: Path) -> dict[str, Any] | None:
    """The record of an import, unless its result or a file that was read with it has changed."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        record: dict[str, Any] = json.loads((folder / _RECORD).read_bytes())
        now = _digests([path.parent / name for name in record["companions"]], path.parent)
        if now == record["companions"] and sha256_of(folder / _MODEL) == record["sha256"]:
            return record
    return None


def _import(path: Path, staging: Path, allow_outside: bool) -> dict[str, Any]:
    from converters.importers import opened_sources
    from converters.importers.assembly import assemble
    from converters.importers.source import Choices
    from ggxf_core.encodings.netcdf.writer import Storage, write_netcdf

    choices = Choices(allow_outside=allow_outside)
    try:
        with opened_sources([path], choices) as sources:
            dataset, warnings = assemble(sources, choices)
            write_netcdf(dataset, staging / _MODEL, Storage())
    except GgxfError as error:
        if isinstance(error, OptionError) or re.search(r"\s--[a-z]", str(error)):
            raise OptionError(_with_command(path, str(error))) from None
        raise
    record = {
        "sha256": sha256_of(staging / _MODEL),
        "companions": _digests([item for file in sources for item in file.companions], path.parent),
        "warnings": [text.removeprefix(f"{path}: ") for text in warnings],
    }
    (staging / _RECORD).write_text(json.dumps(record))
    return record


def _with_command(path: Path, cause: str) -> str:
    """The refusal, with the ``import`` command that takes the options which it names."""
    output = f"{path.stem}.ggxf"
    words = ["ggxf-proj", "import", str(path), "-o", output]
    flags = dict.fromkeys(re.findall(r"--[a-z-]+", cause))
    if flags.keys() & {"--content", "--interpolation-crs"}:  # Such a file says nothing else either.
        flags |= dict.fromkeys(["--content", "--source-crs", "--target-crs"])
    words += [
        word for flag in flags if flag in _PLACEHOLDERS for word in (flag, _PLACEHOLDERS[flag])
    ]
    command = printable(shlex.join(words))
    return f"{cause}. Import it with that, and use {printable(output)} as the model:\n  {command}"
