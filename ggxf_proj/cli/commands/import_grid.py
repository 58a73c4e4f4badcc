"""``ggxf-proj import``."""

from pathlib import Path
from typing import Annotated, Any

import typer

import ggxf_proj
from ggxf_core.quoting import printable
from ggxf_proj.cli.options import (
    OUTSIDE,
    WRITE,
    Force,
    Output,
    option,
)
from ggxf_proj.cli.shared import command, say, say_written

_EXAMPLE = (
    "ggxf-proj import examples/vale-geoid.gxf -o imported.ggxf \\\n"
    "  --content geoidModel --source-crs EPSG:7912 --target-crs EPSG:5714"
)
_OPTIONS = {
    "content": option(str, "TYPE", "The content type, such as geoidModel."),
    "source_crs": option(str, "CRS", "The CRS that the model starts from: a code or WKT."),
    "target_crs": option(str, "CRS", "The CRS that the model leads to."),
    "interpolation_crs": option(str, "CRS", "The CRS in which the grid's nodes lie."),
    "unit": option(str, "UNIT", "The values' unit, such as metre.", "--unit"),
    "metadata": option(Path, "FILE.yaml", "A YAML file of entries for the GGXF header."),
    "parameters": option(
        list[str],
        "NAME",
        "The parameter that a band holds. Give it once for each band, in order.",
        "--parameter",
    ),
    "variables": option(list[str], "NAME", "A CF variable to take. May be repeated.", "--variable"),
    "interpolation": option(str, "METHOD", "bilinear, biquadratic or bicubic."),
    "columns": option(str, "A,B,...", "The columns of a table of nodes."),
    "west_positive": option(
        bool, None, "Longitudes, or their shifts, count westward.", "--west-positive"
    ),
    "nodata": option(
        float, "VALUE", "The value that marks holes, if the file does not declare it."
    ),
}
_SOURCES = "A grid file, one file for each of its regions, or the files of IFDM2022."


@command("import", _EXAMPLE, _OPTIONS, WRITE, {"force": Force}, OUTSIDE)
def import_grid(
    sources: Annotated[list[Path], typer.Argument(metavar="SRC...", help=_SOURCES, readable=False)],
    output: Output,
    **options: Any,
) -> None:
    """Make a GGXF file from a grid in another format.

    It reads NTv2, GTX, Geodetic TIFF, NGS, BYN, ISG, GXF, CF netCDF and other grids.
    """
    if options["columns"]:
        options["columns"] = options["columns"].split(",")
    say_written(ggxf_proj.import_grid(sources, output, **options))
    facts = ggxf_proj.info(output)
    values = ", ".join(f"{item['name']} ({item['unit']})" for item in facts["parameters"])
    methods = " and ".join(sorted({group["interpolation"] for group in facts["groups"]}))
    say(printable(f"It holds {values}, on {facts['interpolation_crs']['name']}, read {methods}."))
