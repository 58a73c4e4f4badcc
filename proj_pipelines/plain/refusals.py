"""What has no plain form, each with its remedy."""

from ggxf_core.crs.axes import EAST, NORTH, UP
from ggxf_core.crs.identity import same_map
from ggxf_core.errors import UnsupportedError
from ggxf_core.evaluation.operation import Operation
from ggxf_core.evaluation.shift import Shift
from ggxf_core.model.dataset import Dataset
from ggxf_core.quoting import quoted
from proj_pipelines.content_types import CONTENT_TYPES
from proj_pipelines.grids.longitudes import fit_one_turn


def no_plain_form(dataset: Dataset, cause: str, remedy: str = "") -> UnsupportedError:
    advice = f"{remedy}, or leave out --plain" if remedy else "Leave out --plain"
    return dataset.place.unsupported(f"it has no plain form, because {cause}. {advice}")


def check_time(operation: Operation) -> None:
    """Refuse a dependence on time that one step cannot express."""
    dataset, shift = operation.dataset, operation.stages[0][0]
    if len(operation.stages) > 1:
        cause = "a move between two epochs takes two defmodel steps"
        raise no_plain_form(dataset, cause, "Leave out --target-epoch")
    if not all(component.defines_extent for component in shift.components):
        steady = [c.group for c in shift.components if c.defines_extent]
        with_rates = [c.group for c in shift.components if not c.defines_extent]
        apart = [group for group in steady if group not in with_rates]
        remedy = f"Take the values alone with --group {quoted(apart[0].name)}" if apart else ""
        raise no_plain_form(dataset, "no PROJ operator adds rates to values", remedy)
    if dataset.content == "deformationModel":
        if not shift.needs_epoch:
            remedy = "" if operation.epoch is None else "Leave out --epoch"
            raise no_plain_form(dataset, "defmodel needs the epoch of each point", remedy)
    elif not dataset.moves_to_epoch and any(c.group.time_functions for c in shift.components):
        raise no_plain_form(dataset, f"PROJ's grids of {dataset.content} do not depend on time")


def check_grids(shift: Shift) -> None:
    """Refuse grids that PROJ's own operators cannot place, interpolate or add up."""
    dataset, components = shift.dataset, shift.components
    geometries = [geometry for component in components for geometry in component.geometries]
    if any(geometry.east_axis is None for geometry in geometries):
        raise no_plain_form(dataset, "PROJ reads no rotated or skewed grid")
    _check_map(shift)
    if shift.read_at_target and dataset.content != "geocentricTranslations":
        raise no_plain_form(dataset, "its grids lie in the target CRS, and PROJ's in the source")
    if dataset.content == "deformationModel":
        if not fit_one_turn(geometries):
            raise no_plain_form(dataset, "its grids span more than 360° of longitude")
    elif len(components) > 1 and not is_split(shift):
        names = quoted(", ".join(component.group.name for component in components), 200)
        cause = "one PROJ step does not add up several groups"
        raise no_plain_form(dataset, cause, f"Pick one of {names} with --group")
    known = CONTENT_TYPES[dataset.content].plain_methods
    if unknown := {component.group.method for component in components}.difference(known):
        cause = f"PROJ has no {min(unknown)} interpolation for {dataset.content}"
        remedy = f"Give --interpolation {' or '.join(known)}, at a measured cost"
        raise no_plain_form(dataset, cause, remedy)


def is_split(shift: Shift) -> bool:
    """Whether positions and heights have a group each, which ``gridshift`` reads from one file."""
    axes = sorted([term.axis for term in component.terms] for component in shift.components)
    return shift.dataset.content == "geographic3dOffsets" and axes == [[EAST, NORTH], [UP]]


def _check_map(shift: Shift) -> None:
    dataset, grids = shift.dataset, shift.dataset.interpolation
    name = quoted(grids.crs.name)
    if shift.space == "geocentric" and dataset.content != "geocentricTranslations":
        raise no_plain_form(dataset, f"PROJ's grids of {dataset.content} hold east, north and up")
    if grids.is_geographic:
        if grids.horizontal.is_derived:
            raise no_plain_form(dataset, f"PROJ reads no grid in the derived CRS {name}")
        if shift.space == "projected":
            raise no_plain_form(dataset, "its coordinates are projected, and its grids are not")
        return
    moves_on_it = dataset.content == "deformationModel" or not shift.is_vertical
    if not CONTENT_TYPES[dataset.content].is_plain_on_projections or not moves_on_it:
        raise no_plain_form(dataset, f"PROJ needs such grids in a geographic CRS, not in {name}")
    usual = grids.east_first()
    if (usual.roles[:2], usual.scales[:2]) != ((EAST, NORTH), (1, 1)):
        raise no_plain_form(dataset, f"the axes of {name} are not metres east and north")
    if not same_map(shift.source, grids):
        raise no_plain_form(dataset, f"its grids lie in {name}, and its coordinates do not")
