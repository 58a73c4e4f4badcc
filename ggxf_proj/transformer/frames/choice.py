"""Choosing a change of frame: PROJ's best operation for an area, or the one that --via names."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pyproj
from pyproj import CRS
from pyproj.exceptions import ProjError
from pyproj.transformer import AreaOfInterest, TransformerGroup

from ggxf_core.areas.boxes import Box, middle, narrowed, overlap
from ggxf_core.errors import OptionError
from ggxf_core.quoting import printable, quoted
from ggxf_proj.transformer.frames.frame import Frame
from ggxf_proj.transformer.frames.nsrs2022 import ITRF2020, PLATE_FRAMES
from ggxf_proj.transformer.frames.operations import (
    FrameOperation,
    end_crss,
    registered_operation,
    transformations_in,
)
from proj_pipelines.step import RADIANS, assemble

_COMPARED_AT = 2025.0
"""The epoch at which rival operations are compared: one that users have."""
_ONLY_BALLPARK = (
    "PROJ has only a ballpark step between them: name the realization that the coordinates are "
    "really in, or transform them to the model's datum first"
)
_SAME_RESULT = 1e-4
"""Metres. OGC Topic 24 calls results this close identical."""


class NoOperationError(Exception):
    """No operation will do. The text completes "A is not on the datum of B, and ..."."""


@dataclass
class Chooser:
    """Finds the operations of one chain, and keeps what the user should know of the choices."""

    area: Box
    """Where all the models are defined."""
    via: Sequence[str] = ()
    used: set[str] = field(default_factory=set)
    """The codes of ``via`` that have been given a place."""
    notes: list[str] = field(default_factory=list)

    def between(self, start: Frame, end: Frame, with_heights: bool) -> list[FrameOperation]:
        """``with_heights`` asks for operations that carry ellipsoidal heights."""
        if start.is_same(end):
            return []
        # PROJ has at best a ballpark step to the frames of 2022, so the way is through ITRF2020.
        if start.plate_frame:
            self.used.add(start.plate_frame.operation or "")
            rotation = FrameOperation.to_plate_frame(start.plate_frame).inverted()
            return [rotation, *self.between(Frame.of(CRS.from_epsg(ITRF2020)), end, with_heights)]
        # Asking in one fixed order makes the way back the inverse of the way there.
        if end.plate_frame or start.name > end.name:
            if end.plate_frame is None:
                return [self._registered(end, start, with_heights).inverted()]
            return [item.inverted() for item in reversed(self.between(end, start, with_heights))]
        return [self._registered(start, end, with_heights)]

    def require_via_used(self) -> None:
        unused = [code for code in self.via if code not in self.used]
        if not unused:
            return
        content = registered_operation(unused[0])
        if content is None and unused[0] not in (frame.operation for frame in PLATE_FRAMES):
            raise OptionError(
                f"--via: PROJ's database has no operation {unused[0]}"
                ": `projinfo -s CRS -t CRS --summary` lists those that it has"
            )
        name = f" {quoted(content['name'])}" if content else ""
        raise OptionError(
            f"--via: {unused[0]}{name} is no part of a change of frame between these CRSs"
            ": leave it out, or check --from and --to"
        )

    def _registered(self, start: Frame, end: Frame, with_heights: bool) -> FrameOperation:
        if not (start.axes.is_geographic and end.axes.is_geographic):
            raise NoOperationError(
                "PROJ's database has no operation between them"
                ": check the CRS, or transform the coordinates to the model's datum first"
            )
        area = narrowed(self.area, (start.area, end.area))
        chosen = self._named(start, end, area) or self._best(start, end, area, with_heights)
        if with_heights and chosen.is_two_dimensional:
            raise NoOperationError(
                f"{chosen} is two-dimensional, so it cannot carry ellipsoidal heights"
                ": name a three-dimensional operation with --via"
            )
        if chosen.area and tuple(overlap(area, chosen.area) or ()) != tuple(area):
            self._note(
                "{} is registered for longitudes {:g} to {:g} and latitudes {:g} to {:g} only, but "
                "is applied to every point.".format(chosen, *chosen.area[::2], *chosen.area[1::2])
            )
        return chosen

    def _named(self, start: Frame, end: Frame, area: Box) -> FrameOperation | None:
        """The operation of --via that joins the frames, alone or in one of PROJ's sequences."""
        for code in self.via:
            content = registered_operation(code)
            if content is None or "source_crs" not in content:
                continue
            ends = end_crss(content)
            if not all(crs.is_geographic or crs.is_geocentric for crs in ends):
                continue
            source, target = map(Frame.of, ends)
            is_forward = source.is_same(start) and target.is_same(end)
            if is_forward or (source.is_same(end) and target.is_same(start)):
                operation = _loaded(code)
                if operation.area and overlap(self.area, operation.area) is None:
                    raise OptionError(
                        f"--via: the area of use of {code} lies outside the model"
                        ": name another operation, or leave out --via"
                    )
                self.used.add(code)
                return operation if is_forward else operation.inverted()
        if not self.via:
            return None
        group = _candidates(start, end, area, with_heights=True)
        operations = [FrameOperation.of(item) for item in group.transformers]
        best = max(operations, key=lambda item: len(item.codes & set(self.via)), default=None)
        if best is None or not best.codes & set(self.via):
            return None
        self.used |= best.codes
        return best

    def _best(self, start: Frame, end: Frame, area: Box, with_heights: bool) -> FrameOperation:
        group = _candidates(start, end, area, with_heights)
        ranked = [(FrameOperation.of(item), item.accuracy) for item in group.transformers]
        usable = [pair for pair in ranked if not (with_heights and pair[0].is_two_dimensional)]
        if not group.best_available:
            best = group.unavailable_operations[0]
            parts = transformations_in(best.to_json_dict())
            if not (with_heights and any(part.is_two_dimensional for part in parts)):
                grids = ", ".join(grid.short_name for grid in best.grids if not grid.available)
                other = f", or accept --via {min(usable[0][0].codes)}" if usable else ""
                raise NoOperationError(
                    f"PROJ's best operation, {quoted(best.name, 200)}, lacks a grid: fetch "
                    f"{grids} with projsync{other}"
                )
        if not (ranked or group.unavailable_operations):
            raise NoOperationError(_ONLY_BALLPARK)
        if not usable:
            raise NoOperationError(
                "PROJ has only two-dimensional operations between them, which cannot carry "
                "ellipsoidal heights: name the realization that the coordinates are really in"
            )
        (chosen, accuracy), *others = usable
        for rival, rival_accuracy in others:
            if rival_accuracy == accuracy and rival.codes - chosen.codes:
                self._compare(chosen, rival, area)
                break
        return chosen

    def _compare(self, chosen: FrameOperation, rival: FrameOperation, area: Box) -> None:
        place = middle(narrowed(area, (chosen.area, rival.area)))
        distance = float(np.linalg.norm(_geocentric(chosen, place) - _geocentric(rival, place)))
        if _SAME_RESULT < distance < np.inf:
            self._note(
                f"PROJ rates {rival} as accurate as {chosen}, and it differs by "
                f"{distance * 1000:.1f} mm at {_COMPARED_AT:g}. "
                f"--via {min(rival.codes - chosen.codes)} chooses it."
            )

    def _note(self, text: str) -> None:
        if printable(text) not in self.notes:
            self.notes.append(printable(text))


def _candidates(start: Frame, end: Frame, area: Box, with_heights: bool) -> TransformerGroup:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # pyproj warns of the missing grid that is refused here.
        try:
            return TransformerGroup(
                start.crs(with_heights),
                end.crs(with_heights),
                area_of_interest=AreaOfInterest(*area),
                allow_ballpark=False,
            )
        except (ProjError, IndexError):
            raise NoOperationError(_ONLY_BALLPARK) from None


def _loaded(code: str) -> FrameOperation:
    operation = pyproj.crs.CoordinateOperation.from_authority(*code.split(":"))  # type: ignore[attr-defined]
    if missing := [grid.short_name for grid in operation.grids if not grid.available]:
        raise OptionError(f"--via: {code} lacks a grid: fetch {', '.join(missing)} with projsync")
    if not operation.is_instantiable:
        raise OptionError(f"--via: PROJ cannot compute {code}")
    urn = "urn:ogc:def:coordinateOperation:" + code.replace(":", "::")
    return FrameOperation.of(pyproj.Transformer.from_pipeline(urn))


def _geocentric(operation: FrameOperation, place: tuple[float, float]) -> np.ndarray:
    """Where an operation takes a point, as X, Y and Z so that results can be subtracted."""
    steps = assemble([RADIANS, *operation.steps, RADIANS], open_ends=True)
    transformer = pyproj.Transformer.from_pipeline(f"{steps} +step +proj=cart +ellps=GRS80")
    return np.array(transformer.transform(*place, 0.0, _COMPARED_AT)[:3])
