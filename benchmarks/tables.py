"""``transform`` of a CSV file and of a workbook, against programs that only copy them."""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.measure import Figure, cli, run

_EXAMPLES = Path(__file__).parents[1] / "examples"
_GEOID = _EXAMPLES / "vale-geoid.yaml"
_JOBS = {
    "heights": (_GEOID,),
    "positions and heights": (_GEOID, "--to", "EPSG:32624"),
}
_CODES = ("GND", "TOP OF BANK", "EP", "FENCE", "CL")
_COPY = """
import sys, pyarrow.csv
pyarrow.csv.write_csv(pyarrow.csv.read_csv(sys.argv[1]), sys.argv[2])
"""


def survey(work: Path, rows: int) -> Path:
    """Invented points of the vale, scattered, each with a name and a code."""
    path, random = work / f"survey-{rows}.csv", np.random.default_rng(1)
    points = random.uniform([36, -40, 0], [37, -38.5, 1500], (rows, 3))
    with path.open("w") as file:
        file.write("Point,Latitude,Longitude,Height,Code\n")
        file.writelines(
            f"P{number},{lat:.9f},{lon:.9f},{height:.4f},{_CODES[number % len(_CODES)]}\n"
            for number, (lat, lon, height) in enumerate(zip(*points.T.tolist(), strict=True))
        )
    return path


def one_point(work: Path) -> Iterator[Figure]:
    point = "transform", _GEOID, 36.5, -39.5, 100
    cli(*point)  # Converts the model.
    imports = run(sys.executable, "-c", "import pyproj, numpy", repeat=9).seconds
    ours = cli(*point, repeat=9).seconds
    basis = f"{ours:.2f} s; importing pyproj and numpy {imports:.2f} s"
    yield Figure("`transform` of one point, with the model cached", ours / imports, basis, 2)


def against_pyarrow(work: Path, rows: int = 2_000_000) -> Iterator[Figure]:
    source, few, output = survey(work, rows), survey(work, rows // 4), work / "survey-output.csv"
    theirs = run(sys.executable, "-c", _COPY, source, output, repeat=3)
    for name, job in _JOBS.items():
        # This run also converts the model, which the timed ones find in the cache.
        small = cli("transform", *job, few, "-o", output, "--force")
        ours = cli("transform", *job, source, "-o", output, "--force", repeat=3)
        basis = (
            f"{ours.seconds:.2f} s and {ours.megabytes:.0f} MB ({small.megabytes:.0f} MB for a "
            f"quarter of the rows); pyarrow reads and writes them in {theirs.seconds:.2f} s"
        )
        label = f"`transform`, {name} in {rows:,} rows of CSV"
        yield Figure(label, ours.seconds / theirs.seconds, basis, at_most=1.5)


def against_ogr2ogr(work: Path, rows: int = 200_000) -> Iterator[Figure]:
    source, copy, output = (work / f"survey-{name}.xlsx" for name in ("given", "copy", "output"))
    for path in (source, copy):
        path.unlink(missing_ok=True)
    run("ogr2ogr", source, survey(work, rows), "-oo", "AUTODETECT_TYPE=YES")
    theirs = run("ogr2ogr", copy, source)
    cli("transform", _GEOID, survey(work, 10))  # Converts the model.
    ours = cli("transform", _GEOID, source, "-o", output, "--force")
    label = f"`transform`, a workbook of {rows:,} rows"
    ratio = ours.processor_seconds / theirs.processor_seconds
    basis = f"{ours.processor_seconds:.1f} s; `ogr2ogr` {theirs.processor_seconds:.1f} s"
    yield Figure(f"{label}, processor time", ratio, basis, at_most=3)
    basis = f"`ogr2ogr` {theirs.megabytes:.0f} MB"
    yield Figure(f"{label}, peak memory", ours.megabytes, basis, at_most=500, unit=" MB")
