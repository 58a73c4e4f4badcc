"""What a kind of file gives the driver, and what it is given.

A kind is a module with three functions:

``recognises(path, head)``
    Whether a file that starts with those bytes is of this kind.
``side_cars_of(output)``
    The names of files beside an earlier output, which would misdescribe a new one.
``opened(source, work)``
    A context manager that yields the input as a ``DataFile``.

It knows nothing of models, chains or the cache: its coordinates go through a ``Mover``.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, TextIO

from pyproj import CRS

from ggxf_core.errors import InputError, OptionError
from ggxf_core.location import FileLocation
from ggxf_core.quoting import quoted
from ggxf_core.units import LengthUnit
from ggxf_proj.datasets.tally import Tally
from ggxf_proj.inputs.options import AnyPath
from ggxf_proj.runtime.progress import progress_bar
from ggxf_proj.verification.second_opinion.comparison import Sample

if TYPE_CHECKING:
    from ggxf_proj.datasets.mover import Mover

Stream = AnyPath | TextIO | None
Bounds = tuple[float, float, float, float]
"""The least x and y, then the greatest."""
FEET_TO_METRES = "Warning: heights go in as feet and come out in metres. See --to-height-unit."


@dataclass(frozen=True, kw_only=True)
class DataOptions:
    """How the user's files are read and written: the arguments of the same names."""

    height_unit: LengthUnit | None = None
    to_height_unit: LengthUnit | None = None
    columns: Sequence[str | int] | None = None
    order: str | None = None
    angles: str | None = None
    west_positive: bool = False
    append: bool = False
    decimals: int | None = None
    status: bool = False
    encoding: str | None = None
    sheet: str | None = None
    drop_failed: bool = False
    uncertainty: bool = False
    dtype: str | None = None
    band: int | None = None
    layers: Sequence[str] | None = None

    def __post_init__(self) -> None:
        if self.dtype not in (None, "float32", "float64"):
            raise OptionError(f"--dtype is float32 or float64, not {quoted(self.dtype)}")
        if self.angles not in (None, "packed", "decimal"):
            raise OptionError(f"--angles is packed or decimal, not {quoted(self.angles)}")
        if self.order is not None and self.columns is not None:
            raise OptionError("--order and --columns both say what the columns are: give one")


@dataclass(kw_only=True)
class Label:
    """What a file, or one layer of it, states of its coordinates. These have x first."""

    place: FileLocation
    crs: CRS | None = None
    bounds: Bounds | None = None
    """They only choose the part of a big model to begin with, so wrong ones change no result."""
    height_unit: float | None = None
    """In metres, if it is stated apart from the CRS."""
    epoch: float | None = None
    geoid: str = ""
    """The geoid model that gave the heights, as the file names it."""
    says_depth: bool = False
    assumption: str = ""
    """Set if ``crs`` is only the format's default. It is shown unless ``--from`` is given."""
    crs_fault: InputError | None = None
    unit_fault: InputError | None = None
    """A statement that cannot be read stops the file, unless an option replaces it."""
    epoch_advice: str = ""
    """What to add when an epoch is needed and none is stated."""
    is_table: bool = False
    """A table has no label. It is in the route's own CRS and axis order, and may hold epochs."""
    notes: list[str] = field(default_factory=list)


class DataFile(Protocol):
    """An open input. It has one label, or one for each of its layers."""

    labels: list[Label]

    def write(self, staged: Any, movers: Sequence[Mover]) -> None:
        """Write the output at the path ``staged``, each layer as its mover moves and labels it.

        A table may be given a text stream instead.
        """

    def read_back(self, staged: Any) -> Iterable[Sample]:
        """For each label, some points of the output as the format's ordinary library reads them.

        Output that goes to a stream cannot wait for this, and is given to ``Mover.check`` first.
        """


@dataclass
class Work:
    """The work on one file. ``output`` is its final name, or None for a stream."""

    place: FileLocation
    output: Path | None
    options: DataOptions
    listener: Callable[[str], None] | None = None
    tally: Tally = field(default_factory=Tally)
    closing: ExitStack = field(default_factory=ExitStack)
    """What stays open until the file is done."""
    advance: Callable[[float], None] = lambda share: None
    """Takes the share of the file that has just been done."""

    def announce(self, *notes: str) -> None:
        """Tell the user now. Other notes of the tally are told at the end."""
        self.tally.announce(self.listener, notes)

    @contextmanager
    def progress(self, size: int) -> Iterator[None]:
        """Show a bar for that many bytes or pixels, if they take long."""
        with progress_bar("Transforming", size) as advance:
            self.advance = lambda share: advance(round(share * size))
            yield
