"""The settings that let PROJ find installed models."""

import os
import re
import shlex
from collections.abc import Mapping
from pathlib import Path

from ggxf_core.errors import OptionError
from ggxf_core.quoting import quoted
from ggxf_proj.inputs.finding import user_folder
from ggxf_proj.installation.local_proj import LABELS, Host, auxiliary_name

_USER_FOLDER = "PROJ_USER_WRITABLE_DIRECTORY"


def check_folder(folder: Path) -> None:
    if os.pathsep in str(folder) or not str(folder).isprintable():
        raise OptionError(
            f"{quoted(folder, 200)}: PROJ's search paths cannot hold this name"
            ": choose another folder"
        )


def settings_for(host: Host, folder: Path) -> dict[str, str]:
    """What the user has in these variables is kept, except the other PROJ's database."""
    check_folder(folder)
    ours = [str(folder / auxiliary_name(label)) for label in LABELS]
    others = [path for path in _paths("PROJ_AUX_DB") if path not in ours]
    database = folder / auxiliary_name(host.label)
    settings = {"PROJ_AUX_DB": os.pathsep.join([str(database), *others])}
    if folder == user_folder():
        return settings | ({_USER_FOLDER: str(folder)} if _USER_FOLDER in os.environ else {})
    if host.label == "pyproj":
        return settings | {_USER_FOLDER: str(folder)}  # pyproj's wheel ignores PROJ_DATA.
    folders = [str(folder), *(_paths("PROJ_DATA") or _paths("PROJ_LIB")), str(host.database.parent)]
    return settings | {"PROJ_DATA": os.pathsep.join(dict.fromkeys(folders))}


def _paths(variable: str) -> list[str]:
    return [path for path in os.environ.get(variable, "").split(os.pathsep) if path]


def as_script(settings: Mapping[str, str], shell: str) -> str:
    """
    >>> print(as_script({"A": "it's"}, "powershell"))
    $env:A = 'it''s'
    """
    if shell == "posix":
        return "\n".join(f"export {key}={shlex.quote(value)}" for key, value in settings.items())
    if shell != "powershell":
        raise OptionError(f"--shell is posix or powershell, not {quoted(shell)}")
    # PowerShell takes the curly quotation marks for straight ones.
    doubled = {key: re.sub("['\u2018-\u201b]", r"\g<0>\g<0>", v) for key, v in settings.items()}
    return "\n".join(f"$env:{key} = '{value}'" for key, value in doubled.items())
