"""PROJ's published grids, rewritten as GGXF here, against PROJ's use of the originals."""

import models
import numpy as np
import pytest
from proj_grids import STEPS, assert_agrees_with_proj, rasters
from running import published

pytestmark = pytest.mark.slow

ANGLES = [models.parameter(f"{name}Offset", "arc-second") for name in ("latitude", "longitude")]
SPEEDS = [models.parameter(f"velocity{way}", "mm/yr") for way in ("East", "North", "Up")]
MEANINGS = {
    "ca": ("geographic2dOffsets", ANGLES, 4269, 8240, 4269),
    "cz": ("Cartesian2dOffsets", ["eastingOffset", "northingOffset"], 5514, 5516, 5514),
    "eur": ("velocityGrid", SPEEDS, 8403, 8403, 9069),
    "fr": ("geocentricTranslations", [f"geocentric{a}Offset" for a in "XYZ"], 4275, 4171, 4171),
    "nl_nsgi_nl": ("hydroidModel", ["hydroidHeight"], 7931, 9287, 9067),
    "nl_nsgi_rd": ("geographic2dOffsets", ANGLES, 4289, 9067, 4289),
    "nz": ("verticalOffsets", ["heightOffset"], 7839, 5761, 4167),
    "us_noaa_g2012": ("geoidModel", ["geoidHeight"], 6321, 5703, 6322),
    "us_noaa_g2018": ("geoidModel", ["geoidHeight"], 6319, 6641, 6318),
    "us_noaa_nadcon5": (
        "geographic3dOffsets",
        [*ANGLES, "ellipsoidalHeightOffset"],
        4893,
        6319,
        4759,
    ),
}


@pytest.mark.parametrize("name", STEPS)
def test_a_rewritten_grid_agrees_with_proj(build, save, name):
    path = published(f"proj/{name}")
    content, parameters, *crss = next(MEANINGS[key] for key in MEANINGS if name.startswith(key))
    grids, method = [], None
    for number, raster in enumerate(rasters(path)):
        values = raster.read(masked=True).astype(float).filled(np.nan)[: len(parameters)]
        values += float(raster.tags(1).get("constant_offset", 0))
        t, method = raster.transform, method or raster.tags().get("interpolation_method")
        east, north = [t.c + t.a / 2, 0, t.a], [t.f + t.e / 2, t.e, 0]
        affine = north + east if raster.crs.is_geographic else east + north
        grids.append(models.grid(affine, raster.shape, list(values), name=f"g{number}"))
    root = grids[0] | ({"childGrids": grids[1:]} if grids[1:] else {})
    model = models.model(
        content, parameters, [models.group(root, method=method or "bilinear")], *crss
    )
    options = {"target_epoch": 2021} if content == "velocityGrid" else {}
    assert_agrees_with_proj(build(save(model, "a.ggxf", dtype="f8"), **options), path, STEPS[name])
