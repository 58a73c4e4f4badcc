"""``ggxf-proj sample``."""

from typing import Any

import ggxf_proj
from ggxf_proj.cli.options import (
    BUILD,
    CHAIN,
    POINTS,
    READ,
    ModelFile,
    PointOutput,
    PointWords,
    option,
)
from ggxf_proj.cli.shared import command, stream_points

_EXAMPLE = "ggxf-proj sample examples/vale-motion.yaml examples/points.csv"
_OPTIONS = {
    "parameters": option(
        list[str], "NAME", "Give only this parameter. May be repeated.", "--parameter"
    ),
    **{key: CHAIN[key] for key in ("from_crs", "via")},
    **POINTS,
    **{key: BUILD[key] for key in ("epoch", "target_epoch", "always_xy")},
}


@command("sample", _EXAMPLE, _OPTIONS, READ)
def sample(
    file: ModelFile, points: PointWords = None, output: PointOutput = None, **options: Any
) -> None:
    """Look up a model's values and uncertainties at points.

    The values are added to each point as new columns, in the model's own units.
    """
    stream_points(ggxf_proj.sample_points, file, points, output, **options)
