"""The input and output of the point commands: files, open streams, or the standard ones."""

import codecs
import io
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from os import PathLike
from pathlib import Path
from typing import TextIO, cast

from ggxf_core.encodings.text import decode, open_text
from ggxf_core.errors import OptionError
from ggxf_core.location import FileLocation
from ggxf_core.quoting import quoted
from ggxf_proj.datasets.workbooks.recognition import (
    LINE_BREAK,
    names_workbook,
    workbook_in,
)
from ggxf_proj.inputs.options import AnyPath
from ggxf_proj.runtime.progress import progress_bar
from ggxf_proj.runtime.storage import replacing

Stream = AnyPath | TextIO | None


@contextmanager
def connected(
    points: Stream,
    output: Stream,
    encoding: str | None,
    sheet_name: str | None,
    force: bool,
    model: Path,
) -> Iterator[tuple[TextIO, FileLocation, Callable[[str], None]]]:
    """Yields the input, its name, and a function that writes output.

    A workbook is read and written as CSV text, with one line for each row of its sheet.
    """
    try:
        "".encode((encoding and codecs.lookup(encoding).name) or "ascii")
    except LookupError:
        raise OptionError(
            f"--encoding {quoted(encoding)} is not known: give one such as utf-8, utf-16 or cp1252"
        ) from None
    # The input closes first, since Windows would not let the output replace an open file.
    with ExitStack() as stack, ExitStack() as reading:
        inputs, size = [model], None
        if points is None or points == "-":
            place, source = FileLocation("standard input"), sys.stdin
            if isinstance(buffer := getattr(source, "buffer", None), io.BufferedReader):
                source = decode(buffer, encoding)
                stack.callback(cast(io.TextIOWrapper, source).detach)
        elif isinstance(points, str | PathLike):
            place, source = (
                FileLocation(points),
                reading.enter_context(open_text(Path(points), encoding)),
            )
            inputs.append(Path(points))
            size = Path(points).stat().st_size
        else:
            place, source = FileLocation(getattr(points, "name", "the points")), points
        sink = sys.stdout if output is None or output == "-" else output
        # A stream of the caller's may have been read from, and is text by its type.
        archive = None if source is points else workbook_in(source, place)
        if sheet_name is not None and archive is None:
            raise OptionError(
                f"{place}: --sheet is for workbooks, and this is not one: leave it out"
            )
        staged = None
        if isinstance(sink, str | PathLike):
            to_workbook = names_workbook(Path(sink), from_workbook=archive is not None)
            path = stack.enter_context(replacing(Path(sink), force, inputs))
            if to_workbook:
                staged, sink = path, io.StringIO()
            else:
                sink = stack.enter_context(path.open("w", encoding="utf-8"))
        sheet = None
        if archive is not None:
            from ggxf_proj.datasets.workbooks.reading import read_sheet

            keep_macros = staged is not None and staged.suffix.lower() == ".xlsm"
            sheet = read_sheet(archive, place, sheet_name, keep_macros)
            content = sheet.text()
            source, place, size = io.StringIO(content), sheet.place, len(content)
        target, on_terminal = sink, sink.isatty()
        advance = stack.enter_context(progress_bar("Points", 0 if on_terminal else size or 0))

        def write(text: str) -> None:
            if sheet is not None and staged is None:
                text = text.replace(LINE_BREAK, "\n")
            target.write(re.sub(r"[\0-\x08\x0b-\x1f\x7f-\x9f]", "?", text) if on_terminal else text)
            target.flush()
            advance(len(text))

        yield source, place, write

        if staged is not None:
            from ggxf_proj.datasets.workbooks.creating import save_new
            from ggxf_proj.datasets.workbooks.updating import save_updated

            result = cast(io.StringIO, target).getvalue()
            if sheet is None:
                save_new(result, staged)
            else:
                save_updated(sheet, result, staged)
