"""``transform`` of a LAZ file with one geoid and with two: time and peak memory."""

import struct
import sys
from collections.abc import Iterator
from pathlib import Path

import laspy
import lazrs
import numpy as np
import pyproj

from benchmarks.geoid2022 import HEADER, colorado, generate
from benchmarks.measure import Figure, cli, run

_STRIP = 1_000_000
"""Points in a flight line, which is 1 km wide and 250 m long."""
_COPY = """
import sys, laspy
with laspy.open(sys.argv[1]) as reader:
    with laspy.open(sys.argv[2], "w", header=reader.header) as writer:
        for points in reader.chunk_iterator(1_000_000):
            writer.write_points(points)
"""


def survey(work: Path, millions: int, crs: str | None = None) -> Path:
    """Invented airborne lidar in Colorado: point format 6 in scan order, 4 points a m²."""
    path = work / f"survey-{millions}{'-navd88' if crs else ''}.laz"
    if path.exists():
        return path
    header = laspy.LasHeader(version="1.4", point_format=6)
    header.scales, header.offsets = np.full(3, 0.001), np.array([400e3, 4300e3, 0])
    base = pyproj.CRS(HEADER["interpolationCrsWkt"])
    zone = pyproj.crs.coordinate_operation.UTMConversion("13")
    on_itrf = pyproj.crs.ProjectedCRS(zone, "ITRF2020 / UTM zone 13N", geodetic_crs=base)
    header.add_crs(pyproj.CRS(crs) if crs else on_itrf)

    random, number = np.random.default_rng(1), np.arange(_STRIP)
    points = laspy.ScaleAwarePointRecord.zeros(_STRIP, header=header)
    sweep = np.abs(number % 4000 - 2000) / 2000
    x = 400e3 + 1000 * sweep + random.normal(0, 0.03, _STRIP)
    y = 4300e3 + 250 * number / _STRIP + random.normal(0, 0.03, _STRIP)
    is_tree = random.random(_STRIP) < 0.3
    ground = 2500 + 80 * np.sin(x / 170) * np.cos(y / 90) + random.normal(0, 0.03, _STRIP)
    points.z = ground + np.where(is_tree, random.uniform(0, 20, _STRIP), 0)
    points.intensity = random.integers(200, 1200, _STRIP)
    points.number_of_returns = np.where(is_tree, 2, 1)
    points.return_number = np.ones(_STRIP, dtype=np.uint8)
    points.classification = np.where(is_tree, 5, 2)
    points.scan_angle = (6000 * (sweep - 0.5)).astype(np.int16)
    with laspy.open(path.with_suffix(".part"), "w", header=header, do_compress=True) as writer:
        for strip in range(millions):
            points.x, points.y = x, y + 250 * strip
            points.gps_time = 3e8 + 10 * strip + number * 2e-6
            writer.write_points(points)
    return path.with_suffix(".part").rename(path)


def tenfold(source: Path) -> Path:
    """The survey flown ten times. Its chunks are copied, which saves compressing them again."""
    path = source.with_stem(f"{source.stem}-tenfold")
    with source.open("rb") as given, path.open("wb") as output:
        header = laspy.LasHeader.read_from(given)
        vlr = lazrs.LazVlr(header.vlrs.get("LasZipVlr")[0].record_data)
        table = lazrs.read_chunk_table(given, vlr)
        chunks = given.read(sum(length for _, length in table))
        header.point_count *= 10
        header.number_of_points_by_return *= 10
        header.write_to(output)
        output.write(struct.pack("<q", output.tell() + 8 + 10 * len(chunks)))
        output.writelines([chunks] * 10)
        lazrs.write_chunk_table(output, table * 10, vlr)
    return path


def against_laspy(work: Path) -> Iterator[Figure]:
    model, output = generate(work, "bicubic", False), work / "survey-output.laz"
    source = survey(work, 10)
    theirs = run(sys.executable, "-c", _COPY, source, output, repeat=2)
    first = cli("transform", model, source, "-o", output, "--force")
    ours = cli("transform", model, source, "-o", output, "--force", repeat=2)
    basis = (
        f"{ours.seconds:.1f} s ({first.seconds:.1f} s the first time, with the model's "
        f"conversion); laspy reads and writes them in {theirs.seconds:.1f} s"
    )
    label = "`transform`, 10 million LAZ points"
    yield Figure(f"{label}, time", ours.seconds / theirs.seconds, basis, at_most=1.5)
    peak, basis = max(first.megabytes, ours.megabytes), f"laspy {theirs.megabytes:.0f} MB"
    yield Figure(f"{label}, peak memory", peak, basis, at_most=500, unit=" MB")
    large = cli("transform", model, tenfold(source), "-o", output, "--force")
    label = "`transform`, 100 million LAZ points, peak memory"
    yield Figure(label, large.megabytes, f"{large.seconds:.0f} s", at_most=500, unit=" MB")
    output.unlink()


def from_navd88(work: Path) -> Iterator[Figure]:
    """Back through a biquadratic GEOID18, over to ITRF2020, and through a bicubic GEOID2022."""
    codes = {"interpolationCrsWkt": 6318, "sourceCrsWkt": 6319, "targetCrsWkt": 5703}
    header = {key: pyproj.CRS(code).to_wkt() for key, code in codes.items()}
    old = colorado(work / "colorado18.ggxf", "biquadratic", 0.7, content="geoidModel", **header)
    new = colorado(work / "colorado2022.ggxf", "bicubic")
    source, output = survey(work, 10, "EPSG:6342+5703"), work / "survey-output.laz"
    job = (old, source, "--inverse", "--then", new, "--epoch", 2010, "-o", output, "--force")
    theirs = run(sys.executable, "-c", _COPY, source, output, repeat=3)
    for label, flags in (("", ()), (" and State Plane", ("--to", "EPSG:6427"))):
        ours = cli("transform", *job, *flags, repeat=3)
        basis = f"{ours.seconds:.1f} s; laspy reads and writes them in {theirs.seconds:.1f} s"
        label = f"`transform`, 10 million LAZ points, NAVD 88 to NAPGD2022{label}"
        yield Figure(label, ours.seconds / theirs.seconds, basis, at_most=1.3)
    output.unlink()
