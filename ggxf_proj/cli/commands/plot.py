"""``ggxf-proj plot``."""

from pathlib import Path
from typing import Annotated, Any

import typer

import ggxf_proj
from ggxf_proj.cli.options import (
    READ,
    Force,
    ModelFile,
    option,
)
from ggxf_proj.cli.shared import command

_OPTIONS = {
    "parameter": option(str, "NAME", "The parameter to map. Default: the first."),
    "force": Force,
    "epoch": option(str, "EPOCH", "Map the model at this decimal year or date.", "--epoch"),
}
_OUTPUT = typer.Option("--output", "-o", metavar="PICTURE", help="A .png, .svg or .pdf file.")


@command("plot", "ggxf-proj plot examples/vale-motion.yaml -o motion.png", _OPTIONS, READ)
def plot(file: ModelFile, output: Annotated[Path, _OUTPUT], **options: Any) -> None:
    """Draw a map of a model.

    The picture shows one parameter, with the grids, holes, check points and time functions. It
    needs the 'plot' extra. The model is sampled at 720 by 720 points, so a hole smaller than a
    pixel may not show.
    """
    ggxf_proj.plot(file, output, **options)
