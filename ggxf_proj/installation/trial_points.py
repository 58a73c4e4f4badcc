"""The points with which ``install`` tries each PROJ, and their right results."""

from dataclasses import dataclass

import numpy as np
import pyproj

from ggxf_core.areas.boxes import area_of, narrowed
from ggxf_core.arrays import Floats
from ggxf_core.crs.axes import Axes
from ggxf_proj.bundle.bundle import Bundle
from ggxf_proj.bundle.resolved import ResolvedBundle
from ggxf_proj.inputs.options import tolerance_of
from ggxf_proj.installation.registration import OperationForProj, as_registered, bridge, to_geodetic
from ggxf_proj.verification.examples import example_point, invertible_pairs
from ggxf_proj.verification.reference import Reference
from proj_pipelines.step import assemble, joined, reverse

_PROBES = 40
"""Few points do: the bundle is verified, and the trial asks only which operation is picked."""

_ACROSS = 41
"""Places along each side of a chain's area, which its models may fill only in part."""


@dataclass(frozen=True)
class TrialPoints:
    """Canonical coordinates. ``back`` is the inverse's result for ``target``."""

    source: Floats
    target: Floats
    back: Floats
    epoch: Floats
    tolerance: float


def of_model(reference: Reference) -> TrialPoints:
    """The standard's results, with the model's example first."""
    source, target, epoch = invertible_pairs(reference, _PROBES)
    if example := example_point(reference):
        sides = reference.operation.source, reference.operation.target
        source, target = (
            np.hstack([side.to_canonical(point[:3, None]), rows])
            for side, point, rows in zip(sides, example, (source, target), strict=True)
        )
        epoch = np.append(example[0][3], epoch)
    return TrialPoints(source, target, source, epoch, reference.tolerance)


def of_chain(bundle: Bundle, how: OperationForProj) -> TrialPoints:
    """The results of the chain's own pipeline, with the most central point first."""
    operation, start, end = as_registered(bundle.manifest), how.source.axes, how.target.axes
    own = bundle.operation.source, bundle.operation.target
    crss = [pyproj.CRS.from_wkt(side.wkt) for side in own]
    areas = [area_of(crs) for whole in crss for crs in whole.sub_crs_list or [whole]]
    west, south, east, north = narrowed(operation.area, areas)
    across, up = (np.mgrid[:_ACROSS, :_ACROSS].reshape(2, -1) + 0.5) / _ACROSS
    order = np.argsort(np.hypot(across - 0.5, up - 0.5))
    longitude = (west + across[order] * ((east - west) % 360 or 360) + 180) % 360 - 180
    latitude = south + up[order] * (north - south)
    epoch = np.full(order.size, np.clip(2025.0, *(operation.time_range or (None, 2025.0))))
    degrees = Axes.from_crs(pyproj.CRS("OGC:CRS84")).with_height(1.0)
    steps = to_geodetic(degrees) + reverse(to_geodetic(start))
    placing = pyproj.Transformer.from_pipeline(assemble(steps))
    source = np.array(placing.transform(longitude, latitude, np.full(order.size, 100.0)))

    files = ResolvedBundle(bundle)
    before, after = bridge(start, operation.source), reverse(bridge(end, operation.target))
    chain = pyproj.Transformer.from_pipeline(files.pin(joined(before, operation.pipeline, after)))
    target = np.array(chain.transform(source[0], source[1], source[2], epoch)[:3])
    back = np.array(chain.transform(target[0], target[1], target[2], epoch, direction="INVERSE"))
    del chain  # PROJ must close the grids before they are moved.
    usable = np.flatnonzero(np.isfinite([target, back[:3]]).all(axis=(0, 1)))
    usable = usable[:: usable.size // _PROBES + 1]
    return TrialPoints(
        source=start.to_canonical(source[:, usable]),
        target=end.to_canonical(target[:, usable]),
        back=start.to_canonical(back[:3, usable]),
        epoch=epoch[usable],
        tolerance=tolerance_of({"tolerance": bundle.manifest.options.get("tolerance")}),
    )
