"""The map of residuals as SVG, drawn here so that a report needs no plotting library."""

from collections.abc import Sequence

import numpy as np

from ggxf_core.arrays import Floats

_WIDTH, _HEIGHT, _LEFT, _TOP = 560, 420, 80, 12
_CLASSES = ((0.01, "#b8d5ea"), (0.1, "#5ba3d0"), (1, "#124c8c"), (np.inf, "#d7191c"))
"""The most that a residual is, as a share of the tolerance, with its colour."""
_ACCEPTED = "#e69f00"


def residual_svg(
    residuals: Floats, tolerance: float, is_geographic: bool, accepted: Sequence[Floats] = ()
) -> str:
    """``residuals`` has rows of map x, map y and miss in metres, and ``accepted`` of x and y."""
    unsized = [np.vstack([places, np.full(places.shape[1], np.nan)]) for places in accepted]
    residuals = np.hstack([residuals, *unsized])
    x, y, miss = residuals[:, np.isfinite(residuals[:2]).all(axis=0)]
    stretch = 1.0
    if is_geographic:
        x = min(((x + 180) % 360 - 180, x % 360), key=np.ptp)
        stretch = max(np.cos(np.radians(y.mean())), 0.2)
    scale = min(_WIDTH / (np.ptp(x) * stretch or 1e-9), _HEIGHT / (np.ptp(y) or 1e-9))
    left, top = _LEFT + (x - x.min()) * stretch * scale, _TOP + (y.max() - y) * scale
    right, bottom = max(left.max(), _LEFT + 150), max(top.max(), _TOP + 30)
    border = f"M{_LEFT - 6} {_TOP - 6}V{bottom + 6:.0f}H{right + 6:.0f}"
    parts = [f'<path d="{border}" fill="none" stroke="#888"/>']
    classes = np.searchsorted([most * tolerance for most, _ in _CLASSES], miss)
    keys = [(f"to {most * tolerance * 1000:g} mm", colour) for most, colour in _CLASSES[:-1]]
    keys.append(("failed", _CLASSES[-1][1]))
    if accepted:
        keys.append(("accepted", _ACCEPTED))  # NaN is sorted after infinity, into this class.
    for number, (key, colour) in enumerate(keys):
        chosen = classes == number
        centres = zip(left[chosen], top[chosen], strict=True)
        dots = sorted({f"M{a:.0f} {b:.0f}h0" for a, b in centres})
        key_x, key_y = right + 36, _TOP + 8 + 22 * number
        parts.append(
            f'<path d="{"".join(dots)}M{key_x:.0f} {key_y}h0" stroke="{colour}" '
            f'stroke-width="{8 if key == "failed" else 5}" stroke-linecap="round"/>'
        )
        parts.append(_text(key_x + 12, key_y + 4, f"{key}: {chosen.sum():,}", "start"))
    tick = "{:.3f}°" if is_geographic else "{:.0f} m"
    west, east = (v - 360 if is_geographic and v > 180 else v for v in (x.min(), x.max()))
    parts += [
        _text(_LEFT - 10, _TOP + 6, tick.format(y.max()), "end"),
        _text(_LEFT - 10, bottom + 2, tick.format(y.min()), "end"),
        _text(_LEFT - 6, bottom + 22, tick.format(west), "start"),
        _text(right + 6, bottom + 22, tick.format(east), "end"),
    ]
    size = f"{_LEFT + _WIDTH + 190} {max(bottom + 32, 130):.0f}"
    label = 'role="img" aria-label="Map of residuals" font-size="12"'
    return f'<svg viewBox="0 0 {size}" {label}>{"".join(parts)}</svg>'


def _text(x: float, y: float, text: str, anchor: str) -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}">{text}</text>'
