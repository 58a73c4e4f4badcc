"""What each file of a plan is for, as its name and description say.

A manifest does not hold this, so the plan gives its files these words, and they are read back here.
Stored bundles have them too: none of them may change.
"""

from dataclasses import dataclass
from enum import Enum

WORKING = "not for use alone: "
"""In a working grid's description, this comes before what the grid holds."""
IDENTITY = "identity"
"""Names the grid whose value is x, through which a value is multiplied by a time function."""
BICUBIC_TERMS = 3
"""The ``defmodel`` steps that follow each parabola."""


class Role(Enum):
    """The job of a file that does not hold the model's own values."""

    # How the description begins.
    BICUBIC_TERM = "One term of a bicubic sum"
    TIME_FUNCTION = "Time function of"
    SERVED = "Marks points as served"
    UNIFORM_MOTION = "a uniform motion"
    EXTENT = "where the model is defined"
    WINDOW = "the window in which an inverse has converged"
    # How the name ends, where the description names only the group.
    PARABOLA = "qu"
    HOLES = "holes"


_BY_NAME = (Role.PARABOLA, Role.HOLES)


@dataclass(frozen=True)
class FileNote:
    name: str
    description: str = ""
    grids: tuple[str, ...] = ()
    """The files that a master file names."""

    @property
    def holds(self) -> str:
        return self.description.split(WORKING, 1)[-1]

    @property
    def role(self) -> Role | None:
        """None for a file of the model's own values."""
        suffix = self.name.removesuffix(".tif").removesuffix("_spread").rpartition("_")[2]
        # A group's own name may be one of the endings.
        if WORKING in self.description and not self.holds.endswith(f"{suffix}'"):
            for role in _BY_NAME:
                if suffix == role.value:
                    return role
        # A master file may be described by the producer's abstract, which can begin with anything.
        multiplies = self.grids and all(grid.endswith(f"_{IDENTITY}.tif") for grid in self.grids)
        for role in Role:
            if role not in _BY_NAME and self.holds.startswith(role.value):
                return role if multiplies or role is not Role.TIME_FUNCTION else None
        return None
