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
from ggxf_proj.inputs.options import AnyPath
from ggxf_proj.runtime.progress import progress_bar
from ggxf_proj.runtime.storage import replacing

Stream = AnyPath | TextIO | None


@contextmanager
def connected(
    points: Stream, output: Stream, encoding: str | None, force: bool, model: Path
) -> Iterator[tuple[TextIO, FileLocation, Callable[[str], None]]]:
    """Yields the input, its name, and a function that writes output."""
    try:
        "".encode((encoding and codecs.lookup(encoding).name) or "ascii")
    except LookupError:
        raise OptionError(f"--encoding {quoted(encoding)} is not known") from None
    with ExitStack() as stack:
        inputs, size = [model], None
        if points is None or points == "-":
            place, source = FileLocation("standard input"), sys.stdin
            if isinstance(buffer := getattr(source, "buffer", None), io.BufferedReader):
                source = decode(buffer, encoding)
                stack.callback(cast(io.TextIOWrapper, source).detach)
        elif isinstance(points, str | PathLike):
            place, source = (
                FileLocation(points),
                stack.enter_context(open_text(Path(points), encoding)),
            )
            inputs.append(Path(points))
            size = Path(points).stat().st_size
        else:
            place, source = FileLocation(getattr(points, "name", "the points")), points
        sink = sys.stdout if output is None or output == "-" else output
        if isinstance(sink, str | PathLike):
            staged = stack.enter_context(replacing(Path(sink), force, inputs))
            sink = stack.enter_context(staged.open("w", encoding="utf-8"))
        target, on_terminal = sink, sink.isatty()
        advance = stack.enter_context(progress_bar("Points", 0 if on_terminal else size or 0))

        def write(text: str) -> None:
            target.write(re.sub(r"[\0-\x08\x0b-\x1f\x7f-\x9f]", "?", text) if on_terminal else text)
            target.flush()
            advance(len(text))

        yield source, place, write
