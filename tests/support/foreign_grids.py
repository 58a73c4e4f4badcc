"""Small grids in formats other than GGXF, written without the code under test."""

import struct

import models
import numpy as np
import rasterio

GEOID = {"content": "geoidModel", "source_crs": "EPSG:4979", "target_crs": "EPSG:5773"}

NODES = models.plane(np.linspace(40, 42, 5)[:, None], np.linspace(10, 13, 7))
"""Rows from the south, half a degree apart."""


def write_raster(path, bands, driver="GTiff", crs="EPSG:4326", tags=(), names=(), **more):
    place = rasterio.Affine(0.5, 0, 9.75, 0, -0.5, 42.25)
    profile = {"width": 7, "height": 5, "count": len(bands), "dtype": "float32", "transform": place}
    with rasterio.open(path, "w", driver=driver, crs=crs, **profile | more) as raster:
        raster.write(np.array([np.broadcast_to(band, (5, 7))[::-1] for band in bands]))
        raster.update_tags(**dict(tags))
        for number, name in enumerate(names, start=1):
            raster.set_band_description(number, name)
    return path


def write_b(path, order, values=NODES, corner=(40, 10), kind=(1,), step=0.5):
    def record(data):
        return struct.pack(f"{order}i", len(data)) + data + struct.pack(f"{order}i", len(data))

    header = struct.pack(f"{order}4d{2 + len(kind)}i", *corner, step, step, *values.shape, *kind)
    path.write_bytes(
        record(header) + b"".join(record(row.astype(f"{order}f4").tobytes()) for row in values)
    )
    return path


def date(year):
    return f"{year}-01-01T00:00:00Z"


KNOTS = [
    {"epoch": date(year), "scale_factor": f}
    for year, f in ((2005, 1), (2008, 3), (2008, -1), (2012, 0.5))
]

DECAY = {
    "reference_epoch": date(2005),
    "relaxation_constant": 2,
    "before_scale_factor": 0.5,
    "initial_scale_factor": 1,
    "final_scale_factor": 3,
}
