"""Layers read and written by GDAL in Arrow batches: FlatGeobuf, and a change of format."""

from __future__ import annotations

import json
import re
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from pyproj import CRS

from ggxf_core.crs.identity import epsg_code
from ggxf_core.errors import GgxfError
from ggxf_core.location import FileLocation
from ggxf_core.quoting import quoted
from ggxf_proj.datasets.kind import Label, Work
from ggxf_proj.datasets.vectors import geojson, geopackage, ogr, shapefile
from ggxf_proj.datasets.vectors.formats import FLATGEOBUF, GEOJSON, GEOPACKAGE, SHAPEFILE, Format
from ggxf_proj.datasets.vectors.labels import (
    chosen_layers,
    geojson_member,
    is_dynamic,
    label_of_text,
)
from ggxf_proj.datasets.vectors.vertices import BATCH_FEATURES, Extent, VertexMover, Watched, parsed
from ggxf_proj.datasets.vectors.wkb import CURVES, SURFACES, Geometries
from ggxf_proj.runtime.storage import scratch_folder
from ggxf_proj.verification.second_opinion.comparison import Sample

if TYPE_CHECKING:
    from ggxf_proj.datasets.mover import Mover

_OPEN_OPTIONS = {
    SHAPEFILE: {"ADJUST_GEOM_TYPE": "ALL_SHAPES"},  # By default the first shape decides on M.
    GEOJSON: {"DATE_AS_STRING": "YES"},
}
_TYPE_NAMES = {
    1: "Point",
    2: "LineString",
    3: "Polygon",
    4: "MultiPoint",
    5: "MultiLineString",
    6: "MultiPolygon",
    7: "GeometryCollection",
}
"""The layer types that pyogrio can declare, by their codes in WKB."""
_EPOCH = re.compile(rb"COORDINATEMETADATA\[.*\bEPOCH\[([0-9.]+)\]", re.DOTALL)


@dataclass
class _Layer:
    """What a layer states, and what a first reading of its geometries finds."""

    path: str
    format: Format
    name: str
    place: FileLocation
    label: Label
    number: int = 0
    """Its place among the layers of its file."""
    info: dict[str, Any] = field(default_factory=dict)
    extent: Extent = field(default_factory=Extent)
    types: set[int] = field(default_factory=set)
    outer_types: set[int] = field(default_factory=set)
    count: int = 0
    flat: int = 0
    vertices: int = 0
    empty: int = 0
    has_z: bool = False
    has_m: bool = False
    has_own_ids: bool = False
    kept: dict[int, bytes] = field(default_factory=dict)
    """The geometries of the features whose keys are put here before the reading.

    A key is a feature's number, or its id in a GeoPackage, which gives them in that order.
    """

    def open(self, pyogrio: Any, **options: Any) -> Any:
        """Batches whose first column holds the feature ids, and whose last the geometries."""
        return pyogrio.raw.open_arrow(
            self.path,
            layer=self.number,
            return_fids=True,
            batch_size=BATCH_FEATURES,
            use_pyarrow=True,
            datetime_as_string=True,  # Arrow has one time zone for a whole column.
            **_OPEN_OPTIONS.get(self.format, {}),
            **options,
        )


@contextmanager
def opened(source: Path, given: Format, wanted: Format, work: Work) -> Iterator[TranslatedFile]:
    with scratch_folder() as scratch:
        ogr.check_plain(scratch)
        with ogr.session(work) as pyogrio:
            layer = _find_layer(pyogrio, work, source, given, scratch)
            _survey(pyogrio, layer)
            _refuse_losses(layer, wanted)
            label = replace(layer.label, place=layer.place, bounds=layer.extent.bounds)
            yield TranslatedFile([label], pyogrio, source, layer, wanted, scratch / "output", work)


@dataclass
class TranslatedFile:
    """GDAL writes it in ``folder``, under a plain name."""

    labels: list[Label]
    pyogrio: Any
    source: Path
    layer: _Layer
    wanted: Format
    folder: Path
    work: Work
    samples: list[Sample] = field(default_factory=list)

    def write(self, staged: Path, movers: Sequence[Mover]) -> None:
        (mover,), layer, wanted = movers, self.layer, self.wanted
        self.folder.mkdir()
        written = self.folder / f"layer{wanted.suffixes[0]}"
        shift = VertexMover(mover, self.labels[0], layer.extent, self.work)
        _write(self.pyogrio, layer, shift, written, wanted)
        if layer.format is SHAPEFILE and shapefile.is_multipatch(self.source):
            self.work.tally.note(
                f"{layer.place}: a MultiPatch's strips, fans and rings become triangles and "
                "polygons: only a .shp output keeps its parts as they are"
            )
        if wanted is SHAPEFILE:
            shapefile.write_prj(self.work, written, shift.crs)
        if wanted is GEOPACKAGE and shift.epoch is not None:
            geopackage.state_epoch(written, shift.epoch)
        # GDAL can read the output only here, under its plain name.
        self.samples.append(_compare(self.pyogrio, layer, shift, written, wanted))
        shift.finish(states_epoch=wanted is GEOPACKAGE or _has_epoch_in_wkt(shift, wanted))
        for path in self.folder.iterdir():
            shutil.move(path, staged if path == written else shapefile.part(staged, path.suffix))

    def read_back(self, staged: Path) -> list[Sample]:
        return self.samples


def _find_layer(pyogrio: Any, work: Work, source: Path, given: Format, scratch: Path) -> _Layer:
    plain = scratch / f"input{given.suffixes[0]}"
    layer = _Layer(
        path=str(plain),
        format=given,
        name=source.stem,
        place=work.place,
        label=Label(place=work.place),
    )
    if given is GEOJSON:
        document = geojson.GeoJsonFile(source, work)
        geojson.write_plain_copy(document, plain)
        layer.path, layer.label = f"GeoJSON:{plain}", document.labels[0]
        layer.name = document.name
    else:
        ogr.link(source, plain)
    if given is SHAPEFILE:
        shapefile.check_parts(source, work.place)
        shapefile.name_what_is_left(work, source)
        for suffix in shapefile.READ_SUFFIXES:
            if found := shapefile.beside(source, suffix):
                ogr.link(found, plain.with_suffix(suffix))
        layer.label = shapefile.stated_label(source)
    if given is GEOPACKAGE:
        with geopackage.opened(source, work.place) as database:
            names = [name for name, _ in pyogrio.list_layers(layer.path)]
            chosen = chosen_layers(names, work)
            if len(chosen) != 1:
                raise work.place.unsupported(
                    f"it has {len(names)} layers and tables ({', '.join(map(quoted, names))}), "
                    "and only a .gpkg output holds several: write one, or name one with --layer"
                )
            layer.number = names.index(chosen[0])
            layer.label = geopackage.stated_label(database, chosen[0], work.place)
            left = [quoted(name) for name in names if name not in chosen]
            if others := left + geopackage.other_contents(database):
                work.tally.note(f"{work.place}: only a .gpkg output keeps {', '.join(others)}")
    layer.info = pyogrio.read_info(layer.path, layer=layer.number, **_OPEN_OPTIONS.get(given, {}))
    if layer.info["driver"] != given.driver or layer.info["geometry_type"] is None:
        raise work.place.error(f"this is not a {given.name} with geometries")
    if given is GEOPACKAGE or (given is FLATGEOBUF and layer.info["layer_name"] != plain.stem):
        layer.name = layer.info["layer_name"]
    chosen_layers([layer.name], work)
    if given is FLATGEOBUF:
        if layer.info["crs"]:
            layer.label = label_of_text(layer.info["crs"], work.place)
        layer.label.epoch = _flatgeobuf_epoch(source)
    layer.place = work.place.at("layer", layer.name)
    return layer


def _flatgeobuf_epoch(path: Path) -> float | None:
    """GDAL puts it into the header's WKT, and pyogrio does not pass it on."""
    with path.open("rb") as stream:
        header_size = int.from_bytes(stream.read(12)[8:], "little")
        found = _EPOCH.search(stream.read(header_size))
    return float(found[1]) if found else None


def _batches(reader: Any, place: FileLocation) -> Iterator[Any]:
    try:
        yield from reader
    except OSError as error:
        raise place.error(f"GDAL cannot read it: {quoted(error, 160)}") from None


def _survey(pyogrio: Any, layer: _Layer) -> None:
    with layer.open(pyogrio, columns=[]) as (_, reader):
        for batch in _batches(reader, layer.place):
            ids, blobs = batch.columns[0].to_pylist(), batch.columns[-1].to_pylist()
            geometries = parsed(blobs, ids, layer.place)
            layer.extent.add(geometries.points)
            layer.types |= geometries.types
            layer.outer_types |= geometries.outer_types
            layer.flat += int(np.isnan(geometries.points[2]).sum())
            layer.has_z |= geometries.has_z
            layer.has_m |= geometries.has_m
            layer.empty += len(blobs) - blobs.count(None) - len(np.unique(geometries.owners))
            if layer.format is SHAPEFILE and None in blobs:
                absent = [fid for fid, blob in zip(ids, blobs, strict=True) if blob is None]
                shapefile.check_null_shapes(Path(layer.path), absent, layer.place)
            # A GeoPackage counts its features from 1, and the other formats from 0.
            first = layer.count + (1 if layer.format is GEOPACKAGE else 0)
            layer.has_own_ids |= ids != list(range(first, first + len(ids)))
            keys = ids if layer.format is GEOPACKAGE else range(layer.count, layer.count + len(ids))
            if layer.kept:
                layer.kept |= {
                    key: blob for key, blob in zip(keys, blobs, strict=True) if key in layer.kept
                }
            layer.count += len(ids)
            layer.vertices += geometries.owners.size
    if layer.format is FLATGEOBUF and layer.count < layer.info["features"]:
        raise layer.place.error(f"it is cut short after {layer.count:,} features")


def _refuse_losses(layer: _Layer, wanted: Format) -> None:
    if layer.has_m and not wanted.holds_measures:
        lost = "M values"
    elif layer.types & CURVES and not wanted.holds_curves:
        lost = "curves"
    elif layer.types & SURFACES and not wanted.holds_curves:
        lost = "TINs and polyhedral surfaces"
    else:
        return
    raise layer.place.unsupported(f"a {wanted.name} would lose its {lost}: write a .gpkg")


def _geometry_type(layer: _Layer, wanted: Format) -> str:
    """The type to declare. GDAL fits the geometries to it, so it must have their Z and M."""
    if wanted is SHAPEFILE:
        return "Unknown"  # _layer_options settles it.
    if not layer.types:
        return str(layer.info["geometry_type"])
    name = _TYPE_NAMES.get(min(layer.outer_types)) if len(layer.outer_types) == 1 else None
    if name is None:
        # A GeoPackage takes any geometry in such a layer, but FlatGeobuf would drop Z and M.
        return ogr.MIXED_TYPES[layer.has_z, layer.has_m][0] if wanted is FLATGEOBUF else "Unknown"
    if layer.has_m and layer.has_z:
        return f"Measured 3D {name}"
    if layer.has_m:
        return "PointM" if name == "Point" else f"Measured {name}"
    return f"{name} Z" if layer.has_z else name


def _layer_options(layer: _Layer, wanted: Format, crs: CRS) -> dict[str, str]:
    if wanted is GEOJSON:
        # Seventeen figures give back the very same double.
        label = json.dumps({"crs": geojson_member(crs)})
        return {"SIGNIFICANT_FIGURES": "17", "FOREIGN_MEMBERS_COLLECTION": label}
    if wanted is FLATGEOBUF:
        # An index would sort the features, hold them all in memory, and refuse null geometries.
        return {"SPATIAL_INDEX": "NO"}
    if wanted is SHAPEFILE:
        shape = shapefile.shape_for(layer.types, layer.has_z, layer.has_m, layer.place)
        return {"SHPT": shape} if shape else {}
    return {}


def _has_epoch_in_wkt(shift: VertexMover, wanted: Format) -> bool:
    """A FlatGeobuf has no other place for it, and PROJ refuses such WKT of a static CRS."""
    return wanted is FLATGEOBUF and shift.epoch is not None and is_dynamic(shift.crs)


def _write(pyogrio: Any, layer: _Layer, shift: VertexMover, path: Path, wanted: Format) -> None:
    import pyarrow

    crs, code = shift.crs, epsg_code(shift.crs, any_axis_order=True)
    options = _layer_options(layer, wanted, crs)
    raised: list[BaseException] = []
    with layer.open(pyogrio) as (_, reader):
        id_field, *fields, _ = reader.schema
        taken = {item.name.lower() for item in fields}
        geometry_name = _free_name("geom", taken)
        keeps_ids = layer.has_own_ids and wanted in (GEOPACKAGE, GEOJSON)
        id_name = _free_name("fid", taken)
        if wanted is GEOPACKAGE:
            options |= {"FID": id_name, "GEOMETRY_NAME": geometry_name}
        elif keeps_ids:
            options["ID_FIELD"] = id_name
        elif layer.has_own_ids:
            shift.work.tally.note(f"{layer.place}: a {wanted.name} numbers its features afresh")
        if keeps_ids:
            fields.insert(0, pyarrow.field(id_name, id_field.type))
        schema = pyarrow.schema([*fields, pyarrow.field(geometry_name, pyarrow.binary())])

        def moved_batches() -> Iterator[Any]:
            try:
                for batch in _batches(reader, layer.place):
                    ids = batch.columns[0].to_pylist()
                    geometries = parsed(batch.columns[-1].to_pylist(), ids, layer.place)
                    moved, kept = shift.move(geometries.points, geometries.owners, ids)
                    blobs = pyarrow.array(geometries.with_points(moved), pyarrow.binary())
                    columns = [*batch.columns[0 if keeps_ids else 1 : -1], blobs]
                    yield pyarrow.record_batch(columns, schema=schema).filter(pyarrow.array(kept))
                    shift.work.advance(len(ids) / layer.count)
            except (GgxfError, KeyboardInterrupt) as error:
                raised.append(error)  # On its way through Arrow and GDAL it would lose its type.

        label = f"EPSG:{code}" if code else crs.to_wkt()
        if _has_epoch_in_wkt(shift, wanted):
            label = f"COORDINATEMETADATA[{crs.to_wkt()},EPOCH[{shift.epoch}]]"
        pyogrio.raw.write_arrow(
            pyarrow.RecordBatchReader.from_batches(schema, moved_batches()),
            str(path),
            layer=layer.name,
            driver=wanted.driver,
            geometry_name=geometry_name,
            geometry_type=_geometry_type(layer, wanted),
            crs=label if wanted in (GEOPACKAGE, FLATGEOBUF) else None,
            encoding="UTF-8" if wanted is SHAPEFILE else None,
            dataset_metadata=layer.info["dataset_metadata"],
            layer_metadata=_metadata(layer.info),
            layer_options=options,
        )
    if raised:
        raise raised[0]


def _compare(pyogrio: Any, layer: _Layer, shift: VertexMover, path: Path, wanted: Format) -> Sample:
    """Read the output back: refuse lost features and vertices, and name all other changes."""
    place, note = layer.place, shift.work.tally.note
    back = _Layer(path=str(path), format=wanted, name=layer.name, place=place, label=layer.label)
    back.info = pyogrio.read_info(back.path, layer=0, **_OPEN_OPTIONS.get(wanted, {}))

    def key_of(item: Watched) -> int:
        if wanted is not GEOPACKAGE:
            return item.number
        return int(item.feature_id) if layer.has_own_ids else item.number + 1

    back.kept = {key_of(item): b"" for item in shift.watched}
    _survey(pyogrio, back)
    lost_axis = (layer.has_z and not back.has_z) or (layer.has_m and not back.has_m)
    lost_vertices = back.vertices < shift.kept_vertices
    if back.count != layer.count - shift.dropped or lost_vertices or (lost_axis and back.vertices):
        raise place.unsupported(
            f"as a {wanted.name} it would lose features, vertices, Z or M values: write a .gpkg"
        )
    if layer.flat and back.has_z and not back.flat:
        raise place.unsupported(
            f"a {wanted.name} would give a height of 0 to the features that have no Z: "
            "write a .gpkg"
        )
    if back.empty < layer.empty:
        note(f"{place}: empty geometries written as null: {layer.empty - back.empty:,}")
    if wanted is FLATGEOBUF and layer.info["capabilities"]["fast_spatial_filter"]:
        note(f"{place}: the output has no spatial index, which would change the features' order")
    before, after = _field_types(layer.info), _field_types(back.info)
    for name, kind in before.items():
        if back.count and after.get(name) != kind:
            change = f"becomes {after[name]}" if name in after else "is renamed or left out"
            note(f"{place}: in a {wanted.name} the field {quoted(name)} ({kind}) {change}")
    stated = {**(layer.info["dataset_metadata"] or {}), **_metadata(layer.info)}
    kept = {**(back.info["dataset_metadata"] or {}), **_metadata(back.info)}
    if lost := sorted(set(stated) - set(kept)):
        note(f"{place}: a {wanted.name} does not keep the metadata {', '.join(map(quoted, lost))}")
    crs = CRS(back.info["crs"]) if back.info["crs"] else None
    return shift.sample(lambda item: Geometries([back.kept[key_of(item)]]).points, crs)


def _field_types(info: dict[str, Any]) -> dict[str, str]:
    columns = zip(info["fields"], info["ogr_types"], info["ogr_subtypes"], strict=True)
    return {
        name: kind.removeprefix("OFT") if subtype == "OFSTNone" else subtype.removeprefix("OFST")
        for name, kind, subtype in columns
    }


def _metadata(info: dict[str, Any]) -> dict[str, str]:
    stated = info["layer_metadata"] or {}
    return {key: value for key, value in stated.items() if key != "DBF_DATE_LAST_UPDATE"}


def _free_name(name: str, taken: set[str]) -> str:
    while name in taken:
        name += "_"
    return name
