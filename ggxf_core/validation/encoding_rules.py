"""The requirements of the YAML and netCDF encodings that their readers let pass."""

from collections.abc import Iterator

from ggxf_core.location import FileLocation, Finding
from ggxf_core.model.dataset import Dataset
from ggxf_core.model.document import Document
from ggxf_core.quoting import quoted

_EXTENSIONS = {"yaml": ".yaml", "netcdf": ".ggxf"}


def check(document: Document, dataset: Dataset | None) -> Iterator[Finding]:
    place, extension = FileLocation(document.path), _EXTENSIONS[document.encoding]
    if document.path.suffix != extension:
        message = f"its name must end in {extension}"
        yield Finding(f"req/{document.encoding}/filename", place, message)
    yield from document.departures()
    if document.encoding != "netcdf" or dataset is None:
        return
    for record in document.groups:
        stored = {name for grid in record.grids for name in grid.variables}
        for name, parameter in dataset.parameters.items():
            if name in stored and parameter.set_name not in (None, name):
                message = f"{quoted(name)} belongs in the variable {quoted(parameter.set_name)}"
                yield Finding("req/netcdf/variable", place.at("group", record.name), message)
