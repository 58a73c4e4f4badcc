"""``ggxf-proj transform``."""

from typing import Any

import ggxf_proj
from ggxf_proj.cli.options import (
    BUILD,
    Columns,
    Decimals,
    Encoding,
    Force,
    FromCrs,
    Inverse,
    ModelFile,
    PointFile,
    PointOutput,
    Status,
    Then,
    ToCrs,
    Via,
)
from ggxf_proj.cli.shared import command, exit_with_tally, file_or_stream


@command("transform", "ggxf-proj transform examples/vale-geoid.yaml examples/points.csv", BUILD)
def transform(
    file: ModelFile,
    points: PointFile = None,
    output: PointOutput = None,
    inverse: Inverse = False,
    from_crs: FromCrs = None,
    to_crs: ToCrs = None,
    then: Then = None,
    via: Via = None,
    columns: Columns = None,
    decimals: Decimals = None,
    status: Status = False,
    encoding: Encoding = None,
    force: Force = False,
    **options: Any,
) -> None:
    """Transform the coordinates in a point file, and keep its other columns."""
    exit_with_tally(
        ggxf_proj.transform(
            file,
            file_or_stream(points),
            file_or_stream(output),
            inverse=inverse,
            from_crs=from_crs,
            to_crs=to_crs,
            then=then,
            via=via,
            columns=columns.split(",") if columns else None,
            decimals=decimals,
            status=status,
            encoding=encoding,
            force=force,
            **options,
        )
    )
