"""What was written, held against the second opinion."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from pyproj import CRS
from pyproj.exceptions import ProjError

from ggxf_core.arrays import Floats, Integers, Mask
from ggxf_core.errors import GgxfError
from ggxf_core.quoting import printable, quoted
from ggxf_proj.verification.report import VerificationError
from ggxf_proj.verification.second_opinion.check import Check
from ggxf_proj.verification.second_opinion.opinion import SecondOpinion
from ggxf_proj.verification.second_opinion.plain_crs import PlainCrs

MOST_PLACES = 200
_SEED = 0
_FARTHEST_JUMP = 200.0
"""Metres. No model's inverse has a second solution farther from the first."""
_NEAR_POLE = 89.99
"""Degrees of latitude, beyond which a shift in metres has no certain direction."""


class MismatchError(VerificationError):
    """A result differs from a second computation of it, so it was not kept. The fault is ours.

    Parameters
    ----------
    message : str
        Where it differs, and by how much.

    Examples
    --------
    >>> import ggxf_proj
    >>> issubclass(ggxf_proj.MismatchError, ggxf_proj.VerificationError)
    True
    """

    def __init__(self, message: str) -> None:
        GgxfError.__init__(self, message)

    def __str__(self) -> str:
        return str(self.args[0])


@dataclass(frozen=True)
class Sample:
    """Some points of a job, as they were given and as they are read back from its output.

    ``written`` is NaN where the output has no such coordinate. ``rounding`` is the most that
    storing changes each, in its own unit. ``crs`` is the output's label, if it has one.
    """

    given: Floats
    written: Floats
    epochs: Floats | None = None
    rounding: Floats = field(default_factory=lambda: np.zeros((3, 1)))
    crs: CRS | None = None


def places_among(points: Floats, most: int = MOST_PLACES) -> Integers:
    """The columns to check, in order: the corners, the extreme heights, and a seeded spread."""
    count = points.shape[1]
    if count <= most:
        return np.arange(count)
    x, y, z = (np.nan_to_num(row, nan=0.0) for row in points) if np.isnan(points).any() else points
    extremes = [end(row) for row in (x + y, x - y, z) for end in (np.argmin, np.argmax)]
    spread = np.random.default_rng(_SEED).integers(count, size=max(most - len(extremes), 0))
    return np.unique(np.concatenate([extremes, spread]))


def thinned(samples: Sequence[Sample]) -> Sample:
    """One sample of no more than ``MOST_PLACES``, from several of one output."""
    given = np.hstack([sample.given for sample in samples])
    kept = places_among(given)
    written = np.hstack([sample.written for sample in samples])
    rounding = np.hstack([np.broadcast_to(item.rounding, item.given.shape) for item in samples])
    epochs = [sample.epochs for sample in samples if sample.epochs is not None]
    when = np.concatenate(epochs)[kept] if epochs else None
    return Sample(given[:, kept], written[:, kept], when, rounding[:, kept], samples[0].crs)


def checked(opinion: SecondOpinion, sample: Sample, name: object) -> Check:
    """Raises ``MismatchError``, which names ``name``, if the sample differs from the opinion."""
    has_result = np.isfinite(sample.written[:2]).all(axis=0)
    if not has_result.any():
        return Check()
    readings = [opinion.target]
    if sample.crs is not None:
        readings.append(PlainCrs.of(sample.crs, x_first=True, rest=opinion.target))
        if cause := _stale_label(opinion, readings[1]):
            raise _mismatch(name, cause)
    sample = Sample(
        given=np.nan_to_num(sample.given[:, has_result]),
        written=sample.written[:, has_result],
        epochs=None if sample.epochs is None else sample.epochs[has_result],
        rounding=np.broadcast_to(sample.rounding, sample.written.shape)[:, has_result],
    )
    try:
        expected = opinion.results(sample.given, sample.epochs, opinion.target)
        return [_compared(opinion, sample, expected, crs, name) for crs in readings][-1]
    except ProjError as error:
        return Check(remark=printable(f"plain pyproj cannot do this job: {quoted(error, 100)}"))


def _compared(
    opinion: SecondOpinion, sample: Sample, expected: Floats, crs: PlainCrs, name: object
) -> Check:
    """``expected`` is in the CRS that was asked for, and the sample is read as being in ``crs``."""
    with np.errstate(invalid="ignore"):
        expected = opinion.target.converted(expected, crs)
        steps = np.where(np.isnan(sample.written), 0, sample.written - expected)
        beyond = crs.in_metres(steps, expected) - crs.in_metres(sample.rounding, expected)
    misses = np.nan_to_num(beyond, nan=np.inf).max(axis=0).clip(min=0)
    differs = misses > opinion.tolerance
    if differs.any():
        epochs = None if sample.epochs is None else sample.epochs[differs]
        is_wrong = ~_is_irregular(opinion, sample.given[:, differs], epochs, misses[differs])
        if is_wrong.any():
            worst = np.flatnonzero(differs)[is_wrong][misses[differs][is_wrong].argmax()]
            place = " ".join(f"{value:.12g}" for value in sample.given[:, worst])
            cause = f"the result for {place} is {misses[worst]:.4g} m from a second computation"
            if np.isinf(misses[worst]):
                cause = f"{place} got a result, but has none in a second computation"
            raise _mismatch(name, cause)
    return Check(int((~differs).sum()), float(misses[~differs].max(initial=0)))


def _is_irregular(
    opinion: SecondOpinion, given: Floats, epochs: Floats | None, misses: Floats
) -> Mask:
    """Which points lie at a jump, an edge, a hole or a pole, where two right answers may differ.

    A point on a jump may take either side, and an inverse beside one may find another solution. In
    both cases the jump is no farther away than the two answers are from each other. So neighbours
    are taken at twice that distance. On a smooth surface two opposite ones average to the point's
    own result, and across a jump they miss it by half of the jump.
    """
    source, target = opinion.source, opinion.target
    reach = np.minimum(2 * misses + 0.001, _FARTHEST_JUMP)
    ways = [(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, -1), (1, -1), (-1, 1)]
    with np.errstate(all="ignore"):
        around = np.hstack([source.nudged(given, e * reach, n * reach) for e, n in ways])
        when = None if epochs is None else np.tile(epochs, len(ways))
        results = np.split(opinion.results(around, when, target), len(ways), axis=1)
        is_defined = np.isfinite([result[0] for result in results])
        irregular = is_defined.any(axis=0) & ~is_defined.all(axis=0)
        middle = results[0]
        for one, other in zip(results[1::2], results[2::2], strict=True):
            bend = target.in_metres(one + other - 2 * middle, middle)
            irregular |= np.linalg.norm(bend, axis=0) > misses / 3
        if source.base is not None:
            irregular |= np.abs(source.geodetic(given)[1]) > _NEAR_POLE
    return np.asarray(irregular)


def _stale_label(opinion: SecondOpinion, label: PlainCrs) -> str:
    """Why a label cannot be true. Names are respelled too freely to demand the right one."""
    source, target = opinion.source, opinion.target
    both_state = label.states_heights and target.states_heights
    if both_state and (label.vertical is None) != (target.vertical is None):
        return "its label has the wrong kind of height"
    for part in ("vertical", "base"):
        before, after, stated = (_datum(getattr(end, part)) for end in (source, target, label))
        if stated is not None and after is not None and stated == before != after:
            return f"its label still names {quoted(stated)}"
    return ""


def _datum(crs: CRS | None) -> str | None:
    """WKT 1 has no ensembles, and calls one by the rest of its name."""
    return crs.datum.name.removesuffix(" ensemble") if crs and crs.datum else None


def _mismatch(name: object, cause: str) -> MismatchError:
    return MismatchError(
        printable(
            f"{name}: the check failed: {cause}. The fault is ours, not your data's, and the "
            "result was not written. If `ggxf-proj cache clear` does not mend it, please report it"
        )
    )
