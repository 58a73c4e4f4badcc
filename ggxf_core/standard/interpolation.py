"""Interpolation methods, each as a rule that weights the nodes along one axis."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ggxf_core.arrays import Floats, Integers
from ggxf_core.threads import in_parts, slices

Taps = list[tuple[Integers, Floats]]
"""Along one axis: the nodes that each point uses, with their weights."""
Rule = Callable[[Floats, int], Taps]
"""From fractional indices along an axis, and its number of nodes."""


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


_POLYNOMIALS: dict[Rule, Floats] = {
    _linear: np.array([[1.0, -1], [0, 1]]),
    _quadratic: np.array([[0, -1, 1], [2, 0, -2], [0, 1, 1]]) / 2,
    _cubic: np.array([[0, -1, 2, -1], [2, 0, -5, 3], [0, 1, 4, -3], [0, 0, -1, 1]]) / 2,
}
"""The same rules away from edges: for each node, its weight's coefficients of 1, u, u² and u³."""


@dataclass(frozen=True)
class Method:
    """A rule, for grids of some number of axes. ``gain`` bounds its magnifying of node errors."""

    taps: Rule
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

_CHUNK = 8192
"""Points at a time, so that the temporary arrays stay in the cache of the processor."""
_MANY = 1000
"""Points from which it pays to treat those in the interior of a grid apart."""
_CACHED_BYTES = 8 * 2**20
"""A block up to this size stays in the cache of the processor, so the order of points is free."""
_BANDS = 255
"""Into which the rows of a larger block are divided: as many as a byte can number."""
_ORDERED_TOGETHER = 500_000
"""Points: enough for many to share each line of that cache, in a few megabytes of indices."""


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
    has_interior = rule in _POLYNOMIALS and min(block.shape) >= len(_POLYNOMIALS[rule])
    if block.ndim > 2 or index.shape[1] < _MANY or not has_interior:
        return _anywhere(block, start, shape, rule, index, on_node)
    result = np.empty(index.shape[1])

    def work(part: slice) -> None:
        points, values = index[:, part], result[part]
        if block.nbytes <= _CACHED_BYTES:
            for chunk in slices(len(values), _CHUNK):
                values[chunk] = _interior(block, start, rule, *points[:, chunk])
        else:
            order = _by_band(points[0] - start[0] if start[0] else points[0], len(block))
            i, j = points[0].take(order), points[1].take(order)
            for chunk in slices(len(values), _CHUNK):
                i[chunk] = _interior(block, start, rule, i[chunk], j[chunk])  # Saves new memory.
            values[order] = i
        rest = np.flatnonzero(np.isnan(values))
        if rest.size:
            values[rest] = _anywhere(block, start, shape, rule, points[:, rest], on_node)

    in_parts(work, len(result), _ORDERED_TOGETHER)
    return result


def _by_band(rows: Floats, height: int) -> Integers:
    """An order of the points in which neighbours read the same narrow band of a block.

    Scattered points wait for memory four times as long.
    """
    bands = np.empty(len(rows), np.uint8)  # NumPy sorts bytes in one pass.
    with np.errstate(invalid="ignore"):
        np.multiply(rows, _BANDS / height, out=bands, casting="unsafe")
    return np.argsort(bands, kind="stable")


def _interior(block: Floats, start: tuple[int, ...], rule: Rule, i: Floats, j: Floats) -> Floats:
    """Values where a full square of nodes lies around a point, and NaN by edges and holes."""
    size, (height, width) = len(_POLYNOMIALS[rule]), block.shape
    row, row_weights = _weights(rule, i - start[0] if start[0] else i)
    column, column_weights = _weights(rule, j - start[1] if start[1] else j)
    offset = row * width
    offset += column
    last_row, last_column = height - size, width - size
    is_inside = row.min() >= 0 and row.max() <= last_row
    if not (is_inside and column.min() >= 0 and column.max() <= last_column):
        beyond = ~((row >= 0) & (row <= last_row) & (column >= 0) & (column <= last_column))
        offset[beyond], row_weights[0, beyond] = 0, np.nan
    flat, top_row = block.ravel(), offset.astype(np.intp) + np.arange(size)[:, None]
    nodes, lines = np.empty((size, len(i)), block.dtype), np.empty((size, len(i)))
    for down, line in enumerate(lines):
        # No index needs wrapping, but the default mode would copy ``out``.
        flat[down * width :].take(top_row, out=nodes, mode="wrap")
        np.einsum("kn,kn->n", nodes.astype(float, copy=False), column_weights, out=line)
    return np.asarray(np.einsum("kn,kn->n", lines, row_weights))


def _weights(rule: Rule, x: Floats) -> tuple[Floats, Floats]:
    """Away from edges: the first node that each point uses, and a row of weights for each node."""
    polynomials = _POLYNOMIALS[rule]
    node = np.ceil(x - 0.5) if rule is _quadratic else np.floor(x)
    powers = np.empty((len(polynomials), len(x)))
    powers[0] = 1
    np.subtract(x, node, out=powers[1])
    for exponent in range(2, len(powers)):
        np.multiply(powers[exponent - 1], powers[1], out=powers[exponent])
    node -= (len(polynomials) - 1) // 2
    return node, polynomials @ powers


def _anywhere(
    block: Floats,
    start: tuple[int, ...],
    shape: tuple[int, ...],
    rule: Rule,
    index: Floats,
    on_node: float,
) -> Floats:
    result = np.empty(index.shape[1])
    for chunk in slices(len(result), _CHUNK):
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
    rule: Rule,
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
