"""``ggxf-proj plot``."""

from pathlib import Path
from typing import Annotated, Any

import typer

import ggxf_proj
from ggxf_proj.cli.options import READ, Force, ModelFile
from ggxf_proj.cli.shared import command


@command("plot", "ggxf-proj plot examples/vale-motion.yaml -o motion.png", ("epoch", *READ))
def plot(
    file: ModelFile,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="PICTURE", help="A .png, .svg or .pdf file.")
    ],
    parameter: Annotated[
        str | None, typer.Option(metavar="NAME", help="What to colour. Default: the first.")
    ] = None,
    force: Force = False,
    **options: Any,
) -> None:
    """Draw a map of a parameter, with grids, holes, check points and time functions."""
    ggxf_proj.plot(file, output, parameter=parameter, force=force, **options)
