"""LAS and LAZ point clouds."""

from __future__ import annotations

from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from ggxf_core.errors import OptionError
from ggxf_core.quoting import printable

if TYPE_CHECKING:
    from ggxf_proj.datasets.driver import Job
    from ggxf_proj.datasets.tally import Tally


def recognises(path: Path, head: bytes) -> bool:
    """Whether a file that starts with ``head`` is LAS or LAZ. Text can start with LASF too."""
    return head.startswith(b"LASF") and b"\0" in head


def transform_file(job: Job, source: Path, output: Path) -> Tally:
    """Transform a LAS or LAZ file.

    Parameters
    ----------
    job : Job
        The models and the options.
    source : Path
        The point cloud.
    output : Path
        Where to write: as LAZ if the name ends in ``.laz``, and as LAS if it ends in ``.las``.

    Returns
    -------
    Tally
        The number of points, those that were dropped, and notes.
    """
    if not (find_spec("laspy") and find_spec("lazrs")):
        remedy = "pip install 'ggxf-proj[las]'"
        raise OptionError(printable(f"{source}: point clouds need laspy and lazrs: {remedy}"))
    from ggxf_proj.datasets.point_clouds.cloud_file import transform_cloud

    return transform_cloud(job, source, output)
