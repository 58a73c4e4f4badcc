"""The options that commands and functions share, and their parsing."""

import math
import re
from collections.abc import Sequence
from os import PathLike
from typing import Any, TypedDict

from pyproj import CRS
from pyproj.exceptions import ProjError

from ggxf_core.crs.building import compound
from ggxf_core.crs.nsrs2022 import crs_named
from ggxf_core.errors import OptionError
from ggxf_core.model.dataset import Dataset
from ggxf_core.quoting import quoted
from ggxf_core.standard.epochs import When
from proj_pipelines.names import safe_name
from proj_pipelines.plan import Settings, Version

AnyPath = str | PathLike[str]

DEFAULT_TOLERANCE = 1e-4
"""Metres: a tenth of the millimetre to which coordinates are commonly published."""


class FileOptions(TypedDict, total=False):
    """Where a YAML file's data may come from."""

    grid_dir: AnyPath | None
    allow_outside: bool


class ReadOptions(FileOptions, total=False):
    """How a model is read. ``content`` says what a file of ``producerDefinedContent`` holds."""

    content: str | None
    group: str | Sequence[str] | None
    reference_epoch: When | None


class Options(ReadOptions, total=False):
    """How an operation is built. Each is the command-line option of the same name."""

    tolerance: float | None
    proj_version: str | None
    name: str | None
    always_xy: bool
    epoch: When | None
    target_epoch: When | None
    time_range: tuple[When, When] | None
    interpolation: str | None
    layout: str | None
    bbox: Sequence[float] | None
    plain: bool


class BundleOptions(Options, total=False):
    """How a bundle is built and labelled. The CRSs stand for the file's own."""

    source_crs: str | int | CRS | None
    target_crs: str | int | CRS | None


def check_known(options: Any, known: type) -> None:
    if unknown := options.keys() - known.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")


def tolerance_of(options: Options, default: float = DEFAULT_TOLERANCE) -> float:
    tolerance = options.get("tolerance")
    if tolerance is not None and not (math.isfinite(tolerance) and tolerance > 0):
        raise OptionError(f"--tolerance must be a positive number of metres, not {tolerance}")
    return default if tolerance is None else float(tolerance)


def settings_of(dataset: Dataset, options: Options) -> Settings:
    check_known(options, BundleOptions)
    epoch, target_epoch = (
        None if when is None else dataset.epoch_of(when)
        for when in (options.get("epoch"), options.get("target_epoch"))
    )
    time_range = None
    if given := options.get("time_range"):
        time_range = dataset.epoch_of(given[0]), dataset.epoch_of(given[1])
        if time_range[0] >= time_range[1]:
            raise OptionError("--time-range must end after it starts")
    method = options.get("interpolation")
    if method not in (None, "bilinear", "biquadratic"):
        raise OptionError(f"--interpolation is bilinear or biquadratic, not {quoted(method)}")
    if all(group.method == method for group in dataset.groups):
        method = None
    return Settings(
        name=safe_name(options.get("name") or dataset.path.stem),
        tolerance=tolerance_of(options),
        proj_version=parse_version(version) if (version := options.get("proj_version")) else None,
        always_xy=bool(options.get("always_xy")),
        epoch=epoch,
        target_epoch=target_epoch,
        time_range=time_range,
        interpolation=method,
        plain=bool(options.get("plain")),
        source_crs=_chosen_wkt(options.get("source_crs"), "--source-crs"),
        target_crs=_chosen_wkt(options.get("target_crs"), "--target-crs"),
    )


def _chosen_wkt(crs: Any, flag: str) -> str | None:
    return None if crs is None else parse_user_crs(crs, flag).to_wkt()


def parse_user_crs(text: str | int | CRS, flag: str) -> CRS:
    """What PROJ reads, and the names of the US datums of 2022, alone or on a side of a "+"."""
    try:
        if isinstance(text, str | int):
            first, plus, second = str(text).rpartition("+")
            if first and (crs_named(first) or crs_named(second)):
                return compound(parse_user_crs(first, flag), parse_user_crs(second.strip(), flag))
            if not plus and (named := crs_named(second)):
                return named
        return CRS.from_user_input(text)
    except ProjError:
        raise OptionError(f"{flag}: PROJ does not know the CRS {quoted(text)}") from None


def parse_version(text: object) -> Version:
    match = re.fullmatch(r"(\d{1,3})(?:\.(\d{1,3}))?(?:\.\w+)?", str(text).strip())
    if match is None:
        raise OptionError(f"--proj-version takes a release such as 9.1, not {quoted(text)}")
    return int(match[1]), int(match[2] or 0)
