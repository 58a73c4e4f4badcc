"""``sample --from``: from the user's CRS to the position among a model's grids."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyproj

from ggxf_core.areas.extents import geographic_bounds
from ggxf_core.arrays import Floats
from ggxf_core.crs.axes import Axes
from ggxf_core.errors import EpochError, OptionError
from ggxf_core.model.dataset import Dataset
from ggxf_core.quoting import quoted
from ggxf_proj.transformer.chains.advice import DoubtError
from ggxf_proj.transformer.chains.chain import FRAME_NOTE
from ggxf_proj.transformer.chains.ends import ELLIPSOIDAL, ChainEnd, Heights, UserCrs, user_end
from ggxf_proj.transformer.chains.linking import chooser_for, paths_between
from ggxf_proj.transformer.chains.links import Link, link
from ggxf_proj.transformer.chains.route import Via, via_codes
from ggxf_proj.transformer.frames.choice import Need


@dataclass(frozen=True)
class Placement:
    """``axes`` are those of the user's points, and ``grid_axes`` those of the interpolation CRS."""

    axes: Axes
    grid_axes: Axes
    link: Link | None = None
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, dataset: Dataset, from_crs: UserCrs | None, via: Via, always_xy: bool) -> Placement:
        grid_axes = dataset.interpolation
        if len(grid_axes.roles) == 2:
            grid_axes = grid_axes.with_height(1.0)
        grids = ChainEnd(grid_axes.crs.name, grid_axes, Heights.of(grid_axes.crs))
        user = user_end(from_crs, "--from", grids, always_xy)
        if from_crs is None and not via:
            return cls(user.axes, user.axes)
        heights = grids.heights if dataset.dimensions == 3 else None
        if heights and user.heights and not heights.fit(user.heights):
            raise OptionError(
                f"--from: the heights of {quoted(user.name)} are not those of {quoted(grids.name)}"
            )
        chooser = chooser_for([user, grids], geographic_bounds(dataset))
        is_spatial = heights == ELLIPSOIDAL or user.axes.kind == "geocentric"
        try:
            need: Need = "heights" if is_spatial else "positions"
            (path,) = paths_between([user, grids], [need], via_codes(via), chooser)
        except DoubtError as error:
            # Those offers name operations that PROJ has loaded, for the one link that there is.
            offers = [o.text.format(f"`{o.words}`") for o in error.offers if "via" in o.changes]
            raise OptionError(". ".join([str(error), *offers])) from None
        way = link(user, grids, path, "carried" if is_spatial else "zero")
        notes = [f"Change of frame: {item}" for item in way.transformations]
        if notes:
            own = f"The values are the model's own, for coordinates in {grids.frame.name}."
            notes += [FRAME_NOTE, own, *chooser.notes]
        return cls(user.axes, grid_axes, way, tuple(notes))

    @property
    def needs_epoch(self) -> bool:
        return self.link is not None and self.link.needs_epoch

    def takes_third(self, dataset: Dataset) -> bool:
        """Whether a point needs a third coordinate to find its place."""
        return dataset.dimensions == 3 or (self.link is not None and self.axes.kind == "geocentric")

    def position(self, points: Floats | Sequence[Floats], epoch: Floats | None) -> Floats:
        """Map coordinates of two or three rows of the user's coordinates."""
        if self.link is None:
            return self.axes.position(points)
        if epoch is None and self.needs_epoch:
            raise EpochError("the change of frame of --from depends on time: give an epoch")
        x, y, z = (*points, np.zeros_like(points[0]))[:3]
        when = None if epoch is None else np.broadcast_to(epoch, x.shape).copy()
        transformer = pyproj.Transformer.from_pipeline(self.link.pipeline)
        moved = np.array(transformer.transform(x, y, z, when)[:3])
        return self.grid_axes.position(np.where(np.isfinite(moved), moved, np.nan))
