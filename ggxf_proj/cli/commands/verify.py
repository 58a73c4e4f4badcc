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
        Path | None,
        typer.Option(
            metavar="DIR",
            help="Check the files in this folder as they are. Default: a fresh conversion.",
        ),
    ] = None,
    runner: Annotated[
        str,
        typer.Option(
            "--with", metavar="PROJ", help="pyproj (default), or cct for the system's PROJ."
        ),
    ] = "pyproj",
    report: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE.html", help="Also write the report as one self-contained web page."
        ),
    ] = None,
    force: Force = False,
    json: Json = False,
    **options: Any,
) -> None:
    """Check that PROJ gives the results that the model defines.

    The converted model runs in real PROJ, at the producer's check points and at probes, which are
    test points spread over the model. The exit status is 1 if a check failed.
    """
    result = ggxf_proj.verify(file, bundle, runner=runner, report=report, force=force, **options)
    exit_with(result, json)
