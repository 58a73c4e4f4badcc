"""What the files of a model say of themselves, whether they are planned or written."""

import json
from dataclasses import dataclass
from pathlib import Path

from ggxf_core.encodings import gdal
from ggxf_core.location import FileLocation, reading
from ggxf_proj.bundle.bundle import Bundle
from proj_pipelines.plan import Plan


@dataclass(frozen=True)
class FileNote:
    description: str = ""
    grids: tuple[str, ...] = ()
    """The files that a master file names."""


FileNotes = dict[str, FileNote]


def file_notes(model: Plan | Bundle) -> FileNotes:
    """A note for each grid and master file, by its name."""
    if isinstance(model, Plan):
        notes = {grid.name: FileNote(grid.description) for grid in model.grids}
        for master in model.models:
            grids = tuple(component.grid.name for component in master.components)
            notes[master.name] = FileNote(master.description, grids)
        return notes
    readers = {".tif": _grid_note, ".json": _master_note}
    paths = (model.directory / name for name in model.manifest.files)
    return {path.name: readers[path.suffix](path) for path in paths if path.suffix in readers}


def _grid_note(path: Path) -> FileNote:
    with gdal.session(), gdal.open_raster(str(path.resolve()), FileLocation(path)) as raster:
        return FileNote(raster.tags().get("TIFFTAG_IMAGEDESCRIPTION", ""))


def _master_note(path: Path) -> FileNote:
    with reading(path):
        text = path.read_text("utf-8-sig", "replace")
    try:
        master = json.loads(text)
        grids = tuple(str(part["spatial_model"]["filename"]) for part in master["components"])
        return FileNote(str(master.get("description", "")), grids)
    except (ValueError, KeyError, TypeError):
        raise FileLocation(path).error("it is not a master file: convert again") from None
