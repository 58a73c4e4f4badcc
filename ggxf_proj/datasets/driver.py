"""What the user asks of a raster, point cloud or vector file, settled against what it states."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from pyproj import CRS

from ggxf_core.areas.regions import Box
from ggxf_core.crs.axes import METRES_PER_DEGREE
from ggxf_core.errors import EpochError
from ggxf_core.location import FileLocation
from ggxf_proj.bundle.bundle import Bundle
from ggxf_proj.datasets.boxes import box_around, union
from ggxf_proj.datasets.labels import FileLabel, output_crs, settled_route
from ggxf_proj.datasets.parts import Models
from ggxf_proj.inputs.options import Options, tolerance_of
from ggxf_proj.transformer.chains.ends import UserCrs
from ggxf_proj.transformer.chains.joining import Route, Via
from ggxf_proj.transformer.chains.route import ModelSource, Then, common_epoch, with_options
from ggxf_proj.transformer.transformer import Transformer

_SAME_EPOCH = 0.01
"""Years. Epochs are commonly written to two decimals."""


@dataclass(frozen=True, kw_only=True)
class Prepared:
    """A job made ready for one file.

    Attributes
    ----------
    transformer : Transformer
        It takes and gives x first, and heights in the file's unit unless ``--to`` names another.
    source_crs, target_crs : pyproj.CRS
        What is true of the input and of the output, heights included.
    needs_epoch : bool
        Whether each point must bring its own epoch.
    tolerance : float
        In metres.
    metres_per_unit : tuple of float
        The size of a unit of the output's x, y and z. For an angle it is an upper bound.
    epoch : float or None
        The coordinate epoch of the output, if all its points have the same.
    """

    transformer: Transformer
    source_crs: CRS
    target_crs: CRS
    keeps_position: bool
    changes_heights: bool
    needs_epoch: bool
    tolerance: float
    metres_per_unit: tuple[float, float, float]
    notes: list[str]
    epoch: float | None = None


@dataclass(frozen=True)
class Job:
    """The arguments of ``transform`` that hold for every file.

    ``bundles`` are those of the models, if they have been converted already. ``box`` is an area in
    degrees that the file has been found to need, whatever its bounds say.
    """

    model: Path
    options: Options = field(default_factory=Options)
    from_crs: UserCrs | None = None
    to_crs: UserCrs | None = None
    then: Then = None
    via: Via = None
    inverse: bool = False
    height_unit: str | None = None
    drop_failed: bool = False
    force: bool = False
    announce: Callable[[str], None] | None = None
    show_progress: bool = True
    bundles: tuple[Bundle, ...] = ()
    box: Box | None = None

    @property
    def models(self) -> list[tuple[ModelSource, Options]]:
        """Each model with its options, as ``explain_failures`` takes them."""
        if self.bundles and not self.model.exists():  # On a worker that does not share it.
            return [(bundle, {}) for bundle in self.bundles]
        return with_options(self.model, self.then, self.options)

    @property
    def route(self) -> Route:
        """The route as the user gave it, without an epoch."""
        always_xy = bool(self.options.get("always_xy"))
        return Route(self.from_crs, self.to_crs, self.via, self.inverse, always_xy)

    def prepare(
        self,
        place: FileLocation,
        crs: CRS | None,
        bounds: tuple[float, float, float, float] | None,
        *,
        height_unit: float | None = None,
        has_epochs: bool = False,
        epoch: float | None = None,
    ) -> Prepared:
        """Settle the job against what a file states, and convert as much of the models as it needs.

        Parameters
        ----------
        place : FileLocation
            The file, for messages.
        crs : pyproj.CRS or None
            Its CRS.
        bounds : tuple of float or None
            Its least x and y, then its greatest. If they are wrong, the transformer may raise
            ``OutgrownError``, on which the file is begun again with a wider part.
        height_unit : float, optional
            The metres in its unit of height.
        has_epochs : bool, default False
            Whether each point has an epoch of its own.
        epoch : float, optional
            Its coordinate epoch.
        """
        label = FileLabel.of(place, crs, self.from_crs, height_unit, self.height_unit)
        models = Models(self.models, self.bundles)
        box = box_around(label.position, bounds) if models.has_big else None
        part = models.covering(union(box, self.box) if box and self.box else box)
        given = common_epoch(self.options, part.stages)
        route, notes = settled_route(label, part.stages, self.route)
        if given is not None and epoch is not None and abs(given - epoch) > _SAME_EPOCH:
            notes.append(f"Warning: --epoch {given:g} replaces the file's own, {epoch:g}.")
        when = epoch if given is None else given
        transformer = part.transformer(route, when)
        chain = transformer._chain
        if chain.needs_epoch and not has_epochs:
            raise EpochError(
                f"{place}: {chain.time_dependent_part} depends on time, and the file states no "
                "epoch: give one with --epoch"
            )
        for stage in chain.stages:
            if stage.target_epoch is not None and not stage.is_inverse:
                when = stage.target_epoch
        axes = chain.target.axes
        size = METRES_PER_DEGREE if axes.is_geographic else 1.0
        x, y, z = (abs(scale) for scale in axes.scales)
        if not chain.has_several_steps:  # Otherwise the list of steps begins with the same line.
            notes.append(f"From {chain.source} to {chain.target}.")
        return Prepared(
            transformer=transformer,
            source_crs=output_crs(chain.source),
            target_crs=output_crs(chain.target),
            keeps_position=chain.keeps_position,
            changes_heights=chain.changes_heights,
            needs_epoch=chain.needs_epoch,
            tolerance=tolerance_of(self.options),
            metres_per_unit=(x * size, y * size, z),
            notes=[*transformer.notes, *notes],
            epoch=when,
        )
