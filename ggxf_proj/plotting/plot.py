"""``plot``: a map of a parameter, with the model's time functions beside it."""

import textwrap
import warnings
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from ggxf_core.errors import OptionError
from ggxf_core.model.dataset import Dataset
from ggxf_core.quoting import printable
from ggxf_core.standard.epochs import When
from ggxf_core.standard.time_functions import TimeFunction, total
from ggxf_proj.inputs.opening import opened
from ggxf_proj.inputs.options import AnyPath, ReadOptions, check_known
from ggxf_proj.plotting.scene import Scene, compose
from ggxf_proj.runtime.storage import replacing

_FORMATS: dict[str, dict[str, Any]] = {
    ".png": {},
    ".svg": {"Date": None},
    ".pdf": {"CreationDate": None},
}
"""Each with the metadata that would otherwise differ from run to run."""
_STYLE: Any = {"text.parse_math": False, "text.usetex": False, "svg.hashsalt": "", "font.size": 9}
_ARROWS = 24
"""Arrows along each side of the map: more would hide the colours under them."""
_NAMED_CURVES = 8
"""The most time functions that a legend can name without covering their curves."""


def plot(
    path: AnyPath,
    output: AnyPath,
    *,
    parameter: str | None = None,
    epoch: When | None = None,
    force: bool = False,
    **options: Unpack[ReadOptions],
) -> Path:
    """Draw a model to a PNG, SVG or PDF file. It needs the ``plot`` extra."""
    check_known(options, ReadOptions)
    output = Path(output)
    if output.suffix.lower() not in _FORMATS:
        raise OptionError(f"{output}: a picture's name ends in .png, .svg or .pdf")
    try:
        import matplotlib
        from matplotlib.figure import Figure
    except ImportError:
        raise OptionError("plot needs matplotlib: pip install 'ggxf-proj[plot]'") from None
    with (
        opened(path, options) as (_, dataset),
        replacing(output, force, [Path(path)]) as staged,
        matplotlib.rc_context(_STYLE),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph")
        scene = compose(dataset, parameter, None if epoch is None else dataset.epoch_of(epoch))
        curves = _curves(dataset)
        figure = Figure((11 if curves else 8, 6), dpi=110, layout="compressed")
        widths = [3, 2] if curves else [3]
        panels = figure.subplots(1, len(widths), squeeze=False, width_ratios=widths)[0]
        at = "" if scene.epoch is None else f", at epoch {scene.epoch:g}"
        figure.suptitle(textwrap.fill(dataset.title[:180].rstrip(".") + at, 90), size=12)
        _draw_map(panels[0], dataset, scene)
        if curves:
            _draw_time(panels[1], curves, scene.epoch)
        figure.savefig(staged, metadata=_FORMATS[output.suffix.lower()], bbox_inches="tight")
    return output


def _draw_map(axes: Any, dataset: Dataset, scene: Scene) -> None:
    from matplotlib.collections import LineCollection
    from matplotlib.colors import ListedColormap

    west, east, south, north = scene.box
    placing = {"extent": scene.box, "origin": "lower", "interpolation": "nearest"}
    image = axes.imshow(scene.values, cmap="viridis", **placing)
    axes.figure.colorbar(image, ax=axes, label=printable(scene.label)[:90], shrink=0.85)
    rings = [ring.T for ring in scene.outlines]
    weight = 0.9 if len(rings) < 20 else 0.35
    axes.add_collection(LineCollection(rings, colors="black", linewidths=weight, label="grids"))
    if scene.holes.any():
        axes.imshow(np.where(scene.holes, 1, np.nan), cmap=ListedColormap(["0.7"]), **placing)
        axes.plot([], [], "s", color="0.7", label="holes")
    if scene.vectors is not None and np.nansum(np.abs(scene.vectors)):
        _draw_arrows(axes, scene.vectors, scene.box)
    if scene.check_points.size:
        axes.plot(*scene.check_points, "^", color="red", mec="white", ms=8, label="check points")
    margin_x, margin_y = (east - west) / 50, (north - south) / 50
    axes.set(xlim=(west - margin_x, east + margin_x), ylim=(south - margin_y, north + margin_y))
    axes.ticklabel_format(useOffset=False, style="plain")
    if dataset.interpolation.is_geographic:
        axes.set(xlabel="Longitude (degrees)", ylabel="Latitude (degrees)")
        axes.set_aspect(1 / max(np.cos(np.radians((south + north) / 2)), 0.2))
        axes.xaxis.set_major_formatter(lambda x, _: f"{x - 360 if x > 180 else x:.7g}")
    else:
        axes.set(xlabel="East (metres)", ylabel="North (metres)")
        axes.locator_params(axis="x", nbins=5)
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False, borderaxespad=0.1)


def _draw_arrows(axes: Any, vectors: Any, box: tuple[float, ...]) -> None:
    count = vectors.shape[1]
    picked = ((np.arange(_ARROWS) + 0.5) * count / _ARROWS).astype(int)
    x, y = (low + (picked + 0.5) / count * (high - low) for low, high in (box[:2], box[2:]))
    east, north = vectors[:, picked][:, :, picked]
    if longest := np.nanmax(np.append(np.hypot(east, north), 0)):
        style = {"color": "white", "edgecolor": "black", "linewidth": 0.3, "pivot": "middle"}
        axes.quiver(x, y, east, north, scale=longest * _ARROWS, **style)


def _curves(dataset: Dataset) -> dict[str, tuple[TimeFunction, ...]]:
    curves = {group.name: group.time_functions for group in dataset.groups}
    if dataset.counts_julian_years or dataset.reference_epoch is not None:
        rated = (g for g in dataset.groups if any(map(dataset.base_of, g.parameters)))
        curves |= {group.name: dataset.rate_functions(group) for group in rated}
    return {name: functions for name, functions in curves.items() if functions}


def _draw_time(axes: Any, curves: dict[str, tuple[TimeFunction, ...]], epoch: float | None) -> None:
    functions = [function for group in curves.values() for function in group]
    marks = [at for f in functions for at in (*f.breaks, f.reference) if np.isfinite(at)]
    marks += [] if epoch is None else [epoch]
    epochs = np.union1d(np.linspace(min(marks) - 2, max(marks) + 2, 1500), marks)
    for name, group in curves.items():
        axes.plot(epochs, total(group, epochs), linewidth=1.2, label=f" {printable(name)[:40]}")
    if epoch is not None:
        axes.axvline(epoch, color="0.5", linestyle=":")
    axes.set(xlabel="Epoch", ylabel="Factor on the group's values", title="Time functions")
    low, high = axes.get_ylim()
    if max(-low, high) > 5 and len(curves) > 3:
        # Years of drift would flatten the events, whose factors are about 1.
        axes.set_yscale("symlog", linthresh=1)
        axes.yaxis.set_major_formatter("{x:g}")
        axes.set_ylabel("Factor on the group's values (logarithmic beyond ±1)")
    axes.locator_params(axis="x", nbins=6, integer=True)
    axes.grid(color="0.9")
    if len(curves) <= _NAMED_CURVES:
        axes.legend(frameon=False)
