"""``--west-positive`` for rasters: it is applied, confirmed or refused, and never passed over."""

from collections.abc import Sequence
from dataclasses import replace

from converters.importers.interpretation import stated_names
from converters.importers.source import DEGREES, Choices, ForeignFile
from ggxf_core.errors import OptionError
from ggxf_core.headers.header import spelled
from proj_pipelines.plan import Band

_EASTWARD = (
    "longitudeOffset",
    "eastingOffset",
    "velocityEast",
    "displacementEast",
    "deviationEast",
)


def signed(sources: Sequence[ForeignFile], choices: Choices) -> list[ForeignFile]:
    """The option is about eastward shifts where there are any, and otherwise about longitudes."""
    names, done = stated_names(choices), 0
    results: list[ForeignFile] = []
    notes: list[str] = []
    has_shifts = False
    for source in sources:
        groups = []
        for group in source.groups:
            bands = list(group.bands)
            for number, band in enumerate(bands):
                # With more names than a file has bands, the names run on through the files.
                given = names[(done + number) % len(names)] if names else None
                own = band.parameter or spelled(band.name, _EASTWARD)
                name = given if choices.parameters else own if own in _EASTWARD else band.parameter
                if (name or given) in _EASTWARD:
                    has_shifts = True
                    bands[number], note = _shift(band, str(name or given), source, choices)
                    notes += filter(None, [note])
            groups.append(replace(group, bands=tuple(bands)))
        done += len(source.groups[0].bands)
        results.append(replace(source, groups=tuple(groups)))
    if choices.west_positive and not has_shifts:
        results = [_mirrored(source) for source in results]
        notes.append("Note: its longitudes are read as positive west")
    if notes:
        results[0] = replace(results[0], warnings=(*results[0].warnings, *notes))
    return results


def _shift(band: Band, name: str, source: ForeignFile, choices: Choices) -> tuple[Band, str | None]:
    if not choices.west_positive:
        if band.parameter:
            return band, None
        return band, f"{name} is taken as positive east: if it is not, give --west-positive"
    if band.scale < 0:
        return band, f"--west-positive changes nothing: the file has {name} positive west already"
    if band.parameter and not source.assumes_east:
        raise OptionError(f"{source.path}: its {name} is positive east: leave out --west-positive")
    return replace(band, scale=-1, constant=-band.constant), f"{name} is read as positive west"


def _mirrored(source: ForeignFile) -> ForeignFile:
    if source.coordinate_units is not None:
        raise OptionError(
            f"{source.path}: its coordinates count eastward, and it holds no shifts in longitude: "
            "leave out --west-positive"
        )
    groups = []
    for group in source.groups:
        subgrids = []
        for subgrid in group.subgrids:
            old = subgrid.affine
            affine = old._replace(x=-old.x, dx=-old.dx, x_per_row=-old.x_per_row)
            subgrids.append(replace(subgrid, affine=affine))
        groups.append(replace(group, subgrids=tuple(subgrids)))
    return replace(source, groups=tuple(groups), coordinate_units=DEGREES)
