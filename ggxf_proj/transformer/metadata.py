"""What pyproj tells of an operation, for a chain: its CRSs, its area and its parts."""

import json
from collections.abc import Sequence
from dataclasses import replace

from pyproj import CRS
from pyproj.crs import CoordinateOperation  # type: ignore[attr-defined]

from ggxf_proj.transformer.chains.chain import Chain, ChainStage, Pin
from ggxf_proj.transformer.chains.links import Link
from ggxf_proj.transformer.definitions import operation_projjson, pipeline_crss, record_of


def crss_of(chain: Chain) -> tuple[CRS, CRS]:
    """The source and the target, with their axes in the order of the coordinates."""
    return pipeline_crss(record_of(chain))


def title_of(chain: Chain) -> str:
    return " + ".join(map(_title, chain.stages))


def projjson_of(chain: Chain, pins: Sequence[Pin]) -> str:
    record = replace(record_of(chain), pipeline=chain.pipeline(pins))
    return json.dumps(operation_projjson(title_of(chain), record))


def operations_of(chain: Chain, pins: Sequence[Pin]) -> tuple[CoordinateOperation, ...]:
    """Each model and each change of frame in turn."""
    parts = _frame_change(chain.links[0])
    for stage, pin, link in zip(chain.stages, pins, chain.links[1:], strict=True):
        record = replace(stage.record, pipeline=pin(stage.pipeline))
        if stage.is_inverse:
            record = replace(record, source=record.target, target=record.source)
        parts += [operation_projjson(_title(stage), record), *_frame_change(link)]
    return tuple(CoordinateOperation.from_json(json.dumps(part)) for part in parts)


def _frame_change(link: Link) -> list[dict[str, object]]:
    if not link.transformations:
        return []
    name = " + ".join(item.name for item in link.transformations)
    method = {"name": f"PROJ-based operation method: {link.pipeline or '+proj=noop'}"}
    return [{"type": "Conversion", "name": name, "method": method, "parameters": []}]


def _title(stage: ChainStage) -> str:
    return f"Inverse of {stage.title}" if stage.is_inverse else stage.title
