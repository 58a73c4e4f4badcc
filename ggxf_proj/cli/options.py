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
    Path, typer.Argument(metavar="FILE", help="A GGXF file, netCDF or YAML.", readable=False)
]
Json = Annotated[bool, typer.Option("--json", help="Print the report as JSON.")]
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
        help="Text, or a workbook if .xlsx. Default: standard output.",
    ),
]
Output = Annotated[Path, typer.Option("--output", "-o", metavar="OUT", help="The file to write.")]
Folder = Annotated[
    Path | None,
    typer.Option("--dir", metavar="DIR", help="A PROJ_DATA folder. Default: PROJ's user folder."),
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
        str, "TYPE", "Treat producerDefinedContent as this content, such as geoidModel."
    )
}
READ = {
    **CONTENT,
    "group": option(list[str], "NAME", "Use only this group. May be repeated."),
    "reference_epoch": option(str, "EPOCH", "From when rates count, if the file does not say."),
    **FILE,
}
BUILD = {
    "tolerance": option(float, "METRES", "How close PROJ must come. Default: 0.0001."),
    "proj_version": option(str, "X.Y", "Use only what this PROJ release has."),
    "name": option(str, "NAME", "The bundle's name. Default: the file's stem.", "--name"),
    "always_xy": switch("--always-xy", "Longitude or easting first, in and out."),
    "epoch": option(str, "EPOCH", "One epoch for all points: a decimal year or a date.", "--epoch"),
    "target_epoch": option(str, "EPOCH", "Move points from their own epoch to this one."),
    "time_range": option(tuple[str, str], "FIRST LAST", "The epochs that the pipeline accepts."),
    "interpolation": option(
        str, "METHOD", "Use biquadratic or bilinear instead, at a measured cost."
    ),
    "layout": option(
        str, "LAYOUT", "small, balanced (default) or fast: file size against speed.", "--layout"
    ),
    "bbox": option(
        tuple[float, float, float, float], "W S E N", "Keep only what this box of degrees needs."
    ),
    **READ,
}
PLAIN = {
    "plain": switch("--plain", "One PROJ step on files fit for PROJ-data, at a measured cost.")
}
CHOSEN_CRS = {
    "source_crs": option(str, "CRS", "Name the source as this CRS, such as EPSG:6319."),
    "target_crs": option(str, "CRS", "Name the target as this CRS."),
}
CHAIN = {
    "inverse": switch("--inverse", "Apply the model from its target CRS to its source.", "-I"),
    "from_crs": option(str, "CRS", "The input's CRS, on any datum, if not the model's.", "--from"),
    "to_crs": option(str, "CRS", "The output's CRS, on any datum, if not the model's.", "--to"),
    "then": Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE", help="Apply this model next. May be repeated.", readable=False
        ),
    ],
    "via": option(list[str], "CODE", "Change frame by this operation, such as EPSG:9083."),
}
POINTS = {
    "columns": option(
        str,
        "A,B,...",
        "Names or numbers of the coordinate columns, in axis order, then the epoch's.",
    ),
    "order": option(
        str, "PNEZD", "The columns of a file without a header, in any order.", "--order"
    ),
    "height_unit": option(str, "UNIT", "m, ft or us-ft, if the heading does not say."),
    "angles": option(str, "packed", "Angles are DD.MMSS, if the headings do not say.", "--angles"),
    "west_positive": switch("--west-positive", "Longitudes count westward."),
    "sheet": option(str, "NAME", "The workbook's sheet, if several hold points."),
    "decimals": Annotated[
        int | None, typer.Option(min=0, max=20, metavar="N", help="Decimals in the output.")
    ],
    "status": switch("--status", "Add a column with 'ok', or why a point failed."),
    "encoding": option(str, "NAME", "The input's code page, such as cp1250."),
    "force": Force,
}
WRITE = {
    "format": option(
        str, "FORMAT", "netcdf, yaml, ggxf-csv or cf. Default: by extension.", "--format"
    ),
    "compress": switch("--compress", "Deflate netCDF variables."),
    "precision": option(float, "STEP", "Round and pack values to this step, in their own unit."),
}
