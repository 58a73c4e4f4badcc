"""The formats that ``export`` and ``import`` write."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path
from typing import Self

import numpy as np

from converters.writers.cf import write_cf
from ggxf_core.arrays import Floats, Window
from ggxf_core.encodings.netcdf.writer import Storage, value_count, write_netcdf
from ggxf_core.encodings.yaml.writer import write_yaml
from ggxf_core.errors import OptionError
from ggxf_core.model.dataset import Dataset, Grid
from ggxf_core.quoting import quoted
from ggxf_proj.runtime.progress import progress_bar

_WRITERS: dict[str, Callable[[Dataset, Path, Storage], None]] = {
    "netcdf": write_netcdf,
    "yaml": lambda dataset, path, storage: write_yaml(dataset, path, False, storage.progress),
    "ggxf-csv": lambda dataset, path, storage: write_yaml(dataset, path, True, storage.progress),
    "cf": write_cf,
}
_SUFFIXES = {".ggxf": "netcdf", ".yaml": "yaml", ".yml": "yaml", ".nc": "cf"}
_SYNONYMS = {"ggxf": "netcdf", "csv": "ggxf-csv"}


@dataclass(frozen=True)
class Written:
    """What ``export`` or ``import_grid`` wrote.

    Attributes
    ----------
    files : list of pathlib.Path
        The file that you named, and then any data files beside it.
    warnings : list of str
        What you should know about them.

    Examples
    --------
    >>> import ggxf_proj
    >>> written = ggxf_proj.export("examples/vale-geoid.yaml", "vale.ggxf")
    >>> written.files[0].name, written.warnings
    ('vale.ggxf', [])
    """

    files: list[Path]
    warnings: list[str]

    @classmethod
    def beside(cls, output: Path, staged: Path, warnings: list[str]) -> Self:
        """List files that are about to be moved into place. The writing functions call this.

        Parameters
        ----------
        output : pathlib.Path
            Where the main file will be.
        staged : pathlib.Path
            Where it is, in a folder that holds only the new files.
        warnings : list of str
            What the user should know about them.

        Returns
        -------
        Written
            The files at their final paths.

        Examples
        --------
        >>> import ggxf_proj
        >>> from pathlib import Path
        >>> staged = Path("examples/c/check_point.c")
        >>> ggxf_proj.Written.beside(Path("check.c"), staged, []).files[0].name
        'check.c'
        """
        others = sorted(path.name for path in staged.parent.iterdir() if path != staged)
        return cls([output, *(output.with_name(name) for name in others)], warnings)


@dataclass(frozen=True)
class OutputFormat:
    """The format of a file to be written, and how its values are stored."""

    format: str
    compress: bool
    precision: float | None

    @classmethod
    def of(cls, output: Path, format: str | None, compress: bool, precision: float | None) -> Self:
        chosen = _SYNONYMS.get(format, format) if format else _SUFFIXES.get(output.suffix.lower())
        if chosen not in _WRITERS:
            fault = f"{output}: its extension names no format"
            if format:
                fault = f"--format {quoted(format)} is not known"
            known = f".ggxf, .yaml or .nc, or --format with one of {', '.join(_WRITERS)}"
            raise OptionError(f"{fault}: use {known}")
        if compress and chosen in ("yaml", "ggxf-csv"):
            raise OptionError("--compress is for netCDF: leave it out, or write a .ggxf file")
        if precision is not None and not (math.isfinite(precision) and precision >= 1e-15):
            raise OptionError(f"--precision must be a positive step, not {precision}")
        return cls(chosen, compress, precision)

    def rounded(self, dataset: Dataset) -> Dataset:
        """The model with the values that will be stored."""
        if (step := self.precision) is None:
            return dataset
        decimals = -int(Decimal(repr(float(step))).normalize().as_tuple().exponent)

        def round_grid(grid: Grid, names: tuple[str, ...]) -> Grid:
            def read(name: str, window: Window) -> Floats:
                values = grid.read(name, window).astype(float)
                return (np.rint(values / step) * step).round(decimals) if name in names else values

            children = tuple(round_grid(child, names) for child in grid.children)
            return replace(grid, read=read, children=children)

        groups = (
            replace(group, grids=tuple(round_grid(g, group.grid_parameters) for g in group.grids))
            for group in dataset.groups
        )
        return replace(dataset, groups=tuple(groups))

    def write(self, dataset: Dataset, path: Path) -> None:
        with progress_bar("Writing", value_count(dataset)) as advance:
            _WRITERS[self.format](dataset, path, Storage(self.compress, self.precision, advance))
