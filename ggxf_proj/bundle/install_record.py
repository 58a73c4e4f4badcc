"""``NAME.install.json``: marks a bundle as installed, and keeps the user's choice of CRSs."""

from __future__ import annotations

import json
from dataclasses import asdict, dataclass
from pathlib import Path

from ggxf_core.location import FileLocation, reading

FORMAT_VERSION = 1
SUFFIX = ".install.json"


@dataclass(frozen=True)
class InstallRecord:
    """Each CRS is WKT, or None where the model's own is used."""

    source_crs: str | None = None
    target_crs: str | None = None

    def write(self, folder: Path, name: str) -> None:
        text = json.dumps({"format_version": FORMAT_VERSION, **asdict(self)}, indent=2)
        (folder / f"{name}{SUFFIX}").write_text(text + "\n", "ascii", newline="\n")

    @classmethod
    def read(cls, folder: Path, name: str) -> InstallRecord | None:
        path = folder / f"{name}{SUFFIX}"
        if not path.exists():
            return None
        place = FileLocation(path)
        with reading(path):
            raw = path.read_bytes()
        try:
            content = json.loads(raw)
            if content.pop("format_version") > FORMAT_VERSION:
                raise place.error(
                    "a newer ggxf-proj is needed to read it: pip install --upgrade ggxf-proj"
                )
            if not all(isinstance(value, str | None) for value in content.values()):
                raise TypeError
            return cls(**content)
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
            raise place.error("this is not a record of ggxf-proj, or it is damaged") from None
