"""What a chain does to heights, as a function of the position on the input's geographic CRS."""

from dataclasses import replace

import numpy as np

from ggxf_core.areas.boxes import Box, box_text, narrowed, overlap, snapped, width_of
from ggxf_core.arrays import Floats
from ggxf_core.crs.axes import METRES_PER_DEGREE
from ggxf_core.errors import EpochError, OptionError
from ggxf_proj.datasets.parts import Models
from ggxf_proj.inputs.options import DEFAULT_TOLERANCE
from ggxf_proj.transformer.chains.chain import Chain
from ggxf_proj.transformer.chains.ends import ChainEnd, user_end
from ggxf_proj.transformer.chains.joining import join
from ggxf_proj.transformer.chains.route import Route
from ggxf_proj.transformer.checking import check_of, opinion_on
from ggxf_proj.transformer.loaded_chain import LoadedChain
from ggxf_proj.verification.second_opinion.check import Check
from ggxf_proj.verification.second_opinion.comparison import Sample

_MOVES = "the chain changes positions, and a grid of heights cannot: use 'transform' or 'install'"


class Correction:
    """A geoid height, which is subtracted from heights, or an offset, which is added to them.

    ``box`` is the part of the user's box that the models cover, and ``room`` is as far as nodes
    may lie beyond it.
    """

    def __init__(self, route: Route, asked: Box | None) -> None:
        self.models = Models(route)
        self.route, self.chain = _geographic_chain(self.models)
        self.is_geoid = not (self.chain.source.heights and self.chain.source.heights.vertical)
        self.sign = -1 if self.is_geoid else 1
        self.has_depths = (
            min(self.chain.source.axes.scales[2], self.chain.target.axes.scales[2]) < 0
        )
        first, *others = (stage.record.area for stage in self.chain.stages)
        self.area = narrowed(first, others)
        if (box := overlap(asked or self.area, self.area)) is None:
            raise OptionError(f"--bbox lies outside the models, which cover {box_text(self.area)}")
        longitudes = box[0] + np.linspace(0, width_of(box), 5)
        part = snapped(np.array([longitudes, np.linspace(box[1], box[3], 5)]))
        self.box, self.room = box, narrowed(self.area, [part] if self.models.big_areas else [])
        self.loaded = self.models.part(self.chain, part).loaded

    def at(self, longitudes: Floats, latitudes: Floats, height: float = 0.0) -> Floats:
        """Metres, with NaN where the chain has no result."""
        return self.sign * rise(self.loaded, longitudes, latitudes, height)

    def check(self, longitudes: Floats, latitudes: Floats, stored: Floats, name: object) -> Check:
        """Hold nodes' values against the second opinion. Raises ``MismatchError``."""
        source, target = self.chain.source, self.chain.target
        given = _coordinates(source, longitudes, latitudes, 0.0)
        written = _coordinates(target, longitudes, latitudes, self.sign * stored)
        with opinion_on(self.loaded, self.models.sources, self.route) as opinion:
            return check_of(opinion, self.loaded, Sample(given, written), name)


def rise(loaded: LoadedChain, longitudes: Floats, latitudes: Floats, height: float = 0.0) -> Floats:
    """The metres by which a chain between geographic CRSs raises a height."""
    source, target = loaded.chain.source, loaded.chain.target
    given = _coordinates(source, longitudes.ravel(), latitudes.ravel(), height)
    result = target.axes.to_canonical(loaded.results(*given))
    moved = (result[:2] - source.axes.to_canonical(given)[:2] + 180) % 360 - 180
    if (np.abs(moved) > DEFAULT_TOLERANCE / METRES_PER_DEGREE).any():
        raise OptionError(_MOVES)
    return np.reshape(result[2] - height, longitudes.shape)


def _coordinates(
    end: ChainEnd, longitudes: Floats, latitudes: Floats, up: Floats | float
) -> Floats:
    east = (longitudes - end.axes.meridian + 180) % 360 - 180
    return end.axes.from_canonical(np.array(np.broadcast_arrays(east, latitudes, up)))


def _geographic_chain(models: Models) -> tuple[Route, Chain]:
    """The user's chain, between ends in metres on the geographic CRS under its input."""
    route, stages = models.route, models.outline
    if not any(stage.is_vertical for stage in stages):
        raise OptionError(
            f"{stages[0].name} is {stages[0].content}: compose needs a model that changes the "
            "kind of height, such as a geoid. Use 'transform' or 'install'"
        )
    start = replace(stages[0], is_inverse=route.inverse).ends[0]
    axes = user_end(route.from_crs, "--from", start, always_xy=False).axes
    if axes.kind == "geocentric" or axes.horizontal.geodetic_crs is None:
        raise OptionError("--from: compose needs a geographic CRS, or one projected from it")
    # The ends are first joined as they were given, so that heights of the wrong kind are refused.
    keeps_frame = route.to_crs is None
    asked = join(stages, replace(route, to_crs=axes.horizontal) if keeps_frame else route)
    if not asked.source.frame.is_same(asked.target.frame):
        raise OptionError(f"--to: {_MOVES}, or leave --to out")
    if not (asked.target.heights and asked.target.heights.vertical):
        raise OptionError(
            "the chain ends in ellipsoidal heights, and compose makes a geoid or an offset between "
            "two vertical CRSs. A geoid serves both ways, so compose it from ellipsoidal heights"
        )
    base = axes.base.with_height(1.0)
    source, target = (replace(end, axes=base).crs for end in (asked.source, asked.target))
    route = replace(route, from_crs=source, to_crs=target)
    chain = join(stages, route)
    if chain.needs_epoch:
        raise EpochError(
            f"{chain.time_dependent_part} depends on time, and one grid holds one epoch: "
            "give that of your coordinates with --epoch"
        )
    return route, chain
