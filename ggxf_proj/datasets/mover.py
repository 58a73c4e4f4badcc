"""What a kind of file is given: new coordinates for its own, and what is true of them."""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from pyproj import CRS

from ggxf_core.areas.boxes import Box, box_around, holds_box, union
from ggxf_core.arrays import Floats, Mask
from ggxf_core.crs.identity import with_registered_parts
from ggxf_core.location import FileLocation
from ggxf_proj.bundle.resolved import pinned
from ggxf_proj.datasets.geoids import compared_with_label, resulting_geoid
from ggxf_proj.datasets.job_report.witness import ALL, Witness
from ggxf_proj.datasets.kind import Label, Work
from ggxf_proj.datasets.outliers import Outliers
from ggxf_proj.datasets.parts import ConvertedPart, Models
from ggxf_proj.datasets.plausibility import Plausibility
from ggxf_proj.datasets.tally import REASONS, FailedPointsError
from ggxf_proj.inputs.options import tolerance_of
from ggxf_proj.runtime.progress import hidden_bars
from ggxf_proj.transformer.chains.chain import Chain
from ggxf_proj.transformer.chains.route import Route
from ggxf_proj.transformer.checking import check_of, opinion_on
from ggxf_proj.transformer.loaded_chain import LoadedChain
from ggxf_proj.verification.second_opinion.comparison import Sample
from ggxf_proj.verification.second_opinion.opinion import SecondOpinion

if TYPE_CHECKING:
    from ggxf_proj.transformer.uncertainty import Budget

_Rows = TypeVar("_Rows", Floats, tuple[Floats, Floats, Floats])

_MOST_PARTS = 3
"""Points that have left this many boxes will probably go on doing so."""
_MOST_NAMED = 10
"""Failed points of a batch that are offered to the tally by name. The rest are counted."""
_EXPLAINED_AT_ONCE = 100_000
"""Explaining a failure takes some hundred bytes, so a whole batch would take too many."""


class Mover:
    """Moves the coordinates of one file or layer. Threads may share it.

    Of a big model it converts only the part that is needed, and a wider one if points leave that.

    Attributes
    ----------
    source, target : ChainEnd
        The axes and heights of what it takes and gives.
    needs_heights : bool
        Whether a point without a third coordinate has no meaningful result.
    geoid : str
        The name of the geoid model behind the output's heights, if it is known.
    timed_part : str
        What takes each point's own epoch, for a message. It is empty if nothing does.
    arrival_epoch : float or None
        The epoch to which every point is moved, if there is one.
    epoch : float or None
        The coordinate epoch of the output, if all its points have the same.
    tolerance : float
        In metres.
    witness : Witness or None
        What follows the work for a report. The driver sets it.
    """

    def __init__(
        self,
        chain: Chain,
        models: Models,
        label: Label,
        route: Route,
        work: Work,
        notes: Sequence[str],
    ) -> None:
        self._chain, self._models, self._bounds, self._work = chain, models, label.bounds, work
        self._route = route
        self.source, self.target = chain.source, chain.target
        self.keeps_position, self.changes_heights = chain.keeps_position, chain.changes_heights
        is_geocentric = "geocentric" in (chain.source.axes.kind, chain.target.axes.kind)
        self.needs_heights = is_geocentric or any(stage.is_vertical for stage in chain.stages)
        self.is_ground_motion = chain.is_ground_motion
        self.geoid = resulting_geoid(chain.stages, label.geoid)
        self.has_several_steps = chain.has_several_steps
        self.is_inverse = chain.stages[0].is_inverse
        self.timed_part = chain.time_dependent_part if chain.needs_epoch else ""
        self.counts_julian_years = chain.counts_julian_years
        self.arrival_epoch = chain.arrival_epoch
        self.epoch = route.year(chain.stages) if self.arrival_epoch is None else self.arrival_epoch
        self.tolerance = tolerance_of(models.route.options)
        self.gains_from_large_batches = models.has_large_grid
        self.witness: Witness | None = None
        self._lock, self._parts = threading.Lock(), list[ConvertedPart]()
        # PROJ must close its grids before their folder goes, and a garbage collector has no order.
        work.closing.callback(self._parts.clear)
        self._outliers = Outliers(chain, lambda: self.opinion, label.place, work)
        self._plausibility = Plausibility(chain.source, label.place, work)
        work.announce(*label.notes, *chain.description(label.is_table), *notes)
        if not models.big_areas:
            self._convert(None)
        elif box := box_around(self.source.axes, label.bounds):
            self._convert(box)

    @cached_property
    def source_crs(self) -> CRS:
        """What is true of the input, heights included."""
        return with_registered_parts(self.source.crs)

    @cached_property
    def target_crs(self) -> CRS:
        return with_registered_parts(self.target.crs)

    def heed_geoid(self, geoid: str, place: FileLocation) -> None:
        """For a table, which names the geoid of its heights in a heading."""
        label = Label(place=place, geoid=geoid)
        self._work.announce(*compared_with_label(label, self._chain.stages, self._models.route))

    def points(self, x: Floats, y: Floats, z: Floats, epochs: Floats | None = None) -> Floats:
        """Rows of new coordinates, all NaN for a point without a result."""
        results = self._moved((x, y, z), lambda part: part.loaded.results(x, y, z, epochs))
        if self.witness and self.witness.sees_all:
            self.witness.see_points(np.array([x, y, z]), results, epochs, ALL)
        return results

    def dense_points(self, x: Floats, y: Floats, z: Floats) -> tuple[Floats, Floats, Floats]:
        """As ``points``, but faster where they lie close together."""

        def attempt(part: ConvertedPart) -> tuple[Floats, Floats, Floats]:
            with self._lock:  # Otherwise each thread would build a lattice of its own.
                shortcut = part.for_points(self._bounds)
            return shortcut.transform(x, y, z)

        new = self._moved((x, y, z), attempt)
        if self.witness and self.witness.sees_all:
            self.witness.see_heights(z, new[2])
        return new

    def heights(
        self, affine: Any, shape: tuple[int, int], window: tuple[slice, slice], values: Any
    ) -> Floats:
        """New heights for a window of a raster, with NaN where it has none or gets none."""
        corner = np.reshape(affine[:6], (2, 3)) @ [[window[1].start], [window[0].start], [1]]
        self._plausibility.see_places(*corner)
        self._plausibility.see_heights(values[::4])
        while True:
            part = self._current()
            result = part.for_raster(affine, shape).heights(window, values)
            if part.box is None or not np.isnan(result.min()):
                break
            rows, columns = np.nonzero(np.isnan(result) & ~np.isnan(values))
            centres = columns + window[1].start + 0.5, rows + window[0].start + 0.5
            x, y = np.reshape(affine[:6], (2, 3)) @ [*centres, np.ones(len(rows))]
            if not self._widen(part, np.array([x, y, np.zeros_like(x)])):
                break
        self._outliers.add_cells(affine, window, result)
        if self.witness and self.witness.sees_all:
            self.witness.see_heights(values, result)
        return result

    def _moved(self, given: Sequence[Floats], attempt: Callable[[ConvertedPart], _Rows]) -> _Rows:
        self._plausibility.see_places(*given[:2])
        self._plausibility.see_heights(given[2])
        while True:
            part = self._current(given)
            result = attempt(part)
            if part.box is None:
                break
            failed = np.isnan(result[2])
            if not self._widen(part, np.array([column[failed] for column in given])):
                break
        self._outliers.add_points(given, result[2])
        return result

    def _current(self, points: Any = None) -> ConvertedPart:
        """Where no bounds were stated, the first points say which part to begin with."""
        with self._lock:
            if not self._parts:
                box = None
                if points is not None:
                    box = self._models.box_of(self.source.axes, np.array(points))
                self._convert(box or self._models.small_box)
            return self._parts[-1]

    def _widen(self, part: ConvertedPart, failed: Floats) -> bool:
        """Whether there is now a wider part, for points that failed only for being outside."""
        assert part.box is not None
        if not failed.size:
            return False
        needed = self._models.box_of(self.source.axes, failed[:, np.isfinite(failed).all(axis=0)])
        if needed is None or holds_box(part.box, needed):
            return False
        with self._lock, hidden_bars():
            if part is self._parts[-1]:  # Otherwise another thread has widened it meanwhile.
                self._convert(union(part.box, needed) if len(self._parts) < _MOST_PARTS else None)
        return True

    def _convert(self, box: Box | None) -> None:
        self._parts.append(self._models.part(self._chain, box))
        self._work.announce(*self._parts[-1].loaded.model_notes)

    def check(self, sample: Sample) -> None:
        """Work some points out a second way. Raises ``MismatchError`` if they are wrong."""
        if not np.isfinite(sample.written).any():
            return
        work = self._work
        name = work.output or work.place
        work.tally.check += check_of(self.opinion, self.loaded, sample, name)
        if self.witness:
            self.witness.see_checked(sample)

    @property
    def loaded(self) -> LoadedChain:
        """The chain with the widest part of its models so far."""
        return self._current().loaded

    @cached_property
    def opinion(self) -> SecondOpinion:
        """The same job by the evaluator and plain pyproj. Its files close with the work."""
        models, loaded = self._models, self.loaded
        opening = opinion_on(loaded, models.sources, self._route, models.route.to_crs)
        return self._work.closing.enter_context(opening)

    @cached_property
    def budget(self) -> Budget:
        """What each step adds to the uncertainty."""
        from ggxf_proj.transformer.uncertainty import Budget

        return Budget(self._chain, self.opinion)

    def explain(self, given: Floats, epochs: Floats, chosen: Mask) -> tuple[list[str], bool]:
        """Why each chosen point failed, and whether swapping the axes would mend most."""
        from ggxf_proj.datasets.diagnosis import explain_failures

        loaded = self._current(given).loaded
        return explain_failures(loaded, self._models.sources, given[:, chosen], epochs[chosen])

    def leave_out(self, failed: Floats, place_of: Callable[[int], FileLocation], what: str) -> None:
        """Count failed points in a file that cannot mark them, or refuse it if it must be whole.

        ``place_of`` names the point of a column, and ``what`` the things that are left out.
        """
        may_drop, tally = self._work.options.drop_failed, self._work.tally
        reasons: list[str] = []
        for start in range(0, failed.shape[1] if may_drop else 1, _EXPLAINED_AT_ONCE):
            some = failed[:, start : start + (_EXPLAINED_AT_ONCE if may_drop else 1)]
            count = some.shape[1]
            reasons += self.explain(some, np.full(count, np.nan), np.ones(count, bool))[0]
        for number, reason in enumerate(reasons[:_MOST_NAMED]):
            x, y, z = failed[:, number]
            cause = f"({x:.12g}, {y:.12g}, {z:.12g}): {REASONS[reason]}"
            if not may_drop:
                remedy = f"--drop-failed leaves such {what} out"
                raise FailedPointsError(place_of(number), f"{cause}; {remedy}")
            tally.fail(str(place_of(number)), reason, cause)
        tally.failures.update(reasons[_MOST_NAMED:])

    def lasting_pipeline(self) -> tuple[str, Path | None]:
        """The pipeline for another program, and a folder that its PROJ must search, if any."""
        loaded = self.loaded
        pins = [partial(pinned, bundle.directory) for bundle in loaded.bundles]
        # A deformation model names its grids without a folder.
        folders = [b.directory for b in loaded.bundles if "+proj=defmodel" in (b.pipeline or "")]
        return loaded.chain.pipeline(pins), next(iter(folders), None)
