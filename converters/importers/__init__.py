"""Other grid formats, one module each. A file's format is told from its content."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from converters.importers import conventions, longitude_signs, registered_grids
from converters.importers.formats import cf, defmodel, gsf, gxf, isg, raster, text
from converters.importers.formats.binary import byn, ctable2, ggf, nadcon, ngs_b
from converters.importers.source import Choices, ForeignFile
from ggxf_core.encodings.text import read_head

_FORMATS = (ggf, ngs_b, nadcon, ctable2, byn, cf, defmodel, isg, gxf, gsf, text, raster)
"""Each has ``recognises(head)`` and ``read(path, choices)``. The last takes what GDAL opens."""

_HEAD = 65536
"""Bytes to tell a format by. A GXF file may open with a long comment."""


@contextmanager
def opened_sources(paths: Sequence[Path], choices: Choices) -> Iterator[list[ForeignFile]]:
    with ExitStack() as stack:
        sources: list[ForeignFile] = []
        has_tables = False
        for path in paths:
            head = read_head(path, _HEAD)
            companions = (other for source in sources for other in source.companions)
            if any(other.exists() and path.samefile(other) for other in companions):
                continue
            reader = next(kind for kind in _FORMATS if kind.recognises(head))
            has_tables |= reader is text
            known = registered_grids.registrations(path)
            source = reader.read(path, registered_grids.with_content(choices, known))
            stack.callback(source.close)
            source = registered_grids.completed(source, choices, known)
            sources.append(conventions.as_meant(source, choices, known))
        # The reader of text applies --west-positive itself.
        yield sources if has_tables else longitude_signs.signed(sources, choices)
