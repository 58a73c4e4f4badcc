"""Options that a message offers. Each is tried first, and only those that work are offered."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from pyproj import CRS

from ggxf_core.crs.axes import vertical_part
from ggxf_core.crs.building import on_base
from ggxf_core.crs.identity import epsg_code
from ggxf_core.crs.nsrs2022 import ITRF2020
from ggxf_core.errors import GgxfError, OptionError
from ggxf_core.quoting import printable
from ggxf_proj.transformer.chains.chain import Chain
from ggxf_proj.transformer.chains.ends import ChainEnd
from ggxf_proj.transformer.chains.route import Route, via_codes
from ggxf_proj.transformer.frames.choice import Chooser, NoOperationError, via_flags
from ggxf_proj.transformer.frames.frame import Frame
from ggxf_proj.transformer.frames.operations import Path, accuracy_of, carries_heights, codes_of


@dataclass(frozen=True)
class Offer:
    """``text`` has a place for the ``words`` to type, which make these ``changes`` to a route."""

    text: str
    words: str
    changes: dict[str, Any]


@dataclass(frozen=True)
class Gap:
    """The user's coordinates differ from those that the chain takes, in heights or in frame."""

    given: ChainEnd
    taken: ChainEnd
    is_of_heights: bool


class GapError(OptionError):
    """A refusal that another model, put before the chain, might answer."""

    def __init__(self, cause: str, gap: Gap | None = None) -> None:
        super().__init__(cause)
        self.gap = gap


class DoubtError(OptionError):
    """A refusal with offers that have not been tried yet.

    With a ``chain`` it is only a warning: the job can go on with that.
    """

    def __init__(self, cause: str, offers: Sequence[Offer], chain: Chain | None = None) -> None:
        super().__init__(cause)
        self.offers, self.chain = offers, chain
        self.gap: Gap | None = None


def with_tried_advice(attempt: Callable[[Route], Chain], route: Route) -> Chain:
    """The chain that ``attempt`` makes of the user's route."""
    try:
        return attempt(route)
    except DoubtError as error:
        doubt = error
    sentences = [str(doubt)]
    for offer in doubt.offers:
        changes = dict(offer.changes)
        if "via" in changes:
            changes["via"] = [*via_codes(route.via), *changes["via"]]
        if chain := _outcome(attempt, replace(route, **changes)):
            timed = ", with their epoch" if chain.needs_epoch else ""
            sentences.append(offer.text.format(f"`{offer.words}`") + timed)
    text = printable(". ".join(sentences).replace("?. ", "? "))
    if doubt.chain is None:
        raise GapError(text, doubt.gap) from None
    return doubt.chain.with_notes([f"Warning: {text}."])


def _outcome(attempt: Callable[[Route], Chain], route: Route) -> Chain | None:
    try:
        return attempt(route)
    except DoubtError as error:
        return error.chain
    except GgxfError:
        return None


def accepting(paths: Sequence[Path], with_heights: bool) -> Iterator[Offer]:
    """The best of the operations that were not good enough to be taken unasked."""
    for path in paths[:1]:
        accuracy = accuracy_of(path)
        worth = f"good to {accuracy:g} m" if accuracy < float("inf") else "of unknown accuracy"
        if with_heights and not carries_heights(path):
            worth += " that leaves heights as they are"
        yield Offer(f"To accept an operation {worth}, give {{}}", *_via(path))


def relabelling(source: ChainEnd, frame: Frame, text: str, path: Path | None) -> Iterator[Offer]:
    """Taking the points to be on another frame: by name if EPSG has that CRS, or else by a path."""
    if code := _code_on(source, frame):
        yield Offer(text, f"--from {code}", {"from_crs": code})
    elif path:
        yield Offer(text, *_via(path))


def for_plain_wgs84(
    source: ChainEnd, national: Frame, model: Frame, chooser: Chooser
) -> Iterator[Offer]:
    """Receivers call both a national network's coordinates and a global solution "WGS 84"."""
    rtk = f"If they come from network RTK, they are in {national.name}: give {{}}"
    yield from relabelling(source, national, rtk, chooser.null_path(source.frame, national))
    itrf, path = Frame.of(CRS.from_epsg(ITRF2020)), None
    with suppress(NoOperationError):
        path = [*chooser.between(source.frame, itrf, "heights")]
        path += chooser.between(itrf, model, "heights")
    ppp = f"If they come from PPP, they are in {itrf.name}: give {{}}"
    yield from relabelling(source, itrf, ppp, path)


def keeping_positions(source: ChainEnd) -> Iterator[Offer]:
    if code := epsg_code(source.axes.horizontal):
        text = "To change only the heights, give {}"
        yield Offer(text, f"--to EPSG:{code}", {"to_crs": f"EPSG:{code}"})


def _via(path: Path) -> tuple[str, dict[str, Any]]:
    return via_flags(path), {"via": codes_of(path)}


def _code_on(source: ChainEnd, frame: Frame) -> str | None:
    """The code of a CRS like the source's on another frame, with the same heights and units."""
    stated, position = source.axes.crs, source.axes.horizontal
    vertical = vertical_part(stated)
    is_3d = vertical is None and len(stated.axis_info) == 3
    if position.is_geographic:
        crs = frame.crs(is_3d)
        has_same_axes = [(axis.direction, axis.unit_name) for axis in crs.axis_info] == [
            (axis.direction, axis.unit_name) for axis in stated.axis_info[: 2 + is_3d]
        ]
        parts = [epsg_code(crs) if has_same_axes else None]
    elif position.is_projected and not (is_3d and source.axes.scales[2] != 1):
        parts = [epsg_code(on_base(position, frame.axes.crs))]
    else:
        return None
    if vertical is not None:
        parts.append(epsg_code(vertical))
    return None if None in parts else "EPSG:" + "+".join(map(str, parts))
