"""``list`` and ``env``: what is installed, and how to use it."""

import os
from dataclasses import dataclass, field
from pathlib import Path

import pyproj

from ggxf_core.errors import InputError, OptionError
from ggxf_core.location import FileLocation
from ggxf_core.quoting import quoted
from ggxf_proj.bundle.bundle import Bundle, bundle_names
from ggxf_proj.bundle.install_record import InstallRecord
from ggxf_proj.inputs.option_texts import shared_texts
from ggxf_proj.inputs.options import AnyPath
from ggxf_proj.installation.database import codes_of
from ggxf_proj.installation.environment import settings_for
from ggxf_proj.installation.folder import entry_of, refresh
from ggxf_proj.installation.grid_links import link_user_grids
from ggxf_proj.installation.local_proj import LABELS, Host, auxiliary_name, find_hosts, folder_of


@dataclass(frozen=True)
class InstalledModel:
    """One model in a PROJ folder, as ``list_installed`` gives it.

    Attributes
    ----------
    name, title, content : str
        The name that ``uninstall`` takes, and the model's title and content type.
    directory : pathlib.Path
        The folder that holds it.
    oldest_proj : str
        The oldest release of PROJ that runs it.
    crss : dict of str to tuple of str
        The source and target CRS to give each PROJ, "pyproj" or "system", that knows it.
    problems : list of str
        Damaged files, and reasons why a PROJ will not find it.

    Examples
    --------
    This follows the example of ``install``, which fills the folder "models".

    >>> import ggxf_proj
    >>> model = ggxf_proj.list_installed(dir="models")[0]
    >>> model.title, model.content
    ('Vale geoid (fictional)', 'geoidModel')
    """

    name: str
    directory: Path
    title: str = ""
    content: str = ""
    oldest_proj: str = ""
    crss: dict[str, tuple[str, str]] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)


@shared_texts
def list_installed(*, dir: AnyPath | None = None) -> list[InstalledModel]:
    """List the installed models. PROJ's databases of them are rebuilt if they are out of date.

    Parameters
    ----------
    {dir}

    Returns
    -------
    list of InstalledModel
        The models, in the order of their names.

    Raises
    ------
    {OutputError}

    Examples
    --------
    This follows the example of ``install``, which fills the folder "models".

    >>> import ggxf_proj
    >>> [model.name for model in ggxf_proj.list_installed(dir="models")]
    ['vale-geoid']
    """
    folder, hosts = folder_of(dir), find_hosts()
    refresh(folder, hosts)
    return [_described(folder, name, hosts) for name in bundle_names(folder)]


def _described(folder: Path, name: str, hosts: list[Host]) -> InstalledModel:
    try:
        bundle, record = Bundle.open(folder, name), InstallRecord.read(folder, name)
    except InputError as error:
        return InstalledModel(name, folder, problems=[str(error)])
    manifest, crss = bundle.manifest, {}
    problems = [f"{file} {how}" for file, how in bundle.damage().items()]
    if record is None:
        problems.append("not registered: it was copied here, not installed")
    elif (entry := entry_of(manifest, record)).registration is None:
        problems.append(f"not registered: {entry.reason}")
    else:
        found = {host: codes_of(host, entry) for host in hosts}
        crss = {host.label: codes for host, codes in found.items() if codes}
        problems += [f"{host} is too old for it" for host, codes in found.items() if not codes]
        problems += entry.registration.warnings
    facts = manifest.title, manifest.content, manifest.oldest_proj
    return InstalledModel(name, folder, *facts, crss=crss, problems=problems)


@shared_texts
def env(proj: str = "system", *, dir: AnyPath | None = None) -> dict[str, str]:
    """Give the environment variables with which another program finds the installed models.

    For pyproj, ``dir`` takes the place of PROJ's user folder, so it gains links to the grids there.

    Parameters
    ----------
    proj : {"system", "pyproj"}, default "system"
        The PROJ that the program uses: the one of ``cs2cs``, or pyproj's own.
    {dir}

    Returns
    -------
    dict of str to str
        The variables, to add to the program's environment.

    Raises
    ------
    InputError
        If no model is installed in the folder.
    OptionError
        If that PROJ is not found.

    Examples
    --------
    This follows the example of ``install``, which fills the folder "models".

    >>> import ggxf_proj
    >>> sorted(ggxf_proj.env("pyproj", dir="models"))
    ['PROJ_AUX_DB', 'PROJ_USER_WRITABLE_DIRECTORY']
    """
    settings = _settings(proj, dir)
    if proj == "pyproj":
        link_user_grids(folder_of(dir))
    return settings


def _settings(proj: str, dir: AnyPath | None) -> dict[str, str]:
    if proj not in LABELS:
        raise OptionError(f"--for is system or pyproj, not {quoted(proj)}")
    folder, hosts = folder_of(dir), find_hosts()
    host = next((host for host in hosts if host.label == proj), None)
    if host is None:
        raise OptionError(f"--for {proj}: its PROJ was not found: are cs2cs and cct on the PATH?")
    refresh(folder, hosts)
    if not (folder / auxiliary_name(proj)).is_file():
        raise FileLocation(folder).error("no model is installed there: add one with 'install'")
    return settings_for(host, folder)


@shared_texts
def use_installed(*, dir: AnyPath | None = None) -> None:
    """Let pyproj in this process find the installed models. Call it before starting threads.

    Parameters
    ----------
    {dir}

    Raises
    ------
    InputError
        If no model is installed in the folder.

    Examples
    --------
    This follows the example of ``install``, which fills the folder "models".

    >>> import ggxf_proj
    >>> import pyproj
    >>> ggxf_proj.use_installed(dir="models")
    >>> source, target = ggxf_proj.list_installed(dir="models")[0].crss["pyproj"]
    >>> transformer = pyproj.Transformer.from_crs(source, target)
    >>> round(transformer.transform(36.25, -39.75, 100.0)[2], 4)
    68.605
    """
    folder = folder_of(dir)
    os.environ["PROJ_AUX_DB"] = _settings("pyproj", folder)["PROJ_AUX_DB"]
    known = pyproj.datadir.get_data_dir().split(os.pathsep)
    # Setting the search path makes PROJ open its databases anew.
    pyproj.datadir.set_data_dir(os.pathsep.join(dict.fromkeys([*known, str(folder)])))
