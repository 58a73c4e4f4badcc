"""The releases of PROJ in which projections and their parameters were added or corrected.

PROJ ignores a parameter that it does not know, so an older release gives a wrong number and no
error. The entries come from PROJ's release notes and manual, from 7.0 on.
"""

import re
from collections.abc import Iterator

Release = tuple[int, int, int]

_ADDED: dict[Release, str] = {
    (7, 1, 0): "adams_hemi adams_ws1 adams_ws2 guyou igh_o",
    (7, 2, 0): "col_urban",
    (8, 0, 0): "topocentric",
    (8, 2, 0): "s2",
    (9, 1, 0): "imoll imoll_o",
    (9, 2, 0): "som",
    (9, 4, 0): "mod_krovak",
    (9, 6, 0): "airocean spilhaus",
    (9, 9, 0): "dsea hourglass interrupted ivea polyhedral tmerczoned tsea",
}
_CORRECTED: dict[str, Release] = {"peirce_q": (9, 0, 0), "cass": (9, 1, 1), "wag6": (9, 6, 1)}
_INVERSES: dict[str, Release] = {
    "robin": (7, 0, 1),
    "wink2": (7, 1, 0),
    "imoll": (9, 5, 0),
    "imoll_o": (9, 5, 0),
    "isea": (9, 5, 0),
}
"""Projections whose inverse was added or corrected later than they were."""

_PARAMETERS: dict[str, Release] = {"algo": (7, 1, 0), "R_C": (9, 3, 0)}
_SPHERES = {"R", "R_A", "R_V", "R_a", "R_g", "R_h", "R_C", "R_lat_a", "R_lat_g"}


def words_by_step(definition: str) -> list[list[str]]:
    """The words of each step of a PROJ string, without plus signs. A quoted value may have spaces.

    >>> words_by_step('+proj=pipeline +step +inv +proj=cart step grids="a step b.tif"')
    [['inv', 'proj=cart'], ['grids="a step b.tif"']]
    """
    steps: list[list[str]] = [[]]
    for written in re.findall(r'(?:="(?:[^"]|"")*"|\S)+', definition):
        word = written.removeprefix("+")
        if word == "step":
            steps.append([])
        elif word != "proj=pipeline":
            steps[-1].append(word)
    return [words for words in steps if words]


def releases_needed(definition: str) -> Iterator[tuple[Release, str]]:
    """What the projections in a PROJ string need, to run in both directions.

    Parameters
    ----------
    definition
        One step or a pipeline, with or without plus signs.

    Yields
    ------
    tuple
        A release, and the reason for it.

    Examples
    --------
    >>> max(releases_needed("+proj=ortho +alpha=28 +ellps=GRS80"))
    ((9, 5, 0), 'the azimuth and scale of the ortho projection')
    """
    for words in words_by_step(definition):
        given = {key: value for key, _, value in (word.partition("=") for word in words)}
        name = given.get("o_proj") or given.get("proj", "")
        yield from _needs(name, given)


def _needs(name: str, given: dict[str, str]) -> Iterator[tuple[Release, str]]:
    for release, names in _ADDED.items():
        if name in names.split():
            yield release, f"the {name} projection"
    if name in _CORRECTED:
        yield _CORRECTED[name], f"the corrected {name} projection"
    if name in _INVERSES:
        yield _INVERSES[name], f"the inverse of the {name} projection"
    for key in given.keys() & _PARAMETERS.keys():
        yield _PARAMETERS[key], f"the parameter {key} of the {name} projection"
    is_sphere = _is_sphere(given)
    if name == "eqc" and not is_sphere:
        yield (9, 8, 0), "the eqc projection on an ellipsoid"
    if name == "ortho" and not is_sphere:
        yield (7, 2, 0), "the ortho projection on an ellipsoid"
    is_scaled = _differs(given, "k", 1) or _differs(given, "k_0", 1)
    if name == "ortho" and (is_scaled or _differs(given, "alpha", 0)):
        yield (9, 5, 0), "the azimuth and scale of the ortho projection"
    if name == "tmerc" and is_sphere and _differs(given, "lat_0", 0):
        yield (7, 2, 1), "the inverse of the tmerc projection on a sphere"
    if name == "bonne" and given.get("lat_1", "").startswith("-"):
        yield (9, 3, 0), "the inverse of a southern bonne projection"


def _differs(given: dict[str, str], key: str, default: float) -> bool:
    try:
        return float(given.get(key, default)) != default
    except ValueError:  # An angle in degrees, minutes and seconds.
        return True


def _is_sphere(given: dict[str, str]) -> bool:
    if given.keys() & _SPHERES or given.get("ellps") == "sphere":
        return True
    if "a" in given and given["a"] == given.get("b"):
        return True
    return any(key in given and not _differs(given, key, 0) for key in ("f", "es", "e"))
