"""CF netCDF: variables over two evenly spaced coordinate variables."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from pyproj import CRS

from converters.importers.formats.cf import ifdm
from converters.importers.formats.cf.grid_mapping import crs_of
from converters.importers.formats.cf.units import coordinate_units, unit_name
from converters.importers.source import Choices, ForeignFile, SourceGroup, units_of
from converters.writers.cf import CREDIT, PREFIX
from ggxf_core.arrays import Floats
from ggxf_core.crs.parsing import parse_crs
from ggxf_core.encodings import HDF5_SIGNATURE
from ggxf_core.encodings.netcdf.attributes import attributes_of, structured
from ggxf_core.encodings.netcdf.file import NetcdfFile
from ggxf_core.encodings.netcdf.packing import Packing, packing_of
from ggxf_core.errors import GgxfError, OptionError
from ggxf_core.location import FileLocation
from ggxf_core.quoting import quoted
from proj_pipelines.plan import Affine, Band, Subgrid

_DEGREES = r"(decimal[_ ])?degrees?[_ ]?"
_AXES = {
    "X": rf"(grid_)?longitude|lon|x|easting|projection_x_coordinate|{_DEGREES}e(ast)?",
    "Y": rf"(grid_)?latitude|lat|y|northing|projection_y_coordinate|{_DEGREES}n(orth)?",
}
_STANDARD_NAMES = {"geoid_height_above_reference_ellipsoid": "geoidHeight"}


def recognises(head: bytes) -> bool:
    return head.startswith((HDF5_SIGNATURE, b"CDF\x01", b"CDF\x02", b"CDF\x05"))


def read(path: Path, choices: Choices) -> ForeignFile:
    file, place = NetcdfFile(path), FileLocation(path)
    with file.root(place) as root:
        if "GGXF" in str(attributes_of(root).get("Conventions")).upper():
            raise place.error("this is GGXF already: 'export' writes it in other forms")
        _check_length(root, path)
        source = source_of(
            root,
            path,
            choices,
            packing=lambda variable: file.packing(variable, place),
            read_values=lambda groups, name, parts: file.read(groups, name, parts, place),
        )
    file.close()
    return replace(source, close=file.close)


def source_of(
    root: Any,
    path: Path,
    choices: Choices,
    packing: Callable[[Any], Packing],
    read_values: Callable[[tuple[str, ...], str, Mapping[str, slice | int]], Floats],
) -> ForeignFile:
    """What a netCDF root group holds.

    ``read_values`` takes the path of a variable's group, its name, and the part of each dimension,
    with y first and x second.
    """
    credit, place = attributes_of(root), FileLocation(path)
    node, variables = _chosen(root, choices, place)
    (x, y), first = _axes(variables[0]), variables[0]
    (west, dx), (south, dy) = (_spacing(node.variables[name], place) for name in (x, y))
    width, height = len(node.variables[x]), len(node.variables[y])
    x_unit, y_unit = (str(attributes_of(node.variables[n]).get("units", "")) for n in (x, y))
    units, names = coordinate_units(x_unit, y_unit, place), list(node.variables)
    mapping = _mapping(node, first, place)
    bands = tuple(_band(variable.name, attributes_of(variable)) for variable in variables)
    warnings = tuple(
        f"{place.at('variable', variable.name)}: {message}"
        for variable in variables
        for message in packing(variable).warnings
    )
    layouts = [(variable.name, dict.fromkeys(variable.dimensions, 0)) for variable in variables]
    attributes = credit | attributes_of(node)
    kept = {key: value for key, value in attributes.items() if key.startswith(PREFIX)}
    groups = tuple(filter(None, node.path.split("/")))

    def read_band(band: int, rows: slice, columns: slice) -> Floats:
        name, single = layouts[band]
        parts: dict[str, slice | int] = {y: rows, x: columns}
        parts |= {key: 0 for key in single if key not in (x, y)}
        return read_values(groups, name, parts)

    header = structured({key.removeprefix(PREFIX): value for key, value in kept.items()}, place)
    group = header.pop("group", None)
    group = group if isinstance(group, dict) else {}
    if groups or choices.variables:
        header.pop("checkPoints", None)  # They are for the whole model.
    crs = None
    if mapping and "interpolation" not in choices.crss:
        crs = crs_of(mapping, (units or {}).get("projected", 1.0), place)
    elif not mapping and "interpolation" not in choices.crss:
        crs = _global_crs(credit, place)
    affine = Affine(west, south, dx, dy)
    subgrid = Subgrid(str(group.get("gridName", path.stem)), width, height, affine, read_band)
    entries = {key: group[key] for key in ("interpolationMethod", "timeFunctions") if key in group}
    source = ForeignFile(
        path,
        "CF netCDF",
        (SourceGroup(str(group.get("ggxfGroupName", "")), bands, (subgrid,), entries),),
        crss={"interpolation": crs} if crs else {},
        coordinate_units=units or (units_of(crs, place) if crs else None),
        entries={name: str(credit[key]) for key, name in CREDIT.items() if key in credit} | header,
        warnings=warnings,
    )
    return ifdm.interpreted(source, credit, names, crs or _global_crs(credit, place))


def _check_length(root: Any, path: Path) -> None:
    """The library reads the missing end of a classic file as zeros, so look for the last value."""
    if not root.data_model.startswith("NETCDF3"):
        return
    variables, size = [item for item in root.variables.values() if item.size], path.stat().st_size
    is_whole = size >= sum(item.size * item.dtype.itemsize for item in variables)
    if is_whole and variables:
        # Variables with an unlimited dimension are stored after the others.
        growing = [v for v in variables if any(d.isunlimited() for d in v.get_dims())]
        last = (growing or variables)[-1]
        value = np.asarray(last[(-1,) * last.ndim] if last.ndim else last[...])
        with path.open("rb") as stream:
            stream.seek(max(size - value.itemsize - 3, 0))
            is_whole = value.astype(value.dtype.newbyteorder(">")).tobytes() in stream.read()
    if not is_whole:
        raise FileLocation(path).error("the netCDF data is truncated")


def _axis_of(variable: Any) -> str | None:
    attributes = attributes_of(variable)
    if str(attributes.get("axis")).upper() in _AXES:
        return str(attributes["axis"]).upper()
    for clue in (attributes.get("standard_name"), attributes.get("units"), variable.name):
        for axis, pattern in _AXES.items():
            if re.fullmatch(pattern, str(clue).lower()):
                return axis
    return None


def _axes(variable: Any) -> tuple[str, ...]:
    """The names of its x and y dimensions, if it has one of each."""
    known = variable.group().variables
    coordinates = [d for d in variable.dimensions if d in known and known[d].dimensions == (d,)]
    found = [[d for d in coordinates if _axis_of(known[d]) == axis] for axis in _AXES]
    return (found[0][0], found[1][0]) if [len(names) for names in found] == [1, 1] else ()


def _chosen(root: Any, choices: Choices, place: FileLocation) -> tuple[Any, list[Any]]:
    """The variables to import, which share one grid, and the netCDF group that they are in."""
    grids = {}
    for node in (root, *root.groups.values()):
        helpers = " ".join(
            str(attributes_of(v).get("coordinates", "")) for v in node.variables.values()
        )
        for name, variable in node.variables.items():
            if _axes(variable) and name not in helpers.split() and not _axis_of(variable):
                grids[f"{node.path}/{name}".lstrip("/")] = variable
    if not grids:
        raise place.error("no variable lies over coordinate variables for x and y")
    names = choices.variables or tuple(grids)
    variables = [grids.get(name.lstrip("/")) for name in names]
    layouts = {None if v is None else (v.group().path, _axes(v)) for v in variables}
    if None in layouts or len(layouts) > 1:
        listed = quoted(", ".join(grids), 300)
        raise OptionError(f"{place}: choose variables of one grid with --variable, from {listed}")
    chosen: list[Any] = variables
    for variable in chosen:
        if variable.size != np.prod([len(variable.group().variables[d]) for d in _axes(variable)]):
            raise place.at("variable", variable.name).error("it has more dimensions than x and y")
    return chosen[0].group(), chosen


def _spacing(variable: Any, place: FileLocation) -> tuple[float, float]:
    """The first coordinate and the step. Round values are preferred within the stored digits."""
    place, attributes = place.at("variable", variable.name), attributes_of(variable)
    stored = np.asarray(variable[:])
    if stored.dtype.kind not in "fiu" or len(stored) < 2 or not np.isfinite(stored).all():
        raise place.error("it must hold at least two coordinates, all numbers")
    packing = packing_of(variable, place)
    values = stored.astype(packing.dtype).astype(float) * packing.scale + packing.offset
    # CF allows no missing coordinate. A flag or limit that hits one of three or more evenly
    # spaced numbers is a careless attribute, such as a range of ±180 on longitudes to 360.
    is_even = len(values) > 2 and np.allclose(np.diff(values), values[1] - values[0], 1e-2, 0)
    if not is_even and np.isnan(packing.values(stored)).any():
        raise place.error("some of its coordinates are missing, or outside its valid range")
    index, step = np.arange(len(values)), (values[-1] - values[0]) / (len(values) - 1)
    # The relative rounding of a float32, or of a float64 that was computed in a few steps.
    factors = [
        variable.getncattr(key) for key in attributes.keys() & {"scale_factor", "add_offset"}
    ]
    is_single = any(np.asarray(item).dtype.str[1:] == "f4" for item in (stored, *factors))
    noise = np.abs(values).max() * (1.2e-7 if is_single else 1e-14)
    # Producers choose whole units, decimals of them, or seconds and tenths of a second of arc.
    candidates = [
        (np.rint(values[0] * parts) / parts, np.rint(step * parts) / parts)
        for parts in (1, 100, 3600, 10_000, 36_000)
    ]
    for first, spacing in candidates:
        if spacing and np.abs(first + spacing * index - values).max() <= noise:
            return float(first), float(spacing)
    miss = np.abs(values[0] + step * index - values)
    if not step or miss.max() > max(2 * noise, 1e-6 * abs(step)):
        raise place.error(
            f"its coordinates are uneven: number {miss.argmax()} is {miss.max():.3g} off a regular "
            "spacing, which GGXF needs"
        )
    return float(values[0]), float(step)


def _global_crs(attributes: Mapping[str, Any], place: FileLocation) -> CRS | None:
    """A code or WKT in the attribute ``crs``. Anything else there is left to the options."""
    try:
        return parse_crs(str(attributes.get("crs", "")), place, "req/core/interpolationCrs")
    except GgxfError:
        return None


def _mapping(node: Any, variable: Any, place: FileLocation) -> Mapping[str, Any]:
    """``grid_mapping`` is a name, or pairs such as "crs: x y other: lat lon"."""
    text = str(attributes_of(variable).get("grid_mapping", "")).strip()
    pairs = re.findall(r"(\w+):((?:\s+\w+\b(?!:))*)", text)
    name = next((key for key, axes in pairs if set(_axes(variable)) <= set(axes.split())), text)
    if name and name not in node.variables:
        raise place.error(f"the grid_mapping {quoted(name)} is not a variable")
    return attributes_of(node.variables[name]) if name else {}


def _band(name: str, attributes: Mapping[str, Any]) -> Band:
    parameter = _STANDARD_NAMES.get(str(attributes.get("standard_name")))
    return Band(name, unit_name(attributes.get("units", "")), parameter)
