"""The exception tree."""

from typing import Any

from ggxf_core.quoting import printable


class GgxfError(Exception):
    """Base of every error that ggxf-proj raises."""


class InputError(GgxfError):
    """A file is missing, damaged or not what it should be.

    ``place`` is the ``FileLocation`` that made the error. ``requirement`` is the identifier in
    Annex A of GGXF that the file breaks.
    """

    def __init__(self, place: Any, cause: str, requirement: str = "req/core/conventions"):
        super().__init__(place, cause, requirement)
        self.place, self.cause, self.requirement = place, cause, requirement

    @property
    def finding(self) -> Any:
        """The fault as ``validate`` lists it.

        Returns
        -------
        Finding
            Its ``requirement``, ``place`` and ``message``.

        Examples
        --------
        >>> import ggxf_proj
        >>> try:
        ...     ggxf_proj.open("absent.ggxf")
        ... except ggxf_proj.InputError as error:
        ...     print(error.finding.requirement)
        req/core/conventions
        """
        return self.place.finding(self.cause, self.requirement)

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
