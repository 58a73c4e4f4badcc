"""Rasters of heights or depths, whose values change while their pixels stay where they are."""

from ggxf_proj.datasets.rasters.raster_file import transform_file
from ggxf_proj.datasets.rasters.recognition import recognises

__all__ = ["recognises", "transform_file"]
