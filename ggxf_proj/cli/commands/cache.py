"""``ggxf-proj cache``."""

from dataclasses import asdict
from typing import Annotated

import typer

import ggxf_proj
from ggxf_proj.cli.options import (
    Json,
)
from ggxf_proj.cli.shared import command, print_json, say


@command("cache", "ggxf-proj cache list")
def cache(
    action: Annotated[str, typer.Argument(metavar="[list|clear]", show_default=False)] = "list",
    json: Json = False,
) -> None:
    """List or clear the bundles that 'transform' and Transformer keep."""
    if action == "clear":
        say(f"Removed {ggxf_proj.clear_cache()} entries from {ggxf_proj.cache_directory()}")
    elif action != "list":
        raise ggxf_proj.OptionError("cache takes list or clear")
    elif json:
        print_json([asdict(entry) for entry in ggxf_proj.list_cache()])
    else:
        for entry in ggxf_proj.list_cache():
            print(f"{entry.name or '(damaged)'}  {entry.size / 1e6:.1f} MB  {entry.directory}")
