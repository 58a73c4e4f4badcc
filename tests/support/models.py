"""GGXF files for tests, written without the code under test."""

from pathlib import Path

import netCDF4
import numpy as np
import pyproj
import yaml
from pyproj import CRS

RATIOS = {
    "metre": 1.0,
    "arc-second": 4.84813681109536e-06,
    "degree": 0.0174532925199433,
    "m/yr": 3.16887651727315e-08,
    "mm/yr": 3.16887651727315e-11,
    "milligal": 1e-05,
}


def wkt(crs):
    return CRS.from_user_input(crs).to_wkt()


def reordered(crs):
    """The CRS with its first two axes exchanged."""
    content = CRS.from_user_input(crs).to_json_dict()
    axes = content["coordinate_system"]["axis"]
    axes[:2] = axes[1::-1]
    content.pop("id", None)
    return CRS.from_json_dict(content)


def grid(affine, shape, field, name="g", children=(), **attributes):
    """``field`` gives each parameter from the interpolation coordinates of the nodes."""
    rows = np.reshape(affine, (len(shape), len(shape) + 1))
    nodes = np.tensordot(rows[:, 1:], np.indices(shape), 1) + rows[:, 0].reshape(
        -1, *[1] * len(shape)
    )
    values = field(*nodes) if callable(field) else field
    values = [values] if isinstance(values, np.ndarray) and values.shape == tuple(shape) else values
    data = np.stack([np.broadcast_to(item, shape) for item in values], axis=-1)
    return {
        "gridName": name,
        "affineCoeffs": [float(value) for value in affine],
        **dict(zip(("iNodeCount", "jNodeCount", "kNodeCount"), map(int, shape), strict=False)),
        **attributes,
        "data": data,
        **({"childGrids": list(children)} if children else {}),
    }


def box(south, west, north, east, field, shape=(5, 6), **more):
    """A grid whose first axis runs along the first coordinate."""
    steps = (north - south) / (shape[0] - 1), (east - west) / (shape[1] - 1)
    return grid([south, steps[0], 0, west, 0, steps[1]], shape, field, **more)


def group(*grids, name="main", method="bilinear", **attributes):
    return {
        "ggxfGroupName": name,
        "interpolationMethod": method,
        **attributes,
        "grids": list(grids),
    }


def parameter(name, unit="metre", ratio=None, **attributes):
    return {
        "parameterName": name,
        "unitName": unit,
        "unitSiRatio": ratio or RATIOS[unit],
        **attributes,
    }


def model(content, parameters, groups, source=4979, target=4979, interpolation=4326, **attributes):
    crss = {"interpolationCrsWkt": interpolation, "sourceCrsWkt": source, "targetCrsWkt": target}
    return {
        "ggxfVersion": "GGXF-1.0",
        "content": content,
        "title": "Test model",
        "version": "1",
        "abstract": "Made for a test.",
        "filename": "model.yaml",
        "contentApplicabilityExtent": {
            "extentDescription": "Nowhere.",
            "boundingBox": {
                "southBoundLatitude": 40.0,
                "westBoundLongitude": 10.0,
                "northBoundLatitude": 42.0,
                "eastBoundLongitude": 13.0,
            },
        },
        **{key: wkt(crs) for key, crs in crss.items() if crs is not None},
        "parameters": [parameter(item) if isinstance(item, str) else item for item in parameters],
        **attributes,
        "ggxfGroups": list(groups),
    }


def plane(lat, lon):
    return 30 + 0.5 * (lat - 40) - 0.25 * (lon - 10)


def geoid(*groups, **more):
    """By default ``plane`` over 40 to 42°N, 10 to 13°E."""
    groups = groups or [group(box(40, 10, 42, 13, plane))]
    parameters = more.pop("parameters", [parameter("geoidHeight", sourceCrsAxis=2)])
    return model("geoidModel", parameters, groups, **{"target": 3855} | more)


def offsets(*groups, **more):
    names = [parameter(name, "arc-second") for name in ("latitudeOffset", "longitudeOffset")]
    crss = {"source": 4230, "target": 4258, "interpolation": 4230}
    return model("geographic2dOffsets", names, groups, **crss | more)


def deformation(*groups, **more):
    names = more.pop("parameters", ["displacementEast", "displacementNorth", "displacementUp"])
    return model("deformationModel", names, groups, **{"target": 7912} | more)


def plain(value):
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, np.ndarray):
        return value.ravel().tolist()
    return value.item() if isinstance(value, np.generic) else value


def write_yaml(path, content):
    dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
    text = yaml.dump(
        plain(content), Dumper=dumper, sort_keys=False, default_flow_style=None, allow_unicode=True
    )
    Path(path).write_text(text, "utf-8")
    return Path(path)


def write_netcdf(path, content, dtype="f4", **storage):
    """One variable for each parameter, with NaN at holes."""
    names = [item["parameterName"] for item in content["parameters"]]

    def set_attributes(node, entries, prefix=""):
        for key, value in entries.items():
            if isinstance(value, dict):
                set_attributes(node, value, f"{prefix}{key}.")
            elif isinstance(value, list) and isinstance(value[0], dict):
                set_attributes(
                    node, {"count": len(value), **dict(enumerate(value))}, f"{prefix}{key}."
                )
            else:
                node.setncattr(f"{prefix}{key}".replace("ggxfVersion", "Conventions"), value)

    def write_grid(parent, entries, held):
        node = parent.createGroup(entries["gridName"])
        axes = [key for key in entries if key.endswith("NodeCount")]
        for axis in axes:
            node.createDimension(axis, entries[axis])
        for number, name in enumerate(held):
            node.createVariable(name, dtype, axes, **storage)[:] = entries["data"][..., number]
        skipped = ("gridName", "data", "childGrids", *axes)
        set_attributes(node, {key: value for key, value in entries.items() if key not in skipped})
        for child in entries.get("childGrids", ()):
            write_grid(node, child, held)

    with netCDF4.Dataset(path, "w") as root:
        set_attributes(root, {key: value for key, value in content.items() if key != "ggxfGroups"})
        for entries in content["ggxfGroups"]:
            node = root.createGroup(entries["ggxfGroupName"])
            set_attributes(
                node, {k: v for k, v in entries.items() if k not in ("ggxfGroupName", "grids")}
            )
            for item in entries["grids"]:
                write_grid(node, item, entries.get("gridParameters", names))
    return Path(path)


def moved(lat, lon, east, north, ellipsoid="GRS80"):
    """Metres added to a position by the radii of curvature, as OGC Topic 24 does it."""
    geod = pyproj.Geod(ellps=ellipsoid)
    w = np.sqrt(1 - geod.es * np.sin(np.radians(lat)) ** 2)
    meridian, parallel = geod.a * (1 - geod.es) / w**3, geod.a / w * np.cos(np.radians(lat))
    return lat + np.degrees(north / meridian), lon + np.degrees(east / parallel)


def catmull_rom(nodes, i, j):
    """Press et al.'s patch with centred differences, on a grid padded by linear extrapolation."""
    basis = np.array([[0, 2, 0, 0], [-1, 0, 1, 0], [2, -5, 4, -1], [-1, 3, -3, 1]]) / 2
    padded = np.pad(nodes.astype(float), 1, "reflect", reflect_type="odd")
    cells = [np.minimum(x.astype(int), n - 2) for x, n in zip((i, j), nodes.shape, strict=True)]
    u, v = (
        (x - cell)[:, None] ** np.arange(4) @ basis for x, cell in zip((i, j), cells, strict=True)
    )
    patches = np.lib.stride_tricks.sliding_window_view(padded, (4, 4))[tuple(cells)]
    return np.einsum("ni,nij,nj->n", u, patches, v)
