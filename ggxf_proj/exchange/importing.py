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
from ggxf_proj.exchange.validating import findings_in
from ggxf_proj.exchange.writing import OutputFormat, Written
from ggxf_proj.inputs.option_texts import shared_texts
from ggxf_proj.inputs.options import AnyPath, parse_user_crs
from ggxf_proj.runtime.storage import replacing

if TYPE_CHECKING:
    from xarray import DataArray, Dataset


@shared_texts
def import_grid(
    source: "AnyPath | DataArray | Dataset | Sequence[AnyPath | DataArray | Dataset]",
    output: AnyPath,
    *,
    content: str | None = None,
    source_crs: str | int | CRS | None = None,
    target_crs: str | int | CRS | None = None,
    interpolation_crs: str | int | CRS | None = None,
    unit: str | Sequence[str] | None = None,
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
    """Write a grid of another format, or an xarray object, as GGXF that passes ``validate``.

    Several sources are regions of one model, or its parameters in turn if there are more
    ``parameters`` than a file has bands. The velocity and earthquake files of NGS's IFDM2022 add up
    to one deformation model, with the dates in ``metadata``.

    An xarray object needs two evenly spaced coordinates, in any order and direction, known by CF's
    attributes or by a name such as ``lat``, ``lon``, ``x`` or ``y``. A ``band`` dimension, or one
    labelled with names, counts as several variables, and any other must have a length of one. NaN
    is a hole, and CF's attributes for missing and packed values are followed. A Dask array is
    computed a row of chunks at a time.

    Parameters
    ----------
    source : path, xarray.DataArray, xarray.Dataset, or a sequence of them
        The grids, such as NTv2, GTX, Geodetic TIFF, BYN, ISG, GXF or CF netCDF files.
    output : str or path-like
        The GGXF file, ending in ``.ggxf`` or ``.yaml``.
    content : str, optional
        The content type, such as ``geoidModel``.
    source_crs, target_crs : str, int or pyproj.CRS, optional
        The CRSs that the model transforms from and to.
    interpolation_crs : str, int or pyproj.CRS, optional
        The CRS in which the nodes lie. An xarray object may state it by a CF grid mapping,
        rioxarray's ``spatial_ref`` or an attribute ``crs``.
    unit : str or sequence of str, optional
        The unit of the values, such as "metre", where the source does not state it. An xarray
        object states it by the attribute ``units``. Several are those of the bands in turn.
    metadata : path or mapping, optional
        Entries for the GGXF header, or a YAML file of them.
    parameters : sequence of str, optional
        The GGXF parameter of each band or variable in turn. Variables that are named as in GGXF,
        such as ``velocityEast``, need none.
    variables : sequence of str, optional
        The variables to take from CF netCDF or xarray.
    interpolation : {"bilinear", "biquadratic", "bicubic"}, optional
        The method that the file is to prescribe.
    columns : sequence of str or int, optional
        The columns of a table of nodes.
    west_positive : bool, default False
        Longitudes, or their shifts, count westward.
    nodata : float, optional
        A flag for holes that the source does not declare. Zero marks a node only if every component
        of its shift is zero.
    format : {"netcdf", "yaml", "ggxf-csv"}, optional
        The encoding, if not the one that the name of ``output`` suggests.
    {compress precision}
    allow_outside : bool, default False
        Let a master file name grids outside its folder.
    {force}

    Returns
    -------
    Written
        The files, and the warnings.

    Raises
    ------
    {InputError OutputError}
    OptionError
        If neither the source nor an argument states what must not be guessed, such as a CRS.

    Examples
    --------
    >>> import ggxf_proj
    >>> written = ggxf_proj.import_grid(
    ...     "examples/vale-geoid.gxf",
    ...     "vale.ggxf",
    ...     content="geoidModel",
    ...     source_crs="EPSG:7912",
    ...     target_crs="EPSG:5714",
    ... )
    >>> print(ggxf_proj.sample("vale.ggxf", 36.25, -39.75)["geoidHeight"].round(4))
    31.395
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
    units = (unit,) if isinstance(unit, str) else tuple(unit or ())
    choices = Choices(
        content=content,
        crss={k: parse_user_crs(crs, f"--{k}-crs") for k, crs in flags.items() if crs is not None},
        unit=units[0] if len(set(units)) == 1 else None,
        band_units=units if len(units) > 1 else (),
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
    findings = findings_in(read_document(staged))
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
