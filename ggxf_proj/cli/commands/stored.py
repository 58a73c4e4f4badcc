"""The commands for the models kept on this machine: installed in PROJ, or in the cache."""

import warnings
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

import ggxf_proj
from ggxf_core.quoting import printable
from ggxf_proj.cli.options import BUILD, CHAIN, Folder, Force, Json, ModelFile, option
from ggxf_proj.cli.shared import as_asked, command, print_json, say, warn

_HIDES_RASTERIOS_DATABASE = (
    "with this PROJ_DATA, rasterio and Fiona cannot find their proj.db. Run Python in another "
    "shell, with the settings of --for pyproj, or install the model without --dir"
)
_INSTALL_OPTIONS = {
    "source_crs": option(str, "CRS", "Another name for the model's source CRS, on the same datum."),
    "target_crs": option(str, "CRS", "Another name for its target CRS, on the same datum."),
    "force": Force,
}


@command(
    "install",
    "ggxf-proj install examples/vale-geoid.yaml --dir models",
    _INSTALL_OPTIONS,
    CHAIN,
    BUILD,
)
def install(file: ModelFile, dir: Folder = None, json: Json = False, **options: Any) -> None:
    """Verify a model, and register it so that PROJ finds it.

    Run 'env' afterwards for the settings that cs2cs, GDAL and pyproj need.
    """
    done = ggxf_proj.install(file, dir=dir, **options)
    if json:
        print_json(done.to_dict())
    else:
        if done.bundle.pipeline:  # Otherwise its PASSED would speak of the copied values alone.
            headline, *details = str(done.bundle.report).splitlines()
            # The figures are in --json. Warnings must not be missed.
            figures = ("  Check points:", "  Probes:", "    worst:")
            kept = [headline, *(line for line in details if not line.startswith(figures))]
            say(as_asked("\n".join(kept)))
        print(as_asked(done))
    if not done.is_usable:
        raise typer.Exit(1)


@command("list", "ggxf-proj list --dir models")
def list_installed(dir: Folder = None, json: Json = False) -> None:
    """List the installed models, with the CRSs to give PROJ."""
    models = ggxf_proj.list_installed(dir=dir)
    if json:
        print_json([asdict(model) for model in models])
        return
    if not models:
        say("No model is installed.")
    for model in models:
        print(printable(f"{model.name}: {model.title} ({model.content or 'unreadable'})"))
        for proj, (source, target) in model.crss.items():
            print(f"  {proj}: {source} to {target}")
        for problem in model.problems:
            print(f"  {printable(problem)}")


@command("env", "ggxf-proj env --for system --dir models")
def env(
    proj: Annotated[
        str,
        typer.Option(
            "--for", metavar="PROJ", help="system (default) for cs2cs and GDAL, or pyproj."
        ),
    ] = "system",
    shell: Annotated[
        str, typer.Option("--shell", metavar="SHELL", help="posix (default) or powershell.")
    ] = "posix",
    dir: Folder = None,
    json: Json = False,
) -> None:
    """Print the shell settings that show PROJ the installed models."""
    from ggxf_proj.installation.environment import as_script

    with warnings.catch_warnings(record=True) as caught:
        settings = ggxf_proj.env(proj, dir=dir)
    warn([str(warning.message) for warning in caught])
    if "PROJ_DATA" in settings:
        warn([_HIDES_RASTERIOS_DATABASE])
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
    action: Annotated[
        str, typer.Argument(metavar="[ACTION]", help="list (default) or clear.")
    ] = "list",
    json: Json = False,
) -> None:
    """List or clear the converted models kept for reuse.

    'transform' and Python's Transformer keep each model that they convert.
    """
    if action == "clear":
        say(f"Removed {ggxf_proj.clear_cache()} entries from {ggxf_proj.cache_directory()}")
    elif action != "list":
        raise ggxf_proj.OptionError("cache takes list or clear")
    elif json:
        print_json([asdict(entry) for entry in ggxf_proj.list_cache()])
    else:
        for entry in ggxf_proj.list_cache():
            print(f"{entry.name or '(damaged)'}  {entry.size / 1e6:.1f} MB  {entry.directory}")


@command("examples", "ggxf-proj examples my-examples")
def examples(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="The guides use 'examples'.")],
    force: Force = False,
) -> None:
    """Copy the example files that the guides use into a folder."""
    say(printable(f"{len(ggxf_proj.examples(folder, force=force))} example files are in {folder}"))
