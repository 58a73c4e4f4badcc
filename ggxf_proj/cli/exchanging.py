"""The commands that check, write and import GGXF."""

from pathlib import Path
from typing import Annotated, Any

import typer

import ggxf_proj
from ggxf_core.quoting import printable
from ggxf_proj.cli.shared import (
    FILE,
    READ,
    Force,
    Json,
    ModelFile,
    command,
    exit_with,
    say,
    warn,
)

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
Crs = Annotated[str | None, typer.Option(metavar="CRS", help="A code such as EPSG:4258, or WKT.")]


@command("validate", "ggxf-proj validate examples/vale-geoid.yaml", ("content", *FILE))
def validate(file: ModelFile, json: Json = False, **options: Any) -> None:
    """Check a file against Annex A of GGXF, and warn of what makes coordinates wrong."""
    result = ggxf_proj.validate(file, **options)
    exit_with(result, json)


@command("export", "ggxf-proj export examples/vale-geoid.yaml -o vale.ggxf --compress", READ)
def export(
    file: ModelFile,
    output: Output,
    format: Format = None,
    compress: Compress = False,
    precision: Precision = None,
    bbox: Annotated[
        tuple[float, float, float, float] | None,
        typer.Option(metavar="W S E N", help="Keep only what this box of degrees needs."),
    ] = None,
    check_points: Annotated[int, typer.Option(metavar="N", help="Add generated check points.")] = 0,
    force: Force = False,
    **options: Any,
) -> None:
    """Write a model as GGXF netCDF (.ggxf), GGXF YAML (.yaml) or CF netCDF (.nc)."""
    options |= {"format": format, "compress": compress, "precision": precision, "bbox": bbox}
    _report(ggxf_proj.export(file, output, check_points=check_points, force=force, **options))


@command(
    "import",
    "ggxf-proj import examples/vale-geoid.gxf -o imported.ggxf --content geoidModel "
    "--source-crs EPSG:7912 --target-crs EPSG:5714",
    ("allow_outside",),
)
def import_grid(
    sources: Annotated[
        list[Path],
        typer.Argument(
            metavar="SRC...", help="A grid, its regions, or the files of IFDM2022.", readable=False
        ),
    ],
    output: Output,
    content: Annotated[
        str | None, typer.Option(metavar="TYPE", help="The content type, such as geoidModel.")
    ] = None,
    source_crs: Crs = None,
    target_crs: Crs = None,
    interpolation_crs: Crs = None,
    unit: Annotated[
        str | None, typer.Option("--unit", metavar="UNIT", help="The values' unit, such as metre.")
    ] = None,
    metadata: Annotated[
        Path | None, typer.Option(metavar="FILE.yaml", help="Entries for the GGXF header.")
    ] = None,
    parameter: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Each band's parameter, in turn.")
    ] = None,
    variable: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A CF variable to take. May be repeated."),
    ] = None,
    interpolation: Annotated[
        str | None, typer.Option(metavar="METHOD", help="bilinear, biquadratic or bicubic.")
    ] = None,
    format: Format = None,
    compress: Compress = False,
    precision: Precision = None,
    force: Force = False,
    **options: Any,
) -> None:
    """Write an NTv2, GTX, Geodetic TIFF, NGS, BYN, ISG, GXF, CF or other grid as GGXF."""
    written = ggxf_proj.import_grid(
        sources,
        output,
        content=content,
        source_crs=source_crs,
        target_crs=target_crs,
        interpolation_crs=interpolation_crs,
        unit=unit,
        metadata=metadata,
        parameters=parameter,
        variables=variable,
        interpolation=interpolation,
        format=format,
        compress=compress,
        precision=precision,
        force=force,
        **options,
    )
    _report(written)
    facts = ggxf_proj.info(output)
    values = ", ".join(f"{item['name']} ({item['unit']})" for item in facts["parameters"])
    methods = " and ".join(sorted({group["interpolation"] for group in facts["groups"]}))
    say(printable(f"It holds {values}, on {facts['interpolation_crs']['name']}, read {methods}."))


def _report(written: "ggxf_proj.Written") -> None:
    warn(written.warnings)
    more = f" and {len(written.files) - 1} data file(s)" * (len(written.files) > 1)
    say(printable(f"Wrote {written.files[0]}{more}"))
