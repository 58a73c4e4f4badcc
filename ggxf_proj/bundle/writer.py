"""A plan, written as a bundle."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from converters.writers.defmodel_json import write_model
from converters.writers.geotiff import LAYOUTS, value_count, write_geotiff
from converters.writers.plain_tiff import TILE, write_plain_tiff
from ggxf_core.arrays import Floats
from ggxf_core.model.document import Document
from ggxf_proj.bundle.bundle import Bundle
from ggxf_proj.bundle.manifest import SUFFIX, Manifest
from ggxf_proj.bundle.operation_record import operation_record
from ggxf_proj.bundle.provenance import source_record
from ggxf_proj.runtime.progress import progress_bar
from ggxf_proj.runtime.storage import sha256_of
from ggxf_proj.version import __version__
from proj_pipelines.plan import GridFile, Plan

GENERATOR = f"ggxf-proj {__version__}"


def file_names(plan: Plan) -> list[str]:
    texts = [SUFFIX, ".pipeline", ".gie"] if plan.operation else [SUFFIX]
    files = [grid.name for grid in plan.grids] + [model.name for model in plan.models]
    return files + [plan.settings.name + suffix for suffix in texts]


def write_bundle(
    plan: Plan,
    document: Document,
    options: dict[str, Any],
    folder: Path,
    example: list[Floats],
    gie: str,
) -> Bundle:
    """Write every file of a plan. ``example`` and ``gie`` are used only if it has a pipeline."""
    dataset, name, layout = plan.as_labelled, plan.settings.name, LAYOUTS[options["layout"]]
    is_plain = plan.settings.plain
    values = sum(value_count(part) for grid in plan.grids for part in (grid, *grid.appended))
    # Files are hashed in another thread while the next grid is written.
    with ThreadPoolExecutor(1) as hashing:
        source = hashing.submit(source_record, document)
        with progress_bar(f"Writing {name}", values) as advance:
            digests = {}
            for grid in plan.grids:
                if is_plain:
                    write_plain_tiff(grid, folder / grid.name, dataset, advance)
                else:
                    write_geotiff(grid, folder / grid.name, dataset, layout, advance)
                digests[grid.name] = hashing.submit(sha256_of, folder / grid.name)
        for model in plan.models:
            write_model(model, folder / model.name, dataset)
        if plan.pipeline:
            (folder / f"{name}.pipeline").write_text(plan.pipeline + "\n", "ascii", newline="\n")
            (folder / f"{name}.gie").write_text(gie, "ascii", newline="\n")
        files = {
            file: digests[file].result() if file in digests else sha256_of(folder / file)
            for file in sorted(file_names(plan))
            if not file.endswith(SUFFIX)
        }
    tile = TILE if is_plain else layout.tile
    manifest = Manifest(
        name=name,
        title=dataset.title,
        content=dataset.content,
        generator=GENERATOR,
        source=source.result(),
        options=options,
        oldest_proj="{}.{}".format(*plan.oldest_proj),
        operation=operation_record(plan, example, tile) if plan.pipeline else None,
        approximations=list(plan.approximations),
        warnings=[text.replace(str(dataset.path), dataset.path.name) for text in plan.warnings],
        published={grid.name: _published(grid) for grid in plan.grids if grid.group is not None},
        files=files,
    )
    manifest.write(folder)
    return Bundle(folder, manifest)


def _published(file: GridFile) -> dict[str, Any]:
    bands = [[band.parameter, band.scale, band.constant] for band in file.bands]
    record: dict[str, Any] = {"group": file.group, "bands": bands}
    if file.appended:
        record["appended"] = [part.group for part in file.appended]
    return record
