"""What a file's WKT and citations say of its coordinates, beyond what PROJ keeps of them.

Statements that agree are used. Those that conflict become faults of the label, which stop the
file unless an option replaces them.
"""

import math
import re
from dataclasses import replace

from pyproj import CRS
from pyproj.crs import Datum  # type: ignore[attr-defined]

from ggxf_core.crs.axes import unbound, vertical_part
from ggxf_core.crs.building import compound, with_height_unit
from ggxf_core.crs.datums import name_key, registered_datum
from ggxf_core.crs.parsing import parse_crs
from ggxf_core.errors import InputError
from ggxf_core.location import FileLocation
from ggxf_core.quoting import quoted
from ggxf_core.units import FOOT, METRE, US_FOOT, is_foot, length_unit, length_unit_of_code
from ggxf_proj.datasets.geoids import geoid_named
from ggxf_proj.datasets.kind import Label

_GEOID_GRIDS = re.compile(r',\s*EXTENSION\s*\[\s*"PROJ4_GRIDS"\s*,\s*"[^"]*"\s*\]')
"""Older GDAL names a geoid file in every vertical datum. It says nothing of the coordinates."""
_NO_GRID = re.compile(r'\+nadgrids=@null(?=[\s"])')
"""The standard WKT 1 of EPSG:3857 has this, and it names no file."""
_VERTICAL_NODE = re.compile(r'(?i)\b(VERT_?CS|VERT(?:ICAL)?CRS)\s*\[(?=\s*")')
_UNIT_NODE = re.compile(
    r'(?i)\b(?:LENGTH)?UNIT\s*\[\s*"([^"]*)"\s*,\s*(\d*\.?\d+(?:e[-+]?\d+)?)'
    r'(?:\s*,\s*(?:AUTHORITY|ID)\s*\[\s*"EPSG"\s*,\s*"?(\d{1,9}))?'
)
_GEOID_NODE = re.compile(r'(?i)\b(?:GEOIDMODEL|HEIGHT_MODEL)\s*\[\s*"([^"]+)"')
_GEOID = re.compile(r"(?i)[a-z]*geoid[ _-]?(\d{4}|\d\d)[a-z]?(?![a-z\d])")
_UNIT_WORDS = re.compile(
    r"(?i)(?<![a-z\d])(?:"
    r"(?P<us>(?:u\.?s\.?[ _-]?(?:survey[ _]?)?|survey[ _]?)(?:f(?:oo|ee)?t)|f(?:oo|ee)?t[ _]?us)"
    r"|(?P<international>(?:international|intl?\.?)[ _]?f(?:oo|ee)?t|f(?:oo|ee)?t[ _]intl?|ift)"
    r"|(?P<foot>f(?:oo|ee)?t)|(?P<metre>met(?:er|re)s?|(?<=\()m(?=\))|^m$)"
    r")(?![a-z\d])"
)
_AMERICAN_DATUM = re.compile(r"(?i)(?<![a-z])[a-z]{2}VD[ _]?(\d{4}|\d\d)(?!\d)")
"""Such as NAVD88, which is known in the midst of any text."""
_OF_HEIGHTS = re.compile(r"(?i)(?<![a-z])(heights?|depths?|elevations?|vertical|VCS)(?![a-z])")
_ELLIPSOIDAL = re.compile(r"(?i)ellipsoid(al)?[ _]height|^ellipsoid(al)?( \(|$)")
_FILLERS = re.compile(r"(?i)VCS Name =|(?<![a-z])(orthometric|heights?|elevations?)(?![a-z])")


def label_of_wkt(text: str, place: FileLocation) -> Label:
    """All that a WKT text says. One that cannot be read gives a label with a ``crs_fault``."""
    text = _GEOID_GRIDS.sub("", text).strip()
    start, end = _vertical_span(text)
    try:
        crs = _parsed(text, place)
        if start and len(crs.axis_info) == 2:
            crs = _parsed(_unnested(text, start, end, crs.name), place)
    except InputError as error:
        return Label(place=place, crs_fault=error)
    label = Label(place=place, crs=crs)
    for node in _UNIT_NODE.finditer(text):
        name, size = node[1], float(node[2])
        coded = length_unit_of_code(int(node[3])) if node[3] else None
        is_miscoded = coded is not None and length_unit(size) != coded
        if is_miscoded or not _fits(name, size):
            what = quoted(name) + (f" (EPSG:{node[3]})" if is_miscoded else "")
            cause = f"its WKT gives the unit {what} a size of {size:.10g} m"
            is_of_heights = start <= node.start() < end
            label = with_unit_fault(label, cause) if is_of_heights else with_fault(label, cause)
    if vertical := vertical_part(crs):
        label = with_citation(label, vertical.name)
        # PROJ gives some of the USGS's names EPSG's spelling, which lacks the geoid and the unit.
        label = with_citation(label, text[start:end].split('"')[1] if start < end else "")
        label = with_geoid(label, geoid_named(vertical.datum.name if vertical.datum else ""))
    # WKT 2 may list every model that leads to the datum. Only a single one made these heights.
    if len(models := _GEOID_NODE.findall(text)) == 1:
        short = re.sub(r" Model (of )?| (?=[AB]$)", "", models[0])  # "US Geoid Model of 2012 B"
        label = with_geoid(label, geoid_named(short) or label.geoid or models[0])
    return with_citation(label, crs.name)


def with_citation(label: Label, text: str) -> Label:
    """The label with what a free text says of heights: their datum, geoid model and unit.

    Parts of the text that name a horizontal CRS are passed over, with the units in them.
    """
    for whole in map(str.strip, re.split(r"\|| \+ |\n", text)):
        if not (part := _about_heights(whole, label.crs)):
            continue
        name = _FILLERS.sub("", _UNIT_WORDS.sub("", _GEOID.sub("", part)))
        known = _AMERICAN_DATUM.search(part)
        datum = registered_datum(vertical_named(name))
        if known and not datum:
            datum = registered_datum(vertical_named(known[0]))
        own = vertical_part(label.crs) if label.crs else None
        is_own = own is not None and own.name == whole
        is_only_unit = not re.search(r"[^\W_]", name)
        if datum or is_own or is_only_unit or _GEOID.search(whole) or _OF_HEIGHTS.search(part):
            label = with_geoid(label, geoid_named(whole))
            label = _with_heights(_with_unit(label, part), datum, part)
    return label


def vertical_named(name: str, datum: int | None = None) -> CRS:
    """Heights in metres, on a datum of the same name unless an EPSG code is given."""
    axis = {"name": "Height", "abbreviation": "H", "direction": "up", "unit": "metre"}
    frame = {"type": "VerticalReferenceFrame", "name": name}
    if datum:
        frame = Datum.from_epsg(datum).to_json_dict()
    return CRS.from_json_dict(
        {
            "type": "VerticalCRS",
            "name": name,
            "datum_ensemble" if "members" in frame else "datum": frame,
            "coordinate_system": {"subtype": "vertical", "axis": [axis]},
        }
    )


def stated_unit(label: Label) -> float | None:
    """The metres in a unit of height, if the label says."""
    if label.crs and len(label.crs.axis_info) != 2 and not label.height_unit:
        return float(label.crs.axis_info[-1].unit_conversion_factor)
    return label.height_unit


def with_vertical(label: Label, vertical: CRS | None) -> Label:
    """A label that has no heights yet, with those of a vertical CRS or else of the ellipsoid.

    They take the label's unit. Without one, metres are taken only beside metres or degrees.
    """
    crs, unit = label.crs, length_unit(label.height_unit or 1)
    is_metric = crs and (crs.is_geographic or crs.axis_info[0].unit_conversion_factor == 1)
    if not (label.height_unit or is_metric):
        label = with_unit_fault(label, "it says what its heights are, but not their unit")
    if vertical is None:
        return replace(label, crs=with_height_unit(crs.to_3d(), unit)) if crs else label
    vertical = with_height_unit(vertical, unit)
    return replace(label, crs=compound(crs, vertical) if crs else vertical)


def with_geoid(label: Label, geoid: str) -> Label:
    if geoid and label.geoid and geoid != label.geoid:
        return with_fault(label, f"it names two geoids, {quoted(label.geoid)} and {quoted(geoid)}")
    return replace(label, geoid=label.geoid or geoid)


def with_fault(label: Label, cause: str) -> Label:
    return replace(label, crs_fault=label.crs_fault or label.place.error(cause))


def with_unit_fault(label: Label, cause: str) -> Label:
    fault = label.place.error(f"{cause}: give --height-unit m, ft or us-ft")
    return replace(label, unit_fault=label.unit_fault or fault)


def _parsed(text: str, place: FileLocation) -> CRS:
    crs = parse_crs(_NO_GRID.sub("", text), place, "")
    # That text names no file. But PROJ knows Web Mercator only by the whole of it.
    return CRS.from_wkt(text) if _NO_GRID.search(text) else crs


def _vertical_span(text: str) -> tuple[int, int]:
    """Where the node of a vertical CRS starts and ends. Both are 0 if there is none."""
    if node := _VERTICAL_NODE.search(text):
        depth = 0
        for token in re.finditer(r'"[^"]*"|[\[\]]', text[node.start() :]):
            depth += {"[": 1, "]": -1}.get(token[0], 0)
            if not depth:
                return node.start(), node.start() + token.end()
    return 0, 0


def _unnested(text: str, start: int, end: int, name: str) -> str:
    """A compound CRS from a horizontal one with the vertical inside it, which PROJ would drop."""
    horizontal, vertical = text[:start].rstrip(", \t\r\n") + text[end:], text[start:end]
    if "VERT_DATUM" not in vertical.upper():
        return f"{horizontal},{vertical}"  # Esri's form.
    vertical = _VERTICAL_NODE.sub("VERT_CS[", vertical)
    name = " + ".join((name.replace('"', ""), vertical.split('"')[1]))
    return f'COMPD_CS["{name}",{horizontal},{vertical}]'


def _about_heights(text: str, crs: CRS | None) -> str:
    """A text without the horizontal CRS, with whose name it may start."""
    if "[" in text and "CS[" in text:  # Esri puts a whole WKT in a citation.
        node = text[slice(*_vertical_span(text))]
        unit = _UNIT_NODE.search(node)
        return "{} ({})".format(node.split('"')[1], unit[1]) if unit else ""
    if (known := _AMERICAN_DATUM.search(text)) and re.search(
        r"(?i)NAD|UTM|/", text[: known.start()]
    ):
        return text[known.start() :]
    if " / " in text:
        last = text.rpartition(" / ")[2]
        return last if _OF_HEIGHTS.search(last) or _GEOID.search(last) else ""
    # "Guam 1963" is the name of a horizontal datum and of a vertical one.
    base = crs.geodetic_crs if crs else None
    return "" if base and name_key(base.name) == name_key(text) else text


def _fits(text: str, size: float) -> bool:
    """Whether each unit that a text names can have that size. A bare foot is any foot."""
    fitting = {METRE: "metre", FOOT: "international", US_FOOT: "us"}.get(length_unit(size))
    named = {word.lastgroup for word in _UNIT_WORDS.finditer(text)}
    if "German legal" in text:
        return math.isclose(size, 1, rel_tol=1e-4)
    return named <= {fitting, "foot" if is_foot(size) else fitting}


def _with_unit(label: Label, text: str) -> Label:
    word = _UNIT_WORDS.search(text)
    if word is None:
        return label
    size = stated_unit(label)
    if size is None:
        unit = {"metre": METRE, "international": FOOT, "us": US_FOOT}.get(word.lastgroup or "")
        across = label.crs.axis_info[0].unit_conversion_factor if label.crs else 1
        if unit is None and not is_foot(across):
            return with_unit_fault(label, f"{quoted(text)} does not say which foot its heights use")
        size = unit.metres if unit else across
        label = replace(label, height_unit=size)
    if _fits(text, size):
        return label
    cause = f"it calls its heights {quoted(text)}, but gives them the unit {length_unit(size).name}"
    return with_unit_fault(label, cause)


def _with_heights(label: Label, datum: int | None, text: str) -> Label:
    """``datum`` is the EPSG code of the vertical datum that the text names, if it names one."""
    crs = unbound(label.crs) if label.crs else None
    own = vertical_part(crs) if crs else None
    is_ellipsoidal = not datum and bool(_ELLIPSOIDAL.search(text))
    # Heights from a geoid are not ellipsoidal, even if their datum is not named.
    if not (datum or is_ellipsoidal or (geoid_named(text) and not own)):
        return label
    said = f"it calls its heights {quoted(text)}"
    is_down = own is not None and own.axis_info[0].direction == "down"
    if "depth" in text.lower() and not is_down:
        return with_fault(label, f"{said}, but does not count them downward")
    if crs and len(crs.axis_info) == 3 and not own:
        return label if is_ellipsoidal else with_fault(label, f"{said}, but they are ellipsoidal")
    if own and (own_datum := registered_datum(own)):
        cause = f"{said}, but puts them on {quoted((own.datum or own).name)}"
        return label if own_datum == datum else with_fault(label, cause)
    if is_down:
        return label
    horizontal = next(iter(crs.sub_crs_list), None) if crs and own else crs
    vertical = vertical_named(text.removeprefix("VCS Name = "), datum)
    return with_vertical(
        replace(label, crs=horizontal, height_unit=stated_unit(label)),
        None if is_ellipsoidal else vertical,
    )
