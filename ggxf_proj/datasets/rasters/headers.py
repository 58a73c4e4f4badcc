"""What the headers of rasters say of their heights, and GDAL does not pass on."""

import struct
from pathlib import Path
from typing import Any

from ggxf_core.location import reading
from ggxf_proj.datasets.rasters.recognition import head_of

VERTICAL_CRS_KEY, VERTICAL_UNIT_KEY = 4096, 4099
SEA_LEVEL = "mean sea level"
_KEY_DIRECTORY, _CITATIONS = 34735, 34737
_DTED_DATUMS = {"MSL": SEA_LEVEL, "E96": "EGM96 geoid", "E08": "EGM2008 geoid"}
_USGS_DATUMS = {b"1": SEA_LEVEL, b"2": "NGVD29", b"3": "NAVD88"}
_USGS_DATUM_FIELD = slice(888, 890)


def vertical_datum(raster: Any, path: Path) -> str:
    """The name of the one that a format's own header gives, if any."""
    if raster.driver == "USGSDEM":
        return _USGS_DATUMS.get(head_of(path)[_USGS_DATUM_FIELD].strip(b" 0"), "")
    if raster.driver == "SRTMHGT":  # SRTM's own are above EGM96, but others use the format too.
        return SEA_LEVEL
    # A GeoTIFF that was made from DTED keeps this tag.
    return _DTED_DATUMS.get(raster.tags().get("DTED_VerticalDatum", "").strip(), "")


def geo_keys(path: Path) -> tuple[dict[int, int], str]:
    """The keys of a GeoTIFF that hold codes, and the text of all its citations.

    GDAL passes over the unit and the citation of a vertical CRS that has an EPSG code.
    """
    found = {_KEY_DIRECTORY: b"", _CITATIONS: b""}
    with reading(path), path.open("rb") as stream:
        start = stream.read(4)
        order, is_big = "<" if start[:2] == b"II" else ">", b"+" in start
        offset, counter = ("Q", "Q") if is_big else ("I", "H")
        width = struct.calcsize(offset)

        def read(layout: str) -> tuple[Any, ...]:
            return struct.unpack(order + layout, stream.read(struct.calcsize(order + layout)))

        # GDAL has opened the file, so the directory of its first image is whole.
        stream.seek(width)
        stream.seek(*read(offset))
        entries = [read(f"HH{offset}{width}s") for _ in range(*read(counter))]
        for tag, _, count, value in entries:
            size = min(count, 2**16) * (2 if tag == _KEY_DIRECTORY else 1)
            if tag in found and size > width:
                stream.seek(min(*struct.unpack(order + offset, value), path.stat().st_size))
                found[tag] = stream.read(size)
            elif tag in found:  # A short value stands in place of its offset.
                found[tag] = value[:size]
    directory = found[_KEY_DIRECTORY]
    rows = struct.iter_unpack(order + "4H", directory[8 : len(directory) // 8 * 8])
    keys = {key: value for key, location, _, value in rows if not location}
    return keys, found[_CITATIONS].rstrip(b"\0").decode(errors="replace")
