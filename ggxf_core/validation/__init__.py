"""Conformance to Annex A of GGXF, and warnings of what makes coordinates wrong."""

from collections.abc import Iterator
from dataclasses import replace

from ggxf_core.headers.build import salvage_dataset
from ggxf_core.location import FileLocation, Finding
from ggxf_core.model.dataset import Dataset
from ggxf_core.model.document import Document
from ggxf_core.quoting import quoted
from ggxf_core.validation import grid_rules, header_rules, value_rules, warning_rules

_EXTENSIONS = {"yaml": ".yaml", "netcdf": ".ggxf"}


def validate_document(
    document: Document, content: str | None = None
) -> tuple[Dataset | None, list[Finding]]:
    """Every finding, and the dataset if all of it has meaning and can be read."""
    salvaged, findings, is_whole = salvage_dataset(document, content)
    findings += header_rules.check(document)
    findings += _check_encoding(document, salvaged)
    if salvaged is not None:
        findings += grid_rules.check(salvaged)
        faults, is_readable = value_rules.check(document, salvaged)
        findings += faults
        is_whole &= is_readable
        if is_whole:
            findings += warning_rules.check(salvaged)
    distinct = dict.fromkeys(replace(finding, affects_results=False) for finding in findings)
    return salvaged if is_whole else None, list(distinct)


def _check_encoding(document: Document, dataset: Dataset | None) -> Iterator[Finding]:
    """The requirements of the YAML and netCDF encodings that their readers let pass."""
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
