"""``plot``: a map of a parameter, with the model's time functions beside it."""

import os.path
import textwrap
import warnings
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from ggxf_core.arrays import Floats
from ggxf_core.errors import OptionError
from ggxf_core.model.dataset import Dataset
from ggxf_core.model.spread import statistics_of
from ggxf_core.quoting import printable
from ggxf_core.standard.epochs import When
from ggxf_core.standard.time_functions import TimeFunction, total
from ggxf_proj.inputs.opening import opened
from ggxf_proj.inputs.option_texts import shared_texts
from ggxf_proj.inputs.options import AnyPath, ReadOptions, check_known
from ggxf_proj.plotting.scene import Scene, compose
from ggxf_proj.runtime.storage import replacing

Curves = dict[tuple[TimeFunction, ...], list[str]]
"""The names of the groups that share each sum of time functions."""

_OVERLAID = 4
"""The most curves that can be told apart on one scale. More get a row each."""
_ROW_FILL = 0.7
"""The share of a row's height that its curve takes, so that neighbours do not touch."""
_NAME_LENGTH = 40
"""Characters of a name. More would squeeze the curves."""

_FORMATS: dict[str, dict[str, Any]] = {
    ".png": {},
    ".svg": {"Date": None},
    ".pdf": {"CreationDate": None},
}
"""Each with the metadata that would otherwise differ from run to run."""
_STYLE: Any = {"text.parse_math": False, "text.usetex": False, "svg.hashsalt": "", "font.size": 9}
_ARROWS = 24
"""Arrows along each side of the map: more would hide the colours under them."""
_OUTLINES = 8
"""The most grids that are outlined: more would bury the colours."""


@shared_texts
def plot(
    path: AnyPath,
    output: AnyPath,
    *,
    parameter: str | None = None,
    epoch: When | None = None,
    force: bool = False,
    **options: Unpack[ReadOptions],
) -> Path:
    """Draw a map of a model, with its time functions beside it. It needs the ``plot`` extra.

    Parameters
    ----------
    {path}
    output : str or path-like
        The picture, ending in ``.png``, ``.svg`` or ``.pdf``.
    parameter : str, optional
        The parameter to draw. By default it is chosen to suit the content.
    epoch : float, str or date, optional
        The epoch at which to draw a time-dependent model.
    {force read_options}

    Returns
    -------
    pathlib.Path
        The picture's path.

    Raises
    ------
    {InputError OptionError OutputError}

    Examples
    --------
    >>> import ggxf_proj
    >>> ggxf_proj.plot("examples/vale-geoid.yaml", "vale.png").name
    'vale.png'
    """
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
        curves = curves_of(dataset)
        figure = Figure((12 if curves else 8, 6), dpi=110, layout="compressed")
        widths = [3, 2] if curves else [3]
        panels = figure.subplots(1, len(widths), squeeze=False, width_ratios=widths)[0]
        at = "" if scene.epoch is None else f", at epoch {scene.epoch:g}"
        title = textwrap.fill(dataset.title[:180].rstrip(".") + at, 90)
        if values := statistics_of(dataset):
            title += f"\nValues {values}"
        figure.suptitle(title, size=12)
        _draw_map(panels[0], dataset, scene)
        if curves:
            draw_time(panels[1], curves, scene.epoch)
        figure.savefig(staged, metadata=_FORMATS[output.suffix.lower()], bbox_inches="tight")
    return output


def _draw_map(axes: Any, dataset: Dataset, scene: Scene) -> None:
    from matplotlib.colors import ListedColormap

    west, east, south, north = scene.box
    placing = {"extent": scene.box, "origin": "lower", "interpolation": "nearest"}
    image = axes.imshow(scene.values, cmap="viridis", **placing)
    axes.figure.colorbar(image, ax=axes, label=printable(scene.label)[:90], shrink=0.85)
    _draw_outlines(axes, scene.outlines)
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


def _draw_outlines(axes: Any, outlines: list[Floats]) -> None:
    from matplotlib.collections import LineCollection

    rings = sorted(outlines, key=lambda ring: -np.ptp(ring, axis=1).prod())[:_OUTLINES]
    label, weight = "grids", 0.9
    if len(rings) < len(outlines):
        label, weight = f"the {len(rings)} largest of {len(outlines):,} grids", 0.4
    lines = [ring.T for ring in rings]
    axes.add_collection(LineCollection(lines, colors="black", linewidths=weight, label=label))


def _draw_arrows(axes: Any, vectors: Any, box: tuple[float, ...]) -> None:
    count = vectors.shape[1]
    picked = ((np.arange(_ARROWS) + 0.5) * count / _ARROWS).astype(int)
    x, y = (low + (picked + 0.5) / count * (high - low) for low, high in (box[:2], box[2:]))
    east, north = vectors[:, picked][:, :, picked]
    lengths = np.hypot(east, north)
    if longest := np.nanmax(np.append(lengths, 0)):
        # The longest may span two places, so that one fast corner does not make dots of the rest.
        filling = np.clip(2 * np.nanmedian(lengths), longest / 2, longest)
        style = {"color": "white", "edgecolor": "black", "linewidth": 0.3, "pivot": "middle"}
        axes.quiver(x, y, east, north, scale=filling * _ARROWS, **style)


# The panel that shows a model's time functions, each with its name.


def curves_of(dataset: Dataset) -> Curves:
    functions = {group.name: group.time_functions for group in dataset.groups}
    if dataset.counts_julian_years or dataset.reference_epoch is not None:
        rated = (g for g in dataset.groups if any(map(dataset.base_of, g.parameters)))
        functions |= {group.name: dataset.rate_functions(group) for group in rated}
    curves: Curves = {}
    for name, terms in functions.items():
        if terms:
            curves.setdefault(terms, []).append(name)
    return curves


def draw_time(axes: Any, curves: Curves, epoch: float | None) -> None:
    functions = [function for terms in curves for function in terms]
    marks = [at for f in functions for at in (*f.breaks, f.reference) if np.isfinite(at)]
    marks += [] if epoch is None else [epoch]
    epochs = np.union1d(np.linspace(min(marks) - 2, max(marks) + 2, 1500), marks)
    factors = [total(terms, epochs) for terms in curves]
    if len(curves) > _OVERLAID:
        _draw_rows(axes, epochs, factors, _labels(curves))
    else:
        for factor, label in zip(factors, _labels(curves), strict=True):
            # The space keeps matplotlib from hiding a name that begins with an underscore.
            axes.plot(epochs, factor, linewidth=1.2, label=f" {label}")
        axes.set(ylabel="Factor on the group's values", title="Time functions")
        axes.legend(frameon=False)
    if epoch is not None:
        axes.axvline(epoch, color="0.5", linestyle=":")
    axes.set_xlabel("Epoch")
    axes.locator_params(axis="x", nbins=6, integer=True)
    axes.grid(color="0.9")


def _draw_rows(axes: Any, epochs: Floats, factors: list[Floats], labels: list[str]) -> None:
    """Each curve has its own scale, since years of drift would flatten the events."""
    ticks = []
    for row, (factor, label) in enumerate(zip(factors, labels, strict=True)):
        low, high = factor.min(), factor.max()
        height = (factor - (low + high) / 2) / (high - low or 1)
        axes.plot(epochs, height * _ROW_FILL - row, linewidth=1.2)
        ticks.append(f"{label}: {low + 0:.3g} to {high + 0:.3g}")
    axes.yaxis.tick_right()
    axes.set_yticks(-np.arange(len(ticks)), ticks, size=min(8, 300 / len(ticks)))
    axes.set(ylim=(0.4 - len(ticks), 0.6), title="Time functions, with the range of each factor")


def _labels(curves: Curves) -> list[str]:
    """The first group of each curve. Long names lose the words with which they all begin."""
    names = [name for groups in curves.values() for name in groups]
    # These are names and not paths, so a comparison by characters is what is wanted.
    shared = os.path.commonprefix(names) if len(curves) > _OVERLAID else ""  # noqa: RUF071
    start = max(map(shared.rfind, " -_")) + 1
    labels = []
    for first, *others in curves.values():
        name = printable(first[start:] or first)[:_NAME_LENGTH]
        labels.append(f"{name} and {len(others)} more" if others else name)
    return labels
