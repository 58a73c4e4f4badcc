"""``NAME.manifest.json``: what a bundle is, and all that is needed to use it without its source."""

from __future__ import annotations

import json
import re
from dataclasses import asdict, dataclass, field, is_dataclass
from pathlib import Path
from types import UnionType
from typing import Any, get_args, get_origin, get_type_hints

from ggxf_core.crs.parsing import parse_crs
from ggxf_core.location import FileLocation, reading
from proj_pipelines.plan import Approximation

FORMAT_VERSION = 1
SUFFIX = ".manifest.json"

_OPTION_TYPES: dict[str, Any] = {
    **dict.fromkeys(("tolerance", "epoch", "target_epoch", "reference_epoch"), float),
    "group": list[str],
    "interpolation": str,
    "content": str,
    "bbox": list[float],
    "plain": bool,
    **dict.fromkeys(("source_crs", "target_crs"), str),
}
_SAFE = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]*")
"""A file name that cannot lead out of the folder of its bundle."""


@dataclass(frozen=True)
class End:
    """One end of the pipeline: the file's CRS, and the three axes that the pipeline has there."""

    wkt: str
    kind: str
    roles: list[int]
    """For each axis, 0, 1 or 2 for east, north or up."""
    scales: list[float]
    """For each axis, its unit in degrees or metres, negative if it points the other way."""


@dataclass(frozen=True)
class OperationRecord:
    pipeline: str
    normal_pipeline: str | None
    """The same operation between canonical coordinates."""
    source: End
    target: End
    interpolation_wkt: str
    needs_epoch: bool
    time_range: list[float] | None
    counts_julian_years: bool
    moves_heights: bool
    accuracy: float | None
    area: list[float]
    """West, south, east and north of the grids, or of their part for a box, in degrees."""
    tiles: list[float] | None
    """West and north of the largest grid, and the width and height of its tiles, in degrees."""
    example: list[list[float]]
    """A source point within the model, with its epoch, and the standard's result for it."""


@dataclass(frozen=True)
class Manifest:
    name: str
    title: str
    content: str
    generator: str
    source: dict[str, Any]
    options: dict[str, Any]
    oldest_proj: str
    operation: OperationRecord | None
    approximations: list[Approximation]
    warnings: list[str]
    published: dict[str, Any]
    """For each group's own GeoTIFF: the group, and each band's parameter, scale and constant.

    In a plain bundle, "appended" names the groups whose subgrids follow in the same file.
    """
    files: dict[str, str] = field(default_factory=dict)
    """Each other file of the bundle, with its SHA-256."""

    @property
    def is_plain(self) -> bool:
        return bool(self.options.get("plain"))

    def write(self, folder: Path) -> None:
        content = {"format_version": FORMAT_VERSION, **asdict(self)}
        text = json.dumps(content, indent=2, allow_nan=False)
        (folder / f"{self.name}{SUFFIX}").write_text(text + "\n", "ascii", newline="\n")

    @classmethod
    def read(cls, path: Path) -> Manifest:
        place = FileLocation(path)
        with reading(path):
            raw = path.read_bytes()
        try:
            content = json.loads(raw)
            version = content.pop("format_version")
            if isinstance(version, int) and version > FORMAT_VERSION:
                advice = "a newer ggxf-proj is needed to read it: pip install --upgrade ggxf-proj"
                raise place.error(f"it has format {version}: {advice}")
            manifest: Manifest = _typed(content, cls)
            _check(manifest)
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
            raise place.error(
                "this is not a manifest of ggxf-proj, or it is damaged: convert the model again"
            ) from None
        names = [manifest.name, *manifest.files, *manifest.published]
        if path.name != manifest.name + SUFFIX or not all(
            _SAFE.fullmatch(name) and name.startswith(manifest.name) for name in names
        ):
            raise place.error("it names files that are not this bundle's: convert the model again")
        return manifest


def _typed(value: Any, kind: Any) -> Any:
    """JSON as the annotated type. Raises ``TypeError`` if it is anything else."""
    origin, parts = get_origin(kind), get_args(kind)
    if origin is UnionType:
        return None if value is None else _typed(value, parts[0])
    if is_dataclass(kind) and isinstance(kind, type):
        hints = get_type_hints(kind)
        return kind(**{key: _typed(item, hints[key]) for key, item in value.items()})
    if kind is not Any and not isinstance(value, origin or {float: int | float}.get(kind, kind)):
        raise TypeError
    if kind is float and not abs(value) < 1e15:  # Also NaN, and what would overflow in use.
        raise TypeError
    if origin is dict:
        return {key: _typed(item, parts[1]) for key, item in value.items()}
    return [_typed(item, parts[0]) for item in value] if origin is list else value


def _check(manifest: Manifest) -> None:
    """Raises ``ValueError`` for values of the right type that no bundle has."""
    record = manifest.operation
    fits = [re.fullmatch(r"\d{1,3}\.\d{1,3}", manifest.oldest_proj) is not None]
    for key, kind in _OPTION_TYPES.items():
        _typed(manifest.options.get(key), kind | None)
    for key in ("source_crs", "target_crs"):
        if wkt := manifest.options.get(key):
            parse_crs(wkt, FileLocation(manifest.name + SUFFIX), "req/core/sourceTargetCrs")
    fits.append(len(manifest.options.get("bbox") or [0] * 4) == 4)
    for published in manifest.published.values():
        _typed(published["group"], str)
        _typed(published.get("appended", []), list[str])
        for parameter, *numbers in published["bands"]:
            _typed(parameter, str | None)
            scale, _ = _typed(numbers, list[float])
            fits.append(scale != 0)
    if record:
        sizes = ((record.area, 4), (record.time_range or [0] * 2, 2), (record.tiles or [0] * 4, 4))
        fits += [len(items) == size for items, size in sizes]
        fits += [abs(side) <= most for side, most in zip(record.area, (180, 90) * 2, strict=True)]
        fits += [record.area[1] <= record.area[3], (record.accuracy or 0) >= 0]
        for end in (record.source, record.target):
            fits += [sorted(end.roles) == [0, 1, 2], len(end.scales) == 3 and all(end.scales)]
        for wkt in (record.source.wkt, record.target.wkt, record.interpolation_wkt):
            parse_crs(wkt, FileLocation(manifest.name + SUFFIX), "req/core/sourceTargetCrs")
    if not all(fits):
        raise ValueError
