"""xarray objects, shown to the CF reader as the netCDF file that they would make.

So an object and its file follow the same rules, and xarray itself is never imported.
"""

import sys
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from converters.importers.formats.cf.reader import source_of
from converters.importers.source import Choices, ForeignFile
from ggxf_core.arrays import Floats
from ggxf_core.encodings.netcdf.packing import Packing, packing_of
from ggxf_core.location import FileLocation

_MAPPING_KEYS = {"crs_wkt", "spatial_ref", "grid_mapping_name"}
"""Attributes that make a variable a grid mapping, even if no other variable names it."""
_LIMIT_KEYS = ("valid_min", "valid_max", "valid_range")


def is_xarray(item: object) -> bool:
    xarray = sys.modules.get("xarray")
    return xarray is not None and isinstance(item, xarray.DataArray | xarray.Dataset)


def read_xarray(data: Any, title: str, choices: Choices) -> ForeignFile:
    """A DataArray or Dataset as a source, with ``title`` unless it has its own."""
    path = Path(type(data).__name__)
    root, place = _Group(data, FileLocation(path)), FileLocation(path)
    packings: dict[str, Packing] = {}

    def packing(variable: Any) -> Packing:
        if variable.name not in packings:
            packings[variable.name] = packing_of(variable, place.at("variable", variable.name))
        return packings[variable.name]

    def read(_: tuple[str, ...], name: str, parts: Mapping[str, slice | int]) -> Floats:
        return packing(root.variables[name]).values(root.variables[name].window(parts))

    source = source_of(root, path, choices, packing, read)
    return replace(source, format="xarray", entries={"title": title, **source.entries})


class _Labelled:
    """Attributes, as netCDF4 offers them."""

    attributes: dict[str, Any]

    def ncattrs(self) -> list[str]:
        return list(self.attributes)

    def getncattr(self, key: str) -> Any:
        return self.attributes[key]


class _Group(_Labelled):
    path = "/"

    def __init__(self, data: Any, place: FileLocation) -> None:
        self.groups: dict[str, _Group] = {}
        self.attributes = {str(key): value for key, value in data.attrs.items()}
        if hasattr(data, "data_vars"):
            arrays = {str(name): array for name, array in data.data_vars.items()}
        else:
            arrays = {"value" if data.name is None else str(data.name): data}
        self.variables = {
            str(name): _Variable(str(name), array, self)
            for name, array in data.coords.items()
            if array.dims in ((), (name,))
        }
        for name, array in arrays.items():
            for label, band in _bands(name, array):
                if label in self.variables:
                    raise place.at("variable", label).error(
                        "two variables or bands have this name: rename one"
                    )
                self.variables[label] = _Variable(label, band, self)
                self.attributes |= {"crs": band.attrs["crs"]} if "crs" in band.attrs else {}
        mappings = [n for n, v in self.variables.items() if _MAPPING_KEYS & v.attributes.keys()]
        for variable in self.variables.values():
            if len(mappings) == 1:
                variable.attributes.setdefault("grid_mapping", mappings[0])
            # Taking one variable from a Dataset leaves its mapping behind, and keeps the name.
            name = str(variable.attributes.get("grid_mapping", ""))
            if ":" not in name and name not in self.variables:
                variable.attributes.pop("grid_mapping", None)


def _bands(name: str, array: Any) -> list[tuple[str, Any]]:
    """The array's layers along rioxarray's ``band``, or along a dimension labelled with names."""
    for dimension in array.dims:
        labels = array[dimension].values
        is_named = all(isinstance(label, str) for label in labels)
        if len(labels) > 1 and (is_named or dimension == "band"):
            described = array.attrs.get("long_name")
            if not is_named:
                is_described = isinstance(described, tuple | list) and len(described) == len(labels)
                labels = described if is_described else [f"{name}_{label}" for label in labels]
            layers = [array.isel({dimension: number}) for number in range(len(labels))]
            units = array.attrs.get("units")
            if isinstance(units, tuple | list) and len(units) == len(layers):
                layers = [a.assign_attrs(units=u) for a, u in zip(layers, units, strict=True)]
            return list(zip(map(str, labels), layers, strict=True))
    return [(name, array)]


class _Variable(_Labelled):
    def __init__(self, name: str, array: Any, group: _Group) -> None:
        self.name, self._array, self._group = name, array, group
        self.dimensions = tuple(map(str, array.dims))
        self.shape, self.size = array.shape, array.size
        self.dtype = self.datatype = array.dtype
        self.attributes = {str(k): v for k, v in array.attrs.items() if v is not None}
        if mapping := array.encoding.get("grid_mapping"):
            self.attributes.setdefault("grid_mapping", mapping)
        self._unpack_limits(array.encoding)
        self._strip: tuple[slice, NDArray[Any]] | None = None

    def _unpack_limits(self, encoding: Mapping[str, Any]) -> None:
        """xarray unpacks the values of a file, and leaves its valid range in stored numbers."""
        scale, offset = encoding.get("scale_factor", 1), encoding.get("add_offset", 0)
        if (scale, offset) == (1, 0):
            return
        for key in [key for key in _LIMIT_KEYS if key in self.attributes]:
            limits = np.ravel(self.attributes[key])
            if limits.dtype.kind in "iu":
                # Half a count outward, so that the rounding of unpacked values loses none.
                outward = {"valid_min": [-0.5], "valid_max": [0.5]}.get(key, [-0.5, 0.5])
                del self.attributes[key]
                if scale < 0:
                    key = {"valid_min": "valid_max", "valid_max": "valid_min"}.get(key, key)
                self.attributes[key] = np.sort((limits + np.array(outward)) * scale + offset)

    def group(self) -> _Group:
        return self._group

    def __len__(self) -> int:
        return int(self.shape[0])

    def __getitem__(self, index: Any) -> NDArray[Any]:
        return np.asarray(self._array[index])

    def window(self, parts: Mapping[str, slice | int]) -> NDArray[Any]:
        """Stored numbers over the rows and columns that ``parts`` names first, in that order."""
        (y, rows), (x, columns), *singles = parts.items()
        assert isinstance(rows, slice)
        array = self._array.isel(dict(singles)).transpose(y, x)
        if array.chunks is None:
            return np.asarray(array[rows, columns])
        # Dask computes whole chunks, so their rows are kept for the windows that follow.
        if not (
            self._strip and self._strip[0].start <= rows.start < rows.stop <= self._strip[0].stop
        ):
            edges = np.cumsum([0, *array.chunks[0]])
            held = slice(int(edges[edges <= rows.start][-1]), int(edges[edges >= rows.stop][0]))
            self._strip = held, np.asarray(array[held])
        held, values = self._strip
        return values[rows.start - held.start : rows.stop - held.start, columns]
