"""What one mover did: its route, and how far it moved the points."""

from __future__ import annotations

import threading
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
from pyproj import CRS, Geod
from pyproj.exceptions import ProjError

from ggxf_core.arrays import Floats
from ggxf_core.crs.identity import with_registered_parts
from ggxf_proj.transformer.chains.chain import Chain
from ggxf_proj.transformer.chains.ends import ChainEnd
from ggxf_proj.verification.second_opinion.comparison import Sample, places_among

if TYPE_CHECKING:
    from ggxf_proj.datasets.mover import Mover

ALL, CHECKED = "all points", "the checked places"
_MOST_MAPPED = 100


class Witness:
    """It always sees the checked places, and with ``sees_all`` every point. Threads share it."""

    def __init__(self, mover: Mover, name: str, sees_all: bool) -> None:
        self._mover, self._name, self.sees_all = mover, name, sees_all
        self._ranges: dict[str, dict[str, Any]] = {}
        self._places = np.empty((5, 0))
        self._lock = threading.Lock()
        self._is_geocentric = "geocentric" in (mover.source.axes.kind, mover.target.axes.kind)

    def see_heights(self, given: Any, results: Any) -> None:
        """For dense data, where following each position too would take longer than the job."""
        if not self._is_geocentric:
            self._include("up", self._rise(given, results), ALL)

    def see_points(self, given: Floats, results: Floats, epochs: Floats | None, over: str) -> None:
        has_result = np.isfinite(results[2])
        given, results = given[:, has_result], results[:, has_result]
        if epochs is not None:
            self._include("epoch", epochs[has_result], over)
        if over == ALL and self._mover.keeps_position:
            self.see_heights(given[2], results[2])
            return
        rows = self._corrections(given, results)
        for name, values in zip(("east", "north", "up"), rows[2:], strict=True):
            self._include(name, values, over)
        if over == CHECKED:
            places = np.hstack([self._places, rows[:, np.isfinite(rows).all(axis=0)]])
            self._places = places[:, places_among(places[[0, 1, 4]], _MOST_MAPPED)]

    def see_checked(self, sample: Sample) -> None:
        """The places are moved again, since what was written is rounded and may be relabelled."""
        kept = np.isfinite(sample.written[:2]).all(axis=0)
        given = np.nan_to_num(sample.given[:, kept])
        has_epochs = sample.epochs is not None and self._mover.timed_part
        epochs = np.asarray(sample.epochs)[kept] if has_epochs else None
        x, y, z = given
        self.see_points(given, self._mover.loaded.results(x, y, z, epochs), epochs, CHECKED)

    def _rise(self, given: Any, results: Any) -> Floats:
        rise = np.multiply(results, self._mover.target.axes.scales[2], dtype=float)
        rise -= np.multiply(given, self._mover.source.axes.scales[2], dtype=float)
        return np.asarray(rise)

    def _corrections(self, given: Floats, results: Floats) -> Floats:
        """Rows of longitude, latitude, and metres east, north and up.

        The shift is one of latitude and longitude, so a change of projection or unit is none.
        """
        mover, rows = self._mover, np.full((5, given.shape[1]), np.nan)
        try:
            start = mover.opinion.source.geodetic(given)
            end = mover.opinion.target.geodetic(results)
        except ProjError:  # A local grid has no latitudes.
            rows[4] = np.nan if self._is_geocentric else self._rise(given[2], results[2])
            return rows
        major, minor = mover.source.axes.ellipsoid
        azimuth, _, length = Geod(a=major, b=minor).inv(start[0], start[1], end[0], end[1])
        rows[:2], rows[4] = start[:2], end[2] - start[2]
        rows[2:4] = length * np.sin(np.radians(azimuth)), length * np.cos(np.radians(azimuth))
        return rows

    def _include(self, name: str, values: Floats, over: str) -> None:
        least = float(np.fmin.reduce(values, axis=None, initial=np.inf))
        greatest = float(np.fmax.reduce(values, axis=None, initial=-np.inf))
        if least <= greatest:
            new = {"least": round(least, 6) + 0, "greatest": round(greatest, 6) + 0, "over": over}
            with self._lock:
                old = self._ranges.get(name, new)
                # The checked places are among all points, and take nothing from such a range.
                widest = ALL if ALL in (old["over"], over) else CHECKED
                self._ranges[name] = spanning([old, new]) | {"over": widest}

    def testimony(self) -> dict[str, Any]:
        """One of a report's ``layers``."""
        mover, chain, epoch = self._mover, self._mover.loaded.chain, self._mover.opinion.epoch
        changed = [] if mover.keeps_position else ["east", "north"]
        changed += ["up"] if mover.changes_heights else []
        # A model that is run backwards to a target epoch takes the points at that epoch.
        earlier = [s.target_epoch for s in chain.stages if s.is_inverse and s.target_epoch]
        arrival = epoch if mover.arrival_epoch is None else mover.arrival_epoch
        return {
            "name": self._name,
            "source": _end(chain.source, earlier[0] if earlier else epoch),
            "target": _end(chain.target, arrival),
            "steps": _steps(chain),
            "accuracy": chain.accuracy,
            "point_epochs": self._ranges.get("epoch"),
            "correction": {name: self._ranges.get(name) for name in changed},
            "places": (self._places.T.round(6) + 0).tolist(),
        }

    def models(self) -> list[dict[str, Any]]:
        """The hashes are those that were taken of each GGXF file as it was converted."""
        return [
            {
                "title": manifest.title,
                "sha256": manifest.source.get("sha256"),
                "data_files": manifest.source.get("data_files", []),
            }
            for manifest in (bundle.manifest for bundle in self._mover.loaded.bundles)
        ]


def spanning(ranges: list[dict[str, Any]]) -> dict[str, Any]:
    """One range of several. It is over all points only if each of them is."""
    return {
        "least": min(item["least"] for item in ranges),
        "greatest": max(item["greatest"] for item in ranges),
        "over": ALL if all(item["over"] == ALL for item in ranges) else CHECKED,
    }


def _end(end: ChainEnd, epoch: float | None) -> dict[str, Any]:
    code, wkt = _identified(end.crs.to_wkt())
    return {
        "name": str(end).removesuffix(f" ({end.height_unit})"),
        "code": code,
        "units": [axis.unit_name for axis in end.crs.axis_info],
        "epoch": epoch,
        "wkt": wkt,
    }


@lru_cache(maxsize=64)
def _identified(wkt: str) -> tuple[str | None, str]:
    """A CRS's codes and registered WKT. The search takes longer than a small file of a batch."""
    crs = with_registered_parts(CRS(wkt))
    parts = [crs] if "id" in crs.to_json_dict() else crs.sub_crs_list or [crs]
    codes = [part.to_authority(min_confidence=100) for part in parts]
    return " + ".join(map(":".join, codes)) if all(codes) else None, crs.to_wkt()


def _steps(chain: Chain) -> list[dict[str, Any]]:
    keys = "kind", "name", "code", "inverse", "accuracy", "remark"
    rows: list[tuple[object, ...]] = []
    for link, stage in zip(chain.links, [*chain.stages, None], strict=True):
        for item in link.transformations:
            facts = item.name, item.code, item.is_inverse, item.accuracy, item.remark
            rows.append(("change of frame", *facts))
        if stage:
            accuracy = stage.record.accuracy
            rows.append(("model", stage.title, stage.name, stage.is_inverse, accuracy, ""))
    return [dict(zip(keys, row, strict=True)) for row in rows]
