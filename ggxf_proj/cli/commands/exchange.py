"""The commands that check GGXF files, and exchange them with other formats."""

from pathlib import Path
from typing import Annotated, Any

import typer

import ggxf_proj
from ggxf_core.quoting import printable
from ggxf_proj.cli.options import (
    BUILD,
    CONTENT,
    FILE,
    OUTSIDE,
    READ,
    WRITE,
    Force,
    Json,
    ModelFile,
    Output,
    option,
)
from ggxf_proj.cli.shared import command, exit_with, say, say_written


@command("validate", "ggxf-proj validate examples/vale-geoid.yaml", CONTENT, FILE)
def validate(file: ModelFile, json: Json = False, **options: Any) -> None:
    """Check a GGXF file against the standard.

    It applies the rules of Annex A of GGXF, and also warns of what would make coordinates wrong.
    The exit status is 1 if the file breaks a rule.
    """
    exit_with(ggxf_proj.validate(file, **options), json)


_EXPORT_EXAMPLE = "ggxf-proj export examples/vale-geoid.yaml -o vale.ggxf --compress"


@command("export", _EXPORT_EXAMPLE, WRITE, {"bbox": BUILD["bbox"], "force": Force}, READ)
def export(
    file: ModelFile,
    output: Output,
    check_points: Annotated[
        int, typer.Option(metavar="N", help="Add this many generated check points. Default: 0.")
    ] = 0,
    **options: Any,
) -> None:
    """Write a model as GGXF netCDF, GGXF YAML or CF netCDF.

    The extensions of these formats are .ggxf, .yaml and .nc.
    """
    say_written(ggxf_proj.export(file, output, check_points=check_points, **options))


_IMPORT_EXAMPLE = (
    "ggxf-proj import examples/vale-geoid.gxf -o imported.ggxf \\\n"
    "  --content geoidModel --source-crs EPSG:7912 --target-crs EPSG:5714"
)
_IMPORT_OPTIONS = {
    "content": option(str, "TYPE", "The content type, such as geoidModel."),
    "source_crs": option(str, "CRS", "The CRS that the model starts from: a code or WKT."),
    "target_crs": option(str, "CRS", "The CRS that the model leads to."),
    "interpolation_crs": option(str, "CRS", "The CRS in which the grid's nodes lie."),
    "unit": option(
        list[str],
        "UNIT",
        "The values' unit, such as metre. Give one for all bands, or one for each.",
        "--unit",
    ),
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


@command("import", _IMPORT_EXAMPLE, _IMPORT_OPTIONS, WRITE, {"force": Force}, OUTSIDE)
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
