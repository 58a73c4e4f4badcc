"""Single operations between two reference frames, as PROJ's database or NGS defines them."""

from __future__ import annotations

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
import pyproj
from pyproj import CRS
from pyproj.crs import CoordinateOperation  # type: ignore[attr-defined]
from pyproj.exceptions import ProjError

from ggxf_core.areas.boxes import Box
from ggxf_core.arrays import Floats
from ggxf_core.crs.axes import Axes
from ggxf_core.crs.nsrs2022 import ITRF2020
from ggxf_core.errors import OptionError
from ggxf_core.quoting import printable, quoted
from ggxf_proj.transformer.frames.frame import Frame
from proj_pipelines.step import RADIANS, Program, Units, assemble, parse, reverse, step
from proj_pipelines.steps import axes as adapters

_TIME_DEPENDENT = re.compile(r"t_epoch=|proj=defmodel")
_HELMERT = re.compile(
    r"Geocentric translations|Position Vector|Coordinate Frame|Molodensky|Longitude rotation"
)
"""Methods that act in space, whatever the dimensions of the CRSs that they are registered for."""
_AXIS_OPERATORS = ("axisswap", "unitconvert")
_NULL_IN_HEIGHT = 0.1
"""Metres. A null step that is stated this well joins realizations of one frame, heights and all."""
TRIED_AT = 2025.0
"""The epoch at which operations are tried and compared: one that users have."""


@dataclass(frozen=True)
class Transformation:
    """What the user is told of one step of a change of frame. ``accuracy`` is in metres."""

    name: str
    code: str | None
    accuracy: float | None
    is_inverse: bool = False
    is_two_dimensional: bool = False
    """Whether it says nothing of ellipsoidal heights."""
    remark: str = ""
    definition: str = ""
    """Its PROJJSON, if PROJ's database does not hold it."""
    area: Box | None = None
    is_null: bool = False
    is_on_ellipsoid: bool = False
    """Whether it is registered for positions alone, which stand at a height of zero."""

    def __str__(self) -> str:
        accuracy = "unknown" if self.accuracy is None else f"{self.accuracy:g} m"
        name = f"{self.name} [{self.code}]" if self.code else self.name
        parts = [name, "inverse" if self.is_inverse else "", f"accuracy {accuracy}", self.remark]
        return printable(", ".join(filter(None, parts)))


@dataclass(frozen=True)
class FrameOperation:
    """``steps`` take and give longitude from Greenwich and latitude in radians, and a height.

    They are None if PROJ cannot run the operation, perhaps for want of ``missing_grids``. Undoing
    a rotated pole has no ``transformation``.
    """

    start: Frame
    end: Frame
    steps: Program | None
    transformation: Transformation | None
    missing_grids: tuple[str, ...] = ()

    @classmethod
    def to_plate_frame(cls, frame: Frame) -> FrameOperation:
        """From ITRF2020. The rotation defines the frame, so it has no error."""
        plate = frame.plate_frame
        assert plate is not None
        cart = replace(step("cart", ellps="GRS80"), left="radians", wraps=True)
        rotation = Transformation(
            name=f"ITRF2020 to {plate.name}",
            code=plate.operation,
            accuracy=0.0,
            remark="with NGS's beta rates",
            definition=json.dumps(plate.rotation()),
        )
        steps = [cart, plate.helmert(), cart.inverted()]
        return cls(Frame.of(CRS.from_epsg(ITRF2020)), frame, steps, rotation)

    @classmethod
    def to_rotated_pole(cls, frame: Frame) -> FrameOperation:
        rotated = frame.axes.crs
        assert rotated.source_crs is not None
        definition = pyproj.Transformer.from_crs(rotated.source_crs, rotated).definition
        steps = _between_geodetic(parse(definition), rotated.source_crs, rotated)
        return cls(Frame.of(rotated.source_crs), frame, steps, None)

    def inverted(self) -> FrameOperation:
        item = self.transformation
        return replace(
            self,
            start=self.end,
            end=self.start,
            steps=self.steps and reverse(self.steps),
            transformation=item and replace(item, is_inverse=not item.is_inverse),
        )


Path = Sequence[FrameOperation]
"""Operations in turn, from one frame to another."""


def reversed_path(path: Path) -> list[FrameOperation]:
    return [operation.inverted() for operation in reversed(path)]


def transformations_of(path: Path) -> tuple[Transformation, ...]:
    return tuple(operation.transformation for operation in path if operation.transformation)


def codes_of(path: Path) -> list[str]:
    return [item.code for item in transformations_of(path) if item.code]


def accuracy_of(path: Path) -> float:
    """The sum, as PROJ adds them. It is infinite if a step states none."""
    stated = [item.accuracy for item in transformations_of(path)]
    return sum(np.inf if accuracy is None else accuracy for accuracy in stated)


def can_run(path: Path) -> bool:
    return all(operation.steps is not None for operation in path)


def carries_heights(path: Path) -> bool:
    return not any(item.is_two_dimensional for item in transformations_of(path))


def steps_of(path: Path) -> Program:
    return [item for operation in path for item in operation.steps or ()]


def is_time_dependent(path: Path) -> bool:
    return any(_TIME_DEPENDENT.search(str(item)) for item in steps_of(path))


def tried(path: Path, place: tuple[float, float], height: float = 0.0) -> tuple[Floats, float]:
    """Where a path takes a place, as X, Y and Z on the ellipsoid, and the height it gets there."""
    text = assemble([RADIANS, *steps_of(path), RADIANS], open_ends=True)
    longitude, latitude, new_height, _ = pyproj.Transformer.from_pipeline(text).transform(
        *place, height, TRIED_AT
    )
    cart = pyproj.Transformer.from_pipeline("+proj=cart +ellps=GRS80")
    return np.array(cart.transform(longitude, latitude, 0.0)), new_height


def operation_code(text: str | int) -> str:
    """``--via`` as AUTHORITY:CODE. Only a code is taken, since a PROJ string could name files."""
    pattern = r"(?:urn:ogc:def:coordinateOperation:)?(?:([A-Za-z_]+):{1,2})?([\w.-]+)"
    match = re.fullmatch(pattern, str(text).strip())
    if match is None:
        raise OptionError(f"--via takes an operation's code such as EPSG:9083, not {quoted(text)}")
    return f"{(match[1] or 'EPSG').upper()}:{match[2]}"


def registered_path(code: str) -> list[FrameOperation] | None:
    """The steps of an operation of PROJ's database. None if it has none between frames."""
    try:
        authority, number = code.split(":")
        operation = CoordinateOperation.from_authority(  # type: ignore[call-arg]
            authority, number, use_proj_alternative_grid_names=True
        )
    except ProjError:
        return None
    content = operation.to_json_dict()
    if content["type"] == "ConcatenatedOperation":
        return path_of(content)
    if content["type"] != "Transformation" or any(len(crs.axis_info) < 2 for crs in _ends(content)):
        return []
    return [_single(operation, content, code)]


def path_of(content: dict[str, Any]) -> list[FrameOperation]:
    """The steps of an operation's PROJJSON that change the datum, each as it is registered.

    PROJ adapts a step to the CRSs that it is asked for. It passes heights through one that is
    registered in two dimensions, and drops them from a three-dimensional one if it is asked in two.
    """
    path = []
    for item in content.get("steps", [content]):
        # A "null geographic offset" only adds or drops the height axis of one CRS.
        if item["type"] == "Conversion" or item["name"].startswith("Null geographic offset"):
            continue
        steps = None
        if "id" in item:
            # PROJ wraps the authority of a step that it adapts: DERIVED_FROM(INVERSE(EPSG)).
            authority = item["id"]["authority"].rstrip(")").rpartition("(")[2]
            steps = registered_path(f"{authority}:{item['id']['code']}")
        if steps is None:
            steps = [_single(CoordinateOperation.from_json_dict(item), item, None)]
        elif item["name"].startswith("Inverse of "):
            steps = reversed_path(steps)
        path += steps
    return path


def _single(operation: Any, content: dict[str, Any], code: str | None) -> FrameOperation:
    source, target = _ends(content)
    is_helmert = bool(_HELMERT.search(operation.method_name))
    amounts = [item.value for item in operation.params if "epoch" not in item.name.lower()]
    is_null = (is_helmert or "offsets" in operation.method_name) and not any(amounts)
    missing = tuple(grid.short_name for grid in operation.grids if not grid.available)
    steps = None
    if operation.is_instantiable and not missing:
        inner = parse(operation.to_proj4())
        if is_helmert:  # PROJ puts the height aside if the registered CRSs have none.
            inner = [item for item in inner if item.operator not in ("push", "pop")]
        steps = _between_geodetic(inner, source, target)
    if is_null and (steps is None or source.ellipsoid == target.ellipsoid):
        steps = []  # PROJ cannot run the time-specific form that joins an ITRF and its IGS frame.

    accuracy = None if operation.accuracy < 0 else float(operation.accuracy)
    is_flat = min(len(source.axis_info), len(target.axis_info)) < 3
    if is_null:
        is_close = accuracy is not None and accuracy <= _NULL_IN_HEIGHT
        knows_heights = is_close or _joins_ensemble(content)
    else:
        knows_heights = is_helmert
    transformation = Transformation(
        name=content["name"].removeprefix("Inverse of "),
        code=code,
        accuracy=accuracy,
        is_inverse=content["name"].startswith("Inverse of "),
        is_two_dimensional=is_flat and not knows_heights,
        definition="" if code else json.dumps(content),
        area=operation.area_of_use.bounds if operation.area_of_use else None,
        is_null=steps == [],
        is_on_ellipsoid=is_flat,
    )
    return FrameOperation(Frame.of(source), Frame.of(target), steps, transformation, missing)


def _joins_ensemble(content: dict[str, Any]) -> bool:
    """An ensemble, such as WGS 84, is its member within the stated accuracy in height too."""
    ends = content["source_crs"], content["target_crs"]
    for one, other in (ends, ends[::-1]):
        members = one.get("datum_ensemble", {}).get("members", [])
        if other.get("datum", {}).get("name") in (member["name"] for member in members):
            return True
    return False


def _ends(content: dict[str, Any]) -> tuple[CRS, CRS]:
    return _crs(json.dumps(content["source_crs"])), _crs(json.dumps(content["target_crs"]))


@lru_cache(maxsize=64)
def _crs(projjson: str) -> CRS:
    """Remembered, since PROJ takes some 25 ms to read one."""
    return CRS.from_json(projjson)


def _between_geodetic(inner: Program, source: CRS, target: CRS) -> Program:
    """PROJ's steps between two CRSs, made to take and give radians from Greenwich.

    They are all marked with the units of the ends, so that nothing is put between them.
    """
    start, end = Axes.from_crs(source), Axes.from_crs(target)
    units: Units = "radians" if start.is_geographic else "free"
    steps = [replace(item, left=units, right=units, wraps=True) for item in inner]
    if start.kind == "projected":
        steps = [*reverse(adapters.to_canonical(start, 2)), *steps, *adapters.to_canonical(end, 2)]
    else:
        while steps and steps[0].operator in _AXIS_OPERATORS:
            del steps[0]
        while steps and steps[-1].operator in _AXIS_OPERATORS:
            del steps[-1]
    return [*reverse(adapters.to_geodetic(start)), *steps, *adapters.to_geodetic(end)]
