"""The two encodings of GGXF. A file's kind is told from its content."""

import re
from pathlib import Path

from ggxf_core.encodings.data_folder import Folder
from ggxf_core.encodings.text import head_text, read_head
from ggxf_core.location import FileLocation
from ggxf_core.model.document import Document

HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
OTHER_NETCDF = "this netCDF file is not GGXF: 'import' converts CF grids"


def claims_to_be_ggxf(path: Path) -> bool:
    """By its name or its start. Only its attributes tell a netCDF-4 file of another kind."""
    head = read_head(path, 2**16)
    keys = r"(?m)(^|\r)\W*(ggxfVersion|interpolationCrsWkt|ggxfGroups)\W*:|\"ggxfVersion\""
    if head.startswith(HDF5_SIGNATURE) or path.suffix.lower() in (".ggxf", ".yaml", ".yml"):
        return True
    return bool(re.search(keys, head_text(head)))


def read_document(
    path: Path, grid_dir: Path | None = None, allow_outside: bool = False
) -> Document:
    """Read the headers of a GGXF file. Grid values are read when they are first used."""
    head = read_head(path)
    if head.startswith(HDF5_SIGNATURE):
        from ggxf_core.encodings.netcdf.reader import read_netcdf

        return read_netcdf(path)
    if head.startswith((b"II*\0", b"MM\0*", b"II+\0", b"CDF", b"NUM_OREC")):
        message = "this is a grid in another format, not GGXF: 'import' converts it"
        raise FileLocation(path).error(message)
    if re.search("[\0-\x08]", head_text(head)):
        raise FileLocation(path).error(
            "this is not GGXF: it is neither netCDF-4 nor YAML text"
            ". 'import' makes GGXF of other grids"
        )
    from ggxf_core.encodings.yaml.reader import read_yaml

    folder = Folder(path.parent, grid_dir, allow_outside)
    return read_yaml(path, folder)
