"""Choosing the operations between two frames."""

from __future__ import annotations

import itertools
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Literal

import numpy as np
from pyproj.exceptions import ProjError
from pyproj.transformer import AreaOfInterest, TransformerGroup

from ggxf_core.areas.boxes import Box, areas_meet, middle, narrowed, overlap, size_of
from ggxf_core.quoting import printable
from ggxf_proj.transformer.frames.etrs89 import as_surveyed, uplift_warning
from ggxf_proj.transformer.frames.frame import Frame
from ggxf_proj.transformer.frames.network import Edge, edges, global_datums, shortest_path
from ggxf_proj.transformer.frames.operations import (
    TRIED_AT,
    FrameOperation,
    Path,
    accuracy_of,
    can_run,
    carries_heights,
    codes_of,
    path_of,
    reversed_path,
    transformations_of,
    tried,
)
from ggxf_proj.transformer.frames.via import fetching, no_part

Need = Literal["heights", "positions", "cell"]
"""What a change must get right: ellipsoidal heights too, or only the cell of a grid."""

WEAK = 0.5
"""Metres. An operation that is stated to this or worse is no basis for a survey."""
_WORLD = (-180.0, -90.0, 180.0, 90.0)
_MOST_OF_AN_AREA = 0.8
_MOST_CANDIDATES = 6
"""Of PROJ's list, which has hundreds for some datums, and each takes some 50 ms to load."""
_DEFINING = 0.1
"""Metres. A regional operation between two global frames that is this good defines a datum."""
_SAME_RESULT = 1e-4
"""Metres. OGC Topic 24 calls results this close identical."""


class NoOperationError(Exception):
    """No operation will do. The text completes "A is not on the datum of B, and ...".

    ``others`` are paths that PROJ can run, and that the user might accept.
    """

    def __init__(self, cause: str, others: Sequence[Path] = ()) -> None:
        super().__init__(cause)
        self.others = others


def is_global(frame: Frame) -> bool:
    return frame.datum_code in global_datums()


class Chooser:
    """Finds the operations of one chain, and keeps what the user should know of the choices.

    The choice follows from the chain's ``frames`` and from the ``areas`` of use of its CRSs. The
    ``extent`` of its whole models counts only between frames that are joined region by region.
    """

    def __init__(self, frames: Sequence[Frame], areas: Sequence[Box | None], extent: Box) -> None:
        self._frames, self.extent = frames, extent
        self._area = narrowed(_WORLD, [*(frame.area for frame in frames), *areas])
        self.region = narrowed(extent, [self._area])
        self.notes: list[str] = []

    def between(self, start: Frame, end: Frame, need: Need, via: Sequence[Path] = ()) -> Path:
        """``via`` are runs of operations that the user has named. The gaps are filled in."""
        if via:
            return self._through(start, end, need, via)
        if start.is_same(end):
            return []
        for own, other in ((start, end), (end, start)):
            last = None
            if own.plate_frame:  # PROJ has at best a ballpark step to the frames of 2022.
                last = FrameOperation.to_plate_frame(own)
            elif own.axes.is_geographic and own.axes.crs.is_derived:
                last = FrameOperation.to_rotated_pole(own)
            if last:
                path = [*self.between(other, last.start, need), last]
                return path if own is end else reversed_path(path)
        if start.name > end.name:  # Asking in one order makes the way back the inverse.
            try:
                return reversed_path(self.between(end, start, need))
            except NoOperationError as error:
                error.others = [reversed_path(path) for path in error.others]
                raise
        if not (start.axes.is_geographic and end.axes.is_geographic):
            raise NoOperationError("PROJ's database has no operation between them")
        if is_global(start) and is_global(end) and (found := self._worldwide(start, end)):
            return found
        try:
            return self._best(start, end, need == "heights")
        except NoOperationError as error:
            if need != "cell":
                raise
            if found := self.null_path(start, end) or next(iter(error.others), None):
                return found
            raise

    def null_path(self, start: Frame, end: Frame) -> Path | None:
        """Null steps between two frames. Their accuracies bound how far apart the frames are."""
        return shortest_path(
            start, end, self._is_here, lambda path: all(t.is_null for t in transformations_of(path))
        )

    def _through(self, start: Frame, end: Frame, need: Need, via: Sequence[Path]) -> Path:
        path: list[FrameOperation] = []
        for number, run in enumerate(via):
            here, ways, failure = path[-1].end if path else start, [], None
            # A run that touches no known frame may be meant either way round.
            is_fixed = run[0].start.is_same(here) or run[-1].end.is_same(end)
            for turned in [run] if is_fixed else [run, reversed_path(run)]:
                try:
                    way = [*self.between(here, turned[0].start, need), *turned]
                    if number == len(via) - 1:
                        way += self.between(turned[-1].end, end, need)
                    ways.append(way)
                except NoOperationError as error:
                    failure = failure or error
            ways = [way for way in ways if not _has_loop([*path, *way])]
            if not ways:
                raise failure or no_part(run)
            path += sorted(ways, key=len)[0]
        return path

    def _worldwide(self, start: Frame, end: Frame) -> Path | None:
        """Through global frames alone, and by a country's own link if the chain has its datum."""
        national = [frame.area for frame in self._frames if frame.area and not is_global(frame)]
        among = [e for e in edges() if e.source in global_datums() and e.target in global_datums()]
        links = [
            edge
            for edge in among
            if not edge.is_worldwide
            and edge.accuracy <= _DEFINING
            and edge.target in (start.datum_code, end.datum_code)
            and any(areas_meet(edge.area, area) for area in national)
        ]
        usual = {edge for edge in among if edge.is_worldwide}
        plain = shortest_path(start, end, usual.__contains__, can_run)
        if not links:
            return plain
        linked = {edge.target for edge in links}
        allowed = {*links, *(e for e in usual if not linked & {e.source, e.target})}
        chosen = shortest_path(start, end, allowed.__contains__, can_run)
        if chosen and plain:
            self._compare(chosen, plain)
        return chosen or plain

    def _best(self, start: Frame, end: Frame, with_heights: bool) -> Path:
        def fits(path: Path) -> bool:
            return carries_heights(path) or not with_heights

        area = narrowed(self._area, (start.area, end.area))
        ranked, lacking = self._candidates(start, end, area, with_heights)
        usable = [path for path in ranked if fits(path)]
        if not (usable and accuracy_of(usable[0]) < WEAK and _covers(usable[0], area)):
            region = narrowed(self.extent, [area])
            if tuple(region) != tuple(area):
                ranked, lacking = self._candidates(start, end, region, with_heights)
                usable = [path for path in ranked if fits(path)]
        # A neighbour's operation, whose area only touches this one, is not worth a refusal.
        lacking = [path for path in lacking if fits(path) and self._is_central(path)]
        known = min(map(accuracy_of, usable[:1] + lacking[:1]), default=np.inf)
        if known >= WEAK:
            found = shortest_path(start, end, self._is_here, lambda p: fits(p) and self._serves(p))
            is_as_wide = found and (not usable or _covers(found, self.region))
            if found and is_as_wide and accuracy_of(found) < min(known, WEAK):
                (usable if can_run(found) else lacking).insert(0, self._mended(found))
        elif is_global(start) != is_global(end):
            # PROJ tries one frame in between, and so may miss the country's own link to an ITRF.
            found = shortest_path(start, end, self._is_here, lambda p: fits(p) and can_run(p))
            if found and accuracy_of(found) < known and self._is_central(found):
                usable.insert(0, self._mended(found))
        others = usable or ranked
        if lacking and (not usable or accuracy_of(lacking[0]) < accuracy_of(usable[0])):
            grids = [grid for operation in lacking[0] for grid in operation.missing_grids]
            best = " and ".join(codes_of(lacking[0]))
            cause = f"the best operation, {best}, lacks a grid: {fetching(grids)}"
            raise NoOperationError(cause, others or self._any_path(start, end))
        if not usable:
            others = others or self._any_path(start, end)
            cause = "PROJ has only a ballpark step between them"
            if others and not fits(others[0]):
                cause = (
                    "PROJ has only two-dimensional operations between them, which cannot carry "
                    "ellipsoidal heights"
                )
            elif others:
                cause = "only a detour through other datums joins them"
            raise NoOperationError(cause, others)
        chosen, *rivals = usable
        # After a step that takes two realizations for equal, a refinement of some millimetres is
        # noise. Surveyors then take them all for equal, as with RGF93 v1 and France's geoid on v2b.
        if any(item.is_null and item.accuracy for item in transformations_of(chosen)):
            chosen = next(filter(_joins_realizations, usable), chosen)
        for rival in rivals:
            if accuracy_of(rival) <= accuracy_of(chosen) and codes_of(rival) != codes_of(chosen):
                self._compare(chosen, rival)
                break
        warning = uplift_warning(chosen, middle(self.region))
        if warning and warning not in self.notes:
            self.notes.append(warning)
        return chosen

    def _any_path(self, start: Frame, end: Frame) -> list[Path]:
        found = shortest_path(start, end, self._is_here, can_run)
        return [self._mended(found)] if found else []

    def _candidates(
        self, start: Frame, end: Frame, area: Box, with_heights: bool
    ) -> tuple[list[Path], list[Path]]:
        """PROJ's ways in its own order: those that it can run, and better ones that lack grids."""
        with warnings.catch_warnings(), suppress(ProjError, IndexError):
            warnings.simplefilter(
                "ignore"
            )  # pyproj warns of the missing grid that is refused here.
            group = TransformerGroup(
                start.crs(with_heights),
                end.crs(with_heights),
                area_of_interest=AreaOfInterest(*area),
                allow_ballpark=False,
            )
            absent = [] if group.best_available else group.unavailable_operations
            ranked, lacking = (
                list(itertools.islice(self._paths(found), _MOST_CANDIDATES))
                for found in (group.transformers, absent)
            )
            return [p for p in ranked if can_run(p)], [p for p in lacking if _lacks_grids(p)]
        return [], []

    def _paths(self, operations: Sequence[object]) -> Iterator[Path]:
        for operation in operations:
            area = operation.area_of_use  # type: ignore[attr-defined]
            if area is None or areas_meet(area.bounds, self.extent):
                yield self._mended(path_of(operation.to_json_dict()))  # type: ignore[attr-defined]

    def _mended(self, path: Path) -> Path:
        """The path, with the way between its first and last global frame chosen afresh."""
        path = as_surveyed(path, middle(self.region))
        frames = [operation.start for operation in path[:1]] + [item.end for item in path]
        stops = [number for number, frame in enumerate(frames) if is_global(frame)]
        if len(stops) < 2:
            return path
        first, last = stops[0], stops[-1]
        told = len(self.notes)
        inner = self._worldwide(frames[first], frames[last])
        del self.notes[told:]  # This path may never be the one that is taken.
        return path if inner is None else [*path[:first], *inner, *path[last:]]

    def _is_here(self, edge: Edge) -> bool:
        return areas_meet(edge.area, self.region)

    def _serves(self, path: Path) -> bool:
        """Whether a step runs here, or covers the region and lacks only its grids."""
        if can_run(path):
            return self._is_central(path)
        return _may_run(path) and _covers(path, self.region)

    def _is_central(self, path: Path) -> bool:
        """Whether each step's area reaches the middle half of the region."""
        longitude, latitude = middle(self.region)
        reach = (self.region[3] - self.region[1]) / 4
        centre = (longitude - reach, latitude - reach, longitude + reach, latitude + reach)
        return all(areas_meet(item.area, centre) for item in transformations_of(path) if item.area)

    def _compare(self, chosen: Path, rival: Path) -> None:
        areas = [item.area for item in transformations_of([*chosen, *rival])]
        place = middle(narrowed(self.region, areas))
        (position, height), (other, other_height) = tried(chosen, place), tried(rival, place)
        with np.errstate(invalid="ignore"):
            distance = np.hypot(np.linalg.norm(position - other), height - other_height)
        text = printable(
            f"Another way is rated as well, and differs by {distance * 1000:.1f} mm at "
            f"{TRIED_AT:g}: `{via_flags(rival)}` chooses it."
        )
        if _SAME_RESULT < distance < np.inf and text not in self.notes:
            self.notes.append(text)


def via_flags(path: Path) -> str:
    return " ".join(f"--via {code}" for code in codes_of(path))


def _lacks_grids(path: Path) -> bool:
    return _may_run(path) and not can_run(path)


def _may_run(path: Path) -> bool:
    """Whether PROJ could run it, given its grids."""
    return all(operation.steps is not None or operation.missing_grids for operation in path)


def _joins_realizations(path: Path) -> bool:
    items = transformations_of(path)
    return (
        all(item.is_null for item in items) and carries_heights(path) and accuracy_of(path) < WEAK
    )


def _covers(path: Path, area: Box) -> bool:
    shared = [overlap(area, item.area) for item in transformations_of(path) if item.area]
    return all(part and size_of(part) >= _MOST_OF_AN_AREA * size_of(area) for part in shared)


def _has_loop(path: Path) -> bool:
    """A change of prime meridian stays on its frame, and is no return to it."""
    frames = [path[0].start, *(item.end for item in path if not item.start.is_same(item.end))]
    return any(one.is_same(other) for one, other in itertools.combinations(frames, 2))
