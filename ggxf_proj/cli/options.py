"""The arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer


def option(kind: Any, metavar: str | None, help: str, *flags: str) -> Any:
    """The annotation of an option that may be left out. By default its keyword gives its flag."""
    declared = typer.Option(*flags, help=help, metavar=metavar, show_default=False)
    return Annotated[kind | None, declared]


def switch(flag: str, help: str, *short: str) -> Any:
    """The annotation of an option that takes no value."""
    return Annotated[bool, typer.Option(flag, *short, help=help)]


ModelFile = Annotated[
    Path,
    typer.Argument(
        metavar="FILE",
        help="The model: a GGXF file, another grid, or a grid's name in PROJ's folders.",
        readable=False,
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
Force = Annotated[bool, typer.Option("--force", help="Overwrite files that are in the way.")]

PointWords = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="[POINTS]",
        help="A text file, an Excel workbook, or the coordinates of one point. "
        "Default: standard input.",
        show_default=False,
    ),
]
PointOutput = Annotated[
    Path | None,
    typer.Option(
        "--output",
        "-o",
        metavar="FILE",
        help="A text file, or a workbook if it ends in .xlsx. Default: standard output.",
    ),
]
Output = Annotated[Path, typer.Option("--output", "-o", metavar="OUT", help="The file to write.")]
Folder = Annotated[
    Path | None,
    typer.Option(
        "--dir",
        metavar="DIR",
        help="The PROJ data folder for installed models. Default: PROJ's user folder.",
    ),
]

# The tables below go to `command`. Each key is the keyword that the library takes.
OUTSIDE = {
    "allow_outside": switch(
        "--allow-outside", "Let a YAML file read data files from any local folder."
    )
}
FILE = {
    "grid_dir": option(Path, "DIR", "Another folder to find a YAML file's data files in."),
    **OUTSIDE,
}
CONTENT = {
    "content": option(
        str,
        "TYPE",
        "Treat a file labelled producerDefinedContent as this content type, such as geoidModel.",
    )
}
READ = {
    **CONTENT,
    "group": option(list[str], "NAME", "Use only this group of grids. May be repeated."),
    "reference_epoch": option(
        str, "EPOCH", "The epoch from which rates count, if the file does not say."
    ),
    **FILE,
}
BUILD = {
    "tolerance": option(
        float,
        "METRES",
        "How close PROJ must come to the result that GGXF defines. Default: 0.0001.",
    ),
    "proj_version": option(
        str, "X.Y", "Use only what this PROJ release has, or else name the release that is needed."
    ),
    "name": option(
        str,
        "NAME",
        "The name of the converted files. Default: the model's file name, made safe for PROJ.",
        "--name",
    ),
    "always_xy": switch(
        "--always-xy", "Put longitude or easting first, in the input and the output."
    ),
    "epoch": option(
        str,
        "EPOCH",
        "Use this epoch for all points, so that they need none. An epoch is a decimal year "
        "or a date.",
        "--epoch",
    ),
    "target_epoch": option(
        str,
        "EPOCH",
        "Move points from their own epoch to this one. A velocity grid needs this to move them.",
    ),
    "time_range": option(
        tuple[str, str], "FIRST LAST", "The first and last epoch that points may have."
    ),
    "interpolation": option(
        str,
        "METHOD",
        "Use bilinear or biquadratic instead of the producer's method, and report the difference.",
    ),
    "layout": option(
        str,
        "LAYOUT",
        "small, balanced (default) or fast. A faster layout makes larger files.",
        "--layout",
    ),
    "bbox": option(
        tuple[float, float, float, float],
        "W S E N",
        "Keep only the part of the model for this box: west, south, east and north, in degrees.",
    ),
    **READ,
}
PLAIN = {
    "plain": switch(
        "--plain",
        "Use one PROJ step and conventional files, as PROJ-data has, and report the difference.",
    )
}
CHOSEN_CRS = {
    "source_crs": option(str, "CRS", "Label the model's source as this CRS, such as EPSG:6319."),
    "target_crs": option(str, "CRS", "Label the model's target as this CRS."),
}
CHAIN = {
    "inverse": switch("--inverse", "Apply the model from its target CRS to its source.", "-I"),
    "from_crs": option(
        str, "CRS", "The input's CRS, on any datum, if it is not the model's.", "--from"
    ),
    "to_crs": option(
        str, "CRS", "The output's CRS, on any datum, if it is not the model's.", "--to"
    ),
    "then": Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE", help="Apply this model next. May be repeated.", readable=False
        ),
    ],
    "via": option(
        list[str], "CODE", "Change reference frame by this operation, such as EPSG:9083."
    ),
}
POINTS = {
    "columns": option(
        str,
        "A,B,...",
        "The names or numbers of the coordinate columns in axis order, then of the epoch column.",
    ),
    "order": option(
        str,
        "PNEZD",
        "The columns of a file without a header: point, northing, easting, height, "
        "description, in any order.",
        "--order",
    ),
    "height_unit": option(
        str, "UNIT", "The unit of heights, if the input does not say: m, ft or us-ft."
    ),
    "angles": option(
        str, "packed", "Read angles as DD.MMSS, if the headings do not say.", "--angles"
    ),
    "west_positive": switch("--west-positive", "Read longitudes as positive to the west."),
    "sheet": option(str, "NAME", "The workbook's sheet to read, if several hold points."),
    "decimals": Annotated[
        int | None,
        typer.Option(
            min=0, max=20, metavar="N", help="The number of decimals in the output, from 0 to 20."
        ),
    ],
    "status": switch("--status", "Add a column with 'ok', or why a point failed."),
    "encoding": option(str, "NAME", "The input's text encoding, such as cp1250."),
    "force": Force,
}
WRITE = {
    "format": option(
        str,
        "FORMAT",
        "netcdf, yaml, ggxf-csv or cf. Default: by the output's extension.",
        "--format",
    ),
    "compress": switch("--compress", "Compress a netCDF file, without loss."),
    "precision": option(float, "STEP", "Round and pack values to this step, in their own unit."),
}
