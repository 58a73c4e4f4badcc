"""Missing and packed values, by the netCDF User Guide, CF and GGXF (docs/internals/netcdf.md)."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import netCDF4
import numpy as np
from numpy.typing import NDArray

from ggxf_core.arrays import Floats
from ggxf_core.location import FileLocation
from ggxf_core.model.values import unpack
from ggxf_core.quoting import quoted

NO_DATA_KEYS = ("missing_value", "_FillValue")
"""The attributes in which a variable names the values that mark its holes."""

_LIMIT_KEYS = ("valid_min", "valid_max", "valid_range")
_STORAGE_KEYS = (*NO_DATA_KEYS, *_LIMIT_KEYS, "scale_factor", "add_offset")
_REQUIREMENT = "req/netcdf/variable"

_SCAN_NODES = 2**22
"""How many values are held at once while a variable is searched."""


def describes_storage(attribute: str) -> bool:
    """Whether an attribute says how numbers are stored, and so is false of an unpacked copy."""
    return attribute in _STORAGE_KEYS or attribute.startswith("_")


@dataclass
class Packing:
    """How the numbers of a variable become values. Flags and limits are stored numbers."""

    dtype: np.dtype[Any]
    """The type that the stored bits are meant to have, which may differ in sign from netCDF's."""
    scale: float = 1.0
    offset: float = 0.0
    flags: list[float] = field(default_factory=list)
    low: float = -math.inf
    high: float = math.inf
    warnings: list[str] = field(default_factory=list)

    @property
    def is_packed(self) -> bool:
        return (self.scale, self.offset) != (1, 0)

    def values(self, stored: NDArray[Any]) -> Floats:
        """Stored numbers as values, with NaN at holes."""
        stored = stored.astype(self.dtype, copy=False)
        values = unpack(stored, self.flags, self.scale, self.offset)
        if (self.low, self.high) != (-math.inf, math.inf):
            values = np.where((stored < self.low) | (stored > self.high), np.nan, values)
        return values

    def rounded(self, number: float) -> float:
        """A number with the digits that the variable would keep of it."""
        if self.dtype.kind != "f":
            return number
        with np.errstate(over="ignore"):
            return float(np.array(number).astype(self.dtype))

    def packed(self, value: float) -> float:
        """The stored number that a value becomes."""
        number = (value - self.offset) / self.scale
        if self.is_packed and self.dtype.kind != "f":
            return float(np.rint(number))
        return self.rounded(number)


def packing_of(variable: Any, place: FileLocation, no_data: float | None = None) -> Packing:
    """Interpret the attributes of a netCDF variable.

    Parameters
    ----------
    variable
        An open variable, with the library's own masking and scaling turned off.
    place
        The variable, for messages.
    no_data
        GGXF's ``noDataFlag``, which is an unpacked value.

    Returns
    -------
    Packing
        With a warning for each ambiguity. Where an ambiguity depends on one number being
        present, the variable is searched for it.
    """
    if not isinstance(variable.datatype, np.dtype) or variable.dtype.kind not in "fiu":
        raise place.error("its values are not numbers", _REQUIREMENT)
    given = {key: variable.getncattr(key) for key in variable.ncattrs()}
    numbers = {key: _numbers(key, given[key], place) for key in _STORAGE_KEYS if key in given}
    own = variable.dtype.newbyteorder("=")
    packing = Packing(_meant_type(own, given.get("_Unsigned"), numbers, place))
    packing.scale = float(numbers.get("scale_factor", [1])[0])
    packing.offset = float(numbers.get("add_offset", [0])[0])
    if not (packing.scale and math.isfinite(packing.scale) and math.isfinite(packing.offset)):
        message = "scale_factor and add_offset must be finite, and the factor not zero"
        raise place.error(message, _REQUIREMENT)
    for key, held in numbers.items():
        if held.dtype == own:
            held = held.astype(packing.dtype)  # It changes sign with the data.
        is_text = np.asarray(given[key]).dtype.kind in "SU"
        # The conventions want the packed type. Another kind of number may be an unpacked one.
        is_foreign = packing.is_packed and (is_text or (held.dtype.kind == "f" != own.kind))
        if key in NO_DATA_KEYS:
            _add_flags(packing, key, held, is_foreign)
        elif key in _LIMIT_KEYS:
            if is_foreign and is_text:
                message = f"{key} is text, so it may be packed or unpacked: store it as a number"
                raise place.error(message, _REQUIREMENT)
            _add_limits(packing, key, held, is_foreign)
    if packing.low > packing.high:
        raise place.error("its valid range ends before it starts", _REQUIREMENT)
    if no_data is not None:
        packing.flags.append(packing.packed(no_data))
    _add_default_fill(packing, variable, "_FillValue" in given)
    if no_data is not None and packing.is_packed and not given.keys() & NO_DATA_KEYS:
        _add_stored_flag(packing, variable, no_data)
    return packing


def _numbers(key: str, value: Any, place: FileLocation) -> NDArray[Any]:
    """An attribute as an array. Text is taken if it spells numbers."""
    held = np.ravel(value)
    if held.dtype.kind not in "fiu":
        try:
            held = np.array(" ".join(held.astype(str)).replace(",", " ").split(), float)
        except (TypeError, ValueError):
            message = f"its {key} is {quoted(value)}: these are not numbers"
            raise place.error(message, _REQUIREMENT) from None
    count = 2 if key == "valid_range" else 1
    if key not in NO_DATA_KEYS and held.size != count:
        raise place.error(f"its {key} has {held.size} number(s), not {count}", _REQUIREMENT)
    return held


def _meant_type(
    own: np.dtype[Any], unsigned: Any, numbers: dict[str, NDArray[Any]], place: FileLocation
) -> np.dtype[Any]:
    if own.kind == "f":
        return own
    if unsigned is not None:
        kind = {"true": "u", "false": "i"}.get(str(unsigned).strip().lower())
        if kind is None:
            raise place.error(f"_Unsigned is {quoted(unsigned)}, not true or false", _REQUIREMENT)
        return np.dtype(f"{kind}{own.itemsize}")
    # Classic netCDF has no unsigned byte. The User Guide marks one by a range such as 0 to 255.
    limits = [n for key in _LIMIT_KEYS for n in numbers.get(key, []) if n.dtype.kind != "f"]
    if own.itemsize == 1 and limits and min(limits) >= 0 and 127 < max(limits) <= 255:
        return np.dtype("u1")
    return own


def _add_flags(packing: Packing, key: str, held: NDArray[Any], is_foreign: bool) -> None:
    for flag in held[np.isfinite(held)]:
        # A 32-bit flag on 64-bit data may stand there as its bits, or as the digits meant.
        packing.flags += {float(flag), float(str(flag))}
        if is_foreign:
            packing.flags.append(packing.packed(float(flag)))
            packing.warnings.append(
                f"{key} {flag:g} lacks the type of the packed data: a node that equals it "
                "before or after unpacking is a hole"
            )
        elif packing.dtype.kind != "f":
            _add_cast_flag(packing, key, float(flag))


def _add_cast_flag(packing: Packing, key: str, flag: float) -> None:
    """A flag that the integer type cannot hold was changed by whatever stored it."""
    bounds = np.iinfo(packing.dtype)
    if flag.is_integer() and float(bounds.min) <= flag <= float(bounds.max):
        return
    span = bounds.max - bounds.min + 1
    cast = (int(flag) - bounds.min) % span + bounds.min
    message = f"{key} {flag:g} does not fit the type of the data"
    if -span / 2 <= flag < span:  # It lost only its fraction, or the meaning of its sign bit.
        packing.flags.append(cast)
        message += f": a node that stores {cast} is a hole"
    elif packing.is_packed:
        packing.flags.append(packing.packed(flag))
        message += ": it is taken as an unpacked value"
    else:
        message += ", and marks no node"
    packing.warnings.append(message)


def _add_limits(packing: Packing, key: str, held: NDArray[Any], is_unpacked: bool) -> None:
    low = -math.inf if key == "valid_max" else float(held[0])
    high = math.inf if key == "valid_min" else float(held[-1])
    if is_unpacked:
        low, high = packing.packed(low), packing.packed(high)
        if packing.scale < 0:
            low, high = high, low
        packing.warnings.append(
            f"{key} lacks the type of the packed data, and is taken to limit unpacked values"
        )
    # A limit that is NaN loses both comparisons, and so limits nothing.
    packing.low = max(packing.low, packing.rounded(low))
    packing.high = min(packing.high, packing.rounded(high))


def _add_default_fill(packing: Packing, variable: Any, has_own_fill: bool) -> None:
    """Nodes that were never written hold the library's fill value, unless another is named."""
    default = np.array(netCDF4.default_fillvals[variable.dtype.str[1:]], variable.dtype)
    fill = default.astype(packing.dtype).item()
    if packing.dtype.kind == "f":
        packing.flags.append(fill)
        return
    if has_own_fill or fill in packing.flags or not packing.low <= fill <= packing.high:
        return
    # Bytes need all their numbers, and a change of sign moves the fill to the middle of the range.
    if packing.dtype.itemsize > 1 and packing.dtype.kind == variable.dtype.kind:
        packing.flags.append(fill)
    elif any((block == fill).any() for block in _blocks(variable, packing)):
        packing.warnings.append(
            f"the stored number {fill} is read as a value, but is also what netCDF leaves at "
            "nodes that were never written: a _FillValue would settle it"
        )


def _add_stored_flag(packing: Packing, variable: Any, no_data: float) -> None:
    """A producer may have stored ``noDataFlag`` unscaled. It then lies beyond all the data."""
    flag = packing.rounded(no_data)
    largest = math.inf if packing.dtype.kind == "f" else np.iinfo(packing.dtype).max
    if flag in packing.flags or abs(flag) > largest + 1:
        return
    is_present, low, high = False, math.inf, -math.inf
    for block in _blocks(variable, packing):
        block = block[np.isfinite(packing.values(block))].astype(float)
        is_present |= bool((block == flag).any())
        low, high = block.min(initial=low), block.max(initial=high)
        if low < flag < high:
            return
    # Packing that centres the numbers on zero, as export does, can end on the flag by chance.
    # Its ends differ by the rounding of each, and it leaves the type's last numbers free.
    is_centred = abs(low + high) <= 2 and abs(flag) < largest
    if is_present and not is_centred:
        packing.flags.append(flag)
        packing.warnings.append(
            f"noDataFlag {no_data:g} is stored without being packed, and is read as a hole: "
            "a missing_value would settle it"
        )


def _blocks(variable: Any, packing: Packing) -> Iterator[NDArray[Any]]:
    rows = max(_SCAN_NODES // max(math.prod(variable.shape[1:]), 1), 1)
    for start in range(0, variable.shape[0], rows):
        yield np.asarray(variable[start : start + rows]).astype(packing.dtype, copy=False)
