"""A ``pyproj.Transformer`` for a GGXF file."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pyproj
from pyproj.enums import TransformDirection

from ggxf_core.errors import EpochError, GgxfError, Place
from ggxf_proj import batches, lazy
from ggxf_proj.bundle import Bundle, Pinned
from ggxf_proj.cache import cached_bundle
from ggxf_proj.epoch_arrays import as_epochs
from ggxf_proj.options import AnyPath, Options, parse_version


class Transformer(pyproj.Transformer):
    """Runs a bundle's pipeline. It gives plain pyproj's results, and is faster on many points."""

    bundle: Bundle
    _pinned: Pinned
    _origin: tuple[Path, Options] | None

    @classmethod
    def from_ggxf(cls, path: AnyPath, **options: Unpack[Options]) -> Transformer:
        """Convert and verify a GGXF file into the per-user cache, unless it is there already."""
        transformer = cls._of(cached_bundle(path, options))
        grid_dir = options.get("grid_dir")
        transformer._origin = (
            Path(path).resolve(),
            options | {"grid_dir": grid_dir and Path(grid_dir).resolve()},
        )
        return transformer

    @classmethod
    def from_bundle(cls, bundle: Bundle | AnyPath, name: str | None = None) -> Transformer:
        """Use a bundle that ``convert`` wrote, if its files are as they were written."""
        bundle = bundle if isinstance(bundle, Bundle) else Bundle.open(bundle, name)
        for file, how in bundle.damage().items():
            raise Place(bundle.directory / file).error(f"it {how}: convert the model again")
        return cls._of(bundle)

    @classmethod
    def _of(cls, bundle: Bundle) -> Transformer:
        bundle.operation  # noqa: B018 (refuses content that has none)
        if parse_version(pyproj.proj_version_str) < parse_version(bundle.manifest.oldest_proj):
            raise Place(bundle.name).unsupported(
                f"it needs PROJ {bundle.manifest.oldest_proj}, and pyproj has "
                f"{pyproj.proj_version_str}"
            )
        transformer = cls.__new__(cls)
        transformer.bundle = Bundle(bundle.directory.resolve(), bundle.manifest)
        transformer._pinned, transformer._origin = Pinned(bundle), None
        try:
            plain = pyproj.Transformer.from_pipeline(transformer._pinned.pipeline)
        except pyproj.exceptions.ProjError:
            raise Place(bundle.directory).error(
                f"PROJ cannot load {bundle.name}.pipeline: convert the model again"
            ) from None
        transformer.__dict__.update(plain.__dict__)
        return transformer

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (self.bundle, self._origin)

    @property
    def needs_epoch(self) -> bool:
        return self.bundle.operation.needs_epoch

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
        """As in pyproj. ``tt`` may also hold dates, and one ``zz`` or ``tt`` serves all points.

        Dask arrays and series give lazy results.
        """
        self._require_epoch(tt is not None)
        if lazy.any_lazy(xx, yy, zz, tt):
            return lazy.transform(self, (xx, yy, zz, tt), direction, errcheck)
        if tt is not None and np.asarray(tt).dtype.kind not in "fiu":
            tt = as_epochs(tt, self.bundle.operation.counts_julian_years)[()]
        if np.ndim(xx):
            zz, tt = (
                v if v is None or np.ndim(v) else np.full(np.shape(xx), v, float) for v in (zz, tt)
            )
        plain: Any = super().transform
        options: dict[str, Any] = {"radians": radians, "errcheck": errcheck, "direction": direction}
        if batches.worth_it(xx, yy, zz, tt):
            inverse = str(getattr(direction, "value", direction)).upper() == "INVERSE"
            result = batches.transform(
                lambda *columns: plain(*columns, **options, inplace=True),
                (xx, yy, zz, tt),
                self.bundle.operation,
                inverse,
                inplace,
            )
        else:
            result = plain(xx, yy, zz, tt, **options, inplace=inplace)
        if errcheck and not all(np.isfinite(column).all() for column in result):
            raise pyproj.exceptions.ProjError("transform error: the model is undefined at a point")
        return result

    def itransform(
        self,
        points: Iterable[Any],
        switch: bool = False,
        time_3rd: bool = False,
        *args: Any,
        **kwargs: Any,
    ) -> Iterator[Any]:
        rest = iter(points)
        first = list(itertools.islice(rest, 1))
        self._require_epoch(not first or len(first[0]) == 4 or time_3rd)
        return super().itransform(itertools.chain(first, rest), switch, time_3rd, *args, **kwargs)

    def _require_epoch(self, given: bool) -> None:
        if self.needs_epoch and not given:
            raise EpochError(
                f"{self.bundle.name} depends on time: give each point's epoch as the fourth "
                "coordinate (tt), or freeze the model with from_ggxf(..., epoch=...)"
            )


def _restore(bundle: Bundle, origin: tuple[Path, Options] | None) -> Transformer:
    try:
        transformer = Transformer.from_bundle(bundle)
    except GgxfError:
        if origin is None:
            raise
        return Transformer.from_ggxf(origin[0], **origin[1])
    transformer._origin = origin
    return transformer
