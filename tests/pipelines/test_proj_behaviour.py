"""What the pipelines rely on PROJ to do, shown on grids that the product did not write."""

import numpy as np
import pytest
from foreign_grids import NODES, write_raster
from running import in_radians

HEIGHTS = {
    "tags": {"TYPE": "VERTICAL_OFFSET_GEOGRAPHIC_TO_VERTICAL"},
    "names": ["geoid_undulation"],
}


@pytest.mark.parametrize(("operator", "sign"), [("vgridshift", -1), ("gridshift", 1)])
def test_an_infinite_node_fails_its_cells_and_no_later_point(tmp_path, operator, sign):
    path = write_raster(tmp_path / "a.tif", [np.where(NODES == 29.25, np.inf, NODES)], **HEIGHTS)
    heights = in_radians(f"+proj={operator} +grids={path}").transform(
        [41, 40.1, 41], [11.2, 12.9, 11.2], [0, 0, 0]
    )[2]
    assert not np.isfinite(heights[1]) and heights[::2] == pytest.approx([sign * 30.2] * 2)


def test_the_first_listed_grid_wins_and_null_adds_nothing(tmp_path):
    first, second = (write_raster(tmp_path / f"{n}.tif", [n], **HEIGHTS) for n in (1.0, 2.0))
    transformer = in_radians(f"+proj=vgridshift +grids={first},{second},null")
    assert transformer.transform([41, 0], [11, 0], [0, 0])[2] == [-1, 0]


def test_a_step_can_be_left_out_of_one_direction_and_a_stack_keeps_the_epoch():
    transformer = in_radians(
        "+proj=push +v_4 +step +proj=set +v_4=7 +step +proj=axisswap +order=1,2,4,3 +omit_inv"
        " +step +proj=pop +v_4"
    )
    assert transformer.transform(41, 11, 5, 2020)[2:] == (7, 2020)
    assert transformer.transform(41, 11, 5, 2020, direction="INVERSE")[2:] == (5, 2020)


def test_64_bit_values_are_read_as_32(tmp_path):
    path = write_raster(tmp_path / "a.tif", [100.000001], dtype="float64", **HEIGHTS)
    assert in_radians(f"+proj=vgridshift +grids={path}").transform(41, 11, 0)[2] == pytest.approx(
        -100, abs=1e-9
    )
