"""The links of a chain: which operations each takes, and what the user should know of them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ggxf_core.areas.boxes import Box, area_of, middle
from ggxf_core.crs.nsrs2022 import REFERENCE_EPOCH
from ggxf_core.quoting import printable, quoted
from ggxf_proj.transformer.chains import advice
from ggxf_proj.transformer.chains.chain import Chain, ChainStage
from ggxf_proj.transformer.chains.ends import ELLIPSOIDAL, ChainEnd, Heights
from ggxf_proj.transformer.chains.links import HeightUse, Link, link, shares_map
from ggxf_proj.transformer.frames.choice import WEAK, Chooser, Need, NoOperationError, is_global
from ggxf_proj.transformer.frames.operations import (
    Path,
    accuracy_of,
    reversed_path,
    transformations_of,
    tried,
)
from ggxf_proj.transformer.frames.via import shared_out

_WGS84 = 6326
"""The EPSG code of the ensemble."""
_GEOID = 110.0
"""Metres: the farthest that the geoid is from an ellipsoid that is centred on the Earth."""
_NEGLIGIBLE = 5e-5
"""Metres of position, below which a Helmert transformation need not be given the true height."""
_SLOPE = 1e-4
"""Of a correction to heights, by which the cost of a rough position is told: 10 cm in a km."""


def chooser_for(ends: Sequence[ChainEnd], extent: Box) -> Chooser:
    areas = [area_of(end.axes.horizontal) for end in (ends[0], ends[-1])]
    return Chooser([end.frame for end in ends], areas, extent)


def paths_between(
    ends: Sequence[ChainEnd], needs: Sequence[Need], via: Sequence[str], chooser: Chooser
) -> list[Path]:
    """``ends`` has the start and the end of each link in turn."""
    pairs = list(zip(ends[::2], ends[1::2], strict=True))
    runs = shared_out(via, [(start.frame, end.frame) for start, end in pairs], chooser.extent)
    paths: list[Path] = []
    for (start, end), need, own in zip(pairs, needs, runs, strict=False):
        try:
            is_needed = not shares_map(start, end)
            paths.append(chooser.between(start.frame, end.frame, need, own) if is_needed else [])
        except NoOperationError as error:
            offers: list[advice.Offer] = []
            if not paths and (path := chooser.null_path(start.frame, end.frame)):
                text = f"If the coordinates are really in {end.frame.name}, give {{}}"
                offers += advice.relabelling(start, end.frame, text, None if error.others else path)
            if len(paths) == 0 and start.heights and start.heights.vertical:
                offers += advice.keeping_positions(start)
            offers += advice.accepting(error.others, need == "heights")
            names = quoted(start.frame.name), quoted(end.frame.name)
            cause = "{} is not on the datum of {}, and {}".format(*names, error)
            doubt = advice.DoubtError(cause, offers)
            doubt.gap = None if paths else advice.Gap(start, end, is_of_heights=False)
            raise doubt from None
    return paths


def linked(
    source: ChainEnd,
    stages: Sequence[ChainStage],
    target: ChainEnd,
    *,
    heights: Sequence[Heights | None],
    epochs: Sequence[float | None],
    via: Sequence[str],
    extent: Box,
) -> Chain:
    """``heights`` has the kind of height in each link, and ``epochs`` the points' epoch there."""
    is_stated = Heights.of(source.axes.crs) is not None
    source, target = replace(source, heights=heights[0]), replace(target, heights=heights[-1])
    ends = [source, *(side for stage in stages for side in stage.ends), target]
    if not via and all(map(shares_map, ends[::2], ends[1::2])):
        # Nothing needs a frame, which takes a search of PROJ's database to identify.
        chain = Chain(source, target, tuple(stages), tuple(map(link, ends[::2], ends[1::2])))
        if chain.keeps_position or not all(stage.is_vertical for stage in stages):
            return chain
        # The links only reorder axes or change units, which the last one may undo.
        own = replace(source, axes=source.axes.with_height(target.axes.scales[2]))
        returning = (*chain.links[:-1], link(ends[-2], own))
        return replace(chain, links=returning, after_kept_position=link(own, target))
    is_geocentric = [end.axes.kind == "geocentric" for end in ends]
    # Then the position goes through other CRSs only to find its place among the grids.
    returns = all(stage.is_vertical for stage in stages) and source.frame.is_same(target.frame)
    returns = returns and not (is_geocentric[0] or is_geocentric[-1])
    if returns:
        ends[-1] = replace(source, axes=source.axes.with_height(target.axes.scales[2]))
    above_geoid = [bool(kind and kind.vertical) for kind in heights]
    needs: list[Need] = []
    for number, kind in enumerate(heights):
        if kind == ELLIPSOIDAL or any(is_geocentric[2 * number : 2 * number + 2]):
            needs.append("heights")
        else:
            needs.append("cell" if returns and above_geoid[0] and above_geoid[-1] else "positions")

    chooser = chooser_for(ends, extent)
    question = None if via or needs[0] == "cell" else _about_wgs84(ends, extent)
    if question and needs[0] == "heights" and not is_global(ends[1].frame):
        raise question
    # The way back then serves only the inverse, which must find the same cells as the way there.
    retraces = returns and above_geoid[-1]
    paths = paths_between(ends, needs[:-1] if retraces else needs, via, chooser)
    if retraces:
        paths.append(reversed_path([operation for path in paths for operation in path]))

    links: list[Link] = []
    for number, (path, need) in enumerate(zip(paths, needs, strict=True)):
        use: HeightUse = "given" if above_geoid[number] or (is_stated and not number) else "zero"
        earlier: list[ChainStage | Link] = [*stages, *links]
        how = {"epoch": epochs[number], "checks_epoch": not any(p.needs_epoch for p in earlier)}
        start, end = ends[2 * number : 2 * number + 2]
        made = link(start, end, path, "carried" if need == "heights" else use, **how)  # type: ignore[arg-type]
        if returns and need != "heights":
            made = replace(made, only_finds_cell=True)
        elif above_geoid[number] and need != "heights" and _needs_true_height(path, chooser):
            made = _with_true_height(made, number, ends, heights, path, epochs[number])
        links.append(made)
    chain = Chain(source, target, tuple(stages), tuple(links))
    if returns:
        kept = replace(chain, after_kept_position=link(ends[-1], target))
        chain = chain if chain.keeps_position and kept.keeps_position else kept
    chain = chain.with_notes([*chooser.notes, *dict.fromkeys(_weaknesses(chain, paths, needs))])
    chain = chain.with_notes(list(_about_nadcon_epoch(stages, epochs)))
    if question:
        question.chain = chain
        raise question
    return chain


def _about_wgs84(ends: Sequence[ChainEnd], extent: Box) -> advice.DoubtError | None:
    source, model = ends[0], ends[1].frame
    if source.frame.datum_code != _WGS84 or source.frame.is_same(model):
        return None
    national = [end.frame for end in ends[1:-1] if end.frame.area and not is_global(end.frame)]
    if not national:
        return None
    return advice.DoubtError(
        f"plain 'WGS 84' is good to 2 m only, and the model takes {quoted(model.name)}. "
        "Which frame are the coordinates really in?",
        list(advice.for_plain_wgs84(source, national[0], model, chooser_for(ends, extent))),
    )


def _about_nadcon_epoch(
    stages: Sequence[ChainStage], epochs: Sequence[float | None]
) -> Iterator[str]:
    """NGS's grids from NAD83 also carry a point from 2010 to 2020, which GGXF cannot state."""
    for number, stage in enumerate(stages):
        frames = [end.frame for end in stage.ends]
        if not any(frame.name.startswith("NAD83") for frame in frames):
            continue
        for frame, epoch in zip(frames, epochs[number : number + 2], strict=True):
            if frame.plate_frame and epoch not in (None, REFERENCE_EPOCH):
                yield (
                    f"Warning: NGS's grids join NAD83 to {frame.name} at epoch 2020.0, but the "
                    f"other steps take those coordinates at {epoch:g}: give --epoch 2020."
                )


def _needs_true_height(path: Path, chooser: Chooser) -> bool:
    """A Helmert transformation moves a position by its shift times the height over the radius."""
    if not path:
        return False
    place = middle(chooser.region)
    position, rise = tried(path, place)
    with np.errstate(invalid="ignore"):
        return bool(
            np.linalg.norm(tried(path, place, _GEOID + abs(rise))[0] - position) > _NEGLIGIBLE
        )


def _with_true_height(
    made: Link,
    number: int,
    ends: Sequence[ChainEnd],
    heights: Sequence[Heights | None],
    path: Path,
    epoch: float | None,
) -> Link:
    """The link with a way from the ellipsoidal side of a geoid next to it, if there is one."""
    if number and heights[number - 1] == ELLIPSOIDAL:
        geoid, near, far = number - 1, ends[2 * number - 1], ends[2 * number + 1]
    elif number + 1 < len(heights) and heights[number + 1] == ELLIPSOIDAL:
        geoid, near, far = number, ends[2 * number + 2], ends[2 * number]
        path = reversed_path(path)
    else:
        return made
    far = replace(far, axes=far.axes.with_height(1.0))
    in_space = link(near, far, path, "carried", epoch=epoch, checks_epoch=False)
    return replace(made, geoid=geoid, in_space=in_space.pipeline)


def _weaknesses(chain: Chain, paths: Sequence[Path], needs: Sequence[Need]) -> Iterator[str]:
    for made, path, need in zip(chain.links, paths, needs, strict=True):
        if need == "cell" and made is not chain.links[-1] and accuracy_of(path) >= WEAK:
            bound = accuracy_of(path)
            yield printable(
                f"{path[0].start.name} and {path[-1].end.name} are joined only to {bound:g} m, "
                f"which finds the grid's cell. That costs up to {bound * _SLOPE * 1000:.1g} mm of "
                f"height where the correction changes by {_SLOPE * 1e5:g} cm in a km."
            )
        for item in () if made.only_finds_cell else transformations_of(path):
            name = f"{item.name} [{item.code}]" if item.code else item.name
            if item.accuracy is None or item.accuracy >= WEAK:
                stated = "states no accuracy" if item.accuracy is None else None
                yield printable(
                    f"Warning: {name} {stated or f'is good to {item.accuracy:g} m only'}."
                )
            if need == "heights" and item.is_two_dimensional:
                yield printable(f"Warning: {name} is two-dimensional: heights pass it unchanged.")
    frames = [frame for path in paths for item in path for frame in (item.start, item.end)]
    plate = next(
        (end.frame.name for end in (chain.source, chain.target) if end.frame.plate_frame), ""
    )
    old = next((frame.name for frame in frames if frame.name.startswith("NAD83")), "")
    if plate and old:
        yield (
            f"Warning: {old} and {plate} are joined by way of ITRF2020, which leaves out the "
            f"ground's motion between 2010 and 2020, up to 0.5 m. Published {plate} coordinates "
            "come from NGS's NADCON grids: put those in the chain."
        )
