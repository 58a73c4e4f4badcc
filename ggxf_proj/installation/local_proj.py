"""The PROJs on this machine: pyproj's, and the one behind the system's programs."""

import os
import shutil
import sqlite3
import subprocess
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

import pyproj

from ggxf_core.location import FileLocation
from ggxf_proj.inputs.finding import DATA_VARIABLES, user_folder
from ggxf_proj.inputs.options import AnyPath, parse_version
from ggxf_proj.verification.runners import system_release

LABELS = ("pyproj", "system")


@dataclass(frozen=True)
class Host:
    """One PROJ. ``database`` is its own ``proj.db``, which is only ever read."""

    label: str
    release: str
    database: Path

    def can_run(self, oldest: str) -> bool:
        return parse_version(self.release) >= parse_version(oldest)

    def has_file(self, name: str) -> bool:
        """Whether this PROJ finds a grid of that name as it is set up now."""
        folders = [str(self.database.parent), str(user_folder())]
        if self.label == "system":
            for variable in DATA_VARIABLES:
                folders += filter(None, os.environ.get(variable, "").split(os.pathsep))
        return any(Path(folder, name).is_file() for folder in folders)

    @contextmanager
    def connected(self) -> Iterator[sqlite3.Connection]:
        try:
            with closing(sqlite3.connect(f"{self.database.as_uri()}?mode=ro", uri=True)) as base:
                base.execute("SELECT key FROM metadata").fetchall()
                yield base
        except sqlite3.DatabaseError as error:
            message = f"PROJ's database cannot be used: {error}"
            raise FileLocation(self.database).error(message) from None

    def __str__(self) -> str:
        return f"PROJ {self.release} ({self.label})"


def auxiliary_name(label: str) -> str:
    return f"ggxf-proj-{label}.db"


def folder_of(directory: AnyPath | None) -> Path:
    return Path(directory).absolute() if directory else user_folder()


def find_hosts() -> list[Host]:
    own = _database_in(pyproj.datadir.get_data_dir().split(os.pathsep))
    hosts = [Host("pyproj", pyproj.proj_version_str, own)] if own else []
    release = system_release()
    if release and shutil.which("cs2cs") and shutil.which("projinfo"):
        # A PROJ_DATA that lists only grids hides the database that the programs came with.
        plain = {key: value for key, value in os.environ.items() if key not in DATA_VARIABLES}
        found = _system_database(dict(os.environ)) or _system_database(plain)
        hosts += [Host("system", release, found)] if found else []
    return hosts


def _system_database(env: dict[str, str]) -> Path | None:
    done = subprocess.run(["projinfo", "--searchpaths"], capture_output=True, env=env, check=False)
    return _database_in(os.fsdecode(done.stdout).splitlines())


def _database_in(folders: list[str]) -> Path | None:
    candidates = (Path(folder, "proj.db").absolute() for folder in folders if folder)
    return next((path for path in candidates if path.is_file()), None)
