"""PROJ against the evaluator at the probes, there and back."""

from collections.abc import Iterator

import numpy as np

from ggxf_core.arrays import Floats, Integers, Mask
from ggxf_proj.verification.acceptance.rules import RULES, apply_rules
from ggxf_proj.verification.hole_probes import with_hole_probes
from ggxf_proj.verification.probes import KINDS
from ggxf_proj.verification.reference import Reference
from ggxf_proj.verification.report import PRESENT, Acceptance, Difference, Residual, Section
from ggxf_proj.verification.runners import Run
from ggxf_proj.verification.trips import Trip, round_trip


def check_probes(reference: Reference, run: Run) -> tuple[Section, Floats]:
    """The section, and rows of x, y and miss for a map of the probes that no rule accepted."""
    reference = reference.at(with_hole_probes(reference.probes, reference.operation))
    trips = round_trip(reference, run)
    rule, limit = (np.array(rows) for rows in zip(*map(apply_rules, trips), strict=True))
    return summarise(reference, trips, rule, limit, np.zeros(rule.shape, dtype=bool))


def summarise(
    reference: Reference, trips: tuple[Trip, Trip], rule: Integers, limit: Floats, departs: Mask
) -> tuple[Section, Floats]:
    """``rule``, ``limit`` and ``departs`` have a row for the way out and one for the way back.

    A departure, which only a plain bundle has, is on the map but is no failure.
    """
    miss = np.array([trip.miss for trip in trips])
    is_held = (rule < 0) & ~departs

    residuals: list[tuple[Residual, bool]] = []
    for trip, held in zip(trips, is_held, strict=True):
        direction = "inverse" if trip.is_inverse else "forward"
        residuals += _residuals(reference, direction, trip.miss, held)
    present = [residual for residual, is_present in residuals if is_present]
    others = [residual for residual, is_present in residuals if not is_present]
    worst_at_present = max(present, key=lambda residual: residual.miss, default=None)
    # Of the far epochs, the failures are listed, and otherwise only the worst.
    listed = [residual for residual in others if not residual.passed]
    listed = listed or sorted(others, key=lambda residual: residual.miss)[-1:]

    worse = np.where(is_held, miss, 0).max(axis=0)
    failed = worse > reference.tolerance
    accepted = (rule >= 0).any(axis=0) & ~failed
    departed = departs.any(axis=0)
    is_defined = np.isfinite(reference.other_side[0])
    undefined = ~is_defined & ~accepted & ~failed & ~departed
    counts = {
        "undefined on both sides": undefined.sum(),
        "accepted by a rule": accepted.sum(),
        "depart": departed.sum(),
    }
    section = Section(
        count=len(worse),
        failed=int(failed.sum()),
        residuals=present + listed,
        note="; ".join(f"{count:,} {what}" for what, count in counts.items() if count),
        undefined=int(undefined.sum()),
        accepted=int(accepted.sum()),
        rules=list(_acceptances(reference, np.where(failed, -1, rule), miss, limit)),
        worst_at_present=worst_at_present if reference.operation.needs_epoch else None,
    )
    shown = (is_defined & ~accepted) | failed | departed
    worse = np.where(rule < 0, miss, 0).max(axis=0)
    return section, np.vstack([reference.probes.position[:2], worse])[:, shown]


def _residuals(
    reference: Reference, direction: str, miss: Floats, held: Mask
) -> Iterator[tuple[Residual, bool]]:
    """Each kind's worst at present-day epochs (True), and at another if that is worse (False)."""
    kinds, is_present = reference.probes.kind, at_present(reference)
    for kind in np.unique(kinds[held]):
        of_kind = held & (kinds == kind)
        for probe in worst_probes(miss, of_kind, is_present):
            what, place = f"{direction}, {KINDS[kind]}", place_of(reference, probe)
            residual = Residual(what, place, float(miss[probe]), reference.tolerance)
            yield residual, bool(is_present[probe])


def _acceptances(
    reference: Reference, rule: Integers, miss: Floats, limit: Floats
) -> Iterator[Acceptance]:
    """What each rule accepted. A probe counts once for a rule that took it in both directions."""
    is_present = at_present(reference)
    for number in np.unique(rule[rule >= 0]):
        taken = rule == number
        probes = taken.any(axis=0)
        # A size says more than "one side has no result", so those are only counted if there is one.
        size = np.where(taken & np.isfinite(miss), miss, 0).max(axis=0)
        has_size = size > 0
        size[~has_size] = np.inf
        worst = [
            Difference(float(size[probe]), place_of(reference, probe))
            for probe in worst_probes(size, has_size if has_size.any() else probes, is_present)
        ]
        yield Acceptance(
            name=RULES[number].name,
            bound=RULES[number].bound,
            limit=float(limit[taken].max()),
            count=int(probes.sum()),
            unmatched=int((probes & ~has_size).sum()),
            worst=worst[-1],
            worst_at_present=worst[0] if len(worst) > 1 else None,
            positions=reference.probes.position[:2, probes],
        )


def worst_probes(miss: Floats, among: Mask, is_present: Mask) -> list[int]:
    """The worst probe at present-day epochs, and then the worst of all if it is worse."""
    worst: list[int] = []
    for chosen in map(np.flatnonzero, (among & is_present, among)):
        if chosen.size and (not worst or miss[chosen].max() > miss[worst[0]]):
            worst.append(int(chosen[miss[chosen].argmax()]))
    return worst


def at_present(reference: Reference) -> Mask:
    """Which probes are at epochs of use. All are, if time is nothing to the model or none is."""
    epoch = reference.probes.epoch
    is_present = (PRESENT[0] <= epoch) & (epoch <= PRESENT[1])
    if reference.operation.needs_epoch and is_present.any():
        return is_present
    return np.ones(len(epoch), dtype=bool)


def place_of(reference: Reference, probe: int) -> str:
    probes, (x, y, _) = reference.probes, reference.grid_side[:, probe]
    digits = 9 if reference.grid_axes.is_geographic else 3
    when = f", epoch {probes.epoch[probe]:.6f}" if reference.operation.needs_epoch else ""
    return f"{x:.{digits}f} {y:.{digits}f}{when} in {probes.grid_names[probes.grid[probe]]}"
