"""Operations between two reference frames, as PROJ's database or NGS defines them."""

from __future__ import annotations

import json
import re
from dataclasses import dataclass, replace
from typing import Any

import pyproj
from pyproj import CRS
from pyproj.crs import CoordinateOperation  # type: ignore[attr-defined]
from pyproj.exceptions import ProjError

from ggxf_core.areas.boxes import Box
from ggxf_core.crs.axes import Axes
from ggxf_core.errors import OptionError
from ggxf_core.quoting import printable, quoted
from ggxf_proj.transformer.frames.nsrs2022 import PlateFrame
from proj_pipelines.step import Program, Units, parse, reverse, step
from proj_pipelines.steps import axes as adapters

_TIME_DEPENDENT = re.compile(r"t_epoch=|proj=defmodel")
_AXIS_OPERATORS = ("axisswap", "unitconvert")


@dataclass(frozen=True)
class Transformation:
    """One registered step of a change of frame. ``accuracy`` is in metres."""

    name: str
    code: str | None
    accuracy: float | None
    is_inverse: bool = False
    is_two_dimensional: bool = False
    remark: str = ""
    definition: str = ""
    """Its PROJJSON, if PROJ's database does not hold it."""

    def __str__(self) -> str:
        accuracy = "unknown" if self.accuracy is None else f"{self.accuracy:g} m"
        name = f"{self.name} [{self.code}]" if self.code else self.name
        parts = [name, "inverse" if self.is_inverse else "", f"accuracy {accuracy}", self.remark]
        return printable(", ".join(filter(None, parts)))


@dataclass(frozen=True)
class FrameOperation:
    """``steps`` take and give longitude from Greenwich and latitude in radians, and a height."""

    steps: Program
    transformations: tuple[Transformation, ...]
    area: Box | None = None

    @classmethod
    def of(cls, transformer: pyproj.Transformer) -> FrameOperation:
        """From one of PROJ's operations between geographic or geocentric CRSs."""
        content = transformer.to_json_dict()
        source, target = end_crss(content)
        units: Units = "free" if source.is_geocentric else "radians"
        return cls(
            [
                *reverse(adapters.to_geodetic(Axes.from_crs(source))),
                *_inner_steps(transformer.definition, units),
                *adapters.to_geodetic(Axes.from_crs(target)),
            ],
            transformations_in(content),
            transformer.area_of_use.bounds if transformer.area_of_use else None,
        )

    @classmethod
    def to_plate_frame(cls, frame: PlateFrame) -> FrameOperation:
        """From ITRF2020. The rotation defines the frame, so it has no error."""
        cart = replace(step("cart", ellps="GRS80"), left="radians", wraps=True)
        rotation = Transformation(
            name=f"ITRF2020 to {frame.name}",
            code=frame.operation,
            accuracy=0.0,
            remark="with NGS's beta rates",
            definition=json.dumps(frame.rotation()),
        )
        return cls([cart, frame.helmert(), cart.inverted()], (rotation,))

    @property
    def is_time_dependent(self) -> bool:
        return any(_TIME_DEPENDENT.search(str(item)) for item in self.steps)

    @property
    def is_two_dimensional(self) -> bool:
        return any(item.is_two_dimensional for item in self.transformations)

    @property
    def codes(self) -> set[str]:
        return {item.code for item in self.transformations if item.code}

    def inverted(self) -> FrameOperation:
        turned = (replace(t, is_inverse=not t.is_inverse) for t in reversed(self.transformations))
        return replace(self, steps=reverse(self.steps), transformations=tuple(turned))

    def __str__(self) -> str:
        return " and ".join(item.code or quoted(item.name) for item in self.transformations)


def operation_code(text: str | int) -> str:
    """``--via`` as AUTHORITY:CODE. Only a code is taken, since a PROJ string could name files."""
    pattern = r"(?:urn:ogc:def:coordinateOperation:)?(?:([A-Za-z_]+):{1,2})?([\w.-]+)"
    match = re.fullmatch(pattern, str(text).strip())
    if match is None:
        raise OptionError(f"--via takes an operation's code such as EPSG:9083, not {quoted(text)}")
    return f"{(match[1] or 'EPSG').upper()}:{match[2]}"


def registered_operation(code: str) -> dict[str, Any] | None:
    """The PROJJSON of the operation that has this code in PROJ's database."""
    try:
        return dict(CoordinateOperation.from_authority(*code.split(":")).to_json_dict())
    except ProjError:
        return None


def end_crss(content: dict[str, Any]) -> tuple[CRS, CRS]:
    return CRS.from_json_dict(content["source_crs"]), CRS.from_json_dict(content["target_crs"])


def transformations_in(content: dict[str, Any]) -> tuple[Transformation, ...]:
    """The steps of an operation's PROJJSON that change the datum."""
    found = []
    for item in content.get("steps", [content]):
        # A "null geographic offset" only adds or drops the height axis of one CRS.
        if item["type"] == "Conversion" or item["name"].startswith("Null geographic offset"):
            continue
        code = None
        if "id" in item:
            # PROJ wraps the authority of a step that it adapts: DERIVED_FROM(INVERSE(EPSG)).
            authority = item["id"]["authority"].rstrip(")").rpartition("(")[2]
            code = f"{authority}:{item['id']['code']}"
        accuracy = item.get("accuracy")
        found.append(
            Transformation(
                name=item["name"].removeprefix("Inverse of "),
                code=code,
                accuracy=None if accuracy is None else float(accuracy),
                is_inverse=item["name"].startswith("Inverse of "),
                is_two_dimensional=_is_two_dimensional(item, code),
                definition="" if code else json.dumps(item),
            )
        )
    return tuple(found)


def _is_two_dimensional(item: dict[str, Any], code: str | None) -> bool:
    """Whether a step is registered for positions alone.

    PROJ promotes such a step when it is asked for three dimensions, and then passes heights
    through or moves them by parameters that were not made for it. So the register is asked.
    """
    registered = (registered_operation(code) if code else None) or item
    ends = registered["source_crs"], registered["target_crs"]
    # PROJ's own null steps lead from an ensemble, such as ETRS89, to one of its members, which
    # is the same within the stated accuracy in height too.
    if code and code.startswith("PROJ:"):
        for one, other in (ends, ends[::-1]):
            members = one.get("datum_ensemble", {}).get("members", [])
            if other.get("datum", {}).get("name") in (member["name"] for member in members):
                return False
    return any(len(CRS.from_json_dict(end).axis_info) < 3 for end in ends)


def _inner_steps(definition: str, units: Units) -> Program:
    """PROJ's steps without those at the ends that only order and scale the axes.

    They are all marked with the ``units`` of the ends, so that nothing is put between them.
    """
    steps = [replace(item, left=units, right=units, wraps=True) for item in parse(definition)]
    while steps and steps[0].operator in _AXIS_OPERATORS:
        del steps[0]
    while steps and steps[-1].operator in _AXIS_OPERATORS:
        del steps[-1]
    return steps
