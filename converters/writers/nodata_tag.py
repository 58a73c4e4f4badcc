"""A no-data tag that GIS programs heed and PROJ does not.

PROJ is safe only if it takes a hole's +infinity for a value: given a tag, it makes up a finite
result from the other corners of the cell. GDAL reads the text "1e999" as infinity. PROJ reads it
with a C++ stream, which must fail on overflow, and then goes on as if there were no tag. The text
that GDAL itself writes, "inf", is no substitute: whether a stream reads it depends on the C++
library. So the tag is added here, once GDAL has closed the file.
"""

import os
import struct
from collections.abc import Collection
from pathlib import Path

GDAL_NODATA, _ASCII, _BIG_TIFF = 42113, 2, 43
INFINITY = b"1e999\0"


def tag_holes(path: Path, subgrids: Collection[int]) -> None:
    """Tag these subgrids, counted from 0, of a TIFF that has no such tag.

    A directory cannot grow where it is, so a longer copy at the end of the file takes its place.
    """
    with path.open("r+b") as file:
        order = "<" if file.read(2) == b"II" else ">"

        def read(code: str) -> int:
            return int(struct.unpack(order + code, file.read(struct.calcsize(order + code)))[0])

        count_code, offset_code = ("Q", "Q") if read("H") == _BIG_TIFF else ("H", "I")
        offset_size = struct.calcsize(order + offset_code)
        link = offset_size  # Where the next directory's offset is. The header ends with the first.
        for number in range(max(subgrids, default=-1) + 1):
            file.seek(link)
            file.seek(read(offset_code))
            entries = [file.read(4 + 2 * offset_size) for _ in range(read(count_code))]
            if number not in subgrids:
                link = file.tell()
                continue
            following = file.read(offset_size)
            end = file.seek(0, os.SEEK_END)
            file.write(bytes(end % 2))  # Offsets are even.
            value = INFINITY.ljust(offset_size, b"\0")
            if len(value) > offset_size:  # Too long for the entry, which points to it instead.
                value = struct.pack(order + offset_code, file.tell())
                file.write(INFINITY)
            head = struct.pack(f"{order}HH{offset_code}", GDAL_NODATA, _ASCII, len(INFINITY))
            entries.append(head + value)
            entries.sort(key=lambda entry: struct.unpack_from(order + "H", entry))
            start = file.tell()
            file.write(struct.pack(order + count_code, len(entries)) + b"".join(entries))
            next_link = file.tell()
            file.write(following)
            file.seek(link)
            file.write(struct.pack(order + offset_code, start))
            link = next_link
