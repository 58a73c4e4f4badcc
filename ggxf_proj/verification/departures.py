"""Where the one step of a plain bundle departs from the standard, and by how much."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ggxf_core.arrays import Floats, Mask
from ggxf_core.crs.geodesy import separation
from ggxf_core.evaluation.shift import convert
from ggxf_proj.verification import probes as kinds
from ggxf_proj.verification.acceptance.rules import apply_rules
from ggxf_proj.verification.hole_probes import with_hole_probes
from ggxf_proj.verification.probe_check import at_present, place_of, summarise, worst_probes
from ggxf_proj.verification.reference import Reference
from ggxf_proj.verification.report import Departure, Difference, Residual, Section
from ggxf_proj.verification.runners import Run
from ggxf_proj.verification.trips import Trip, round_trip
from proj_pipelines.plain.refusals import is_split
from proj_pipelines.plan import Approximation

_SECOND_ORDER = 0.01
"""The share of a shift that may come of effects of the second order.

``gridshift`` reads heights that have a grid of their own at the shifted position, and
``deformation`` moves points at their own height. A wrong sign, unit or axis costs far more.
"""


def allowance(
    reference: Reference, approximations: Sequence[Approximation], source: Floats, target: Floats
) -> Floats:
    """Metres that the operator's own way of working explains, between canonical coordinates."""
    operation, shift = reference.operation, reference.shift
    stated = sum(item.bound for item in approximations if item.kind != "interpolation")
    allowed = np.full(source.shape[1], reference.tolerance + stated)
    if shift.dataset.moves_to_epoch or is_split(shift):
        unmoved = convert(source, operation.source, operation.target)
        allowed += _SECOND_ORDER * separation(unmoved, target, operation.target)
    return allowed


def check_plain_probes(
    reference: Reference, run: Run, approximations: Sequence[Approximation]
) -> tuple[Section, Floats, list[Departure]]:
    """The section and the map of ``check_probes``, with each miss set apart as a departure.

    The section fails only if most of the interior is wrong: then the step is not the model's.
    """
    reference = reference.at(with_hole_probes(reference.probes, reference.operation))
    trips = round_trip(reference, run, from_standard=True)
    rule, limit = (np.array(rows) for rows in zip(*map(apply_rules, trips), strict=True))
    departs = (rule < 0) & (np.array([trip.miss for trip in trips]) > reference.tolerance)
    departures = [
        _departure(trip, zone, among, own & among)
        for trip, own in sorted(zip(trips, departs, strict=True), key=lambda p: p[0].is_inverse)
        for zone, among in _zones(reference).items()
        if among.any()
    ]
    excused = departs & ~_unexplained(trips[0], approximations)
    return *summarise(reference, trips, rule, limit, excused), departures


def _zones(reference: Reference) -> dict[str, Mask]:
    kind = reference.probes.kind
    # A point just outside one grid that still has a result lies in another.
    at_seam = (kind == kinds.OUTSIDE) & np.isfinite(reference.other_side[0])
    return {
        "interior": np.isin(kind, (kinds.INTERIOR, kinds.NODE, kinds.EVENT)),
        "edges": np.isin(kind, (kinds.CORNER, kinds.EDGE, kinds.OUTSIDE)) & ~at_seam,
        "seams": (kind == kinds.SEAM) | at_seam,
        "holes": np.isin(kind, (kinds.HOLE, kinds.BESIDE_HOLE)),
    }


def _unexplained(out: Trip, approximations: Sequence[Approximation]) -> Mask:
    """The interior probes beyond their allowance, if they are most of them, and otherwise none."""
    reference = out.reference
    inside = (reference.probes.kind == kinds.INTERIOR) & np.isfinite(out.expected[0])
    ends = [reference.grid_axes.to_canonical(out.given), out.axes.to_canonical(out.expected)]
    source, target = ends[::-1] if reference.starts_at_target else ends
    beyond = inside & (out.miss > allowance(reference, approximations, source, target))
    return np.asarray(beyond & (2 * beyond.sum() > inside.sum()))


def _departure(trip: Trip, zone: str, among: Mask, departs: Mask) -> Departure:
    reference, has_size = trip.reference, np.isfinite(trip.miss)
    # A size says more than "one side has no result", so those are only counted if there is one.
    shown = departs & has_size if (departs & has_size).any() else departs
    worst = [
        Difference(float(trip.miss[probe]), place_of(reference, probe))
        for probe in worst_probes(trip.miss, shown, at_present(reference))
    ]
    return Departure(
        zone=zone,
        direction="inverse" if trip.is_inverse else "forward",
        probes=int(among.sum()),
        count=int(departs.sum()),
        lost=int((departs & ~has_size & ~trip.found).sum()),
        invented=int((departs & ~has_size & trip.found).sum()),
        worst=worst[-1] if worst else None,
        worst_at_present=worst[0] if len(worst) > 1 else None,
        is_remote=bool(worst) and not (shown & at_present(reference)).any(),
    )


def by_the_standard(reference: Reference) -> Run:
    """The evaluator in the place of PROJ."""
    return lambda points, epoch, inverse: reference.operation.transform(
        reference.evaluator, points, epoch, inverse
    )


def plain_check_points(in_proj: Section, standard: Section) -> tuple[Section, list[Departure]]:
    """A check point that the evaluator meets and PROJ's step misses is a departure."""
    met = {(item.what, item.place) for item in standard.residuals if item.passed}
    missed = [r for r in in_proj.residuals if not r.passed and (r.what, r.place) in met]
    if not missed:
        return in_proj, []

    def departure(direction: str, residuals: list[Residual]) -> Departure:
        sized = [item for item in residuals if np.isfinite(item.miss)]
        worst = max(sized or residuals, key=lambda item: item.miss)
        return Departure(
            zone="check points",
            direction=direction,
            probes=in_proj.count,
            count=len(residuals),
            lost=len(residuals) - len(sized),
            worst=Difference(worst.miss, worst.place),
        )

    ways: dict[str, list[Residual]] = {}
    for item in missed:
        ways.setdefault("inverse" if item.what.startswith("inverse") else "forward", []).append(
            item
        )
    kept = [item for item in in_proj.residuals if item not in missed]
    note = f"{len({item.place for item in missed}):,} met by the standard but not by the plain step"
    section = replace(
        in_proj,
        failed=len({item.place for item in kept if not item.passed}),
        residuals=kept,
        note="; ".join(filter(None, (in_proj.note, note))),
    )
    return section, [departure(*way) for way in sorted(ways.items())]
