"""Where a model is: at the path that was given, or in PROJ's folders under that name."""

import os
from pathlib import Path

from ggxf_proj.inputs.options import AnyPath

DATA_VARIABLES = ("PROJ_DATA", "PROJ_LIB")
_SYSTEM_FOLDERS = ("/usr/local/share/proj", "/usr/share/proj")
"""Where the system's PROJ keeps its grids, which pyproj's own does not search."""


def user_folder() -> Path:
    """The folder that every PROJ searches."""
    import pyproj

    named = os.environ.get("PROJ_USER_WRITABLE_DIRECTORY")
    return Path(named or pyproj.datadir.get_user_data_dir()).absolute()  # type: ignore[attr-defined]


def search_folders() -> list[Path]:
    import pyproj

    lists = [*(os.environ.get(name, "") for name in DATA_VARIABLES), pyproj.datadir.get_data_dir()]
    named = [folder for text in lists for folder in text.split(os.pathsep) if folder]
    return list(dict.fromkeys([user_folder(), *map(Path, [*named, *_SYSTEM_FOLDERS])]))


def in_proj_folders(name: str) -> Path | None:
    paths = (folder / name for folder in search_folders())
    return next((path for path in paths if os.path.isfile(path)), None)  # noqa: PTH113


def model_path(given: AnyPath) -> Path:
    """Only a bare name is looked for, and only if the current folder has no such file."""
    path = Path(given)
    if os.fspath(given) != path.name or os.path.lexists(path):
        return path
    return in_proj_folders(path.name) or path
