"""GDAL through pyogrio, which only ever sees local files under plain names."""

import re
import shutil
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ggxf_core.errors import OutputError
from ggxf_core.quoting import printable, quoted
from ggxf_proj.datasets.kind import Work

_HARMLESS = re.compile(r"Measured \(M\) geometry types|'crs' was not provided|Non-conformant cont")
"""M values are in the WKB whatever pyogrio calls the layer, and the label is written apart."""
_LOST_VALUE = re.compile(r"has been truncated|not successfully written|parsed incompletely")
_GENERAL_READER = "OGR_FLATGEOBUF_STREAM_BASE_IMPL"
"""FlatGeobuf's own Arrow reader gives a corrupt array where a geometry is null (GDAL 3.12)."""
MIXED_TYPES = {
    (False, False): ("Unknown", 0),
    (True, False): ("Unknown Z", 0x80000000),
    (False, True): ("Unknown M", 2000),
    (True, True): ("Unknown ZM", 3000),
}
"""Names and GDAL's codes for a layer of any geometries, by whether it has Z and M."""
_ONE_AT_A_TIME = threading.Lock()
"""GDAL's options and Python's record of warnings belong to the whole process."""


@contextmanager
def session(work: Work) -> Iterator[Any]:
    """The ``pyogrio`` module. GDAL's warnings become notes, or refusals if a value was lost."""
    try:
        import pyarrow
        import pyogrio.raw
    except ImportError:
        raise work.place.unsupported(
            "this needs pyogrio and pyarrow: pip install 'ggxf-proj[vector]'"
        ) from None
    _declare_mixed_types()
    errors = pyogrio.errors
    with _ONE_AT_A_TIME, warnings.catch_warnings(record=True) as caught:
        before = pyogrio.get_gdal_config_option(_GENERAL_READER)
        pyogrio.set_gdal_config_options({_GENERAL_READER: True})
        warnings.simplefilter("default")
        try:
            yield pyogrio
        except (
            errors.DataSourceError,
            errors.DataLayerError,
            pyarrow.ArrowException,
            UnicodeError,
        ) as error:
            raise work.place.error(f"GDAL cannot read or write it: {quoted(error, 200)}") from None
        finally:
            pyogrio.set_gdal_config_options({_GENERAL_READER: before})
    for warning in caught:
        text = str(warning.message)
        if _LOST_VALUE.search(text):
            raise work.place.unsupported(
                f"a value would be lost: {quoted(text, 200)}; a .gpkg output holds the most"
            )
        if warning.category is RuntimeWarning and not _HARMLESS.search(text):
            work.tally.note(printable(f"{work.place}: GDAL: {text}"))


def _declare_mixed_types() -> None:
    """pyogrio refuses a layer of mixed geometries with Z or M, only for want of a name for it."""
    from pyogrio import _geometry

    for name, code in MIXED_TYPES.values():
        _geometry.GEOMETRY_TYPES.setdefault(code, name)
        _geometry.GEOMETRY_TYPE_CODES.setdefault(name, code)


def check_plain(folder: Path) -> None:
    """pyogrio takes ``!`` for the end of an archive's name, and cuts a name at ``;``."""
    if re.search(r"[!;]|^/vsi", str(folder)):
        raise OutputError(
            printable(f"{folder.parent}: GDAL cannot read this path: set TMPDIR to a plain one")
        )


def link(source: Path, plain: Path) -> None:
    try:
        plain.symlink_to(source.resolve())
    except OSError:  # Windows allows links only to some users.
        shutil.copyfile(source, plain)
