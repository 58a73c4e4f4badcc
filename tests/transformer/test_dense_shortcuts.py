"""The short cuts for dense data, against the exact path at every pixel and point."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyproj
import pytest
from models import box, geoid, grid, group, offsets, write_netcdf
from rasterio import Affine

from ggxf_proj import Transformer
from ggxf_proj.transformer.dense import PointShortcut, RasterShortcut

METHODS = ("bilinear", "biquadratic", "bicubic")
TOLERANCE = 1e-4
MINUTE = 1 / 60


def surface(random, shape, roughness):
    rows, columns = np.indices(shape)
    return 30 + 0.05 * rows - 0.03 * columns + random.normal(0, roughness, shape)


def around(lat, lon, values, spacing=MINUTE, **more):
    north, east = (np.array(values.shape) - 1) * spacing / 2
    return box(lat - north, lon - east, lat + north, lon + east, values, values.shape, **more)


def built(tmp_path, content, **route):
    path = write_netcdf(tmp_path / "model.ggxf", content)
    return Transformer.from_ggxf(path, always_xy=True, **route)


def smooth_model(method, lat=41, lon=9, **more):
    values = surface(np.random.default_rng(0), (21, 21), 0.002)
    return geoid(group(around(lat, lon, values), method=method), **more)


def random_model(random, method, lat, lon):
    """Grids about a place, with holes, small children, a seam and a second group."""
    roughness = random.choice([1e-5, 1e-3, 0.01, 0.2])
    values = surface(random, (9, 9), roughness)
    if random.random() < 0.5:
        values[tuple(random.integers(1, 8, 2))] = np.nan
    children = []
    for number in range(random.integers(3)):
        # The finest is 10 m across, far less than a cell of a lattice.
        nodes = surface(random, (7, 7), roughness)
        nodes[3, 3] = random.choice([np.nan, 31])
        place = lat + random.uniform(-0.005, 0.005), lon + 0.012 * number - 0.006
        spacing = MINUTE / random.choice([30, 1000])
        children.append(around(*place, nodes, spacing, name=f"child{number}"))
    grids = [around(lat, lon, values, children=children)]
    if random.random() < 0.5:
        grids.append(around(lat, lon + 8 * MINUTE, surface(random, (9, 9), roughness), name="east"))
    groups = [group(*grids, method=method)]
    if random.random() < 0.3:
        affine = [lat, 0.004, 0.001, lon, -0.001, 0.004]
        turned = grid(affine, (5, 5), random.normal(0, roughness, (5, 5)), "turned")
        groups.append(group(turned, name="patch", method=method))
    return geoid(*groups)


def exact(transformer, *columns):
    result = np.array(transformer.transform(*columns)[:3])
    return np.where(np.isfinite(result).all(axis=0), result, np.nan)


def counted(transformer, run):
    """What ``run`` gives, and how many points it sent through the transformer."""
    sizes, transform = [], transformer._loaded.transform
    transformer._loaded.transform = lambda x, *rest: sizes.append(np.size(x)) or transform(x, *rest)
    try:
        return run(), sum(sizes)
    finally:
        del transformer._loaded.transform


def check_raster(transformer, affine, values, cut=(77, 130)):
    """Compares four unequal blocks, and gives the share of pixels that went through PROJ."""
    shortcut = RasterShortcut(transformer._loaded, affine, values.shape)
    rows, columns = ([slice(0, at), slice(at, n)] for at, n in zip(cut, values.shape, strict=True))
    found, count = counted(
        transformer,
        lambda: np.block([[shortcut.heights((r, c), values[r, c]) for c in columns] for r in rows]),
    )
    row, column = np.indices(values.shape) + 0.5
    a, b, c, d, e, f = affine[:6]
    x, y = a * column + b * row + c, d * column + e * row + f
    expected = exact(transformer, x, y, values.astype(float))[2]
    np.testing.assert_allclose(found, expected, rtol=0, atol=TOLERANCE)
    return count / values.size


def check_points(transformer, *columns, metres=(1, 1, 1), bounds=(0, 0, 1, 1)):
    shortcut = PointShortcut(transformer._loaded, bounds)
    found, count = counted(transformer, lambda: np.array(shortcut.transform(*columns)))
    expected = exact(transformer, *columns)
    np.testing.assert_array_equal(np.isnan(found), np.isnan(expected))
    assert np.nansum(((found - expected).T * metres) ** 2, axis=1).max() <= TOLERANCE**2
    return count / len(columns[0])


def cloud(random, x, y, width, count=60_000):
    east, north = random.uniform(-width / 2, width / 2, (2, count))
    return x + east, y + north, random.uniform(-400, 4000, count)


def projected(crs, lat, lon):
    return pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(lon, lat)


@pytest.mark.parametrize("seed", range(18))
@pytest.mark.slow
def test_random_models_keep_the_tolerance_everywhere(tmp_path, seed):
    random = np.random.default_rng(seed)
    lat, lon, crs = [(41, 10, 32632), (-17, 180, 32760), (78, -40, 3413)][seed // 3 % 3]
    content = random_model(random, METHODS[seed % 3], lat, lon)
    transformer = built(tmp_path, content, from_crs=crs, to_crs=crs)
    # The middle, the seam or edge in the east, a corner, and pixels coarser than the grids.
    for north, east, pixel in [(0, 0, 6), (0, 0, 1), (1, 4, 2), (-4, -4, 0.5), (0, 0, 2500)]:
        x, y = projected(crs, lat + north * MINUTE, lon + east * MINUTE)
        angle = random.choice([0, random.uniform(0, 2 * np.pi)])
        cos, sin = pixel * np.cos(angle), pixel * np.sin(angle)
        affine = Affine(cos, sin, x - 128 * (cos + sin), sin, -cos, y - 128 * (sin - cos))
        values = random.uniform(-400, 4000, (230, 256)).astype("f4")
        values[random.random(values.shape) < 0.01] = np.nan
        check_raster(transformer, affine, values)
        check_points(transformer, *cloud(random, x, y, 256 * pixel, 33_000))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.slow
def test_a_smooth_model_is_mostly_interpolated(tmp_path, method):
    transformer = built(tmp_path, smooth_model(method), from_crs=32632, to_crs=32632)
    x, y = projected(32632, 41, 9)
    values = np.full((300, 1300), 500, "i2")
    assert check_raster(transformer, Affine(1, 0, x - 700, 0, -1, y + 99), values) < 0.15
    assert check_points(transformer, *cloud(np.random.default_rng(1), x, y, 1000, 140_000)) < 0.15


@pytest.mark.parametrize("method", METHODS)
def test_a_hole_between_the_nodes_of_the_lattice_is_found(tmp_path, method):
    nodes = np.full((9, 9), 30.0)
    nodes[4, 4] = np.nan
    child = around(41.0003, 9.0003, nodes, MINUTE / 1000, name="child")
    parent = around(41, 9, np.full((5, 5), 30.0), children=[child])
    transformer = built(tmp_path, geoid(group(parent, method=method)))
    affine, values = Affine(1e-5, 0, 8.998, 0, -1e-5, 41.002), np.zeros((400, 400))
    assert check_raster(transformer, affine, values) < 0.1
    shortcut = RasterShortcut(transformer._loaded, affine, values.shape)
    assert 0 < np.isnan(shortcut.heights(np.s_[:, :], values)).sum() < 100


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("columns", [360, 361])
def test_the_seam_of_a_global_model(tmp_path, method, columns):
    values = np.random.default_rng(2).normal(30, 0.005, (5, 360))[:, np.arange(columns) % 360]
    content = geoid(group(grid([39, 1, 0, -180, 0, 1], values.shape, values), method=method))
    transformer = built(tmp_path, content)
    shares = [
        check_raster(transformer, Affine(1e-3, 0, west, 0, -1e-3, 41.3), np.zeros((200, 256)))
        for west in (177.1, 178.9, 179.9)
    ]
    assert shares[0] < 0.1


@pytest.mark.parametrize("target", [6360, 5715], ids=["feet", "depths"])
@pytest.mark.parametrize("inverse", [False, True])
def test_heights_in_other_units_and_directions(tmp_path, target, inverse):
    transformer = built(tmp_path, smooth_model("bicubic", target=target), inverse=inverse)
    values = np.random.default_rng(3).uniform(-9000, 9000, (200, 256))
    values[0, :3] = np.inf, -np.inf, 1e7
    assert check_raster(transformer, Affine(1e-5, 0, 9, 0, -1e-5, 41), values) < 0.1


def test_a_change_of_frame_and_of_projection(tmp_path):
    content = smooth_model("bicubic", 40, -105, source=6319, interpolation=6318, target=5703)
    transformer = built(tmp_path, content, from_crs=7912, to_crs="EPSG:6342+5703")
    x, y, z = cloud(np.random.default_rng(4), -105, 40, 0.004)
    z[:2] = 4e5, np.nan
    assert check_points(transformer, x, y, z, 2020.0) < 0.2
    assert check_points(transformer, x, y, z, np.linspace(2000, 2020, len(x))) == 1


def test_longitudes_that_wrap_in_the_result(tmp_path):
    transformer = built(tmp_path, smooth_model("bicubic", -17, 180), from_crs=32760)
    points = cloud(np.random.default_rng(5), *projected(32760, -17, 180), 300)
    check_points(transformer, *points, metres=(111_000, 111_000, 1))


def test_stray_points_do_not_slow_the_rest(tmp_path):
    transformer = built(tmp_path, smooth_model("bicubic"), from_crs=32632, to_crs=32632)
    x, y, z = cloud(np.random.default_rng(6), *projected(32632, 41, 9), 500)
    x[:3], y[:3] = (0, np.nan, 1e300), (0, 0, np.inf)
    assert check_points(transformer, x, y, z) < 0.1
    assert PointShortcut(transformer._loaded).transform([], [], [])[2].size == 0


@pytest.mark.parametrize("fixed", [False, True])
@pytest.mark.slow
def test_a_group_that_grows_with_time(tmp_path, fixed):
    """The rates are smooth enough for a coarse lattice, but eighty years of them are not."""
    random = np.random.default_rng(7)
    linear = {"functionType": "linear", "functionReferenceEpoch": 2020.0}
    rates = around(41, 9, random.normal(0, 1e-3, (21, 21)))
    content = geoid(
        group(around(41, 9, surface(random, (21, 21), 0))),
        group(rates, name="rates", method="bicubic", timeFunctions=[linear]),
    )
    options = {"epoch": 2100.0} if fixed else {"time_range": (2000, 2100)}
    transformer = built(tmp_path, content, **options)
    points = cloud(random, 9.004, 41.004, 0.006, 140_000)
    for epoch in (2020.0, 2100.0):
        assert check_points(transformer, *points, epoch) < 0.2


def test_a_model_that_moves_points_goes_through_proj(tmp_path):
    content = offsets(group(box(40, 10, 42, 13, lambda lat, lon: [lat / 20, lon / 5])))
    points = cloud(np.random.default_rng(8), 10, 41, 0.01, 3000)
    assert check_points(built(tmp_path, content), *points, metres=(111_000, 111_000, 1)) == 1


@pytest.mark.parametrize("reach", [100, 249.5, 400, 1e6, np.inf, np.nan, -400])
def test_stated_bounds_may_be_right_wrong_or_wide(tmp_path, reach):
    transformer = built(tmp_path, smooth_model("bicubic"), from_crs=32632, to_crs=32632)
    x, y = projected(32632, 41, 9)
    points = cloud(np.random.default_rng(9), x, y, 500, 33_000)
    bounds = x - reach, y - reach, x + reach, y + reach
    assert check_points(transformer, *points, bounds=bounds) < 0.1


@pytest.mark.slow
def test_threads_share_a_raster_of_several_patches(tmp_path):
    transformer = built(tmp_path, smooth_model("bicubic"), from_crs=32632, to_crs=32632)
    x, y = projected(32632, 41, 9)
    affine, values = Affine(4, 0, x - 5000, 0, -4, y), np.zeros((64, 2500), "f4")
    assert check_raster(transformer, affine, values, cut=(9, 1000)) < 0.5
    shortcut = RasterShortcut(transformer._loaded, affine, values.shape)
    windows = [np.s_[row : row + 8, :] for row in range(0, 64, 8)]
    with ThreadPoolExecutor(4) as threads:
        strips = list(threads.map(lambda window: shortcut.heights(window, values[window]), windows))
    whole = RasterShortcut(transformer._loaded, affine, values.shape).heights(np.s_[:, :], values)
    np.testing.assert_allclose(np.vstack(strips), whole, rtol=0, atol=1e-12)


@pytest.mark.parametrize("method", METHODS)
def test_kinks_and_jumps_of_a_rough_grid(tmp_path, method):
    """The first raster lies about a node, and the second about the middle of a cell."""
    values = surface(np.random.default_rng(10), (9, 9), 0.05)
    transformer = built(tmp_path, geoid(group(around(41, 9, values), method=method)))
    for shift in (0, MINUTE / 2):
        affine = Affine(1e-5, 0, 8.99863 + shift, 0, -1e-5, 41.00117 + shift)
        assert check_raster(transformer, affine, np.zeros((256, 256))) < 0.5
