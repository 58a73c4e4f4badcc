"""Points a second: in plain pyproj, in ``Transformer``, in ``sample`` and in point files."""

from collections.abc import Iterator
from functools import cache
from pathlib import Path

import interpn
import netCDF4
import numpy as np
import pyproj
from scipy.interpolate import RegularGridInterpolator

import ggxf_proj
from benchmarks.conversion import GDAL_LEVEL, converted, gdal_translate
from benchmarks.geoid2022 import generate
from benchmarks.measure import SHARED, Figure, cli, megabytes, run, timed

IN_RADIANS = (
    "+proj=pipeline +step +proj=axisswap +order=2,1 +step +proj=unitconvert +xy_in=deg +xy_out=rad"
    " +step {} +step +proj=unitconvert +xy_in=rad +xy_out=deg +step +proj=axisswap +order=2,1"
)


def _over_the_us(count: int) -> np.ndarray:
    random = np.random.default_rng(1)
    return random.uniform([25, -125, 0, 2020], [49, -67, 3000, 2030], (count, 4)).T.copy()


def _plain(folder: Path) -> pyproj.Transformer:
    pyproj.datadir.append_data_dir(folder)
    return pyproj.Transformer.from_pipeline(ggxf_proj.pipeline(folder))


def _rate(transformer: pyproj.Transformer, points: np.ndarray) -> float:
    assert np.isfinite(transformer.transform(*points[:, :100])).all()
    return points.shape[1] / timed(lambda: transformer.transform(*points))


def _plain_rate(folder: Path) -> float:
    return _rate(_plain(folder), _over_the_us(20_000))


@cache
def _transformer_rate(folder: Path) -> float:
    return _rate(ggxf_proj.Transformer.from_bundle(folder), _over_the_us(2_000_000))


def _nodes(source: Path) -> tuple[list[np.ndarray], np.ndarray]:
    """The latitudes, longitudes and heights of North America, as other libraries take them."""
    with netCDF4.Dataset(source) as root:
        values = np.asarray(root["SGEOID2022/NA/geoidHeight"][:], dtype=float)
    return [np.linspace(0, 90, 5401), np.linspace(-190, -10, 10801)], values


def scattered(work: Path) -> Iterator[Figure]:
    source = generate(work, "biquadratic", False)
    original, _ = gdal_translate(work, GDAL_LEVEL)
    step = f"+inv +proj=gridshift +grids={original} +interpolation=biquadratic"
    baseline = pyproj.Transformer.from_pipeline(IN_RADIANS.format(step))
    few = _over_the_us(1500)
    theirs = _rate(baseline, few)
    for layout in ("small", "fast", "balanced"):
        flags = () if layout == "balanced" else ("--layout", layout, "--name", layout)
        folder, _ = converted(source, *flags)
        plain = _plain(folder)
        assert np.allclose(plain.transform(*few), baseline.transform(*few), rtol=0, atol=1e-4)
        ours = _rate(plain, few if layout == "small" else _over_the_us(30_000))
        basis = (
            f"{ours:,.0f} points/s, {megabytes(folder):.0f} MB; the baseline {theirs:,.0f} points/s"
        )
        label = f"Plain pyproj, scattered points, `--layout {layout}`"
        yield Figure(label, ours / theirs, basis, at_least=25 if layout == "balanced" else None)
    ordered = _transformer_rate(folder)
    label = "`Transformer.transform`, 2 million scattered points, against plain pyproj"
    basis = f"{ordered:,.0f} points/s, ordered and in threads; {ours:,.0f} on the same file"
    yield Figure(label, ordered / ours, basis)


def bicubic(work: Path) -> Iterator[Figure]:
    for whole, name in ((False, "one grid"), (True, "whole model")):
        folders = [converted(generate(work, m, whole))[0] for m in ("bicubic", "biquadratic")]
        if not whole:
            large, small = map(megabytes, folders)
            basis = f"{large:.0f} MB; biquadratic {small:.0f} MB"
            yield Figure("Bicubic bundle, one grid, size", large / small, basis, 2.5)
        for label, rate in (("plain pyproj", _plain_rate), ("`Transformer`", _transformer_rate)):
            slow, fast = map(rate, folders)
            basis = f"{slow:,.0f} points/s; biquadratic {fast:,.0f}"
            yield Figure(f"Bicubic speed, {name}, {label}", slow / fast, basis, at_least=0.2)


def new_zealand(work: Path) -> Iterator[Figure]:
    folder = SHARED / "ogc" / "new-zealand"
    if not folder.is_dir():
        print(f"New Zealand is left out: there is no {folder} (see GGXF_PROJ_DATA)")
        return
    ggxf_proj.convert(folder / "nzgd2000-20180701.ggxf", work / "new-zealand")
    pyproj.datadir.append_data_dir(folder / "nzdm")
    step = "+proj=defmodel +model=nz_linz_nzgd2000-20180701.json"
    linz = pyproj.Transformer.from_pipeline(IN_RADIANS.format(step))
    random = np.random.default_rng(1)
    points = random.uniform([-47, 166, 0, 2000], [-34, 179, 1000, 2025], (20_000, 4)).T.copy()
    ours, theirs = _rate(_plain(work / "new-zealand"), points), _rate(linz, points)
    basis = f"{ours:,.0f} points/s; LINZ's files {theirs:,.0f}"
    yield Figure("Plain pyproj, New Zealand", ours / theirs, basis, at_least=2)


def sampling(work: Path) -> Iterator[Figure]:
    source = generate(work, "bilinear", False)
    scipy, model = RegularGridInterpolator(*_nodes(source)), ggxf_proj.open(source)
    lat, lon = _over_the_us(1_000_000)[:2]
    first = timed(lambda: model.sample(lat, lon), repeat=1)
    assert np.allclose(model.sample(lat, lon)["geoidHeight"], scipy((lat, lon)), rtol=0, atol=1e-6)
    ours, theirs = timed(lambda: model.sample(lat, lon), 5), timed(lambda: scipy((lat, lon)), 5)
    basis = f"{ours:.3f} s ({first:.2f} s with the first read); SciPy {theirs:.3f} s, in memory"
    yield Figure("`sample`, 1 million points, bilinear", theirs / ours, basis, at_least=2)


def against_interpn(work: Path) -> Iterator[Figure]:
    source = generate(work, "bicubic", False)
    (axes, values), model = _nodes(source), ggxf_proj.open(source)
    lat, lon, height, _ = _over_the_us(2_000_000)

    def cubic(kind: str | None = "regular") -> np.ndarray:
        return interpn.interpn([lat, lon], axes, values, method="cubic", grid_kind=kind)

    expected = cubic()
    assert np.allclose(model.sample(lat, lon)["geoidHeight"], expected, rtol=0, atol=1e-6)
    theirs, by_default = timed(cubic, 7), timed(lambda: cubic(None))

    ours = timed(lambda: model.sample(lat, lon), 7)
    label = "`sample`, 2 million scattered points, bicubic, against interpn"
    basis = f"{ours:.3f} s; interpn {theirs:.3f} s, told that the grid is regular"
    yield Figure(label, theirs / ours, basis, at_least=1)
    yield Figure("The same, with interpn's defaults", by_default / ours, f"{by_default:.3f} s")

    folder = converted(source)[0]
    transformer = ggxf_proj.Transformer.from_bundle(folder)
    heights = transformer.transform(lat, lon, height)[2]
    assert np.allclose(heights, height - expected, rtol=0, atol=1e-4)
    ours = timed(lambda: transformer.transform(lat, lon, height))
    # As many points within half a degree, whose few tiles PROJ keeps from one call to the next.
    near, plain = (40 + lat % 0.5, -100 + lon % 0.5, height), _plain(folder)
    alone = timed(lambda: plain.transform(*near))
    label = "`Transformer`, the same points, time against PROJ's with every tile in memory"
    yield Figure(label, ours / alone, f"{ours:.3f} s on all cores; PROJ {alone:.3f} s on one")


def point_file(work: Path) -> Iterator[Figure]:
    model = Path(__file__).parents[1] / "examples" / "vale-geoid.yaml"
    bundle = ggxf_proj.convert(model, work / "vale")
    random = np.random.default_rng(1)
    rows = random.uniform([36, -40, 0], [37, -38.5, 1000], (1_000_000, 3))
    text = "%.9f %.9f %.4f\n" * len(rows) % tuple(rows.ravel())
    (work / "million.txt").write_text(text)
    (work / "ten-million.txt").write_text(text * 10)
    small = cli("transform", model, work / "million.txt")
    ours = cli("transform", model, work / "ten-million.txt")
    theirs = run(
        *("cct", "-t", 2020, "-d", 9, *bundle.pipeline.split()),
        stdin=work / "ten-million.txt",
        PROJ_USER_WRITABLE_DIRECTORY=str(bundle.directory),
    )
    basis = f"{ours.seconds:.1f} s; `cct` {theirs.seconds:.1f} s"
    yield Figure("`transform`, 10 million lines", theirs.seconds / ours.seconds, basis, at_least=1)
    basis = f"{ours.megabytes:.0f} MB; {small.megabytes:.0f} MB for 1 million"
    yield Figure(
        "`transform`, memory at ten times the lines", ours.megabytes / small.megabytes, basis
    )
