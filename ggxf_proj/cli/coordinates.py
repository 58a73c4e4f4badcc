"""The commands that stream points."""

from pathlib import Path
from typing import Annotated, Any

import typer

import ggxf_proj
from ggxf_proj.cli.chain_options import FromCrs, Inverse, Then, ToCrs, Via
from ggxf_proj.cli.shared import BUILD, READ, Force, ModelFile, command, say

PointFile = Annotated[
    Path | None,
    typer.Argument(
        metavar="[POINTS]",
        help="Whitespace columns or CSV. Default: standard input.",
        readable=False,
    ),
]
Output = Annotated[
    Path | None, typer.Option("--output", "-o", metavar="FILE", help="Default: standard output.")
]
Columns = Annotated[
    str | None,
    typer.Option(
        metavar="A,B,...",
        help="Names or numbers of the coordinate columns, in axis order, then the epoch's.",
    ),
]
Decimals = Annotated[
    int | None, typer.Option(min=0, max=20, metavar="N", help="Decimals in the output.")
]
Status = Annotated[
    bool, typer.Option("--status", help="Add a column with 'ok', or why a point failed.")
]
Encoding = Annotated[
    str | None, typer.Option(metavar="NAME", help="The input's code page, such as cp1250.")
]


@command("transform", "ggxf-proj transform examples/vale-geoid.yaml examples/points.csv", BUILD)
def transform(
    file: ModelFile,
    points: PointFile = None,
    output: Output = None,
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
    _finish(
        ggxf_proj.transform(
            file,
            _stream(points),
            _stream(output),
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


@command(
    "sample",
    "ggxf-proj sample examples/vale-motion.yaml examples/points.csv",
    ("epoch", "target_epoch", "always_xy", *READ),
)
def sample(
    file: ModelFile,
    points: PointFile = None,
    output: Output = None,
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
    _finish(
        ggxf_proj.sample_points(
            file,
            _stream(points),
            _stream(output),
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


def _stream(path: Path | None) -> Path | None:
    return None if str(path) == "-" else path


def _finish(tally: "ggxf_proj.Tally") -> None:
    say(tally)
    raise typer.Exit(2 if tally.failures["unreadable"] else 1 if tally.failed else 0)
