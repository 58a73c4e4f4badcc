"""``convert`` and ``verify``."""

from __future__ import annotations

from collections.abc import Sized
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Unpack

from ggxf_core.areas.cropping import Cutout
from ggxf_core.arrays import Floats
from ggxf_core.errors import GgxfError, OptionError, OutputError
from ggxf_core.evaluation.operation import Operation
from ggxf_core.model.dataset import Dataset
from ggxf_core.model.document import Document
from ggxf_proj.bundle.bundle import Bundle, bundle_names
from ggxf_proj.bundle.claiming import claim
from ggxf_proj.bundle.install_record import SUFFIX as INSTALL_SUFFIX
from ggxf_proj.bundle.provenance import recorded_options, source_record
from ggxf_proj.bundle.writer import GENERATOR, file_names, write_bundle
from ggxf_proj.conversion.gie import gie_text
from ggxf_proj.inputs.opening import opened
from ggxf_proj.inputs.option_texts import shared_texts
from ggxf_proj.inputs.options import (
    AnyPath,
    BundleOptions,
    Options,
    check_known,
    settings_of,
    tolerance_of,
)
from ggxf_proj.plotting.report_page import report_page
from ggxf_proj.runtime.storage import refuse_overwrite, replacing, scratch_folder, transaction
from ggxf_proj.verification.examples import example_point
from ggxf_proj.verification.point_table import PointTable, read_points
from ggxf_proj.verification.reference import Reference
from ggxf_proj.verification.report import Report, VerificationError
from ggxf_proj.verification.second_opinion.of_bundle import bundle_faults
from ggxf_proj.verification.verifier import check_bundle
from proj_pipelines.chosen_crs import renamed, require_same_datums
from proj_pipelines.names import safe_name
from proj_pipelines.plan import Plan, Settings
from proj_pipelines.planner import make_plan, operation_for

_SHAPING = (
    "always_xy epoch target_epoch group reference_epoch interpolation content bbox "
    "plain source_crs target_crs"
).split()
"""The options that ``verify`` takes from a bundle's manifest."""


@dataclass(frozen=True)
class Conversion:
    """A planned bundle, with the standard's answers that it will be held to."""

    document: Document
    plan: Plan
    options: dict[str, Any]
    reference: Reference | None
    asked: tuple[Dataset, Options]
    """The model and the options as the user gave them, before the planner read either."""

    @classmethod
    def prepare(cls, document: Document, dataset: Dataset, options: Options) -> Conversion:
        settings = settings_of(dataset, options)
        require_same_datums(dataset, settings.source_crs, settings.target_crs)
        recorded = recorded_options(dataset, settings, options)
        plan = make_plan(dataset, settings)
        reference = None
        if plan.operation:
            whole = _uncut(dataset, settings)
            reference = Reference(plan.operation, plan.time_range, settings.tolerance, whole)
        return cls(document, plan, recorded, reference, (dataset, options))

    @property
    def example(self) -> list[Floats]:
        """A source point and its result, or nothing if there is no operation."""
        return example_point(self.reference) if self.reference else []

    def write(self, folder: Path) -> Bundle:
        gie = gie_text(self.plan, self.reference) if self.reference else ""
        return write_bundle(self.plan, self.document, self.options, folder, self.example, gie)

    def check(
        self, bundle: Bundle, runner: str = "pyproj", table: PointTable | None = None
    ) -> Report:
        dataset, tolerance = self.plan.dataset, self.plan.settings.tolerance
        report = check_bundle(
            dataset,
            bundle,
            self.reference,
            tolerance,
            runner,
            fresh=True,
            plan=self.plan,
            named=self.plan.as_labelled,
            table=table,
        )
        if report.faults:
            return report
        return replace(report, faults=bundle_faults(*self.asked, bundle))

    def write_verified(self, folder: Path) -> Bundle:
        bundle = self.write(folder)
        report = self.check(bundle)
        if not report.passed:
            raise VerificationError(report)
        return replace(bundle, report=report)


def _uncut(dataset: Dataset, settings: Settings) -> Operation | None:
    """The operation of the whole model, if the dataset is a part of one."""
    return operation_for(dataset.whole, settings) if isinstance(dataset, Cutout) else None


@shared_texts
def convert(
    path: AnyPath,
    output: AnyPath,
    *,
    verify: bool = True,
    force: bool = False,
    **options: Unpack[BundleOptions],
) -> Bundle:
    """Write the files with which PROJ runs a GGXF model, after verifying them in PROJ.

    An earlier bundle of the same name is replaced. After an error, the folder is as it was.

    Parameters
    ----------
    {path}
    output : str or path-like
        The folder to write to. It is made if it does not exist.
    verify : bool, default True
        Run the files through PROJ, and keep them only if they pass.
    {force source_crs target_crs build_options}

    Returns
    -------
    Bundle
        The ``files``, the ``pipeline`` that runs them, and the ``report`` of the verification.

    Raises
    ------
    {InputError OptionError UnsupportedError OutputError VerificationError}

    Examples
    --------
    >>> import ggxf_proj
    >>> bundle = ggxf_proj.convert("examples/vale-geoid.yaml", "out")
    >>> bundle.name, bundle.report.passed
    ('vale-geoid', True)
    """
    with opened(path, options) as (document, dataset):
        conversion = Conversion.prepare(document, dataset, options)
        with transaction(Path(output)) as change:
            name = conversion.plan.settings.name
            if (change.folder / f"{name}{INSTALL_SUFFIX}").exists():
                raise OutputError(f"{output}: {name} is installed there: replace it with 'install'")
            stale = claim(change.folder, name, file_names(conversion.plan), force)
            bundle = (conversion.write_verified if verify else conversion.write)(change.staging)
            change.commit(remove=stale)
    return replace(bundle, directory=Path(output))


@shared_texts
def verify(
    path: AnyPath,
    bundle: AnyPath | Bundle | None = None,
    *,
    points: AnyPath | None = None,
    runner: str = "pyproj",
    report: AnyPath | None = None,
    force: bool = False,
    **options: Unpack[BundleOptions],
) -> Report:
    """Compare PROJ's results with a model's check points and with the GGXF standard's formulas.

    A failed check raises no error: look at the report's ``passed``.

    Parameters
    ----------
    {path}
    bundle : Bundle, str or path-like, optional
        A bundle, or its folder, to check as it is and with the options that it was made with. By
        default the model is converted afresh into a temporary folder.
    points : str or path-like, optional
        A table of your own check points: places with expected parameter values or coordinates.
        The report's ``points`` has each residual, and a miss fails the verification.
    runner : {"pyproj", "cct"}, default "pyproj"
        The PROJ to run: pyproj's own, or the system's. This is the command's ``--with``.
    report : str or path-like, optional
        An HTML page to write the report to.
    {force source_crs target_crs build_options}

    Returns
    -------
    Report
        What was checked, and the largest differences in metres.

    Raises
    ------
    {InputError OptionError UnsupportedError OutputError}

    Examples
    --------
    >>> import ggxf_proj
    >>> report = ggxf_proj.verify("examples/vale-geoid.yaml")
    >>> report.passed, report.check_points.count
    (True, 3)
    """
    check_known(options, BundleOptions)
    inputs = [Path(item) for item in (path, points) if item is not None]
    if report is not None:
        refuse_overwrite(Path(report), force, inputs)
    if bundle is None:
        with opened(path, options) as (document, dataset), scratch_folder() as folder:
            table = None if points is None else read_points(Path(points), dataset)
            dated = _with_target_epoch(dataset, options, table)
            conversion = Conversion.prepare(document, dataset, dated)
            result = conversion.check(conversion.write(folder), runner, table)
    else:
        result = _verify_existing(path, _find(bundle, path, options), runner, options, points)
    if report is not None:
        with replacing(Path(report), force, inputs) as staged:
            staged.write_text(report_page(result), "utf-8")
    return result


def _with_target_epoch(dataset: Dataset, options: Options, table: PointTable | None) -> Options:
    """A velocity grid's check points may name the target epoch that the user did not."""
    named = [point.target_epoch for point in dataset.check_points if point.target_epoch]
    if table and ("target", "epoch") in table.columns:
        named = [*filter(None, (table.epoch("target", row) for row in range(len(table.labels))))]
    if dataset.moves_to_epoch and options.get("target_epoch") is None and named:
        return options | {"target_epoch": named[0]}
    return options


def _find(bundle: AnyPath | Bundle, path: AnyPath, options: Options) -> Bundle:
    if isinstance(bundle, Bundle):
        return bundle
    stem = safe_name(Path(path).stem)
    own = stem if stem in bundle_names(Path(bundle)) else None
    return Bundle.open(bundle, options.get("name") or own)


def _is_set(value: object) -> bool:
    return len(value) > 0 if isinstance(value, Sized) else bool(value)


def _plan_of(bundle: Bundle, dataset: Dataset, settings: Settings) -> Plan | None:
    """The plan that a stored bundle was written from, if this release would make it again."""
    manifest = bundle.manifest
    if manifest.generator != GENERATOR or manifest.operation is None:
        return None
    span = manifest.operation.time_range
    as_made = replace(
        settings,
        name=manifest.name,
        tolerance=tolerance_of({"tolerance": manifest.options.get("tolerance")}),
        proj_version=None,
        time_range=(span[0], span[1]) if span else None,
    )
    try:
        plan = make_plan(dataset, as_made)
    except GgxfError:
        return None  # The file is not the bundle's source, which the comparison will show.
    has_same_files = set(file_names(plan)) == {path.name for path in bundle.files}
    return plan if has_same_files and plan.pipeline == manifest.operation.pipeline else None


def _is_source(document: Document, recorded: dict[str, Any]) -> bool:
    """Only the recorded data files count, since releases before 0.3.0 left out side-car files."""
    source, files = source_record(document), recorded.get("data_files")
    if source["sha256"] != recorded.get("sha256") or not isinstance(files, list):
        return False
    return all(file in source["data_files"] for file in files)


def _verify_existing(
    path: AnyPath, bundle: Bundle, runner: str, options: Options, points: AnyPath | None
) -> Report:
    manifest = bundle.manifest
    recorded: Any = {key: manifest.options.get(key) for key in _SHAPING}
    given: Any = {k: value for k, value in options.items() if k not in _SHAPING or _is_set(value)}
    with opened(path, recorded | given) as (document, dataset):
        settings = settings_of(dataset, recorded | given)
        asked = recorded_options(dataset, settings, {"content": given.get("content")})
        made = recorded | {"content": manifest.content}
        for key in _SHAPING:
            if key in given and asked.get(key) != made[key]:
                flag = f"--{key.replace('_', '-')}"
                how = "without" if key == "plain" else "with another"
                raise OptionError(
                    f"{bundle.directory}: the bundle was made {how} {flag}"
                    f": leave out {flag}, or convert the model again"
                )
        made_for = tolerance_of({"tolerance": manifest.options.get("tolerance")})
        tolerance = tolerance_of(options, default=made_for)
        reference = None
        # A bundle of bare grids stays valid when its file is recognised as having an operation.
        is_bare = manifest.content == "producerDefinedContent"
        if manifest.operation or (dataset.has_operation and not is_bare):
            span = bundle.operation.time_range
            time_range = (span[0], span[1]) if span else None
            operation, whole = operation_for(dataset, settings), _uncut(dataset, settings)
            reference = Reference(operation, time_range, tolerance, whole)
        plan = _plan_of(bundle, dataset, settings) if reference else None
        named = renamed(dataset, settings)[0]
        table = None if points is None else read_points(Path(points), dataset)
        report = check_bundle(
            dataset,
            bundle,
            reference,
            tolerance,
            runner,
            fresh=False,
            plan=plan,
            named=named,
            table=table,
        )
        if not _is_source(document, manifest.source):
            note = f"the bundle was made from another file, or another version of {Path(path).name}"
            report = replace(report, warnings=[*report.warnings, note])
    return report
