"""Other grid formats, one module each. A file's format is told from its content."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from converters.importers.formats import ngs_b, raster
from converters.importers.formats.cf import reader as cf
from converters.importers.formats.defmodel import reader as defmodel
from converters.importers.formats.gxf import reader as gxf
from converters.importers.source import Choices, Source
from ggxf_core.encodings.text import read_head

_FORMATS = (ngs_b, cf, defmodel, gxf, raster)
"""Each has ``recognises(head)`` and ``read(path, choices)``. The last takes what GDAL opens."""

_HEAD = 65536


@contextmanager
def opened_sources(paths: Sequence[Path], choices: Choices) -> Iterator[list[Source]]:
    with ExitStack() as stack:
        sources = []
        for path in paths:
            head = read_head(path, _HEAD)
            sources.append(
                next(kind for kind in _FORMATS if kind.recognises(head)).read(path, choices)
            )
            stack.callback(sources[-1].close)
        yield sources
