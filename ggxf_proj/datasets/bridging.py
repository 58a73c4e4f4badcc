"""What is done when a file's heights or datum are not those that its chain starts from."""

from typing import Any

from ggxf_core.areas.boxes import Box, area_of, box_around, narrowed
from ggxf_core.errors import OptionError
from ggxf_core.quoting import printable
from ggxf_proj.datasets.geoids import geoid_named, overrides_heights
from ggxf_proj.datasets.job_report.command import command_for
from ggxf_proj.datasets.kind import Label
from ggxf_proj.transformer.chains.advice import Gap
from ggxf_proj.transformer.chains.bridges import Bridge, bridges_over
from ggxf_proj.transformer.chains.chain import ChainStage
from ggxf_proj.transformer.chains.route import Route

_OF_THE_FIRST_MODEL = ("content", "group", "reference_epoch", "interpolation")


def bridged(
    cause: str,
    gap: Gap,
    label: Label,
    first: ChainStage,
    route: Route,
    arguments: dict[str, Any],
) -> tuple[Route, str]:
    """The route with the label's own geoid in front, and a note. Otherwise it is refused.

    Only the label chooses. Even a lone candidate may not be the one that made the heights.
    """
    bridges = bridges_over(gap, _area(gap, label, first))
    own = "" if overrides_heights(route) else geoid_named(label.geoid)
    if own and gap.is_of_heights:
        bridges = [item for item in bridges if item.is_inverse and _geoid(item) == own]
        usable = [item for item in bridges if item.is_present and item.covers_all]
        if usable:
            note = f"The file's label names {own}, so {usable[0].model} is applied first."
            return route.after(usable[0].model, inverse=True), printable(note)
    if not bridges:
        raise OptionError(cause) from None
    which = "This joins them:" if len(bridges) == 1 else "Choose the model that joins them:"
    lines = [f"{cause}. {which}"]
    for item in bridges:
        lines.append(f"# {_geoid(item) or item.title}")
        if not item.is_present:
            lines.append(f"projsync --file {item.model}")
        lines.append(_command(item, arguments))
    if kept := [key for key in _OF_THE_FIRST_MODEL if arguments.get(key)]:
        flags = " and ".join("--" + key.replace("_", "-") for key in kept)
        lines.append(f"A model after --then takes no {flags}: name its converted bundle there.")
    raise OptionError("\n".join(map(printable, lines))) from None


def _geoid(bridge: Bridge) -> str:
    return geoid_named(bridge.title, bridge.model.rpartition("/")[2])


def _area(gap: Gap, label: Label, first: ChainStage) -> Box:
    """Where the points are, as closely as is known."""
    axes = gap.given.axes
    own = box_around(axes, label.bounds, is_snapped=False)
    return own or narrowed(first.record.area, [area_of(axes.horizontal)])


def _command(bridge: Bridge, arguments: dict[str, Any]) -> str:
    then = arguments.get("then", [])
    models = [arguments["path"], *(then if isinstance(then, list) else [then])]
    kept = {key: value for key, value in arguments.items() if key not in _OF_THE_FIRST_MODEL}
    return command_for(kept | {"path": bridge.model, "inverse": bridge.is_inverse, "then": models})
