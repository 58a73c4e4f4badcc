"""The GGXF netCDF encoding (6.3), written in flat memory."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from ggxf_core.arrays import Floats, Window
from ggxf_core.encodings.netcdf.attributes import (
    ACDD_NAMES,
    VARIABLE_ATTRIBUTES,
    contradicts,
    flattened,
)
from ggxf_core.encodings.netcdf.file import LOCK
from ggxf_core.encodings.netcdf.packing import describes_storage
from ggxf_core.encodings.written_headers import group_entries, plain, root_entries
from ggxf_core.errors import OutputError
from ggxf_core.location import FileLocation
from ggxf_core.model.dataset import Dataset, Grid, Group, walk
from ggxf_core.model.grid_geometry import GridGeometry
from ggxf_core.model.statistics import GridStatistics
from ggxf_core.quoting import printable, quoted
from ggxf_core.standard.conventions import NODE_COUNTS

_CHUNK = (64, 512, 16)
"""Nodes of a chunk along i, j and k: enough to compress well, few to inflate for one point."""


@dataclass(frozen=True)
class Storage:
    """With ``precision``, values are packed as whole numbers of that step."""

    compress: bool = False
    precision: float | None = None
    progress: Callable[[int], None] = lambda count: None
    """Told how many more values have been written."""


@contextmanager
def created(path: Path) -> Iterator[Any]:
    """A new netCDF-4 file, with the library's errors reported as faults of the output."""
    with LOCK:
        root = netCDF4.Dataset(path.absolute(), "w")
        try:
            yield root
            root.close()
        except RuntimeError as error:
            cause = "is the disk full?" if "HDF error" in str(error) else str(error)
            raise OutputError(printable(f"{path.name}: cannot be written: {cause}")) from None
        finally:
            with suppress(RuntimeError):
                if root.isopen():
                    root.close()


def write_netcdf(dataset: Dataset, path: Path, storage: Storage) -> None:
    with created(path) as root:
        entries = flattened(root_entries(dataset, path.name, {}))
        set_attributes(root, [(ACDD_NAMES.get(k, k), v) for k, v in entries], dataset.place)
        for group in dataset.groups:
            place = dataset.place.at("group", group.name)
            node = _child(root, group.name, place)
            set_attributes(node, list(flattened(group_entries(dataset, group))), place)
            sets: dict[str, list[str]] = {}
            for name in group.grid_parameters:
                sets.setdefault(dataset.parameters[name].set_name or name, []).append(name)
            for variable, members in sets.items():
                if len(members) > 1:
                    node.createDimension(f"{variable}Count", len(members))
            _write_grids(node, dataset, group, group.grids, sets, storage)


def set_attributes(node: Any, entries: Sequence[tuple[str, Any]], place: FileLocation) -> None:
    written: set[str] = set()
    for name, value in entries:
        try:
            if name in written or "\0" in name or (isinstance(value, str) and "\0" in value):
                raise ValueError
            (node.setncattr_string if isinstance(value, list) else node.setncattr)(name, value)
        except (AttributeError, ValueError, TypeError):
            raise place.unsupported(f"netCDF cannot hold the attribute {quoted(name)}") from None
        written.add(name)


def _child(parent: Any, name: str, place: FileLocation) -> Any:
    with suppress(RuntimeError, OSError, ValueError):
        if not {"/", "\0"} & set(name) and name not in (*parent.groups, ".", ".."):
            return parent.createGroup(name)
    raise place.unsupported("its name is used twice, or netCDF cannot hold it")


def _write_grids(
    parent: Any,
    dataset: Dataset,
    group: Group,
    grids: Sequence[Grid],
    sets: Mapping[str, list[str]],
    storage: Storage,
) -> None:
    for grid in grids:
        place = dataset.place.at("group", group.name).at("grid", grid.name)
        node, entries = _child(parent, grid.name, place), plain(grid.attributes)
        axes = NODE_COUNTS[: len(grid.geometry.shape)]
        for axis, count in zip(axes, grid.geometry.shape, strict=True):
            node.createDimension(axis, count)
            entries.pop(axis, None)
        labels = entries.pop(VARIABLE_ATTRIBUTES, None)
        entries["affineCoeffs"] = [float(value) for value in entries["affineCoeffs"]]
        set_attributes(node, list(flattened(entries)), place)
        for name, members in sets.items():
            dimensions = (*axes, f"{name}Count") if len(members) > 1 else tuple(axes)
            flag = dataset.parameters[members[0]].no_data
            variable = write_variable(node, name, dimensions, grid, members, storage, flag, place)
            if isinstance(labels, dict) and isinstance(labels.get(name), dict):
                # The values are written anew, in the header's units and their own packing.
                kept = {k: v for k, v in labels[name].items() if not describes_storage(str(k))}
                units = (dataset.parameters[member].unit for member in members)
                if "units" in kept and any(contradicts(kept["units"], unit) for unit in units):
                    del kept["units"]
                set_attributes(variable, list(flattened(kept)), place)
        _write_grids(node, dataset, group, grid.children, sets, storage)


def value_count(dataset: Dataset) -> int:
    grids = ((group, grid) for group in dataset.groups for grid in walk(group.grids))
    return sum(grid.geometry.size * len(group.grid_parameters) for group, grid in grids)


def write_variable(
    node: Any,
    name: str,
    dimensions: Sequence[str],
    grid: Grid,
    members: Sequence[str],
    storage: Storage,
    preferred_flag: float | None,
    place: FileLocation,
    hole_key: str = "missing_value",
) -> Any:
    """Values take 32 bits only where that changes none of them."""
    if "/" in name:
        raise place.unsupported(f"netCDF cannot hold the variable {quoted(name)}")
    span = GridStatistics.of([grid], members)
    dtype, flag, packing = _packing(span, storage.precision, preferred_flag)
    shape = (*grid.geometry.shape, len(members))[: len(dimensions)]
    chunks = [*map(min, grid.geometry.shape, _CHUNK), len(members)][: len(dimensions)]
    options = {"zlib": True, "complevel": 4, "chunksizes": chunks} if storage.compress else {}
    fill = flag if span.has_holes and hole_key == "_FillValue" else False
    variable = node.createVariable(name, dtype, dimensions, fill_value=fill, **options)
    variable.set_auto_maskandscale(False)
    variable.setncatts(packing)
    if span.has_holes and fill is False:
        variable.setncattr(hole_key, np.array(flag, dtype))
    for window in _windows(grid.geometry):
        block: Floats = np.stack([grid.read(member, window) for member in members], axis=-1)
        if packing:
            block = np.rint((block.astype(float) - packing["add_offset"]) / packing["scale_factor"])
        block = np.where(np.isnan(block), flag, block) if span.has_holes else block
        variable[window] = block.astype(dtype).reshape(-1, *shape[1:])
        storage.progress(block.size)
    if storage.compress:
        variable.set_var_chunk_cache(0)  # Or each variable keeps its last chunks in memory.
    return variable


def _packing(
    span: GridStatistics, precision: float | None, preferred_flag: float | None
) -> tuple[str, float, dict[str, float]]:
    """The type, the flag for holes, and the attributes that unpack the values."""
    if precision and span.low <= span.high:
        offset = round((span.low + span.high) / 2 / precision) * precision
        for dtype in ("i2", "i4"):
            if (span.high - span.low) / 2 / precision < np.iinfo(dtype).max - 3:
                return dtype, np.iinfo(dtype).min, {"scale_factor": precision, "add_offset": offset}
    flag = span.flag(preferred_flag)
    return "f4" if span.fits_32_bits and abs(flag) < 3e38 else "f8", flag, {}


def _windows(geometry: GridGeometry) -> Iterator[Window]:
    """Whole rows of chunks, so that none is compressed twice."""
    row = geometry.size // geometry.shape[0]
    return geometry.blocks(row * _CHUNK[0] if row <= 100_000 else row)
