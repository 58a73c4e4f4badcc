"""``ggxf-proj plot``."""

from pathlib import Path
from typing import Annotated, Any

import typer

import ggxf_proj
from ggxf_proj.cli.options import (
    BUILD,
    READ,
    Force,
    ModelFile,
    option,
)
from ggxf_proj.cli.shared import command

_OPTIONS = {
    "parameter": option(str, "NAME", "What to colour. Default: the first."),
    "force": Force,
    "epoch": BUILD["epoch"],
}
_OUTPUT = typer.Option("--output", "-o", metavar="PICTURE", help="A .png, .svg or .pdf file.")


@command("plot", "ggxf-proj plot examples/vale-motion.yaml -o motion.png", _OPTIONS, READ)
def plot(file: ModelFile, output: Annotated[Path, _OUTPUT], **options: Any) -> None:
    """Draw a map of a parameter, with grids, holes, check points and time functions."""
    ggxf_proj.plot(file, output, **options)
