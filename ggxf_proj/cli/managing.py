"""The commands that manage installed models and the cache."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

import ggxf_proj
from ggxf_core.quoting import printable
from ggxf_proj.cli.shared import BUILD, Force, Json, ModelFile, command, print_json, say

Folder = Annotated[
    Path | None,
    typer.Option("--dir", metavar="DIR", help="A PROJ_DATA folder. Default: PROJ's user folder."),
]
SourceCrs = Annotated[
    str | None, typer.Option(metavar="CRS", help="Register it from this CRS, such as EPSG:4979.")
]
TargetCrs = Annotated[str | None, typer.Option(metavar="CRS", help="Register it to this CRS.")]


@command("install", "ggxf-proj install examples/vale-geoid.yaml --dir models", BUILD)
def install(
    file: ModelFile,
    dir: Folder = None,
    source_crs: SourceCrs = None,
    target_crs: TargetCrs = None,
    force: Force = False,
    json: Json = False,
    **options: Any,
) -> None:
    """Verify a model, and register it so that cs2cs, pyproj and GDAL find it."""
    done = ggxf_proj.install(
        file, dir=dir, source_crs=source_crs, target_crs=target_crs, force=force, **options
    )
    if json:
        print_json(done.to_dict())
    else:
        if done.bundle.pipeline:  # Otherwise its PASSED would speak of the copied values alone.
            say(done.bundle.report)
        print(done)
    if not done.is_usable:
        raise typer.Exit(1)


@command("list", "ggxf-proj list --dir models")
def list_installed(dir: Folder = None, json: Json = False) -> None:
    """List the installed models, with the CRSs to give PROJ."""
    models = ggxf_proj.list_installed(dir=dir)
    if json:
        print_json([asdict(model) for model in models])
        return
    say("No model is installed." * (not models))
    for model in models:
        print(printable(f"{model.name}: {model.title} ({model.content or 'unreadable'})"))
        for proj, (source, target) in model.crss.items():
            print(f"  {proj}: {source} to {target}")
        for problem in model.problems:
            print(f"  {printable(problem)}")


@command("env", "ggxf-proj env --for system --dir models")
def env(
    proj: Annotated[
        str, typer.Option("--for", metavar="PROJ", help="system (cs2cs, GDAL) or pyproj.")
    ] = "system",
    shell: Annotated[
        str, typer.Option("--shell", metavar="SHELL", help="posix or powershell.")
    ] = "posix",
    dir: Folder = None,
    json: Json = False,
) -> None:
    """Print the shell settings with which PROJ finds the installed models."""
    from ggxf_proj.installation.environment import as_script

    settings = ggxf_proj.env(proj, dir=dir)
    if json:
        print_json(settings)
    else:
        print(as_script(settings, shell))


@command("uninstall", "ggxf-proj uninstall vale-geoid --dir models")
def uninstall(
    name: Annotated[str, typer.Argument(metavar="NAME", help="A name that 'list' shows.")],
    dir: Folder = None,
) -> None:
    """Remove an installed model."""
    for path in ggxf_proj.uninstall(name, dir=dir):
        say(printable(f"Kept {path}, which was changed after it was installed"))
    say(printable(f"Uninstalled {name}"))


@command("cache", "ggxf-proj cache list")
def cache(
    action: Annotated[str, typer.Argument(metavar="[list|clear]", show_default=False)] = "list",
    json: Json = False,
) -> None:
    """List or clear the bundles that 'transform' and Transformer keep."""
    if action == "clear":
        say(f"Removed {ggxf_proj.clear_cache()} entries from {ggxf_proj.cache_directory()}")
    elif action != "list":
        raise ggxf_proj.OptionError("cache takes list or clear")
    elif json:
        print_json([asdict(entry) for entry in ggxf_proj.list_cache()])
    else:
        for entry in ggxf_proj.list_cache():
            print(f"{entry.name or '(damaged)'}  {entry.size / 1e6:.1f} MB  {entry.directory}")
