"""Run GGXF geodetic grids in an unmodified PROJ, and verify the result.

The names exported here are the public interface.
"""

from ggxf_core.errors import (
    EpochError,
    GgxfError,
    InputError,
    OptionError,
    OutputError,
    UnsupportedError,
)
from ggxf_proj.bundle import Bundle
from ggxf_proj.cache import CacheEntry, cache_directory, clear_cache, list_cache
from ggxf_proj.conversion import convert, verify
from ggxf_proj.definitions import pipeline
from ggxf_proj.model import Model, info, open, sample
from ggxf_proj.points import Tally, sample_points, transform
from ggxf_proj.transformer import Transformer
from ggxf_proj.verification.report import Report, VerificationError
from ggxf_proj.version import __version__

__all__ = [
    "Bundle",
    "CacheEntry",
    "EpochError",
    "GgxfError",
    "InputError",
    "Model",
    "OptionError",
    "OutputError",
    "Report",
    "Tally",
    "Transformer",
    "UnsupportedError",
    "VerificationError",
    "__version__",
    "cache_directory",
    "clear_cache",
    "convert",
    "info",
    "list_cache",
    "open",
    "pipeline",
    "sample",
    "sample_points",
    "transform",
    "verify",
]
