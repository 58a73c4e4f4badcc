"""The command that folds a chain into one grid."""

from typing import Any

import ggxf_proj
from ggxf_proj.cli.options import CHAIN, READ, Force, ModelFile, Output, option
from ggxf_proj.cli.shared import as_asked, command, warn

_OPTIONS = {
    "bbox": option(
        tuple[float, float, float, float],
        "W S E N",
        "The area of the grid: west, south, east and north, in degrees.",
    ),
    "tolerance": option(
        float, "METRES", "How close the grid must come to the chain. Default: 0.001."
    ),
    "spacing": option(
        str, "STEP", "Use this spacing: degrees, or such as 1min or 30sec.", "--spacing"
    ),
    "epoch": option(str, "EPOCH", "The coordinates' epoch: a decimal year or a date.", "--epoch"),
    "force": Force,
}


@command("compose", "ggxf-proj compose examples/vale-geoid.yaml -o vale.ggf", _OPTIONS, CHAIN, READ)
def compose(file: ModelFile, output: Output, **options: Any) -> None:
    """Fold a chain into one geoid or height offset grid.

    It is for field controllers, GDAL and PDAL. The output's extension chooses the format: .ggxf,
    .yaml, .tif, .gtx, .bin, .gsf, .ggf or .csv.
    """
    done = ggxf_proj.compose(file, output, **options)
    print(as_asked(done), flush=True)
    warn(done.warnings)
