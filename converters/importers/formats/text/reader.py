"""Which kind of text grid a file is. None but ICGEM's has a signature."""

import io
import re
from pathlib import Path

from converters.importers.formats.text import icgem, labelled, table
from converters.importers.formats.text.layout import find_layout
from converters.importers.source import Choices, ForeignFile
from ggxf_core.encodings.text import head_text, read_head
from ggxf_core.location import FileLocation

_HEAD = 65536
"""Bytes in which the first numbers must stand."""

_OTHER_FORMATS = re.compile(
    r"""
    ^[ \t]*(ncols|nrows|[xy]llcorner|[xy]llcenter)\s+\d+\s+(n(cols|rows)|[xy]ll|cellsize)  # ESRI
    | ^[ \t]*cellsize\s+\S+\s*$
    | ^[ \t]*(rows|cols):\s*\d+\s+(rows|cols|north|south|east|west):  # GRASS
    | \A\s*DSAA\b  # Surfer
    | ^@.*,\s*GRID\b  # ZMap
    | ^[ \t]*\#(POINTS|ROWS|GRID)\s*$  # GXF
    | ^[ \t]*begin_of_head  # ISG
    | \A.{150}[ ]{5}[14]([ ]{5}[0-3]|[ ]-9999)  # USGS DEM
    """,
    re.IGNORECASE | re.MULTILINE | re.VERBOSE,
)


def _text(head: bytes) -> str:
    """The whole lines of a file's first bytes."""
    text = re.sub(r"\r\n?", "\n", head_text(head))
    if len(head) >= _HEAD and "\n" in text:
        return text[: text.rindex("\n") + 1]
    return text


def recognises(head: bytes) -> bool:
    text = _text(head)
    if re.search(r"[\x00-\x08]", text):
        return False
    if icgem.recognises(text):
        return True
    if _OTHER_FORMATS.search(text):
        return False
    return bool(labelled.find_label(text) or find_layout(io.StringIO(text)))


def read(path: Path, choices: Choices) -> ForeignFile:
    text = _text(read_head(path, _HEAD))
    if icgem.recognises(text):
        return icgem.read(path, text, choices)
    label = labelled.find_label(text)
    is_table = label is None or (label.may_be_row and choices.columns)
    if label and not is_table and (source := labelled.read(path, label, choices)):
        return source
    layout = find_layout(io.StringIO(text))
    if layout is None:
        raise FileLocation(path).error("no line holds two coordinates and a value")
    return table.read(path, layout, choices)
