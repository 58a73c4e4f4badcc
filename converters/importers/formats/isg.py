"""The text grids of the International Service for the Geoid, in versions 1.0, 1.01 and 2.0.

Free text comes first, then ``key : text`` and ``key = number`` lines between ``begin_of_head`` and
``end_of_head``, and then the rows.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from pyproj import CRS
from pyproj.exceptions import CRSError

from converters.importers.interpretation import VERTICAL_CONTENTS, stated_content
from converters.importers.source import DEGREES, Choices, ForeignFile, SourceGroup, units_of
from ggxf_core import limits
from ggxf_core.arrays import Floats
from ggxf_core.encodings.text import head_text, numbered_lines, open_text
from ggxf_core.location import FileLocation, reading
from ggxf_core.model.values import unpack
from ggxf_core.quoting import printable, quoted
from ggxf_core.standard.units import find_unit
from ggxf_core.units import is_foot
from proj_pipelines.plan import Affine, Band, Subgrid

_Lines = Iterator[tuple[int, str]]
_TIDE_SYSTEMS = {"tidefree": "tideFree", "meantide": "meanTide", "zerotide": "zeroTide"}
_DMS = re.compile(r"([-+]?)(\d{1,3})[^\d.]{1,3}(\d\d?)['′]\s*(\d\d?(?:\.\d+)?)(?:\"|″|'')")
_DECIMAL = re.compile(r"[-+]?\d{0,12}(?:\d|\.(\d*))")
_COARSEST_BOUND = 0.5e-4
"""The format prints four decimals or more, so a bound with fewer is taken as exact."""


@dataclass(frozen=True)
class _IsgHeader:
    place: FileLocation
    entries: dict[str, str]
    preamble: str

    def text(self, key: str, default: str = "") -> str:
        return self.entries.get(key, default).lower()

    def number(self, key: str) -> tuple[float, float]:
        """A number or an angle, and by how much its printing may have rounded it."""
        if key not in self.entries:
            raise self.place.error(f"its header lacks {quoted(key)}")
        text = self.entries[key]
        if (dms := _DMS.fullmatch(text)) and max(int(dms[3]), float(dms[4])) < 60:
            size = int(dms[2]) + int(dms[3]) / 60 + float(dms[4]) / 3600
            rounding = 0.5 * 10.0 ** -len(dms[4].partition(".")[2]) / 3600
            return -size if dms[1] == "-" else size, rounding
        if decimal := _DECIMAL.fullmatch(text):
            return float(text), 0.5 * 10.0 ** -len(decimal[1] or "")
        raise self.place.at(key).error(f"{quoted(text)} is not a number")


def recognises(head: bytes) -> bool:
    """ICGEM's headers have the same first and last lines, but other keys."""
    text = head_text(head)
    return "begin_of_head" in text and bool(re.search(r"(?i)(ISG format|nrows)[ \t]*[=:]", text))


def read(path: Path, choices: Choices) -> ForeignFile:
    place = FileLocation(path)
    with reading(path), open_text(path) as stream:
        lines = numbered_lines(stream, place)
        header = _header(lines, place)
        if header.text("data format", "grid") != "grid":
            raise place.error("its data format is not 'grid': scattered points are not read")
        values = _values(lines, header)
    is_projected = header.text("coord type") == "projected" or "north min" in header.entries
    height, width = values.shape
    warnings: list[str] = []
    south, dy = _axis(header, "north" if is_projected else "lat", height, warnings)
    west, dx = _axis(header, "east" if is_projected else "lon", width, warnings)
    affine = Affine(west, south + (height - 1) * dy, dx, -dy)
    subgrid = Subgrid(path.stem, width, height, affine, lambda _, *window: values[window])
    tide_system = _TIDE_SYSTEMS.get(re.sub("[^a-z]", "", header.text("tide system")))
    entries = {"tideSystem": tide_system} if tide_system else {}
    crss = _crss(header, is_projected, choices, warnings)
    content = stated_content(choices)
    described = {"title": header.entries.get("model name", ""), "comment": header.preamble}
    source = ForeignFile(
        path,
        _format(header),
        (SourceGroup("", (Band(unit=_unit(header, choices)),), (subgrid,), entries),),
        content=content if content in VERTICAL_CONTENTS else "geoidModel",
        crss=crss,
        coordinate_units=DEGREES,
        lies_on_source=not is_projected,
        geoid_unit="metre",
        entries={key: printable(text) for key, text in described.items() if text},
        warnings=tuple(warnings),
    )
    if is_projected:
        crs = choices.crss.get("interpolation", crss.get("interpolation"))
        return replace(source, coordinate_units=_map_units(header, crs))
    if header.text("coord units", "deg") not in ("deg", "degrees", "dms"):
        raise place.at("coord units").error("geodetic coordinates are in 'deg' or 'dms'")
    return source


def _header(lines: _Lines, place: FileLocation) -> _IsgHeader:
    preamble: list[str] = []
    entries: dict[str, str] = {}
    for _, line in lines:
        if line.lstrip().startswith("begin_of_head"):
            break
        preamble += line.split()
    for _, line in lines:
        if line.lstrip().startswith("end_of_head"):
            return _IsgHeader(place, entries, " ".join(preamble))
        key, *value = (" ".join(part.split()) for part in re.split("[:=]", line, maxsplit=1))
        if value and value[0].strip("-"):  # Three dashes stand for "not given".
            entries[key.lower()] = value[0]
    raise place.error("its header has no end_of_head")


def _values(lines: _Lines, header: _IsgHeader) -> Floats:
    """The rows from the north, each from the west."""
    place = header.place
    height, width = (int(header.number(key)[0]) for key in ("nrows", "ncols"))
    if min(height, width) < 2 or height * width > limits.TEXT_GRID_NODES:
        raise place.error(
            f"a grid needs two rows and two columns, and at most {limits.TEXT_GRID_NODES:,} nodes"
        )
    ordering = re.sub(r"\s", "", header.text("data ordering", "n-to-s,w-to-e"))
    if not re.fullmatch("(n-to-s|s-to-n),(w-to-e|e-to-w)", ordering):
        raise place.at("data ordering").error(f"{quoted(ordering)} is not an order of rows")
    values, count = np.empty(height * width), 0
    for number, line in lines:
        try:
            row = np.array(line.split(), float)
        except ValueError:
            raise place.at(f"line {number}").error("it holds more than numbers") from None
        if count + row.size > values.size:
            raise place.at(f"line {number}").error("there are more values than nrows and ncols say")
        values[count : count + row.size] = row
        count += row.size
    if count < values.size:
        raise place.error(f"it has {count:,} values, but nrows and ncols need {values.size:,}")
    flags = [header.number("nodata")[0]] if "nodata" in header.entries else []
    grid = unpack(values.reshape(height, width), flags)
    return grid[:: -1 if "s-to-n" in ordering else 1, :: -1 if "e-to-w" in ordering else 1]


def _axis(header: _IsgHeader, name: str, count: int, warnings: list[str]) -> tuple[float, float]:
    """The lowest node and the spacing.

    The bounds are the outer nodes or the outer borders of their cells. Version 1 prescribes borders
    and version 2 nodes, but files of each version have both, so the numbers decide where they can.
    """
    (low, low_error), (high, high_error) = (header.number(f"{name} {e}") for e in ("min", "max"))
    delta, delta_error = header.number(f"delta {name}")
    bound_error = min(max(low_error, high_error), _COARSEST_BOUND) * 1.001
    if name == "lon" and high < low:
        high += 360
    fits: dict[int, tuple[float, float]] = {}
    rounded: dict[int, tuple[float, float]] = {}
    for cells in (count, count - 1):
        step, step_error = (high - low) / cells, 2 * bound_error / cells
        if step <= 0 or abs(step - delta) > delta_error + step_error:
            continue
        margin = step / 2 if cells == count else 0.0
        if abs(step - delta) < 1e-12 * delta:
            return low + margin, delta
        fits[cells] = low + margin, step
        # A spacing such as 0.0167 stands for a whole number of arc-seconds.
        whole = round(step * 3600) / 3600
        if name in ("lat", "lon") and whole and abs(whole - step) <= step_error:
            first = round((low + margin) / (whole / 2)) * (whole / 2)
            is_near = abs(first - low - margin) <= bound_error + step_error
            rounded[cells] = first if is_near else low + margin, whole
    fits = rounded or fits
    if not fits:
        raise header.place.error(f"its {name} min, max and delta do not fit {count:,} nodes")
    if len(fits) == 1:
        return next(iter(fits.values()))
    has_borders = header.text("isg format", "1").startswith("1")
    meaning = "borders of cells" if has_borders else "nodes"
    warnings.append(
        f"Note: its {name} bounds are taken as {meaning}, as its version of ISG prescribes"
    )
    return fits[count if has_borders else count - 1]


def _unit(header: _IsgHeader, choices: Choices) -> str:
    """The format's "feet" does not say which, so the user may."""
    stated = header.text("data units") or header.text("units")
    given = find_unit(choices.unit) if choices.unit else None
    return given.name if stated == "feet" and given and is_foot(given.si_ratio) else stated


def _crss(
    header: _IsgHeader, is_projected: bool, choices: Choices, warnings: list[str]
) -> dict[str, CRS]:
    if not (code := header.text("epsg code").removeprefix("epsg:")):
        return {}
    try:
        crs = CRS.from_epsg(code)
    except CRSError:
        warnings.append(f"its EPSG code {quoted(code)} is not known, and is not used")
        return {}
    if is_projected:
        is_usable = crs.is_projected and crs.geodetic_crs
        return {"interpolation": crs, "source": crs.geodetic_crs or crs} if is_usable else {}
    if crs.is_compound or not crs.is_geographic:
        warnings.append(f"its EPSG code {code} is not a geographic CRS's, and is not used")
        return {}
    if "source" not in choices.crss:
        warnings.append(f"Note: by its header, the source CRS is {crs.name} (EPSG:{code})")
    return {"interpolation": crs, "source": crs}


def _map_units(header: _IsgHeader, crs: CRS | None) -> dict[str, float]:
    stated = header.text("coord units", "meters")
    unit = find_unit(stated)
    if unit is None or unit.quantity != "length":
        raise header.place.at("coord units").error(f"{quoted(stated)} is not a unit of length")
    own = units_of(crs, header.place) if crs else {}
    if stated == "feet" and any(abs(size - unit.si_ratio) < 1e-5 for size in own.values()):
        return own  # The CRS says which foot.
    return {"projected": unit.si_ratio}


def _format(header: _IsgHeader) -> str:
    keys = ("data type", "model type", "model year", "ref ellipsoid", "ref frame", "height datum")
    facts = [f"{key} {quoted(header.entries[key])}" for key in keys if key in header.entries]
    return ", ".join(["ISG", *facts])
