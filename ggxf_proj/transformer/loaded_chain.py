"""A chain whose pipeline PROJ has loaded. ``Transformer`` and ``transform`` both run one."""

import threading
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pyproj
from pyproj.enums import TransformDirection

from ggxf_core.arrays import Floats
from ggxf_core.forks import between_forks, fork_count
from ggxf_core.location import FileLocation
from ggxf_core.quoting import as_warning
from ggxf_proj.bundle.bundle import Bundle
from ggxf_proj.bundle.resolved import ResolvedBundle
from ggxf_proj.inputs.options import parse_version
from ggxf_proj.transformer import batching
from ggxf_proj.transformer.chains.chain import Chain, Pin
from ggxf_proj.transformer.columns import finite_points, prepared, require_results, writable


class LoadedChain:
    """``bundles`` has one for each stage. Threads may share it, and so may both sides of a fork."""

    def __init__(self, chain: Chain, bundles: Sequence[Bundle]) -> None:
        for bundle in bundles:
            if parse_version(pyproj.proj_version_str) < parse_version(bundle.manifest.oldest_proj):
                raise FileLocation(bundle.name).unsupported(
                    f"it needs PROJ {bundle.manifest.oldest_proj}, and pyproj has "
                    f"{pyproj.proj_version_str}: install a newer pyproj"
                )
        self.chain = chain
        self.bundles = tuple(Bundle(item.directory.resolve(), item.manifest) for item in bundles)
        self.resolved = tuple(map(ResolvedBundle, bundles))
        self.pins: list[Pin] = [item.pin for item in self.resolved]
        self._local = threading.local()
        try:
            self.in_proj()
        except pyproj.exceptions.ProjError:
            raise FileLocation(bundles[0].directory).error(
                f"PROJ cannot load {bundles[0].name}.pipeline: convert the model again"
            ) from None

    def __del__(self) -> None:
        # PROJ must close the grids before their folders go, or Windows would not remove them.
        self.__dict__.pop("_local", None)

    @property
    def notes(self) -> list[str]:
        """What the user should know of the chain and its models."""
        return [*self.chain.description(), *self.model_notes]

    @property
    def model_notes(self) -> list[str]:
        warnings = [as_warning(text) for bundle in self.bundles for text in bundle.warnings]
        return list(dict.fromkeys(warnings))

    def in_proj(self) -> pyproj.Transformer:
        """This thread's plain transformer.

        A fork leaves two processes with one position in each open grid file. Either can move it,
        even by closing the file or exiting, so parent and child both load the pipeline again.
        """
        local: Any = self._local
        if getattr(local, "fork_count", None) != fork_count():
            with between_forks:
                local.plain = pyproj.Transformer.from_pipeline(self.chain.pipeline(self.pins))
                local.fork_count = fork_count()
        plain: pyproj.Transformer = local.plain
        return plain

    def transform(self, *columns: Any, inplace: bool = False, **options: Any) -> Any:
        """As pyproj's ``transform`` of all four columns, with its keywords as ``options``."""
        xx, yy, zz, tt = columns
        columns = prepared(xx, yy, zz, tt, self.chain.counts_julian_years)
        if inplace:
            columns = tuple(map(writable, columns))
        was_finite = finite_points(columns) if options.get("errcheck") else None
        run = partial(self._run, **options)
        if batching.worth_it(columns, inplace):
            # Points are ordered by a model's tiles, which fit only that model's own axes.
            record = self.bundles[0].operation
            tiling = record if self.chain.is_one_model else replace(record, tiles=None)
            inverse = direction_name(options.get("direction", "FORWARD")) == "INVERSE"
            result = batching.transform(run, columns, tiling, inverse, inplace)
        else:
            result = run(*columns, inplace=inplace)
        if was_finite is not None:
            require_results(was_finite, result)
        return result

    def results(self, x: Any, y: Any, z: Any, epochs: Any = None) -> Floats:
        """Rows of x, y and z, all NaN for a point without a result."""
        result = np.array(self.transform(x, y, z, epochs)[:3], dtype=float)
        np.copyto(result, np.nan, where=~np.isfinite(result).all(axis=0))
        return result

    def _run(self, *columns: Any, **options: Any) -> Any:
        with between_forks:
            return self.in_proj().transform(*columns, **options)


def direction_name(direction: TransformDirection | str) -> str:
    return str(getattr(direction, "value", direction)).upper()
