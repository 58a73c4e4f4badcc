"""Which EPSG datum a CRS stands on, when its WKT has no identifier and spells names its own way."""

import math
import os
import re
import sqlite3
from collections import defaultdict
from contextlib import closing
from functools import cache, lru_cache
from pathlib import Path

import numpy as np
import pyproj
from pyproj import CRS
from pyproj.crs import Datum  # type: ignore[attr-defined]

_EPOCH = re.compile(r"(?i)[\s,(]*\bepoch\s+(\d{4}(?:\.\d+)?)\)?\s*$")


_BETWEEN_WORDS = re.compile(r"[\W_]+")


def name_key(name: str) -> str:
    """A name without the differences between EPSG's, Esri's and a producer's spelling.

    >>> name_key("North American Vertical Datum of 1988"), name_key("D_NAD_1983_2011")
    ('northamericanverticaldatum1988', 'nad19832011')
    """
    words = _BETWEEN_WORDS.split(name.removeprefix("D_").lower())
    return "".join(word for word in words if word not in ("of", "the", "ensemble"))


def registered_datum(crs: CRS) -> int | None:
    """The EPSG code of the datum of a geodetic or vertical CRS, if exactly one fits.

    The datum's own name or alias decides. Only if EPSG knows neither does the name of the CRS
    count: NGS calls the datum of "NAD83 (2011)" by a name of its own. A geodetic datum must also
    have the ellipsoid and the prime meridian of the CRS.
    """
    kind = "vertical" if crs.is_vertical else "geodetic"
    by_datum_name, by_crs_name = _names(kind)
    codes = by_datum_name.get(name_key(crs.datum.name if crs.datum else ""))
    codes = codes or by_crs_name.get(name_key(crs.name), set())
    if kind == "geodetic":
        codes = {code for code in codes if _has_shape(code, crs)}
    return next(iter(codes)) if len(codes) == 1 else None


def certain_datum(crs: CRS) -> int | None:
    """``registered_datum``, where the datum's own name bears it out.

    That name must be one of EPSG's, or spell one out, as "North American Datum 1983 (2011)" does
    "NAD_1983_2011". It may end in an epoch, if that is the one at which the datum is anchored.
    """
    code = registered_datum(crs)
    if code is None or crs.datum is None:
        return None
    by_datum_name, by_crs_name = _names("vertical" if crs.is_vertical else "geodetic")
    if code in by_datum_name.get(name_key(crs.datum.name), ()):
        return code
    if epoch := _EPOCH.search(crs.datum.name):
        known = Datum.from_epsg(code).to_json_dict()
        stated = float(epoch[1])
        if "frame_reference_epoch" in known or known.get("anchor_epoch", stated) != stated:
            return None
    name = _EPOCH.sub("", crs.datum.name)
    initials = re.sub(r"\b([A-Z])[a-z]+", r"\1", name)
    for key in (name_key(name), name_key(initials)):
        if code in by_datum_name.get(key, set()) | by_crs_name.get(key, set()):
            return code
    return None


def crss_on(datum: int, is_vertical: bool) -> list[CRS]:
    """EPSG's current vertical or geodetic CRSs on a datum."""
    table = "vertical_crs" if is_vertical else "geodetic_crs"
    codes = query_database(
        f"SELECT code FROM {table} WHERE auth_name = 'EPSG' AND NOT deprecated AND "
        "datum_auth_name = 'EPSG' AND datum_code = ?",
        datum,
    )
    return [CRS.from_epsg(code) for (code,) in codes]


def registered_crs(datum: int, kind: str) -> CRS | None:
    """EPSG's first CRS on a datum. ``kind`` is "geographic 2D" or "geographic 3D"."""
    codes = query_database(
        "SELECT code FROM geodetic_crs WHERE auth_name = 'EPSG' AND NOT deprecated AND "
        "datum_auth_name = 'EPSG' AND datum_code = ? AND type = ? "
        "ORDER BY name LIKE '%lon-lat%', CAST(code AS INTEGER)",
        datum,
        kind,
    )
    return CRS.from_epsg(codes[0][0]) if codes else None


def _has_shape(datum: int, crs: CRS) -> bool:
    known = registered_crs(datum, "geographic 2D") or registered_crs(datum, "geographic 3D")
    if known is None:
        return False
    # A millimetre in the ellipsoid's axes, and about as much along the equator.
    return bool(np.allclose(_shape(crs), _shape(known), rtol=0, atol=(1e-3, 1e-3, 1e-8)))


def _shape(crs: CRS) -> tuple[float, float, float]:
    """The ellipsoid's axes in metres, and the prime meridian in degrees."""
    ellipsoid, meridian = crs.ellipsoid, crs.prime_meridian
    if ellipsoid is None or meridian is None:
        return math.nan, math.nan, math.nan
    degrees = math.degrees(meridian.longitude * float(meridian.unit_conversion_factor))
    return ellipsoid.semi_major_metre, ellipsoid.semi_minor_metre, degrees


@cache
def _names(kind: str) -> tuple[dict[str, set[int]], dict[str, set[int]]]:
    """Datum codes by the names and aliases of datums, and by those of the CRSs on them."""
    indexes = []
    for table, datum in ((f"{kind}_datum", "code"), (f"{kind}_crs", "datum_code")):
        current = f"t.auth_name = 'EPSG' AND NOT t.deprecated AND t.{datum} IS NOT NULL"
        rows = query_database(
            f"SELECT t.name, t.{datum} FROM {table} t WHERE {current} UNION "
            f"SELECT a.alt_name, t.{datum} FROM alias_name a JOIN {table} t "
            f"ON a.auth_name = t.auth_name AND a.code = t.code "
            f"WHERE a.table_name = '{table}' AND {current}"
        )
        index: dict[str, set[int]] = defaultdict(set)
        for name, code in rows:
            index[name_key(name)].add(int(code))
        for name, code in rows if table == "geodetic_datum" else ():
            if name.endswith(" ensemble"):  # Its name is also an alias of some of its members.
                index[name_key(name)] = {int(code)}
        indexes.append(dict(index))
    return indexes[0], indexes[1]


def query_database(statement: str, *values: object) -> list[tuple[str, ...]]:
    """Rows of the ``proj.db`` that pyproj uses, which has no call for aliases."""
    folders = pyproj.datadir.get_data_dir().split(os.pathsep)
    path = next(path for folder in folders if (path := Path(folder, "proj.db")).is_file())
    return list(_rows(path.absolute(), statement, values))


@lru_cache(maxsize=256)
def _rows(path: Path, statement: str, values: tuple[object, ...]) -> list[tuple[str, ...]]:
    """Remembered, since each new connection first parses the database's long schema."""
    with closing(sqlite3.connect(f"{path.as_uri()}?mode=ro", uri=True)) as database:
        return database.execute(statement, values).fetchall()
