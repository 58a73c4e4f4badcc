"""Places in a file, for messages to name."""

from __future__ import annotations

import errno
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from os import PathLike

from ggxf_core.errors import InputError, UnsupportedError
from ggxf_core.quoting import printable, quoted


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

    def finding(self, cause: str, requirement: str) -> Finding:
        return Finding(requirement, self, cause)

    def unsupported(self, cause: str) -> UnsupportedError:
        return UnsupportedError(printable(f"{self}: {cause}"))

    @property
    def position(self) -> str:
        return ", ".join(self.parts)

    def __str__(self) -> str:
        return f"{self.file}: {self.position}" if self.parts else str(self.file)


@dataclass(frozen=True)
class Finding:
    """A departure from the standard, or something that makes coordinates suspect."""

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
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise  # Reading fills no disk: whatever was written meanwhile did.
        raise FileLocation(path).error(f"cannot be read: {error.strerror or error}") from None
