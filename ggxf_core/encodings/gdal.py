"""GDAL through rasterio, shielded from the user's PROJ settings and kept off the network."""

import os
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from ggxf_core.location import FileLocation
from ggxf_core.quoting import quoted

DRIVERS = (
    "GTiff NTv2 GTX NGSGEOID BYN ISG LOSLAS CTable2 NOAA_B AAIGrid GRASSASCIIGrid GSAG GSBG GS7BG "
    "XYZ EHdr ENVI SAGA RST GXF ZMap USGSDEM PNG"
).split()
"""The raster formats that hold their own values. Others, such as VRT, can name further files."""
_SIDE_CARS = "aux aux.xml clr hdr las los prj rdc ref rep sgrd sta stx tab wld xml".split()
"""The endings of the files that those drivers read beside a raster, apart from world files."""


def side_cars(rasters: Iterable[Path]) -> Iterator[Path]:
    """The files that say how rasters are to be read, found as GDAL does, in any letter case.

    GDAL's own list is not asked for: to make it, GDAL opens masks and overviews in any format.
    """
    listings: dict[Path, dict[str, list[Path]]] = {}
    for raster in rasters:
        if raster.parent not in listings:
            listings[raster.parent] = {}
            for path in sorted(raster.parent.glob("*")):
                listings[raster.parent].setdefault(path.name.lower(), []).append(path)
        own = raster.suffix[1:]
        for ending in (*_SIDE_CARS, f"{own}w", f"{own[:1]}{own[-1:]}w"):
            for name in (f"{raster.stem}.{ending}", f"{raster.name}.{ending}"):
                yield from filter(Path.is_file, listings[raster.parent].get(name.lower(), ()))


@contextmanager
def session(**options: object) -> Iterator[Any]:
    """The ``rasterio`` module, imported late because most commands do without it."""
    import rasterio

    settings = {
        "GDAL_CACHEMAX": 48 * 2**20,
        "GDAL_PAM_ENABLED": "NO",
        "AAIGRID_DATATYPE": "Float64",
        # By default GDAL turns a TIFF whose rows run northward upside down. PROJ does not.
        "GTIFF_HONOUR_NEGATIVE_SCALEY": "YES",
        "OSR_USE_NON_DEPRECATED": "NO",
    } | options
    with warnings.catch_warnings(), rasterio.Env(**settings):
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        if ("PROJ_DATA" in os.environ or "PROJ_LIB" in os.environ) and (own := _own_proj_data()):
            # rasterio obeys these, and its PROJ fails on another release's proj.db.
            rasterio.env.set_proj_data_search_path(own)
        yield rasterio


@contextmanager
def failures(place: FileLocation) -> Iterator[None]:
    """Report GDAL's errors as faults of an input file."""
    from rasterio._err import CPLE_BaseError
    from rasterio.errors import CRSError, RasterioError

    try:
        yield
    except (RasterioError, CPLE_BaseError, CRSError, UnicodeDecodeError) as error:
        raise place.error(f"GDAL cannot read it: {quoted(error.__cause__ or error, 160)}") from None


def open_raster(name: str, place: FileLocation, drivers: Sequence[str] = DRIVERS) -> Any:
    """Open a local file, or a subdataset of one. Call it within a ``session``."""
    from rasterio.io import DatasetReader

    try:
        from rasterio._path import _UnparsedPath as Unparsed
    except ImportError:
        from rasterio.path import UnparsedPath as Unparsed
    with failures(place):
        return DatasetReader(Unparsed(name), driver=list(drivers), sharing=False)


@cache
def _own_proj_data() -> str | None:
    import rasterio

    folder = Path(rasterio.__file__).parent / "proj_data"
    return str(folder) if folder.is_dir() else None
