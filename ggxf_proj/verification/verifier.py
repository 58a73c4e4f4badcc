"""The verifier: a written bundle, run through real PROJ."""

from dataclasses import replace

import numpy as np

from ggxf_core.crs.geodesy import separation
from ggxf_core.errors import InputError, UnsupportedError
from ggxf_core.evaluation.operation import build_operation
from ggxf_core.model.dataset import Dataset
from ggxf_proj.bundle.bundle import Bundle
from ggxf_proj.bundle.resolved import ResolvedBundle
from ggxf_proj.inputs.options import parse_version
from ggxf_proj.verification.check_points import check_points
from ggxf_proj.verification.cut_check import cut_faults
from ggxf_proj.verification.departures import (
    by_the_standard,
    check_plain_probes,
    plain_check_points,
)
from ggxf_proj.verification.point_table import PointTable
from ggxf_proj.verification.probe_check import check_probes
from ggxf_proj.verification.probes import INTERIOR
from ggxf_proj.verification.read_back.node_check import NodeCheck
from ggxf_proj.verification.read_back.operators import OperatorCheck
from ggxf_proj.verification.reference import Reference
from ggxf_proj.verification.report import Departure, Report, Section
from ggxf_proj.verification.runners import Proj, Run, RunError, find_proj
from ggxf_proj.verification.user_points import PointCheck
from proj_pipelines.grids.absurd_nodes import without_absurd_nodes
from proj_pipelines.plain.groups import gathered
from proj_pipelines.plan import Plan


def check_bundle(
    dataset: Dataset,
    bundle: Bundle,
    reference: Reference | None,
    tolerance: float,
    runner: str,
    fresh: bool,
    plan: Plan | None = None,
    named: Dataset | None = None,
    table: PointTable | None = None,
) -> Report:
    """Probe the pipeline, and read back every TIFF.

    Unless the bundle is ``fresh``, its hashes are checked too. ``plan`` is the one that it was
    written from, if that is known, and ``named`` has the CRSs that the user chose for its labels.
    ``table`` holds the user's own check points.
    """
    manifest, proj = bundle.manifest, find_proj(runner)
    if reference and proj.version < parse_version(manifest.oldest_proj):
        raise UnsupportedError(
            f"{dataset.path}: it needs PROJ {manifest.oldest_proj} or later, not {proj}"
        )
    faults = [] if fresh else [f"{name} {how}" for name, how in bundle.damage().items()]
    warnings = list(manifest.warnings)
    cost = sum(item.bound for item in manifest.approximations if item.kind == "interpolation")
    probes, residual_map, pipeline, run, operators = Section(), None, None, None, None
    departures: list[Departure] = []
    loaded: Run | None
    if reference:
        faults += cut_faults(reference)
        try:
            resolved, pipeline = ResolvedBundle(bundle), bundle.pipeline
            loaded = proj.load(resolved, pipeline or "")
            if manifest.is_plain:  # Its pipeline is the operator that a user would choose.
                probes, residual_map, departures = check_plain_probes(
                    reference, loaded, manifest.approximations
                )
            else:
                operators = OperatorCheck(reference.shift, proj, resolved, tolerance)
                probes, residual_map = check_probes(reference, loaded)
                warnings += _plain_gridshift(bundle, resolved, proj, reference)
            run = loaded
        except RunError as error:
            faults.append(f"PROJ cannot run the pipeline: {error}")
        except InputError as error:
            if fresh or not faults:
                raise
            faults.append(str(error))
    if reference and not fresh:  # A fresh bundle comes with its plan's dataset, which has none.
        dataset, _ = without_absurd_nodes(dataset, reference.shift)
    points = check_points(dataset, reference, run, tolerance, cost)
    if reference and manifest.is_plain and points.failed:
        standard = check_points(dataset, reference, by_the_standard(reference), tolerance, cost)
        points, missed = plain_check_points(points, standard)
        departures += missed
    own = PointCheck(table, dataset, reference, run, tolerance + cost).results() if table else None
    # PROJ holds the blocks that it has read, 180 MB of GEOID2022, until its pipeline is dropped.
    run = loaded = None
    shift, stored = reference.shift if reference else None, dataset
    if reference and manifest.is_plain:
        stored, operation = gathered(reference.shift)[0], reference.operation
        shift = build_operation(stored, operation.epoch, operation.target_epoch).stages[0][0]
    if named:
        stored = replace(stored, interpolation=named.interpolation)
    node_check = NodeCheck(stored, bundle, shift, plan, operators)
    nodes = node_check.run()
    if fresh and node_check.errors:
        raise node_check.errors[0]
    faults += map(str, node_check.errors)
    if node_check.is_empty:
        faults.append("the model has no values: every node is a hole")
    return Report(
        file=dataset.path.name,
        title=dataset.title,
        source_sha256=manifest.source.get("sha256", ""),
        proj=str(proj) if reference else "GDAL (this content has no operation)",
        tolerance=tolerance,
        check_points=points,
        probes=probes,
        nodes=nodes,
        faults=faults,
        warnings=warnings,
        approximations=manifest.approximations,
        pipeline=pipeline,
        residual_map=residual_map,
        map_is_geographic=dataset.interpolation.is_geographic,
        departures=departures,
        points=own,
    )


def _plain_gridshift(
    bundle: Bundle, resolved: ResolvedBundle, proj: Proj, reference: Reference
) -> list[str]:
    """Measure what users would lose by running a biquadratic offset grid without the pipeline."""
    shift = reference.shift
    if (
        not shift.dataset.content.endswith("dOffsets")
        or [component.group.method for component in shift.components] != ["biquadratic"]
        or len(bundle.manifest.published) != 1
    ):
        return []
    (name,) = bundle.manifest.published
    probes, axes = reference.probes, shift.dataset.interpolation
    position, epoch = probes.at(probes.kind == INTERIOR)
    step = f"+step +proj=gridshift +grids={name}"
    if axes.is_geographic:
        units = "+step +proj=unitconvert +xy_in={} +xy_out={}"
        step = f"{units.format('deg', 'rad')} {step} {units.format('rad', 'deg')}"
    try:
        run = proj.load(resolved, f"+proj=pipeline {step}")
        miss = separation(position, run(run(position, epoch, False), epoch, True), axes)
    except RunError:
        return []  # The file has no conventional form, or this PROJ is too old for it.
    worst = np.nanmax(np.append(miss, 0))
    if worst <= reference.tolerance:
        return []
    return [
        f"PROJ's gridshift does not iterate a biquadratic inverse: on {name} alone it misses by "
        f"up to {worst * 1000:.2f} mm. The pipeline does iterate"
    ]
