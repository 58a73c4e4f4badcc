"""The blocks into which a TIFF's subgrids are cut, chosen for the way in which PROJ caches them."""

import math
from dataclasses import dataclass

from proj_pipelines.plan import GridFile, Subgrid


@dataclass(frozen=True)
class Tiling:
    """How a grid too large for PROJ to keep is cut up. It inflates a tile for each point."""

    tile: int
    compressed: bool = True


LAYOUTS = {"small": Tiling(256), "balanced": Tiling(32), "fast": Tiling(16, compressed=False)}

LONG_SIDE = 50_000
"""Nodes along a block past which it is filled in parts."""
_CACHED_BLOCKS = 20
"""PROJ lets the cache of a file grow to 21 blocks before it cuts it back to 12."""
_KEPT_VALUES = 32_000_000
"""The most values of a file that PROJ is made to keep: 128 MB, and a twentieth for one point."""
_WHOLE_BLOCK = 1_100_000
"""The most nodes in a subgrid that is stored as one block."""
_LARGEST_BLOCK = 2 * _KEPT_VALUES // _CACHED_BLOCKS
"""Nodes in a subgrid whose share of the cache is under two blocks, so that it is one."""
_THIN = 8
"""Nodes across a subgrid below which its tiles would be mostly padding."""


def tiling_for(file: GridFile, layout: Tiling) -> tuple[Tiling, list[int | None]]:
    """The file's tiles, and for each subgrid the rows in a strip, or None if it takes tiles.

    ``gridshift`` fetches the nine nodes of a biquadratic at once, which nearly halves its time,
    but only from tiles of 256. A grid has those if PROJ can keep them all, or if they are the
    layout's.
    """
    large, (subgrid, *others) = LAYOUTS["small"], file.subgrids
    tiles = math.ceil(subgrid.width / large.tile) * math.ceil(subgrid.height / large.tile)
    is_biquadratic = file.metadata.get("interpolation_method") == "biquadratic"
    gains = is_biquadratic and (file.interleaved or len(file.bands) == 1) and not others
    may_have = tiles <= _CACHED_BLOCKS or layout == large
    if gains and may_have and not _is_always_whole(subgrid, LAYOUTS["balanced"]):
        return large, [None]
    return layout, strip_heights(file, layout)


def strip_heights(file: GridFile, layout: Tiling) -> list[int | None]:
    """For each subgrid the rows in a strip, or None if it takes the layout's tiles.

    No tile suits every spread of points: small ones lose where the points fall in a few large
    ones, which PROJ would have kept. Blocks that all fit in its cache are inflated once, wherever
    the points are. So subgrids are made to fit, the smallest first, as far as memory allows.

    PROJ also keeps the last block of each subgrid, so a single block needs no place in the cache.
    """
    nodes = [subgrid.width * subgrid.height for subgrid in file.subgrids]
    room = _KEPT_VALUES // (len(file.bands) if file.interleaved else 1)
    heights: list[int | None] = [None] * len(nodes)
    sharing = []
    for number in sorted(range(len(nodes)), key=nodes.__getitem__):
        subgrid, size = file.subgrids[number], nodes[number]
        room -= size
        if _is_always_whole(subgrid, layout) or (room >= 0 and size <= _WHOLE_BLOCK):
            heights[number] = subgrid.height
        elif room >= 0 and max(subgrid.width, subgrid.height) <= LONG_SIDE:
            sharing.append(number)
    total = sum(nodes[number] for number in sharing)
    # The tiles of a larger subgrid would push strips out of the cache, again and again.
    has_tiles = heights.count(None) > len(sharing)
    for number in sharing:
        strips = 1 if has_tiles else max(1, _CACHED_BLOCKS * nodes[number] // total)
        if strips > 1 or nodes[number] <= _LARGEST_BLOCK:
            heights[number] = math.ceil(file.subgrids[number].height / strips)
    return heights


def _is_always_whole(subgrid: Subgrid, layout: Tiling) -> bool:
    size = subgrid.width * subgrid.height
    is_thin = min(subgrid.width, subgrid.height) < _THIN
    return size <= 4 * layout.tile**2 or (is_thin and size <= 2 * _WHOLE_BLOCK)
