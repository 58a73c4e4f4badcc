"""Geodetic TIFF grids, as PROJ specifies them, written through GDAL."""

import os
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np
from pyproj import CRS

from converters.writers.blocks import LAYOUTS as LAYOUTS
from converters.writers.blocks import LONG_SIDE, Tiling, tiling_for
from converters.writers.credit import copyright_notice
from converters.writers.nodata_tag import tag_holes
from ggxf_core.crs.axes import prime_meridian_of
from ggxf_core.crs.identity import epsg_code
from ggxf_core.encodings import gdal
from ggxf_core.errors import OutputError
from ggxf_core.location import FileLocation
from ggxf_core.model.dataset import Dataset
from ggxf_core.model.values import window_shape
from ggxf_core.quoting import printable
from proj_pipelines.plan import Band, GridFile, Subgrid

Progress = Callable[[int], None]
"""Told how many more values have been written."""

DEFLATE_LEVEL = 1
"""Lower than GDAL's default of 6, for speed. ``make bench`` compares the times and sizes."""
_CHUNK = 2_000_000
"""Values read and written at a time, which bounds memory."""
_GRID_SPACE = (
    'GEOGCRS["Frame of a ggxf-proj pipeline",DATUM["Not on the Earth",'
    'ELLIPSOID["Sphere",6371000,0]],'
    'CS[ellipsoidal,2],AXIS["latitude",north],AXIS["longitude",east],'
    'ANGLEUNIT["degree",0.0174532925199433]]'
)


def value_count(file: GridFile) -> int:
    return sum(subgrid.width * subgrid.height for subgrid in file.subgrids) * len(file.bands)


def write_geotiff(
    file: GridFile, path: Path, dataset: Dataset, layout: Tiling, progress: Progress
) -> None:
    """For PROJ, holes are +infinity: it mishandles NaN, and any tag that it can read."""
    hole = np.inf if "TYPE" in file.metadata else np.nan
    children = Counter(subgrid.parent for subgrid in file.subgrids)
    layout, strips = tiling_for(file, layout)
    with_holes = set()
    with gdal.session() as rasterio:
        crs = _gdal_crs(rasterio, file.crs)
        for number, subgrid in enumerate(file.subgrids):
            x, y, a, e, b, d = subgrid.affine
            options = _options(file, subgrid, layout, strips[number])
            if number:
                options["append_subdataset"] = "YES"
            try:
                with rasterio.open(
                    path,
                    "w",
                    crs=crs,
                    # GDAL counts from the corner of a pixel, and the node is its centre.
                    transform=rasterio.Affine(a, b, x - (a + b) / 2, d, e, y - (d + e) / 2),
                    nodata=hole if np.isnan(hole) else None,
                    **options,
                ) as raster:
                    _label(raster, file, subgrid, dataset, children[subgrid.name])
                    if _fill(raster, file, subgrid, hole, progress):
                        with_holes.add(number)
            except (rasterio.errors.RasterioError, rasterio._err.CPLE_BaseError) as error:
                cause = error.__cause__ or error
                raise OutputError(f"{path.name}: cannot be written: {cause}") from None
        _check_complete(path, file)
    tag_holes(path, with_holes)


def _options(file: GridFile, subgrid: Subgrid, layout: Tiling, strip: int | None) -> dict[str, Any]:
    options: dict[str, Any] = {
        "driver": "GTiff",
        "width": subgrid.width,
        "height": subgrid.height,
        "count": len(file.bands),
        "dtype": file.dtype,
        "interleave": "pixel" if file.interleaved or len(file.bands) == 1 else "band",
        "photometric": "MINISBLACK",
        "geotiff_version": "1.1",
        "bigtiff": "YES" if value_count(file) * np.dtype(file.dtype).itemsize > 3.9e9 else "NO",
    }
    if strip:
        options |= {"tiled": False, "blockysize": strip}
    else:
        options |= {"tiled": True, "blockxsize": layout.tile, "blockysize": layout.tile}
    if layout.compressed or strip:
        options |= {
            "compress": "deflate",
            "predictor": 3 if file.dtype.startswith("float") else 2,
            "zlevel": DEFLATE_LEVEL,
            # Handing a small tile to one of GDAL's threads costs more than compressing it.
            "num_threads": min(os.cpu_count() or 1, 8) if strip or layout.tile >= 128 else 1,
        }
    return options


def _label(raster: Any, file: GridFile, subgrid: Subgrid, dataset: Dataset, children: int) -> None:
    extent = dataset.attributes.get("contentApplicabilityExtent")
    area = extent.get("extentDescription") if isinstance(extent, dict) else None
    tags = {
        "AREA_OR_POINT": "Point",
        "TIFFTAG_IMAGEDESCRIPTION": file.description,
        "TIFFTAG_COPYRIGHT": copyright_notice(dataset),
        "area_of_use": area,
        "grid_name": subgrid.name,
        "parent_grid_name": subgrid.parent,
        "number_of_nested_grids": children,
        **file.metadata,
    }
    raster.update_tags(**{key: printable(value) for key, value in tags.items() if value})
    for number, band in enumerate(file.bands, start=1):
        raster.set_band_description(number, printable(band.name))
        raster.set_band_unit(number, printable(band.unit))
        raster.update_tags(number, **{key: printable(text) for key, text in band.metadata.items()})
    if file.quantum != 1:
        raster.scales = [file.quantum] * len(file.bands)


def _fill(raster: Any, file: GridFile, subgrid: Subgrid, hole: float, progress: Progress) -> bool:
    """Write the values, and say whether any is infinite.

    While GDAL compresses one part of a large subgrid, a thread reads the next.
    """
    numbers = list(range(1, len(file.bands) + 1))
    parts = [
        (together, window)
        for together in ([numbers] if file.interleaved else [[number] for number in numbers])
        for window in _windows(subgrid, raster.block_shapes[0], len(together))
    ]

    def read(together: list[int], window: tuple[slice, slice]) -> Any:
        block = np.empty((len(together), *window_shape(window)), file.dtype)
        for out, number in zip(block, together, strict=True):
            _store(out, file, file.bands[number - 1], subgrid, window, hole)
        return block

    has_holes = False
    with ThreadPoolExecutor(1) as reader:
        block = read(*parts[0])
        for (together, window), following in zip_longest(parts, parts[1:]):
            ahead = following and reader.submit(read, *following)
            raster.write(block, together, window=tuple((axis.start, axis.stop) for axis in window))
            has_holes |= bool(block.max() == np.inf)
            progress(block.size)
            block = ahead and ahead.result()
    return has_holes


def _windows(subgrid: Subgrid, block: tuple[int, int], bands: int) -> Iterator[tuple[slice, slice]]:
    """Whole blocks, about the same number of values at a time however large the subgrid is."""
    if max(block) > LONG_SIDE:  # One thin block, which GDAL holds while it is filled in parts.
        return _cut(subgrid, LONG_SIDE, LONG_SIDE)
    height = block[0] * max(1, _CHUNK // (bands * block[0] * subgrid.width))
    width = block[1] * max(1, _CHUNK // (bands * height * block[1]) + 1)
    return _cut(subgrid, height, width)


def _cut(subgrid: Subgrid, height: int, width: int) -> Iterator[tuple[slice, slice]]:
    for row in range(0, subgrid.height, height):
        for column in range(0, subgrid.width, width):
            yield (
                slice(row, min(row + height, subgrid.height)),
                slice(column, min(column + width, subgrid.width)),
            )


def _store(
    out: Any, file: GridFile, band: Band, subgrid: Subgrid, window: tuple[slice, slice], hole: float
) -> None:
    if band.parameter is None:
        out[...] = 0
        return
    values = subgrid.read(band.parameter, *window)
    if out.dtype.kind == "i":
        out[...] = np.rint(values * (band.scale / file.quantum))
        return
    with np.errstate(over="ignore"):
        unchanged = (band.scale, band.constant) == (1, 0)
        out[...] = values if unchanged else values.astype(float) * band.scale - band.constant
    if np.isnan(out.max()):
        out[np.isnan(out)] = hole


def _gdal_crs(rasterio: Any, crs: CRS | None) -> Any:
    """The CRS for the GeoTIFF keys. PROJ reads any geographic grid as degrees from Greenwich."""
    if crs is None or (crs.is_geographic and crs.is_derived):
        return rasterio.crs.CRS.from_wkt(_GRID_SPACE)
    is_in_degrees = all(axis.unit_name == "degree" for axis in crs.axis_info[:2])
    if crs.is_geographic and (prime_meridian_of(crs) or not is_in_degrees):
        assert crs.ellipsoid is not None and crs.datum is not None
        definition = CRS(_GRID_SPACE).to_json_dict()
        definition["name"] = f"{crs.name} in degrees from Greenwich"
        definition["datum"] |= {"name": crs.datum.name, "ellipsoid": crs.ellipsoid.to_json_dict()}
        crs = CRS.from_json_dict(definition)
    code = epsg_code(crs)
    try:
        return rasterio.crs.CRS.from_epsg(code) if code else rasterio.crs.CRS.from_wkt(crs.to_wkt())
    except rasterio.errors.CRSError:
        return rasterio.crs.CRS.from_wkt(crs.to_wkt())


def _check_complete(path: Path, file: GridFile) -> None:
    """GDAL writes its last blocks on closing, where a full disk raises no error."""
    last = file.subgrids[-1]
    name = f"GTIFF_DIR:{len(file.subgrids)}:{path.resolve()}"
    with gdal.open_raster(name, FileLocation(path.name)) as raster:
        height, width = raster.block_shapes[0]
        block = f"{(last.width - 1) // width}_{(last.height - 1) // height}"
        offset, size = (
            int(raster.get_tag_item(f"BLOCK_{item}_{block}", "TIFF", raster.count) or 0)
            for item in ("OFFSET", "SIZE")
        )
    if not size or offset + size > path.stat().st_size:
        raise OutputError(f"{path.name}: was not written whole: is the disk full?")
