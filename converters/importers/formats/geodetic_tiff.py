"""PROJ's Geodetic TIFF grids, of every ``TYPE``."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from pyproj import CRS
from pyproj.exceptions import CRSError

from converters.importers.gdal_rasters import RasterInfo
from converters.importers.source import DEGREES, ForeignFile, SourceGroup, units_of
from ggxf_core.arrays import Floats
from ggxf_core.crs.parsing import parse_crs
from ggxf_core.location import FileLocation
from ggxf_core.quoting import quoted
from ggxf_core.standard.conventions import CONTENTS
from proj_pipelines.plan import Band, Subgrid

CONVERTED = "Geodetic TIFF, converted from GGXF"
"""The format of the grids that ``convert`` writes."""

_ROUNDING = 1e-9
"""Degrees by which the bounds of equal grids may differ: 0.1 mm."""

_ANGLES = ("latitude_offset", "longitude_offset")
_TYPES = {
    "HORIZONTAL_OFFSET": ("geographic2dOffsets", _ANGLES),
    "GEOGRAPHIC_3D_OFFSET": ("geographic3dOffsets", (*_ANGLES, "ellipsoidal_height_offset")),
    "ELLIPSOIDAL_HEIGHT_OFFSET": ("geographic3dOffsets", ("ellipsoidal_height_offset",)),
    "VERTICAL_OFFSET_GEOGRAPHIC_TO_VERTICAL": ("geoidModel", ("geoid_undulation",)),
    "VERTICAL_OFFSET_VERTICAL_TO_VERTICAL": ("verticalOffsets", ("vertical_offset",)),
    "GEOCENTRIC_TRANSLATION": ("geocentricTranslations", tuple(f"{a}_translation" for a in "xyz")),
    "VELOCITY": ("velocityGrid", ("east_velocity", "north_velocity", "up_velocity")),
    "DEFORMATION_MODEL": ("deformationModel", ("east_offset", "north_offset", "vertical_offset")),
}
"""The content of each, and the bands that PROJ assumes where they have no names."""

USUAL_TYPES: dict[str | None, str] = {
    "geographic2dOffsets": "HORIZONTAL_OFFSET",
    "geoidModel": "VERTICAL_OFFSET_GEOGRAPHIC_TO_VERTICAL",
    "hydroidModel": "VERTICAL_OFFSET_GEOGRAPHIC_TO_VERTICAL",
    "verticalOffsets": "VERTICAL_OFFSET_VERTICAL_TO_VERTICAL",
}
"""The ``TYPE`` of each content that PROJ applies without looking at the tag."""
_VERTICAL_TYPES = {USUAL_TYPES["geoidModel"], USUAL_TYPES["verticalOffsets"]}

_BANDS = {
    "latitude_offset": ("latitudeOffset", "arc-second"),
    "longitude_offset": ("longitudeOffset", "arc-second"),
    "ellipsoidal_height_offset": ("ellipsoidalHeightOffset", "metre"),
    "easting_offset": ("eastingOffset", "metre"),
    "northing_offset": ("northingOffset", "metre"),
    "geoid_undulation": ("geoidHeight", "metre"),
    "hydroid_height": ("hydroidHeight", "metre"),
    "vertical_offset": ("heightOffset", "metre"),
    **{f"{a}_translation": (f"geocentric{a.upper()}Offset", "metre") for a in "xyz"},
    **{f"{a}_velocity": (f"velocity{a.title()}", "mm/yr") for a in ("east", "north", "up")},
    "east_offset": ("displacementEast", "metre"),
    "north_offset": ("displacementNorth", "metre"),
    "horizontal_uncertainty": ("displacementHorizontalUncertainty", "metre"),
    "vertical_uncertainty": ("displacementUpUncertainty", "metre"),
}
"""Each band's parameter, and the unit that PROJ assumes."""


def is_geodetic(raster: RasterInfo) -> bool:
    has_tags = "TYPE" in raster.tags or "ggxf_content" in raster.tags
    return has_tags or _first_label(raster) in _BANDS


def _first_label(raster: RasterInfo) -> str:
    return next(filter(None, raster.names), "")


def from_rasters(
    path: Path, rasters: Sequence[RasterInfo], kind: str | None = None, content: str | None = None
) -> ForeignFile:
    """``kind`` is the ``TYPE``, where a master file says so, and ``content`` is the user's."""
    place, first = FileLocation(path), rasters[0]
    if first.tags.get("TIFFTAG_IMAGEDESCRIPTION", "").startswith("Working grid of"):
        raise place.error("this is a working grid of a pipeline: use the GGXF file that it is from")
    kind = kind or first.tags.get("TYPE") or _kind_by_band(_first_label(first))
    if kind is not None and kind not in _TYPES:
        raise place.error(f"unknown TYPE {quoted(kind)}")
    warnings: list[str] = []
    is_overridden = kind in _VERTICAL_TYPES and USUAL_TYPES.get(content) in _VERTICAL_TYPES - {kind}
    if is_overridden:
        warnings.append(f"Note: its TYPE is {kind}, but it is read as {content}.")
        kind = USUAL_TYPES[content]
        rasters = [_as_type(raster, kind) for raster in rasters]
        first = rasters[0]
    groups = _groups(rasters, kind, place, warnings)
    held = {name for key in groups for name in key}
    if not is_overridden:
        content = _content(first.tags.get("ggxf_content"), kind, held)
    if content == "geographic3dOffsets" and "latitudeOffset" not in held:
        still = tuple(Band(parameter=_BANDS[name][0], unit="arc-second") for name in _ANGLES)
        groups = {key: replace(group, constants=still) for key, group in groups.items()}
    elif content == "geographic3dOffsets" and len(groups) > 1:
        warnings.append(
            "GGXF reads the height grid at the source position; PROJ at the shifted one"
        )
        groups = dict(zip(groups, _defined_together(list(groups.values())), strict=True))
    crss = _crss(first, place)
    grids = crss.get("interpolation")
    units = DEGREES if grids is None or grids.is_geographic else units_of(grids, place)
    return ForeignFile(
        path,
        CONVERTED if "ggxf_content" in first.tags else "Geodetic TIFF",
        tuple(groups.values()),
        content=content,
        crss=crss,
        coordinate_units=None if grids is None and "eastingOffset" in held else units,
        lies_on_source=units is DEGREES and content != "geocentricTranslations",
        entries=first.credit,
        assumes_east=not any(any(r.names) and _states_sign(r) for r in rasters),
        is_overridden=is_overridden,
        warnings=tuple(warnings),
    )


def _as_type(raster: RasterInfo, kind: str) -> RasterInfo:
    """A grid of heights, labelled as another ``TYPE`` of them."""
    pattern = "^(geoid_undulation|hydroid_height|vertical_offset)"
    names = [re.sub(pattern, _TYPES[kind][1][0], name) for name in raster.names]
    return replace(raster, names=names, tags=raster.tags | {"TYPE": kind})


def _states_sign(raster: RasterInfo) -> bool:
    return any("positive_value" in tags for tags in raster.band_tags)


def _groups(
    rasters: Sequence[RasterInfo], kind: str | None, place: FileLocation, warnings: list[str]
) -> dict[tuple[str | None, ...], SourceGroup]:
    """A group for each set of parameters that the grids hold."""
    groups: dict[tuple[str | None, ...], SourceGroup] = {}
    first = previous = rasters[0]
    for number, raster in enumerate(rasters, start=1):
        if not any(raster.names) and any(
            t.get("positive_value") == "west" for t in raster.band_tags
        ):
            warnings.append(
                "as in PROJ, positive_value=west is not heeded on a band without a name: "
                "--west-positive turns the shifts of all grids"
            )
        labelled = _inheriting(raster, previous)
        bands = _bands(labelled, raster.tags.get("TYPE", kind), place)
        subgrid = _subgrid(raster, number, len(rasters))
        if groups and not any(band.parameter for band in bands) and raster.names != first.names:
            warnings.append(f"as in PROJ, grid {number} is left out: no band of it is known")
            continue
        previous = labelled
        # PROJ passes over the unnamed bands that come before a named one.
        skipped = next((n for n, band in enumerate(bands) if band.name), 0) if kind else 0
        bands = bands[skipped:]
        key = tuple(band.parameter or band.name for band in bands)
        group = groups.setdefault(key, SourceGroup("", bands, (), _method(raster, first)))
        parents = [item for item in group.subgrids if item.name == subgrid.parent]
        if subgrid.parent and not any(_covers(parent, subgrid) for parent in parents):
            warnings.append(
                f"grid {quoted(subgrid.name)} is not within its parent {quoted(subgrid.parent)}: "
                "as in PROJ, it is placed by its extent"
            )
            subgrid = replace(subgrid, parent="")
        pairs = list(zip(bands, group.bands, strict=True))
        if any((a.unit, a.scale * a.constant) != (b.unit, b.scale * b.constant) for a, b in pairs):
            place = place.at("grid", subgrid.name)
            raise place.error("its units or constant offsets are not the first grid's")
        subgrid = _with_bands(subgrid, skipped, [own.scale != usual.scale for own, usual in pairs])
        groups[key] = replace(group, subgrids=(*group.subgrids, subgrid))
    return groups


def _inheriting(raster: RasterInfo, previous: RasterInfo) -> RasterInfo:
    """As in PROJ, a grid takes the names, units and signs that it lacks from the one before."""
    if not any(raster.names):
        tags = [{k: v for k, v in t.items() if k != "positive_value"} for t in raster.band_tags]
        raster = replace(raster, band_tags=tags)
        if len(raster.names) == len(previous.names):
            raster = replace(raster, names=previous.names)
    if raster.names != previous.names or not any(raster.names + previous.units):
        return raster
    units = [own or usual for own, usual in zip(raster.units, previous.units, strict=True)]
    if not any(raster.names):
        return replace(raster, units=units)
    tags = [usual | own for own, usual in zip(raster.band_tags, previous.band_tags, strict=True)]
    return replace(raster, units=units, band_tags=tags)


def _with_bands(subgrid: Subgrid, skipped: int, is_reversed: Sequence[bool]) -> Subgrid:
    def read(band: int, rows: slice, columns: slice) -> Floats:
        values = subgrid.read(skipped + band, rows, columns)
        return -values if is_reversed[band] else values

    return replace(subgrid, read=read) if skipped or any(is_reversed) else subgrid


def _kind_by_band(name: str) -> str | None:
    name = {"hydroid_height": "geoid_undulation", "easting_offset": _ANGLES[0]}.get(name, name)
    return next((kind for kind, (_, names) in _TYPES.items() if name == names[0]), None)


def _content(stated: str | None, kind: str | None, held: set[str | None]) -> str | None:
    if stated in CONTENTS:
        return stated
    if "eastingOffset" in held:
        return "Cartesian3dOffsets" if "heightOffset" in held else "Cartesian2dOffsets"
    if "hydroidHeight" in held:
        return "hydroidModel"
    return "geographic3dOffsets" if "ellipsoidalHeightOffset" in held else kind and _TYPES[kind][0]


def _bands(raster: RasterInfo, kind: str | None, place: FileLocation) -> tuple[Band, ...]:
    assumed: Sequence[str] = _TYPES[kind][1] if kind in _TYPES else ()
    if kind == "DEFORMATION_MODEL":
        moves = raster.tags.get("DISPLACEMENT_TYPE", "VERTICAL" if len(raster.names) == 1 else "3D")
        assumed = {"VERTICAL": assumed[2:], "HORIZONTAL": assumed[:2]}.get(moves, assumed)
    elif kind == "HORIZONTAL_OFFSET" and raster.crs is not None and raster.crs.is_projected:
        assumed = ("easting_offset", "northing_offset")
    names = raster.names if any(raster.names) else [*assumed, *raster.names[len(assumed) :]]
    bands = []
    for name, unit, tags in zip(names, raster.units, raster.band_tags, strict=False):
        base = name.removesuffix("_accuracy")
        parameter, usual = _BANDS.get(base, (None, ""))
        if kind == "DEFORMATION_MODEL" and base == "vertical_offset":
            parameter = "displacementUp"
        if parameter and base != name:
            parameter, usual = f"{parameter}Uncertainty", ""
        direction = tags.get("positive_value", "east")
        try:
            constant = float(tags.get("constant_offset", 0))
        except ValueError:
            constant = math.nan
        if direction not in ("east", "west", "north", "south") or not math.isfinite(constant):
            raise place.at("band", name).error("its positive_value or constant_offset is not valid")
        measure = tags.get("uncertainty_measure")
        sign = -1 if direction in ("west", "south") and base == name else 1
        entries = {"uncertaintyMeasure": measure} if measure else {}
        # PROJ adds constant_offset after it applies the sign, and a Band has it before.
        bands.append(Band(name, unit or usual, parameter, sign, sign * constant, entries))
    while bands and kind and bands[-1].parameter is None and bands[-1].name in ("", "unused"):
        bands.pop()  # PROJ reads none of these.
    return tuple(bands)


def _subgrid(raster: RasterInfo, number: int, count: int) -> Subgrid:
    """As in PROJ, a grid without a name nests by its extent: its parent is the empty name."""
    name, parent = raster.tags.get("grid_name"), raster.tags.get("parent_grid_name")
    unnamed = f"{raster.subgrid.name}_{number}" if count > 1 else raster.subgrid.name
    return replace(raster.subgrid, name=name or unnamed, parent=parent or (None if name else ""))


def _method(raster: RasterInfo, first: RasterInfo) -> dict[str, str]:
    tags = first.tags | raster.tags
    method = tags.get("interpolation_method") or tags.get("recommended_interpolation_method")
    return {"interpolationMethod": method or "bilinear"}


def _crss(raster: RasterInfo, place: FileLocation) -> dict[str, CRS]:
    crss = {"interpolation": raster.crs} if raster.crs else {}
    for role in ("source", "target", "interpolation"):
        if wkt := raster.tags.get(f"{role}_crs_wkt"):
            crss[role] = parse_crs(wkt, place.at(f"{role}_crs_wkt"), "req/core/sourceTargetCrs")
        elif (code := raster.tags.get(f"{role}_crs_epsg_code", "")).isdecimal():
            try:
                crss[role] = CRS.from_epsg(code)
            except CRSError:
                continue  # The user is asked for it.
    is_heights = raster.tags.get("TYPE") == "VERTICAL_OFFSET_VERTICAL_TO_VERTICAL"
    if raster.crs and not (is_heights or "source_crs_epsg_code" in raster.tags):
        crss.setdefault("source", raster.crs)
    return crss


def _defined_together(groups: Sequence[SourceGroup]) -> list[SourceGroup]:
    """Groups that give a result only where all of them do.

    PROJ refuses a point that lacks either the horizontal or the height grid of a 3D shift. GGXF
    takes a group to be zero outside its grids, but a hole in any group is a hole in the model. So
    each group gets grids of holes, at the lowest priority, where another reaches beyond it.
    """
    results = []
    for group in groups:
        beyond = [
            replace(subgrid, name=f"outside_{subgrid.name}", read=_holes, parent=None)
            for other in groups
            for subgrid in other.subgrids
            if not subgrid.parent and not any(_covers(own, subgrid) for own in group.subgrids)
        ]
        results.append(replace(group, subgrids=(*group.subgrids, *beyond)))
    return results


def _covers(outer: Subgrid, inner: Subgrid) -> bool:
    margins = (_bounds(inner) - _bounds(outer)) * [1, 1, -1, -1]
    return bool((margins > -_ROUNDING).all())


def _bounds(subgrid: Subgrid) -> Floats:
    """West, south, east and north, whichever way the rows run."""
    return np.sort(np.reshape(subgrid.box, (2, 2)), axis=0).ravel()


def _holes(band: int, rows: slice, columns: slice) -> Floats:
    return np.full((rows.stop - rows.start, columns.stop - columns.start), np.nan, np.float32)
