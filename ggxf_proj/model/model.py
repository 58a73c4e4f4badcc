"""A GGXF file, opened for its values."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from pathlib import Path
from types import TracebackType
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike
from pyproj import CRS

from ggxf_core.arrays import Floats
from ggxf_core.errors import OptionError
from ggxf_core.evaluation.evaluator import Evaluator
from ggxf_core.quoting import quoted
from ggxf_proj.inputs.epochs import Epochs, as_epochs
from ggxf_proj.inputs.opening import dataset_of, load_document
from ggxf_proj.inputs.options import AnyPath, ReadOptions, check_known
from ggxf_proj.model.description import describe
from ggxf_proj.transformer.chains.ends import UserCrs
from ggxf_proj.transformer.chains.joining import Via
from ggxf_proj.transformer.chains.sampling import Placement


class Model:
    """A GGXF file. Its grids are read by window, when points need them."""

    def __init__(self, path: AnyPath, **options: Unpack[ReadOptions]) -> None:
        check_known(options, ReadOptions)
        self._document = load_document(path, options)
        self._dataset = dataset_of(self._document, options)
        self._evaluator = Evaluator()

    @property
    def path(self) -> Path:
        return self._dataset.path

    @property
    def title(self) -> str:
        return self._dataset.title

    @property
    def content(self) -> str:
        """What the file is read as."""
        return self._dataset.content

    @property
    def declared_content(self) -> str:
        """The file's own label, which is ``producerDefinedContent`` for GEOID2022."""
        return self._dataset.declared_content

    @property
    def parameters(self) -> dict[str, str]:
        """Each parameter's name, with its unit."""
        return {name: item.unit.name for name, item in self._dataset.parameters.items()}

    @property
    def groups(self) -> list[str]:
        return [group.name for group in self._dataset.groups]

    @property
    def interpolation_crs(self) -> CRS:
        return self._dataset.interpolation.crs

    @property
    def source_crs(self) -> CRS | None:
        return self._dataset.source.crs if self._dataset.source else None

    @property
    def target_crs(self) -> CRS | None:
        return self._dataset.target.crs if self._dataset.target else None

    @property
    def warnings(self) -> list[str]:
        """Departures from the standard, and readings of the file, that could change a result."""
        return self._dataset.warnings

    def info(self) -> dict[str, Any]:
        return describe(self._dataset)

    def sample(
        self,
        x: ArrayLike,
        y: ArrayLike,
        z: ArrayLike | None = None,
        *,
        epoch: Epochs | None = None,
        target_epoch: Epochs | None = None,
        parameters: Sequence[str] | None = None,
        always_xy: bool = False,
        from_crs: UserCrs | None = None,
        via: Via = None,
    ) -> dict[str, Any]:
        """Each parameter in the file's unit, as an array or a float, with NaN where undefined.

        The coordinates are those of the interpolation CRS, in its order: usually latitude and
        longitude. ``from_crs`` names another CRS, on any datum, and ``via`` the operation for the
        change of frame. ``z`` is for three-dimensional grids and geocentric coordinates. With
        ``epoch``, rates are added to their parameters. With ``target_epoch`` too, the result is
        the change between the two. An epoch outside the model's temporal extent gives a
        ``UserWarning``.
        """
        dataset = self._dataset
        placement = Placement.of(dataset, from_crs, via, always_xy)
        dimensions = 3 if placement.takes_third(dataset) else 2
        if (z is None) != (dimensions == 2):
            hint = "; an epoch goes in epoch=" if z is not None else ""
            raise OptionError(f"{self.path}: its grids take {dimensions} coordinates{hint}")
        if target_epoch is not None and epoch is None:
            raise OptionError("a target epoch needs an epoch to start from")
        if unknown := [name for name in parameters or () if name not in dataset.parameters]:
            raise OptionError(f"{self.path}: no parameter {quoted(unknown[0])}")
        julian = dataset.counts_julian_years
        times = [as_epochs(when, julian) for when in (epoch, target_epoch) if when is not None]
        try:
            given = [np.asarray(axis, dtype=float) for axis in (x, y, z) if axis is not None]
            columns = np.broadcast_arrays(*given, *times)
        except ValueError as error:
            raise OptionError(f"the coordinates are not numbers of one shape: {error}") from None
        flat: list[Floats] = [column.ravel() for column in columns]
        start, end = (*flat[len(given) :], None, None)[:2]
        for what, years in (("the epoch", start), ("the target epoch", end)):
            for message in dataset.epoch_warnings(what, years):
                warnings.warn(message, stacklevel=2)
        position = placement.position(flat[: len(given)], start)
        values = self._evaluator.sample(dataset, position, start, end, parameters)
        return {name: column.reshape(columns[0].shape)[()] for name, column in values.items()}

    def close(self) -> None:
        """Release the file and the cached values. The model opens it again if it is used."""
        self._document.close()
        self._evaluator = Evaluator()

    def __enter__(self) -> Model:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        trace: TracebackType | None,
    ) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<ggxf_proj.Model {self.content} {self.title!r}>"


def open(path: AnyPath, **options: Unpack[ReadOptions]) -> Model:
    """Open a GGXF file, netCDF or YAML."""
    return Model(path, **options)


def info(path: AnyPath, **options: Unpack[ReadOptions]) -> dict[str, Any]:
    """Content, CRSs, parameters, groups, grids and time functions, as plain values."""
    return Model(path, **options).info()


def sample(
    path: AnyPath,
    x: ArrayLike,
    y: ArrayLike,
    z: ArrayLike | None = None,
    *,
    epoch: Epochs | None = None,
    target_epoch: Epochs | None = None,
    parameters: Sequence[str] | None = None,
    always_xy: bool = False,
    from_crs: UserCrs | None = None,
    via: Via = None,
    **options: Unpack[ReadOptions],
) -> dict[str, Any]:
    """``Model.sample`` on a file that is opened for the one call."""
    with Model(path, **options) as model:
        return model.sample(
            x,
            y,
            z,
            epoch=epoch,
            target_epoch=target_epoch,
            parameters=parameters,
            always_xy=always_xy,
            from_crs=from_crs,
            via=via,
        )
