"""Interpolation methods, each as a rule that weights the nodes along one axis."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ggxf_core.arrays import Floats, Integers

Taps = list[tuple[Integers, Floats]]
"""Along one axis: the nodes that each point uses, with their weights."""


def _linear(x: Floats, count: int) -> Taps:
    first = np.minimum(x.astype(np.intp), count - 2)
    u = x - first
    return [(first, 1 - u), (first + 1, u)]


def _quadratic(x: Floats, count: int) -> Taps:
    """The parabola through the nearest node and its neighbours, moved inward at the edges."""
    middle = np.clip(np.ceil(x - 0.5).astype(np.intp), 1, count - 2)
    u = x - middle
    return [(middle - 1, u * (u - 1) / 2), (middle, 1 - u * u), (middle + 1, u * (u + 1) / 2)]


def _cubic(x: Floats, count: int) -> Taps:
    """Catmull-Rom: the chord less q(u) times the interpolated second difference.

    Padding the grid by linear extrapolation makes that difference zero at an edge node.
    """
    (first, left), (second, right) = _linear(x, count)
    q = left * right / 2
    # The weights of the second differences at the two ends of the cell.
    at_left, at_right = q * left * (first > 0), q * right * (second < count - 1)
    return [
        (np.maximum(first - 1, 0), -at_left),
        (first, left + 2 * at_left - at_right),
        (second, right + 2 * at_right - at_left),
        (np.minimum(second + 1, count - 1), -at_right),
    ]


@dataclass(frozen=True)
class Method:
    """A rule, for grids of some number of axes. ``gain`` bounds its magnifying of node errors."""

    taps: Callable[[Floats, int], Taps]
    dimensions: int
    gain: float
    fewest_nodes: int = 2


METHODS = {
    "bilinear": Method(_linear, 2, 1.0),
    "biquadratic": Method(_quadratic, 2, 1.25**2, fewest_nodes=3),
    "bicubic": Method(_cubic, 2, 1.25**2),
    "trilinear": Method(_linear, 3, 1.0),
    "tricubic": Method(_cubic, 3, 1.25**3),
}

REACH = 2
"""How many nodes beyond a point's position any method looks."""

ON_NODE = 1e-9
"""Cells. Rounding moves the index of a point on a node by less than this."""

_CHUNK = 32768
"""Points at a time, so that the temporary arrays stay in the cache of the processor."""


def interpolate(
    block: Floats,
    start: tuple[int, ...],
    shape: tuple[int, ...],
    method: str,
    index: Floats,
    on_node: float = ON_NODE,
) -> Floats:
    """Values at fractional indices of a grid, from the block of it that begins at ``start``.

    A hole (NaN) spoils a value unless its weight is zero, as it is within ``on_node`` cells of
    another row or column of nodes.

    >>> nodes = np.array([[0.0, 1.0], [2.0, 3.0]])
    >>> interpolate(nodes, (0, 0), (2, 2), "bilinear", np.array([[0.5], [0.5]])).tolist()
    [1.5]
    """
    rule = METHODS[method].taps if min(shape) >= METHODS[method].fewest_nodes else _linear
    block = np.ascontiguousarray(block)
    result = np.empty(index.shape[1])
    for first in range(0, len(result), _CHUNK):
        chunk = slice(first, first + _CHUNK)
        result[chunk] = _weighted_sum(block, start, shape, rule, index[:, chunk], False)
    spoilt = np.flatnonzero(np.isnan(result))
    if spoilt.size:
        near = index[:, spoilt]
        on_nodes = np.where(np.abs(near - np.rint(near)) < on_node, np.rint(near), near)
        result[spoilt] = _weighted_sum(block, start, shape, rule, on_nodes, True)
    return result


def _weighted_sum(
    block: Floats,
    start: tuple[int, ...],
    shape: tuple[int, ...],
    rule: Callable[[Floats, int], Taps],
    index: Floats,
    skip_unweighted: bool,
) -> Floats:
    flat = block.ravel()
    *outer, inner = (
        [
            ((node - start[axis]) * int(np.prod(block.shape[axis + 1 :])), weight)
            for node, weight in rule(np.clip(index[axis], 0, count - 1), count)
        ]
        for axis, count in enumerate(shape)
    )

    def product(weight: Floats, values: Floats) -> Floats:
        return np.where(weight == 0, 0.0, weight * values) if skip_unweighted else weight * values

    result = np.zeros(index.shape[1])
    for taps in itertools.product(*outer):
        offset = sum((node for node, _ in taps[1:]), taps[0][0])
        line = product(inner[0][1], flat.take(offset + inner[0][0]))
        for node, weight in inner[1:]:
            line += product(weight, flat.take(offset + node))
        for _, weight in taps:
            line = product(weight, line)
        result += line
    return result
