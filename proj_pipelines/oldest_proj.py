"""The oldest release of PROJ that runs a pipeline."""

from ggxf_core.crs.projections import releases_needed
from proj_pipelines.plan import Version
from proj_pipelines.plan_builder import PlanBuilder
from proj_pipelines.step import Program, assemble

_GEOTIFF: Version = (7, 0)

_INTRODUCED: dict[str, Version] = {"defmodel": (7, 1), "gridshift": (9, 2)}

_BANDS: dict[str, Version] = {"easting_offset": (9, 4), "hydroid_height": (9, 5)}
"""The first releases that are known to read these bands."""


def oldest_proj(builder: PlanBuilder, steps: Program) -> Version:
    needs = [(_GEOTIFF, "GeoTIFF grids")]
    for operator in {step.operator for step in steps} & _INTRODUCED.keys():
        needs.append((_INTRODUCED[operator], f"its {operator} operator"))
    for item in steps:
        definition = " ".join((f"proj={item.operator}", *item.arguments))
        for (major, minor, patch), reason in releases_needed(definition):
            # A manifest names no patch, so a fix in one counts from the next minor release.
            needs.append(((major, minor + 1 if patch else minor), reason))
    if builder.settings.plain:
        needs += _plain_needs(builder)
    if len(assemble(steps)) > 90_000:
        needs.append(((9, 2), "a pipeline so long that it crashes an earlier cct"))
    version, reason = max(needs)
    limit = builder.settings.proj_version
    if limit and limit < version:
        hint = ": raise --proj-version, or leave it out"
        if builder.settings.plain:
            hint = "; a bundle without --plain may run in an older PROJ"
        elif "gridshift" in reason:
            hint = (
                "; --interpolation bilinear runs in an older PROJ, "
                "and the report says how much it changes the results"
            )
        raise builder.dataset.place.unsupported(
            f"this needs PROJ {version[0]}.{version[1]} or later for {reason}, "
            f"not {limit[0]}.{limit[1]}{hint}"
        )
    return version


def _plain_needs(builder: PlanBuilder) -> list[tuple[Version, str]]:
    """A plain step reads the conventional TIFF, some of whose bands came late to PROJ."""
    bands = {band.name for file in builder.grids.values() for band in file.bands}
    return [(_BANDS[name], f"a band of {name}") for name in bands & _BANDS.keys()]
