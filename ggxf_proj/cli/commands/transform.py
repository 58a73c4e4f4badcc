"""``ggxf-proj transform``."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import ggxf_proj
from ggxf_proj.cli.options import BUILD, CHAIN, POINTS, ModelFile, option, switch
from ggxf_proj.cli.shared import command, stream_points

_EXAMPLE = "ggxf-proj transform examples/vale-geoid.yaml examples/points.csv"
_OWN = {
    "append": switch("--append", "Keep the input's columns, and add the results."),
    "uncertainty": switch(
        "--uncertainty", "Add the standard uncertainty of each changed coordinate to a table."
    ),
    "drop_failed": switch(
        "--drop-failed", "Leave out a point cloud's points, or a vector file's features, that fail."
    ),
    "to_height_unit": option(str, "m|ft|us-ft", "The unit of the output's heights."),
    "dtype": option(str, "float32|float64", "The type of a raster's output."),
    "band": option(int, "N", "The band of a raster that holds the heights. Others are copied."),
    "layer": option(list[str], "NAME", "Transform only this layer of a vector file. Repeatable."),
    "report": option(Path, "FILE", "Write the record of the job, as .json or as an .html page."),
    "scheduler": option(str, "ADDRESS", "Share several input files over this Dask cluster."),
}
_Inputs = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="[INPUT]...",
        help="Point files, workbooks, rasters, point clouds or vector files, or the coordinates "
        "of one point. Default: standard input.",
        show_default=False,
    ),
]
_Output = Annotated[
    str | None,  # A Path would lose the slash that ends a new folder's name.
    typer.Option(
        "--output",
        "-o",
        metavar="OUT",
        help="A file, or a folder for several inputs. Default for points: standard output.",
    ),
]


@command("transform", _EXAMPLE, CHAIN, POINTS, _OWN, BUILD)
def transform(
    file: ModelFile, points: _Inputs = None, output: _Output = None, **options: Any
) -> None:
    """Transform points, rasters, point clouds or vector files.

    The kind of input is told by its content. The model is converted and verified on first use, and
    kept in the cache. The exit status is 1 if a point failed.
    """
    if options["report"]:
        from ggxf_proj.datasets.job_report.command import TYPED

        TYPED.set(sys.argv[1:])
    stream_points(ggxf_proj.transform, file, points, output, takes_many=True, **options)
