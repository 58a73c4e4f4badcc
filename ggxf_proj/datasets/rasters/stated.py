"""All that a raster says of its CRS and heights, as one label. What conflicts is a fault of it."""

import re
from dataclasses import replace
from pathlib import Path

from pyproj import CRS

from ggxf_core.crs.axes import vertical_part
from ggxf_core.crs.identity import same_horizontal, same_vertical_datum
from ggxf_core.location import FileLocation, reading
from ggxf_core.quoting import quoted
from ggxf_core.standard.units import find_unit
from ggxf_core.units import FOOT, US_FOOT, is_foot, length_unit, length_unit_of_code
from ggxf_proj.datasets import statements
from ggxf_proj.datasets.kind import Label
from ggxf_proj.datasets.rasters import headers, labels
from ggxf_proj.datasets.rasters.source import InputRaster
from ggxf_proj.datasets.statements import label_of_wkt, with_citation, with_fault, with_unit_fault

HEIGHT_TAGS = re.compile(r"(?i)(DTED_)?vertical.?(datum|units?)|geoid(.?model)?|positive|units?")
"""The names of tags, of the file or of its band, that are read and are not true of the output."""
_DIRECTIONS = {"down": r"(?i)depth", "up": r"(?i)elevation|height|altitude"}
_PIXEL_SIZE = re.compile(r"(?i)(?<![\w.])\d(\.\d+|0)?[ -]?(met(er|re)s?|f(oo|ee)?t)")
_ANY_FOOT = ("ft", "foot", "feet")
_NO_NAME = re.compile(r"(?i)unknown|unnamed|not specified|\W*$")
_ELLIPSOIDS = range(5001, 5034)
"""GeoTIFF 1.0's codes for heights above each ellipsoid."""


def label_of(source: InputRaster, path: Path) -> Label:
    raster, place = source.raster, source.place
    crs = labels.stated_crs(raster, place)
    label = label_of_wkt(crs.to_wkt(), place) if crs else Label(place=place)
    if crs and _has_unnamed_heights(crs):
        label = replace(label, crs=crs.to_2d(), height_unit=statements.stated_unit(label))
    tags = raster.tags() | raster.tags(source.band)
    tags = {key.lower(): text for key, text in tags.items() if HEIGHT_TAGS.fullmatch(key)}
    units = [raster.units[source.band - 1], *(tags[key] for key in tags if "unit" in key)]
    texts = [_PIXEL_SIZE.sub("", source.description), headers.vertical_datum(raster, path)]
    texts += [tags[key] for key in tags if key.startswith(("vertical", "geoid"))]
    for prj in filter(Path.is_file, map(path.with_suffix, (".prj", ".PRJ"))):
        with reading(prj):
            text = prj.read_text("utf-8-sig", "replace")
        if raster.driver == "GTiff" or "[" in text:
            label = _joined(label, label_of_wkt(text, FileLocation(prj)), quoted(prj.name))
        units += re.findall(r"(?im)^Zunits\s+(?!NO\b)(\S+)", text)  # ArcInfo's older form.
    if raster.driver == "GTiff":
        keys, citations = headers.geo_keys(path)
        if unit := length_unit_of_code(keys.get(headers.VERTICAL_UNIT_KEY, 0)):
            units.insert(0, unit.name)
        if keys.get(headers.VERTICAL_CRS_KEY) in _ELLIPSOIDS:
            texts.append("ellipsoidal heights")
        for citation in citations.split("|"):
            _, is_wkt, wkt = citation.partition("ESRI PE String = ")
            if not is_wkt:
                texts.append(citation)
            elif "VERTCS" in wkt:
                label = _joined(label, label_of_wkt(wkt, place), "its citation")
    for name in units:
        label = _with_unit(label, name)
    for text in texts:
        if text != headers.SEA_LEVEL:  # That names no one datum: see ``is_above_sea_level``.
            label = with_citation(label, text)
    direction = tags.get("positive", "").lower() or _direction_in(source.description)
    if direction == "up" and label.crs and label.crs.axis_info[-1].direction == "down":
        cause = "its band says that it holds elevations, but its CRS counts downward, as depths"
        label = with_fault(replace(label, crs=label.crs.to_2d()), cause)
    return replace(label, bounds=source.bounds, epoch=source.epoch, says_depth=direction == "down")


def is_above_sea_level(source: InputRaster, path: Path, label: Label) -> bool:
    """Whether that is all that the file says of the datum of its heights."""
    has_heights = label.crs is not None and len(label.crs.axis_info) > 2
    return not has_heights and headers.vertical_datum(source.raster, path) == headers.SEA_LEVEL


def new_description(source: InputRaster, old: Label, direction: str) -> str:
    """The band's description, unless it names a datum, unit or direction of the old heights."""
    text = source.description
    bare = Label(place=source.place, crs=old.crs.to_2d() if old.crs else None)
    if with_citation(bare, text) == bare and _direction_in(text) in ("", direction):
        return text
    return "Depth" if direction == "down" else "Elevation"


def _direction_in(text: str) -> str:
    found = [direction for direction, words in _DIRECTIONS.items() if re.search(words, text)]
    return found[0] if len(found) == 1 else ""


def _has_unnamed_heights(crs: CRS) -> bool:
    """GDAL makes a vertical CRS without a datum from keys that give only a unit or an ellipsoid."""
    vertical = vertical_part(crs)
    if vertical is None or vertical.datum is None or vertical.axis_info[0].direction != "up":
        return False
    return all(map(_NO_NAME.match, (vertical.name, vertical.datum.name)))


def _joined(label: Label, other: Label, name: str) -> Label:
    """The label with a second statement of the whole CRS, which may add the heights."""
    if label.crs is None:
        return replace(other, place=label.place)
    label = statements.with_geoid(label, other.geoid)
    crs_fault, unit_fault = label.crs_fault or other.crs_fault, label.unit_fault or other.unit_fault
    own, label = label.crs, replace(label, crs_fault=crs_fault, unit_fault=unit_fault)
    if own is None or other.crs is None:
        return label
    ours, theirs = (len(crs.axis_info) > 2 for crs in (own, other.crs))
    is_same = same_horizontal(own, other.crs, or_best_match=True)
    if not is_same or (ours and theirs and not _same_heights(own, other.crs)):
        cause = f"its CRS is {quoted(own.name)}, but {name} says {quoted(other.crs.name)}"
        return with_fault(label, cause)
    if ours and theirs:
        return _with_unit(label, length_unit(other.crs.axis_info[-1].unit_conversion_factor).name)
    return replace(label, crs=other.crs) if theirs else label


def _same_heights(first: CRS, second: CRS) -> bool:
    one, other = vertical_part(first), vertical_part(second)
    if one is None or other is None:
        return one is other
    is_same_way = one.axis_info[0].direction == other.axis_info[0].direction
    return is_same_way and same_vertical_datum(one, other)


def _with_unit(label: Label, name: str | None) -> Label:
    if not name or name.lower() in ("unknown", "unspecified"):
        return label
    own, axes = statements.stated_unit(label), label.crs.axis_info if label.crs else []
    if name.lower() in _ANY_FOOT:
        sizes = [own or 1, *(axis.unit_conversion_factor for axis in axes)]
        size = next(filter(is_foot, sizes), FOOT.metres)
    elif own and name in (length_unit(own).name, *(axis.unit_name for axis in axes[2:])):
        return label
    elif name == "sft":  # Binary Terrain's name for it.
        size = US_FOOT.metres
    elif (unit := find_unit(name)) and unit.quantity == "length" and not unit.is_rate:
        size = unit.si_ratio
    else:
        return with_unit_fault(label, f"the unit of its values, {quoted(name)}, is no known length")
    if own and length_unit(size) != length_unit(own):
        cause = f"it gives its heights the units {quoted(name)} and {quoted(length_unit(own).name)}"
        return with_unit_fault(label, cause)
    return replace(label, height_unit=own or size)
