"""The commands that convert, verify and show a model."""

import shlex
from pathlib import Path
from typing import Annotated, Any, cast

import typer

import ggxf_proj
from ggxf_core.quoting import printable
from ggxf_proj.cli.options import (
    BUILD,
    CHAIN,
    CHOSEN_CRS,
    PLAIN,
    READ,
    Force,
    Json,
    ModelFile,
    option,
)
from ggxf_proj.cli.shared import VERBOSE, as_asked, command, exit_with, print_json, say, warn


@command("convert", "ggxf-proj convert examples/vale-geoid.yaml -o out", PLAIN, CHOSEN_CRS, BUILD)
def convert(
    file: ModelFile,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to write to.")
    ],
    verify: Annotated[
        bool,
        typer.Option(help="Verify the files in PROJ before keeping them (default), or skip that."),
    ] = True,
    force: Force = False,
    json: Json = False,
    **options: Any,
) -> None:
    """Write the files that PROJ needs, and verify them.

    The files are called a bundle. The PROJ pipeline that runs them goes to standard output, and the
    verification report to standard error.
    """
    try:
        bundle = ggxf_proj.convert(file, output, verify=verify, force=force, **options)
    except ggxf_proj.VerificationError as error:
        if json:
            print_json({"files": [], "pipeline": None, "verification": error.report.to_dict()})
        raise
    if json:
        content = {
            "files": bundle.files,
            "pipeline": bundle.pipeline,
            "oldest_proj": bundle.manifest.oldest_proj,
            "warnings": bundle.warnings,
            "verification": bundle.report and bundle.report.to_dict(),
        }
        return print_json(content)
    if bundle.report:
        say(as_asked(bundle.report))
    else:
        warn(bundle.warnings)
    say(_how_to_use(bundle))
    if bundle.pipeline:
        print(bundle.pipeline)


def _how_to_use(bundle: "ggxf_proj.Bundle") -> str:
    wrote = printable(f"Wrote {len(bundle.files)} files to {bundle.directory}")
    record = bundle.manifest.operation
    if record is None:
        return f"{wrote}. This content has no operation, so no pipeline: 'sample' gives its values."
    folder = printable(bundle.directory.resolve())
    pipeline = f"{folder}/{bundle.name}.pipeline"
    span = record.time_range
    epochs = f" Points need an epoch from {span[0]:g} to {span[1]:g}." if span else ""
    return (
        f"{wrote}, for PROJ {bundle.manifest.oldest_proj} or later.{epochs} To use them:\n"
        f"  pyproj.datadir.append_data_dir({folder!r})\n"
        f"  pyproj.Transformer.from_pipeline(open({pipeline!r}).read())\n"
        f"  PROJ_USER_WRITABLE_DIRECTORY={shlex.quote(folder)} cct -d 9 $(cat "
        f"{shlex.quote(pipeline)})"
    )


_FILE_OR_BUNDLE = typer.Argument(
    metavar="FILE|DIR", help="A GGXF file, or a folder that 'convert' wrote.", readable=False
)
_FORMAT = typer.Option(
    "--format",
    metavar="FORMAT",
    help="proj (default), wkt or projjson. The last two add the CRSs, accuracy and area.",
)
_EXPLAIN = typer.Option(
    "--explain", help="Print the pipeline's stages and their files in plain words."
)


@command(
    "pipeline", "ggxf-proj pipeline examples/vale-geoid.yaml --format wkt", CHAIN, PLAIN, BUILD
)
def pipeline(
    file: Annotated[Path, _FILE_OR_BUNDLE],
    format: Annotated[str, _FORMAT] = "proj",
    explain: Annotated[bool, _EXPLAIN] = False,
    **options: Any,
) -> None:
    """Print a model's PROJ pipeline, without writing files.

    The pipeline names the files that 'convert' writes with the same options.
    """
    from ggxf_proj.inputs.options import Options
    from ggxf_proj.transformer.chains.route import Route
    from ggxf_proj.transformer.definitions import described_pipeline

    chain = {key: options.pop(key) for key in CHAIN}
    route = Route.of(file, cast(Options, options), **chain)
    text, notes = described_pipeline(file, route, format, explain, VERBOSE.get())
    say(as_asked("\n".join(notes)))
    print(text)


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
    points: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Also check a table of your own: places with expected values or coordinates.",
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
    result = ggxf_proj.verify(
        file, bundle, points=points, runner=runner, report=report, force=force, **options
    )
    exit_with(result, json)


@command("info", "ggxf-proj info examples/vale-motion.yaml", READ)
def info(file: ModelFile, json: Json = False, **options: Any) -> None:
    """Show a model's content, CRSs, grids and time functions."""
    from ggxf_proj.model.description import as_text

    content = ggxf_proj.info(file, **options)
    if json:
        print_json(content)
    else:
        print(as_text(content))
        warn(content["warnings"])


_PLOT_OPTIONS = {
    "parameter": option(str, "NAME", "The parameter to map. Default: the first."),
    "force": Force,
    "epoch": option(str, "EPOCH", "Map the model at this decimal year or date.", "--epoch"),
}
_PICTURE = typer.Option("--output", "-o", metavar="PICTURE", help="A .png, .svg or .pdf file.")


@command("plot", "ggxf-proj plot examples/vale-motion.yaml -o motion.png", _PLOT_OPTIONS, READ)
def plot(file: ModelFile, output: Annotated[Path, _PICTURE], **options: Any) -> None:
    """Draw a map of a model.

    The picture shows one parameter, with the grids, holes, check points and time functions. It
    needs the 'plot' extra. The model is sampled at 720 by 720 points, so a hole smaller than a
    pixel may not show.
    """
    ggxf_proj.plot(file, output, **options)
