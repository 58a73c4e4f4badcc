"""The second opinion on a new bundle.

The probes take their answers from the planner's operation, so they cannot see a planner that
misreads an option. This holds the pipeline and the manifest to the user's own options instead.
"""

from dataclasses import replace

import numpy as np

from ggxf_core.model.dataset import Dataset
from ggxf_proj.bundle.bundle import Bundle
from ggxf_proj.bundle.resolved import ResolvedBundle
from ggxf_proj.inputs.options import Options, tolerance_of
from ggxf_proj.verification.second_opinion.comparison import MismatchError, Sample, checked
from ggxf_proj.verification.second_opinion.legs import in_pyproj, model_leg
from ggxf_proj.verification.second_opinion.opinion import FrameChange, SecondOpinion

_AROUND = np.array([[0, 0], [3001, 0], [-2003, 1009], [0, -4001], [10007, 9001]], float).T
"""Metres east and north of the manifest's example, at which it is tried."""


def bundle_faults(dataset: Dataset, options: Options, bundle: Bundle) -> list[str]:
    record = bundle.manifest.operation
    if record is None or not record.example or bundle.manifest.is_plain:
        return []
    leg = model_leg(dataset, options)
    source, target = (end.in_order(bool(options.get("always_xy"))) for end in leg.named)
    for name, stated, crs in (("source", record.source, source), ("target", record.target, target)):
        steps = crs.east_north_up(np.eye(3))
        if not np.allclose(steps[stated.roles, range(3)], stated.scales, rtol=1e-9, atol=0):
            return [f"the manifest does not give the {name} CRS its own axes"]
    opinion = SecondOpinion(
        source=source,
        target=target,
        models=[leg],
        changes=[FrameChange()] * 2,
        tolerance=tolerance_of(options),
    )
    *place, epoch = record.example[0]
    east, north = _AROUND
    given = source.nudged(np.tile(place, (len(east), 1)).T, east, north)
    epochs = np.full(len(east), epoch)
    resolved = ResolvedBundle(bundle)
    written = in_pyproj(resolved.pipeline)(given, epochs, False)
    written[:, ~np.isfinite(written).all(axis=0)] = np.nan
    try:
        if np.isnan(opinion.results(given, epochs, target)).all():
            # Grids that lie on the target are found by iteration, which a shift of thousands of
            # kilometres defeats. The way back needs none.
            opinion = replace(opinion, source=target, target=source, models=[leg.inverted()])
            has_result = ~np.isnan(written[0])
            given, written, epochs = (
                written[:, has_result],
                given[:, has_result],
                epochs[has_result],
            )
        checked(opinion, Sample(given, written, epochs), bundle.name)
    except MismatchError as error:
        return [str(error)]
    return []
