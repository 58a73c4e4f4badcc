"""``pipeline``: the operation as a PROJ string, as WKT, as PROJJSON or in plain words."""

import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

import numpy as np
from pyproj import CRS
from pyproj.crs import CoordinateOperation  # type: ignore[attr-defined]
from pyproj.exceptions import CRSError

from ggxf_core.areas.boxes import Box, narrowed
from ggxf_core.crs.axes import Axes
from ggxf_core.crs.building import compound, with_axes_swapped
from ggxf_core.errors import OptionError
from ggxf_core.evaluation.operation import no_operation
from ggxf_core.location import FileLocation
from ggxf_core.quoting import as_warning, quoted
from ggxf_proj.bundle.bundle import Bundle
from ggxf_proj.bundle.file_notes import FileNotes, file_notes
from ggxf_proj.bundle.manifest import End, OperationRecord
from ggxf_proj.bundle.operation_record import operation_record
from ggxf_proj.conversion.converting import Conversion
from ggxf_proj.inputs.opening import opened
from ggxf_proj.inputs.option_texts import shared_texts
from ggxf_proj.inputs.options import AnyPath, Options, check_known
from ggxf_proj.transformer.chains.chain import Chain, ChainStage
from ggxf_proj.transformer.chains.ends import ChainEnd, UserCrs
from ggxf_proj.transformer.chains.joining import join
from ggxf_proj.transformer.chains.route import (
    ModelSource,
    Route,
    Then,
    Via,
    as_bundle,
    ggxf_path,
    stage_of,
)
from ggxf_proj.transformer.explanation import explanation


@shared_texts
def pipeline(
    path: AnyPath,
    *,
    format: str = "proj",
    from_crs: UserCrs | None = None,
    to_crs: UserCrs | None = None,
    then: Then = None,
    via: Via = None,
    inverse: bool = False,
    explain: bool = False,
    verbose: bool = False,
    **options: Unpack[Options],
) -> str:
    """Give the PROJ pipeline of a model, or of a chain of models, without writing any file.

    The text names the files that ``convert`` writes for each model with the same options.

    Parameters
    ----------
    path : str or path-like
        A GGXF file, or the folder of a bundle.
    format : {"proj", "wkt", "projjson"}, default "proj"
        The form of the text. The last two include the CRSs, the accuracy and the area.
    {chain_options}
    explain : bool, default False
        Describe the stages in plain words instead, with the files that each reads.
    verbose : bool, default False
        With ``explain``, name every file. Otherwise a long list of files is counted.
    {build_options}

    Returns
    -------
    str
        The pipeline.

    Raises
    ------
    {InputError OptionError UnsupportedError}

    Examples
    --------
    >>> import ggxf_proj
    >>> ggxf_proj.pipeline("examples/vale-geoid.yaml").split()[:2]
    ['+proj=pipeline', '+step']
    """
    route = Route.of(
        path, options, from_crs=from_crs, to_crs=to_crs, then=then, via=via, inverse=inverse
    )
    return described_pipeline(path, route, format, explain, verbose)[0]


def described_pipeline(
    path: AnyPath, route: Route, format: str, explain: bool, verbose: bool = False
) -> tuple[str, list[str]]:
    """The pipeline, and the lines that tell the user of its steps."""
    options = route.options
    check_known(options, Options)
    if format not in ("proj", "wkt", "projjson"):
        raise OptionError(f"--format is proj, wkt or projjson, not {quoted(format)}")
    if explain and format != "proj":
        raise OptionError(f"--explain gives plain words, not {format}: leave out --format")
    models = route.models()
    if ggxf_path(path) is None:
        is_chain = len(models) > 1 or route.from_crs is not None or route.to_crs is not None
        _refuse_changes(models[0][1], ("name", "epoch", "always_xy") if is_chain else ("name",))
        bundle = Bundle.open(path, options.get("name"))
        if bundle.manifest.options.get("always_xy"):
            route = replace(route, always_xy=True)
        models[0] = bundle, {}
    stages, warnings, files = zip(*(_stage(*model, explain) for model in models), strict=True)
    _refuse_shared_names([model for model, _ in models], stages)
    chain = join(stages, route)
    warned = dict.fromkeys(as_warning(text) for each in warnings for text in each)
    if explain:
        return explanation(chain, files, verbose), [*chain.notes, *warned]
    notes = [*chain.description(), *chain.area_notes(), *warned]
    if format == "proj":
        return chain.pipeline(), notes
    title = " + ".join(stage.title for stage in stages)
    try:
        operation = CoordinateOperation.from_json(
            json.dumps(operation_projjson(title, _record(chain)))
        )
    except CRSError:
        raise FileLocation(path).error(f"PROJ cannot express this operation as {format}") from None
    text = operation.to_wkt(pretty=True) if format == "wkt" else operation.to_json(pretty=True)
    return text, notes


def _refuse_changes(options: Options, allowed: Sequence[str]) -> None:
    given = [key for key, value in options.items() if value is not None and value is not False]
    changes = [key for key in given if key not in allowed and np.size(options.get(key))]  # type: ignore[arg-type]
    if changes:
        raise OptionError(f"--{changes[0].replace('_', '-')} cannot change a bundle: convert again")


def _refuse_shared_names(models: Sequence[ModelSource], stages: Sequence[ChainStage]) -> None:
    """A pipeline names files without a folder, so two models of one name would read one's."""
    places: dict[str, Path] = {}
    for model, stage in zip(models, stages, strict=True):
        place = (model.directory if isinstance(model, Bundle) else Path(model)).resolve()
        if places.setdefault(stage.name, place) != place:
            raise OptionError(
                f"--then: two models are named {stage.name}: give the first another with --name"
            )


def _stage(
    model: ModelSource, options: Options, explain: bool
) -> tuple[ChainStage, list[str], FileNotes]:
    """A model's stage, its warnings and, to explain it, notes on its files. Nothing is written."""
    if (path := ggxf_path(model)) is None:
        bundle = as_bundle(model)
        stage = stage_of(bundle)
        as_in_file = replace(stage.record, pipeline=bundle.pipeline or "")
        return (
            replace(stage, record=as_in_file),
            bundle.warnings,
            file_notes(bundle) if explain else {},
        )
    with opened(path, options) as (document, dataset):
        conversion = Conversion.prepare(document, dataset, options)
        if conversion.reference is None:
            raise no_operation(dataset.place, dataset.content, dataset.advice)
        settings = conversion.plan.settings
        stage = ChainStage(
            name=settings.name,
            title=dataset.title,
            content=dataset.content,
            record=operation_record(conversion.plan, conversion.example, tile=1),
            epoch=settings.epoch,
            target_epoch=settings.target_epoch,
        )
        return stage, list(conversion.plan.warnings), file_notes(conversion.plan)


def _record(chain: Chain) -> OperationRecord:
    """One model keeps the CRSs that its file states."""
    if chain.is_one_model:
        return chain.stages[0].record
    return replace(record_of(chain), pipeline=chain.pipeline())


def record_of(chain: Chain) -> OperationRecord:
    """The whole chain as one operation, between the CRSs that are true of its coordinates."""
    first = chain.stages[0].record
    return replace(
        first,
        source=_end(chain.source),
        target=_end(chain.target),
        accuracy=chain.accuracy,
        area=list(shared_area(chain)),
    )


def shared_area(chain: Chain) -> Box:
    first, *others = (stage.record.area for stage in chain.stages)
    return narrowed(first, others)


def _end(side: ChainEnd) -> End:
    axes = side.axes
    # The CRS as it was given has its code and its area, which one that is put together may lack.
    crs = axes.crs if axes.crs.equals(side.crs) else side.crs
    return End(crs.to_wkt(), axes.kind, list(axes.roles), list(axes.scales))


def operation_projjson(title: str, record: OperationRecord) -> dict[str, Any]:
    source, target = pipeline_crss(record)
    west, south, east, north = record.area
    content: dict[str, Any] = {
        "type": "Transformation",
        "name": title,
        "source_crs": source.to_json_dict(),
        "target_crs": target.to_json_dict(),
        "method": {"name": f"PROJ-based operation method: {record.pipeline}"},
        "parameters": [],
        "scope": "Converted from GGXF by ggxf-proj.",
        "area": "The extent of the model's grids.",
        "bbox": {
            "south_latitude": south,
            "west_longitude": west,
            "north_latitude": north,
            "east_longitude": east,
        },
    }
    return content if record.accuracy is None else content | {"accuracy": f"{record.accuracy:g}"}


def pipeline_crss(record: OperationRecord) -> tuple[CRS, CRS]:
    """The CRSs that the pipeline really takes and gives: a vertical one gains its position."""
    source = CRS.from_wkt(record.source.wkt)
    carrier = CRS.from_wkt(record.interpolation_wkt) if len(source.axis_info) == 1 else source
    position = Axes.from_crs(carrier, FileLocation(carrier.name)).horizontal
    return _whole(record.source, position), _whole(record.target, position)


def _whole(end: End, position: CRS) -> CRS:
    crs = CRS.from_wkt(end.wkt)
    parts = [position, crs] if len(crs.axis_info) == 1 else crs.sub_crs_list or [crs]
    first = parts[0]
    if list(Axes.from_crs(first).roles[:2]) != end.roles[:2]:
        first = with_axes_swapped(first, f"{first.name} (east first)")
    elif len(crs.axis_info) > 1:
        return crs
    return first if len(parts) == 1 else compound(first, parts[1])
