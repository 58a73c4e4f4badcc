"""``import`` and ``export`` of a full-size grid: peak memory."""

import struct
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.geoid2022 import rough
from benchmarks.measure import Figure, cli

_ROWS, _COLUMNS = 5401, 10801


def _write(path: Path, header: bytes, marker: bytes) -> Path:
    with path.open("wb") as stream:
        stream.write(header)
        for start in range(0, _ROWS, 100):
            for row in rough(np.arange(start, min(start + 100, _ROWS)), np.arange(_COLUMNS)):
                stream.write(marker + row.astype(">f4").tobytes() + marker)
    return path


def import_and_export(work: Path) -> Iterator[Figure]:
    place = (0, 170, 1 / 60, 1 / 60, _ROWS, _COLUMNS)
    sources = {
        "NGS `.b`": _write(
            work / "grid.b",
            struct.pack(">i4d4i", 44, *place, 1, 44),
            struct.pack(">i", 4 * _COLUMNS),
        ),
        "GTX": _write(work / "grid.gtx", struct.pack(">4d2i", *place), b""),
    }
    model = work / "imported.ggxf"
    meaning = ("--content", "geoidModel", "--unit", "metre", "--source-crs", "EPSG:9989")
    meaning += ("--target-crs", "EPSG:5703", "--interpolation-crs", "EPSG:9990")
    jobs = {
        f"`import` of {kind}": ("import", path, "-o", model, *meaning)
        for kind, path in sources.items()
    }
    jobs |= {
        "`export`, packed and compressed": (
            *("export", model, "-o", work / "packed.ggxf", "--precision", "0.0001", "--compress"),
        ),
        "`export` to CF netCDF": ("export", model, "-o", work / "cf.nc"),
    }
    for label, arguments in jobs.items():
        cost = cli(*arguments, "--force")
        yield Figure(
            f"Peak memory, {label}", cost.megabytes, f"{cost.seconds:.1f} s", 500, unit=" MB"
        )
