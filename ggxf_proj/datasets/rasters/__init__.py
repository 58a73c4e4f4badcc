"""Rasters of heights or depths, whose values change while their pixels stay where they are."""

from ggxf_proj.datasets.rasters.raster_file import opened, side_cars_of
from ggxf_proj.datasets.rasters.recognition import recognises

__all__ = ["opened", "recognises", "side_cars_of"]
