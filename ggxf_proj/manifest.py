"""``NAME.manifest.json``: what a bundle is, and all that is needed to use it without its source."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from ggxf_core.errors import Place, reading
from proj_pipelines.plan import Approximation

FORMAT_VERSION = 1
SUFFIX = ".manifest.json"

_SAFE = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]*")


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
    source: End
    target: End
    interpolation_wkt: str
    needs_epoch: bool
    time_range: list[float] | None
    counts_julian_years: bool
    moves_heights: bool
    accuracy: float | None
    area: list[float]
    """West, south, east and north of the grids, in degrees."""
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
    """For each group's own GeoTIFF: the group, and each band's parameter, size and constant."""
    files: dict[str, str] = field(default_factory=dict)
    """Each other file of the bundle, with its SHA-256."""

    def write(self, folder: Path) -> None:
        content = {"format_version": FORMAT_VERSION, **asdict(self)}
        text = json.dumps(content, indent=2, allow_nan=False)
        (folder / f"{self.name}{SUFFIX}").write_text(text + "\n", "ascii", newline="\n")

    @classmethod
    def read(cls, path: Path) -> Manifest:
        place = Place(path)
        with reading(path):
            raw = path.read_bytes()
        try:
            content = json.loads(raw)
            version = content.pop("format_version")
            if isinstance(version, int) and version > FORMAT_VERSION:
                raise place.error(
                    f"it has format {version}: a newer ggxf-proj is needed to read it"
                )
            manifest = cls._from(content)
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
            raise place.error("this is not a manifest of ggxf-proj, or it is damaged") from None
        names = [manifest.name, *manifest.files, *manifest.published]
        if path.name != manifest.name + SUFFIX or not all(
            _SAFE.fullmatch(name) and name.startswith(manifest.name) for name in names
        ):
            raise place.error("it names files that are not this bundle's")
        return manifest

    @classmethod
    def _from(cls, content: Mapping[str, Any]) -> Manifest:
        record = content["operation"]
        if record is not None:
            ends = {key: End(**record[key]) for key in ("source", "target")}
            record = OperationRecord(**record | ends)
        parts = {
            "name": str(content["name"]),
            "operation": record,
            "approximations": [Approximation(**item) for item in content["approximations"]],
            **{key: dict(content[key]) for key in ("files", "published", "options", "source")},
        }
        return cls(**{**content, **parts})
