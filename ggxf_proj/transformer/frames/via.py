"""``--via``: which of the user's operations belong to which change of frame."""

from collections.abc import Sequence

from ggxf_core.areas.boxes import Box, areas_meet
from ggxf_core.errors import OptionError
from ggxf_core.quoting import quoted
from ggxf_proj.transformer.frames.frame import Frame
from ggxf_proj.transformer.frames.operations import (
    FrameOperation,
    Path,
    can_run,
    registered_path,
    reversed_path,
    transformations_of,
)

Pair = tuple[Frame, Frame]


def shared_out(codes: Sequence[str], pairs: Sequence[Pair], area: Box) -> list[list[Path]]:
    """For each change of frame, the runs of operations that it must pass through, in order.

    A run is operations that follow on from each other. It serves the changes with which it shares
    the most frames, and also the way back of one. Each run is turned to lead the right way.
    """
    stops = [frame for pair in pairs for frame in pair]
    rotations = [frame.plate_frame.operation for frame in stops if frame.plate_frame]
    runs: list[list[FrameOperation]] = []
    for code in codes:
        if code not in rotations:  # Nothing else leads to a frame of 2022.
            for operation in _named(code, area):
                _extend(runs, operation, stops)
    found: list[list[Path]] = [[] for _ in pairs]
    changing = [pair for pair in pairs if not pair[0].is_same(pair[1])]
    for run in runs:
        if not changing:
            raise no_part(run)
        ends = run[0].start, run[-1].end
        served = [pair for pair, own in zip(pairs, found, strict=True) if _spans(own, pair)]
        shared = [sum(one.is_same(other) for one in pair for other in ends) for pair in changing]
        _, best = max(zip(shared, changing, strict=True), key=lambda s: (s[0], s[1] not in served))
        if ends[0].is_same(best[1]) or ends[1].is_same(best[0]):
            run = reversed_path(run)
        for own, (start, end) in zip(found, pairs, strict=True):
            if start.is_same(best[0]) and end.is_same(best[1]):
                own.append(run)
            elif start.is_same(best[1]) and end.is_same(best[0]):
                own.insert(0, reversed_path(run))
    return found


def _spans(runs: Sequence[Path], pair: Pair) -> bool:
    return bool(runs) and runs[0][0].start.is_same(pair[0]) and runs[-1][-1].end.is_same(pair[1])


def _extend(
    runs: list[list[FrameOperation]], operation: FrameOperation, stops: Sequence[Frame]
) -> None:
    """Add an operation to the last run, unless they share no frame but one of the chain's own."""
    last = runs[-1] if runs else []
    for run in (last, reversed_path(last)) if len(last) == 1 else (last,):
        for turned in (operation, operation.inverted()):
            joint = turned.start
            if run and run[-1].end.is_same(joint) and not any(map(joint.is_same, stops)):
                runs[-1] = [*run, turned]
                return
    runs.append([operation])


def _named(code: str, area: Box) -> Path:
    path = registered_path(code)
    if path is None:
        raise OptionError(
            f"--via: PROJ's database has no operation {code}"
            ": `projinfo -s CRS -t CRS --summary` lists those that it has"
        )
    if not path:
        raise OptionError(f"--via: {code} is no change of frame: leave it out")
    if any(item.area and not areas_meet(area, item.area) for item in transformations_of(path)):
        raise no_part(path, ", since its area of use lies outside the model")
    if missing := [grid for operation in path for grid in operation.missing_grids]:
        raise OptionError(f"--via: {code} lacks a grid: {fetching(missing)}")
    if not can_run(path):
        raise OptionError(f"--via: PROJ cannot compute {code}")
    return path


def fetching(grids: Sequence[str]) -> str:
    commands = (f"projsync --file {grid}" for grid in dict.fromkeys(grids))
    return f"fetch it with `{' && '.join(commands)}`"


def no_part(run: Path, reason: str = "") -> OptionError:
    item = transformations_of(run)[0]
    return OptionError(
        f"--via: {item.code} {quoted(item.name)} is no part of a change of frame between these "
        f"CRSs{reason}: leave it out"
    )
