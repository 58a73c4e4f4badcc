"""Vector files, as a kind of file: GeoPackage, Shapefile, GeoJSON and FlatGeobuf."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ggxf_core.errors import OutputError
from ggxf_core.location import reading
from ggxf_core.quoting import printable
from ggxf_proj.datasets.kind import DataFile, Work
from ggxf_proj.datasets.vectors import geojson, geopackage, shapefile, splicing, translating
from ggxf_proj.datasets.vectors.formats import (
    GEOJSON,
    GEOPACKAGE,
    SHAPEFILE,
    format_named_by,
    format_of,
)

_HEAD = 2**16
"""Bytes enough to reach the first GeoJSON member that tells."""


def recognises(path: Path, head: bytes) -> bool:
    return format_of(path, head) is not None


def side_cars_of(output: Path) -> list[str]:
    return shapefile.stale_names(output) if format_named_by(output) is SHAPEFILE else []


@contextmanager
def opened(source: Path, work: Work) -> Iterator[DataFile]:
    """The output has the format that its extension names."""
    with reading(source), source.open("rb") as stream:
        given, size = format_of(source, stream.read(_HEAD)), source.stat().st_size
    output = work.output
    assert given is not None and output is not None
    wanted = format_named_by(output) or (given if output.suffix == source.suffix else None)
    if wanted is None:
        raise OutputError(
            printable(f"{output}: a vector file's name must end in .gpkg, .shp, .geojson or .fgb")
        )
    if wanted is GEOPACKAGE and Path(f"{output}-wal").exists():
        # SQLite would apply that log to the new file.
        raise OutputError(printable(f"{output}: another program has it open: close it there"))
    with work.progress(size):
        if given is SHAPEFILE and wanted is SHAPEFILE:
            yield splicing.SplicedShapefile(source, work)
        elif given is GEOPACKAGE and wanted is GEOPACKAGE:
            with geopackage.opened(source, work.place) as database:
                yield geopackage.GeoPackageFile(database, work)
        elif given is GEOJSON and wanted is GEOJSON:
            yield geojson.GeoJsonFile(source, work)
        else:
            with translating.opened(source, given, wanted, work) as file:
                yield file
