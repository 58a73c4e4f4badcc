"""From models and the user's CRSs to a chain: directions, heights and epochs are settled here."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from ggxf_core.areas.boxes import Box, area_of, narrowed, overlap
from ggxf_core.errors import EpochError, OptionError
from ggxf_core.quoting import quoted
from ggxf_proj.transformer.chains.chain import Chain, ChainStage
from ggxf_proj.transformer.chains.ends import (
    ELLIPSOIDAL,
    ChainEnd,
    Heights,
    model_ends,
    user_end,
)
from ggxf_proj.transformer.chains.links import Link, link
from ggxf_proj.transformer.chains.route import Route, Via
from ggxf_proj.transformer.frames.choice import Chooser, NoOperationError
from ggxf_proj.transformer.frames.operations import operation_code


def via_codes(via: Via) -> list[str]:
    return [operation_code(code) for code in ([via] if isinstance(via, str | int) else via or ())]


def join(stages: Sequence[ChainStage], route: Route) -> Chain:
    """The first stage runs as ``route`` says, and each other in the direction that fits."""
    first = replace(stages[0], is_inverse=route.inverse)
    source = user_end(route.from_crs, "--from", _ends(first)[0], route.always_xy)
    if len(stages) == 1 and route.from_crs is route.to_crs is None and not route.via:
        # Nothing needs a frame, which takes a search of PROJ's database to identify.
        target = user_end(None, "--to", _ends(first)[1], route.always_xy)
        return _linked(source, [first], target, route, [source.heights, target.heights], None)
    area = _common_area(stages, source)
    directed = [first]
    for stage in stages[1:]:
        directed.append(_directed(_arriving(source, directed), directed[-1], stage, area))
    target = user_end(route.to_crs, "--to", _ends(directed[-1])[1], route.always_xy)
    area = narrowed(area, [area_of(target.axes.horizontal)])
    heights = _heights(source, directed, target, route)
    try:
        chain = _linked(source, directed, target, route, heights, area)
    except OptionError as error:
        if not _heights_are_assumed(directed, route, source, target):
            raise type(error)(f"{error}{_direction_hint(source, first, route, area)}") from None
        chain = _linked(source, directed, target, route, [None] * len(heights), area)
        chain = chain.with_notes(["Warning: only positions change frame: heights pass unchanged."])
    return chain.with_notes(_warnings(chain, route))


def _linked(
    source: ChainEnd,
    stages: Sequence[ChainStage],
    target: ChainEnd,
    route: Route,
    heights: Sequence[Heights | None],
    area: Box | None,
) -> Chain:
    """``heights`` has the kind of height in each link."""
    chooser = Chooser(area or stages[0].record.area, via_codes(route.via))
    source, target = replace(source, heights=heights[0]), replace(target, heights=heights[-1])
    epochs = _epochs(stages, route.year(stages))
    timed = tuple(_timed(stage, epoch) for stage, epoch in zip(stages, epochs, strict=False))
    labels = ["--from", *(f"--then {stage.name}" for stage in stages[1:]), "--to"]

    def links_to(end: ChainEnd) -> tuple[Link, ...]:
        ends = [source, *(side for stage in stages for side in _ends(stage)), end]
        links: list[Link] = []
        for number, label in enumerate(labels):
            earlier: list[ChainStage | Link] = [*timed, *links]
            links.append(
                link(
                    ends[2 * number],
                    ends[2 * number + 1],
                    chooser,
                    is_ellipsoidal=heights[number] == ELLIPSOIDAL,
                    epoch=epochs[number],
                    label=label,
                    checks_epoch=not any(part.needs_epoch for part in earlier),
                )
            )
        return tuple(links)

    chain = Chain(source, target, timed, links_to(target))
    if _returns_to_position(chain):
        kept = replace(source, axes=source.axes.with_height(target.axes.scales[2]))
        last = link(kept, target, chooser, is_ellipsoidal=False, epoch=None, label="--to")
        chain = replace(chain, links=links_to(kept), after_kept_position=last)
    chooser.require_via_used()
    return chain.with_notes(chooser.notes)


def _ends(stage: ChainStage) -> tuple[ChainEnd, ChainEnd]:
    """What a stage takes and what it gives."""
    source, target = model_ends(stage.record)
    return (target, source) if stage.is_inverse else (source, target)


def _uses_heights(stage: ChainStage) -> bool:
    """A model that does not, lets heights of any kind pass."""
    return stage.record.moves_heights or any(
        end.axes.kind == "geocentric" or (end.heights and end.heights.vertical)
        for end in _ends(stage)
    )


def _common_area(stages: Sequence[ChainStage], source: ChainEnd) -> Box:
    """Where the points can be. A model's grids often reach well past its frames' areas of use,
    and over that wider area PROJ would prefer a worldwide operation to the one made for them.
    """
    area: Box = stages[0].record.area
    for stage in stages[1:]:
        shared = overlap(area, stage.record.area)
        if shared is None:
            raise OptionError(f"--then {stage.name}: its area lies outside {stages[0].name}'s")
        area = shared
    frames = [end.frame for stage in stages for end in _ends(stage)]
    return narrowed(area, [*(frame.area for frame in frames), area_of(source.axes.horizontal)])


def _arriving(source: ChainEnd, stages: Sequence[ChainStage]) -> ChainEnd:
    """What comes out of the stages, with the heights of the last that uses them."""
    heights = source.heights
    for stage in stages:
        if _uses_heights(stage):
            heights = _ends(stage)[1].heights
    return replace(_ends(stages[-1])[1], heights=heights)


def _directed(arriving: ChainEnd, before: ChainStage, stage: ChainStage, area: Box) -> ChainStage:
    """The stage in the direction whose heights fit and whose frame is nearer."""
    ways = [stage, replace(stage, is_inverse=True)]
    if arriving.heights and _uses_heights(stage):
        ways = [way for way in ways if arriving.heights.fit(_ends(way)[0].heights or ELLIPSOIDAL)]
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
            operations = Chooser(area).between(arriving.frame, _ends(way)[0].frame, False)
            lengths[way.is_inverse] = sum(len(item.transformations) for item in operations)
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
        current = _ends(using[0])[0].heights
        _require_heights("--from", source, given, _ends(using[0])[0], f"{using[0].name} takes")
        _require_heights("--to", target, wanted, _ends(using[-1])[1], f"{using[-1].name} gives")
        current = given or current
    else:
        if given and wanted and not given.fit(wanted):
            raise OptionError(
                f"--to: the heights of {quoted(target.name)} are not those of "
                f"{quoted(source.name)}, and {stages[0].name} does not change heights"
            )
        current = given or wanted or ELLIPSOIDAL
        # Through a two-dimensional model, ellipsoidal heights cannot follow the frame.
        if current == ELLIPSOIDAL and not all(end.heights for s in stages for end in _ends(s)):
            current = None
    heights = [current]
    for stage in stages:
        heights.append(_ends(stage)[1].heights if stage in using else heights[-1])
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
        raise OptionError(
            f"{flag}: the heights of {quoted(user.name)} are not those of {quoted(model.name)}: "
            f"{action} {needed}, not {stated}. Name a CRS with those heights or with none, or "
            "check whether --inverse is meant"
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


def _returns_to_position(chain: Chain) -> bool:
    """Whether the position goes through other CRSs only to find its place among the grids."""
    source, target = chain.source, chain.target
    if chain.keeps_position or "geocentric" in (source.axes.kind, target.axes.kind):
        return False
    return all(stage.is_vertical for stage in chain.stages) and source.frame.is_same(target.frame)


def _direction_hint(source: ChainEnd, first: ChainStage, route: Route, area: Box) -> str:
    """A way out for the user who has the first model's direction wrong."""
    near, far = _ends(first)
    if route.from_crs is None or near.frame.is_same(far.frame) or source.frame.is_same(near.frame):
        return ""
    try:
        Chooser(area).between(source.frame, far.frame, with_heights=True)
    except NoOperationError:
        return ""
    flag = "without --inverse" if route.inverse else "with --inverse"
    return f". The model takes {quoted(far.name)} {flag}"


def _warnings(chain: Chain, route: Route) -> list[str]:
    warnings = []
    source, (near, far) = chain.source, _ends(chain.stages[0])
    if source.frame.is_same(far.frame) and not source.frame.is_same(near.frame):
        warnings.append(
            f"Warning: --from is on the datum that {chain.stages[0].name} leads to, so the points "
            "go there and back. Check whether --inverse is meant."
        )
    stated = [Heights.of(end.axes.crs) for end in (source, chain.target)]
    if ELLIPSOIDAL in (*stated, source.heights) and (route.from_crs or len(chain.stages) > 1):
        for stage in chain.stages:
            if _uses_heights(stage):
                break
            if not all(end.heights for end in _ends(stage)):
                warnings.append(
                    f"Warning: {stage.name} is two-dimensional, so heights pass through it "
                    "unchanged, although ellipsoidal heights differ between datums."
                )
    return warnings
