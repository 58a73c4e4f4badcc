"""The exception tree, and places in a file for messages to name."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from os import PathLike


class GgxfError(Exception):
    """Base of every error that ggxf-proj raises."""


class InputError(GgxfError):
    """A file is missing, damaged or not what it should be.

    ``requirement`` is the identifier in Annex A of GGXF that the file breaks.
    """

    def __init__(self, place: FileLocation, cause: str, requirement: str = "req/core/conventions"):
        super().__init__(place, cause, requirement)
        self.place, self.cause, self.requirement = place, cause, requirement

    @property
    def finding(self) -> Finding:
        return Finding(self.requirement, self.place, self.cause)

    def __str__(self) -> str:
        return printable(f"{self.place}: {self.cause}")


class UnsupportedError(GgxfError):
    """The file is readable, but the result could not be kept within the tolerance."""


class OptionError(GgxfError, ValueError):
    """An option or argument is missing or wrong."""


class EpochError(OptionError):
    """A time-dependent model was used without a usable epoch."""


class OutputError(GgxfError):
    """A result could not be written, or would overwrite something."""


@dataclass(frozen=True)
class FileLocation:
    """A file, and a position in it.

    >>> str(FileLocation("a.yaml").at("group", "main").at("line 3"))
    "a.yaml: group 'main', line 3"
    """

    file: str | PathLike[str]
    parts: tuple[str, ...] = ()

    def at(self, label: str, name: object = None) -> FileLocation:
        part = label if name is None else f"{label} {quoted(name)}"
        return FileLocation(self.file, (*self.parts, part))

    def error(self, cause: str, requirement: str = "req/core/conventions") -> InputError:
        return InputError(self, cause, requirement)

    def unsupported(self, cause: str) -> UnsupportedError:
        return UnsupportedError(printable(f"{self}: {cause}"))

    @property
    def position(self) -> str:
        return ", ".join(self.parts)

    def __str__(self) -> str:
        return f"{self.file}: {self.position}" if self.parts else str(self.file)


@dataclass(frozen=True)
class Finding:
    """A departure from the standard, or something that makes coordinates doubtful."""

    requirement: str
    place: FileLocation
    message: str
    is_error: bool = True
    affects_results: bool = False

    def __str__(self) -> str:
        return printable(f"{self.place}: {self.message}")


@contextmanager
def reading(path: str | PathLike[str]) -> Iterator[None]:
    """Report a failure of the operating system as a fault of the input file."""
    try:
        yield
    except FileNotFoundError:
        raise FileLocation(path).error("no such file") from None
    except IsADirectoryError:
        raise FileLocation(path).error("this is a folder, not a file") from None
    except OSError as error:
        raise FileLocation(path).error(f"cannot be read: {error.strerror or error}") from None


def printable(text: object) -> str:
    r"""Text from a file as one line that cannot act on a terminal.

    >>> printable("a\x1b[2Jb\n c")
    'a?[2Jb c'
    """
    line = " ".join(str(text).split())
    if line.isprintable():
        return line
    return "".join("?" if unicodedata.category(c).startswith("C") else c for c in line)


def quoted(value: object, limit: int = 60) -> str:
    """A value from a file, short enough for a message."""
    text = printable(str(value)[: 4 * limit])
    return f"'{text[:limit]}...'" if len(text) > limit else f"'{text}'"
