"""``pipeline``: the operation as a PROJ string, as WKT or as PROJJSON."""

from __future__ import annotations

import json
from typing import Any, Unpack

from pyproj import CRS
from pyproj.crs import CoordinateOperation  # type: ignore[attr-defined]
from pyproj.exceptions import CRSError

from ggxf_core.crs import Axes
from ggxf_core.errors import OptionError, Place, quoted
from ggxf_core.operation import no_operation
from ggxf_proj.bundle import Bundle, is_bundle
from ggxf_proj.bundle_writer import operation_record
from ggxf_proj.conversion import Conversion
from ggxf_proj.manifest import End, OperationRecord
from ggxf_proj.options import AnyPath, Options, check_known, opened


def pipeline(path: AnyPath, *, format: str = "proj", **options: Unpack[Options]) -> str:
    """The pipeline of a GGXF file or of a bundle's folder.

    The formats "wkt" and "projjson" give the operation with its CRSs, accuracy and area.
    """
    check_known(options, Options)
    if format not in ("proj", "wkt", "projjson"):
        raise OptionError(f"--format is proj, wkt or projjson, not {quoted(format)}")
    if is_bundle(path):
        for key in (key for key, value in options.items() if value and key != "name"):
            raise OptionError(f"--{key.replace('_', '-')} cannot change a bundle: convert again")
        bundle = Bundle.open(path, options.get("name"))
        title, record, text = bundle.manifest.title, bundle.operation, bundle.pipeline
    else:
        with opened(path, options) as (document, dataset):
            conversion = Conversion.prepare(document, dataset, options)
            if conversion.reference is None:
                raise no_operation(dataset.place, dataset.content)
            title, text = dataset.title, conversion.plan.pipeline
            if format != "proj":
                record = operation_record(conversion.plan, conversion.reference, tile=1)
    if format == "proj":
        return text or ""
    try:
        operation = CoordinateOperation.from_json(json.dumps(_projjson(title, record)))
    except CRSError:
        raise Place(path).error(f"PROJ cannot express this operation as {format}") from None
    return operation.to_wkt(pretty=True) if format == "wkt" else operation.to_json(pretty=True)


def _projjson(title: str, record: OperationRecord) -> dict[str, Any]:
    source, target = pipeline_crss(record)
    west, south, east, north = record.area
    content: dict[str, Any] = {
        "type": "Transformation",
        "name": title,
        "source_crs": source.to_json_dict(),
        "target_crs": target.to_json_dict(),
        "method": {"name": f"PROJ-based operation method: {record.pipeline}"},
        "parameters": [],
        "scope": "Converted from GGXF by ggxf-proj.",
        "area": "The extent of the model's grids.",
        "bbox": {
            "south_latitude": south,
            "west_longitude": west,
            "north_latitude": north,
            "east_longitude": east,
        },
    }
    return content if record.accuracy is None else content | {"accuracy": f"{record.accuracy:g}"}


def pipeline_crss(record: OperationRecord) -> tuple[CRS, CRS]:
    """The CRSs that the pipeline really takes and gives: a vertical one gains its position."""
    source = CRS.from_wkt(record.source.wkt)
    carrier = CRS.from_wkt(record.interpolation_wkt) if len(source.axis_info) == 1 else source
    position = Axes.from_crs(carrier, Place(carrier.name)).horizontal
    return _whole(record.source, position), _whole(record.target, position)


def _whole(end: End, position: CRS) -> CRS:
    crs = CRS.from_wkt(end.wkt)
    parts = [position, crs] if len(crs.axis_info) == 1 else crs.sub_crs_list or [crs]
    first = parts[0].to_json_dict()
    if list(Axes.from_crs(parts[0], Place(crs.name)).roles[:2]) != end.roles[:2]:
        axes = first.get("source_crs", first)["coordinate_system"]["axis"]
        axes[:2] = axes[1::-1]
        first = {key: value for key, value in first.items() if key != "id"}
        first["name"] = f"{parts[0].name} (east first)"
    elif len(crs.axis_info) > 1:
        return crs
    if len(parts) == 1:
        return CRS.from_json_dict(first)
    name = f"{first['name']} + {parts[1].name}"
    return CRS.from_json_dict(
        {"type": "CompoundCRS", "name": name, "components": [first, parts[1].to_json_dict()]}
    )
