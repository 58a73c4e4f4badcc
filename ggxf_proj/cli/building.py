"""The commands that make and check bundles, and describe a model."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

import ggxf_proj
from ggxf_core.quoting import printable
from ggxf_proj.cli.chain_options import FromCrs, Inverse, Then, ToCrs, Via
from ggxf_proj.cli.shared import (
    BUILD,
    READ,
    Force,
    Json,
    ModelFile,
    command,
    exit_with,
    print_json,
    say,
    warn,
)

if TYPE_CHECKING:
    from ggxf_proj.inputs.options import Options


@command("convert", "ggxf-proj convert examples/vale-geoid.yaml -o out", BUILD)
def convert(
    file: ModelFile,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to write to.")
    ],
    verify: Annotated[
        bool, typer.Option(help="Verify the bundle in PROJ before keeping it.")
    ] = True,
    force: Force = False,
    json: Json = False,
    **options: Any,
) -> None:
    """Write the files that PROJ needs, verify them, and print the pipeline."""
    try:
        bundle = ggxf_proj.convert(file, output, verify=verify, force=force, **options)
    except ggxf_proj.VerificationError as error:
        if json:
            print_json({"files": [], "pipeline": None, "verification": error.report.to_dict()})
        raise
    if json:
        print_json(
            {
                "files": bundle.files,
                "pipeline": bundle.pipeline,
                "oldest_proj": bundle.manifest.oldest_proj,
                "warnings": bundle.warnings,
                "verification": bundle.report and bundle.report.to_dict(),
            }
        )
        return
    if bundle.report:
        say(bundle.report)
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
    epochs = (
        " Points need an epoch from {:g} to {:g}.".format(*record.time_range)
        if record.time_range
        else ""
    )
    return (
        f"{wrote}, for PROJ {bundle.manifest.oldest_proj} or later.{epochs} To use them:\n"
        f"  pyproj.datadir.append_data_dir({folder!r})\n"
        f"  pyproj.Transformer.from_pipeline(open({pipeline!r}).read())\n"
        f"  PROJ_USER_WRITABLE_DIRECTORY={shlex.quote(folder)} cct -d 9 $(cat "
        f"{shlex.quote(pipeline)})"
    )


@command("pipeline", "ggxf-proj pipeline examples/vale-geoid.yaml --format wkt", BUILD)
def pipeline(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE|DIR", help="A GGXF file, or a bundle's folder.", readable=False
        ),
    ],
    format: Annotated[
        str, typer.Option("--format", metavar="FORMAT", help="proj, wkt or projjson.")
    ] = "proj",
    inverse: Inverse = False,
    from_crs: FromCrs = None,
    to_crs: ToCrs = None,
    then: Then = None,
    via: Via = None,
    **options: Any,
) -> None:
    """Print the pipeline alone. It names the files that 'convert' writes."""
    from ggxf_proj.transformer.chains.joining import Route
    from ggxf_proj.transformer.definitions import described_pipeline

    route = Route(from_crs, to_crs, via=via, inverse=inverse)
    text, notes = described_pipeline(file, format, then, route, cast("Options", options))
    say("\n".join(notes))
    print(text)


@command("verify", "ggxf-proj verify examples/vale-geoid.yaml", BUILD)
def verify(
    file: ModelFile,
    bundle: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Check these files, as they are.")
    ] = None,
    runner: Annotated[
        str, typer.Option("--with", metavar="PROJ", help="pyproj, or cct for the system's PROJ.")
    ] = "pyproj",
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Also write a page for the record.")
    ] = None,
    force: Force = False,
    json: Json = False,
    **options: Any,
) -> None:
    """Run a conversion through real PROJ, at the file's check points and at seeded probes."""
    result = ggxf_proj.verify(file, bundle, runner=runner, report=report, force=force, **options)
    exit_with(result, json)


@command("info", "ggxf-proj info examples/vale-motion.yaml", READ)
def info(file: ModelFile, json: Json = False, **options: Any) -> None:
    """Show the content, CRSs, parameters, grids and time functions."""
    from ggxf_proj.model.description import as_text

    content = ggxf_proj.info(file, **options)
    if json:
        print_json(content)
    else:
        print(as_text(content))
        warn(content["warnings"])


@command("plot", "ggxf-proj plot examples/vale-motion.yaml -o motion.png", ("epoch", *READ))
def plot(
    file: ModelFile,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="PICTURE", help="A .png, .svg or .pdf file.")
    ],
    parameter: Annotated[
        str | None, typer.Option(metavar="NAME", help="What to colour. Default: the first.")
    ] = None,
    force: Force = False,
    **options: Any,
) -> None:
    """Draw a map of a parameter, with grids, holes, check points and time functions."""
    ggxf_proj.plot(file, output, parameter=parameter, force=force, **options)
