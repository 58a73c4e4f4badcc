"""The oldest release of PROJ that runs a pipeline."""

from proj_pipelines.plan import Version
from proj_pipelines.plan_builder import PlanBuilder
from proj_pipelines.step import Program, assemble

_GEOTIFF: Version = (7, 0)


_INTRODUCED: dict[str, Version] = {
    "defmodel": (7, 1),
    "col_urban": (7, 2),
    "s2": (8, 2),
    "gridshift": (9, 2),
    "som": (9, 2),
    "mod_krovak": (9, 4),
    "airocean": (9, 6),
    "spilhaus": (9, 6),
}


def oldest_proj(builder: PlanBuilder, steps: Program) -> Version:
    needs = [(_GEOTIFF, "GeoTIFF grids")]
    for operator in {step.operator for step in steps} & _INTRODUCED.keys():
        needs.append((_INTRODUCED[operator], f"its {operator} operator"))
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
