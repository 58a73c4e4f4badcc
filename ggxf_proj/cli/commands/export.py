"""``ggxf-proj export``."""

from typing import Annotated, Any

import typer

import ggxf_proj
from ggxf_proj.cli.options import (
    BUILD,
    READ,
    WRITE,
    Force,
    ModelFile,
    Output,
)
from ggxf_proj.cli.shared import command, say_written

_EXAMPLE = "ggxf-proj export examples/vale-geoid.yaml -o vale.ggxf --compress"


@command("export", _EXAMPLE, WRITE, {"bbox": BUILD["bbox"], "force": Force}, READ)
def export(
    file: ModelFile,
    output: Output,
    check_points: Annotated[
        int, typer.Option(metavar="N", help="Add this many generated check points. Default: 0.")
    ] = 0,
    **options: Any,
) -> None:
    """Write a model as GGXF netCDF, GGXF YAML or CF netCDF.

    The extensions of these formats are .ggxf, .yaml and .nc.
    """
    say_written(ggxf_proj.export(file, output, check_points=check_points, **options))
