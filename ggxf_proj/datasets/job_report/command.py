"""The command of a job: the one that was typed, or one that does what a call in Python did."""

import shlex
from collections.abc import Sequence
from contextvars import ContextVar
from datetime import date
from os import PathLike, fspath
from typing import Any

from ggxf_proj.bundle.bundle import Bundle
from ggxf_proj.bundle.manifest import SUFFIX

TYPED: ContextVar[Sequence[str]] = ContextVar("typed", default=())
"""The words after the program's name, if the job came from the command line."""

_FLAGS = {"from_crs": "--from", "to_crs": "--to", "output": "-o"}
_REPEATED = ("then", "via", "group", "layer")


def plain_arguments(arguments: dict[str, Any]) -> dict[str, Any]:
    """Those of ``transform`` that were given, by keyword, as numbers and text."""
    return {
        key: _plain(value)
        for key, value in arguments.items()
        if value is not None and value is not False and key != "announce"
    }


def command_of(arguments: dict[str, Any]) -> str:
    typed = TYPED.get()
    return shlex.join(["ggxf-proj", *typed]) if typed else command_for(arguments)


def command_for(arguments: dict[str, Any]) -> str:
    given = plain_arguments(arguments)
    points = given.get("points", "-")
    # No command relabels a model as it transforms, or makes a folder for a single input.
    if given.keys() & {"source_crs", "target_crs"} or (isinstance(points, list) and not points[1:]):
        return f"ggxf_proj.transform({', '.join(f'{k}={v!r}' for k, v in given.items())})"
    words = [given.pop("path"), *_listed(given.pop("points", "-"))]
    given = dict(sorted(given.items(), key=lambda item: item[0] not in ("inverse", "then")))
    for key, value in given.items():
        flag = _FLAGS.get(key, "--" + key.replace("_", "-"))
        if value is True:
            words.append(flag)
        elif key in _REPEATED:
            words += [word for item in _listed(value) for word in (flag, item)]
        elif key == "columns":
            words += [flag, ",".join(map(str, _listed(value)))]
        else:
            words += [flag, *_listed(value)]
    return shlex.join(["ggxf-proj", "transform", *map(str, words)])


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _plain(value: Any) -> Any:
    """An argument as numbers and text. A stream is "-"."""
    if isinstance(value, str | int | float):
        return value
    if isinstance(value, Sequence):
        return [_plain(item) for item in value]
    if isinstance(value, Bundle):
        return fspath(value.directory / (value.name + SUFFIX))
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, PathLike):
        return fspath(value)
    if hasattr(value, "words"):  # One point, from the command line.
        return list(value.words)
    return "-" if hasattr(value, "isatty") else str(value)
