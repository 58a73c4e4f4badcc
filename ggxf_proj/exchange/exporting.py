"""``export``."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Unpack

from ggxf_core.areas.cropping import cropped
from ggxf_core.areas.regions import region_of
from ggxf_core.errors import InputError, OptionError
from ggxf_core.model.dataset import Dataset
from ggxf_core.model.roles import parameter_roles
from ggxf_proj.exchange.generated_points import MOST, generate_check_points
from ggxf_proj.exchange.validating import check_point_findings
from ggxf_proj.exchange.writing import OutputFormat, Written
from ggxf_proj.inputs.opening import opened
from ggxf_proj.inputs.option_texts import shared_texts
from ggxf_proj.inputs.options import AnyPath, ReadOptions, check_known
from ggxf_proj.runtime.storage import replacing
from ggxf_proj.verification.cases import map_position


@shared_texts
def export(
    path: AnyPath,
    output: AnyPath,
    *,
    format: str | None = None,
    compress: bool = False,
    precision: float | None = None,
    bbox: Sequence[float] | None = None,
    check_points: int = 0,
    force: bool = False,
    **options: Unpack[ReadOptions],
) -> Written:
    """Write a GGXF model, or a part of it, as GGXF netCDF, GGXF YAML or CF netCDF.

    Parameters
    ----------
    {path}
    output : str or path-like
        The file to write.
    {format compress precision bbox}
    check_points : int, default 0
        The number of generated check points to add to the file.
    {force read_options}

    Returns
    -------
    Written
        The files, and the warnings.

    Raises
    ------
    {InputError OptionError OutputError}
    UnsupportedError
        If the format cannot hold what the model says.

    Examples
    --------
    >>> import ggxf_proj
    >>> written = ggxf_proj.export("examples/vale-geoid.yaml", "vale.ggxf", compress=True)
    >>> [path.name for path in written.files]
    ['vale.ggxf']
    """
    check_known(options, ReadOptions)
    output = Path(output)
    output_format = OutputFormat.of(output, format, compress, precision)
    if not 0 <= check_points <= MOST:
        raise OptionError(f"--check-points takes a number up to {MOST:,}")
    with (
        opened(path, options) as (document, dataset),
        replacing(output, force, [Path(path), *document.data_files()]) as staged,
    ):
        unused = (item for item in dataset.findings if item.message.endswith("is not used"))
        warnings = list(dict.fromkeys([*dataset.warnings, *map(str, unused)]))
        dataset = _stating_reference_epoch(dataset)
        if dataset.is_subset:
            dataset = replace(_with_points(dataset, []), is_subset=False)
        if bbox is not None:
            dataset = _cut(dataset, bbox)
        dataset = output_format.rounded(dataset)
        if precision and dataset.check_points:
            warnings += [f"at this precision, {item}" for item in check_point_findings(dataset)]
        if check_points:
            points = [*dataset.attributes.get("checkPoints", ())]
            points += generate_check_points(dataset, check_points, output_format.format == "netcdf")
            dataset = replace(dataset, attributes={**dataset.attributes, "checkPoints": points})
        output_format.write(dataset, staged)
        written = Written.beside(output, staged, warnings)
        document.close()  # Windows would not let the output replace an open input.
    return written


def _stating_reference_epoch(dataset: Dataset) -> Dataset:
    """``--reference-epoch`` becomes a time function of each group that holds only rates."""
    if dataset.reference_epoch is None:
        return dataset
    function = {"functionType": "linear", "functionReferenceEpoch": dataset.reference_epoch}
    groups = []
    for group in dataset.groups:
        rates = [bool(dataset.base_of(name)) for name in group.parameters]
        if any(rates) and not group.time_functions:
            if not all(rates):
                raise dataset.place.at("group", group.name).unsupported(
                    "it mixes rates with values, so no time function can state --reference-epoch"
                    ": leave that option out"
                )
            group = replace(group, attributes={**group.attributes, "timeFunctions": [function]})
        groups.append(group)
    return replace(dataset, groups=tuple(groups))


def _with_points(dataset: Dataset, kept: list[int]) -> Dataset:
    attributes = {key: value for key, value in dataset.attributes.items() if key != "checkPoints"}
    if kept:
        attributes["checkPoints"] = [dataset.attributes["checkPoints"][n] for n in kept]
    points = tuple(dataset.check_points[n] for n in kept)
    return replace(dataset, attributes=attributes, check_points=points)


def _cut(dataset: Dataset, bbox: Sequence[float]) -> Dataset:
    region, part = region_of(dataset, bbox), cropped(dataset, bbox)
    if part.has_operation and len(part.groups) < len(dataset.groups):
        try:
            parameter_roles(part)
        except InputError as error:
            raise OptionError(
                f"{error}, and --bbox leaves out the grids of some: widen --bbox, or leave it out"
            ) from None
    numbers = range(len(dataset.check_points))
    return _with_points(part, [n for n in numbers if region.holds(map_position(dataset, n + 1))[0]])
