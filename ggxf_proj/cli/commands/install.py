"""``ggxf-proj install``."""

from typing import Any

import typer

import ggxf_proj
from ggxf_proj.cli.options import BUILD, Folder, Force, Json, ModelFile, option
from ggxf_proj.cli.shared import command, print_json, say

_OPTIONS = {
    "source_crs": option(str, "CRS", "Register the model from this CRS, such as EPSG:4979."),
    "target_crs": option(str, "CRS", "Register the model to this CRS."),
    "force": Force,
}


@command("install", "ggxf-proj install examples/vale-geoid.yaml --dir models", _OPTIONS, BUILD)
def install(file: ModelFile, dir: Folder = None, json: Json = False, **options: Any) -> None:
    """Verify a model, and register it so that PROJ finds it.

    Run 'env' afterwards for the settings that cs2cs, GDAL and pyproj need.
    """
    done = ggxf_proj.install(file, dir=dir, **options)
    if json:
        print_json(done.to_dict())
    else:
        print(done, flush=True)
        if done.bundle.pipeline:  # Otherwise its PASSED would speak of the copied values alone.
            headline, *details = str(done.bundle.report).splitlines()
            # The figures are in --json. Warnings must not be missed.
            figures = ("  Check points:", "  Probes:", "    worst:")
            say("\n".join([headline, *(line for line in details if not line.startswith(figures))]))
    if not done.is_usable:
        raise typer.Exit(1)
