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
from ggxf_proj.inputs.option_texts import shared_texts
from ggxf_proj.inputs.options import AnyPath, ReadOptions, check_known
from ggxf_proj.model.description import describe
from ggxf_proj.transformer.chains.ends import UserCrs
from ggxf_proj.transformer.chains.route import Via
from ggxf_proj.transformer.chains.sampling import Placement


@shared_texts
class Model:
    """A GGXF file, opened to read its values. Grids are read in parts, as points need them.

    Use it in a ``with`` block, or call ``close``. It may be used on both sides of a fork.

    Parameters
    ----------
    {path read_options}

    Raises
    ------
    {InputError OptionError}

    Examples
    --------
    >>> import ggxf_proj
    >>> model = ggxf_proj.Model("examples/vale-geoid.yaml")
    >>> model.path.name, model.title
    ('vale-geoid.yaml', 'Vale geoid (fictional)')
    >>> model.content, model.declared_content
    ('geoidModel', 'geoidModel')
    >>> model.parameters, model.groups, model.warnings
    ({'geoidHeight': 'metre'}, ['geoid'], [])
    >>> model.interpolation_crs.name, model.source_crs.name, model.target_crs.name
    ('ITRF2014', 'ITRF2014', 'Vale height')
    >>> model.info()["accuracy"]
    0.02
    >>> model.close()
    """

    def __init__(self, path: AnyPath, **options: Unpack[ReadOptions]) -> None:
        check_known(options, ReadOptions)
        self._document = load_document(path, options)
        self._dataset = dataset_of(self._document, options)
        self._evaluator = Evaluator()

    @property
    def path(self) -> Path:
        """The path of the file."""
        return self._dataset.path

    @property
    def title(self) -> str:
        """The title that the producer gave the model."""
        return self._dataset.title

    @property
    def content(self) -> str:
        """The content type as which the file is read, such as ``geoidModel``."""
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
        """The names of the model's groups of grids."""
        return [group.name for group in self._dataset.groups]

    @property
    def interpolation_crs(self) -> CRS:
        """The CRS in which the grids' nodes lie, and in which ``sample`` takes its points."""
        return self._dataset.interpolation.crs

    @property
    def source_crs(self) -> CRS | None:
        """The CRS that the model transforms from, or None if the file names none."""
        return self._dataset.source.crs if self._dataset.source else None

    @property
    def target_crs(self) -> CRS | None:
        """The CRS that the model transforms to, or None if the file names none."""
        return self._dataset.target.crs if self._dataset.target else None

    @property
    def warnings(self) -> list[str]:
        """Departures from the standard, and readings of the file, that could change a result."""
        return self._dataset.warnings

    def info(self) -> dict[str, Any]:
        """Describe the model.

        Returns
        -------
        dict
            The same as ``ggxf_proj.info`` gives.
        """
        return describe(self._dataset)

    @shared_texts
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
        """Interpolate the model's parameters at points, by the file's own method.

        An epoch outside the model's temporal extent gives a ``UserWarning``.

        Parameters
        ----------
        {coordinates third sample_options}

        Returns
        -------
        {values}

        Raises
        ------
        {InputError OptionError EpochError}

        Examples
        --------
        >>> import ggxf_proj
        >>> model = ggxf_proj.open("examples/vale-geoid.yaml")
        >>> model.sample([36.25, 50.0], -39.75)["geoidHeight"].round(4).tolist()
        [31.395, nan]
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


@shared_texts
def open(path: AnyPath, **options: Unpack[ReadOptions]) -> Model:
    """Open a GGXF file to read its description and its values.

    Parameters
    ----------
    {path read_options}

    Returns
    -------
    Model
        The model. Its grids are read when points need them.

    Raises
    ------
    {InputError OptionError}

    Examples
    --------
    >>> import ggxf_proj
    >>> with ggxf_proj.open("examples/vale-geoid.yaml") as model:
    ...     print(model.title)
    Vale geoid (fictional)
    """
    return Model(path, **options)


@shared_texts
def info(path: AnyPath, **options: Unpack[ReadOptions]) -> dict[str, Any]:
    """Describe what a GGXF file holds.

    Parameters
    ----------
    {path read_options}

    Returns
    -------
    dict
        The title, content, accuracy in metres, extent, CRSs, parameters and warnings, and the
        groups with their grids and time functions, as plain values.

    Raises
    ------
    {InputError OptionError}

    Examples
    --------
    >>> import ggxf_proj
    >>> facts = ggxf_proj.info("examples/vale-geoid.yaml")
    >>> facts["content"], facts["accuracy"], facts["check_points"]
    ('geoidModel', 0.02, 3)
    """
    return Model(path, **options).info()


@shared_texts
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
    """Interpolate a model's parameters at points.

    This opens the file for the one call. For many calls, use ``open`` and ``Model.sample``.

    Parameters
    ----------
    {path coordinates third sample_options read_options}

    Returns
    -------
    {values}

    Raises
    ------
    {InputError OptionError EpochError}

    Examples
    --------
    >>> import ggxf_proj
    >>> print(ggxf_proj.sample("examples/vale-geoid.yaml", 36.25, -39.75)["geoidHeight"].round(4))
    31.395
    """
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
