"""A ``pyproj.Transformer`` for a GGXF file."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pyproj
from pyproj.enums import TransformDirection

from ggxf_core.arrays import Floats, Mask
from ggxf_core.errors import EpochError, GgxfError
from ggxf_core.forks import between_forks, fork_count
from ggxf_core.location import FileLocation
from ggxf_proj.bundle.bundle import Bundle
from ggxf_proj.bundle.manifest import OperationRecord
from ggxf_proj.bundle.resolved import ResolvedBundle
from ggxf_proj.conversion.cache import cached_bundle
from ggxf_proj.inputs.option_texts import shared_texts
from ggxf_proj.inputs.options import AnyPath, Options, parse_version
from ggxf_proj.transformer import batching, dask_support
from ggxf_proj.transformer.bounds import Box, transformed_box
from ggxf_proj.transformer.chains.chain import Chain
from ggxf_proj.transformer.chains.ends import UserCrs
from ggxf_proj.transformer.chains.joining import Route, Via, join
from ggxf_proj.transformer.chains.route import (
    ModelSource,
    Then,
    as_bundle,
    common_epoch,
    ggxf_path,
    stage_of,
    with_options,
)
from ggxf_proj.transformer.columns import finite_points, in_years, prepared, writable
from ggxf_proj.transformer.described import DescribedTransformer
from ggxf_proj.transformer.parcel import Parcel, keep

_Origin = tuple[Path, Options] | None
"""The file and options from which a bundle can be made again, if its cache entry is lost."""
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
    >>> transformer.scope
    'Converted from GGXF by ggxf-proj.'
    >>> bool(transformer.operations), transformer.definition.split()[0]
    (False, 'proj=pipeline')
    """

    bundle: Bundle
    _origins: tuple[_Origin, ...]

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
        models = with_options(path, then, options)
        bundles = [cached_bundle(path, models[0][1])]
        bundles += [_bundle_of(*model) for model in models[1:]]
        stages = [stage_of(bundle) for bundle in bundles]
        route = Route(
            from_crs=from_crs,
            to_crs=to_crs,
            via=via,
            inverse=inverse,
            always_xy=bool(options.get("always_xy")),
            epoch=common_epoch(options, stages),
        )
        return cls._of(bundles, join(stages, route), [_origin(*model) for model in models])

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
        models = with_options(first, then, {})
        bundles = [_bundle_of(*model) for model in models]
        always_xy = bool(first.manifest.options.get("always_xy"))
        route = Route(from_crs, to_crs, via=via, inverse=inverse, always_xy=always_xy)
        chain = join([stage_of(item) for item in bundles], route)
        return cls._of(bundles, chain, [_origin(*model) for model in models])

    @classmethod
    def _of(
        cls, bundles: Sequence[Bundle], chain: Chain, origins: Sequence[_Origin] = ()
    ) -> Transformer:
        for bundle in bundles:
            if parse_version(pyproj.proj_version_str) < parse_version(bundle.manifest.oldest_proj):
                raise FileLocation(bundle.name).unsupported(
                    f"it needs PROJ {bundle.manifest.oldest_proj}, and pyproj has "
                    f"{pyproj.proj_version_str}"
                    ": install a newer pyproj"
                )
        transformer = cls.__new__(cls)
        transformer.bundles = tuple(Bundle(b.directory.resolve(), b.manifest) for b in bundles)
        transformer.bundle = transformer.bundles[0]
        transformer._chain = chain
        resolved = tuple(map(ResolvedBundle, bundles))
        transformer._origins = tuple(origins) or (None,) * len(bundles)
        try:
            with between_forks:
                plain = pyproj.Transformer.from_pipeline(
                    chain.pipeline([item.pin for item in resolved])
                )
                plain._local.fork_count = fork_count()
        except pyproj.exceptions.ProjError:
            raise FileLocation(bundles[0].directory).error(
                f"PROJ cannot load {bundles[0].name}.pipeline: convert the model again"
            ) from None
        transformer.__dict__.update(plain.__dict__)
        transformer._resolved = resolved
        return transformer

    def __del__(self) -> None:
        # PROJ must close the grids before their folders go, or Windows would not remove them.
        self.__dict__.pop("_local", None)

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (self.bundles, self._chain, self._origins)

    @property
    def _transformer(self) -> Any:
        """This thread's PROJ object, through which every method of pyproj goes.

        A fork leaves two processes with one position in each open grid file. Either can move it,
        even by closing the file or exiting, so parent and child both load the pipeline again.
        """
        local: Any = self._local
        if getattr(local, "fork_count", None) != fork_count():
            with between_forks:
                local.transformer = self._transformer_maker()
                local.fork_count = fork_count()
        return local.transformer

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
            make = partial(Transformer._of, chain=self._chain)
            parcel = Parcel.of(self.bundles, self._chain.pipeline(), make)
            keep(parcel, self)
            return dask_support.transform(parcel, (xx, yy, zz, tt), options)
        columns = prepared(xx, yy, zz, tt, self._chain.counts_julian_years)
        if inplace:
            columns = tuple(map(writable, columns))
        was_finite = finite_points(columns) if errcheck else None
        run = partial(self._run, **options)
        if batching.worth_it(columns, inplace):
            inverse = _name_of(direction) == "INVERSE"
            result = batching.transform(run, columns, self._tiling(), inverse, inplace)
        else:
            result = run(*columns, inplace=inplace)
        if was_finite is not None:
            _require_results(was_finite, result)
        return result

    def _run(self, *columns: Any, **options: Any) -> Any:
        with between_forks:
            return super().transform(*columns, **options)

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
        if _name_of(direction) == "INVERSE":
            source, target = target, source
        elif _name_of(direction) == "IDENT":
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
                    _require_results(finite_points(columns), list(zip(*done, strict=True)))
                yield from done

        return results()

    def _tiling(self) -> OperationRecord:
        """The record by whose tiles points are ordered. They fit only the model's own axes."""
        record = self.bundle.operation
        return record if self._chain.is_one_model else replace(record, tiles=None)

    def _require_epoch(self, given: bool) -> None:
        if self.needs_epoch and not given:
            raise EpochError(
                f"{self._chain.time_dependent_part} depends on time: give each point's epoch as "
                "the fourth coordinate (tt), or give all one with from_ggxf(..., epoch=...)"
            )


def _name_of(direction: TransformDirection | str) -> str:
    return str(getattr(direction, "value", direction)).upper()


def _require_results(was_finite: Mask, result: Sequence[Any]) -> None:
    """PROJ may report no error in a hole, or outside a deformation model."""
    if (was_finite & ~finite_points(result)).any():
        raise pyproj.exceptions.ProjError("transform error: the model is undefined at a point")


def _bundle_of(model: ModelSource, options: Options) -> Bundle:
    if path := ggxf_path(model):
        return cached_bundle(path, options)
    bundle = as_bundle(model)
    if damage := bundle.damage():
        file, how = next(iter(damage.items()))
        raise FileLocation(bundle.directory / file).error(f"it {how}: convert the model again")
    return bundle


def _origin(model: ModelSource, options: Options) -> _Origin:
    if (path := ggxf_path(model)) is None:
        return None
    grid_dir = options.get("grid_dir")
    return Path(path).resolve(), options | {"grid_dir": grid_dir and Path(grid_dir).resolve()}


def _recovered(bundle: Bundle, origin: _Origin) -> Bundle:
    try:
        return _bundle_of(bundle, {})
    except GgxfError:
        if origin is None:
            raise
        return cached_bundle(*origin)


def _restore(bundles: Sequence[Bundle], chain: Chain, origins: Sequence[_Origin]) -> Transformer:
    recovered = [_recovered(*pair) for pair in zip(bundles, origins, strict=True)]
    stages = tuple(
        replace(stage, record=bundle.operation)
        for stage, bundle in zip(chain.stages, recovered, strict=True)
    )
    return Transformer._of(recovered, replace(chain, stages=stages), origins)
