"""``ggxf-proj verify``."""

from pathlib import Path
from typing import Annotated, Any

import typer

import ggxf_proj
from ggxf_proj.cli.options import BUILD, CHOSEN_CRS, PLAIN, Force, Json, ModelFile
from ggxf_proj.cli.shared import command, exit_with


@command("verify", "ggxf-proj verify examples/vale-geoid.yaml", PLAIN, CHOSEN_CRS, BUILD)
def verify(
    file: ModelFile,
    bundle: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Check these files, as they are.")
    ] = None,
    runner: Annotated[
        str, typer.Option("--with", metavar="PROJ", help="pyproj, or cct for the system's PROJ.")
    ] = "pyproj",
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Also write a page for the record.")
    ] = None,
    force: Force = False,
    json: Json = False,
    **options: Any,
) -> None:
    """Run a conversion through real PROJ, at the file's check points and at seeded probes."""
    result = ggxf_proj.verify(file, bundle, runner=runner, report=report, force=force, **options)
    exit_with(result, json)
