"""Files of velocities and of earthquakes, put together as one model whose groups add.

The model leads from positions at a reference epoch to those at a point's own epoch. So every time
function is counted from the reference epoch: an earthquake before it is taken off earlier
positions, and not added to later ones, which contain it already.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime

import numpy as np

from converters.importers import event_dates, interpretation
from converters.importers.event_dates import EVENT_KEYS, REFERENCE_KEYS, TIME_KEYS, Block, refusal
from converters.importers.source import Choices, ForeignFile, SourceGroup
from ggxf_core.arrays import Floats
from ggxf_core.crs.axes import Axes
from ggxf_core.crs.identity import same_datum
from ggxf_core.errors import OptionError
from ggxf_core.headers.header import spelled
from ggxf_core.location import FileLocation
from ggxf_core.quoting import quoted
from ggxf_core.standard.conventions import CONTENTS, is_uncertainty
from ggxf_core.standard.units import find_unit
from proj_pipelines.plan import Band


def combined(sources: Sequence[ForeignFile], choices: Choices) -> tuple[list[ForeignFile], Choices]:
    """One source with a group for each file, and the choices that are still to be applied.

    Files that are not velocities or earthquakes pass unchanged, and velocities alone stay
    velocities unless a deformation model is asked for.
    """
    if not any(source.motion for source in sources):
        return list(sources), choices
    metadata = event_dates.respelled(choices.metadata)
    if not _is_deformation_model(sources, choices, metadata):
        return [_as_velocities(source) for source in sources], choices
    _check_files(sources)
    blocks = event_dates.blocks_of(sources, metadata)
    functions = [_functions(source, block) for source, block in zip(sources, blocks, strict=True)]
    undated = [source for source, own in zip(sources, functions, strict=True) if not own]
    if undated:
        line = event_dates.template(sources)
        advice = f"--metadata FILE.yaml with this line, dated in UTC: {line}"
        raise interpretation.lacking(undated[0], "when its earthquake happened", advice)
    stated = _stated_reference(sources, [metadata, *blocks], functions)
    usual = next((s.reference_epoch for s in sources if s.motion == "velocities"), None)
    reference = stated or usual
    notes = [_summary(sources, functions, reference, is_assumed=stated is None)]
    groups = []
    for source, block, own in zip(sources, blocks, functions, strict=True):
        if reference is not None:
            notes += _count_from(reference, own, source)
        groups.append(_group(source, block, own, choices))
        notes += _holes(source)
    first = sources[0]
    frame = first.crss.get("source")
    title = {"title": f"{first.format} deformation model"} if len(sources) > 1 else {}
    model = replace(
        first,
        groups=tuple(groups),
        content="deformationModel",
        crss={**first.crss, "target": frame} if frame else first.crss,
        entries={**first.entries, **title},
        warnings=tuple(notes),
    )
    rest = {key: value for key, value in metadata.items() if key not in (*TIME_KEYS, "ggxfGroups")}
    return [model], replace(choices, metadata=rest, unit=None)


def frame_warnings(source: ForeignFile, axes: Mapping[str, Axes]) -> list[str]:
    """Motion is relative to the frame that the file names, whatever the options call it."""
    if not source.motion or "source" not in source.crss:
        return []
    frame = Axes.from_crs(source.crss["source"], FileLocation(source.path))
    return [
        f"{source.path} holds motion in {quoted(frame.crs.name)}, and no change of frame is made "
        f"to {quoted(axes[role].crs.name)}: check --{role}-crs"
        for role in ("source", "target")
        if not same_datum(frame, axes[role], by_crs_name=True)
    ]


def _is_deformation_model(
    sources: Sequence[ForeignFile], choices: Choices, metadata: Block
) -> bool:
    if any(source.motion == "earthquake" for source in sources):
        return True
    if content := choices.content or metadata.get("content"):
        return spelled(str(content), CONTENTS) == "deformationModel"
    blocks = [metadata, *event_dates.blocks_of(sources, metadata)]
    return any(key in block for block in blocks for key in TIME_KEYS)


def _as_velocities(source: ForeignFile) -> ForeignFile:
    if not source.motion:
        return source
    frame = f" in {source.crss['source'].name}" if "source" in source.crss else ""
    note = f"Note: read as {source.format}, by the header: {source.path.name} (velocities{frame})"
    return replace(source, warnings=(note,))


def _check_files(sources: Sequence[ForeignFile]) -> None:
    first = next(source for source in sources if source.motion)
    velocities = [source.path for source in sources if source.motion == "velocities"]
    if len(velocities) > 1:
        raise OptionError(
            f"{velocities[1]}: its velocities would be added to those of {velocities[0]}: "
            "give one velocity file"
        )
    paths = [source.path.resolve() for source in sources]
    for source, path in zip(sources, paths, strict=True):
        if not source.motion:
            raise OptionError(
                f"{source.path}: it is not an {first.format} file, as {first.path} is"
            )
        if paths.count(path) > 1:
            raise OptionError(
                f"{source.path}: it is named twice, and would be added twice: name it once"
            )
        if (source.crss, source.coordinate_units) != (first.crss, first.coordinate_units):
            raise OptionError(f"{source.path}: its CRS is not that of {first.path}")


def _functions(source: ForeignFile, block: Block) -> list[Block]:
    """The file's time functions. An earthquake without a date has none."""
    dates = [block[key] for key in EVENT_KEYS if key in block]
    given = block.get("timeFunctions", [])
    given = [given] if isinstance(given, Mapping) else given
    if not isinstance(given, list) or not all(isinstance(item, Mapping) for item in given):
        raise refusal(f"the timeFunctions of {source.path} are not a list of blocks")
    if len(dates) + bool(given) > 1:
        raise refusal(f"the time of {source.path} is given twice")
    functions = [event_dates.respelled(item) for item in given]
    if dates:
        when = event_dates.moment(dates[0], f"the date of {source.path}")
        if isinstance(when, datetime):
            functions = [{"functionType": "step", "eventDate": f"{when:%Y-%m-%dT%H:%M:%SZ}"}]
        else:
            functions = [{"functionType": "step", "eventEpoch": when}]
    # These two checks also catch blocks that are not in the order of the files.
    are_linear = [event_dates.is_linear(item) for item in functions]
    if source.motion == "velocities":
        if not all(are_linear):
            raise refusal(f"{source.path} holds velocities, which take only a linear function")
        return functions or [{"functionType": "linear"}]
    if functions and all(are_linear):
        raise refusal(
            f"{source.path} holds an earthquake, which needs a date, not a linear function"
        )
    return functions


def _references(block: Block) -> set[float]:
    return {event_dates.epoch(block[key], key) for key in REFERENCE_KEYS if key in block}


def _stated_reference(
    sources: Sequence[ForeignFile], blocks: Sequence[Block], functions: Sequence[list[Block]]
) -> float | None:
    epochs = {epoch for block in blocks for epoch in _references(block)}
    for source, own in zip(sources, functions, strict=True):
        if source.motion == "velocities":
            epochs |= {epoch for function in own for epoch in _references(function)}
    if len(epochs) > 1:
        listed = " and ".join(map(str, sorted(epochs)))
        raise refusal(f"a model has one reference epoch, not {listed}")
    return epochs.pop() if epochs else None


def _count_from(reference: float, functions: list[Block], source: ForeignFile) -> list[str]:
    """Make the functions zero at the reference epoch, and warn of any that has its own."""
    warnings = []
    for function in functions:
        if _references(function) - {reference}:
            warnings.append(
                f"{source.path}: its time function has a reference epoch of its own, so it may "
                f"move positions at {reference}"
            )
        else:
            for key in REFERENCE_KEYS:
                function.pop(key, None)
            function["functionReferenceEpoch"] = reference
    return warnings


def _group(
    source: ForeignFile, block: Block, functions: list[Block], choices: Choices
) -> SourceGroup:
    """The file as displacements in metres, which for velocities are those of one year."""
    (group,) = source.groups
    (subgrid,) = group.subgrids
    scales = [_metres(band, source, choices) for band in group.bands]
    declared = interpretation.parameter_entries(choices.metadata)
    has_flag = any("noDataFlag" in entry for entry in declared)
    if has_flag and set(scales) != {1}:
        raise refusal(f"a noDataFlag cannot apply to {source.path}, whose values become metres")

    def read(band: int, rows: slice, columns: slice) -> Floats:
        values = subgrid.read(band, rows, columns)
        return values if scales[band] == 1 else values.astype(float) * scales[band]

    bands = tuple(
        replace(band, parameter=str(band.parameter).replace("velocity", "displacement"), unit="m")
        for band in group.bands
    )
    entries = {"comment": source.entries["title"]} if "title" in source.entries else {}
    entries |= {key: value for key, value in block.items() if key not in (*TIME_KEYS, "filename")}
    entries["timeFunctions"] = functions
    return SourceGroup(source.path.stem, bands, (replace(subgrid, read=read),), entries)


def _metres(band: Band, source: ForeignFile, choices: Choices) -> float:
    text, is_rate = band.unit or choices.unit, source.motion == "velocities"
    if not text:
        raise interpretation.lacking(source, f"the unit of {quoted(band.name)}", "--unit")
    unit = find_unit(text)
    if unit is None or unit.quantity != "length" or unit.is_rate != is_rate:
        wanted = "a speed" if is_rate else "a length"
        place = FileLocation(source.path).at("variable", band.name)
        raise place.error(f"its unit {quoted(text)} is not known as {wanted}")
    if choices.unit and find_unit(choices.unit) != unit:
        raise OptionError(
            f"{source.path}: it says that {quoted(band.name)} is in {unit.name}, not --unit "
            f"{quoted(choices.unit)}"
        )
    return unit.scale("length", per_year=is_rate)


def _holes(source: ForeignFile) -> list[str]:
    """A hole in an earthquake is not taken for zero, so it is a hole in the sum."""
    if source.motion != "earthquake":
        return []
    (group,) = source.groups
    (subgrid,) = group.subgrids
    values = [
        subgrid.read(number, slice(0, subgrid.height), slice(0, subgrid.width))
        for number, band in enumerate(group.bands)
        if not is_uncertainty(str(band.parameter))
    ]
    count = np.isnan(values).any(axis=0).sum()
    if not count:
        return []
    return [f"{source.path}: {count} node(s) have no value, so the model is undefined around them"]


def _summary(
    sources: Sequence[ForeignFile],
    functions: Sequence[list[Block]],
    reference: float | None,
    is_assumed: bool,
) -> str:
    parts = []
    for source, own in zip(sources, functions, strict=True):
        dates = [str(item[key]) for item in own for key in EVENT_KEYS if key in item]
        when = f" at {dates[0].removesuffix('T00:00:00Z')}" if dates else ""
        parts.append(f"{source.path.name} ({source.motion}{when})")
    if reference is None and any(_references(item) for own in functions for item in own):
        start = "at which the time functions are zero"
    elif reference is None:
        start = "before the first earthquake"
    elif is_assumed:
        start = f"at {reference}, the producer's reference epoch"
    else:
        start = f"at {reference}"
    advice = " (referenceEpoch in --metadata sets another)" if is_assumed else ""
    return (
        f"Note: read as {sources[0].format}, by the header: {' + '.join(parts)}. Source "
        f"coordinates are those {start}{advice}"
    )
