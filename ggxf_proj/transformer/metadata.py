"""What pyproj tells of an operation, for a chain: its CRSs, its area and its parts."""

import json
from collections.abc import Sequence
from dataclasses import replace

from pyproj import CRS
from pyproj.crs import CoordinateOperation  # type: ignore[attr-defined]

from ggxf_proj.bundle.manifest import End, OperationRecord
from ggxf_proj.transformer.chains.chain import Chain, ChainStage, Pin
from ggxf_proj.transformer.chains.ends import ChainEnd
from ggxf_proj.transformer.chains.links import Link
from ggxf_proj.transformer.definitions import operation_projjson, pipeline_crss
from ggxf_proj.transformer.frames.frame import Area, narrowed


def record_of(chain: Chain) -> OperationRecord:
    """The whole chain as one operation, between the CRSs that are true of its coordinates."""
    first = chain.stages[0].record
    return replace(
        first,
        source=_end(chain.source),
        target=_end(chain.target),
        accuracy=chain.accuracy,
        area=list(shared_area(chain)),
    )


def shared_area(chain: Chain) -> Area:
    first, *others = (stage.record.area for stage in chain.stages)
    return narrowed(first, others)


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


def _end(side: ChainEnd) -> End:
    axes = side.axes
    # The CRS as it was given has its code and its area, which one that is put together may lack.
    crs = axes.crs if axes.crs.equals(side.crs) else side.crs
    return End(crs.to_wkt(), axes.kind, list(axes.roles), list(axes.scales))
