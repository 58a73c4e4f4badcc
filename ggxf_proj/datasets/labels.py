"""The CRS and height unit of a file: what it states, what the user says, and what it becomes."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from pyproj import CRS

from ggxf_core.crs.axes import Axes
from ggxf_core.crs.building import on_base
from ggxf_core.crs.identity import epsg_code, same_map
from ggxf_core.errors import EpochError, OptionError
from ggxf_core.location import FileLocation
from ggxf_core.quoting import printable, quoted
from ggxf_core.units import LengthUnit
from ggxf_proj.datasets.geoids import compared_with_label
from ggxf_proj.datasets.kind import DataOptions, Label
from ggxf_proj.transformer.chains.advice import Gap, GapError
from ggxf_proj.transformer.chains.chain import Chain, ChainStage
from ggxf_proj.transformer.chains.ends import ChainEnd, Heights, UserCrs, user_crs
from ggxf_proj.transformer.chains.joining import join
from ggxf_proj.transformer.chains.route import Route
from ggxf_proj.transformer.frames.frame import Frame

_SAME_EPOCH = 0.01
"""Years. Epochs are commonly written to two decimals."""
_ABOUT_HEIGHTS = re.compile("heights|geoids|depths|vertical")
"""A conflict in these words is not settled by a horizontal CRS."""
_SAME_UNIT = 1e-5
"""A file's bare "ft" agrees with a CRS in US survey feet, which are two millionths longer."""


@dataclass(frozen=True, kw_only=True)
class SettledLabel:
    """What is known of a file's coordinates. ``stated`` is its own CRS, and the rest is settled."""

    place: FileLocation
    stated: CRS | None
    position: Axes
    heights: Heights | None
    units: tuple[float, ...]
    """Each statement of the metres in a unit of height, the most exact first."""
    chosen_unit: float | None
    notes: tuple[str, ...]

    @classmethod
    def of(cls, label: Label, from_crs: UserCrs | None, unit: LengthUnit | None) -> SettledLabel:
        """``--from`` replaces the position or the heights of the file's CRS, or both."""
        place, stated, notes = label.place, label.crs, []
        if fault := label.crs_fault:
            if from_crs is None:
                raise fault.place.error(f"{fault.cause}; name the CRS with --from")
            settles_heights = _heights_of(user_crs(from_crs, "--from")) is not None
            if stated and _ABOUT_HEIGHTS.search(fault.cause) and not settles_heights:
                raise fault.place.error(f"{fault.cause}; give --from a CRS that has heights")
            notes.append(f"Warning: --from replaces a label that is in doubt: {fault.cause}.")
        if label.unit_fault and unit is None:
            raise label.unit_fault
        if label.assumption and from_crs is None:
            notes.append(label.assumption)
        elif label.assumption:
            stated = None
        while stated is not None and stated.is_bound:
            stated = stated.source_crs
        if stated is not None and stated.is_engineering and from_crs is not None:
            stated = None  # Formats that must have a CRS write such a one for "unknown".
        given = None if from_crs is None else user_crs(from_crs, "--from")
        known = [crs for crs in (given, stated) if crs is not None]
        positions = [Axes.from_crs(crs, place) for crs in known if len(crs.axis_info) > 1]
        if not positions:
            raise OptionError(
                f"{place}: it states no horizontal CRS: name one with --from, such as EPSG:6339"
            )
        with_heights = [crs for crs in known if _heights_of(crs)]
        heights = [found for crs in with_heights if (found := _heights_of(crs))]
        if len(positions) == 2 and not same_map(*positions):
            own = quoted(positions[1].horizontal.name)
            notes.append(f"Warning: --from replaces the file's own CRS, {own}.")
        if len(heights) == 2 and not heights[0].fit(heights[1]):
            notes.append(f"Warning: --from replaces the file's own {heights[1]}.")
        units = [crs.axis_info[-1].unit_conversion_factor for crs in with_heights]
        return cls(
            place=place,
            stated=stated,
            position=positions[0],
            heights=heights[0] if heights else None,
            units=(*units, *([label.height_unit] if label.height_unit else [])),
            chosen_unit=unit.metres if unit else None,
            notes=tuple(notes),
        )

    def height_unit(self, is_needed: bool) -> tuple[float, list[str]]:
        """The metres in a unit of height, with notes. A doubt is refused if the unit is needed."""
        unit = self.chosen_unit or next(iter(self.units), None)
        if unit is None:
            if not is_needed:
                return 1.0, []
            if self.position.kind == "projected" and abs(self.position.scales[0]) != 1:
                raise OptionError(
                    f"{self.place}: it states no unit of height, and its positions are not in "
                    "metres: give --height-unit m, ft or us-ft"
                )
            return 1.0, ["No unit of height is stated: metres were taken (see --height-unit)."]
        others = [size for size in self.units if not math.isclose(size, unit, rel_tol=_SAME_UNIT)]
        if others and self.chosen_unit:
            return unit, [f"Warning: --height-unit replaces the stated unit of {others[0]:g} m."]
        if others:
            raise OptionError(
                f"{self.place}: its unit of height is given as {unit:g} m and as {others[0]:g} m: "
                "settle it with --height-unit m, ft or us-ft"
            )
        return unit, []


def settled_route(
    stated: Label, stages: Sequence[ChainStage], asked: Route, options: DataOptions
) -> tuple[Route, list[str]]:
    """The route between the full CRSs of a file and of its output, x first, with notes."""
    label = SettledLabel.of(stated, asked.from_crs, options.height_unit)
    own = _own_chain(stages, asked)
    kinds = own.source.axes.kind, own.target.axes.kind
    moves_heights = "geocentric" in kinds or any(stage.record.moves_heights for stage in stages)
    wanted = None if asked.to_crs is None else user_crs(asked.to_crs, "--to")
    _refuse_second_run(label, own, wanted)
    is_geocentric = label.position.kind == "geocentric"
    unit, notes = label.height_unit(moves_heights and not is_geocentric)
    taken = label.heights or (own.source.heights if moves_heights or unit != 1 else None)
    needed = own.source.heights if moves_heights else None
    if label.heights and needed and not label.heights.fit(needed):
        given = ChainEnd(label.position.crs.name, label.position.with_height(unit), label.heights)
        raise GapError(
            f"{label.place}: it has {label.heights}, and {stages[0].name} takes {needed}. "
            "If the file's label is wrong, name the CRS with --from",
            Gap(given, own.source, is_of_heights=True),
        )
    if wanted is not None and len(wanted.axis_info) > 1:
        position = Axes.from_crs(wanted, FileLocation("--to"))
    else:
        position = _default_position(label, own, notes)
    if wanted is not None and _heights_of(wanted):
        target = _crs(position, _heights_of(wanted), wanted.axis_info[-1].unit_conversion_factor)
    else:
        target = _crs(position, own.target.heights if moves_heights else taken, unit)
    source = _crs(label.position, taken, unit)
    notes += compared_with_label(stated, own.stages, asked)
    if stated.says_depth and source.axis_info[-1].direction != "down" and asked.from_crs is None:
        raise label.place.error(
            "its band says that it holds depths, but its CRS counts upward: --from says which "
            "CRS the values are in"
        )
    epoch = asked.year(stages)
    starts_at = stages[0].target_epoch if asked.inverse else None
    if starts_at is not None:  # The points go back from the target epoch, to the one of --epoch.
        if stated.epoch is not None and abs(starts_at - stated.epoch) > _SAME_EPOCH:
            raise EpochError(
                f"{label.place}: its epoch is {stated.epoch:g}, and with --inverse the points "
                f"start at --target-epoch: give `--target-epoch {stated.epoch:g}`"
            )
    elif epoch is None:
        epoch = stated.epoch
    elif stated.epoch is not None and abs(epoch - stated.epoch) > _SAME_EPOCH:
        notes.append(f"Warning: --epoch {epoch:g} replaces the file's own, {stated.epoch:g}.")
    route = replace(asked, from_crs=source, to_crs=target, always_xy=True, epoch=epoch)
    return route, [*label.notes, *notes]


def in_unit(route: Route, chain: Chain, unit: LengthUnit) -> Route:
    """The route of a chain, with its output's heights in that unit."""
    target = chain.target
    if target.heights is None or target.axes.kind == "geocentric":
        raise OptionError(
            f"--to-height-unit: {quoted(target.name)} has no heights: name a CRS that has with --to"
        )
    size = math.copysign(unit.metres, target.axes.scales[2])
    return replace(route, to_crs=replace(target, axes=target.axes.with_height(size)).crs)


def _heights_of(crs: CRS) -> Heights | None:
    return None if crs.is_geocentric else Heights.of(crs)


def _crs(position: Axes, heights: Heights | None, unit: float) -> CRS:
    return ChainEnd(position.crs.name, position.with_height(unit), heights).crs


def _own_chain(stages: Sequence[ChainStage], asked: Route) -> Chain:
    """The models between their own CRSs. ``--via`` may be meant for a link between two."""
    own = Route(model=asked.model, inverse=asked.inverse)
    try:
        return join(stages, own)
    except OptionError:
        if not asked.via:
            raise
        return join(stages, replace(own, via=asked.via))


def _refuse_second_run(label: SettledLabel, own: Chain, wanted: CRS | None) -> None:
    """The file's own label counts here whatever ``--from`` says: the same command may run twice."""
    if label.stated is None:
        return
    name = own.stages[-1].name
    advice = "it seems to be transformed already. To go the other way, " + (
        "leave out --inverse" if own.stages[0].is_inverse else "use --inverse"
    )
    heights, takes, gives = _heights_of(label.stated), own.source.heights, own.target.heights
    if heights and takes and gives and heights.fit(gives) and not heights.fit(takes):
        raise OptionError(f"{label.place}: it has {heights}, which {name} gives: {advice}")
    if len(label.stated.axis_info) == 1 or all(stage.is_vertical for stage in own.stages):
        return
    frame = Frame.of(label.stated)
    results = [own.target.frame]
    if wanted and len(wanted.axis_info) > 1 and not frame.is_same(Frame.of(label.position.crs)):
        results.append(Frame.of(wanted))
    if not frame.is_same(own.source.frame) and any(map(frame.is_same, results)):
        raise OptionError(
            f"{label.place}: it is on {quoted(frame.name)}, to which {name} leads: {advice}"
        )


def _default_position(label: SettledLabel, own: Chain, notes: list[str]) -> Axes:
    """The output's horizontal CRS without ``--to``: as near to the file's own as is true."""
    position, target = label.position, own.target
    if position.kind == "geocentric":
        return target.axes
    if all(stage.is_vertical for stage in own.stages) or own.source.frame.is_same(target.frame):
        return position
    if target.axes.kind == "projected":
        return target.axes
    geographic = target.axes if target.axes.is_geographic else target.frame.axes
    if position.is_geographic or position.horizontal.coordinate_operation is None:
        return geographic
    base = target.frame.axes
    crs = on_base(position.horizontal, base.crs)
    code = epsg_code(crs)
    # A projection made for another ellipsoid, as NAD27's zones were, gives a CRS that nobody uses.
    same_shape = math.dist(base.ellipsoid, position.ellipsoid) < 1e-3
    if base.meridian != position.meridian or not (code or same_shape):
        raise OptionError(
            f"{label.place}: the projection of {quoted(position.horizontal.name)} is not one that "
            f"is used on {quoted(base.crs.name)}: name the output's CRS with --to"
        )
    crs = CRS.from_epsg(code) if code else crs
    notes.append(
        printable(f"The output keeps the projection, on the new datum: {crs.name} (see --to).")
    )
    return Axes.from_crs(crs, label.place)
