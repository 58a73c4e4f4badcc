"""LAS and LAZ point clouds, as a kind of file."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

from ggxf_core.errors import OptionError
from ggxf_core.location import reading
from ggxf_core.quoting import printable
from ggxf_proj.datasets.kind import DataFile, Work


def recognises(path: Path, head: bytes) -> bool:
    """Text can start with LASF too."""
    return head.startswith(b"LASF") and b"\0" in head


def side_cars_of(output: Path) -> list[str]:
    """An index beside an earlier output would describe other points."""
    index = output.with_suffix(".lax")
    return [index.name] if index.exists() else []


def output_name(source: Path) -> str:
    """No output has a COPC index, which readers expect of a name that ends in ``.copc.laz``."""
    return re.sub(r"(?i)(?<=.)\.copc(?=\.la[sz]$)", "", source.name)


@contextmanager
def opened(source: Path, work: Work) -> Iterator[DataFile]:
    if not (find_spec("laspy") and find_spec("lazrs")):
        remedy = "pip install 'ggxf-proj[las]'"
        raise OptionError(printable(f"{source}: point clouds need laspy and lazrs: {remedy}"))
    from ggxf_proj.datasets.point_clouds.cloud_file import CloudFile

    assert work.output is not None
    if work.output.suffix.lower() not in (".las", ".laz", source.suffix.lower()):
        raise OptionError(printable(f"{work.output}: a point cloud is written as .las or .laz"))
    if (name := output_name(work.output)) != work.output.name:
        raise OptionError(printable(f"{work.output}: the output is not COPC: name it {name}"))
    with reading(source):
        stream = source.open("rb")
    with stream:
        yield CloudFile(source, stream, work)
