"""The panel of a plot that shows a model's time functions, each with its name."""

import os.path
from typing import Any

import numpy as np

from ggxf_core.arrays import Floats
from ggxf_core.model.dataset import Dataset
from ggxf_core.quoting import printable
from ggxf_core.standard.time_functions import TimeFunction, total

Curves = dict[tuple[TimeFunction, ...], list[str]]
"""The names of the groups that share each sum of time functions."""

_OVERLAID = 4
"""The most curves that can be told apart on one scale. More get a row each."""
_ROW_FILL = 0.7
"""The share of a row's height that its curve takes, so that neighbours do not touch."""
_NAME_LENGTH = 40
"""Characters of a name. More would squeeze the curves."""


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
