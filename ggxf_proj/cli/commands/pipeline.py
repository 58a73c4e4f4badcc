"""``ggxf-proj pipeline``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

from ggxf_proj.cli.options import BUILD, FromCrs, Inverse, Then, ToCrs, Via
from ggxf_proj.cli.shared import command, say

if TYPE_CHECKING:
    from ggxf_proj.inputs.options import Options


@command("pipeline", "ggxf-proj pipeline examples/vale-geoid.yaml --format wkt", BUILD)
def pipeline(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE|DIR", help="A GGXF file, or a bundle's folder.", readable=False
        ),
    ],
    format: Annotated[
        str, typer.Option("--format", metavar="FORMAT", help="proj, wkt or projjson.")
    ] = "proj",
    inverse: Inverse = False,
    from_crs: FromCrs = None,
    to_crs: ToCrs = None,
    then: Then = None,
    via: Via = None,
    **options: Any,
) -> None:
    """Print the pipeline alone. It names the files that 'convert' writes."""
    from ggxf_proj.transformer.chains.joining import Route
    from ggxf_proj.transformer.definitions import described_pipeline

    route = Route(from_crs, to_crs, via=via, inverse=inverse)
    text, notes = described_pipeline(file, format, then, route, cast("Options", options))
    say("\n".join(notes))
    print(text)
