"""The options that put a model in a chain."""

from pathlib import Path
from typing import Annotated

import typer

Inverse = Annotated[
    bool, typer.Option("--inverse", "-I", help="Apply the model from its target CRS to its source.")
]
FromCrs = Annotated[
    str | None,
    typer.Option(
        "--from", metavar="CRS", help="The input's CRS, on any datum, if not the model's."
    ),
]
ToCrs = Annotated[
    str | None,
    typer.Option("--to", metavar="CRS", help="The output's CRS, on any datum, if not the model's."),
]
Then = Annotated[
    list[Path] | None,
    typer.Option(
        "--then", metavar="FILE", help="Apply this model next. May be repeated.", readable=False
    ),
]
Via = Annotated[
    list[str] | None,
    typer.Option(
        "--via", metavar="CODE", help="Change frame by this operation, such as EPSG:9083."
    ),
]
