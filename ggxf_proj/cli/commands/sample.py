"""``ggxf-proj sample``."""

from typing import Annotated, Any

import typer

import ggxf_proj
from ggxf_proj.cli.options import (
    READ,
    Columns,
    Decimals,
    Encoding,
    Force,
    FromCrs,
    ModelFile,
    PointFile,
    PointOutput,
    Status,
    Via,
)
from ggxf_proj.cli.shared import command, exit_with_tally, file_or_stream


@command(
    "sample",
    "ggxf-proj sample examples/vale-motion.yaml examples/points.csv",
    ("epoch", "target_epoch", "always_xy", *READ),
)
def sample(
    file: ModelFile,
    points: PointFile = None,
    output: PointOutput = None,
    parameter: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this parameter. May be repeated.")
    ] = None,
    from_crs: FromCrs = None,
    via: Via = None,
    columns: Columns = None,
    decimals: Decimals = None,
    status: Status = False,
    encoding: Encoding = None,
    force: Force = False,
    **options: Any,
) -> None:
    """Append parameter values and uncertainties to points."""
    exit_with_tally(
        ggxf_proj.sample_points(
            file,
            file_or_stream(points),
            file_or_stream(output),
            parameters=parameter,
            from_crs=from_crs,
            via=via,
            columns=columns.split(",") if columns else None,
            decimals=decimals,
            status=status,
            encoding=encoding,
            force=force,
            **options,
        )
    )
