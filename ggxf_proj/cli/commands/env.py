"""``ggxf-proj env``."""

import warnings
from typing import Annotated

import typer

import ggxf_proj
from ggxf_proj.cli.options import Folder, Json
from ggxf_proj.cli.shared import command, print_json, warn


@command("env", "ggxf-proj env --for system --dir models")
def env(
    proj: Annotated[
        str,
        typer.Option(
            "--for", metavar="PROJ", help="system (default) for cs2cs and GDAL, or pyproj."
        ),
    ] = "system",
    shell: Annotated[
        str, typer.Option("--shell", metavar="SHELL", help="posix (default) or powershell.")
    ] = "posix",
    dir: Folder = None,
    json: Json = False,
) -> None:
    """Print the shell settings that show PROJ the installed models."""
    from ggxf_proj.installation.environment import as_script

    with warnings.catch_warnings(record=True) as caught:
        settings = ggxf_proj.env(proj, dir=dir)
    warn([str(warning.message) for warning in caught])
    if json:
        print_json(settings)
    else:
        print(as_script(settings, shell))
