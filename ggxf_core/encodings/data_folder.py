"""Where a header's data files may be looked for."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

from ggxf_core.location import FileLocation
from ggxf_core.quoting import quoted


@dataclass(frozen=True)
class Folder:
    """The model's folder, and the user's ``--grid-dir``, which is searched first."""

    home: Path
    grid_dir: Path | None = None
    allow_outside: bool = False

    def __post_init__(self) -> None:
        # Data files are opened late, perhaps after the working folder has changed.
        object.__setattr__(self, "home", self.home.resolve())
        object.__setattr__(self, "grid_dir", self.grid_dir and self.grid_dir.resolve())

    def find(self, name: str, place: FileLocation) -> Path:
        """The local file of that name. Links are followed before it is judged."""
        if re.search(r"(?i)^[/\\]*vsi\w+[/\\?]|\w\w://|^[/\\]{2}|\0", name):
            raise place.error(
                f"{quoted(name)} is not a local file: data sources stay on this disk"
                ", so download it and name the copy"
            )
        folders = [self.grid_dir, self.home] if self.grid_dir else [self.home]
        paths = [Path(os.path.realpath(f / name.replace("\\", "/"))) for f in folders]
        allowed = [
            path for path in paths if self.allow_outside or any(map(path.is_relative_to, folders))
        ]
        for path in allowed:
            if os.path.isfile(path):  # noqa: PTH113 (it answers for impossible names too)
                return path
        if len(allowed) < len(paths):
            raise place.error(
                f"{quoted(name)} lies outside the model's folder: name its folder with "
                "--grid-dir, or pass --allow-outside"
            )
        raise place.error(
            f"data file {quoted(name)} is not in {' or '.join(map(str, folders))}: "
            "name its folder with --grid-dir",
            "req/yaml/gridData",
        )
