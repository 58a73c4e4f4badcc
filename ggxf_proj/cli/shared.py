"""The command-line application, and the options that its commands share."""

import functools
import inspect
import json
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

import typer

import ggxf_proj
from ggxf_core.quoting import printable
from ggxf_proj.cli.options import SHARED

app = typer.Typer(
    help="Run GGXF geodetic grids in an unmodified PROJ, and verify the result.",
    epilog="\b\nExample:\n  ggxf-proj convert examples/vale-geoid.yaml -o out",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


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
                default=False if SHARED[key].__origin__ is bool else None,
                annotation=SHARED[key],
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


def file_or_stream(path: Path | None) -> Path | None:
    return None if str(path) == "-" else path


def exit_with_tally(tally: "ggxf_proj.Tally") -> None:
    say(tally)
    raise typer.Exit(2 if tally.failures["unreadable"] else 1 if tally.failed else 0)


def say_written(written: "ggxf_proj.Written") -> None:
    warn(written.warnings)
    more = f" and {len(written.files) - 1} data file(s)" * (len(written.files) > 1)
    say(printable(f"Wrote {written.files[0]}{more}"))
