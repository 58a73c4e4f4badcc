"""A transformer's pipeline taken apart, into the grids that it reads and the formulas between."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pyproj

from ggxf_core.arrays import Floats
from ggxf_core.forks import between_forks
from ggxf_proj.bundle.file_notes import read_note
from ggxf_proj.transformer.chains.chain import Chain, Pin
from ggxf_proj.transformer.dense.grids import UNBOUNDED, Bound, TiffSubgrid, subgrids_of
from proj_pipelines.file_roles import BICUBIC_TERMS, Role
from proj_pipelines.step import Program, Step, as_text, parse

_ADD_ZERO = Step("geogoffset", ("dh=0", "over"))
_ADD_ONE = Step("geogoffset", ("dh=1", "over"))
_IN_DEGREES = Step("unitconvert", ("xy_in=rad", "xy_out=deg", "over"))
_WIDEST = 90
"""Degrees of longitude. A wider patch may hold a pole, or meet a grid from both sides."""


class Formulas:
    """Steps that read no grid, so that their result is smooth wherever it is continuous."""

    def __init__(self, steps: Program) -> None:
        with between_forks:
            self._transformer = pyproj.Transformer.from_pipeline(as_text(steps))

    def __call__(self, points: Floats, epoch: float | None) -> Floats:
        x, y, z = points
        epochs = None if epoch is None else np.full(x.shape, epoch)
        with between_forks:
            return np.array(self._transformer.transform(x, y, z, epochs)[:3])


@dataclass(frozen=True)
class Lookup:
    """A step that adds a grid's value to the height."""

    locate: Formulas
    """Leads from the transformer's source to the longitude and latitude at which it reads."""
    with_one: Formulas
    """The whole pipeline, with 1 for this grid's value and 0 for every other's."""
    subgrids: list[TiffSubgrid]
    method: str

    def bound(self, points: Floats, epoch: float | None, weight: float, spent: float) -> Bound:
        """The bound for a lattice of points.

        One unit in the grid is ``weight`` metres in the result, and ``spent`` is the error that
        the manifests state.
        """
        longitude, latitude, _ = self.locate(points, epoch)
        if not np.isfinite([longitude, latitude]).all() or not np.isfinite(weight):
            return UNBOUNDED
        longitude -= 360 * np.round((longitude - longitude.flat[0]) / 360)
        if np.ptp(longitude) > _WIDEST:
            return UNBOUNDED
        # A second difference counts an eighth in the stated error, which thus limits its rounding.
        rounding = 8 * spent if self.method == "bicubic" else 0.0
        # A cell that crosses no edge reads one subgrid throughout, so the worst bounds it.
        smooth, breaks = 0.0, np.zeros(np.subtract(longitude.shape[1:], 1))
        for subgrid in self.subgrids:
            bound = subgrid.bound(longitude, latitude, self.method, weight, rounding)
            smooth, breaks = max(smooth, bound.smooth), np.maximum(breaks, bound.breaks)
        return Bound(smooth, breaks)


def taken_apart(chain: Chain, pins: Sequence[Pin]) -> tuple[list[Lookup], Formulas] | None:
    """The look-ups, and the pipeline without them. None if the chain has a step with no bound."""
    if not _only_adds_heights(chain):
        return None
    steps = parse(chain.pipeline(pins))
    formulas = steps.copy()
    methods: dict[int, str] = {}
    terms_to_come = 0
    for number, step in enumerate(steps):
        if not step.files:
            continue
        role = read_note(Path(step.files[0])).role
        if role is Role.TIME_FUNCTION:  # This is a formula.
            continue
        # PROJ infers a step's units from its neighbours, so each that goes leaves a stand-in.
        formulas[number] = _ADD_ZERO
        if "fwd" in step.omit:
            formulas[number] = replace(_ADD_ZERO, omit=("fwd",))
        elif terms_to_come:
            if role is not Role.BICUBIC_TERM:
                return None
            terms_to_come -= 1
        elif methods and role is Role.PARABOLA:
            methods[max(methods)] = "bicubic"
            terms_to_come = BICUBIC_TERMS
        elif step.operator in ("vgridshift", "gridshift"):
            is_biquadratic = "interpolation=biquadratic" in step.arguments
            methods[number] = "biquadratic" if is_biquadratic else "bilinear"
        else:
            return None
    if terms_to_come:
        return None
    lookups = [
        Lookup(
            locate=Formulas([*formulas[:number], _ADD_ZERO, _IN_DEGREES]),
            with_one=Formulas([*formulas[:number], _ADD_ONE, *formulas[number + 1 :]]),
            subgrids=[grid for file in steps[number].files for grid in subgrids_of(Path(file))],
            method=method,
        )
        for number, method in methods.items()
    ]
    return lookups, Formulas(formulas)


def _only_adds_heights(chain: Chain) -> bool:
    """Whether the models change only heights, and the links between them read no grid."""
    if "geocentric" in (chain.source.axes.kind, chain.target.axes.kind):
        return False
    links = filter(None, (*chain.links, chain.after_kept_position))
    if any(step.files for link in links for step in parse(link.pipeline)):
        return False
    return all(stage.is_vertical for stage in chain.stages)
