"""``ggxf-proj install``."""

from typing import Annotated, Any

import typer

import ggxf_proj
from ggxf_proj.cli.options import BUILD, Folder, Force, Json, ModelFile
from ggxf_proj.cli.shared import command, print_json, say

SourceCrs = Annotated[
    str | None, typer.Option(metavar="CRS", help="Register it from this CRS, such as EPSG:4979.")
]
TargetCrs = Annotated[str | None, typer.Option(metavar="CRS", help="Register it to this CRS.")]


@command("install", "ggxf-proj install examples/vale-geoid.yaml --dir models", BUILD)
def install(
    file: ModelFile,
    dir: Folder = None,
    source_crs: SourceCrs = None,
    target_crs: TargetCrs = None,
    force: Force = False,
    json: Json = False,
    **options: Any,
) -> None:
    """Verify a model, and register it so that cs2cs, pyproj and GDAL find it."""
    done = ggxf_proj.install(
        file, dir=dir, source_crs=source_crs, target_crs=target_crs, force=force, **options
    )
    if json:
        print_json(done.to_dict())
    else:
        if done.bundle.pipeline:  # Otherwise its PASSED would speak of the copied values alone.
            say(done.bundle.report)
        print(done)
    if not done.is_usable:
        raise typer.Exit(1)
