"""Which geoid model gave a file's heights, and whether a chain undoes that one."""

import re
from collections.abc import Sequence

from ggxf_core.errors import OptionError
from ggxf_proj.datasets.kind import Label
from ggxf_proj.transformer.chains.chain import ChainStage
from ggxf_proj.transformer.chains.ends import user_crs
from ggxf_proj.transformer.chains.route import Route

_NAMES = (
    # NGS's names as labels spell them. The names of its files have whole years.
    r"(?:(?<![a-z])|(?<=pr))(x?)geoid[ _-]?(2022|(?:19|20)?\d\d[ab]?)(?!\d)",
    r"(?<![a-z])()g((?:19|20)\d\d[ab]?)[uahpsg]\d",
)
_OTHERS = (
    r"(?<![a-z])(egm|cgg|osgm|raf|ausgeoid|nzgeoid|gsigeo|gcg|nlgeo)[ _-]?(\d{4}a?|\d\d)(?!\d)"
)


def geoid_named(*texts: str) -> str:
    """The geoid model that the first of these texts names, or "" if it is none, or several.

    >>> geoid_named("NAVD88 height - Geoid12B"), geoid_named("us_noaa_g2018u0")
    ('GEOID12B', 'GEOID18')
    >>> geoid_named("Vale geoid"), geoid_named("GEOID18 less GEOID12B"), geoid_named("egm08_25")
    ('', '', 'EGM2008')
    """
    for text in map(str.lower, texts):
        found = {
            f"{prefix}GEOID{year if year == '2022' else re.sub(r'^(19|20)(?=[0-9])', '', year)}"
            for pattern in _NAMES
            for prefix, year in re.findall(pattern, text)
        }
        found |= {"".join(match).replace("egm08", "egm2008") for match in re.findall(_OTHERS, text)}
        if found:
            return found.pop().upper().replace("XGEOID", "xGEOID") if len(found) == 1 else ""
    return ""


def geoid_of(stage: ChainStage) -> str:
    return geoid_named(stage.title, stage.name) if stage.content == "geoidModel" else ""


def resulting_geoid(stages: Sequence[ChainStage], own: str) -> str:
    """The geoid behind a chain's heights. ``own`` is the one behind those that go in."""
    for stage in reversed(stages):
        if stage.is_vertical:
            return "" if stage.is_inverse else geoid_of(stage)
    return own


def overrides_heights(route: Route) -> bool:
    """Whether ``--from`` speaks of heights, and so replaces what a label says of them."""
    return route.from_crs is not None and len(user_crs(route.from_crs, "--from").axis_info) != 2


def compared_with_label(label: Label, stages: Sequence[ChainStage], route: Route) -> list[str]:
    """Refuse to undo one geoid with another: GEOID12B and GEOID18 are up to 14 cm apart."""
    first = next((stage for stage in stages if stage.is_vertical), None)
    if not label.geoid or first is None or first.content != "geoidModel" or not first.is_inverse:
        return []
    own, model = geoid_named(label.geoid), geoid_of(first)
    cause = f"its heights were made with {own or label.geoid}"
    if not own or not model:
        return [f"Warning: {label.place}: {cause}. Check that {first.name} is that geoid."]
    if own == model:
        return []
    if overrides_heights(route):
        return [f"Warning: --from overrides the file's label, which names {own}, not {model}."]
    raise OptionError(
        f"{label.place}: {cause}, and {first.name} is {model}. Use {own} as the model or, if the "
        "label is wrong, name the CRS and its heights with --from"
    )
