"""CF netCDF, which GDAL and xarray place by its coordinate variables and grid mapping.

CF has no nesting and no operation. A model of several grids gets a netCDF group for each, and the
GGXF header is kept in attributes that begin with ``ggxf_``.
"""

import re
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ggxf_core.arrays import Floats, Window
from ggxf_core.encodings.netcdf.attributes import flattened
from ggxf_core.encodings.netcdf.writer import Storage, created, set_attributes, write_variable
from ggxf_core.encodings.written_headers import group_entries, root_entries
from ggxf_core.location import FileLocation
from ggxf_core.model.dataset import Dataset, Grid, Group, walk
from ggxf_core.model.values import gathered
from ggxf_core.units import FOOT, METRE, US_FOOT, length_unit

PREFIX = "ggxf_"

_UDUNITS = {
    "metre": "m",
    "arc-second": "arc_second",
    "arc-minute": "arc_minute",
    "milliarc-second": "0.001 arc_second",
    "mas/yr": "0.001 arc_second/yr",
    "milligal": "mGal",
    "US survey foot": "US_survey_foot",
    "unity": "1",
}
CREDIT = {"title": "title", "summary": "abstract", "institution": "partyName", "license": "license"}


def write_cf(dataset: Dataset, path: Path, storage: Storage) -> None:
    grids = [(group, grid) for group in dataset.groups for grid in walk(group.grids)]
    with created(path) as root:
        credit = [(key, dataset.text(name)) for key, name in CREDIT.items() if dataset.text(name)]
        header = flattened(root_entries(dataset, path.name, {}), PREFIX)
        set_attributes(root, [("Conventions", "CF-1.8"), *credit, *header], dataset.place)
        for number, (group, grid) in enumerate(grids, start=1):
            node, place = root, dataset.place.at("group", group.name).at("grid", grid.name)
            if len(grids) > 1:
                name = re.sub(r"\W", "_", grid.name, flags=re.ASCII)[:200]
                node = root.createGroup(f"{name}_{number}" if name in root.groups else name)
            entries = {"ggxfGroupName": group.name, "gridName": grid.name}
            entries |= group_entries(dataset, group) | {"interpolationMethod": group.method}
            set_attributes(node, list(flattened(entries, f"{PREFIX}group.")), place)
            _write_grid(node, dataset, group, grid, storage, place)


def _write_grid(
    node: Any, dataset: Dataset, group: Group, grid: Grid, storage: Storage, place: FileLocation
) -> None:
    axes, count = dataset.interpolation.east_first(), len(grid.geometry.shape)
    if axes.is_geographic and (axes.scales[:2] != (1, 1) or axes.roles[0]):
        raise place.unsupported(
            "CF counts latitude and longitude in degrees north and east: write a .ggxf file instead"
        )
    rows = np.reshape(grid.geometry.affine(axes), (count, count + 1))
    along = np.abs(rows[:, 1:]).argmax(axis=1)
    if np.count_nonzero(np.abs(rows[:, 1:]) > 1e-15 * np.abs(rows[:, 1:]).max()) > count:
        raise place.unsupported(
            "it is rotated or skewed, which CF's coordinates cannot express"
            ": write a .ggxf file instead"
        )
    labels = _coordinate_labels(dataset)[:count]
    nodes = [np.arange(size) for size in grid.geometry.shape]
    for (name, attributes), row, axis in zip(labels, rows, along, strict=True):
        nodes[axis] = nodes[axis][:: 1 if row[axis + 1] > 0 else -1]
        node.createDimension(name, len(nodes[axis]))
        variable = node.createVariable(name, "f8", (name,))
        variable.setncatts(attributes)
        variable[:] = row[0] + row[axis + 1] * nodes[axis]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Of parameters that only crs_wkt can hold.
        mapping = dataset.interpolation.horizontal.to_cf()
    node.createVariable("crs", "i4").setncatts({k: v for k, v in mapping.items() if v is not None})
    upright = _transposed(grid, nodes, [int(axis) for axis in along[::-1]])
    dimensions = [name for name, _ in labels[::-1]]
    for name in group.parameters:
        parameter = dataset.parameters[name]
        variable = write_variable(
            node, name, dimensions, upright, [name], storage, parameter.no_data, place, "_FillValue"
        )
        unit = _UDUNITS.get(parameter.unit.name, parameter.unit.name)
        variable.setncatts({"long_name": name, "units": unit, "grid_mapping": "crs"})


def _coordinate_labels(dataset: Dataset) -> list[tuple[str, dict[str, str]]]:
    """The name and attributes of the variables for x, y and z."""
    axes = dataset.interpolation.east_first()

    def length(scale: float) -> str:
        names = {METRE: "m", FOOT: "ft", US_FOOT: "US_survey_foot"}
        return names.get(length_unit(scale, rounding=1e-12), f"{abs(scale)!r} m")

    if not axes.is_geographic:
        units = [length(scale) for scale in axes.scales[:2]]
        names = [(name, f"projection_{name}_coordinate") for name in "xy"]
    elif axes.horizontal.is_derived:
        units, names = ["degrees"] * 2, [("rlon", "grid_longitude"), ("rlat", "grid_latitude")]
    else:
        units = ["degrees_east", "degrees_north"]
        names = [("lon", "longitude"), ("lat", "latitude")]
    labels = [
        (name, {"standard_name": standard, "units": unit, "axis": axis})
        for (name, standard), unit, axis in zip(names, units, "XY", strict=True)
    ]
    up = axes.scales[-1]
    vertical = {"units": length(up), "axis": "Z", "positive": "up" if up > 0 else "down"}
    return [*labels, ("z", vertical)]


def _transposed(grid: Grid, nodes: list[Any], order: list[int]) -> Grid:
    """The grid's values with its nodes and axes in that order. It is not placed on the map."""
    read = gathered(grid.read, tuple(nodes))

    def read_transposed(name: str, window: Window) -> Floats:
        return read(name, tuple(window[n] for n in np.argsort(order))).transpose(order)

    geometry = replace(grid.geometry, shape=tuple(grid.geometry.shape[axis] for axis in order))
    return replace(grid, geometry=geometry, read=read_transposed)
