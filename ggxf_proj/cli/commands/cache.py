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
    action: Annotated[
        str, typer.Argument(metavar="[ACTION]", help="list (default) or clear.")
    ] = "list",
    json: Json = False,
) -> None:
    """List or clear the converted models kept for reuse.

    'transform' and Python's Transformer keep each model that they convert.
    """
    if action == "clear":
        say(f"Removed {ggxf_proj.clear_cache()} entries from {ggxf_proj.cache_directory()}")
    elif action != "list":
        raise ggxf_proj.OptionError("cache takes list or clear")
    elif json:
        print_json([asdict(entry) for entry in ggxf_proj.list_cache()])
    else:
        for entry in ggxf_proj.list_cache():
            print(f"{entry.name or '(damaged)'}  {entry.size / 1e6:.1f} MB  {entry.directory}")
