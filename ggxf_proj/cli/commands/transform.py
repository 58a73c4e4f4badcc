"""``ggxf-proj transform``."""

from typing import Any

import ggxf_proj
from ggxf_proj.cli.options import BUILD, CHAIN, POINTS, ModelFile, PointOutput, PointWords, switch
from ggxf_proj.cli.shared import command, stream_points

_EXAMPLE = "ggxf-proj transform examples/vale-geoid.yaml examples/points.csv"
_APPEND = {"append": switch("--append", "Keep the input's columns, and add the results.")}


@command("transform", _EXAMPLE, CHAIN, POINTS, _APPEND, BUILD)
def transform(
    file: ModelFile, points: PointWords = None, output: PointOutput = None, **options: Any
) -> None:
    """Transform the coordinates in a point file or of one point, and keep the rest."""
    stream_points(ggxf_proj.transform, file, points, output, **options)
