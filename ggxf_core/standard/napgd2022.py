"""All that is known of NGS's files for NAPGD2022 and its forerunner xGEOID20.

Their headers leave much unsaid, which NGS's developer guide supplies. A file is recognised by the
names of its groups and parameters, which survive a new file name, a new release and ``export``.
"""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from datetime import date, datetime

from pyproj import CRS

from ggxf_core.standard.conventions import PRODUCER_DEFINED, is_uncertainty

REFERENCE_EPOCH = 2020.0
"""The epoch at which NGS gives the static part of its models, and from which rates count."""

UNITS = {
    "geoidHeightUncertainty": "metre",
    "geoidQuasigeoidSeparation": "metre",
    "elevation": "metre",
    "terrainCorrection": "milligal",
    "gravityAnomalyUncertainty": "milligal",
    "deviationEastUncertainty": "arc-second",
    "deviationNorthUncertainty": "arc-second",
}
"""Units of variables that a header may leave undeclared. None of them moves a coordinate."""

_RATE_GROUPS = ("DGEOID2022", "DDEFLEC2022")
"""xGEOID20's rates, in xDGEOID20, are left out: the guide gives no reference epoch for them."""
_OWN_GROUPS = ("SGEOID2022", "SDEFLEC2022", "DEM2022", *_RATE_GROUPS)
"""How group names begin: the alpha release has "SGEOID2022 Uncertainty" too."""
_DATUM = re.compile(r"(?i)NAPGD\W?2022|North American\W+Pacific Geopotential Datum")

Layout = Mapping[str, Collection[str]]
"""Each group's name, with the parameters that it holds."""


@dataclass(frozen=True)
class Product:
    """One of NGS's models, the content that it is, and what in the header shows that."""

    name: str
    content: str
    evidence: str


def recognise(layout: Layout, title: str, target: CRS | None) -> Product | None:
    """The product that a header describes, if it is one of NGS's."""

    def holds(group: str, parameter: str) -> bool:
        return any(
            name.upper().startswith(group.upper()) and parameter in held
            for name, held in layout.items()
        )

    if holds("SGEOID2022", "geoidHeight") and target is not None and _is_napgd2022(target):
        evidence = "geoidHeight in SGEOID2022, leading to NAPGD2022 heights"
        return Product("GEOID2022", "geoidModel", evidence)
    for variant in "AB":
        if holds(f"xGEOID20{variant}", f"geoidHeight{variant}"):
            return Product("xGEOID20", "geoidModel", f"geoidHeight{variant} in xGEOID20{variant}")
    if holds("SDEFLEC2022", "deviationEast"):
        return Product("DEFLEC2022", "deviationsOfTheVertical", "deviationEast in SDEFLEC2022")
    if holds("DEM2022", "elevation"):
        return Product("DEM2022", PRODUCER_DEFINED, "elevation in DEM2022")
    # Anyone might call a refined Bouguer anomaly RBA, so that name alone is not enough.
    if holds("RBA", "gravityAnomaly") and (holds("TC", "terrainCorrection") or "GRAV2022" in title):
        return Product("GRAV2022", "gravity", "gravityAnomaly in RBA")
    return None


def _is_napgd2022(crs: CRS) -> bool:
    parts = crs.sub_crs_list or [crs]
    names = [crs.name, *(part.datum.name for part in parts if part.datum)]
    return any(_DATUM.search(name) for name in names)


def bilinear_parameters(product: Product | None, group: str, held: Iterable[str]) -> list[str]:
    """The parameters that the guide has read bilinearly, whatever method their group states."""
    is_gravity = product is not None and product.name == "GRAV2022"
    if not (is_gravity or is_own_group(group)):
        return []
    return [name for name in held if is_uncertainty(name) or name == "elevation"]


def is_own_group(group: str) -> bool:
    return group.upper().startswith(_OWN_GROUPS)


def alternatives_to(parameter: str, held: Iterable[str]) -> list[str]:
    """Rival models of one parameter, which xGEOID20 holds side by side.

    >>> alternatives_to("geoidHeight", ["geoidHeightA", "geoidHeightB", "geoidVelocity"])
    ['geoidHeightA', 'geoidHeightB']
    """
    return [name for name in held if re.fullmatch(f"{re.escape(parameter)}[A-Z0-9]", name)]


def rate_of(name: str) -> str | None:
    """The parameter whose rate of change this is. The Conventions have no such names.

    >>> rate_of("geoidVelocityUncertainty"), rate_of("deviationEastVelocity"), rate_of("velocityUp")
    ('geoidHeightUncertainty', 'deviationEast', None)
    """
    match = re.fullmatch(r"(\w+)Velocity(Uncertainty)?", name)
    if match is None:
        return None
    return match[1] + ("Height" if match[1] in ("geoid", "hydroid") else "") + (match[2] or "")


def reference_epoch_of(group: str) -> float | None:
    """From when a group's rates count, in Julian years, if the guide says."""
    return REFERENCE_EPOCH if group.upper().startswith(_RATE_GROUPS) else None


def julian_epoch(moment: datetime) -> float:
    """2020.0 plus the whole days since then, in Julian years: (mjdn − 58849) / 365.25.

    >>> julian_epoch(datetime(2024, 1, 1, 18))
    2024.0
    """
    return REFERENCE_EPOCH + (moment.date() - date(2020, 1, 1)).days / 365.25
