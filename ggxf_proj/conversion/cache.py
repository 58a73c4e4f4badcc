"""Verified bundles in a per-user cache, keyed by content and options."""

import json
import math
import re
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyproj

from ggxf_core.areas.boxes import Box, holds_box, size_of
from ggxf_core.errors import GgxfError, OutputError
from ggxf_core.evaluation.operation import no_operation
from ggxf_core.location import FileLocation, reading
from ggxf_core.model.document import Document
from ggxf_proj.bundle.bundle import Bundle
from ggxf_proj.bundle.provenance import recorded_options, source_record
from ggxf_proj.bundle.resolved import ResolvedBundle
from ggxf_proj.inputs.imported import IMPORTS
from ggxf_proj.inputs.opening import opened
from ggxf_proj.inputs.options import AnyPath, Options, settings_of
from ggxf_proj.runtime.cache_folder import cache_directory, key_of, platform_cache
from ggxf_proj.runtime.proj_paths import is_nameable, make_nameable_folder
from ggxf_proj.runtime.storage import WORTH_REMEMBERING, transaction, writing
from ggxf_proj.version import __version__

DIGESTS = "digests.json"

_SETTLED = 2.0
"""Seconds. A file that is younger could change again within one tick of a coarse clock."""
_MOST_DIGESTS = 100


@dataclass(frozen=True)
class CacheEntry:
    """One converted model in the cache, as ``list_cache`` gives it.

    Attributes
    ----------
    directory : pathlib.Path
        The entry's folder.
    name : str or None
        The bundle's name, or None if the entry is damaged.
    size : int
        The size of its files, in bytes.

    Examples
    --------
    >>> import ggxf_proj
    >>> transformer = ggxf_proj.Transformer.from_ggxf("examples/vale-geoid.yaml")
    >>> entry = ggxf_proj.list_cache()[0]
    >>> entry.name, entry.size < 1_000_000
    ('vale-geoid', True)
    """

    directory: Path
    name: str | None
    size: int


def cached_bundle(path: AnyPath, options: Options) -> Bundle:
    source, recorded = _identity(path, options)

    def fill(staging: Path) -> None:
        from ggxf_proj.conversion.converting import Conversion  # A cached model needs none of it.

        # The model is opened anew, so that all of it is read between two takings of its hashes.
        with opened(path, options) as (document, dataset):
            conversion = Conversion.prepare(document, dataset, options)
            if conversion.reference is None:
                raise no_operation(dataset.place, dataset.content, dataset.advice)
            meanwhile = conversion.write_verified(staging).manifest.source | {"file": ""}
            after = remembered_source(document, cache_directory())
        if not source == meanwhile == after or conversion.options != recorded:
            raise FileLocation(Path(path)).error(
                "it or one of its data files changed while it was being converted: try again"
            )

    return entry(_model_key(source, recorded), fill)


def _identity(path: AnyPath, options: Options) -> tuple[dict[str, Any], dict[str, Any]]:
    """The hashes of a model's files, and the options that shape its bundle."""
    with opened(path, options) as (document, dataset):
        recorded = recorded_options(dataset, settings_of(dataset, options), options)
        return remembered_source(document, cache_directory()), recorded


def _model_key(source: dict[str, Any], recorded: dict[str, Any]) -> str:
    """A verification holds only for the PROJ that ran it, so each PROJ has entries of its own."""
    return key_of(__version__, pyproj.proj_version_str, source, recorded)


def covering_bundle(path: AnyPath, options: Options, box: Box) -> Bundle | None:
    """The smallest cached bundle of a model, whole or cut, that serves all of a box."""
    source, recorded = _identity(path, options)
    found = []
    for folder in _folders(cache_directory()):
        with suppress(GgxfError):
            kept = Bundle.open(folder).manifest.options.get("bbox")
            is_ours = folder.name == _model_key(source, recorded | {"bbox": kept})
            if is_ours and (kept is None or holds_box(kept, box)):
                found.append((size_of(kept) if kept else math.inf, folder))
    return next(filter(None, (_intact(folder) for _, folder in sorted(found))), None)


def entry(key: str, fill: Callable[[Path], None]) -> Bundle:
    """The bundle under a key. ``fill`` writes it, if it is missing or damaged."""
    folder = cache_directory() / key
    if bundle := _intact(folder):
        return bundle
    with transaction(folder) as change:
        if not _intact(folder):
            fill(change.staging)
            change.commit(remove=[path.name for path in folder.iterdir() if path.is_file()])
    return Bundle.open(folder)


def lasting_folder(key: str, resolved: ResolvedBundle) -> Path:
    """A folder with a bundle's files that outlasts the process, for pipelines given out as text.

    An entry would not do, since a deformation model's master file must name its grids in full.
    """
    for parent in _lasting_parents():
        with suppress(OutputError), transaction(parent / key) as change:
            resolved.copy_to(change.staging, change.folder)
            change.commit()
            return change.folder
    with writing("the temporary folder"):
        folder = make_nameable_folder()
        resolved.copy_to(folder, folder)
    return folder


def _lasting_parents() -> list[Path]:
    caches = (cache_directory().absolute(), platform_cache())
    return [cache / "pipelines" for cache in caches if is_nameable(cache)]


def _intact(folder: Path) -> Bundle | None:
    with suppress(GgxfError):
        bundle = Bundle.open(folder)
        record = bundle.manifest.operation
        if not bundle.damage() and record and record.pipeline == bundle.pipeline:
            return bundle
    return None


def list_cache() -> list[CacheEntry]:
    """List the converted models in the cache.

    Returns
    -------
    list of CacheEntry
        One entry for each model and set of options, damaged entries included.

    Examples
    --------
    >>> import ggxf_proj
    >>> transformer = ggxf_proj.Transformer.from_ggxf("examples/vale-geoid.yaml")
    >>> [entry.name for entry in ggxf_proj.list_cache()]
    ['vale-geoid']
    """
    entries = []
    for folder in _folders(cache_directory()):
        bundle = _intact(folder)
        with suppress(OSError):
            size = sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())
            entries.append(CacheEntry(folder, bundle.name if bundle else None, size))
    return entries


def clear_cache() -> int:
    """Empty the cache. A model is converted again when it is next used.

    This also removes the files that the text from ``Transformer.to_proj4`` and its like names.

    Returns
    -------
    int
        The number of entries that were removed.

    Raises
    ------
    OutputError
        If the cache cannot be changed.

    Examples
    --------
    >>> import ggxf_proj
    >>> transformer = ggxf_proj.Transformer.from_ggxf("examples/vale-geoid.yaml")
    >>> ggxf_proj.clear_cache()
    1
    """
    folders = _folders(cache_directory())
    lasting = [folder for parent in _lasting_parents()[:1] for folder in _folders(parent)]
    for folder in (*folders, *lasting, *_folders(cache_directory() / IMPORTS)):
        with transaction(folder) as change:
            change.commit(remove=[path.name for path in folder.iterdir() if path.is_file()])
        with suppress(OSError):
            folder.rmdir()
    with suppress(OSError):
        (cache_directory() / DIGESTS).unlink()
    return len(folders)


def _folders(parent: Path) -> list[Path]:
    found = sorted(parent.glob("*"))
    return [path for path in found if re.fullmatch("[0-9a-f]{32}", path.name) and path.is_dir()]


def remembered_source(document: Document, cache: Path) -> dict[str, Any]:
    """The model's source record without its file name, which does not change a result.

    A big model's digest is remembered between runs, since hashing GEOID2022 takes longer than
    transforming a tile with it. As git does, a file is taken to be unchanged while its inode, its
    size and its times of modification and of change are the same. No program can set the time of
    change back.
    """
    with reading(document.path):
        status = document.path.stat()
    # Windows reports the time of creation in place of that of change.
    can_tell = sys.platform != "win32" and time.time() - status.st_ctime > _SETTLED
    if not can_tell or status.st_size < WORTH_REMEMBERING or document.data_files():
        return source_record(document) | {"file": ""}
    state = _state(document.path)
    known: dict[str, str] = {}
    with suppress(OSError, ValueError, TypeError):
        known = dict(json.loads((cache / DIGESTS).read_bytes()))
    if state not in known:
        known[state] = source_record(document)["sha256"]
        if _state(document.path) != state:  # The digest may be that of the file's successor.
            return source_record(document) | {"file": ""}
        with suppress(OSError):  # A list that is lost or torn only costs the time of hashing.
            cache.mkdir(parents=True, exist_ok=True)
            (cache / DIGESTS).write_text(json.dumps(list(known.items())[-_MOST_DIGESTS:]))
    return {"file": "", "sha256": known[state], "data_files": []}


def _state(path: Path) -> str:
    with reading(path):
        status = path.stat()
    times = status.st_mtime_ns, status.st_ctime_ns
    return json.dumps([str(path.resolve()), status.st_ino, status.st_size, *times])
