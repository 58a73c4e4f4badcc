"""Rasters of heights or depths, whose values change while their pixels stay where they are."""

from ggxf_proj.datasets.rasters.raster_file import opened, output_name, side_cars_of
from ggxf_proj.datasets.rasters.recognition import recognises

__all__ = ["opened", "output_name", "recognises", "side_cars_of"]
