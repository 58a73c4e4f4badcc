"""From models and the user's CRSs to a chain: directions, heights and epochs are settled here."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from ggxf_core.areas.boxes import Box, overlap
from ggxf_core.areas.cropping import area_of
from ggxf_core.errors import EpochError, OptionError
from ggxf_core.quoting import quoted
from ggxf_proj.inputs.opening import opened
from ggxf_proj.transformer.chains.advice import DoubtError, Gap, GapError, Offer, with_tried_advice
from ggxf_proj.transformer.chains.chain import Chain, ChainStage
from ggxf_proj.transformer.chains.ends import ELLIPSOIDAL, ChainEnd, Heights, model_ends, user_end
from ggxf_proj.transformer.chains.linking import chooser_for, linked
from ggxf_proj.transformer.chains.route import Route, ggxf_path, via_codes
from ggxf_proj.transformer.frames.choice import NoOperationError


def join(stages: Sequence[ChainStage], route: Route) -> Chain:
    """The first stage runs as ``route`` says, and each other in the direction that fits."""
    return with_tried_advice(partial(joined, stages), route)


def joined(stages: Sequence[ChainStage], route: Route) -> Chain:
    """As ``join``, but a refusal or a question is a ``DoubtError`` with untried offers."""
    directed = [replace(stages[0], is_inverse=route.inverse)]
    source = user_end(route.from_crs, "--from", directed[0].ends[0], route.always_xy)
    extent = _common_extent(stages, route)
    for stage in stages[1:]:
        directed.append(_directed(_arriving(source, directed), directed[-1], stage, extent))
    target = user_end(route.to_crs, "--to", directed[-1].ends[1], route.always_xy)
    is_alone = len(stages) == 1 and route.from_crs is route.to_crs is None
    heights = [source.heights, target.heights]
    if not is_alone:
        heights = _heights(source, directed, target, route)
    epochs = _epochs(directed, route.year(stages))
    timed = [_timed(stage, epoch) for stage, epoch in zip(directed, epochs, strict=False)]
    notes = [
        *_epoch_notes(timed, epochs),
        *([] if is_alone else _warnings(source, timed, target, route)),
    ]
    link_up = partial(
        linked, source, timed, target, epochs=epochs, via=via_codes(route.via), extent=extent
    )
    try:
        try:
            return link_up(heights=heights).with_notes(notes)
        except DoubtError as error:
            if error.chain or not _heights_are_assumed(directed, route, source, target):
                raise
        notes.append("Warning: only positions change frame: heights pass unchanged.")
        return link_up(heights=[None] * len(heights)).with_notes(notes)
    except DoubtError as error:
        if error.chain:
            error.chain = error.chain.with_notes(notes)
        else:
            error.offers = [*_other_direction(source, directed[0], route), *error.offers]
        raise


def _uses_heights(stage: ChainStage) -> bool:
    """A model that does not, lets heights of any kind pass."""
    return stage.record.moves_heights or any(
        end.axes.kind == "geocentric" or (end.heights and end.heights.vertical)
        for end in stage.ends
    )


def _common_extent(stages: Sequence[ChainStage], route: Route) -> Box:
    """Where all the whole models are, whatever ``--bbox`` has cut from them."""
    areas: list[Box] = [stage.record.area for stage in stages]
    if route.options.get("bbox") is not None:
        for number, (model, options) in enumerate(route.models()):
            if (path := ggxf_path(model)) and Path(path).exists():
                with opened(path, options | {"bbox": None}) as (_, dataset):
                    areas[number] = area_of(dataset)
    extent = areas[0]
    for stage, area in zip(stages[1:], areas[1:], strict=True):
        if (shared := overlap(extent, area)) is None:
            raise OptionError(f"--then {stage.name}: its area lies outside {stages[0].name}'s")
        extent = shared
    return extent


def _arriving(source: ChainEnd, stages: Sequence[ChainStage]) -> ChainEnd:
    """What comes out of the stages, with the heights of the last that uses them."""
    heights = source.heights
    for stage in stages:
        if _uses_heights(stage):
            heights = stage.ends[1].heights
    return replace(stages[-1].ends[1], heights=heights)


def _directed(arriving: ChainEnd, before: ChainStage, stage: ChainStage, area: Box) -> ChainStage:
    """The stage in the direction whose heights fit and whose frame is nearer."""
    ways = [stage, replace(stage, is_inverse=True)]
    if arriving.heights and _uses_heights(stage):
        ways = [way for way in ways if arriving.heights.fit(way.ends[0].heights or ELLIPSOIDAL)]
    source, target = model_ends(stage.record)
    gives = f"{before.name} gives {quoted(arriving.name)}"
    takes = f"this model leads from {quoted(source.name)} to {quoted(target.name)}"
    if not ways:
        raise OptionError(f"--then {stage.name}: the CRSs do not join: {gives}, and {takes}")
    if len(ways) == 1 or source.frame.is_same(target.frame):
        return ways[0]
    lengths = {}
    for way in ways:
        with suppress(NoOperationError):
            chooser = chooser_for([arriving, source, target], area)
            lengths[way.is_inverse] = len(
                chooser.between(arriving.frame, way.ends[0].frame, "cell")
            )
    if not lengths:
        raise OptionError(f"--then {stage.name}: the CRSs do not join: {gives}, and {takes}")
    if lengths.get(False) == lengths.get(True):
        raise OptionError(
            f"--then {stage.name}: its direction is in doubt: {gives}, {takes}, and either is as "
            "near. Run the two models in turn"
        )
    return replace(stage, is_inverse=min(lengths, key=lambda way: lengths[way]))


def _heights(
    source: ChainEnd, stages: Sequence[ChainStage], target: ChainEnd, route: Route
) -> list[Heights | None]:
    """The kind of height in each link. Refuses a user's CRS whose heights are another kind."""
    using = [stage for stage in stages if _uses_heights(stage)]
    given = source.heights if route.from_crs is not None else None
    wanted = target.heights if route.to_crs is not None else None
    if using:
        current = using[0].ends[0].heights
        _require_heights("--from", source, given, using[0].ends[0], f"{using[0].name} takes")
        _require_heights("--to", target, wanted, using[-1].ends[1], f"{using[-1].name} gives")
        current = given or current
    else:
        if given and wanted and not given.fit(wanted):
            raise OptionError(
                f"--to: the heights of {quoted(target.name)} are not those of "
                f"{quoted(source.name)}, and {stages[0].name} does not change heights"
            )
        current = given or wanted or ELLIPSOIDAL
        # Through a two-dimensional model, ellipsoidal heights cannot follow the frame.
        if current == ELLIPSOIDAL and not all(end.heights for s in stages for end in s.ends):
            current = None
    heights = [current]
    for stage in stages:
        heights.append(stage.ends[1].heights if stage in using else heights[-1])
    if wanted and heights[-1]:
        heights[-1] = wanted  # The same datum, under the user's name for it.
    return heights


def _heights_are_assumed(
    stages: Sequence[ChainStage], route: Route, source: ChainEnd, target: ChainEnd
) -> bool:
    """Whether no model uses heights, and the user has named none."""
    named = [
        end for crs, end in ((route.from_crs, source), (route.to_crs, target)) if crs is not None
    ]
    return not any(map(_uses_heights, stages)) and not any(end.heights for end in named)


def _require_heights(
    flag: str, user: ChainEnd, stated: Heights | None, model: ChainEnd, action: str
) -> None:
    needed = model.heights or ELLIPSOIDAL
    if stated and not stated.fit(needed):
        gap = Gap(user, replace(model, heights=needed), is_of_heights=True)
        raise GapError(
            f"{flag}: the heights of {quoted(user.name)} are not those of {quoted(model.name)}: "
            f"{action} {needed}, not {stated}. Name a CRS with those heights or with none, or "
            "check whether --inverse is meant",
            gap if flag == "--from" else None,
        )


def _epochs(stages: Sequence[ChainStage], epoch: float | None) -> list[float | None]:
    """The epoch of the points in each link, or None where each has its own.

    A pipeline leaves t as it is, also when it moves points to a target epoch. So whatever lies on
    the target side of such a model is given that epoch.
    """
    own = next((stage.epoch for stage in stages if stage.epoch is not None), epoch)
    epochs: list[float | None] = [own] * (len(stages) + 1)
    for number, stage in enumerate(stages):
        if stage.target_epoch is not None:
            moved = range(number + 1) if stage.is_inverse else range(number + 1, len(epochs))
            for index in moved:
                epochs[index] = stage.target_epoch
    for number, stage in enumerate(stages):
        arriving = epochs[number + 1 if stage.is_inverse else number]
        if stage.epoch is not None and abs(stage.epoch - (arriving or 0)) > 0.01:
            raise EpochError(
                f"{stage.name} is frozen at {stage.epoch:g}, not at {arriving:g}"
                ": convert its model again with that --epoch"
            )
    if epoch is not None and own is not None and abs(own - epoch) > 0.01:
        raise EpochError(
            f"--epoch cannot change a bundle that is frozen at {own:g}"
            ": leave it out, or convert the model again with that --epoch"
        )
    return epochs


def _timed(stage: ChainStage, epoch: float | None) -> ChainStage:
    if stage.is_inverse and stage.target_epoch is not None:
        return stage  # The points arrive at the target epoch, and t names the one to go back to.
    return replace(stage, given_epoch=epoch)


def _other_direction(source: ChainEnd, first: ChainStage, route: Route) -> list[Offer]:
    """A way out for the user who has the first model's direction wrong."""
    near, far = first.ends
    if near.frame.is_same(far.frame) or source.frame.is_same(near.frame):
        return []
    text = f"The model takes {quoted(far.name)} {'without' if route.inverse else 'with'} --inverse"
    return [Offer(text, "--inverse", {"inverse": not route.inverse})]


def _epoch_notes(stages: Sequence[ChainStage], epochs: Sequence[float | None]) -> list[str]:
    notes = []
    for stage, after in zip(stages, epochs[1:], strict=True):
        if stage.is_inverse and stage.target_epoch is not None:
            end = "each point's own epoch" if after is None else f"epoch {after:.8g}"
            notes.append(
                f"With --inverse, the points move from epoch {stage.target_epoch:.8g}, which is "
                f"--target-epoch, to {end}."
            )
    return notes


def _is_unnamed(end: ChainEnd) -> bool:
    """PROJ takes such a datum for any other on the same ellipsoid."""
    datum = end.axes.horizontal.datum
    return bool(datum and re.match(r"(?i)(D_)?(unknown|unnamed|not.specified)", datum.name))


def _warnings(
    source: ChainEnd, stages: Sequence[ChainStage], target: ChainEnd, route: Route
) -> list[str]:
    warnings = []
    near, far = stages[0].ends
    if source.frame.is_same(far.frame) and not source.frame.is_same(near.frame):
        warnings.append(
            f"Warning: the points are on the datum that {stages[0].name} leads to, so they go "
            "there and back. Check whether --inverse is meant."
        )
    if _is_unnamed(source) and not _is_unnamed(near) and source.frame.is_same(near.frame):
        warnings.append(
            f"Warning: the input's datum has no name, and is taken for the model's, "
            f"{quoted(near.frame.name)}. If it is another, name the CRS with --from."
        )
    stated = [Heights.of(end.axes.crs) for end in (source, target)]
    takes = next((stage.ends[0].heights for stage in stages if _uses_heights(stage)), None)
    if ELLIPSOIDAL in (*stated, takes) and (route.from_crs or len(stages) > 1):
        for stage in stages:
            if _uses_heights(stage):
                break
            if not all(end.heights for end in stage.ends):
                warnings.append(
                    f"Warning: {stage.name} is two-dimensional, so heights pass through it "
                    "unchanged, although ellipsoidal heights differ between datums."
                )
    return warnings
