"""Master files of PROJ's ``defmodel``, valid against the schema that PROJ ships."""

import json
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from converters.writers.credit import licence
from ggxf_core.crs.axes import Axes
from ggxf_core.crs.identity import epsg_code
from ggxf_core.model.dataset import Dataset
from ggxf_core.standard.epochs import iso_date, parse_date
from proj_pipelines.plan import Box, ModelComponent, ModelFile

_ANY_GEOGRAPHIC = "OGC:CRS84"
"""The schema wants a code, and all that PROJ takes from it is whether the CRS is geographic."""

_SECOND = 1 / (365 * 86400)
"""In years. Dates are written in whole seconds, and the last must not fall short."""


def write_model(model: ModelFile, path: Path, dataset: Dataset) -> None:
    source, target = (
        _code(axes) if model.is_in_source_crs else _ANY_GEOGRAPHIC
        for axes in (dataset.source, dataset.target or dataset.source)
    )
    description = model.description
    if _ANY_GEOGRAPHIC in (source, target):
        description += f" ({_ANY_GEOGRAPHIC} stands in for a geographic CRS that has no code.)"
    units = {band.name: band.unit for part in model.components for band in part.grid.bands}
    first, last = model.time_range
    content = {
        "file_type": "deformation_model_master_file",
        "format_version": "1.0",
        "name": dataset.title,
        "description": description.strip(),
        **_credit(dataset),
        "source_crs": source,
        "target_crs": target,
        "definition_crs": source,
        "horizontal_offset_unit": units.get("east_offset", "metre"),
        "vertical_offset_unit": "metre",
        "horizontal_offset_method": "addition",
        "extent": _extent(model.box),
        "time_extent": {"first": iso_date(first), "last": iso_date(last + 0.99 * _SECOND)},
        "components": [_component(part) for part in model.components],
    }
    text = json.dumps(content, indent=1, allow_nan=False)
    # One line for each knot, to stay far below PROJ's limit on the size of the file.
    text = re.sub(r'\{\s+("epoch": "[^"]+"),\s+("scale_factor": \S+)\s+\}', r"{\1, \2}", text)
    path.write_text(text + "\n", "ascii", newline="\n")


def _code(axes: Axes | None) -> str:
    if not axes or axes.kind == "geocentric" or (axes.is_geographic and axes.crs.is_compound):
        return _ANY_GEOGRAPHIC
    code = epsg_code(axes.crs if axes.is_geographic else axes.horizontal)
    return f"EPSG:{code}" if code else _ANY_GEOGRAPHIC


def _credit(dataset: Dataset) -> dict[str, Any]:
    credit: dict[str, Any] = {"version": dataset.text("version"), "license": licence(dataset)}
    with suppress(ValueError):
        published = parse_date(dataset.text("publicationDate"))
        credit["publication_date"] = published.strftime("%Y-%m-%dT%H:%M:%SZ")
    if producer := dataset.text("partyName"):
        credit["authority"] = {"name": producer}
        url, email = dataset.text("onlineResourceLinkage"), dataset.text("electronicMailAddress")
        if re.fullmatch(r"\w+://[!-~]+", url):
            credit["authority"]["url"] = url
        if re.fullmatch(r"\S+@\S+", email):
            credit["authority"]["email"] = email
    return {key: value for key, value in credit.items() if value}


def _component(part: ModelComponent) -> dict[str, Any]:
    time: dict[str, Any] = {"type": part.time.type, "parameters": dict(part.time.parameters)}
    return {
        "description": part.description,
        "displacement_type": part.grid.metadata["DISPLACEMENT_TYPE"].lower(),
        "uncertainty_type": part.grid.metadata["UNCERTAINTY_TYPE"].lower(),
        "extent": _extent(part.box),
        "spatial_model": {
            "type": "GeoTIFF",
            "interpolation_method": "bilinear",
            "filename": part.grid.name,
        },
        "time_function": time,
    }


def _extent(box: Box) -> dict[str, Any]:
    return {"type": "bbox", "parameters": {"bbox": [float(side) for side in box]}}
