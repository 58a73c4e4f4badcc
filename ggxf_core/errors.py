"""The exception tree."""

from typing import Any

from ggxf_core.quoting import printable


class GgxfError(Exception):
    """The base of every error that ggxf-proj raises. Catch it to catch them all.

    Examples
    --------
    >>> import ggxf_proj
    >>> issubclass(ggxf_proj.InputError, ggxf_proj.GgxfError)
    True
    """


class InputError(GgxfError):
    """A file is missing, damaged or not what it should be.

    Parameters
    ----------
    place : object
        The file, and the place in it, as ``str`` prints them.
    cause : str
        What is wrong there.
    requirement : str, optional
        The identifier in Annex A of GGXF that the file breaks.

    Examples
    --------
    >>> import ggxf_proj
    >>> try:
    ...     ggxf_proj.open("missing.ggxf")
    ... except ggxf_proj.InputError as error:
    ...     print(error.place)
    missing.ggxf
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
    """The file is readable, but the result could not be kept within the tolerance.

    Examples
    --------
    >>> import ggxf_proj
    >>> try:
    ...     ggxf_proj.convert("examples/vale-geoid.yaml", "out", proj_version="4.9")
    ... except ggxf_proj.UnsupportedError:
    ...     print("That PROJ is too old for this model.")
    That PROJ is too old for this model.
    """


class OptionError(GgxfError, ValueError):
    """An option or argument is missing or wrong. It is also a ``ValueError``.

    The message names the option as the command line does: ``--target-epoch`` is ``target_epoch``.

    Examples
    --------
    >>> import ggxf_proj
    >>> try:
    ...     ggxf_proj.convert("examples/vale-geoid.yaml", "out", tolerance=-1)
    ... except ggxf_proj.OptionError as error:
    ...     print(error)
    --tolerance must be a positive number of metres, not -1
    """


class EpochError(OptionError):
    """A time-dependent model was used without a usable epoch. It is an ``OptionError``.

    Examples
    --------
    >>> import ggxf_proj
    >>> transformer = ggxf_proj.Transformer.from_ggxf("examples/vale-motion.yaml")
    >>> try:
    ...     transformer.transform(36.5, -39.25, 100.0)
    ... except ggxf_proj.EpochError:
    ...     print("Each point needs its epoch.")
    Each point needs its epoch.
    """


class OutputError(GgxfError):
    """A result could not be written, or would overwrite something.

    Examples
    --------
    >>> import ggxf_proj
    >>> written = ggxf_proj.export("examples/vale-geoid.yaml", "vale.ggxf")
    >>> try:
    ...     ggxf_proj.export("examples/vale-geoid.yaml", "vale.ggxf")
    ... except ggxf_proj.OutputError:
    ...     print("Pass force=True to overwrite it.")
    Pass force=True to overwrite it.
    """
