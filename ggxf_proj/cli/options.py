"""The arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer


def option(kind: Any, *flags: str, help: str, metavar: str | None = None) -> Any:
    return Annotated[kind, typer.Option(*flags, help=help, metavar=metavar, show_default=False)]


ModelFile = Annotated[
    Path, typer.Argument(metavar="FILE", help="A GGXF file, netCDF or YAML.", readable=False)
]
Json = Annotated[bool, typer.Option("--json", help="Print the report as JSON.")]
Force = Annotated[bool, typer.Option("--force", help="Overwrite files that are in the way.")]
SHARED: dict[str, Any] = {
    "tolerance": option(
        float | None, help="How close PROJ must come. Default: 0.0001.", metavar="METRES"
    ),
    "proj_version": option(str | None, help="Use only what this PROJ release has.", metavar="X.Y"),
    "name": option(
        str | None, "--name", help="The bundle's name. Default: the file's stem.", metavar="NAME"
    ),
    "always_xy": option(bool, "--always-xy", help="Longitude or easting first, in and out."),
    "epoch": option(
        str | None,
        "--epoch",
        help="One epoch for all points: a decimal year or a date.",
        metavar="EPOCH",
    ),
    "target_epoch": option(
        str | None, help="Move points from their own epoch to this one.", metavar="EPOCH"
    ),
    "time_range": option(
        tuple[str, str] | None, help="The epochs that the pipeline accepts.", metavar="FIRST LAST"
    ),
    "interpolation": option(
        str | None,
        help="Use biquadratic or bilinear instead, at a measured cost.",
        metavar="METHOD",
    ),
    "layout": option(
        str | None,
        "--layout",
        help="small, balanced (default) or fast: file size against speed.",
        metavar="LAYOUT",
    ),
    "bbox": option(
        tuple[float, float, float, float] | None,
        "--bbox",
        help="Keep only what this box of degrees needs.",
        metavar="W S E N",
    ),
    "content": option(
        str | None,
        "--content",
        help="Treat producerDefinedContent as this content, such as geoidModel.",
        metavar="TYPE",
    ),
    "group": option(list[str] | None, help="Use only this group. May be repeated.", metavar="NAME"),
    "reference_epoch": option(
        str | None, help="From when rates count, if the file does not say.", metavar="EPOCH"
    ),
    "grid_dir": option(
        Path | None, help="Another folder to find a YAML file's data files in.", metavar="DIR"
    ),
    "allow_outside": option(
        bool, "--allow-outside", help="Let a YAML file read data files from any local folder."
    ),
}
FILE = ("grid_dir", "allow_outside")
READ = ("content", "group", "reference_epoch", *FILE)
BUILD = tuple(SHARED)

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
PointFile = Annotated[
    Path | None,
    typer.Argument(
        metavar="[POINTS]",
        help="Whitespace columns or CSV. Default: standard input.",
        readable=False,
    ),
]
PointOutput = Annotated[
    Path | None, typer.Option("--output", "-o", metavar="FILE", help="Default: standard output.")
]
Columns = Annotated[
    str | None,
    typer.Option(
        metavar="A,B,...",
        help="Names or numbers of the coordinate columns, in axis order, then the epoch's.",
    ),
]
Decimals = Annotated[
    int | None, typer.Option(min=0, max=20, metavar="N", help="Decimals in the output.")
]
Status = Annotated[
    bool, typer.Option("--status", help="Add a column with 'ok', or why a point failed.")
]
Encoding = Annotated[
    str | None, typer.Option(metavar="NAME", help="The input's code page, such as cp1250.")
]
Output = Annotated[Path, typer.Option("--output", "-o", metavar="OUT", help="The file to write.")]
Format = Annotated[
    str | None,
    typer.Option(
        "--format", metavar="FORMAT", help="netcdf, yaml, ggxf-csv or cf. Default: by extension."
    ),
]
Compress = Annotated[bool, typer.Option("--compress", help="Deflate netCDF variables.")]
Precision = Annotated[
    float | None,
    typer.Option(metavar="STEP", help="Round and pack values to this step, in their own unit."),
]
Folder = Annotated[
    Path | None,
    typer.Option("--dir", metavar="DIR", help="A PROJ_DATA folder. Default: PROJ's user folder."),
]
