"""The command-line application, and how its commands are registered and report."""

import functools
import json
import sys
import warnings
from collections.abc import Callable
from contextvars import ContextVar
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Any, NoReturn

import typer

import ggxf_proj
from ggxf_core.quoting import as_warning, printable
from ggxf_proj.cli.help_pages import GroupedCommand, GroupedProgram
from ggxf_proj.cli.options import switch
from ggxf_proj.cli.point_arguments import files_from, points_from
from ggxf_proj.runtime.brevity import without_explanations

app = typer.Typer(
    cls=GroupedProgram,
    help="Run GGXF geodetic grids in an unmodified PROJ, and verify the result.\n\n"
    "A GGXF file holds a model, such as a geoid, a datum shift or ground motion. "
    "'ggxf-proj COMMAND --help' explains one command.",
    epilog="ggxf-proj convert examples/vale-geoid.yaml -o out",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


Command = Callable[..., None]

VERBOSE = ContextVar("verbose", default=False)
_EVERY_COMMAND = {"verbose": switch("--verbose", "Also print the explanations that never change.")}


def command(name: str, example: str, *tables: dict[str, Any]) -> Callable[[Command], Command]:
    """Register a command, with the options of the tables in place of its ``**options``."""

    def register(function: Command) -> Command:
        own = signature(function).parameters.values()
        parameters = [parameter for parameter in own if parameter.kind != parameter.VAR_KEYWORD]
        for key, kind in (item for table in (*tables, _EVERY_COMMAND) for item in table.items()):
            default = False if kind.__origin__ is bool else None
            parameters += [Parameter(key, Parameter.KEYWORD_ONLY, default=default, annotation=kind)]

        def run(verbose: bool, **arguments: Any) -> None:
            VERBOSE.set(verbose)
            function(**arguments)

        # Typer learns a command's options from its signature and annotations.
        wrapper: Any = functools.wraps(function)(run)
        wrapper.__signature__ = Signature(parameters)
        wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        del wrapper.__wrapped__
        app.command(name, cls=GroupedCommand, epilog=example)(wrapper)
        return function

    return register


def say(text: object) -> None:
    """A message for the user, on standard error."""
    if str(text):
        print(text, file=sys.stderr)


def as_asked(text: object) -> str:
    """The text, with its unchanging explanations only under ``--verbose``."""
    return str(text) if VERBOSE.get() else without_explanations(str(text))


def warn(messages: list[str]) -> None:
    for warning in messages:
        say(as_warning(warning))


def print_json(content: object) -> None:
    print(json.dumps(content, indent=2, default=str))


def exit_with(report: Any, as_json: bool) -> NoReturn:
    """Print a verification or validation report, and exit with 1 unless it passed."""
    if as_json:
        print_json(report.to_dict())
    else:
        print(report)
    raise typer.Exit(0 if report.passed else 1)


def say_written(written: "ggxf_proj.Written") -> None:
    warn(written.warnings)
    more = f" and {len(written.files) - 1} data file(s)" if len(written.files) > 1 else ""
    say(printable(f"Wrote {written.files[0]}{more}"))


def stream_points(
    run: Callable[..., "ggxf_proj.Tally"],
    file: Path,
    words: list[str] | None,
    output: Path | str | None,
    takes_many: bool = False,
    **options: Any,
) -> NoReturn:
    """Run a function over points, print its tally, and exit with 1 if a point failed.

    ``words`` name a point file or are one point. "-" stands for a standard stream. With
    ``takes_many`` and an output, they may name several files.
    """
    from ggxf_proj.datasets.workbooks.recognition import WorkbookWarning

    several = files_from(file, words or []) if takes_many and output else None
    points = several or points_from(file, words or [])
    options["columns"] = options["columns"].split(",") if options["columns"] else None
    options |= {"announce": say, "verbose": VERBOSE.get()}
    with warnings.catch_warnings():
        warnings.simplefilter("always", WorkbookWarning)
        warnings.showwarning = lambda message, *_, **__: warn([str(message)])
        tally = run(file, points, None if str(output) == "-" else output, **options)
    say(tally)
    raise typer.Exit(tally.exit_status)
