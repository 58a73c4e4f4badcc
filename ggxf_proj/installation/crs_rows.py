"""CRSs in an auxiliary database: by their known code, or as rows under our own authority."""

import hashlib
import json
import sqlite3
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from pyproj import CRS
from pyproj.crs import Ellipsoid, PrimeMeridian  # type: ignore[attr-defined]
from pyproj.exceptions import CRSError

from ggxf_core.areas.boxes import WORLD
from ggxf_core.crs.axes import prime_meridian_of
from ggxf_core.quoting import printable
from proj_pipelines.names import safe_name

AUTHORITY = "GGXF"

Code = tuple[str, str]
"""An authority, and a code of it."""

Identify = Callable[[CRS], int | None]
"""Gives the EPSG code of a CRS, if it has one."""


@dataclass
class PendingRows:
    """Rows that are waiting to be written. ``base`` is the ``proj.db`` that they will join.

    A row of our own has a code made from its content, so models that share a CRS share its code.
    """

    base: sqlite3.Connection
    tables: dict[str, dict[Code, dict[str, Any]]] = field(default_factory=dict)
    areas: dict[tuple[str, Code], Sequence[float]] = field(default_factory=dict)

    def add(self, table: str, code: Code, **columns: Any) -> Code:
        """A column whose value is a ``Code`` stands for the two that refer to it."""
        row: dict[str, Any] = {"auth_name": code[0], "code": code[1]}
        for key, value in columns.items():
            if isinstance(value, tuple):
                row |= {f"{key}_auth_name": value[0], f"{key}_code": value[1]}
            else:
                row[key] = value
        self.tables.setdefault(table, {})[code] = row
        return code

    def use_in(self, table: str, code: Code, area: Sequence[float]) -> None:
        known = self.areas.setdefault((table, code), area)
        self.areas[table, code] = area if list(known) == list(area) else WORLD

    def finish(self) -> None:
        for (table, code), (west, south, east, north) in self.areas.items():
            box = {"south_lat": south, "north_lat": north, "west_lon": west, "east_lon": east}
            text = "The extent of the model's grids"
            extent = self._own("extent", "extent", description=text, **box)
            scope = self.add("scope", (AUTHORITY, "scope"), scope="Converted from GGXF")
            key = (AUTHORITY, f"{table}_{code[1]}")
            self.add("usage", key, object_table_name=table, object=code, extent=extent, scope=scope)

    def crs(self, crs: CRS, area: Sequence[float], is_chosen: bool, identify: Identify) -> Code:
        if code := self._known(crs, is_chosen, identify):
            return code
        kind = "vertical" if crs.is_vertical else "projected" if crs.is_projected else "geodetic"
        columns: dict[str, Any] = {}
        if kind == "geodetic":
            columns["type"] = f"geographic {len(crs.axis_info)}D"
            columns["type"] = "geocentric" if crs.is_geocentric else columns["type"]
        if kind != "vertical" and (crs.is_projected or crs.is_derived):
            definition = crs.to_json_dict()
            anonymous = {key: item for key, item in definition.items() if key not in ("id", "ids")}
            columns["text_definition"] = CRS.from_json_dict(anonymous).to_wkt()
        else:
            columns |= {"coordinate_system": self._axes(crs), "datum": self._datum(crs, kind)}
        # PROJ finds a CRS by its name only while no other has it.
        taken = self.base.execute("SELECT 1 FROM crs_view WHERE name = ?", [crs.name]).fetchone()
        code = _code(crs.name, columns.get("type"), _essence(crs))
        name = f"{printable(crs.name)} (GGXF)" if taken else printable(crs.name)
        self.add(f"{kind}_crs", code, name=name, **columns)
        self.use_in(f"{kind}_crs", code, area)
        return code

    def compound(self, names: Sequence[str], codes: Sequence[Code], area: Sequence[float]) -> Code:
        found = self.base.execute(
            "SELECT auth_name, code FROM compound_crs WHERE NOT deprecated AND "
            "horiz_crs_auth_name = ? AND horiz_crs_code = ? AND "
            "vertical_crs_auth_name = ? AND vertical_crs_code = ?",
            [*codes[0], *codes[1]],
        ).fetchone()
        if found:
            return found[0], str(found[1])
        name = printable(" + ".join(names))
        code = self._own("compound_crs", name, horiz_crs=codes[0], vertical_crs=codes[1])
        self.use_in("compound_crs", code, area)
        return code

    def projections_of(self, code: Code) -> list[tuple[str, Code]]:
        """The names and codes of EPSG's projected CRSs on a geographic one."""
        found = self.base.execute(
            "SELECT name, code FROM projected_crs WHERE auth_name = 'EPSG' AND NOT deprecated AND "
            "geodetic_crs_auth_name = ? AND geodetic_crs_code = ?",
            code,
        )
        return [(name, ("EPSG", str(projected))) for name, projected in found]

    def name_of(self, code: Code) -> str:
        """The name under which PROJ will know a CRS, whether it is registered or our own."""
        for table, rows in self.tables.items():
            if table.endswith("_crs") and code in rows:
                return str(rows[code]["name"])
        query = "SELECT name FROM crs_view WHERE auth_name = ? AND code = ?"
        return str(self.base.execute(query, code).fetchone()[0])

    def _known(self, crs: CRS, is_chosen: bool, identify: Identify) -> Code | None:
        stated = crs.to_json_dict().get("id") if is_chosen else None
        code = (stated["authority"], stated["code"]) if stated else ("EPSG", identify(crs))
        query = "SELECT 1 FROM crs_view WHERE auth_name = ? AND code = ?"
        return (code[0], str(code[1])) if self.base.execute(query, code).fetchone() else None

    def _own(self, table: str, name: str, **columns: Any) -> Code:
        return self.add(table, _code(name, columns), name=printable(name), **columns)

    def _unit(self, scale: float, kind: str, name: str) -> Code:
        found = self.base.execute(
            "SELECT code FROM unit_of_measure WHERE auth_name = 'EPSG' AND type = ? AND "
            "NOT deprecated AND abs(conv_factor / ? - 1) < 1e-12 ORDER BY proj_short_name IS NULL",
            [kind, scale],
        ).fetchone()
        if found:
            return "EPSG", str(found[0])
        return self._own("unit_of_measure", name, type=kind, conv_factor=scale)

    def _axes(self, crs: CRS) -> Code:
        linear = "vertical" if crs.is_vertical else "Cartesian"
        kind = "ellipsoidal" if crs.is_geographic else linear
        system = _code(kind, [(a.name, a.direction, a.unit_name) for a in crs.axis_info])
        self.add("coordinate_system", system, type=kind, dimension=len(crs.axis_info))
        for order, axis in enumerate(crs.axis_info, start=1):
            quantity = "angle" if crs.is_geographic and order < 3 else "length"
            self.add(
                "axis",
                (AUTHORITY, f"{system[1]}_{order}"),
                name=printable(axis.name),
                abbrev=printable(axis.abbrev),
                orientation=axis.direction,
                coordinate_system=system,
                coordinate_system_order=order,
                uom=self._unit(axis.unit_conversion_factor, quantity, axis.unit_name),
            )
        return system

    def _datum(self, crs: CRS, kind: str) -> Code:
        content = crs.to_json_dict()
        datum = content.get("datum") or content["datum_ensemble"]
        query = f"SELECT code FROM {kind}_datum WHERE auth_name = 'EPSG' AND name IN (?, ?)"
        for (code,) in self.base.execute(query, [datum["name"], f"{datum['name']} ensemble"]):
            if kind == "vertical" or self._has_shape(code, crs):
                return "EPSG", str(code)
        columns: dict[str, Any] = {"frame_reference_epoch": datum.get("frame_reference_epoch")}
        if crs.ellipsoid and crs.prime_meridian:
            ellipsoid, meridian = crs.ellipsoid, crs.prime_meridian
            is_sphere = not ellipsoid.inverse_flattening
            columns["ellipsoid"] = self._own(
                "ellipsoid",
                ellipsoid.name,
                celestial_body=("PROJ", "EARTH"),
                semi_major_axis=ellipsoid.semi_major_metre,
                uom=("EPSG", "9001"),
                inv_flattening=ellipsoid.inverse_flattening or None,
                semi_minor_axis=ellipsoid.semi_minor_metre if is_sphere else None,
            )
            # The row's code is a hash of this number, and users have stored those codes.
            degrees = prime_meridian_of(crs, as_printed=True)
            columns["prime_meridian"] = (
                self._own("prime_meridian", meridian.name, longitude=degrees, uom=("EPSG", "9102"))
                if degrees
                else ("EPSG", "8901")
            )
        return self._own(f"{kind}_datum", datum["name"], **columns)

    def _has_shape(self, datum_code: object, crs: CRS) -> bool:
        """Whether an EPSG datum of the same name also has this ellipsoid and prime meridian."""
        ellipsoid, meridian = self.base.execute(
            "SELECT ellipsoid_code, prime_meridian_code FROM geodetic_datum "
            "WHERE auth_name = 'EPSG' AND code = ?",
            [datum_code],
        ).fetchone()
        try:
            known = Ellipsoid.from_epsg(ellipsoid), PrimeMeridian.from_epsg(meridian)
        except CRSError:
            return False
        return bool(known == (crs.ellipsoid, crs.prime_meridian))


def _essence(crs: CRS) -> list[object]:
    """What tells a CRS from another of its name, in terms that outlast a PROJ release."""
    axes = crs.axis_info
    essence: list[object] = [(a.direction, f"{a.unit_conversion_factor:.10g}") for a in axes]
    if datum := crs.datum:
        essence.append(datum.name.removesuffix(" ensemble"))
    if (ellipsoid := crs.ellipsoid) and (meridian := crs.prime_meridian):
        shape = f"{ellipsoid.semi_major_metre:.3f} {ellipsoid.semi_minor_metre:.3f}"
        essence += [shape, meridian.name]
    if conversion := crs.coordinate_operation:
        essence += [conversion.method_name, *(f"{p.value:.12g}" for p in conversion.params)]
    return essence


def _code(name: str, *content: object) -> Code:
    digest = hashlib.sha256(json.dumps([name, content]).encode()).hexdigest()
    return AUTHORITY, f"{safe_name(name)[:32]}_{digest[:6]}"
