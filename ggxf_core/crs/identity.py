"""Which EPSG code a CRS has, and whether two CRSs are the same."""

import math
import re
from functools import lru_cache

import numpy as np
from pyproj import CRS

from ggxf_core.crs.axes import Axes
from ggxf_core.crs.building import compound, has_identifier, with_axes_swapped
from ggxf_core.crs.datums import certain_datum, crss_on, name_key, registered_crs, registered_datum


def epsg_code(crs: CRS, any_axis_order: bool = False) -> int | None:
    """The EPSG code of a CRS that is the same in datum, axes and units, if exactly one is.

    The datum is known by its name or an alias, with its ellipsoid and prime meridian.
    ``any_axis_order`` is for the labels of formats that put x first whatever the CRS says.
    """
    code = _exact_code(crs)
    if code or not any_axis_order or crs.is_compound or crs.is_bound:
        return code
    # Files keep the order of axes that point south or west, so it counts there.
    if {axis.direction for axis in crs.axis_info[:2]} != {"east", "north"}:
        return None
    return _exact_code(with_axes_swapped(crs))


def epsg_codes_of_parts(crs: CRS, any_axis_order: bool = False) -> list[int]:
    """The code of a CRS, or those of a compound one's parts. Empty unless each has one."""
    codes = [epsg_code(part, any_axis_order) for part in crs.sub_crs_list or [crs]]
    return [code for code in codes if code] if all(codes) else []


def as_registered(crs: CRS) -> CRS:
    """EPSG's own definition, where it is certainly the same CRS."""
    return CRS.from_epsg(code) if (code := epsg_code(crs)) else crs


def with_registered_parts(crs: CRS) -> CRS:
    """A compound CRS with EPSG's own parts where it has them, as many readers look only for codes.

    Any other CRS is given back as it is.
    """
    parts = crs.sub_crs_list
    coded = [part if has_identifier(part) else as_registered(part) for part in parts]
    is_unchanged = all(new is old for new, old in zip(coded, parts, strict=True))
    return crs if is_unchanged else compound(*coded)


@lru_cache(maxsize=64)
def _exact_code(crs: CRS) -> int | None:
    # PROJ takes half a second to find nothing for a compound CRS whose vertical part EPSG lacks.
    if crs.is_compound and not registered_datum(crs.sub_crs_list[-1]):
        return None
    if code := identified_epsg_code(crs):
        return code
    if crs.is_compound or crs.is_bound or (crs.is_derived and not crs.is_projected):
        return None
    base = crs.geodetic_crs if crs.is_projected else crs
    if base is None or (datum := certain_datum(base)) is None:
        return None
    if crs.is_projected:
        if (known := registered_crs(datum, "geographic 2D")) is None:
            return None
        rebased = crs.to_json_dict() | {"base_crs": known.to_json_dict()}
        return identified_epsg_code(CRS.from_json_dict(rebased))
    fitting = [known for known in crss_on(datum, crs.is_vertical) if _same_axes(crs, known)]
    if len(fitting) > 1:
        fitting = [known for known in fitting if name_key(known.name) == name_key(crs.name)]
    return int(fitting[0].to_json_dict()["id"]["code"]) if len(fitting) == 1 else None


def _same_axes(first: CRS, second: CRS) -> bool:
    one, other = (
        [(axis.direction, round(axis.unit_conversion_factor, 12)) for axis in crs.axis_info]
        for crs in (first, second)
    )
    return one == other


@lru_cache(maxsize=64)
def identified_epsg_code(crs: CRS) -> int | None:
    """The EPSG code that PROJ itself is sure of, which takes names much as EPSG spells them.

    Release 0.1.0 knew no other, and users have stored what it installed. Prefer ``epsg_code``.
    """
    matches = crs.list_authority("EPSG", min_confidence=70)
    best = [m for m in matches if m.confidence == matches[0].confidence]
    if len(best) != 1:
        return None
    candidate = CRS.from_epsg(best[0].code)
    named = _plain(crs.datum.name if crs.datum else "") not in ("", "unknown")
    same = crs.equals(candidate) or best[0].confidence >= 90
    return int(best[0].code) if _same_axes(crs, candidate) and same and named else None


def same_crs(first: CRS, second: CRS) -> bool:
    """Whether two CRSs differ at most in names and in the order of a geographic one's axes."""
    # PROJ overlooks the axis order of a geographic CRS only where it stands alone.
    ours, theirs = first.sub_crs_list or [first], second.sub_crs_list or [second]
    return len(ours) == len(theirs) and all(
        one.equals(other, ignore_axis_order=True) for one, other in zip(ours, theirs, strict=True)
    )


def same_horizontal(first: CRS, second: CRS, or_best_match: bool = False) -> bool:
    """Whether x and y mean the same in a file that puts east first, whatever its heights are.

    ``or_best_match`` is for two labels of one file, of which one may have lost its datum's name.
    """
    one, other = Axes.from_crs(first).east_first(), Axes.from_crs(second).east_first()
    if "vertical" in (one.kind, other.kind):
        return False
    same_units = all(map(math.isclose, one.scales[:2], other.scales[:2]))
    if same_units and one.meridian == other.meridian and same_map(one, other):
        return True
    match = one.horizontal.to_authority() if or_best_match else None
    return match is not None and match == other.horizontal.to_authority()


def same_vertical_datum(first: CRS, second: CRS) -> bool:
    """Whether two vertical CRSs stand on one datum, under any of its names."""
    one, other = first.datum, second.datum
    if one and other and (one == other or name_key(one.name) == name_key(other.name)):
        return True
    code = registered_datum(first)
    return code is not None and code == registered_datum(second)


def same_datum(first: Axes, second: Axes, by_crs_name: bool = False) -> bool:
    """Whether two CRSs stand on one geodetic datum, whatever their prime meridians."""
    one, other = first.horizontal.geodetic_crs, second.horizontal.geodetic_crs
    if one is None or other is None or one.datum is None or other.datum is None:
        return False
    if not np.allclose(first.ellipsoid, second.ellipsoid, rtol=0, atol=1e-3):
        return False
    if by_crs_name:
        return _plain(one.name) == _plain(other.name)
    # The names go first, since PROJ searches its aliases for 40 ms to compare two datums.
    return _datum_name(one) == _datum_name(other) or _are_aliases(one, other)


@lru_cache(maxsize=256)
def _are_aliases(first: CRS, second: CRS) -> bool:
    return bool(first.datum == second.datum)


def same_map(first: Axes, second: Axes) -> bool:
    """Whether two CRSs differ at most in axes, units and prime meridian."""
    if first.kind != second.kind:
        return False
    if first.horizontal.equals(second.horizontal):
        return True
    if first.kind == "projected" and first.meridian != second.meridian:
        return False
    one, other = first.horizontal, second.horizontal
    return one.coordinate_operation == other.coordinate_operation and same_datum(first, second)


def _datum_name(crs: CRS) -> str:
    assert crs.datum is not None
    meridian = crs.prime_meridian.name if crs.prime_meridian else ""
    return _plain(crs.datum.name.replace(f"({meridian})", "").removesuffix(" ensemble"))


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name).lower()
