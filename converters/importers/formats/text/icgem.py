"""The .gdf tables of ICGEM's calculation service: keys and values, then longitude, latitude, value.

Functionals that are computed on the terrain have its height as a third column, before the value.
"""

import io
import math
import re
from dataclasses import replace
from pathlib import Path

from converters.importers.formats.text import table
from converters.importers.formats.text.columns import choose_columns
from converters.importers.formats.text.headings import find_headings
from converters.importers.formats.text.layout import find_layout
from converters.importers.source import Choices, ForeignFile
from ggxf_core.encodings.cells import numbers
from ggxf_core.errors import OptionError
from ggxf_core.location import FileLocation
from ggxf_core.quoting import printable, quoted
from ggxf_core.standard.conventions import PRODUCER_DEFINED

_END = re.compile(r"^[ \t]*end_of_head.*\n", re.MULTILINE)
_TIDE_SYSTEMS = {"tide_free": "tideFree", "zero_tide": "zeroTide", "mean_tide": "meanTide"}
_FUNCTIONALS = {
    "geoid": ("geoidModel", None),
    "height_anomaly": ("geoidModel", None),
    "gravity_anomaly": ("gravity", "gravityAnomaly"),
    "gravity_disturbance": ("gravity", "gravityDisturbance"),
}
"""The content and parameter, by the start of the name: variants add a suffix such as _ell."""
_DESCRIPTION = "modelname functional refsysname max_used_degree tide_system height_over_ell".split()


def recognises(text: str) -> bool:
    keys = r"^[ \t]*(latlimit_north|latitude_parallels|gridstep|gapvalue)\s"
    return bool(_END.search(text) and re.search(keys, text, re.MULTILINE))


def read(path: Path, text: str, choices: Choices) -> ForeignFile:
    place, head = FileLocation(path), _END.split(text)[0]
    keys = dict(re.findall(r"^[ \t]*(\w+)[ \t]+(\S.*?)\s*$", head, re.MULTILINE))
    layout = find_layout(io.StringIO(text), start=head.count("\n") + 1)
    if layout is None:
        raise place.error("no nodes follow end_of_head")
    axes = table.interpolation_axes(choices, place)
    if not axes.is_geographic or axes.meridian or abs(axes.scales[0]) != 1:
        raise OptionError(f"{place}: it needs an --interpolation-crs in degrees from Greenwich")
    if choices.west_positive:
        raise OptionError(f"{place}: ICGEM's longitudes count east: leave out --west-positive")
    if not choices.columns:
        own: tuple[str, ...] = ("1", "2", str(layout.width))
        if not find_headings(layout)[0]:
            own = ("lon", "lat", *["-"] * (layout.width - 3), "value")
        choices = replace(choices, columns=own)
    columns = choose_columns(layout, axes, choices, place)
    rows = _number(keys, "latitude_parallels", place) * _number(keys, "longitude_parallels", place)
    source = table.read_nodes(
        path,
        layout,
        columns,
        axes,
        choices,
        flag=_number(keys, "gapvalue", place),
        rows=int(rows) if math.isfinite(rows) else None,
    )
    (group,) = source.groups
    content = None
    if columns.values == [layout.width - 1]:
        content, parameter = _meaning(keys.get("functional", ""), choices, place)
        (band,) = group.bands
        band = replace(band, unit=band.unit or keys.get("unit", ""), parameter=parameter)
        group = replace(group, bands=(band,))
    if tide := _TIDE_SYSTEMS.get(keys.get("tide_system", "").lower().split(" ")[0]):
        group = replace(group, entries={"tideSystem": tide})
    facts = ", ".join(f"{key} {keys[key]}" for key in _DESCRIPTION if key in keys)
    entries = {"abstract": printable(f"Computed by ICGEM: {facts}.")} if facts else {}
    return replace(source, format="ICGEM", groups=(group,), content=content, entries=entries)


def _number(keys: dict[str, str], key: str, place: FileLocation) -> float:
    try:
        return numbers.number(keys.get(key, "nan").split()[0].replace(",", "."), ".")
    except ValueError as error:
        raise place.at(key).error(str(error)) from None


def _meaning(
    functional: str, choices: Choices, place: FileLocation
) -> tuple[str | None, str | None]:
    """The content and parameter that the functional settles."""
    given = str(choices.content or choices.metadata.get("content") or "").lower()
    if not functional or given == PRODUCER_DEFINED.lower():
        return None, None
    known = (item for name, item in _FUNCTIONALS.items() if functional.lower().startswith(name))
    content, parameter = next(known, (None, None))
    if content != "geoidModel" and given in ("geoidmodel", "hydroidmodel"):
        raise OptionError(
            f"{place}: its functional is {quoted(functional)}, which is no height of a geoid: "
            "check --content"
        )
    return content, parameter
