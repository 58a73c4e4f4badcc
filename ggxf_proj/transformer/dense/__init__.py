"""Short cuts for dense data, which keep the tolerance at every pixel and point."""

from ggxf_proj.transformer.dense.points import PointShortcut
from ggxf_proj.transformer.dense.raster import RasterShortcut

__all__ = ["PointShortcut", "RasterShortcut"]
