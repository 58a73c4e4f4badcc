"""GeoJSON to GeoJSON: only positions, bounding boxes and the ``crs`` member change.

GDAL would force one type on each property, drop foreign members, and fetch a linked CRS.
"""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

import numpy as np
from pyproj import CRS

from ggxf_core.arrays import Floats
from ggxf_core.location import FileLocation
from ggxf_proj.datasets.kind import Label, Work
from ggxf_proj.datasets.vectors.json_stream import members
from ggxf_proj.datasets.vectors.labels import chosen_layers, geojson_member, label_of_text
from ggxf_proj.datasets.vectors.vertices import Extent, VertexMover, Watched, batches
from ggxf_proj.verification.second_opinion.comparison import Sample

if TYPE_CHECKING:
    from ggxf_proj.datasets.mover import Mover

Json = dict[str, Any]

_DEFAULT_CRS = 4979
"""RFC 7946: WGS 84, with ellipsoidal heights."""
_DEPTHS = {
    "Point": 0,
    "MultiPoint": 1,
    "LineString": 1,
    "MultiLineString": 2,
    "Polygon": 2,
    "MultiPolygon": 3,
}
"""How many arrays lie around each position."""
_GEOMETRY_MEMBERS = {"coordinates", "geometries", "base", "prisms"}
"""A geometry of GeoJSON or JSON-FG has one of these."""
_ENCODER = json.JSONEncoder(ensure_ascii=False, check_circular=False)


class GeoJsonFile:
    """A file that has been read through once: a collection, or one feature or geometry."""

    def __init__(self, path: Path, work: Work):
        self.work, self.path, self.place = work, path, work.place
        self.members: Json = {}
        self.extent, self.count = Extent(), 0
        self.has_measures = False
        self._survey(self._items())
        if not self.is_collection:
            self._survey(self.features())
        if "coordRefSys" in self.members:
            raise self.place.unsupported("this is JSON-FG; `ogr2ogr` turns it into a GeoPackage")
        self.name = str(self.members.get("name") or path.stem)
        chosen_layers([self.name], work)
        self.labels = [self._label()]

    @property
    def is_collection(self) -> bool:
        return "features" in self.members

    def features(self) -> Iterator[tuple[Any, int]]:
        """Each feature, and its length in characters."""
        if self.is_collection:
            yield from self._items()
            return
        alone = {name: value for name, value in self.members.items() if name != "crs"}
        yield alone if "geometry" in alone else {"geometry": alone}, self.path.stat().st_size

    def _label(self) -> Label:
        label = Label(place=self.place, bounds=self.extent.bounds)
        match self.members.get("crs", "absent"):
            case "absent":
                # Many files are on another datum without saying so, and some are projected.
                if not label.bounds or max(abs(label.bounds[1]), abs(label.bounds[3])) <= 90:
                    label.crs = CRS.from_epsg(_DEFAULT_CRS)
                    label.assumption = (
                        f"{self.place}: it states no CRS, so it is taken as GeoJSON's default, "
                        "WGS 84 with ellipsoidal heights; --from names another"
                    )
            case {"type": "name", "properties": {"name": str(name)}}:
                label = replace(label_of_text(name, self.place), bounds=label.bounds)
            case {"type": "EPSG", "properties": {"code": code}}:
                label = replace(label_of_text(f"EPSG:{code}", self.place), bounds=label.bounds)
            case other if other is not None:
                cause = "its crs member is not a name, and a link is never followed"
                label.crs_fault = self.place.error(cause)
        return label

    def _items(self) -> Iterator[tuple[Any, int]]:
        for name, value, size in members(self.path, self.place):
            if name is None:
                yield value, size
            else:
                self.members[name] = value

    def _survey(self, features: Iterator[tuple[Any, int]]) -> None:
        for batch in batches(features, lambda item: item[1]):
            positions: list[list[float]] = []
            for feature, _ in batch:
                positions += _positions(feature, self.place, self.count)
                self.count += 1
            self.has_measures |= max(map(len, positions), default=0) > 3
            self.extent.add(_points(positions))

    def write(self, staged: Path, movers: Sequence[Mover]) -> None:
        self._shift = shift = VertexMover(movers[0], self.labels[0], self.extent, self.work)
        crs, box = geojson_member(shift.crs), _Box(self.members.get("bbox"), shift.crs)
        with _created(staged) as stream:
            if self.is_collection:
                head = {"type": "FeatureCollection"} | self.members | {"crs": crs}
                head = {
                    name: value for name, value in head.items() if name not in ("bbox", "features")
                }
                _write_collection(stream, head, _moved(self, shift, box))
                if "bbox" in self.members and shift.extent.bounds:
                    stream.write(f', "bbox": {_text(box.renewed())}')
                stream.write("}\n")
            else:
                moved = list(_moved(self, shift, box))
                if not moved:
                    raise self.place.error("its only feature cannot be transformed")
                alone = moved[0] if "geometry" in self.members else moved[0]["geometry"]
                stream.write(_text(alone | {"crs": crs}) + "\n")
        shift.finish(states_epoch=False)

    def read_back(self, staged: Path) -> list[Sample]:
        """A collection is written with its head on the first line, and a feature on each other."""
        wanted = {item.number for item in self._shift.watched}
        with staged.open("rb") as stream:
            first = stream.readline()
            lines = {number: line for number, line in enumerate(stream) if number in wanted}
        head = json.loads(first + b"]}" if self.is_collection else first)

        def vertices_of(item: Watched) -> Floats:
            if not self.is_collection:
                return _points(_within(head.get("geometry", head | {"crs": None})))
            feature = json.loads(lines[item.number].rstrip(b",\n"))
            return _points(_within(feature["geometry"]))

        return [self._shift.sample(vertices_of, CRS(head["crs"]["properties"]["name"]))]


def write_plain_copy(document: GeoJsonFile, path: Path) -> None:
    """Write only what GDAL is to read, so that no member can lead it to another place."""
    if document.has_measures:
        raise document.place.unsupported(
            "only a GeoJSON output keeps positions that have more than three numbers"
            ": write a .geojson"
        )
    foreign = set(document.members) if document.is_collection else set()

    def plain_geometry(geometry: Json | None) -> Json | None:
        if geometry is None:
            return None
        foreign.update(geometry)
        if geometry["type"] == "GeometryCollection":
            parts = [plain_geometry(part) for part in geometry["geometries"]]
            return {"type": "GeometryCollection", "geometries": parts}
        return {"type": geometry["type"], "coordinates": geometry["coordinates"]}

    def plain_features() -> Iterator[Json]:
        for feature, _ in document.features():
            foreign.update(feature)
            kept = {name: feature[name] for name in ("id", "properties") if name in feature}
            yield {"type": "Feature", **kept, "geometry": plain_geometry(feature["geometry"])}

    with _created(path) as stream:
        _write_collection(stream, {"type": "FeatureCollection"}, plain_features())
        stream.write("}\n")
    foreign -= {"type", "name", "crs", "bbox", "features", "id", "properties"}
    foreign -= {"geometry", "geometries", "coordinates"}
    if foreign:
        document.work.tally.note(
            f"{document.place}: only a GeoJSON output keeps the members {_text(sorted(foreign))}"
        )


def _moved(document: GeoJsonFile, shift: VertexMover, box: _Box) -> Iterator[Json]:
    done = 0
    for batch in batches(document.features(), lambda item: item[1]):
        features = [feature for feature, _ in batch]
        each = [_positions(item, shift.place, at) for at, item in enumerate(features, done)]
        ids = [item.get("id", at) for at, item in enumerate(features, done)]
        positions = list(chain.from_iterable(each))
        owners = np.repeat(np.arange(len(each)), [len(group) for group in each])
        moved, kept = shift.move(_points(positions), owners, ids)
        box.add(moved[:, kept[owners]])
        for position, x, y, z in zip(positions, *moved.tolist(), strict=True):
            position[0], position[1] = x, y
            if len(position) > 2:
                position[2] = z
        for at in np.flatnonzero(kept):
            _renew_bbox(features[at], shift.crs)
            yield features[at]
        done += len(features)
        shift.work.advance(len(features) / document.count)


def _positions(feature: Any, place: FileLocation, number: int) -> list[list[float]]:
    """The very lists that hold a feature's positions, so that they can be changed in place."""
    try:
        if feature.get("crs") is not None or "coordRefSys" in feature:
            raise ValueError("it has a CRS of its own")
        other = feature.get("place")
        if isinstance(other, dict) and "type" in other and other.keys() & _GEOMETRY_MEMBERS:
            raise ValueError("its place is a second geometry, as in JSON-FG, and would go stale")
        return _within(feature["geometry"])
    except ValueError as error:
        cause = str(error)
    except (AttributeError, KeyError, TypeError, RecursionError):
        cause = "it is not a GeoJSON feature with a valid geometry"
    raise place.at(f"feature {number}").error(cause)


def _within(geometry: Json | None) -> list[list[float]]:
    if geometry is None:
        return []
    if geometry.get("crs") is not None:
        raise ValueError("its geometry has a crs member of its own")
    if geometry["type"] == "GeometryCollection":
        return [position for part in geometry["geometries"] for position in _within(part)]
    positions = [geometry["coordinates"]]
    for _ in range(_DEPTHS[geometry["type"]]):
        positions = list(chain.from_iterable(positions))
    if [] in positions:
        positions = [position for position in positions if position != []]
    lengths = set(map(len, positions))
    # What follows the third number may be anything.
    heads = positions if lengths <= {2, 3} else [position[:3] for position in positions]
    if lengths & {0, 1} or not set(map(type, chain.from_iterable(heads))) <= {int, float}:
        raise ValueError("a position is not two or three numbers")
    return positions


def _points(positions: list[list[float]]) -> Floats:
    if set(map(len, positions)) != {3}:
        positions = [[*position, np.nan][:3] for position in positions]
    return np.fromiter(chain.from_iterable(positions), float).reshape(-1, 3).T.copy()


def _renew_bbox(item: Json | None, crs: CRS) -> None:
    """Of a feature or geometry, and of those within it."""
    if item is None:
        return
    is_feature = "geometry" in item
    if is_feature:
        _renew_bbox(item["geometry"], crs)
    elif item["type"] == "GeometryCollection":
        for part in item["geometries"]:
            _renew_bbox(part, crs)
    if "bbox" in item:
        box = _Box(item["bbox"], crs)
        box.add(_points(_within(item["geometry"] if is_feature else item)))
        item["bbox"] = box.renewed()
        if not item["bbox"]:
            del item["bbox"]


class _Box:
    """A new ``bbox``. One that crosses 180° has its west above its east (RFC 7946, 5.2)."""

    def __init__(self, old: Any, crs: CRS):
        self._has_heights = isinstance(old, list) and len(old) >= 6
        self._all, self._before, self._beyond = Extent(), Extent(), Extent()
        # A meridian that the old box leaves out parts the longitudes before 180° from the others.
        self._parting = -np.inf
        with suppress(TypeError, LookupError):
            west, east = old[0], old[len(old) // 2]
            if west > east and crs.is_geographic:
                self._parting = (west + east) / 2

    def add(self, points: Floats) -> None:
        self._all.add(points)
        if np.isfinite(self._parting):
            self._before.add(points[:, points[0] >= self._parting])
            self._beyond.add(points[:, points[0] < self._parting])

    def renewed(self) -> list[float]:
        """Empty if there are no positions."""
        low, high = self._all.low.tolist(), self._all.high.tolist()
        if self._before.bounds and self._beyond.bounds:
            low[0], high[0] = self._before.bounds[0], self._beyond.bounds[2]
        axes = 3 if self._has_heights and np.isfinite(low[2]) else 2
        return [*low[:axes], *high[:axes]] if self._all.bounds else []


def _write_collection(stream: TextIO, head: Json, features: Iterator[Json]) -> None:
    """All but the closing brace, for more members may follow."""
    stream.write(_text(head).removesuffix("}") + ', "features": [')
    separator = "\n"
    for feature in features:
        stream.write(separator + _text(feature))
        separator = ",\n"
    stream.write("\n]")


def _created(path: Path) -> TextIO:
    # Half a surrogate pair has no UTF-8, and so becomes the JSON escape that it was.
    return path.open("w", encoding="utf-8", errors="backslashreplace", newline="\n")


def _text(value: object) -> str:
    return _ENCODER.encode(value)
