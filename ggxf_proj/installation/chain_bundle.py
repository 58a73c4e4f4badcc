"""A chain as one bundle, which is then installed, listed and removed as a single model is.

It has its own copy of each model's files. So two chains that share a model, perhaps at different
epochs, never depend on each other.
"""

from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import reduce
from pathlib import Path

from ggxf_core.areas.boxes import overlap
from ggxf_core.errors import OptionError
from ggxf_proj.bundle.bundle import Bundle
from ggxf_proj.bundle.manifest import SUFFIX, End, OperationRecord
from ggxf_proj.conversion.converting import Conversion
from ggxf_proj.inputs.opening import opened
from ggxf_proj.inputs.options import parse_version, settings_of
from ggxf_proj.installation.registration import CHAIN
from ggxf_proj.runtime.storage import sha256_of
from ggxf_proj.transformer.chains.chain import Chain
from ggxf_proj.transformer.chains.ends import ChainEnd
from ggxf_proj.transformer.chains.joining import join
from ggxf_proj.transformer.chains.route import Route, ggxf_path, stage_of
from proj_pipelines.chosen_crs import require_same_datums
from proj_pipelines.names import safe_name

_LONGEST_NAME = 70
"""``safe_name`` would shorten the names of a longer one's parts, which must begin with it."""


def write_chain(route: Route, folder: Path) -> tuple[Bundle, list[str]]:
    """Convert and verify each model, and join them. Returns the bundle and its description."""
    name, parts = _write_parts(route, folder)
    chain = join([*map(stage_of, parts)], route)
    is_vertical = all(stage.is_vertical for stage in chain.stages)
    to_own_frame = None
    if is_vertical and route.to_crs is None and chain.source.axes.kind != "geocentric":
        if not chain.source.frame.is_same(chain.target.frame):
            moving = _operation(chain)
            to_own_frame = {"pipeline": moving.pipeline, "target": asdict(moving.target)}
        # Those who name two CRSs to change heights expect their positions to stay as they are.
        chain = join([*map(stage_of, parts)], replace(route, to_crs=chain.source.axes.horizontal))
    operation = _operation(chain)
    files: dict[str, str] = {}
    for part in parts:
        own_pipeline = f"{part.name}.pipeline"
        files |= {file: sha for file, sha in part.manifest.files.items() if file != own_pipeline}
        (folder / own_pipeline).unlink()
        (folder / f"{part.name}{SUFFIX}").unlink()
    pipeline = folder / f"{name}.pipeline"
    pipeline.write_text(operation.pipeline + "\n", "utf-8", newline="\n")
    releases = [part.manifest.oldest_proj for part in parts]
    if "+proj=gridshift" in operation.pipeline:  # As a change of frame by NADCON5 has.
        releases.append("9.2")
    first, report = parts[0].manifest, parts[0].report
    warnings = list(dict.fromkeys(warning for part in parts for warning in part.warnings))
    manifest = replace(
        first,
        name=name,
        title=", then ".join(stage.title for stage in chain.stages),
        content=CHAIN,
        source=first.source | {"then": [part.manifest.source for part in parts[1:]]},
        options={
            "tolerance": first.options.get("tolerance"),
            "epoch": route.year(chain.stages),
            "target_epoch": chain.arrival_epoch,
            "steps": chain.steps(),
            "heights_only": is_vertical and _keeps_frame(chain),
            "to_own_frame": to_own_frame,
        },
        oldest_proj=max(releases, key=parse_version),
        operation=operation,
        approximations=[item for part in parts for item in part.manifest.approximations],
        warnings=warnings,
        published={},
        files=files | {pipeline.name: sha256_of(pipeline)},
    )
    manifest.write(folder)
    assert report is not None
    noted = dict.fromkeys(text for part in parts if part.report for text in part.report.warnings)
    return Bundle(folder, manifest, replace(report, warnings=list(noted))), chain.description()


def _write_parts(route: Route, folder: Path) -> tuple[str, Sequence[Bundle]]:
    """The chain's name, and a verified bundle of each of its models."""
    models = []
    for model, options in route.models():
        if (path := ggxf_path(model)) is None:
            raise OptionError("install converts each model itself: give models, not bundles")
        models.append((path, options))
    stems = "_then_".join(Path(path).stem for path, _ in models)
    name = safe_name(safe_name(route.options.get("name") or stems)[:_LONGEST_NAME])
    parts = []
    for number, (path, options) in enumerate(models, start=1):
        options["name"] = f"{name}-part{number}"
        with opened(path, options) as (document, dataset):
            chosen = settings_of(dataset, options)
            require_same_datums(dataset, chosen.source_crs, chosen.target_crs)
            parts.append(Conversion.prepare(document, dataset, options).write_verified(folder))
    return name, parts


def _keeps_frame(chain: Chain) -> bool:
    """Whether PROJ can take it for an operation to or from a vertical CRS, at any position."""
    ends = chain.source, chain.target
    return (
        chain.source.frame.is_same(chain.target.frame)
        and any(end.heights and end.heights.vertical for end in ends)
        and not any(end.axes.kind == "geocentric" or end.axes.meridian for end in ends)
    )


def _operation(chain: Chain) -> OperationRecord:
    def recorded(end: ChainEnd) -> End:
        return End(end.crs.to_wkt(), end.axes.kind, list(end.axes.roles), list(end.axes.scales))

    areas = [stage.record.area for stage in chain.stages]
    area = reduce(lambda one, other: list(overlap(one, other) or one), areas)
    return OperationRecord(
        pipeline=chain.pipeline(),
        normal_pipeline=None,
        source=recorded(chain.source),
        target=recorded(chain.target),
        interpolation_wkt=chain.source.frame.crs(with_heights=False).to_wkt(),
        needs_epoch=chain.needs_epoch,
        time_range=list(chain.time_range) if chain.time_range else None,
        counts_julian_years=chain.counts_julian_years,
        moves_heights=chain.changes_heights,
        accuracy=chain.accuracy,
        area=area,
        tiles=None,
        example=[],
    )
