"""Other grid formats, one module each. A file's format is told from its content."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from converters.importers.formats import cf, defmodel, gxf, ngs_b, raster, text
from converters.importers.source import Choices, Source
from ggxf_core.encodings.text import read_head

_FORMATS = (ngs_b, cf, defmodel, gxf, text, raster)
"""Each has ``recognises(head)`` and ``read(path, choices)``. The last takes what GDAL opens."""

_HEAD = 65536
"""Bytes to tell a format by. A GXF file may open with a long comment."""


@contextmanager
def opened_sources(paths: Sequence[Path], choices: Choices) -> Iterator[list[Source]]:
    with ExitStack() as stack:
        sources = []
        for path in paths:
            head = read_head(path, _HEAD)
            reader = next(kind for kind in _FORMATS if kind.recognises(head))
            sources.append(reader.read(path, choices))
            stack.callback(sources[-1].close)
        yield sources
