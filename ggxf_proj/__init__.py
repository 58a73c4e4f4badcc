"""Run GGXF geodetic grids in an unmodified PROJ, and verify the result.

The names in ``__all__`` are the public interface. Each is imported on first use, so that a
command loads only what it runs.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ggxf_core.errors import (
    EpochError,
    GgxfError,
    InputError,
    OptionError,
    OutputError,
    UnsupportedError,
)
from ggxf_proj.runtime.name_clash import reach_converters
from ggxf_proj.version import __version__

reach_converters()

_LAZY = {
    "bundle.bundle": ("Bundle",),
    "composition.composing": ("Composition", "compose"),
    "conversion.cache": ("CacheEntry", "clear_cache", "list_cache"),
    "runtime.cache_folder": ("cache_directory",),
    "conversion.converting": ("convert", "verify"),
    "transformer.definitions": ("pipeline",),
    "example_files": ("examples",),
    "exchange.exporting": ("export",),
    "exchange.importing": ("import_grid",),
    "exchange.validating": ("Validation", "validate"),
    "exchange.writing": ("Written",),
    "installation.listing": ("InstalledModel", "env", "list_installed", "use_installed"),
    "installation.installing": ("Installation", "install", "uninstall"),
    "installation.trial": ("Trial",),
    "model.model": ("Model", "info", "open", "sample"),
    "plotting.plot": ("plot",),
    "datasets.sampling": ("sample_points",),
    "datasets.tally": ("Tally",),
    "datasets.batch.outcomes": ("BatchTally",),
    "datasets.dispatch": ("transform",),
    "transformer.transformer": ("Transformer",),
    "verification.second_opinion.comparison": ("MismatchError",),
    "verification.report": ("Report", "VerificationError"),
}

if TYPE_CHECKING:
    from ggxf_proj.bundle.bundle import Bundle
    from ggxf_proj.composition.composing import Composition, compose
    from ggxf_proj.conversion.cache import CacheEntry, clear_cache, list_cache
    from ggxf_proj.conversion.converting import convert, verify
    from ggxf_proj.datasets.batch.outcomes import BatchTally
    from ggxf_proj.datasets.dispatch import transform
    from ggxf_proj.datasets.sampling import sample_points
    from ggxf_proj.datasets.tally import Tally
    from ggxf_proj.example_files import examples
    from ggxf_proj.exchange.exporting import export
    from ggxf_proj.exchange.importing import import_grid
    from ggxf_proj.exchange.validating import Validation, validate
    from ggxf_proj.exchange.writing import Written
    from ggxf_proj.installation.installing import Installation, install, uninstall
    from ggxf_proj.installation.listing import InstalledModel, env, list_installed, use_installed
    from ggxf_proj.installation.trial import Trial
    from ggxf_proj.model.model import Model, info, open, sample
    from ggxf_proj.plotting.plot import plot
    from ggxf_proj.runtime.cache_folder import cache_directory
    from ggxf_proj.transformer.definitions import pipeline
    from ggxf_proj.transformer.transformer import Transformer
    from ggxf_proj.verification.report import Report, VerificationError
    from ggxf_proj.verification.second_opinion.comparison import MismatchError
else:

    def __getattr__(name: str) -> object:
        for module, names in _LAZY.items():
            if name in names:
                return getattr(import_module(f"{__name__}.{module}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__


__all__ = [
    "BatchTally",
    "Bundle",
    "CacheEntry",
    "Composition",
    "EpochError",
    "GgxfError",
    "InputError",
    "Installation",
    "InstalledModel",
    "MismatchError",
    "Model",
    "OptionError",
    "OutputError",
    "Report",
    "Tally",
    "Transformer",
    "Trial",
    "UnsupportedError",
    "Validation",
    "VerificationError",
    "Written",
    "__version__",
    "cache_directory",
    "clear_cache",
    "compose",
    "convert",
    "env",
    "examples",
    "export",
    "import_grid",
    "info",
    "install",
    "list_cache",
    "list_installed",
    "open",
    "pipeline",
    "plot",
    "sample",
    "sample_points",
    "transform",
    "uninstall",
    "use_installed",
    "validate",
    "verify",
]
