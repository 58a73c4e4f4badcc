"""``ggxf-proj import``."""

from pathlib import Path
from typing import Annotated, Any

import typer

import ggxf_proj
from ggxf_core.quoting import printable
from ggxf_proj.cli.options import Compress, Force, Format, Output, Precision
from ggxf_proj.cli.shared import command, say, say_written

Crs = Annotated[str | None, typer.Option(metavar="CRS", help="A code such as EPSG:4258, or WKT.")]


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
    say_written(written)
    facts = ggxf_proj.info(output)
    values = ", ".join(f"{item['name']} ({item['unit']})" for item in facts["parameters"])
    methods = " and ".join(sorted({group["interpolation"] for group in facts["groups"]}))
    say(printable(f"It holds {values}, on {facts['interpolation_crs']['name']}, read {methods}."))
