"""What a bundle is made from: the hashes of its source, and its options."""

from dataclasses import asdict
from typing import Any

from converters.writers.blocks import LAYOUTS
from ggxf_core.areas.cropping import Cutout
from ggxf_core.errors import OptionError
from ggxf_core.location import reading
from ggxf_core.model.dataset import Dataset
from ggxf_core.model.document import Document
from ggxf_core.quoting import quoted
from ggxf_proj.inputs.options import Options
from ggxf_proj.runtime.storage import sha256_of
from proj_pipelines.plan import Settings

_IF_SET = ("plain", "source_crs", "target_crs")
"""Options that a manifest names only if they were given."""


def recorded_options(dataset: Dataset, settings: Settings, options: Options) -> dict[str, Any]:
    """Every choice that shapes a bundle, with epochs as decimal years."""
    layout = options.get("layout") or "balanced"
    if layout not in LAYOUTS:
        raise OptionError(f"--layout is one of {', '.join(LAYOUTS)}, not {quoted(layout)}")
    if settings.plain:
        if options.get("layout") not in (None, "small"):
            raise OptionError(
                "--plain has PROJ-data's layout, which is 'small': leave out --layout"
            )
        layout = "small"
    version = settings.proj_version
    whole = dataset.whole if isinstance(dataset, Cutout) else dataset
    chosen = {key: value for key, value in asdict(settings).items() if value or key not in _IF_SET}
    return chosen | {
        "proj_version": version and f"{version[0]}.{version[1]}",
        "time_range": settings.time_range and list(settings.time_range),
        "group": [group.name for group in whole.groups] if whole.is_subset else None,
        "reference_epoch": dataset.reference_epoch,
        "layout": layout,
        "content": dataset.content if options.get("content") else None,
        "bbox": list(dataset.box) if isinstance(dataset, Cutout) else None,
    }


def source_record(document: Document) -> dict[str, Any]:
    with reading(document.path):
        return {
            "file": document.path.name,
            "sha256": sha256_of(document.path),
            "data_files": [[path.name, sha256_of(path)] for path in document.data_files()],
        }
