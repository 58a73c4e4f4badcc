"""Many points take a faster way through interpolation, which must give what few points get."""

import numpy as np
import pytest

from ggxf_core.model.grid_geometry import GridGeometry
from ggxf_core.standard.interpolation import interpolate

METHODS = ["bilinear", "biquadratic", "bicubic"]


def a_few_at_a_time(block, start, shape, method, index):
    parts = np.array_split(index, index.shape[1] // 500, axis=1)
    return np.concatenate([interpolate(block, start, shape, method, part) for part in parts])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shape", [(2, 2), (3, 9), (4, 4), (30, 41)])
def test_edges_holes_nodes_and_half_cells_keep_their_meaning(method, shape):
    random = np.random.default_rng(1)
    block = random.normal(size=shape).astype("f4")
    block[random.random(shape) < 0.03] = np.nan
    index = random.uniform(0, np.subtract(shape, 1), (6000, 2)).T.copy()
    index[:, :3000] = np.rint(2 * index[:, :3000]) / 2
    index[:, :1500] += random.choice([-1e-11, 0, 1e-11], (2, 1500))
    expected = a_few_at_a_time(block, (0, 0), shape, method, index)
    found = interpolate(block, (0, 0), shape, method, index)
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-13)


@pytest.mark.parametrize("method", METHODS)
def test_a_large_block_within_a_grid_gives_a_closed_form_in_the_points_order(method):
    def surface(i, j):
        return 3 * i - 2 * j + i * j / 1000 + (0 if method == "bilinear" else i * i / 500)

    block = surface(*np.ogrid[100:1200, 50:1150])
    index = np.random.default_rng(2).uniform([102, 52], [1197, 1147], (250_001, 2)).T
    found = interpolate(block, (100, 50), (2000, 2000), method, index)
    np.testing.assert_allclose(found, surface(*index), rtol=0, atol=1e-9)


def test_many_points_are_located_across_the_seam():
    geometry = GridGeometry(np.array([170.0, 0.0]), np.diag([10.0, 5.0]), (3, 2), True)
    position = np.tile([[-175.0, 160.0, np.nan], [5.0, 0.0, 0.0]], 70_001)
    index, inside = geometry.locate(position)
    assert inside.tolist() == [True, False, False] * 70_001
    assert (index[:, inside] == [[1.5], [1.0]]).all()
