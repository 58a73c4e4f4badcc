"""PROJ steps as values, and their assembly into a pipeline.

A pipeline is a small machine: four registers (x, y, z, t), a stack for each, linear arithmetic,
and grid look-ups. A step can be limited to one direction, so the forward and the inverse may be
separate programs.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from ggxf_core.crs.projections import words_by_step

Units = Literal["radians", "free", "any"]
"""What a step needs x and y to be. PROJ wraps and range-checks them where it expects radians."""

SCRATCH_EPOCH = 5000.0
"""The time that stands for zero while t holds a number. ``defmodel`` takes 1583 to 9998."""


@dataclass(frozen=True)
class Step:
    operator: str
    arguments: tuple[str, ...] = ()
    left: Units = "free"
    right: Units = "free"
    inverse: bool = False
    omit: tuple[str, ...] = ()
    wraps: bool = False
    """Whether longitudes are meant to be brought into ±180° here."""

    @property
    def files(self) -> list[str]:
        """The files that it names.

        >>> parse('+proj=deformation +xy_grids=@a.tif,null +z_grids="my b.tif"')[0].files
        ['a.tif', 'my b.tif']
        """
        names = []
        for key, _, value in (argument.partition("=") for argument in self.arguments):
            if key.endswith("grids") or key in ("model", "file"):
                names += [name.removeprefix("@") for name in value.strip('"').split(",")]
        return [name for name in names if name != "null"]

    def inverted(self) -> Step:
        """The step that undoes this one, written without ``+inv`` where that is possible."""
        omit = tuple(sorted({"fwd": "inv", "inv": "fwd"}[direction] for direction in self.omit))
        step = replace(self, left=self.right, right=self.left, omit=omit)
        if self.operator in ("push", "pop"):
            return replace(step, operator="pop" if self.operator == "push" else "push")
        if self.operator == "set":
            return step
        if self.operator == "unitconvert":
            units = dict(word.split("=") for word in self.arguments if "=" in word)
            swapped = (f"{key}={units[_other_end(key)]}" for key in units)
            flags = (word for word in self.arguments if "=" not in word)
            return replace(step, arguments=(*swapped, *flags))
        if self.operator == "axisswap":
            order = [int(axis) for axis in self.arguments[0].removeprefix("order=").split(",")]
            back = sorted(range(1, len(order) + 1), key=lambda axis: abs(order[axis - 1]))
            signed = (axis if order[axis - 1] > 0 else -axis for axis in back)
            return replace(step, arguments=axisswap(*signed).arguments)
        return replace(step, inverse=not self.inverse)

    def __str__(self) -> str:
        words = ["step", f"proj={self.operator}", *self.arguments]
        if self.inverse:
            words.insert(1, "inv")
        return " ".join(f"+{word}" for word in (*words, *(f"omit_{way}" for way in self.omit)))


Program = list[Step]


def parse(definition: str) -> Program:
    """The steps of a PROJ string that do something. Text does not say what units they need."""
    steps = []
    for words in words_by_step(definition):
        operator = next((w.removeprefix("proj=") for w in words if w.startswith("proj=")), "")
        omit = tuple(word.removeprefix("omit_") for word in words if word.startswith("omit_"))
        arguments = tuple(w for w in words if w != "inv" and not w.startswith(("proj=", "omit_")))
        if operator != "noop":
            steps.append(Step(operator, arguments, inverse="inv" in words, omit=omit))
    return steps


def as_text(steps: Sequence[Step]) -> str:
    """The pipeline of exactly these steps."""
    return " ".join(["+proj=pipeline", *map(str, steps or [Step("noop")])])


def step(operator: str, units: Units = "free", **arguments: str | float) -> Step:
    texts = (f"{key}={_text(value)}" for key, value in arguments.items())
    return Step(operator, tuple(texts), units, units)


def affine(**coefficients: float) -> Step:
    """A linear step. It multiplies every coordinate into every other, so it spreads a NaN."""
    identity = {"s11": 1, "s22": 1, "s33": 1}
    kept = {key: value for key, value in coefficients.items() if value != identity.get(key, 0)}
    return step("affine", "any" if kept and kept.keys() <= {"s33", "zoff"} else "free", **kept)


def axisswap(*order: int) -> Step:
    units: Units = "any" if order[:2] == (1, 2) else "free"
    return step("axisswap", units, order=",".join(map(str, order)))


def push(*registers: int) -> Step:
    units: Units = "any" if min(registers) > 2 else "free"
    return Step("push", tuple(f"v_{register}" for register in registers), units, units)


def pop(*registers: int) -> Step:
    return push(*registers).inverted()


def assign(register: int, value: float) -> Step:
    return step("set", "any" if register > 2 else "free", **{f"v_{register}": value})


def signed(adding: Step, sign: int) -> Step:
    """A step that adds to z, or the one that subtracts the same."""
    return adding if sign > 0 else adding.inverted()


def reverse(steps: Sequence[Step]) -> Program:
    return [item.inverted() for item in reversed(steps)]


def forward_only(program: Iterable[Step]) -> Program:
    return [replace(item, omit=("inv",)) for item in program]


def inverse_only(program: Iterable[Step]) -> Program:
    """Steps that do nothing forward, and run ``program`` when the pipeline is run inversely."""
    return reverse(forward_only(program))


def two_way(forward: Program, inverse: Program) -> Program:
    """Steps that run one program forward and the other inversely."""
    return forward if reverse(inverse) == forward else forward_only(forward) + inverse_only(inverse)


RADIANS = Step("", left="radians", right="radians")
"""Says that coordinates are in radians here. It is not written."""

_RADIANS_END = Step("unitconvert", ("xy_in=rad", "xy_out=1"), "radians", omit=("fwd", "inv"))


def assemble(steps: Sequence[Step], open_ends: bool = False) -> str:
    """The pipeline as one line. With ``open_ends`` it may take and give radians.

    PROJ gives a step that has no units those of its neighbours, and then wraps x and checks y as
    if they were radians. A ``unitconvert`` that never runs marks where radians begin and end, and
    ``+over`` keeps longitudes in the caller's range in between.

    >>> print(assemble([step("vgridshift", "radians", grids="a.tif")], open_ends=True))
    +proj=pipeline +step +proj=vgridshift +grids=a.tif +over
    """
    written: Program = []
    undecided: Program = []
    typed = [item for item in steps if item.left != "any"]
    current, last = (typed[0].left, typed[-1].right) if open_ends and typed else ("free", "free")
    for item in (*steps, Step("", left=last)):
        if item.left == "any":
            undecided.append(item)
            continue
        if current == "radians" and item.left != "radians":
            written.append(_RADIANS_END)
        in_radians = current == item.left == "radians"
        written += map(_keeping_longitude, undecided) if in_radians else undecided
        if current != "radians" and item.left == "radians":
            written.append(_RADIANS_END.inverted())
        checks = (item.right if item.inverse else item.left) == "radians"
        written.append(_keeping_longitude(item) if checks and not item.wraps else item)
        undecided, current = [], item.right
    return as_text([item for item in written if item.operator])


def joined(before: Sequence[Step], pipeline: str, after: Sequence[Step]) -> str:
    """An assembled pipeline with more steps at its ends."""
    first, last = (assemble(steps, open_ends=True) if steps else "" for steps in (before, after))
    parts = (text.removeprefix("+proj=pipeline") for text in (first, pipeline, last))
    return "+proj=pipeline" + "".join(parts)


def _other_end(key: str) -> str:
    name, _, end = key.rpartition("_")
    return f"{name}_{'out' if end == 'in' else 'in'}"


def _keeping_longitude(item: Step) -> Step:
    return replace(item, arguments=(*item.arguments, "over"))


def _text(value: str | float) -> str:
    return value if isinstance(value, str) else repr(float(value) + 0.0).removesuffix(".0")
