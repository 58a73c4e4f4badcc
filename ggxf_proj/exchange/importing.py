"""``import``."""

import math
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pyproj import CRS

from converters.importers import opened_sources
from converters.importers.assembly import assemble
from converters.importers.formats.cf.xarray_objects import is_xarray, read_xarray
from converters.importers.longitude_signs import signed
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

if TYPE_CHECKING:
    from xarray import DataArray, Dataset


def import_grid(
    source: "AnyPath | DataArray | Dataset | Sequence[AnyPath | DataArray | Dataset]",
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
    up to one deformation model, with the dates in ``metadata``.

    Parameters
    ----------
    source : path, xarray.DataArray, xarray.Dataset, or a sequence of them
        An xarray object is read by the rules of CF netCDF: it needs evenly spaced coordinates for
        x and y, in any order and direction. Its CRS and ``units`` are used, and NaN is a hole.
    output : str or path-like
        The GGXF file, ending in ``.ggxf`` or ``.yaml``.
    content : str, optional
        The content type, such as ``geoidModel``.
    source_crs, target_crs, interpolation_crs : str, int or pyproj.CRS, optional
        The two ends of the operation, and the CRS in which the nodes lie.
    unit : str, optional
        The unit of the values, where the source does not state it.
    metadata : path or mapping, optional
        Entries for the GGXF header.
    parameters, variables : sequence of str, optional
        The GGXF parameter of each band in turn, and the variables to take from CF or xarray.
    interpolation : str, optional
        ``bilinear``, ``biquadratic`` or ``bicubic``.
    columns : sequence of str or int, optional
        The columns of a table of nodes.
    west_positive : bool
        Whether longitudes, or their shifts, count westward.
    nodata : float, optional
        A flag for holes that the source does not declare. Zero marks a node only if every
        component of its shift is zero.
    format, compress, precision
        As for `export`.
    allow_outside : bool
        Whether a master file may name grids outside its folder.
    force : bool
        Whether to overwrite the output.

    Returns
    -------
    Written
        The files, and the warnings.

    Raises
    ------
    OptionError
        For what must not be guessed.
    """
    is_one = isinstance(source, str | PathLike) or is_xarray(source)
    items: list[Any] = [source] if is_one else list(source)  # type: ignore[arg-type]
    if not all(isinstance(item, str | PathLike) or is_xarray(item) for item in items):
        raise OptionError("import takes paths, or xarray objects with coordinates for x and y")
    if nodata is not None and math.isinf(nodata):
        raise OptionError("--nodata takes a finite number: an infinite value is a hole already")
    paths = [Path(item) for item in items if not is_xarray(item)]
    if paths and len(paths) < len(items):
        raise OptionError("import takes files or xarray objects, but not both at once")
    output = Path(output)
    output_format = OutputFormat.of(output, format, compress, precision)
    if output_format.format == "cf" or not items:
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
    with replacing(output, force, paths) as staged, ExitStack() as stack:
        if paths:
            sources = stack.enter_context(opened_sources(paths, choices))
        else:
            sources = signed([read_xarray(item, output.stem, choices) for item in items], choices)
        dataset, warnings = assemble(sources, choices)
        output_format.write(output_format.rounded(dataset), staged)
        warnings += _validated(staged, sources[0].path)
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
