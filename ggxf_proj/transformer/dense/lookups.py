"""A transformer's pipeline taken apart, into the grids that it reads and the formulas between."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pyproj

from ggxf_core.arrays import Floats
from ggxf_core.forks import between_forks
from ggxf_proj.transformer.chains.chain import Chain
from ggxf_proj.transformer.dense.grids import UNBOUNDED, Bound, Subgrid, subgrids_of
from proj_pipelines.steps.pipeline_text import files_of, operator_of, steps_of

_IN_DEGREES = "+proj=unitconvert +xy_in=rad +xy_out=deg"
_PARABOLA = re.compile(r"_qu\.tif$")
"""The grid with which the correction from bilinear to bicubic begins."""
_BICUBIC_TERMS = 3
"""The ``defmodel`` steps that follow that grid."""
_SCALES_Z = re.compile(r"\+s(13|23|31|32|33)=")
_WIDEST = 90
"""Degrees of longitude. A wider patch may hold a pole, or meet a grid from both sides."""


class Formulas:
    """Steps that read no grid, so that their result is smooth wherever it is continuous."""

    def __init__(self, steps: list[str]) -> None:
        with between_forks:
            text = " +step ".join(["+proj=pipeline", *(steps or ["+proj=noop"])])
            self._transformer = pyproj.Transformer.from_pipeline(text)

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
    subgrids: list[Subgrid]
    method: str

    def bound(self, points: Floats, epoch: float | None, spent: float) -> Bound:
        """The bound for a lattice of points. ``spent`` is the error that the manifests state."""
        longitude, latitude, _ = self.locate(points, epoch)
        if not np.isfinite([longitude, latitude]).all():
            return UNBOUNDED
        longitude -= 360 * np.round((longitude - longitude.flat[0]) / 360)
        if np.ptp(longitude) > _WIDEST:
            return UNBOUNDED
        # A second difference counts an eighth in the stated error, which thus limits its rounding.
        rounding = 8 * spent if self.method == "bicubic" else 0.0
        # A cell that crosses no edge reads one subgrid throughout, so the worst bounds it.
        smooth, breaks = 0.0, np.zeros(np.subtract(longitude.shape[1:], 1))
        for subgrid in self.subgrids:
            bound = subgrid.bound(longitude, latitude, self.method, rounding)
            smooth, breaks = max(smooth, bound.smooth), np.maximum(breaks, bound.breaks)
        return Bound(smooth, breaks)


def taken_apart(chain: Chain, folders: list[Path]) -> tuple[list[Lookup], Formulas] | None:
    """The look-ups, and the pipeline without them. None if the chain has a step with no bound.

    ``folders`` hold the files of each model.
    """
    if not _only_adds_heights(chain):
        return None
    paths: list[Path] = []

    def numbered(folder: Path, pipeline: str) -> str:
        """Each file under a number, since two models may use one name."""

        def renamed(match: re.Match[str]) -> str:
            names = []
            for name in files_of(match[0]):
                names.append(f"{len(paths)}/{name}")
                paths.append(folder / Path(name).name)
            return f"+grids={','.join(names)}"

        return re.sub(r"\+grids=\S+", renamed, pipeline)

    pins = [partial(numbered, folder) for folder in folders]
    formulas: list[str] = []
    lookups: list[Lookup] = []
    terms_to_come = 0
    for step in steps_of(chain.pipeline(pins)):
        files, operator = files_of(step), operator_of(step)
        if "+omit_fwd" in step.split():
            continue
        if not files:
            formulas.append(step)
        elif terms_to_come:
            if operator != "defmodel":
                return None
            terms_to_come -= 1
        elif operator == "vgridshift" and lookups and _PARABOLA.search(files[0]):
            lookups[-1] = replace(lookups[-1], method="bicubic")
            terms_to_come = _BICUBIC_TERMS
        elif operator in ("vgridshift", "gridshift"):
            read = [paths[int(name.partition("/")[0])] for name in files]
            lookups.append(
                Lookup(
                    locate=Formulas([*formulas, _IN_DEGREES]),
                    subgrids=[subgrid for path in read for subgrid in subgrids_of(path)],
                    method="biquadratic" if "=biquadratic" in step else "bilinear",
                )
            )
        else:
            return None
    return None if terms_to_come else (lookups, Formulas(formulas))


def _only_adds_heights(chain: Chain) -> bool:
    """Whether the models add their grids to heights unscaled, and the links read no grid."""
    if "geocentric" in (chain.source.axes.kind, chain.target.axes.kind):
        return False
    links = filter(None, (*chain.links, chain.after_kept_position))
    if any(files_of(link.pipeline) for link in links):
        return False
    return all(stage.is_vertical and not _SCALES_Z.search(stage.pipeline) for stage in chain.stages)
