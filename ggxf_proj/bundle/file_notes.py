"""What the files of a model say of themselves, whether they are planned or written."""

import json
from pathlib import Path

from ggxf_core.encodings import gdal
from ggxf_core.location import FileLocation, reading
from ggxf_proj.bundle.bundle import Bundle
from ggxf_proj.bundle.resolved import READ_BY_PROJ
from proj_pipelines.file_roles import FileNote
from proj_pipelines.plan import Plan

FileNotes = dict[str, FileNote]


def file_notes(model: Plan | Bundle) -> FileNotes:
    """A note for each grid and master file, by its name."""
    if isinstance(model, Plan):
        notes = {grid.name: FileNote(grid.name, grid.description) for grid in model.grids}
        for master in model.models:
            grids = tuple(component.grid.name for component in master.components)
            notes[master.name] = FileNote(master.name, master.description, grids)
        return notes
    paths = (model.directory / name for name in model.manifest.files)
    return {path.name: read_note(path) for path in paths if path.suffix in READ_BY_PROJ}


def read_note(path: Path) -> FileNote:
    if path.suffix == ".json":
        return _master_note(path)
    with gdal.session(), gdal.open_raster(str(path.resolve()), FileLocation(path)) as raster:
        return FileNote(path.name, raster.tags().get("TIFFTAG_IMAGEDESCRIPTION", ""))


def _master_note(path: Path) -> FileNote:
    with reading(path):
        text = path.read_text("utf-8-sig", "replace")
    try:
        master = json.loads(text)
        grids = tuple(str(part["spatial_model"]["filename"]) for part in master["components"])
        return FileNote(path.name, str(master.get("description", "")), grids)
    except (ValueError, KeyError, TypeError):
        raise FileLocation(path).error("it is not a master file: convert again") from None
