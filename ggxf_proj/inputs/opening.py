"""A model, opened as the options say."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import cast

from ggxf_core.areas.cropping import cutout
from ggxf_core.encodings import OTHER_NETCDF, claims_to_be_ggxf, read_document
from ggxf_core.errors import InputError
from ggxf_core.headers.build import build_dataset
from ggxf_core.location import Finding
from ggxf_core.model.dataset import Dataset
from ggxf_core.model.document import Document
from ggxf_core.quoting import printable
from ggxf_proj.inputs.finding import model_path
from ggxf_proj.inputs.options import AnyPath, FileOptions, Options, ReadOptions


def load_document(path: AnyPath, options: FileOptions) -> Document:
    """A GGXF file, or any grid that imports without options, at a path or in PROJ's folders."""
    path = model_path(path)
    if claims_to_be_ggxf(path):
        try:
            return load_ggxf(path, options)
        except InputError as error:
            if not str(error).endswith(OTHER_NETCDF):
                raise
    from ggxf_proj.inputs.imported import imported_document

    return imported_document(path, bool(options.get("allow_outside")))


def load_ggxf(path: AnyPath, options: FileOptions) -> Document:
    grid_dir, allow_outside = options.get("grid_dir"), bool(options.get("allow_outside"))
    return read_document(model_path(path), Path(grid_dir) if grid_dir else None, allow_outside)


def dataset_of(document: Document, options: ReadOptions) -> Dataset:
    dataset = build_dataset(document, options.get("content"))
    if groups := group_names(options):
        dataset = dataset.select(groups)
    reference = options.get("reference_epoch")
    if reference is not None:
        dataset = replace(dataset, reference_epoch=dataset.epoch_of(reference))
    if time_range := cast(Options, options).get("time_range"):
        years = [dataset.epoch_of(when) for when in time_range]
        for text in dataset.epoch_warnings("--time-range", years):
            message = text.removeprefix(printable(f"{dataset.path}: "))
            finding = Finding(
                "req/core/temporalExtent", dataset.place, message, False, affects_results=True
            )
            dataset = replace(dataset, findings=(*dataset.findings, finding))
    return dataset


@contextmanager
def opened(path: AnyPath, options: ReadOptions) -> Iterator[tuple[Document, Dataset]]:
    """The file and its model, which is cut down if the options are those of a build with a box."""
    building = cast(Options, options)
    document = load_document(path, options)
    try:
        dataset = dataset_of(document, options)
        if (box := building.get("bbox")) is not None:
            dataset = cutout(dataset, box, building.get("interpolation"))
        yield document, dataset
    finally:
        document.close()


def group_names(options: ReadOptions) -> list[str]:
    group = options.get("group")
    return [group] if isinstance(group, str) else list(group or ())
