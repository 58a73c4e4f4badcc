"""The labels that PROJ-data asks of a TIFF, beyond those that every bundle's has."""

from contextlib import suppress
from dataclasses import replace
from datetime import datetime

from pyproj import CRS

from ggxf_core.areas.extents import geographic_bounds
from ggxf_core.crs.axes import Axes, vertical_part
from ggxf_core.crs.datums import registered_crs, registered_datum
from ggxf_core.crs.identity import epsg_code
from ggxf_core.model.dataset import Dataset
from ggxf_core.standard.epochs import parse_date
from proj_pipelines.chosen_crs import with_crs_tags
from proj_pipelines.plain.refusals import no_plain_form
from proj_pipelines.plan import Band, GridFile

_EARLIEST = datetime(1980, 1, 1)
"""The first date that PROJ-data accepts. It stands for none: a clock would change the bytes."""
_ACCURACIES = ("latitude_offset_accuracy", "longitude_offset_accuracy")
"""In the order of NTv2, after the offsets."""


def labelled(file: GridFile, dataset: Dataset) -> GridFile:
    """The file with a date, an area, and CRSs of the kinds that its TYPE requires."""
    kind = file.metadata["TYPE"]
    ends = {"source": dataset.source, "target": dataset.target}
    crss = {role: _crs_for(kind, axes) for role, axes in ends.items() if axes}
    metadata = with_crs_tags(file.metadata, crss) | {
        "TIFFTAG_DATETIME": f"{_date(dataset):%Y:%m:%d %H:%M:%S}",
        "area_of_use": _area(dataset),
    }
    bands = file.bands
    if bands[0].name == "latitude_offset":
        bands = _as_in_ntv2(bands, dataset)
    appended = tuple(labelled(part, dataset) for part in file.appended)
    return replace(file, metadata=metadata, bands=bands, appended=appended)


def code_warnings(dataset: Dataset) -> list[str]:
    """A warning for each CRS without an EPSG code. A projected master file cannot do without."""
    warnings = []
    for role, axes in (("source", dataset.source), ("target", dataset.target)):
        if axes is None or epsg_code(axes.crs):
            continue
        if dataset.content == "deformationModel" and axes.kind == "projected":
            if not epsg_code(axes.horizontal):
                cause = f"a master file needs the EPSG code of its {role} CRS"
                raise no_plain_form(dataset, cause, f"Name it with --{role}-crs")
        elif not axes.crs.is_compound:
            warnings.append(f"the {role} CRS has no EPSG code: name it with --{role}-crs")
    return warnings


def _date(dataset: Dataset) -> datetime:
    with suppress(ValueError):
        return max(parse_date(dataset.text("publicationDate")).replace(tzinfo=None), _EARLIEST)
    return _EARLIEST


def _area(dataset: Dataset) -> str:
    extent = dataset.attributes.get("contentApplicabilityExtent")
    if isinstance(extent, dict) and str(extent.get("extentDescription") or "").strip():
        return str(extent["extentDescription"]).strip()
    return "Longitude {0:g} to {2:g}, latitude {1:g} to {3:g}".format(*geographic_bounds(dataset))


def _crs_for(kind: str, axes: Axes) -> CRS:
    if kind == "GEOCENTRIC_TRANSLATION" and axes.kind != "geocentric":
        return _geocentric(axes.horizontal)
    if kind.startswith("VERTICAL_OFFSET"):
        return vertical_part(axes.crs) or axes.crs
    if kind == "GEOGRAPHIC_3D_OFFSET" and len(axes.roles) == 2:
        return axes.horizontal.to_3d()
    return axes.crs


def _geocentric(crs: CRS) -> CRS:
    """The geocentric CRS on the same datum: EPSG's, if it has one."""
    datum = registered_datum(crs)
    if datum and (known := registered_crs(datum, "geocentric")):
        return known
    own = crs.to_json_dict()
    content = {key: own[key] for key in ("name", "datum", "datum_ensemble") if key in own}
    system = CRS.from_epsg(4978).to_json_dict()["coordinate_system"]
    return CRS.from_json_dict(content | {"type": "GeodeticCRS", "coordinate_system": system})


def _as_in_ntv2(bands: tuple[Band, ...], dataset: Dataset) -> tuple[Band, ...]:
    """Accuracies straight after the offsets, and in one of the two units that PROJ names."""
    accuracies = []
    for name in _ACCURACIES:
        for band in (band for band in bands if band.name == name):
            unit = dataset.parameters[band.parameter or ""].unit
            if unit.quantity == "length":
                band = replace(band, unit="metre", scale=unit.scale("length"))
            elif unit.quantity == "angle" and band.unit != "arc-second":
                band = replace(band, unit="arc-second", scale=unit.scale("angle") * 3600)
            accuracies.append(band)
    offsets = [band for band in bands if band.name.endswith("_offset")]
    placed = {band.name for band in offsets + accuracies}
    return (*offsets, *accuracies, *(band for band in bands if band.name not in placed))
