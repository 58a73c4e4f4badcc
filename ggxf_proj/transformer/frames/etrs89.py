"""ETRS89, whose realizations PROJ takes for equally good although they differ by up to 0.1 m."""

import numpy as np

from ggxf_core.areas.boxes import Box, areas_meet
from ggxf_proj.transformer.frames.frame import ETRS89, Frame
from ggxf_proj.transformer.frames.network import global_datums, shortest_path
from ggxf_proj.transformer.frames.operations import (
    Path,
    can_run,
    is_time_dependent,
    path_of,
    registered_path,
    reversed_path,
    transformations_of,
    tried,
)

_ETRF2000 = 1186
"""The EPSG code of the datum."""
_TO_ETRF2000 = "PROJ:ETRS89_TO_ETRF2000"
_WITHIN = 0.1
"""Metres: the accuracy of the ensemble."""
_UPLIFT: Box = (5.0, 57.5, 32.0, 71.0)
"""Where Fennoscandia has risen by more than that since its frames were fixed, or soon will have."""


def as_surveyed(path: Path, place: tuple[float, float]) -> Path:
    """A path that enters or leaves the ensemble by one of PROJ's null steps, as countries do it."""
    for number, operation in enumerate(path):
        item = operation.transformation
        if item and item.code and item.code.startswith("PROJ:ETRS89_TO_ETRF"):
            if operation.start.datum_code == ETRS89:
                return [*path[:number], *_leaving(path[number:], place)]
            entering = reversed_path(_leaving(reversed_path(path[: number + 1]), place))
            return [*entering, *path[number + 1 :]]
    return path


def uplift_warning(path: Path, place: tuple[float, float]) -> str | None:
    """For a path from a global frame that takes the European plate for rigid where it is not."""
    frames = [frame for operation in path for frame in (operation.start, operation.end)]
    codes = [item.code or "" for item in transformations_of(path)]
    is_rigid = _TO_ETRF2000 in codes and any(f.datum_code in global_datums() for f in frames)
    if not (is_rigid and areas_meet(_UPLIFT, (*place, *place))):
        return None
    return (
        "Warning: ETRS89 is taken as ETRF2000 at the points' epoch. That leaves out the Nordic "
        "land uplift of up to 1 cm a year since the national frame was fixed, which NKG's "
        "velocity model holds."
    )


def _leaving(path: Path, place: tuple[float, float]) -> Path:
    """``path`` starts with the null step from the ensemble to one of its members."""
    ensemble, end = path[0].start, path[-1].end
    if end.datum_code in global_datums():
        # EUREF recommends ETRF2000 for surveying, and the national frames are aligned with it.
        # PROJ would take ETRF2014 or ETRF2020, which lie 8 cm from it.
        first = registered_path(_TO_ETRF2000) or path[:1]
        known = {_ETRF2000, *global_datums()}
        rest = shortest_path(
            first[0].end,
            end,
            lambda edge: edge.target in known and (edge.is_worldwide or edge.target == _ETRF2000),
            can_run,
        )
        return [*first, *rest] if rest else path
    if len(path) > 1 and can_run(path) and not is_time_dependent(path):
        # A national realization, such as Germany's, is what ETRS89 means in its country. The
        # millimetres between it and an ETRF would only spoil the official coordinates.
        (moved, rise), (kept, _) = tried(path, place), tried([], place)
        if end.name.startswith("ETRS89") and np.linalg.norm([*(moved - kept), rise]) < _WITHIN:
            return _null_step(ensemble, end)
    return path


def _null_step(start: Frame, end: Frame) -> Path:
    translations = [
        {"name": f"{axis}-axis translation", "value": 0, "unit": "metre"} for axis in "XYZ"
    ]
    return path_of(
        {
            "type": "Transformation",
            "name": f"{start.name} to {end.name}",
            "source_crs": start.axes.crs.to_json_dict(),
            "target_crs": end.axes.crs.to_json_dict(),
            "method": {"name": "Geocentric translations (geog2D domain)"},
            "parameters": translations,
            "accuracy": str(_WITHIN),
        }
    )
