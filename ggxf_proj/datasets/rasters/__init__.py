"""Rasters of heights or depths, whose values change while their pixels stay where they are."""

from ggxf_proj.datasets.rasters.recognition import recognises
from ggxf_proj.datasets.rasters.transforming import transform_file

__all__ = ["recognises", "transform_file"]
