"""``import``."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from pyproj import CRS

from converters.importers import opened_sources
from converters.importers.assembly import assemble
from converters.importers.source import Choices
from ggxf_core.encodings import read_document
from ggxf_core.encodings.text import open_text, read_head
from ggxf_core.encodings.written_headers import plain
from ggxf_core.encodings.yaml.loader import load_yaml
from ggxf_core.errors import OptionError
from ggxf_core.location import FileLocation, reading
from ggxf_core.quoting import printable
from ggxf_core.validation import validate_document
from ggxf_proj.exchange.validating import check_point_findings
from ggxf_proj.exchange.writing import OutputFormat, Written
from ggxf_proj.inputs.options import AnyPath, parse_user_crs
from ggxf_proj.runtime.storage import replacing


def import_grid(
    source: AnyPath | Sequence[AnyPath],
    output: AnyPath,
    *,
    content: str | None = None,
    source_crs: str | int | CRS | None = None,
    target_crs: str | int | CRS | None = None,
    interpolation_crs: str | int | CRS | None = None,
    unit: str | None = None,
    metadata: AnyPath | Mapping[str, Any] | None = None,
    parameters: Sequence[str] | None = None,
    variables: Sequence[str] | None = None,
    interpolation: str | None = None,
    columns: Sequence[str | int] | None = None,
    west_positive: bool = False,
    nodata: float | None = None,
    format: str | None = None,
    compress: bool = False,
    precision: float | None = None,
    allow_outside: bool = False,
    force: bool = False,
) -> Written:
    """Write a grid of another format as GGXF that passes ``validate``.

    Several sources are regions of one model, or its parameters in turn if there are more
    ``parameters`` than a file has bands. The velocity and earthquake files of NGS's IFDM2022 add
    up to one deformation model, with the dates in ``metadata``. Raises ``OptionError`` for what
    must not be guessed.
    """
    paths = [Path(item) for item in ([source] if isinstance(source, str | PathLike) else source)]
    output = Path(output)
    output_format = OutputFormat.of(output, format, compress, precision)
    if output_format.format == "cf" or not paths:
        raise OptionError("import takes one or more grids, and writes a .ggxf or .yaml file")
    flags = {"source": source_crs, "target": target_crs, "interpolation": interpolation_crs}
    choices = Choices(
        content=content,
        crss={k: parse_user_crs(crs, f"--{k}-crs") for k, crs in flags.items() if crs is not None},
        unit=unit,
        metadata=_metadata(metadata),
        parameters=tuple(parameters or ()),
        variables=tuple(variables or ()),
        interpolation=interpolation,
        allow_outside=allow_outside,
        columns=tuple(map(str, columns or ())),
        west_positive=west_positive,
        nodata=nodata,
    )
    with replacing(output, force, paths) as staged, opened_sources(paths, choices) as sources:
        dataset, warnings = assemble(sources, choices)
        output_format.write(output_format.rounded(dataset), staged)
        warnings += _validated(staged, paths[0])
        written = Written.beside(output, staged, warnings)
    return written


def _metadata(given: AnyPath | Mapping[str, Any] | None) -> dict[str, Any]:
    if given is None or isinstance(given, Mapping):
        return dict(plain(given or {}))
    path = Path(given)
    read_head(path)
    with reading(path), open_text(path) as stream:
        entries = load_yaml(stream, FileLocation(path))
    if not isinstance(entries, dict):
        raise FileLocation(path).error("--metadata takes YAML keys and values, as in a GGXF header")
    return dict(plain(entries))


def _validated(staged: Path, source: Path) -> list[str]:
    """The warnings on the file as it was written. An error there stops the import."""
    document = read_document(staged)
    try:
        dataset, findings = validate_document(document)
        findings += check_point_findings(dataset) if dataset else ()
    finally:
        document.close()
    texts = {
        item: printable(": ".join(filter(None, (item.place.position, item.message))))
        for item in findings
    }
    if finding := next((item for item in findings if item.is_error), None):
        raise FileLocation(source).error(
            f"as GGXF it would break {finding.requirement}: {texts[finding]} "
            "(--metadata can set header entries)"
        )
    return list(texts.values())
