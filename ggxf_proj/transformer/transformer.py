"""A ``pyproj.Transformer`` for a GGXF file."""

from __future__ import annotations

import itertools
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, Unpack

import numpy as np
from pyproj.enums import TransformDirection

from ggxf_core.arrays import Floats
from ggxf_core.errors import EpochError
from ggxf_core.forks import between_forks
from ggxf_proj import pickles
from ggxf_proj.bundle.bundle import Bundle
from ggxf_proj.conversion.cache import cached_bundle
from ggxf_proj.inputs.option_texts import shared_texts
from ggxf_proj.inputs.options import AnyPath, Options
from ggxf_proj.transformer import dask_support
from ggxf_proj.transformer.bounds import Box, transformed_box
from ggxf_proj.transformer.chains.ends import UserCrs
from ggxf_proj.transformer.chains.joining import join
from ggxf_proj.transformer.chains.route import (
    Origin,
    Route,
    Then,
    Via,
    bundle_of,
    origin_of,
    stage_of,
)
from ggxf_proj.transformer.checking import Models, opinion_on, try_out
from ggxf_proj.transformer.columns import finite_points, in_years, require_results
from ggxf_proj.transformer.described import DescribedTransformer
from ggxf_proj.transformer.loaded_chain import LoadedChain, direction_name
from ggxf_proj.transformer.parcel import Parcel, keep
from ggxf_proj.transformer.uncertainty import Budget

_POINTS_AT_A_TIME = 64
"""How far ``itransform`` reads ahead, which is as far as pyproj's does."""


class Transformer(DescribedTransformer):
    """A ``pyproj.Transformer`` that runs a GGXF model. Make one with ``from_ggxf``.

    It gives plain pyproj's values, and is faster on many points because it orders them by tile and
    shares them among threads. It is thread-safe, can be pickled, and may be used on both sides of a
    fork. The inherited ``from_crs``, ``from_pipeline`` and ``from_proj`` give a plain
    ``pyproj.Transformer``.

    Two transformers are equal, and have one hash, if they run the same steps on the same grids
    between the same CRSs, as a pickled copy does.

    Attributes
    ----------
    bundle : Bundle
        The files of the first model.
    bundles : tuple of Bundle
        The files of every model, in the order in which they run.

    Examples
    --------
    >>> import ggxf_proj
    >>> transformer = ggxf_proj.Transformer.from_ggxf("examples/vale-geoid.yaml")
    >>> transformer.description, transformer.accuracy, transformer.needs_epoch
    ('Vale geoid (fictional)', 0.02, False)
    >>> transformer.source_crs.name, transformer.target_crs.is_compound
    ('ITRF2014', True)
    >>> transformer.area_of_use.bounds
    (-40.0, 36.0, -38.5, 37.0)
    >>> len(transformer.steps), transformer.notes, transformer.remarks
    (1, [], None)
    >>> len(transformer.uncertainty_notes) > 0
    True
    >>> transformer.scope
    'Converted from GGXF by ggxf-proj.'
    >>> bool(transformer.operations), transformer.definition.split()[0]
    (False, 'proj=pipeline')
    """

    bundle: Bundle
    _route: Route
    _origins: Sequence[Origin]

    @classmethod
    @shared_texts
    def from_ggxf(
        cls,
        path: AnyPath,
        *,
        from_crs: UserCrs | None = None,
        to_crs: UserCrs | None = None,
        then: Then = None,
        via: Via = None,
        inverse: bool = False,
        **options: Unpack[Options],
    ) -> Transformer:
        """Make a transformer from a GGXF file.

        The file is converted and verified the first time, and then comes from the cache.

        Parameters
        ----------
        {path chain_options build_options}

        Returns
        -------
        Transformer
            It takes and gives coordinates in the order and units of the CRSs, which usually means
            latitude first, unless ``always_xy`` is set.

        Raises
        ------
        {InputError OptionError UnsupportedError OutputError VerificationError}

        Examples
        --------
        >>> import ggxf_proj
        >>> path = "examples/vale-geoid.yaml"
        >>> transformer = ggxf_proj.Transformer.from_ggxf(path, always_xy=True)
        >>> print("%.4f %.4f %.4f" % transformer.transform(-39.75, 36.25, 100.0))
        -39.7500 36.2500 68.6050
        """
        route = Route.of(
            path, options, from_crs=from_crs, to_crs=to_crs, then=then, via=via, inverse=inverse
        )
        models = route.models()
        bundles = [cached_bundle(path, models[0][1]), *(bundle_of(*model) for model in models[1:])]
        return _tried(cls, route, models, bundles)

    @classmethod
    @shared_texts
    def from_bundle(
        cls,
        bundle: Bundle | AnyPath,
        name: str | None = None,
        *,
        from_crs: UserCrs | None = None,
        to_crs: UserCrs | None = None,
        then: Then = None,
        via: Via = None,
        inverse: bool = False,
    ) -> Transformer:
        """Make a transformer from the files that ``convert`` wrote. The GGXF file is not needed.

        Parameters
        ----------
        bundle : Bundle, str or path-like
            The bundle, or its folder.
        name : str, optional
            The bundle to take, if the folder holds several.
        {chain_options}

        Returns
        -------
        Transformer
            It has the axis order and the other options with which the bundle was made.

        Raises
        ------
        InputError
            If a file of the bundle is missing or has been changed.
        UnsupportedError
            If pyproj's PROJ is too old for the bundle.
        {OptionError}

        Examples
        --------
        >>> import ggxf_proj
        >>> bundle = ggxf_proj.convert("examples/vale-geoid.yaml", "out")
        >>> transformer = ggxf_proj.Transformer.from_bundle("out")
        >>> round(transformer.transform(36.25, -39.75, 100.0)[2], 4)
        68.605
        """
        first = bundle if isinstance(bundle, Bundle) else Bundle.open(bundle, name)
        route = Route(
            model=first,
            from_crs=from_crs,
            to_crs=to_crs,
            then=then,
            via=via,
            inverse=inverse,
            always_xy=bool(first.manifest.options.get("always_xy")),
        )
        models = route.models()
        bundles = [bundle_of(*model) for model in models]
        return _tried(cls, route, models, bundles)

    def __reduce__(self) -> tuple[Any, ...]:
        state = pickles.state_of(self.bundles, self._origins, self._route)
        return pickles.load_transformer, (state,)

    @property
    def _transformer(self) -> Any:
        """This thread's PROJ object, through which every method of pyproj goes."""
        return self._loaded.in_proj()._transformer

    @property
    def needs_epoch(self) -> bool:
        """Whether a model or a change of frame takes each point's epoch."""
        return self._chain.needs_epoch

    @shared_texts
    def transform(  # type: ignore[override]
        self,
        xx: Any,
        yy: Any,
        zz: Any = None,
        tt: Any = None,
        radians: bool = False,
        errcheck: bool = False,
        direction: TransformDirection | str = TransformDirection.FORWARD,
        inplace: bool = False,
    ) -> Any:
        """Transform points. This takes what pyproj takes, and gives the same types.

        Masked arrays keep their masks. Dask arrays and series give lazy results, but an xarray
        object that holds a Dask array is computed at once: pass its ``data`` to stay lazy.

        Parameters
        ----------
        xx, yy : float or array-like
            The first and second coordinates, in the order and units of ``source_crs``.
        zz : float or array-like, optional
            The heights, or the third coordinates. One value serves all points.
        tt : float, str, date or array-like, optional
            The epochs, as decimal years or dates. One value serves all points. A missing or masked
            date makes its point NaN.
        {radians errcheck direction}
        inplace : bool, default False
            Write the results into the inputs, if they are C-ordered arrays of doubles, also inside
            xarray objects. A read-only array is copied. It has no effect with Dask.

        Returns
        -------
        tuple
            One item for each coordinate given, with the points in your order and shape. A point
            outside the model, or in a hole, is not finite.

        Raises
        ------
        {EpochError ProjError}

        Examples
        --------
        >>> import ggxf_proj
        >>> transformer = ggxf_proj.Transformer.from_ggxf("examples/vale-geoid.yaml")
        >>> lat, lon, height = transformer.transform([36.25, 36.5], [-39.75, -39.5], 100.0)
        >>> print(*(f"{value:.4f}" for value in height))
        68.6050 68.3800
        """
        self._require_epoch(tt is not None)
        options: dict[str, Any] = {"radians": radians, "errcheck": errcheck, "direction": direction}
        if dask_support.any_lazy(xx, yy, zz, tt):
            make = partial(LoadedChain, self._chain)
            parcel = Parcel.of(self.bundles, self._chain.pipeline(), make)
            keep(parcel, self._loaded)
            return dask_support.transform(parcel, (xx, yy, zz, tt), options)
        return self._loaded.transform(xx, yy, zz, tt, inplace=inplace, **options)

    @shared_texts
    def transform_bounds(
        self,
        left: float,
        bottom: float,
        right: float,
        top: float,
        densify_pts: int = 21,
        radians: bool = False,
        errcheck: bool = False,
        direction: TransformDirection | str = TransformDirection.FORWARD,
        *,
        epoch: Any = None,
    ) -> Box:
        """Find the box around a transformed box, at a height of zero.

        It works across 180° and round a pole. If the model does not cover the edges, you get the
        bounds of the covered part, sampled in steps of 0.5% of the box.

        Parameters
        ----------
        left, bottom, right, top : float
            The least first and second coordinates, then the greatest, in the axis order and units
            of the CRS. A box whose least longitude exceeds its greatest crosses 180°.
        densify_pts : int, default 21
            The number of points to add to each edge.
        {radians}
        errcheck : bool, default False
            Raise ``ProjError`` if the model is undefined at a point on an edge.
        {direction}
        epoch : float, str or date, optional
            The epoch of the box, if the transformer needs one.

        Returns
        -------
        tuple of float
            The bounds in the same order, or four infinities if no sample is covered.

        Raises
        ------
        {EpochError ProjError}

        Examples
        --------
        >>> import ggxf_proj
        >>> transformer = ggxf_proj.Transformer.from_ggxf("examples/vale-geoid.yaml")
        >>> print("%.2f %.2f %.2f %.2f" % transformer.transform_bounds(36.2, -39.8, 36.8, -39.0))
        36.20 -39.80 36.80 -39.00
        """
        if self.needs_epoch and epoch is None:
            raise EpochError(
                f"{self._chain.time_dependent_part} depends on time: give transform_bounds an epoch"
            )
        source, target = self._chain.source.axes, self._chain.target.axes
        if direction_name(direction) == "INVERSE":
            source, target = target, source
        elif direction_name(direction) == "IDENT":
            target = source

        def run(points: Floats) -> Floats:
            x, y = points
            return np.array(self.transform(x, y, 0.0, epoch, False, errcheck, direction)[:2])

        box = left, bottom, right, top
        return transformed_box(run, box, source, target, densify_pts, radians)

    @shared_texts
    def itransform(
        self,
        points: Iterable[Any],
        switch: bool = False,
        time_3rd: bool = False,
        radians: bool = False,
        errcheck: bool = False,
        direction: TransformDirection | str = TransformDirection.FORWARD,
    ) -> Iterator[Any]:
        """Transform points one by one, as they are read from an iterable.

        Parameters
        ----------
        points : iterable of sequences
            Each point's two, three or four coordinates. An epoch is a decimal year or a date.
        switch : bool, default False
            Swap the first two coordinates, in the input and in the results.
        time_3rd : bool, default False
            The third of three coordinates is the epoch.
        {radians errcheck direction}

        Returns
        -------
        iterator of tuple
            The transformed points.

        Raises
        ------
        {EpochError ProjError}

        Examples
        --------
        >>> import ggxf_proj
        >>> transformer = ggxf_proj.Transformer.from_ggxf("examples/vale-geoid.yaml")
        >>> for point in transformer.itransform([(36.25, -39.75, 100.0)]):
        ...     print("%.4f %.4f %.4f" % point)
        36.2500 -39.7500 68.6050
        """
        rest = iter(points)
        first = list(itertools.islice(rest, 1))
        # As in pyproj, the first point says how many coordinates each has.
        count = len(first[0]) if first else 0
        self._require_epoch(not first or count == 4 or time_3rd)
        plain = super().itransform
        options = switch, time_3rd, radians, errcheck, direction
        if count not in (2, 3, 4) or (time_3rd and count != 3):
            return plain(first, *options)  # It raises pyproj's error.
        rows = ([point[axis] for axis in range(count)] for point in itertools.chain(first, rest))

        def results() -> Iterator[Any]:
            # The caller's iterator may block or fork, so it is read outside ``between_forks``.
            while batch := list(itertools.islice(rows, _POINTS_AT_A_TIME)):
                columns: list[Any] = list(zip(*batch, strict=True))
                if count == 4 or time_3rd:
                    columns[-1] = in_years(columns[-1], self._chain.counts_julian_years)
                with between_forks:
                    done = list(plain(zip(*columns, strict=True), *options))
                if errcheck:
                    require_results(finite_points(columns), list(zip(*done, strict=True)))
                yield from done

        return results()

    @shared_texts
    def uncertainty(self, xx: Any, yy: Any, zz: Any = None, tt: Any = None) -> tuple[Any, Any, Any]:
        """Give the standard uncertainty that ``transform`` adds to points.

        It is the root sum of squares of the steps, which ``uncertainty_notes`` lists. A step that
        states nothing is named in a warning, and the figures are then lower bounds.

        Parameters
        ----------
        xx, yy : float or array-like
            The first and second coordinates, in the order and units of ``source_crs``.
        zz : float or array-like, optional
            The heights, or the third coordinates.
        tt : float, str, date or array-like, optional
            The epochs, as decimal years or dates.

        Returns
        -------
        tuple
            One sigma in metres east, north and up, whatever the axes of ``target_crs``, or along
            X, Y and Z if that is geocentric. It is 0 for a coordinate that no step changes, and NaN
            for a point without a result or where no step states anything.

        Raises
        ------
        {EpochError}

        Examples
        --------
        >>> import ggxf_proj
        >>> transformer = ggxf_proj.Transformer.from_ggxf("examples/vale-geoid.yaml")
        >>> print(*transformer.uncertainty(36.25, -39.75, 100.0))
        0.0 0.0 0.02
        """
        self._require_epoch(tt is not None)
        years = in_years(tt, self._chain.counts_julian_years) if self.needs_epoch else np.nan
        given = (xx, yy, 0.0 if zz is None else zz, years)
        columns = np.broadcast_arrays(*(np.ma.asarray(c, float).filled(np.nan) for c in given))
        rows = np.reshape(columns, (4, columns[0].size))
        with self._budget() as budget:
            sigmas = budget.at(rows[:3], rows[3]) if rows.size else rows[:3]
        for note in budget.notes:
            if note.startswith("Warning: "):
                warnings.warn(note.removeprefix("Warning: "), stacklevel=2)
        east, north, up = sigmas.reshape(3, *columns[0].shape)
        return east, north, up

    @property
    def uncertainty_notes(self) -> list[str]:
        """What ``uncertainty`` counts, what it takes each figure to be, and what it must omit."""
        with self._budget() as budget:
            return budget.notes

    @contextmanager
    def _budget(self) -> Iterator[Budget]:
        models: Models = [
            origin if origin and origin[0].exists() else (bundle, Options())
            for bundle, origin in zip(self.bundles, self._origins, strict=True)
        ]
        with opinion_on(self._loaded, models, self._route) as opinion:
            yield Budget(self._chain, opinion)

    def _require_epoch(self, given: bool) -> None:
        if self.needs_epoch and not given:
            raise EpochError(
                f"{self._chain.time_dependent_part} depends on time: give each point's epoch as "
                "the fourth coordinate (tt), or give all one with from_ggxf(..., epoch=...)"
            )


def transformer_of(
    route: Route,
    bundles: Sequence[Bundle],
    origins: Sequence[Origin],
    kind: type[Transformer] = Transformer,
) -> Transformer:
    """pyproj's own constructor is passed over, since the loaded chain holds PROJ's objects."""
    transformer = kind.__new__(kind)
    transformer._loaded = LoadedChain(join([*map(stage_of, bundles)], route), bundles)
    transformer._route, transformer._origins = route, origins
    transformer.bundles = transformer._loaded.bundles
    transformer.bundle = transformer.bundles[0]
    return transformer


def _tried(
    kind: type[Transformer], route: Route, models: Models, bundles: Sequence[Bundle]
) -> Transformer:
    transformer = transformer_of(route, bundles, [origin_of(*model) for model in models], kind)
    try_out(transformer._loaded, models, route)
    return transformer


_restore = pickles.from_release_0_2
"""Pickles of release 0.2.0 name this function."""
