"""``ggxf-proj pipeline``."""

from pathlib import Path
from typing import Annotated, Any, cast

import typer

from ggxf_proj.cli.options import (
    BUILD,
    CHAIN,
    PLAIN,
)
from ggxf_proj.cli.shared import command, say

_FILE = typer.Argument(
    metavar="FILE|DIR", help="A GGXF file, or a folder that 'convert' wrote.", readable=False
)
_FORMAT = typer.Option(
    "--format",
    metavar="FORMAT",
    help="proj (default), wkt or projjson. The last two add the CRSs, accuracy and area.",
)
_EXPLAIN = typer.Option(
    "--explain", help="Print the pipeline's stages and their files in plain words."
)


@command(
    "pipeline", "ggxf-proj pipeline examples/vale-geoid.yaml --format wkt", CHAIN, PLAIN, BUILD
)
def pipeline(
    file: Annotated[Path, _FILE],
    format: Annotated[str, _FORMAT] = "proj",
    explain: Annotated[bool, _EXPLAIN] = False,
    **options: Any,
) -> None:
    """Print a model's PROJ pipeline, without writing files.

    The pipeline names the files that 'convert' writes with the same options.
    """
    from ggxf_proj.inputs.options import Options
    from ggxf_proj.transformer.chains.route import Route
    from ggxf_proj.transformer.definitions import described_pipeline

    chain = {key: options.pop(key) for key in CHAIN}
    route = Route.of(file, cast(Options, options), **chain)
    text, notes = described_pipeline(file, route, format, explain)
    say("\n".join(notes))
    print(text)
