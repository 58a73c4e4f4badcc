"""Vector files: GeoPackage, Shapefile, GeoJSON and FlatGeobuf."""

from pathlib import Path

from ggxf_core.errors import OutputError
from ggxf_core.location import FileLocation, reading
from ggxf_core.quoting import printable
from ggxf_proj.datasets.driver import Job
from ggxf_proj.datasets.tally import Tally
from ggxf_proj.datasets.vectors import geojson, geopackage, shapefile, translating
from ggxf_proj.datasets.vectors.formats import (
    GEOJSON,
    GEOPACKAGE,
    SHAPEFILE,
    format_named_by,
    format_of,
)
from ggxf_proj.datasets.vectors.vertices import Run
from ggxf_proj.runtime.progress import progress_bar
from ggxf_proj.runtime.storage import refuse_overwrite, replacing_alone

_HEAD = 2**16
"""Bytes enough to reach the first GeoJSON member that tells."""


def recognises(path: Path, head: bytes) -> bool:
    """Whether a file that starts with these bytes is in one of the four formats."""
    return format_of(path, head) is not None


def transform_file(job: Job, source: Path, output: Path) -> Tally:
    """Transform every vertex of a vector file.

    Parameters
    ----------
    job : Job
        The models, and the user's options.
    source : Path
        A GeoPackage, Shapefile, GeoJSON or FlatGeobuf file.
    output : Path
        Written whole or not at all, in the format that its extension names.

    Returns
    -------
    Tally
        The count of vertices, those that failed, and notes on what the output does not keep.
    """
    place = FileLocation(source)
    with reading(source), source.open("rb") as stream:
        given, size = format_of(source, stream.read(_HEAD)), source.stat().st_size
    if given is None:
        raise place.error(
            "this is not a GeoPackage, Shapefile, GeoJSON or FlatGeobuf file"
            ": `ogr2ogr` turns other formats into a GeoPackage"
        )
    wanted = format_named_by(output) or (given if output.suffix == source.suffix else None)
    if wanted is None:
        raise OutputError(
            printable(f"{output}: a vector file's name must end in .gpkg, .shp, .geojson or .fgb")
        )
    if wanted is GEOPACKAGE and Path(f"{output}-wal").exists():
        # SQLite would apply that log to the new file.
        raise OutputError(printable(f"{output}: another program has it open: close it there"))
    stale = shapefile.stale_names(output) if wanted is SHAPEFILE else []
    for name in (output.name, *stale):
        refuse_overwrite(output.with_name(name), job.force, [source])
    tally = Tally()
    with (
        replacing_alone(output, job.force, [source], stale) as staged,
        progress_bar(source.name, size if job.show_progress else 0) as advance,
    ):
        run = Run(job, tally, place, advance=lambda share: advance(round(share * size)))
        if given is GEOPACKAGE and wanted is GEOPACKAGE:
            geopackage.transform(run, source, staged)
        elif given is GEOJSON and wanted is GEOJSON:
            geojson.transform(run, source, staged)
        else:
            translating.transform(run, source, given, staged, wanted)
    return tally
