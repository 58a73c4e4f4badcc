"""``ggxf-proj transform``."""

from typing import Any

import ggxf_proj
from ggxf_proj.cli.options import BUILD, CHAIN, POINTS, ModelFile, PointFile, PointOutput
from ggxf_proj.cli.shared import command, stream_points

_EXAMPLE = "ggxf-proj transform examples/vale-geoid.yaml examples/points.csv"


@command("transform", _EXAMPLE, CHAIN, POINTS, BUILD)
def transform(
    file: ModelFile, points: PointFile = None, output: PointOutput = None, **options: Any
) -> None:
    """Transform the coordinates in a point file, and keep its other columns."""
    stream_points(ggxf_proj.transform, file, points, output, **options)
