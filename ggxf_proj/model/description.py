"""What ``info`` says about a model: as plain values, and as text."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict
from typing import Any

from ggxf_core.crs.axes import Axes
from ggxf_core.errors import InputError
from ggxf_core.model.dataset import Dataset, Grid
from ggxf_core.model.spread import Statistics, statistics_of
from ggxf_core.quoting import printable

_CREDIT = ("version", "abstract", "partyName", "license", "licenseURL")


def describe(dataset: Dataset) -> dict[str, Any]:
    return {
        "file": str(dataset.path),
        "title": dataset.title,
        "content": dataset.content,
        "declared_content": dataset.declared_content,
        **{key: dataset.text(key) for key in _CREDIT if dataset.text(key)},
        "tide_system": _stated(dataset, "tideSystem"),
        "tidal_surface": _stated(dataset, "tidalSurface"),
        "accuracy": dataset.accuracy,
        "bounding_box": dataset.bounding_box,
        "time_extent": dataset.time_extent,
        "interpolation_crs": _crs(dataset.interpolation),
        "source_crs": dataset.source and _crs(dataset.source),
        "target_crs": dataset.target and _crs(dataset.target),
        "parameters": [
            {"name": name, "unit": item.unit.name, "uncertainty_measure": item.uncertainty_measure}
            for name, item in dataset.parameters.items()
        ],
        "statistics": _statistics(dataset),
        "check_points": len(dataset.check_points),
        "groups": [
            {
                "name": group.name,
                "interpolation": group.method,
                "parameter_interpolation": dict(group.parameter_methods),
                "parameters": list(group.grid_parameters),
                "constants": dict(group.constants),
                "time_functions": [
                    {k: v for k, v in asdict(function).items() if k == "kind" or math.isfinite(v)}
                    for function in group.time_functions
                ],
                "grids": [_grid(grid) for grid in group.grids],
            }
            for group in dataset.groups
        ],
        "warnings": dataset.warnings,
    }


def _statistics(dataset: Dataset) -> dict[str, Any] | None:
    with suppress(InputError):  # The headers are worth seeing even if the values cannot be read.
        if found := statistics_of(dataset):
            return asdict(found)
    return None


def _stated(dataset: Dataset, keyword: str) -> str | None:
    """What the file header and the groups' headers give for a keyword."""
    headers = (dataset.attributes, *(group.attributes for group in dataset.groups))
    values = (printable(header[keyword]) for header in headers if header.get(keyword))
    return ", ".join(dict.fromkeys(values)) or None


def _crs(axes: Axes) -> dict[str, Any]:
    directions = [f"{axis.direction} ({axis.unit_name})" for axis in axes.crs.axis_info]
    return {"name": axes.crs.name, "axes": directions, "wkt": axes.crs.to_wkt()}


def _grid(grid: Grid) -> dict[str, Any]:
    return {
        "name": grid.name,
        "nodes": list(grid.geometry.shape),
        "bounds": [round(side, 10) for side in grid.geometry.bounds],
        "priority": grid.priority,
        "children": [_grid(child) for child in grid.children],
    }


def as_text(info: dict[str, Any]) -> str:
    facts = {
        "Title": info["title"],
        "Content": info["content"],
        "Labelled": info["declared_content"] != info["content"] and info["declared_content"],
        "Version": info.get("version"),
        "Producer": info.get("partyName"),
        "Licence": info.get("license") or info.get("licenseURL"),
        **{
            f"{role.capitalize()} CRS": crs and f"{crs['name']}: {', '.join(crs['axes'])}"
            for role in ("source", "target", "interpolation")
            for crs in [info[f"{role}_crs"]]
        },
        "Tide system": info["tide_system"],
        "Tidal surface": info["tidal_surface"],
        "Accuracy": info["accuracy"] and f"{info['accuracy']:g} m",
        "Area of use": info["bounding_box"] and _box(info["bounding_box"]),
        "Epochs": any(info["time_extent"])
        and " to ".join(f"{e:g}" if e else "any" for e in info["time_extent"]),
        "Parameters": ", ".join(f"{item['name']} ({item['unit']})" for item in info["parameters"]),
        "Values": info["statistics"] and Statistics(**info["statistics"]),
        "Check points": str(info["check_points"] or "none"),
    }
    lines = [f"{label:<18} {printable(value)}" for label, value in facts.items() if value]
    for group in info["groups"]:
        heading = f"Group {group['name']}: {group['interpolation']}"
        lines += ["", printable(f"{heading}; {', '.join(group['parameters'])}")]
        lines += [
            f"  {printable(name)} is {method}, as its producer prescribes"
            for name, method in group["parameter_interpolation"].items()
        ]
        for name, value in group["constants"].items():
            lines.append(f"  constant {printable(name)} = {value:g}")
        for function in group["time_functions"]:
            numbers = {key: value for key, value in function.items() if key != "kind"}
            values = (f"{key.replace('_', ' ')} {value:.9g}" for key, value in numbers.items())
            lines.append(f"  time function {function['kind']}: {', '.join(values)}")
        lines += _tree(group["grids"], 1)
    return "\n".join(lines)


def _tree(grids: list[dict[str, Any]], depth: int) -> Iterator[str]:
    for grid in grids:
        priority = "" if grid["priority"] is None else f", priority {grid['priority']}"
        nodes = " x ".join(map(str, grid["nodes"]))
        facts = f"{nodes} nodes, {_box(grid['bounds'])}{priority}"
        yield f"{'  ' * depth}grid {printable(grid['name'])}: {facts}"
        yield from _tree(grid["children"], depth + 1)


def _box(sides: list[float]) -> str:
    return "east {0:.9g} to {2:.9g}, north {1:.9g} to {3:.9g}".format(*sides)
