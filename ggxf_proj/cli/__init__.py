"""The ``ggxf-proj`` command. Exit status: 0 success, 1 a check failed, 2 bad input or usage."""

import gc
import importlib
import io
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

import typer

import ggxf_proj
from ggxf_core.errors import GgxfError
from ggxf_core.quoting import printable
from ggxf_proj.cli.point_arguments import shield_negatives
from ggxf_proj.cli.shared import app, say
from ggxf_proj.datasets.tally import FailedPointsError
from ggxf_proj.runtime.interruption import leave_on_signals

# Importing a command registers it.
for _name in ("models", "transform", "sample", "compose", "exchange", "stored"):
    importlib.import_module(f"ggxf_proj.cli.commands.{_name}")


def _print_version(wanted: bool) -> None:
    if wanted:
        import pyproj

        print(f"ggxf-proj {ggxf_proj.__version__} (PROJ {pyproj.proj_version_str})")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option(
            "--version",
            callback=_print_version,
            is_eager=True,
            help="Print the versions of ggxf-proj and of its PROJ.",
        ),
    ] = False,
) -> None:
    pass


def _spread(arguments: list[str]) -> list[str]:
    """``--bbox`` also takes its four numbers as one word, with commas as in PROJ's programs."""
    words: list[str] = []
    for word in arguments:
        is_box = words[-1:] == ["--bbox"] or word.startswith("--bbox=")
        words += re.split(r"[=,\s]+", word.strip()) if is_box else [word]
    return shield_negatives(words) if words[:1] in (["sample"], ["transform"]) else words


class _WithoutDataFrames:
    """An import hook. pyogrio loads pandas if it can, which takes longer than most files do."""

    def find_spec(self, name: str, *_: object) -> None:
        if name in ("pandas", "geopandas"):
            raise ModuleNotFoundError(f"No module named {name!r}", name=name)


@contextmanager
def _lean_imports() -> Iterator[None]:
    before = list(sys.meta_path)
    if sys.argv[1:2] == ["transform"] and "--scheduler" not in " ".join(sys.argv):
        sys.meta_path.insert(0, _WithoutDataFrames())
    try:
        yield
    finally:
        sys.meta_path[:] = before


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # Most of a short run is start-up: build only the command that is named, and collect seldom.
    named = [item for item in app.registered_commands if [item.name] == sys.argv[1:2]]
    app.registered_commands = named or app.registered_commands
    gc.set_threshold(50_000)
    leave_on_signals()
    try:
        try:
            with _lean_imports():
                app(_spread(sys.argv[1:]), prog_name="ggxf-proj")
        finally:
            gc.freeze()
            sys.stdout.flush()
    except GgxfError as error:
        failed_check = isinstance(error, ggxf_proj.VerificationError)
        # A command that a message offers stands on a line of its own, to be copied.
        lines = "\n".join(map(printable, str(error).split("\n")))
        say(error if failed_check and hasattr(error, "report") else f"Error: {lines}")
        sys.exit(1 if failed_check or isinstance(error, FailedPointsError) else 2)
    except MemoryError:
        say("Error: there is not enough memory for this input")
        sys.exit(2)
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # What is still buffered would fail again.
        if not isinstance(error, BrokenPipeError):
            say(printable(f"Error: {error.filename or 'output'}: {error.strerror or error}"))
        sys.exit(2)
