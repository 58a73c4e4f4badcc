"""The input and output of a table: files, open streams, or the standard ones.

A workbook is read and written as CSV text, with one line for each row of its sheet.
"""

from __future__ import annotations

import codecs
import io
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, TextIO, cast

from ggxf_core.encodings.text import decode, open_text
from ggxf_core.errors import OptionError
from ggxf_core.location import FileLocation
from ggxf_core.quoting import printable, quoted
from ggxf_proj.datasets.kind import Stream, Work
from ggxf_proj.datasets.workbooks.recognition import names_workbook, workbook_in

if TYPE_CHECKING:
    from ggxf_proj.datasets.workbooks.reading import PointSheet

_OTHER_FORMATS = (
    ".shp .shx .dbf .gpkg .gdb .fgb .geojson .geojsonl .json .jsonl .kml .kmz .gml .gpx .xml .dxf "
    ".dwg .dgn .tab .mif .las .laz .e57 .ply .tif .tiff .vrt .img .bag .nc .h5 .gtx .gsb .ggxf "
    ".parquet .geoparquet .feather .arrow .sqlite .db .mdb .npy .pdf .docx .html .png .jpg "
    ".zip .gz .bz2 .xz .zst .7z"
).split()
"""Extensions that promise something other than a table of text."""


@dataclass(frozen=True)
class TableText:
    """``size`` is that of the text, or 0 if it is unknown. ``sheet`` is where it came from."""

    stream: TextIO
    place: FileLocation
    size: int
    sheet: PointSheet | None
    goes_to_workbook: bool


@contextmanager
def table_text(points: Stream, work: Work) -> Iterator[TableText]:
    encoding, place, size = work.options.encoding, work.place, 0
    try:
        "".encode((encoding and codecs.lookup(encoding).name) or "ascii")
    except LookupError:
        raise OptionError(
            f"--encoding {quoted(encoding)} is not known: give one such as utf-8, utf-16 or cp1252"
        ) from None
    with ExitStack() as stack:
        if points is None or points == "-":
            source = sys.stdin
            if isinstance(buffer := getattr(source, "buffer", None), io.BufferedReader):
                source = decode(buffer, encoding)
                stack.callback(cast(io.TextIOWrapper, source).detach)
        elif isinstance(points, str | PathLike):
            source = stack.enter_context(open_text(Path(points), encoding))
            size = Path(points).stat().st_size
        else:
            source = points
        # A stream of the caller's may have been read from, and is text by its type.
        archive = None if source is points else workbook_in(source, place)
        if work.options.sheet is not None and archive is None:
            raise OptionError(
                f"{place}: --sheet is for workbooks, and this is not one: leave it out"
            )
        output = work.output
        if output is not None and output.suffix.lower() in _OTHER_FORMATS:
            cause = f"a table of points is not written as {output.suffix}: name it .csv or .xlsx"
            raise OptionError(printable(f"{output}: {cause}"))
        to_workbook = output is not None and names_workbook(output, archive is not None)
        if archive is None:
            yield TableText(source, place, size, None, to_workbook)
            return
        from ggxf_proj.datasets.workbooks.reading import read_sheet

        keep_macros = output is not None and output.suffix.lower() == ".xlsm"
        has_unit = work.options.height_unit is not None
        sheet = read_sheet(archive, place, work.options.sheet, keep_macros, has_unit)
        content = sheet.text()
        yield TableText(io.StringIO(content), sheet.place, len(content), sheet, to_workbook)


@contextmanager
def table_writer(
    text: TableText, staged: Path | TextIO, work: Work
) -> Iterator[Callable[[str], None]]:
    """Yields a function that appends lines to the output."""
    with ExitStack() as stack:
        if text.goes_to_workbook:
            sink: TextIO = io.StringIO()
        elif isinstance(staged, Path):
            sink = stack.enter_context(staged.open("w", encoding="utf-8"))
        else:
            sink = staged
        on_terminal = sink.isatty()
        stack.enter_context(work.progress(0 if on_terminal else text.size))

        def write(lines: str) -> None:
            if text.sheet is not None and not text.goes_to_workbook:
                lines = text.sheet.as_csv(lines)
            sink.write(re.sub(r"[\0-\x08\x0b-\x1f\x7f-\x9f]", "?", lines) if on_terminal else lines)
            sink.flush()
            work.advance(len(lines) / max(text.size, 1))

        yield write

        if text.goes_to_workbook:
            from ggxf_proj.datasets.workbooks.creating import save_new
            from ggxf_proj.datasets.workbooks.updating import save_updated

            result = cast(io.StringIO, sink).getvalue()
            if text.sheet is None:
                save_new(result, cast(Path, staged))
            else:
                save_updated(text.sheet, result, cast(Path, staged))
