"""Generates full-size models, measures, and prints each figure beside its target."""

import argparse
import compileall
import os
import platform
import sys
import tempfile
import time
import traceback
from pathlib import Path

import pyproj

from benchmarks import (
    conversion,
    exchange,
    first_use,
    growth,
    layouts,
    point_clouds,
    points,
    rasters,
    tables,
    vectors,
)

PARTS = {
    "convert": conversion.one_grid,
    "whole": conversion.whole_model,
    "first-use": first_use.ten_points_and_one_tile,
    "rasters": rasters.elevation_model,
    "point-clouds": point_clouds.against_laspy,
    "navd88": point_clouds.from_navd88,
    "vectors": vectors.against_ogr2ogr,
    "interpn": points.against_interpn,
    "scattered": points.scattered,
    "layouts": layouts.against_originals,
    "nadcon5": layouts.nadcon5,
    "bicubic": points.bicubic,
    "new-zealand": points.new_zealand,
    "sample": points.sampling,
    "point-file": points.point_file,
    "one-point": tables.one_point,
    "csv": tables.against_pyarrow,
    "workbook": tables.against_ogr2ogr,
    "exchange": exchange.import_and_export,
    "tenfold": conversion.tenfold,
    "growth": growth.tenfold_inputs,
}


def _measure(part: str, work: Path) -> bool:
    """Print a part's rows as they come, and say whether it ran to its end."""
    start = time.perf_counter()
    try:
        for figure in PARTS[part](work):
            print(figure, flush=True)
    except Exception:
        traceback.print_exc()
        print(f"| The rest of `{part}` | | | **failed** | |", flush=True)
        return False
    print(f"{part} took {time.perf_counter() - start:.0f} s", file=sys.stderr)
    return True


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(PARTS)}; by default all")
    parser.add_argument("--work", type=Path, help="keep the generated files here (about 12 GB)")
    arguments = parser.parse_args()
    for part in set(arguments.parts) - PARTS.keys():
        parser.error(f"no part named {part}")
    print(
        f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}, "
        f"PROJ {pyproj.proj_version_str}\n\n| Work | Figure | Target | | From "
        f"|\n|---|---|---|---|---|",
        flush=True,
    )
    for package in ("ggxf_proj", "converters", "proj_pipelines", "ggxf_core"):
        compileall.compile_dir(Path(__file__).parents[1] / package, quiet=1)  # As pip does.
    with tempfile.TemporaryDirectory() as temporary:
        work = (arguments.work or Path(temporary)).resolve()
        work.mkdir(parents=True, exist_ok=True)
        os.environ["GGXF_PROJ_CACHE"] = str(Path(temporary) / "cache")
        failed = [part for part in arguments.parts or PARTS if not _measure(part, work)]
    if failed:
        sys.exit(f"These parts failed: {', '.join(failed)}")


main()
