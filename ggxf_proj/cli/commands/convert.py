"""``ggxf-proj convert``."""

import shlex
from pathlib import Path
from typing import Annotated, Any

import typer

import ggxf_proj
from ggxf_core.quoting import printable
from ggxf_proj.cli.options import (
    BUILD,
    CHOSEN_CRS,
    PLAIN,
    Force,
    Json,
    ModelFile,
)
from ggxf_proj.cli.shared import (
    command,
    print_json,
    say,
    warn,
)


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
    span = record.time_range
    epochs = f" Points need an epoch from {span[0]:g} to {span[1]:g}." if span else ""
    return (
        f"{wrote}, for PROJ {bundle.manifest.oldest_proj} or later.{epochs} To use them:\n"
        f"  pyproj.datadir.append_data_dir({folder!r})\n"
        f"  pyproj.Transformer.from_pipeline(open({pipeline!r}).read())\n"
        f"  PROJ_USER_WRITABLE_DIRECTORY={shlex.quote(folder)} cct -d 9 $(cat "
        f"{shlex.quote(pipeline)})"
    )
