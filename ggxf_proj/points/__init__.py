"""``transform`` and ``sample`` on files of points, streamed in flat memory."""

from ggxf_proj.points.sampling import sample_points
from ggxf_proj.points.tally import Tally
from ggxf_proj.points.transforming import transform

__all__ = ["Tally", "sample_points", "transform"]
