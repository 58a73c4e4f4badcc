"""Which inputs and outputs are workbooks. Nothing here needs openpyxl."""

import io
import warnings
import zipfile
from importlib.util import find_spec
from pathlib import Path
from typing import TextIO

from ggxf_core.errors import OptionError
from ggxf_core.location import FileLocation
from ggxf_core.quoting import printable

UNPACKED_BYTES = 250_000_000
"""About a million rows of five numbers. The text of a sheet is held in memory."""

LINE_BREAK = "\u2028"
"""Stands for a line break inside a cell, so that each row of a sheet is one line of text."""

_ZIP, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_SAVE_AS = "save it as .xlsx or CSV"


class WorkbookWarning(UserWarning):
    """A part of a workbook was not converted, or is not in the output."""


def warn(place: FileLocation, text: str) -> None:
    warnings.warn(printable(f"{place}: {text}"), WorkbookWarning, stacklevel=2)


def workbook_in(source: TextIO, place: FileLocation) -> zipfile.ZipFile | None:
    """The archive of the workbook that an unread stream holds, or None if it holds text."""
    buffer = getattr(source, "buffer", None)
    if not isinstance(buffer, io.BufferedReader) or source.isatty():
        return None
    head = buffer.peek(len(_ZIP))
    if head.startswith(_COMPOUND_FILE):
        raise place.error(
            f"this is an Excel 97-2003 workbook (.xls), or one with a password: {_SAVE_AS}, "
            "without a password"
        )
    if not head.startswith(_ZIP):
        return None
    too_large = place.error(
        f"it unpacks to more than the limit of {UNPACKED_BYTES:,} bytes: save the points as CSV"
    )
    content = buffer.read(UNPACKED_BYTES + 1)
    if len(content) > UNPACKED_BYTES:
        raise too_large
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        raise place.error("this workbook or ZIP archive is damaged or cut short") from None
    names = archive.namelist()
    if "xl/workbook.bin" in names or {"mimetype", "content.xml"} <= set(names):
        raise place.error(f"this is a binary (.xlsb) or OpenDocument (.ods) file: {_SAVE_AS}")
    if not any(name.startswith("xl/") for name in names):
        raise place.error("this is a ZIP archive: unpack it first")
    # The sizes can be believed, because zipfile reads no more of a member than it declares.
    if sum(member.file_size for member in archive.infolist()) > UNPACKED_BYTES:
        raise too_large
    _require_openpyxl(place)
    return archive


def names_workbook(output: Path, from_workbook: bool) -> bool:
    """Whether an output's name asks for a workbook. Refuses the kinds that cannot be written."""
    suffix = output.suffix.lower()
    if suffix in (".xls", ".xlsb", ".ods") or (suffix == ".xlsm" and not from_workbook):
        raise OptionError(printable(f"{output}: {suffix} is not written: name it .xlsx or .csv"))
    if suffix not in (".xlsx", ".xlsm"):
        return False
    _require_openpyxl(FileLocation(output))
    return True


def _require_openpyxl(place: FileLocation) -> None:
    if find_spec("openpyxl") is None:
        remedy = "pip install 'ggxf-proj[excel]'"
        raise OptionError(printable(f"{place}: a workbook needs openpyxl: {remedy}"))
