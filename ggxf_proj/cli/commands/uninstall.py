"""``ggxf-proj uninstall``."""

from typing import Annotated

import typer

import ggxf_proj
from ggxf_core.quoting import printable
from ggxf_proj.cli.options import Folder
from ggxf_proj.cli.shared import command, say


@command("uninstall", "ggxf-proj uninstall vale-geoid --dir models")
def uninstall(
    name: Annotated[str, typer.Argument(metavar="NAME", help="A name that 'list' shows.")],
    dir: Folder = None,
) -> None:
    """Remove an installed model."""
    for path in ggxf_proj.uninstall(name, dir=dir):
        say(printable(f"Kept {path}, which was changed after it was installed"))
    say(printable(f"Uninstalled {name}"))
