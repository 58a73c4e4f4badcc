"""How a producer means its grid to be read, where the file does not say, or says otherwise."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from pyproj import CRS

from converters.importers.formats.geodetic_tiff import CONVERTED
from converters.importers.interpretation import stated_content, stated_names
from converters.importers.registered_grids import RegisteredUse, registrations, subtracting_uses
from converters.importers.source import Choices, ForeignFile
from ggxf_core.crs.axes import UP
from ggxf_core.crs.identity import same_crs
from ggxf_core.evaluation.evaluator import Evaluator
from ggxf_core.evaluation.operation import build_operation
from ggxf_core.model.dataset import Dataset
from ggxf_core.standard.conventions import PARAMETER_NAMES, is_uncertainty

_NGS_FORMATS = ("NGS .bin", "NGS ASCII")
_NGS_GEOID = re.compile(
    r"(us_noaa_)?(g\d{4}[a-z]{1,2}\d\d?|geoid\d\d_(conus|ak))\.(tif|gtx|bin|asc)", re.IGNORECASE
)


def as_meant(source: ForeignFile, choices: Choices, known: Sequence[RegisteredUse]) -> ForeignFile:
    """The source, with the sign of its registered method and its producer's interpolation."""
    if source.format == CONVERTED:
        return source  # It may bear the producer's name, but its tags are right.
    content = stated_content(choices) or source.content
    if content == "verticalOffsets" and "depthOffset" not in stated_names(choices):
        return _signed(source, choices, [use for use in known if use.content == content])
    is_from_ngs = source.format in _NGS_FORMATS or _NGS_GEOID.fullmatch(source.path.name)
    if content == "geoidModel" and is_from_ngs:
        return _biquadratic(source, choices)
    return source


def _signed(source: ForeignFile, choices: Choices, known: Sequence[RegisteredUse]) -> ForeignFile:
    """GGXF adds a vertical offset, and so does a Geodetic TIFF by its tags."""
    crss = {**source.crss, **choices.crss}

    def joins(use: RegisteredUse, *roles: str) -> bool:
        ends = zip(roles, (use.crss["source"], use.crss["target"]), strict=True)
        return all(role in crss and same_crs(CRS(code), crss[role]) for role, code in ends)

    if not known:
        alike = next((use for use in subtracting_uses() if joins(use, "source", "target")), None)
        if alike is None:
            return source
        warning = (
            f"its values are added, but {alike.code} subtracts its grid between these CRSs: if "
            "this is a copy of that grid, give it its published name"
        )
        return replace(source, warnings=(*source.warnings, warning))
    is_backward = any(joins(use, "target", "source") for use in known)
    if known[0].subtracts == is_backward:
        return source
    groups = []
    for group in source.groups:
        bands = [
            band
            if is_uncertainty(band.parameter or "")
            else replace(band, scale=-band.scale, constant=-band.constant)
            for band in group.bands
        ]
        groups.append(replace(group, bands=tuple(bands)))
    reason = "runs the other way" if is_backward else "prescribes"
    note = f"Note: the file's values are subtracted from heights, as {known[0].code} {reason}."
    return replace(source, groups=tuple(groups), warnings=(*source.warnings, note))


def _biquadratic(source: ForeignFile, choices: Choices) -> ForeignFile:
    if choices.interpolation or "interpolationMethod" in choices.metadata:
        return source
    method = {"interpolationMethod": "biquadratic"}
    groups = tuple(replace(group, entries={**group.entries, **method}) for group in source.groups)
    note = (
        "Note: this geoid is read biquadratically, as NGS reads it. PROJ's own use of it differs, "
        "and --interpolation bilinear matches that."
    )
    if not _NGS_GEOID.fullmatch(source.path.name):
        note += " Its name is not one of NGS's: if compose wrote it, give that option."
    return replace(source, groups=groups, warnings=(*source.warnings, note))


def leaves_sign_open(source: ForeignFile) -> bool:
    """Whether neither the file nor ``proj.db`` says which way a vertical offset goes."""
    bands = source.groups[0].bands
    is_named = any(band.parameter or band.name in PARAMETER_NAMES for band in bands)
    return not is_named and not registrations(source.path)


def worked_point(dataset: Dataset) -> Iterator[str]:
    """The formula of a model of vertical offsets, tried at a node where the sign shows well."""
    shift = build_operation(dataset).stages[0][0]
    component = shift.components[0]
    term, grid = component.terms[0], component.group.grids[0]
    for window in grid.geometry.blocks(1_000_000):
        values = np.nan_to_num(grid.read(term.parameter, window))
        nodes = np.argwhere(values)
        if len(nodes):
            break
    else:
        return
    node = nodes[len(nodes) // 2]
    x, y = grid.geometry.origin + grid.geometry.steps @ (node + [part.start for part in window])
    change = shift.sum_at(Evaluator(), np.array([[x], [y]]), np.zeros(1))[0][UP, 0]
    place = f"x {x:.3f} m, y {y:.3f} m"
    if grid.geometry.is_geographic:
        place = f"latitude {y:.6f}, longitude {(x + 180) % 360 - 180:.6f}"
    yield (
        "Note: the file does not state its sign, and is read as target height = source height "
        f"{'+' if term.scale > 0 else '-'} value. At {place} the value is "
        f"{values[tuple(node)]:.4f}, so a height of 100 m becomes {100 + change:.4f} m."
    )
