"""The command-line application, and the options that its commands share."""

import functools
import inspect
import json
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, NoReturn

import typer

from ggxf_core.quoting import printable

app = typer.Typer(
    help="Run GGXF geodetic grids in an unmodified PROJ, and verify the result.",
    epilog="\b\nExample:\n  ggxf-proj convert examples/vale-geoid.yaml -o out",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def option(kind: Any, *flags: str, help: str, metavar: str | None = None) -> Any:
    return Annotated[kind, typer.Option(*flags, help=help, metavar=metavar, show_default=False)]


ModelFile = Annotated[
    Path, typer.Argument(metavar="FILE", help="A GGXF file, netCDF or YAML.", readable=False)
]
Json = Annotated[bool, typer.Option("--json", help="Print the report as JSON.")]
Force = Annotated[bool, typer.Option("--force", help="Overwrite files that are in the way.")]

_SHARED: dict[str, Any] = {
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
BUILD = tuple(_SHARED)

Command = Callable[..., None]


def command(name: str, example: str, shared: tuple[str, ...] = ()) -> Callable[[Command], Command]:
    """Register a command, with the named shared options in place of its ``**options``."""

    def register(function: Command) -> Command:
        own = [
            p for p in inspect.signature(function).parameters.values() if p.kind != p.VAR_KEYWORD
        ]
        added = [
            inspect.Parameter(
                key,
                inspect.Parameter.KEYWORD_ONLY,
                default=False if _SHARED[key].__origin__ is bool else None,
                annotation=_SHARED[key],
            )
            for key in shared
        ]
        wrapper: Any = functools.wraps(function)(lambda **arguments: function(**arguments))
        wrapper.__signature__ = inspect.Signature(own + added)
        wrapper.__annotations__ = {
            parameter.name: parameter.annotation for parameter in own + added
        }
        del wrapper.__wrapped__
        app.command(name, epilog=f"\b\nExample:\n  {example}")(wrapper)
        return function

    return register


def say(text: object) -> None:
    """A message for the user, on standard error."""
    if str(text):
        print(text, file=sys.stderr)


def warn(warnings: list[str]) -> None:
    for warning in warnings:
        say(f"Warning: {printable(warning)}")


def print_json(content: object) -> None:
    print(json.dumps(content, indent=2, default=str))


def exit_with(report: Any, as_json: bool) -> NoReturn:
    """Print a verification or validation report, and exit with 1 unless it passed."""
    if as_json:
        print_json(report.to_dict())
    else:
        print(report)
    raise typer.Exit(0 if report.passed else 1)
