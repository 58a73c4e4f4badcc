"""GeoPackage to GeoPackage: only geometries and their labels change, in a copy of the database.

A copy through GDAL would lose constraints, indexes, views, relations and rasters.
"""

from __future__ import annotations

import sqlite3
import struct
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from pyproj import CRS

from ggxf_core.arrays import Floats
from ggxf_core.crs.identity import epsg_code
from ggxf_core.location import FileLocation
from ggxf_core.quoting import quoted
from ggxf_proj.datasets.kind import Label, Work
from ggxf_proj.datasets.statements import with_citation
from ggxf_proj.datasets.vectors.labels import agreed, chosen_layers, faithful_wkt, label_of_text
from ggxf_proj.datasets.vectors.vertices import Extent, VertexMover, Watched, batches, parsed
from ggxf_proj.datasets.vectors.wkb import Geometries
from ggxf_proj.verification.second_opinion.comparison import Sample

if TYPE_CHECKING:
    from ggxf_proj.datasets.mover import Mover

# A geometry starts with "GP", a version, flags, an SRS id and an envelope (GeoPackage 2.1.3).
_HEADER = 8
_ENVELOPE_BYTES = {0: 0, 1: 32, 2: 48, 3: 48, 4: 64}
_LITTLE_ENDIAN, _XY_ENVELOPE, _EMPTY, _EXTENDED = 0x01, 0x02, 0x10, 0x20
_UNDEFINED_SRS = {-1, 0, 99999}
"""The standard's two undefined systems, and GDAL's."""
_FIRST_OWN_SRS = 100_000
"""Where GDAL, too, starts to number the systems that have no code."""
_WKT2 = "definition_12_063"


@contextmanager
def opened(path: Path, place: FileLocation) -> Iterator[sqlite3.Connection]:
    """The input, read only."""
    # Without a write-ahead log to read, "immutable" keeps SQLite from making one beside the input.
    has_log = any(Path(f"{path.resolve()}-{end}").exists() for end in ("wal", "journal"))
    uri = f"{path.resolve().as_uri()}?{'mode=ro' if has_log else 'immutable=1'}"
    try:
        with closing(sqlite3.connect(uri, uri=True)) as database:
            database.execute("PRAGMA trusted_schema = OFF")
            if not _columns(database, "gpkg_contents"):
                raise place.unsupported("this SQLite database is not a GeoPackage")
            if not _columns(database, "gpkg_geometry_columns") or not _layers(database):
                raise place.unsupported(
                    "it has no layer of geometries; `gdal_translate` turns a raster into a GeoTIFF"
                )
            yield database
    except sqlite3.Error as error:
        raise place.error(f"SQLite cannot read or copy it: {quoted(error, 160)}") from None


def stated_label(database: sqlite3.Connection, table: str, place: FileLocation) -> Label:
    """What a layer's code, WKT and name of its CRS say, and its coordinate epoch."""
    cursor = database.execute(
        "SELECT s.* FROM gpkg_spatial_ref_sys s JOIN gpkg_geometry_columns USING (srs_id) "
        "WHERE table_name = ?",
        (table,),
    )
    row = dict(zip((item[0] for item in cursor.description), cursor.fetchone() or (), strict=False))
    if not row or row["srs_id"] in _UNDEFINED_SRS:
        return Label(place=place)
    texts = [str(text) for text in (row.get(_WKT2), row["definition"]) if text]
    text = next((text for text in texts if text != "undefined"), None)
    label = label_of_text(text, place) if text else Label(place=place)
    if str(row["organization"]).upper() == "EPSG":
        # The code comes first, as in GDAL: WKT 1 cannot state all that it stands for.
        code = f"EPSG:{row['organization_coordsys_id']}"
        if (coded := label_of_text(code, place)).crs:
            label = agreed(coded, label, f"its code {code} and its WKT")
    return replace(with_citation(label, str(row.get("srs_name"))), epoch=row.get("epoch"))


def state_epoch(path: Path, epoch: float) -> None:
    """Of a new file's one layer. GDAL leaves it out for some CRSs that have no code."""
    with closing(sqlite3.connect(path)) as database, database:
        _allow_wkt2(database)
        _allow_epochs(database)
        database.execute(
            "UPDATE gpkg_spatial_ref_sys SET epoch = ? "
            "WHERE srs_id IN (SELECT srs_id FROM gpkg_geometry_columns)",
            (epoch,),
        )


def other_contents(database: sqlite3.Connection) -> list[str]:
    """The rasters, and whatever else is neither a layer nor a table of attributes."""
    query = "SELECT table_name, data_type FROM gpkg_contents"
    rows = database.execute(f"{query} WHERE data_type NOT IN ('features', 'attributes')")
    return [f"{quoted(name)} ({kind})" for name, kind in rows]


class GeoPackageFile:
    """Its labels are those of its tables of geometries. Views take theirs from those."""

    def __init__(self, database: sqlite3.Connection, work: Work):
        self._database, self._work = database, work
        query = "SELECT name FROM sqlite_master WHERE type = 'view'"
        views = {name for (name,) in database.execute(query)}
        self._views = [layer for layer in _layers(database) if layer[0] in views]
        tables = {table: column for table, column in _layers(database) if table not in views}
        self._tables = [(table, tables[table]) for table in chosen_layers(list(tables), work)]
        self._left = [quoted(name) for name in tables if name not in dict(self._tables)]
        self._extents: list[Extent] = []
        self._features = 0
        self._shifts: list[VertexMover] = []
        self.labels = [self._surveyed(*layer) for layer in self._tables]

    def _surveyed(self, table: str, column: str) -> Label:
        place = self._work.place.at("layer", table)
        extent = Extent()  # The stated one is only informative, and often stale.
        for ids, geometries in _read(self._database, table, column, place):
            extent.add(geometries.points)
            self._features += len(ids)
        self._extents.append(extent)
        return replace(stated_label(self._database, table, place), bounds=extent.bounds)

    def write(self, staged: Path, movers: Sequence[Mover]) -> None:
        original, work = self._database, self._work
        with closing(sqlite3.connect(staged)) as copy:
            original.backup(copy)
            # The copy is thrown away on any failure, so it needs no journal.
            for setting in ("trusted_schema", "journal_mode", "synchronous"):
                copy.execute(f"PRAGMA {setting} = OFF")
            # Triggers would change other data, and call functions that only GDAL has.
            triggers = copy.execute("SELECT name, sql FROM sqlite_master WHERE type = 'trigger'")
            definitions = dict(triggers.fetchall())
            for name in definitions:
                copy.execute(f"DROP TRIGGER {_name(name)}")
            for (table, column), label, extent, mover in zip(
                self._tables, self.labels, self._extents, movers, strict=True
            ):
                self._shifts.append(shift := VertexMover(mover, label, extent, work))
                _transform_table(shift, original, copy, table, column, self._features)
            for view, column in self._views:
                _label_view(work, original, copy, view, column)
            for definition in definitions.values():
                copy.execute(definition)
            copy.commit()
        if others := self._left + other_contents(original):
            work.tally.note(f"{work.place}: copied but NOT transformed: {', '.join(others)}")

    def read_back(self, staged: Path) -> list[Sample]:
        with closing(sqlite3.connect(staged)) as database:
            pairs = zip(self._tables, self._shifts, strict=True)
            return [_sample(database, table, column, shift) for (table, column), shift in pairs]


def _sample(database: sqlite3.Connection, table: str, column: str, shift: VertexMover) -> Sample:
    def vertices_of(item: Watched) -> Floats:
        query = f"SELECT CAST({_name(column)} AS BLOB) FROM {_name(table)} WHERE rowid = ?"
        (blob,) = database.execute(query, (item.feature_id,)).fetchone()
        return Geometries([_without_header(blob)]).points

    return shift.sample(vertices_of, stated_label(database, table, shift.place).crs)


def _transform_table(
    shift: VertexMover,
    original: sqlite3.Connection,
    copy: sqlite3.Connection,
    table: str,
    column: str,
    features: int,
) -> None:
    """``features`` counts those of all layers."""
    srs = _register(copy, shift.crs, shift.epoch)
    index = f"rtree_{table}_{column}"
    moves_index = bool(_columns(copy, index)) and not shift.mover.keeps_position
    for ids, geometries in _read(original, table, column, shift.place):
        moved, kept = shift.move(geometries.points, geometries.owners, ids)
        boxes = _envelopes(geometries, moved, len(ids))
        rows = zip(ids, geometries.with_points(moved), boxes, kept.tolist(), strict=True)
        changed = [(fid, wkb, box) for fid, wkb, box, is_kept in rows if is_kept and wkb]
        copy.executemany(
            f"UPDATE {_name(table)} SET {_name(column)} = ? WHERE rowid = ?",
            [(_header(srs, box) + wkb, fid) for fid, wkb, box in changed],
        )
        if moves_index:
            copy.executemany(
                f"INSERT OR REPLACE INTO {_name(index)} VALUES (?, ?, ?, ?, ?)",
                [(fid, *box) for fid, _, box in changed if box],
            )
        if not kept.all():
            _delete(copy, table, index, [ids[at] for at in np.flatnonzero(~kept)])
        shift.work.advance(len(ids) / features)
    _label(copy, table, srs, shift.extent)
    shift.finish(states_epoch=True)


def _read(
    database: sqlite3.Connection, table: str, column: str, place: FileLocation
) -> Iterator[tuple[list[int], Geometries]]:
    rows = database.execute(f"SELECT rowid, CAST({_name(column)} AS BLOB) FROM {_name(table)}")
    for batch in batches(rows, lambda row: len(row[1] or b"")):
        ids = [fid for fid, _ in batch]
        yield ids, parsed([_without_header(blob) for _, blob in batch], ids, place)


def _without_header(blob: bytes | None) -> bytes | None:
    """The WKB. What is not a standard geometry gives no bytes, which counts as damaged."""
    if blob is None:
        return None
    if len(blob) < _HEADER or blob[:2] != b"GP" or blob[3] & _EXTENDED:
        return b""
    return blob[_HEADER + _ENVELOPE_BYTES.get(blob[3] >> 1 & 7, len(blob)) :]


def _header(srs: int, box: list[float] | None) -> bytes:
    if box is None:
        return struct.pack("<2sBBi", b"GP", 0, _LITTLE_ENDIAN | _EMPTY, srs)
    if box[0] == box[1] and box[2] == box[3]:
        return struct.pack("<2sBBi", b"GP", 0, _LITTLE_ENDIAN, srs)
    return struct.pack("<2sBBi4d", b"GP", 0, _LITTLE_ENDIAN | _XY_ENVELOPE, srs, *box)


def _envelopes(geometries: Geometries, points: Floats, count: int) -> list[list[float] | None]:
    """The least x, greatest x, least y and greatest y of each geometry. None if it is empty."""
    boxes: list[list[float] | None] = [None] * count
    x, y, owners = geometries.outline(points)
    starts = np.flatnonzero(np.diff(owners, prepend=-1))
    if starts.size:
        ends = [end.reduceat(axis, starts) for axis in (x, y) for end in (np.minimum, np.maximum)]
        for owner, box in zip(owners[starts].tolist(), np.transpose(ends).tolist(), strict=True):
            boxes[owner] = box
    return boxes


def _delete(database: sqlite3.Connection, table: str, index: str, ids: list[int]) -> None:
    """Delete features, and do what the standard's and GDAL's triggers would."""
    rows = [(fid,) for fid in ids]
    database.executemany(f"DELETE FROM {_name(table)} WHERE rowid = ?", rows)
    if _columns(database, index):
        database.executemany(f"DELETE FROM {_name(index)} WHERE id = ?", rows)
    if _columns(database, "gpkg_metadata_reference"):
        database.executemany(
            "DELETE FROM gpkg_metadata_reference WHERE table_name = ? AND row_id_value = ?",
            [(table, fid) for fid in ids],
        )
    if _columns(database, "gpkg_ogr_contents"):
        database.execute(
            "UPDATE gpkg_ogr_contents SET feature_count = feature_count - ? WHERE table_name = ?",
            (len(ids), table),
        )


def _label_view(
    work: Work, original: sqlite3.Connection, copy: sqlite3.Connection, view: str, column: str
) -> None:
    """A view shows the geometries of a table, and takes the label that they have been given."""
    query = f"SELECT {_name(column)} FROM {_name(view)} WHERE {_name(column)} NOT NULL LIMIT 1"
    place = work.place.at("layer", view)
    try:
        before, after = (database.execute(query).fetchone() for database in (original, copy))
    except sqlite3.OperationalError:
        raise place.unsupported("this view computes its geometries: make a table of it") from None
    if after is None:
        work.tally.note(f"{place}: this view is empty, and keeps the CRS that it had")
    elif after != before:
        _label(copy, view, struct.unpack_from("<i", after[0], 4)[0], Extent())
    elif work.options.layers:
        work.tally.note(f"{place}: this view shows no layer that was transformed")
    else:
        raise place.unsupported("this view's geometries are in no layer: make a table of it")


def _label(database: sqlite3.Connection, table: str, srs: int, extent: Extent) -> None:
    database.execute(
        "UPDATE gpkg_geometry_columns SET srs_id = ? WHERE table_name = ?", (srs, table)
    )
    database.execute(
        "UPDATE gpkg_contents SET srs_id = ?, min_x = ?, min_y = ?, max_x = ?, max_y = ?, "
        "last_change = strftime('%Y-%m-%dT%H:%M:%fZ', 'now') WHERE table_name = ?",
        (srs, *(extent.bounds or (None,) * 4), table),
    )


def _register(database: sqlite3.Connection, crs: CRS, epoch: float | None) -> int:
    """The id of a CRS in the file's table of them, to which it is added if need be."""
    code, wkt1 = epsg_code(crs, any_axis_order=True), faithful_wkt(crs, "WKT1_GDAL")
    if wkt1 is None or epoch is not None:
        _allow_wkt2(database)
    if epoch is not None:
        _allow_epochs(database)
    columns = _columns(database, "gpkg_spatial_ref_sys")
    row: dict[str, Any] = {"organization": "EPSG" if code else "NONE"}
    definitions = {"definition": wkt1 or "undefined"}
    if _WKT2 in columns:
        definitions[_WKT2] = crs.to_wkt()
    row |= {"organization_coordsys_id": code} if code else definitions
    if "epoch" in columns:
        row["epoch"] = epoch
    matches = " AND ".join(f"{key} IS ?" for key in row)
    query = "SELECT srs_id FROM gpkg_spatial_ref_sys"
    if found := database.execute(f"{query} WHERE {matches}", [*row.values()]).fetchone():
        return int(found[0])
    taken: set[int] = {srs for (srs,) in database.execute(query)}
    srs = code if code and code not in taken else max(_FIRST_OWN_SRS, max(taken, default=0) + 1)
    row |= definitions
    row |= {"srs_name": crs.name, "srs_id": srs, "organization_coordsys_id": code or srs}
    database.execute(
        f"INSERT INTO gpkg_spatial_ref_sys ({', '.join(row)}) VALUES ({', '.join('?' * len(row))})",
        [*row.values()],
    )
    return srs


def _allow_wkt2(database: sqlite3.Connection) -> None:
    """Add the standard's extension "WKT for Coordinate Reference Systems"."""
    if _WKT2 in _columns(database, "gpkg_spatial_ref_sys"):
        return
    database.execute(
        f"ALTER TABLE gpkg_spatial_ref_sys ADD COLUMN {_WKT2} TEXT NOT NULL DEFAULT 'undefined'"
    )
    database.execute(
        "CREATE TABLE IF NOT EXISTS gpkg_extensions (table_name TEXT, column_name TEXT, "
        "extension_name TEXT NOT NULL, definition TEXT NOT NULL, scope TEXT NOT NULL, "
        "CONSTRAINT ge_tce UNIQUE (table_name, column_name, extension_name))"
    )
    database.execute(
        "INSERT INTO gpkg_extensions VALUES ('gpkg_spatial_ref_sys', ?, 'gpkg_crs_wkt', "
        "'http://www.geopackage.org/spec120/#extension_crs_wkt', 'read-write')",
        (_WKT2,),
    )


def _allow_epochs(database: sqlite3.Connection) -> None:
    """Raise that extension to its version 1.1."""
    if "epoch" in _columns(database, "gpkg_spatial_ref_sys"):
        return
    database.execute("ALTER TABLE gpkg_spatial_ref_sys ADD COLUMN epoch DOUBLE")
    database.execute("DELETE FROM gpkg_extensions WHERE extension_name = 'gpkg_crs_wkt'")
    database.executemany(
        "INSERT INTO gpkg_extensions VALUES ('gpkg_spatial_ref_sys', ?, 'gpkg_crs_wkt_1_1', "
        "'http://www.geopackage.org/spec/#extension_crs_wkt', 'read-write')",
        [(_WKT2,), ("epoch",)],
    )


def _layers(database: sqlite3.Connection) -> list[tuple[str, str]]:
    return database.execute("SELECT table_name, column_name FROM gpkg_geometry_columns").fetchall()


def _columns(database: sqlite3.Connection, table: str) -> list[str]:
    """Empty if there is no such table."""
    return [row[1] for row in database.execute(f"PRAGMA table_info({_name(table)})")]


def _name(identifier: str) -> str:
    return '"' + identifier.replace('"', '""') + '"'
