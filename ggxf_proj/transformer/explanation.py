"""``pipeline --explain``: a chain as a few labelled stages, with the files that each reads.

The stages come from the steps themselves and from what their files say, so that they hold for a
stored bundle too. Steps that serve one purpose make one stage, however often an iteration repeats
them. Those that only move values between coordinates are not mentioned.
"""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from ggxf_core.quoting import printable
from ggxf_proj.bundle.file_notes import FileNotes
from ggxf_proj.transformer.chains.chain import Chain, ChainStage
from ggxf_proj.transformer.chains.links import Link
from proj_pipelines.file_roles import FileNote, Role
from proj_pipelines.step import Program, Step, parse

_MOST_FILES = 6
_WIDTH = 100
_BICUBIC = "Correct the bilinear value to the bicubic one"
_IN_TIME = "Multiply that by the model's function of time, and apply it"
_PURPOSES = {
    Role.PARABOLA: _BICUBIC,
    Role.BICUBIC_TERM: _BICUBIC,
    Role.TIME_FUNCTION: _IN_TIME,
    Role.SERVED: "Choose among grids that are rotated differently",
    Role.UNIFORM_MOTION: "Move the point by the metres east and north",
    Role.EXTENT: "Refuse points outside the model",
    Role.WINDOW: "Refuse points where the iteration has not converged",
    Role.HOLES: "Refuse points beside a hole in the grids",
}
_ACTIONS = {
    "vgridshift": "Shift the height by a grid",
    "hgridshift": "Shift latitude and longitude by a grid",
    "gridshift": "Shift the coordinates by a grid",
    "xyzgridshift": "Shift geocentric X, Y and Z by a grid",
    "deformation": "Move the point by a grid of velocities",
    "defmodel": "Apply the model's displacements",
}
_BOOKKEEPING = ("axisswap", "unitconvert", "push", "pop", "set", "affine", "longlat")


@dataclass
class Stage:
    label: str
    files: list[str] = field(default_factory=list)


def explanation(chain: Chain, notes: Sequence[FileNotes], verbose: bool = False) -> str:
    """The text. ``notes`` has an entry for each model of the chain."""
    stages = _link_stages(chain.links[0])
    for model, own, link in zip(chain.stages, notes, chain.links[1:], strict=True):
        prefix = f"{model.name}: " if len(notes) > 1 else ""
        stages += [Stage(prefix + item.label, item.files) for item in _model_stages(model, own)]
        stages += _link_stages(link)
    if chain.after_kept_position:
        if chain.changes_frame:
            stages.append(Stage("Put back the position that the point came with"))
        stages += _link_stages(chain.after_kept_position)
    count = len(parse(chain.pipeline()))
    lines = [f"Model: {model}" for model in chain.stages]
    ends = printable(f"From {chain.source} to {chain.target}")
    lines.append(f"{ends}, in {count} PROJ {'step' if count == 1 else 'steps'}:")
    for number, stage in enumerate(stages, start=1):
        lines += _wrapped(f"{stage.label}.", f"{number:3}. ")
        files = list(dict.fromkeys(stage.files))
        if len(files) > _MOST_FILES and not verbose:
            files = [f"{len(files):,} files, from {files[0]} to {files[-1]}"]
        lines += _wrapped(", ".join(files), "     Reads ")
    return "\n".join(lines)


def _wrapped(text: str, start: str) -> list[str]:
    return textwrap.wrap(
        printable(text),
        _WIDTH,
        initial_indent=start,
        subsequent_indent=" " * len(start),
        break_long_words=False,
        break_on_hyphens=False,
    )


def _link_stages(link: Link) -> list[Stage]:
    steps = parse(link.pipeline)
    files = [name for step in steps for name in step.files]
    operators = dict.fromkeys(step.operator for step in steps if step.operator not in _BOOKKEEPING)
    if link.transformations:
        label = "Change frame by " + "; then ".join(map(str, link.transformations))
        return [Stage(f"{label} (through {', '.join(operators)})" if operators else label, files)]
    return [Stage(_conversion(*operators), files)] if operators else []


def _conversion(*operators: str) -> str:
    return f"Convert the coordinates ({', '.join(operators)})"


def _model_stages(model: ChainStage, notes: FileNotes) -> list[Stage]:
    steps = parse(model.pipeline)
    forward = [step for step in steps if "fwd" not in step.omit]
    found: dict[tuple[str, str], Stage] = {}
    depth, subject, action = 0, "", ""
    for step in forward:
        operator, files = step.operator, _with_grids(step, notes)
        if operator in ("push", "pop"):
            registers = sum(argument.startswith("v_") for argument in step.arguments)
            depth += registers if operator == "push" else -registers
        if files:
            note = notes.get(files[0], FileNote(files[0]))
            label = _PURPOSES[note.role] if note.role else None
            if label is None:
                subject = "" if note.grids else note.holds  # A master file has too many to name.
                label = action = _action(step, model, subject)
            elif label == _IN_TIME and action:  # The grid before it was read, and not yet applied.
                found[action, ""].label = f"Read a grid ({subject})"
            # These two belong to the grid that was read before them.
            key = label, subject if label in (_BICUBIC, _IN_TIME) else ""
            found.setdefault(key, Stage(label)).files.extend(files)
        elif operator not in _BOOKKEEPING:
            found.setdefault((operator, ""), Stage(_conversion(operator)))
        elif depth == 0 and _is_constant(step, forward):
            found.setdefault(("constant", ""), Stage("Shift by a constant"))
    stages = list(found.values())
    seen = {name for stage in stages for name in stage.files}
    if rest := [name for step in steps for name in _with_grids(step, notes) if name not in seen]:
        stages.append(Stage("Only when the pipeline is run backwards: find the way back", rest))
    return stages


def _with_grids(step: Step, notes: FileNotes) -> list[str]:
    """The files that a step names, each master file followed by its grids."""
    return [file for name in step.files for file in (name, *notes.get(name, FileNote(name)).grids)]


def _is_constant(step: Step, steps: Program) -> bool:
    """Whether it adds offsets that no other step takes off again."""
    keys = {argument.partition("=")[0] for argument in step.arguments} - {"over"}
    if step.operator != "affine" or step.omit or not keys or not keys <= {"xoff", "yoff", "zoff"}:
        return False
    return sum(replace(other, inverse=step.inverse) == step for other in steps) == 1


def _action(step: Step, model: ChainStage, subject: str) -> str:
    operator = step.operator
    action = _ACTIONS.get(operator, f"Apply {operator}")
    if operator == "gridshift" and model.is_vertical:
        action = _ACTIONS["vgridshift"]
    elif operator in ("vgridshift", "gridshift") and not model.is_vertical:
        # Such a model may have each part of its shift read as if it were a height.
        action = "Interpolate the shift in a grid"
    if "interpolation=biquadratic" in step.arguments:
        action += ", biquadratically"
    if model.is_inverse:
        action += ", in reverse"
    return f"{action} ({subject})" if subject else action
