"""Links that keep the grids of PROJ's user folder in sight when another folder takes its place.

pyproj's wheel can be given a folder from the environment only as its user folder, which is where
``projsync`` keeps what it fetched.
"""

import os
import warnings
from contextlib import suppress
from pathlib import Path

from ggxf_core.errors import GgxfError
from ggxf_core.quoting import printable
from ggxf_proj.bundle.bundle import Bundle, bundle_names
from ggxf_proj.inputs.finding import user_folder

_GRID_SUFFIXES = (".tif", ".tiff", ".json", ".gtx", ".gsb", ".ct2", ".byn", ".pol", ".gpkg")


def link_user_grids(folder: Path) -> None:
    """A file that ``folder`` already has keeps its place."""
    for link in _links_in(folder):
        if not link.exists():
            with suppress(OSError):
                link.unlink()
    for grid in _user_grids(folder):
        link = folder / grid.name
        if os.path.lexists(link):
            continue
        try:
            _link(link, grid)
        except OSError as error:
            message = f"pyproj will not see the grids in {grid.parent}, as {folder} takes no links"
            warnings.warn(printable(f"{message}: {error.strerror}"), stacklevel=2)
            return


def unlink_user_grids(folder: Path) -> None:
    """The grids themselves stay in the user folder."""
    for link in _links_in(folder):
        link.unlink()


def _link(link: Path, grid: Path) -> None:
    try:
        link.symlink_to(grid)
    except OSError:  # Windows keeps symbolic links for administrators.
        link.hardlink_to(grid)


def _links_in(folder: Path) -> list[Path]:
    """Symbolic links only: nothing tells our hard link from the grid's own name."""
    home = user_folder()
    return [
        path
        for path in folder.iterdir()
        if path.is_symlink() and path.readlink() == home / path.name
    ]


def _user_grids(folder: Path) -> list[Path]:
    """Bundles are left out: those of one folder must not seem to be installed in another."""
    home = user_folder()
    if not home.is_dir() or home.samefile(folder):
        return []
    ours = set()
    for name in bundle_names(home):
        ours |= {f"{name}.manifest.json", f"{name}.install.json"}
        with suppress(GgxfError):
            ours |= {path.name for path in Bundle.open(home, name).files}
    grids = (path for path in home.iterdir() if path.suffix.lower() in _GRID_SUFFIXES)
    return sorted(path for path in grids if path.name not in ours and path.is_file())
