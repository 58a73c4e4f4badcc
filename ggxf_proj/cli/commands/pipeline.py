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
    metavar="FILE|DIR", help="A GGXF file, or a bundle's folder.", readable=False
)
_FORMAT = typer.Option("--format", metavar="FORMAT", help="proj, wkt or projjson.")
_EXPLAIN = typer.Option("--explain", help="Print its stages and their files in plain words.")


@command(
    "pipeline", "ggxf-proj pipeline examples/vale-geoid.yaml --format wkt", CHAIN, PLAIN, BUILD
)
def pipeline(
    file: Annotated[Path, _FILE],
    format: Annotated[str, _FORMAT] = "proj",
    explain: Annotated[bool, _EXPLAIN] = False,
    **options: Any,
) -> None:
    """Print the pipeline alone. It names the files that 'convert' writes."""
    from ggxf_proj.inputs.options import Options
    from ggxf_proj.transformer.chains.joining import Route
    from ggxf_proj.transformer.definitions import described_pipeline

    inverse, from_crs, to_crs, then, via = map(options.pop, CHAIN)
    route = Route(from_crs, to_crs, via=via, inverse=inverse)
    text, notes = described_pipeline(file, format, then, route, cast(Options, options), explain)
    say("\n".join(notes))
    print(text)
