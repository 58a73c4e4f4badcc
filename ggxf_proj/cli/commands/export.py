"""``ggxf-proj export``."""

from typing import Annotated, Any

import typer

import ggxf_proj
from ggxf_proj.cli.options import READ, Compress, Force, Format, ModelFile, Output, Precision
from ggxf_proj.cli.shared import command, say_written


@command("export", "ggxf-proj export examples/vale-geoid.yaml -o vale.ggxf --compress", READ)
def export(
    file: ModelFile,
    output: Output,
    format: Format = None,
    compress: Compress = False,
    precision: Precision = None,
    bbox: Annotated[
        tuple[float, float, float, float] | None,
        typer.Option(metavar="W S E N", help="Keep only what this box of degrees needs."),
    ] = None,
    check_points: Annotated[int, typer.Option(metavar="N", help="Add generated check points.")] = 0,
    force: Force = False,
    **options: Any,
) -> None:
    """Write a model as GGXF netCDF (.ggxf), GGXF YAML (.yaml) or CF netCDF (.nc)."""
    options |= {"format": format, "compress": compress, "precision": precision, "bbox": bbox}
    say_written(ggxf_proj.export(file, output, check_points=check_points, force=force, **options))
