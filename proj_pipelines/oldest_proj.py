"""The oldest release of PROJ that runs a pipeline."""

from ggxf_core.crs.projections import releases_needed
from proj_pipelines.plan import Version
from proj_pipelines.plan_builder import PlanBuilder
from proj_pipelines.step import Program, assemble

_GEOTIFF: Version = (7, 0)

_INTRODUCED: dict[str, Version] = {"defmodel": (7, 1), "gridshift": (9, 2)}


def oldest_proj(builder: PlanBuilder, steps: Program) -> Version:
    needs = [(_GEOTIFF, "GeoTIFF grids")]
    for operator in {step.operator for step in steps} & _INTRODUCED.keys():
        needs.append((_INTRODUCED[operator], f"its {operator} operator"))
    for item in steps:
        definition = " ".join((f"proj={item.operator}", *item.arguments))
        for (major, minor, patch), reason in releases_needed(definition):
            # A manifest names no patch, so a fix in one counts from the next minor release.
            needs.append(((major, minor + 1 if patch else minor), reason))
    if len(assemble(steps)) > 90_000:
        needs.append(((9, 2), "a pipeline so long that it crashes an earlier cct"))
    version, reason = max(needs)
    limit = builder.settings.proj_version
    if limit and limit < version:
        hint = "; --interpolation bilinear avoids it at a measured cost"
        raise builder.dataset.place.unsupported(
            f"this needs PROJ {version[0]}.{version[1]} or later for {reason}, "
            f"not {limit[0]}.{limit[1]}{hint if 'gridshift' in reason else ''}"
        )
    return version
