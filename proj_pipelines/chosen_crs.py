"""``--source-crs`` and ``--target-crs``: the user's names for the CRSs of a model.

The model is still evaluated in the file's own CRSs, in which its check points are stated. Only the
axes at the pipeline's ends and the labels of the written files change.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from pyproj import CRS

from ggxf_core.crs.axes import UP, Axes, unbound, vertical_part
from ggxf_core.crs.datums import registered_crs, registered_datum
from ggxf_core.crs.distinct import distinct_parts
from ggxf_core.crs.identity import epsg_code, same_datum, same_map
from ggxf_core.crs.parsing import parse_crs
from ggxf_core.errors import OptionError
from ggxf_core.evaluation.operation import Operation
from ggxf_core.location import FileLocation
from ggxf_core.model.dataset import Dataset
from ggxf_core.quoting import quoted
from proj_pipelines.plan import GridFile, Settings


def stand_in(own: CRS, chosen: str, flag: str, warnings: list[str]) -> CRS:
    """The CRS of the WKT ``chosen``, if it differs from ``own`` only in name, order and units."""
    place = FileLocation(flag)
    own, crs = unbound(own), unbound(parse_crs(chosen, place, "req/core/sourceTargetCrs"))
    if len(own.axis_info) == 1:
        crs = vertical_part(crs) or crs
    ours, theirs = Axes.from_crs(own, place), Axes.from_crs(crs, place)
    projections = [axes.horizontal.coordinate_operation for axes in (ours, theirs)]
    if (
        ours.kind != theirs.kind
        or (ours.kind != "vertical" and ours.meridian != theirs.meridian)
        or (ours.kind == "projected" and projections[0] != projections[1])
        or (UP in ours.roles and UP in theirs.roles and own.is_vertical != crs.is_vertical)
    ):
        raise OptionError(
            f"{flag}: {quoted(crs.name)} cannot stand for the {ours.kind} CRS {quoted(own.name)}: "
            "they may differ only in name, axis order and units"
        )
    if not np.allclose(ours.ellipsoid, theirs.ellipsoid, rtol=0, atol=1e-3, equal_nan=True):
        warnings.append(f"{flag}: {quoted(crs.name)} is not on the ellipsoid of {quoted(own.name)}")
    if distinct_parts(own, crs):  # New work is refused, but what earlier releases made must open.
        warnings.append(_other_datum(own, crs, flag))
    return crs


def require_same_datums(dataset: Dataset, source_crs: str | None, target_crs: str | None) -> None:
    """Refuse a chosen CRS, given as WKT, whose datum is known not to be the model's."""
    ends = (
        (dataset.source, source_crs, "--source-crs"),
        (dataset.target or dataset.source, target_crs, "--target-crs"),
    )
    for own, chosen, flag in ends:
        if own and chosen and distinct_parts(own.crs, crs := stand_in(own.crs, chosen, flag, [])):
            raise OptionError(_other_datum(own.crs, crs, flag))


def _other_datum(own: CRS, chosen: CRS, flag: str) -> str:
    ours, theirs = distinct_parts(own, chosen)[0]
    option = "--from" if flag == "--source-crs" else "--to"
    advice = f"To change the frame, give the CRS as {option} instead, to 'install' or 'transform'"
    if ours.is_vertical:
        advice = (
            f"'install' and 'transform' take the CRS as {option}, once a model of those heights "
            "is joined to this one with --then"
        )
    return (
        f"{flag}: {quoted(theirs.name)} is not on the datum of the model's {quoted(ours.name)}, "
        f"and a new name changes no coordinate. {advice}"
    )


def renamed(dataset: Dataset, settings: Settings) -> tuple[Dataset, list[str]]:
    """The model under the chosen CRSs, for labels alone, and warnings about the choice."""
    warnings: list[str] = []
    if not (settings.source_crs or settings.target_crs):
        return dataset, warnings

    def end(own: Axes | None, chosen: str | None, flag: str) -> Axes | None:
        if chosen is None:
            return own
        if own is None or not dataset.has_operation:
            raise OptionError(f"{flag}: {dataset.path} has no operation with such a CRS")
        return Axes.from_crs(stand_in(own.crs, chosen, flag, warnings), FileLocation(flag))

    source = end(dataset.source, settings.source_crs, "--source-crs")
    target = dataset.target
    if settings.target_crs:
        target = end(target or dataset.source, settings.target_crs, "--target-crs")
    grids = dataset.interpolation
    if dataset.source and dataset.source.kind != "vertical":
        for own, new in ((dataset.source, source), (dataset.target, target)):
            if own and new and (same_map(own, grids) or same_datum(own, grids)):
                grids = grids if new is own else _interpolation(grids, own, new)
                break
    return replace(dataset, source=source, target=target, interpolation=grids), warnings


def _interpolation(grids: Axes, own: Axes, chosen: Axes) -> Axes:
    """The chosen CRS in the form that the grids lie in, if their numbers hold in it."""
    crs: CRS | None = chosen.horizontal
    if chosen.kind == "geocentric":
        datum = registered_datum(chosen.crs)
        crs = registered_crs(datum, "geographic 2D") if datum else None
    elif grids.is_geographic and chosen.kind == "projected":
        crs = chosen.base.horizontal
    if crs is None:
        return grids
    axes = Axes.from_crs(crs)
    if grids.is_geographic:  # Such grids are stored in degrees from Greenwich, whatever the CRS.
        return axes if axes.is_geographic else grids
    old, new = grids.east_first(), axes.east_first()
    fits = same_map(own, grids) and (old.roles[:2], old.scales[:2]) == (new.roles, new.scales)
    return axes if fits else grids


def with_chosen_axes(operation: Operation, named: Dataset, always_xy: bool) -> Operation:
    """The operation, taking and giving the axes of the CRSs of ``named``."""
    shift = operation.stages[0][0]

    def end(stated: Axes | None, position: Axes, own: Axes) -> Axes:
        assert stated is not None
        if stated.kind == "vertical":
            return position.with_height(stated.scales[0])
        return stated if len(stated.roles) == 3 else stated.with_height(own.scales[2])

    source = end(named.source, shift.source, shift.source)
    target = end(named.target or named.source, source, shift.target)
    if len(operation.stages) > 1:
        source = target
    if always_xy:
        source, target = source.east_first(), target.east_first()
    return replace(operation, source=source, target=target)


def relabelled(file: GridFile, named: Dataset) -> GridFile:
    """A TIFF with the CRSs of ``named`` in its keys and tags."""
    ends = {"source": named.source, "target": named.target}
    crss = {role: axes.crs for role, axes in ends.items() if axes}
    return replace(
        file,
        crs=named.interpolation.horizontal if file.crs else None,
        metadata=file.metadata if file.group is None else with_crs_tags(file.metadata, crss),
        appended=tuple(relabelled(part, named) for part in file.appended),
    )


def with_crs_tags(metadata: Mapping[str, str], crss: Mapping[str, CRS]) -> dict[str, str]:
    """A TIFF's metadata, naming the CRS of each role, "source" or "target", by code or by WKT."""
    tags = dict(metadata)
    for role, crs in crss.items():
        by_code, by_wkt = f"{role}_crs_epsg_code", f"{role}_crs_wkt"
        tags = {key: value for key, value in tags.items() if key not in (by_code, by_wkt)}
        code = epsg_code(crs)
        tags |= {by_code: str(code)} if code else {by_wkt: crs.to_wkt()}
    return tags
